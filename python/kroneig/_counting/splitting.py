"""A Hermitian operator as S + W, where S is a Kronecker sum and W is not negative."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._base.types import EPS, Array, Dims
from .._pencil.exchange import Exchange
from .._pencil.hermitian import least_eigenvalue
from .._tensors import factors as _factors
from .._tensors.factors import Factor
from .._tensors.grid_term import GridTerm
from .._tensors.translation import Term, Translator
from .couplings import Coupling, below_couplings
from .envelope import below_products, below_table
from .hermitian import hermitian_couplings, merged
from .leading_terms import leading_terms
from .metric import Combination, Metric

if TYPE_CHECKING:
    from .. import _core_baseline as core


_Product = dict[int, Array]
"""A function at the samples of each axis on which a potential depends."""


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
    truncation
        The norm of what is left out of the potentials that were taken as a few products.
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
        exchange: Exchange | None = None,
    ) -> None:
        translate, self.exchange = translate or Translator(), exchange or Exchange()
        self._floors = [least_eigenvalue(factor) for factor in metric]
        tables = [grid for grid in grids if not (grid.fibres or grid.others)]
        products, error = leading_terms([grid for grid in grids if grid not in tables], dims)
        terms, self.truncation = [*terms, *products], error / math.prod(self._floors)
        hermitian = hermitian_couplings(terms, metric, dims, np.dtype(dtype), translate)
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
        self.table = self._split_tables(tables) if tables else None
        self._share_within_groups(given)
        self._gather_rest(coupled, given)
        self._measure(coupled, has_walls)
        self.pencils = [
            m.pencil(m.combined(s)) for m, s in zip(self._metrics, self._own, strict=True)
        ]
        self.pencils = [self.pencils[self.exchange.leader(axis)] for axis in range(len(dims))]
        del self._metrics, self._own  # The operator keeps this object.

    @property
    def is_a_sum(self) -> bool:
        """Whether W vanishes."""
        return not (self.weights or self.table)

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
        potentials: list[_Product] = []
        others = []
        for term in coupled:
            values: Any = {a: self._metrics[a].values(f) for a, f in term.factors.items()}
            if any(each is None for each in values.values()):
                others.append(term)
            else:
                potentials.append({**values, min(values): term.weight * values[min(values)]})
        # The two bounds depend on each other, so the envelope of the potential is found twice.
        guessed = self._with_envelope(potentials) if others else self._own
        for minorant in below_couplings(others, self._metrics, guessed):
            for axis, parts in minorant.items():
                self._own[axis] += parts
        self._own = self._with_envelope(potentials)

    def _with_envelope(self, potentials: Sequence[_Product]) -> list[Combination]:
        """Bound the products in groups on the same axes, since fewer axes allow finer cells."""
        own = [list(parts) for parts in self._own]
        groups = _by_axes(potentials)
        for done, (axes, products) in enumerate(groups.items()):
            waiting = Counter(itertools.chain(*list(groups)[done:]))
            guides = [self._metrics[a].potential(own[a]) / waiting[a] for a in axes]
            functions = [
                np.array([each.get(a, np.ones(len(guide))) for each in products])
                for a, guide in zip(axes, guides, strict=True)
            ]
            for axis, floor in zip(axes, below_products(functions, guides), strict=True):
                own[axis].append((1.0, self._metrics[axis].multiplier(floor)))
        return own

    def _share_within_groups(self, given: Sequence[Combination]) -> None:
        """Average S over the swaps of identical particles, which leaves it below the operator."""
        for _, axes in self.exchange.groups:
            total = merged([part for axis in axes for part in self._own[axis]])
            mean = [(weight / len(axes), factor) for weight, factor in total]
            for axis in axes:
                given[axis].extend(merged([*mean, *((-w, f) for w, f in self._own[axis])]))
                self._own[axis] = mean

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


def _by_axes(products: Sequence[_Product]) -> dict[tuple[int, ...], list[_Product]]:
    """Group products by their axes. One on a part of the axes of another joins that."""
    groups: dict[tuple[int, ...], list[_Product]] = {}
    for product in sorted(products, key=len, reverse=True):
        axes = next((key for key in groups if product.keys() <= set(key)), tuple(product))
        groups.setdefault(axes, []).append(product)
    return groups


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
