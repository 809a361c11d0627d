"""A checked Hermitian pencil, as all solvers see it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.caching import cached_property
from .._base.types import EPS, Array, Dims
from .._native import kernels
from .._tensors.factors import Factor
from .._tensors.grid_term import GridTerm
from .._tensors.kron_operator import assemble
from .._tensors.lowrank import BlockLowRank
from .._tensors.translation import Term, compile_sums
from .hermitian import least_eigenvalue
from .magnitudes import absolute_column_sums, norm_off_walls, term_norm
from .mean_field import MeanField, find_mean_field

IDENTITY = (Term(1.0, (None, None)),)

WALL_RATIO = 1e6
"""Entries this much larger than the rest are walls: their rounding errors rival a usual tol."""

_TABLE_WALL_RATIO = 30
"""A table is a wall far sooner: at this height the states have a kink along it, and full rank."""

_GUARD_ACCURACY = 0.05
"""The error of a value goes as its square, so a guard this good cannot cross into the window."""

_EVEN_MASS, _LEAST_GUARD_FACTOR = 4, 1e-3
"""Linear elements, whose M has a condition number of 9, count as even; the rest within limits."""

_FLOOR = 8 * EPS
"""The residual that rounding leaves, over the size of the entries involved."""

_FINISHING = 4
"""Finished pairs have been through a few more roundings than those of an iteration."""

HARMLESS = 1e-5
"""A residual of this part of the scale leaves ten digits, whichever entries have caused it."""

_RIVAL = 0.1
"""A residual of this part of the scale might confuse the levels, even if rounding has caused it."""

_MOST_SCALE_OVER_VALUE = 1e3
"""A scale larger than this comes from a wall or a runaway level, and says nothing of the others."""


class Problem:
    """The pencil (A, M). The Kronecker product of the `metric` factors imitates M.

    M is known to be at least `mass_share` times that product.
    """

    centre: float | None = None

    def __init__(
        self,
        dims: Dims,
        dtype: Any,
        terms: Sequence[Term],
        grids: Sequence[GridTerm] = (),
        mass: Sequence[Term] = IDENTITY,
        metric: Sequence[Factor] = (None, None),
        mass_share: float = 1.0,
    ) -> None:
        self.dims, self.dtype, self.mass_share = dims, np.dtype(dtype), mass_share
        self.terms, self.grids, self.mass, self.metric = terms, grids, mass, metric
        self.size = math.prod(dims)
        self.cache: dict[str, Any] = {}
        self.has_mass = tuple(mass) is not IDENTITY
        self.kernels = kernels(dtype)
        self.pencil = compile_sums(dims, dtype, terms, grids, mass, metric)
        self.norm, self.mass_norm = self.pencil.norms()
        if not all(size == 0 or 1e-100 < size < 1e100 for size in (self.norm, self.mass_norm)):
            raise ValueError(
                f"the norms of A and M, {self.norm:.0e} and {self.mass_norm:.0e}, must lie "
                "between 1e-100 and 1e100: choose other units"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self.dims, self.dtype, self.terms, self.grids
        return Problem, (
            *parts,
            self.mass,
            self.metric,
            self.mass_share,
        ) if self.has_mass else parts

    @cached_property
    def mean_field(self) -> MeanField:
        return find_mean_field(self.kernels, self.pencil, self.dims)

    @cached_property
    def mass_floor(self) -> float:
        """A lower bound of the eigenvalues of M; 0 if none is known."""
        return self.mass_share * self._metric_floor

    @cached_property
    def guard_accuracy(self) -> float:
        """A value outside the window is settled once its residual is this part of its distance.

        A count measures residuals against the least eigenvalue of M, so an uneven M asks for less.
        """
        evenness = math.sqrt(self.mass_floor / self.mass_norm) or 1
        return _GUARD_ACCURACY * float(np.clip(_EVEN_MASS * evenness, _LEAST_GUARD_FACTOR, 1))

    @cached_property
    def soft_norm(self) -> float:
        """The size of A's entries off any walls."""
        return norm_off_walls(self.terms, self.dims) or self.norm

    @cached_property
    def has_walls(self) -> bool:
        if self.norm > WALL_RATIO * self.soft_norm:
            return True
        least = _TABLE_WALL_RATIO * self.soft_norm
        return self.norm > least and any(np.abs(grid.values).max() > least for grid in self.grids)

    @cached_property
    def negated(self) -> "Problem":
        """The pencil (-A, M), whose lowest eigenpairs are the highest of this one."""
        terms = [Term(-weight, factors) for weight, factors in self.terms]
        grids = [grid.scaled(-1) for grid in self.grids]
        return Problem(self.dims, self.dtype, terms, grids, self.mass, self.metric, self.mass_share)

    def about(self, centre: float | None) -> "Problem":
        """Return the same pencil, with the distance to `centre` counting towards its `scale`."""
        view = object.__new__(type(self))
        vars(view).update(vars(self), centre=centre)
        return self if centre is None else view

    def as_complex(self) -> "Problem":
        """Return the same pencil on the complex kernels."""
        return self if self.dtype.kind == "c" else self._complex

    @cached_property
    def _complex(self) -> "Problem":
        return Problem(
            self.dims, complex, self.terms, self.grids, self.mass, self.metric, self.mass_share
        )

    def gram(self, X: BlockLowRank, a: float = 1.0, m: float = 0.0) -> Array:
        """Return ``X^H (a A + m M) X``."""
        return self.pencil.gram(X._parts, a, m)

    def residual_norms(self, X: BlockLowRank, values: Array) -> Array:
        """Return each ``‖A x - value M x‖``, without cancellation."""
        return self.pencil.image(X._parts, 1, -values).norms()

    def mass_image_norms(self, X: BlockLowRank) -> Array:
        """Return each ``‖M x‖`` of M-normalised vectors; residuals are measured against it."""
        ones = np.ones(len(X))
        return self.pencil.image(X._parts, 0, ones).norms() if self.has_mass else ones

    def rayleigh_ritz(self, X: BlockLowRank) -> tuple[Array, BlockLowRank]:
        """Return the M-orthonormal Ritz pairs in the span of X, less dependent directions."""
        values, mix = self.kernels.eigh(self.gram(X), self.gram(X, 0, 1))
        cores = self.kernels.adjoint_product(mix.conj(), X.core.reshape(len(X), math.prod(X.ranks)))
        return values, X._with_core(cores.reshape(len(values), *X.ranks))

    def scale(self, values: Array) -> float:
        """Return the unit of ``tol``: the width of the wanted values or of the lowest levels."""
        field = self.mean_field
        if not len(values):
            return field.spacing
        # The lowest levels may be a narrow band, which says little about those far above it.
        height = values.max() - field.bottom
        radius = 0 if self.centre is None else min(np.abs(values - self.centre).max(), height)
        surroundings = min(max(0.1 * height, radius), 100 * field.spacing)
        width = max(field.spacing, values.max() - values.min(), surroundings)
        most = _MOST_SCALE_OVER_VALUE * max(np.abs(values).min(), self.box_energy)
        return float(min(width, most, self._soft_radius if self.has_walls else math.inf))

    @property
    def box_energy(self) -> float:
        """About the lowest level of a second difference: no wall makes this scale larger."""
        return self._soft_radius / max(self.dims) ** 2

    def rounding(self, values: Array) -> float:
        """Return the ``‖r‖ / ‖M x‖`` below which rounding errors may forbid progress."""
        floor = _FLOOR * self._radius
        harmless = HARMLESS / _FINISHING * max(self.scale(values), self.box_energy)
        if floor > harmless and self.has_walls:
            floor = min(floor, max(harmless, self._floor_of_the_mean_field))
        return floor + _FLOOR * float(np.abs(values).max(initial=0))

    def asked(self, tol: float, values: Array) -> float:
        """Return the residual that `tol` asks for, even if rounding errors hide it."""
        return max(tol, 4 * EPS) * self.scale(values) or 1e-290

    def threshold(self, tol: float, values: Array) -> float:
        """Return the largest ``‖r‖ / ‖M x‖`` of a converged pair."""
        return max(tol * self.scale(values), self.rounding(values))

    def acceptable(self, tol: float, values: Array) -> float:
        """Return the same for finished pairs, which have been through a few more roundings."""
        return max(tol * self.scale(values), _FINISHING * self.rounding(values))

    def limits(self, tol: float, values: Array, X: BlockLowRank, measured: Array) -> Array:
        """Return the largest ``‖r‖ / ‖M x‖`` of each finished pair, given what they measure.

        The floor follows the vector: entries count only as far as it lives on them.
        """
        scale, sizes = self.scale(values), np.abs(values)
        least = np.maximum(tol * scale, _FINISHING * _FLOOR * sizes)
        floors = np.minimum(
            _FINISHING * _FLOOR * (self._radius + sizes), HARMLESS * max(scale, self.box_energy)
        )
        if (measured > np.maximum(least, floors)).any():
            floors = np.maximum(floors, _FINISHING * (self._floors(X) + _FLOOR * sizes))
        # Where levels coincide there is no spacing. The box's for a fourth difference stands in.
        spacing = max(scale, self.box_energy / max(self.dims) ** 2)
        rivals = _RIVAL * np.maximum(spacing, 0 if self.has_walls else sizes)
        return np.asarray(np.maximum(least, np.minimum(floors, rivals)))

    @cached_property
    def margin(self) -> float:
        """A safe distance for shifts below the spectrum of the mean field."""
        bottom = np.array([self.mean_field.bottom])
        return max(0.5 * self.mean_field.spacing, self.rounding(bottom), 1e-120)

    def assembled(self) -> tuple[Any, Any]:
        """Return A and M as sparse matrices."""
        a, m = assemble(self.dims, [], self.grids), assemble(self.dims, [])
        # Walls that cancel must do so before they can swallow smaller terms.
        a._terms = tuple(sorted(self.terms, key=lambda term: -term_norm(term, self.dims)))
        m._terms = tuple(self.mass)
        return a.tosparse().astype(self.dtype), m.tosparse().astype(self.dtype)

    def _floors(self, X: BlockLowRank) -> Array:
        """Return ``8 eps ‖|A| |x|‖ / ‖M x‖`` for each vector."""
        parts = absolute_column_sums(self.terms, self.grids, self.dims)
        lengths = compile_sums(self.dims, self.dtype, *parts).image(X._parts).norms()
        return np.asarray(_FLOOR * lengths / self.mass_image_norms(X))

    @cached_property
    def _floor_of_the_mean_field(self) -> float:
        u, v = (modes[:, :1] for modes in self.mean_field.modes)
        return float(self._floors(BlockLowRank._wrap((u, np.ones((1, 1, 1)), v)))[0])

    @cached_property
    def _metric_floor(self) -> float:
        return math.prod(map(least_eigenvalue, self.metric))

    @property
    def _radius(self) -> float:
        # Against the smaller end of M, since an eigenvector may live there.
        return self.norm / max(self._metric_floor, 1e-3 * self.mass_norm)

    @property
    def _soft_radius(self) -> float:
        return self.soft_norm / self.mass_norm
