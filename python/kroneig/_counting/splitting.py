"""A Hermitian operator as S + W, where S is a Kronecker sum and W is not negative."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._base.types import EPS, Array, Dims
from .._pencil.hermitian import least_eigenvalue
from .._tensors import factors as _factors
from .._tensors.factors import Factor
from .._tensors.grid_term import GridTerm
from .._tensors.translation import Term, Translator
from .couplings import Coupling, below_couplings
from .envelope import below_products, below_table
from .metric import Combination, Metric

if TYPE_CHECKING:
    from .. import _core_baseline as core


_Parts = list[tuple[complex, Factor]]
"""Hermitian factors with the phases, 1 or ±i, that make them sum to a factor."""


class NoSplittingError(Exception):
    """A table does not act on samples of the metric, so nothing simple is known to lie below it."""


class Table(NamedTuple):
    """Values that are not negative, at the samples that one isometry for each axis takes."""

    values: Array
    isometries: list[Any]


class Splitting:
    """The two parts, against a metric that is one Kronecker product.

    Attributes
    ----------
    pencils
        S on each axis, with the metric.
    weights, positions, factors
        The terms of W. Position 0 is the metric, and position p is ``factors[axis][p - 1]``.
    table
        The part of W that is a table, if any.
    """

    def __init__(
        self,
        dims: Dims,
        terms: Sequence[Term],
        grids: Sequence[GridTerm],
        metric: Sequence[Factor],
        dtype: Any,
        has_walls: bool,
        translate: Translator | None = None,
    ) -> None:
        translate = translate or Translator()

        def parts_of(factor: Factor, size: int) -> _Parts:
            hermitian = translate(factor, size, np.dtype(dtype)).hermitian
            return [(1, factor)] if hermitian else _hermitian_parts(factor)

        hermitian = _hermitian_terms(terms, metric, lambda own: map(parts_of, own, dims))
        parts = [_factors.values(f) for term in hermitian for f in term.factors.values()]
        self.dims, self.dtype = dims, np.result_type(dtype, *{part.dtype for part in parts})
        self._metrics = [
            Metric(*each, self.dtype, translate) for each in zip(metric, dims, strict=True)
        ]
        self._own: list[Combination] = [[] for _ in dims]
        coupled = [term for term in hermitian if len(term.factors) > 1]
        for weight, factors in hermitian:
            if len(factors) <= 1:
                axis = min(factors, default=0)
                self._own[axis].append((weight, factors.get(axis, metric[axis])))

        kept = [len(parts) for parts in self._own]
        self._take_minorants(coupled)
        given = [parts[first:] for parts, first in zip(self._own, kept, strict=True)]
        self._gather_rest(coupled, given)
        self.table = self._split_tables(grids) if grids else None
        self._measure(coupled, has_walls)
        self.pencils = [
            m.pencil(m.combined(s)) for m, s in zip(self._metrics, self._own, strict=True)
        ]
        del self._metrics, self._own  # The operator keeps this object.

    def rounding(self, modes: Sequence[Array] = ()) -> float:
        """Return eps times the entries that any states meet, or those made of these modes."""
        sizes = self._sizes
        if self._row_sums and modes:
            sizes = [
                math.sqrt((rows**2 @ abs(own) ** 2).max(initial=0) / floor)
                for rows, own, floor in zip(self._row_sums, modes, self._floors, strict=True)
            ]
        return EPS * (sum(sizes) + self._coupled_size)

    def _take_minorants(self, coupled: Sequence[Coupling]) -> None:
        """Move into S a Kronecker sum that lies below the terms on several axes."""
        potentials: list[list[Any]] = []
        others = []
        for term in coupled:
            values = [m.values(term.factors.get(a, m.factor)) for a, m in enumerate(self._metrics)]
            if any(each is None for each in values):
                others.append(term)
            else:
                potentials.append([term.weight * np.asarray(values[0]), *values[1:]])
        # The two bounds depend on each other, so the envelope of the potential is found twice.
        guessed = self._with_envelope(potentials) if others else self._own
        for minorant in below_couplings(others, self._metrics, guessed):
            for axis, parts in minorant.items():
                self._own[axis] += parts
        self._own = self._with_envelope(potentials)

    def _with_envelope(self, potentials: Sequence[Sequence[Array]]) -> list[Combination]:
        if not potentials:
            return self._own
        axes = list(zip(self._metrics, self._own, strict=True))
        guides = [metric.potential(parts) for metric, parts in axes]
        floors = below_products([np.array(f) for f in zip(*potentials, strict=True)], guides)
        return [
            [*parts, (1.0, metric.multiplier(floor))]
            for (metric, parts), floor in zip(axes, floors, strict=True)
        ]

    def _gather_rest(self, coupled: Sequence[Coupling], given: Sequence[Combination]) -> None:
        """List the terms of W: those on several axes, less what S was given for them."""
        self.factors: list[list[core.Factor]] = [[] for _ in self.dims]
        places: list[dict[int, int]] = [{} for _ in self.dims]
        self.weights = [term.weight for term in coupled]
        self.positions = [[0] * len(self.dims) for _ in coupled]
        for term, at in zip(coupled, self.positions, strict=True):
            for axis, factor in term.factors.items():
                if id(factor) not in places[axis]:
                    self.factors[axis].append(self._metrics[axis].translate(factor))
                    places[axis][id(factor)] = len(self.factors[axis])
                at[axis] = places[axis][id(factor)]
        for axis, parts in enumerate(given):
            if parts:
                self.factors[axis].append(self._metrics[axis].combined(parts))
                self.weights.append(-1.0)
                self.positions.append([0] * len(self.dims))
                self.positions[-1][axis] = len(self.factors[axis])

    def _split_tables(self, grids: Sequence[GridTerm]) -> Table:
        identities = [sp.eye_array(size, format="csr") for size in self.dims]
        samplings = grids[0].sampling or identities
        for grid in grids[1:]:
            if not all(map(_factors.equal, grid.sampling or identities, samplings)):
                raise NoSplittingError
        weights = list(map(_quadrature, self._metrics, samplings))
        values = np.asarray(sum(grid.values for grid in grids) / math.prod(np.ix_(*weights)))
        guides = [
            metric.potential(own) if e.shape[0] == metric.size else np.zeros(e.shape[0])
            for e, metric, own in zip(samplings, self._metrics, self._own, strict=True)
        ]
        floors = below_table(values, guides)
        for own, e, weight, floor in zip(self._own, samplings, weights, floors, strict=True):
            own.append((1.0, sp.csr_array(e.T @ sp.diags_array(weight * floor) @ e)))
        values -= sum(np.ix_(*floors))
        roots = [sp.diags_array(np.sqrt(w)) @ e for w, e in zip(weights, samplings, strict=True)]
        return Table(np.maximum(values, 0, out=values), roots)

    def _measure(self, coupled: Sequence[Coupling], has_walls: bool) -> None:
        """Size the terms before any cancel. Walls along an axis count only where its modes live."""
        self._floors = [least_eigenvalue(metric.factor) for metric in self._metrics]

        def size(axis: int, factor: Factor) -> float:
            return self._metrics[axis].translate(factor).norm / self._floors[axis]

        self._sizes = [sum(abs(w) * size(a, f) for w, f in own) for a, own in enumerate(self._own)]
        self._coupled_size = sum(
            abs(weight) * math.prod(itertools.starmap(size, own.items())) for weight, own in coupled
        )
        self._row_sums = [
            sum((abs(w) * _row_sums(f, length) for w, f in parts), np.zeros(length))
            for parts, length in zip(self._own, self.dims, strict=True)
            if has_walls
        ]


def _row_sums(factor: Factor, size: int) -> Array:
    """Return the absolute row sums; for a dense factor, whose solver mixes rows, the largest."""
    sums = _factors.absolute_row_sums(factor, size)
    return (
        np.full(size, sums.max()) if isinstance(factor, np.ndarray) and factor.ndim == 2 else sums
    )


def _quadrature(metric: Metric, sampling: Any) -> Array:
    """Return the weights with which the samples of a table make up the metric."""
    diagonal = _factors.diagonal(metric.factor, metric.size).real
    if sampling.shape[0] != metric.size:
        diagonal = np.full(sampling.shape[0], diagonal[0] / (sampling[:, [0]] ** 2).sum())
    misfit = sampling.T @ sp.diags_array(diagonal) @ sampling
    misfit -= _factors.tosparse(metric.factor, metric.size)
    if abs(misfit).max() > 16 * EPS * diagonal.min():
        raise NoSplittingError
    return diagonal


def _hermitian_terms(
    terms: Sequence[Term], metric: Sequence[Factor], expand: Callable[[Any], Iterable[_Parts]]
) -> list[Coupling]:
    """Return the Hermitian part of a sum, as real weights and Hermitian factors."""
    distinct = [[factor] for factor in metric]
    weights: dict[tuple[int, ...], float] = defaultdict(float)
    for weight, factors in terms:
        for choice in itertools.product(*expand(factors)):
            if share := (weight * math.prod(phase for phase, _ in choice)).real:
                weights[tuple(map(_place, distinct, (part for _, part in choice)))] += share
    return [
        Coupling(weight, {axis: distinct[axis][p] for axis, p in enumerate(at) if p})
        for at, weight in weights.items()
        if weight
    ]


def _hermitian_parts(factor: Factor) -> _Parts:
    """Write a factor as h + i k. Its adjoint gives the same h and k, with another phase."""
    parts: _Parts = []
    for phase, sign in ((1, 1), (1j, -1)):
        part = (factor + sign * factor.conj().T) / (2 * phase)
        entries = _factors.values(part).ravel()
        if entries.any():
            part = _factors.canonical("a factor", part)[0]
            entries = _factors.values(part).ravel()
            first = entries[np.flatnonzero(entries)[0]]
            flip = part is not None and (first.real or first.imag) < 0
            parts.append((-phase, -part) if flip else (phase, part))
    return parts


def _place(known: list[Factor], factor: Factor) -> int:
    for place, other in enumerate(known):
        if _factors.equal(other, factor):
            return place
    known.append(factor)
    return len(known) - 1
