"""A checked Hermitian pencil: its terms, their sizes, and its action on blocks."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from .._base.caching import cached_property
from .._base.types import Array, Dims
from .._native import kernels
from .._tensors import factors as _factors
from .._tensors.factors import Factor
from .._tensors.grid_term import GridTerm
from .._tensors.kron_operator import assemble
from .._tensors.lowrank import BlockLowRank
from .._tensors.translation import Term, Translator, compile_sums, identity
from .._tensors.walls import Free, grids_of
from .exchange import Exchange, all_indices
from .free_points import count_unknowns, free_basis, free_norms
from .hermitian import least_eigenvalue
from .magnitudes import WALL_RATIO, equilibrated, norm_off_walls, stencil_row_sums, term_norm
from .mean_field import MeanField, find_mean_field

Own = TypeVar("Own", bound="CheckedPencil")

_TABLE_WALL_RATIO = 30
"""A table is a wall far sooner: at this height the states have a kink along it, and full rank."""

_GRADED = 100
"""A diagonal of M that varies by more than this is followed entry by entry, not by its least."""

_LARGEST_NORM = 1e100
"""Squares and products of norms must neither overflow nor underflow."""


class CheckedPencil:
    """The pencil (A, M). The Kronecker product of the `metric` factors imitates M.

    M is known to be at least `mass_share` times that product. The unknowns are those of the
    class of `exchange` on the points that hard walls leave `free`, so `size` may be less than
    the points of the grid. `has_walls` speaks only of huge finite entries.
    """

    def __init__(
        self,
        dims: Dims,
        dtype: Any,
        terms: Sequence[Term],
        grids: Sequence[GridTerm] = (),
        mass: Sequence[Term] | None = None,
        metric: Sequence[Factor] | None = None,
        mass_share: float = 1.0,
        exchange: Exchange | None = None,
        free: Free = None,
        mass_grids: Sequence[GridTerm] = (),
    ) -> None:
        self._given = grids, mass, metric, mass_share, exchange, free, mass_grids
        self.dims, self.dtype, self.mass_share = dims, np.dtype(dtype), mass_share
        self.terms, self.grids, self.has_mass = terms, grids, mass is not None
        self.mass, self.mass_grids = identity(dims) if mass is None else mass, mass_grids
        self.metric = metric or identity(dims)[0].factors
        self.exchange = exchange or Exchange()
        self.axes, self.size = range(len(dims)), self.exchange.dimension(dims)
        self.free, self._is_restricted = free, bool(exchange) or free is not None
        if free is not None:
            self.size = count_unknowns(free, self.exchange)
        self.cache: dict[str, Any] = {}
        self.kernels = kernels(dtype)
        self.translator = Translator()
        self.pencil = compile_sums(
            dims, dtype, terms, grids, mass, metric, self.translator, mass_grids
        )
        self.norm, self.mass_norm = self.pencil.norms()
        if not all(
            size == 0 or 1 / _LARGEST_NORM < size < _LARGEST_NORM
            for size in (self.norm, self.mass_norm)
        ):
            raise ValueError(
                f"the norms of A and M, {self.norm:.0e} and {self.mass_norm:.0e}, must lie "
                f"between {1 / _LARGEST_NORM:g} and {_LARGEST_NORM:g}: choose other units"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.dims, self.dtype, self.terms, *self._given)

    @cached_property
    def mean_field(self) -> MeanField:
        return find_mean_field(self.kernels, self.pencil, self.dims)

    @property
    def mass_is_a_product(self) -> bool:
        return len(self.mass) == 1 and not self.mass_grids

    @cached_property
    def mass_floor(self) -> float:
        """A lower bound of the eigenvalues of M; 0 if none is known."""
        return self.mass_share * self._metric_floor

    @cached_property
    def mass_minorant(self) -> list[Array]:
        """One diagonal an axis, whose Kronecker product lies below M."""
        pairs = zip(self.metric, self._metric_diagonals, strict=True)
        first, *others = (least_eigenvalue(factor, own) * own for factor, own in pairs)
        return [self.mass_share * first, *others]

    @cached_property
    def is_graded(self) -> bool:
        return self.has_mass and (
            math.prod(each.max() / each.min() for each in self._metric_diagonals) > _GRADED
        )

    @cached_property
    def soft_norm(self) -> float:
        """The size of A's entries off any walls; beside a graded M, where that is largest."""
        soft = min(norm_off_walls(self.terms, self.dims), self.norm)
        if self.is_graded:
            # Rows that are small in both A and M do not make walls of the others.
            even = norm_off_walls(equilibrated(self.terms, self._metric_diagonals), self.dims)
            soft = max(soft, even * math.prod(map(np.max, self._metric_diagonals)))
        return float(min(soft, self.norm))

    @cached_property
    def has_walls(self) -> bool:
        return self.norm > WALL_RATIO * self.soft_norm or self.has_walls_across_axes

    @cached_property
    def has_walls_across_axes(self) -> bool:
        """Along single axes the bases vanish on a wall, and the mean field holds it as it is."""
        if self.norm <= _TABLE_WALL_RATIO * self.soft_norm:
            return False
        tables = (self._height_over_stencils(grid) for grid in self.grids if not grid.fibres)
        couplings = (
            term_norm(term, self.dims) for term in self.terms if self.axes_touched(term) > 1
        )
        return bool(
            max(tables, default=0) > _TABLE_WALL_RATIO * self.soft_norm
            or max(couplings, default=0) > WALL_RATIO * self.soft_norm
        )

    def _height_over_stencils(self, grid: GridTerm) -> float:
        """Return the largest entry of a table, but for those on finer cells, as at a pole."""
        heights = np.abs(grid.values)
        if self.has_mass or grid.sampling or heights.max() <= _TABLE_WALL_RATIO * self.soft_norm:
            return float(heights.max())
        stencils = stencil_row_sums(self.terms, self.dims)
        return float(
            heights[heights > sum(np.ix_(*(stencils[a] for a in grid.own_axes)))].max(initial=0)
        )

    def axes_touched(self, term: Term) -> int:
        """Count the axes on which a term has another factor than the metric."""
        return len(self.dims) - sum(map(_factors.equal, term.factors, self.metric))

    @cached_property
    def negated(self: Own) -> Own:
        """The pencil (-A, M), whose lowest eigenpairs are the highest of this one."""
        terms = [Term(-weight, factors) for weight, factors in self.terms]
        grids = [grid.scaled(-1) for grid in self.grids]
        return type(self)(self.dims, self.dtype, terms, grids, *self._given[1:])

    def as_complex(self: Own) -> Own:
        """Return the same pencil on the complex kernels."""
        return self if self.dtype.kind == "c" else self._complex

    @cached_property
    def _complex(self: Own) -> Own:
        return type(self)(self.dims, complex, self.terms, *self._given)

    def gram(self, X: BlockLowRank, a: float = 1.0, m: float = 0.0) -> Array:
        """Return ``X^H (a A + m M) X``."""
        return self.pencil.gram(X._parts, a, m)

    def residual_norms(self, X: BlockLowRank, values: Array) -> Array:
        """Return each ``‖A x - value M x‖``, without cancellation."""
        if self.free is not None:
            return free_norms(self.free, self.whole_images(X, 1, -values))
        return self.pencil.image(X._parts, 1, -values).norms()

    def whole_images(self, X: BlockLowRank, a: float, m: Array) -> Array:
        """Return each ``a A x + m M x`` as a grid, whatever the hard walls."""
        grids = grids_of(X).astype(self.dtype, copy=False)
        masses = self._mass_alone.apply_to_grids(grids) if self.has_mass else grids
        images = m.reshape(-1, *[1] * len(self.dims)) * masses
        return np.asarray(images + a * self.pencil.apply_to_grids(grids) if a else images)

    def dual_norms(self, norms: Array, values: Array, X: Callable[[], BlockLowRank]) -> Array:
        """Bound the lengths of residuals in the norm of M⁻¹, given their ordinary ones."""
        if not (self.is_graded and self.mass_floor and len(values)):
            return np.asarray(norms / math.sqrt(self.mass_floor or 1))
        if self.free is not None:
            roots = np.sqrt(reduce(np.multiply.outer, self.mass_minorant))
            return free_norms(self.free, self.whole_images(X(), 1, -values) / roots)
        residuals = BlockLowRank._wrap(self.pencil.image(X()._parts, 1, -values).assemble())
        weights = Term(1.0, tuple(each**-0.5 for each in self.mass_minorant))
        return compile_sums(self.dims, self.dtype, [weights], ()).image(residuals._parts).norms()

    def mass_image_norms(self, X: BlockLowRank) -> Array:
        """Return each ``‖M x‖`` of M-normalised vectors; residuals are measured against it."""
        ones = np.ones(len(X))
        if self.has_mass and self.free is not None:
            return free_norms(self.free, self.whole_images(X, 0, ones))
        return self.pencil.image(X._parts, 0, ones).norms() if self.has_mass else ones

    def rayleigh_ritz(self, X: BlockLowRank) -> tuple[Array, BlockLowRank]:
        """Return the M-orthonormal Ritz pairs in the span of X, less dependent directions."""
        values, mix = self.kernels.eigh(self.gram(X), self.gram(X, 0, 1))
        cores = self.kernels.adjoint_product(mix.conj(), X.core.reshape(len(X), math.prod(X.ranks)))
        return values, X._with_core(cores.reshape(len(values), *X.ranks))

    def shares_within(self, X: BlockLowRank, Y: BlockLowRank) -> tuple[Array, Array]:
        """Return combinations of Y, and ascending how much of each lies in the span of X.

        Both blocks are M-orthonormal.
        """
        if self.has_mass:
            Y = BlockLowRank._wrap(self.pencil.image(Y._parts, 0, np.ones(len(Y))).assemble())
        overlaps = X.inner(Y)
        return np.linalg.eigh(overlaps.conj().T @ overlaps)

    def assembled(self) -> tuple[Any, Any]:
        """Return A and M as sparse matrices."""
        a, m = assemble(self.dims, [], self.grids), assemble(self.dims, [], self.mass_grids)
        # Walls that cancel must do so before they can swallow smaller terms.
        a._terms = tuple(sorted(self.terms, key=lambda term: -term_norm(term, self.dims)))
        m._terms = tuple(self.mass)
        matrices = (each.tosparse().astype(self.dtype) for each in (a, m))
        a, m = (
            self._basis.T @ each @ self._basis if self._is_restricted else each for each in matrices
        )
        return a, m

    def to_grids(self, rows: Array) -> Array:
        """Return the whole grids that rows of unknowns stand for."""
        return np.asarray(rows @ self._basis.T) if self._is_restricted else rows

    def to_unknowns(self, grids: Array) -> Array:
        """Project whole grids, one in each row, on the unknowns."""
        return np.asarray(grids @ self._basis) if self._is_restricted else grids

    def least_masses(self) -> Array:
        """Return a diagonal that lies below the assembled M."""
        diagonal = reduce(np.kron, self.mass_minorant)
        return np.asarray(diagonal @ self._basis.power(2) if self._is_restricted else diagonal)

    @cached_property
    def _mass_alone(self) -> Any:
        return compile_sums(self.dims, self.dtype, self.mass, self.mass_grids)

    @cached_property
    def _basis(self) -> Any:
        if self.free is not None:
            return free_basis(self.free, self.exchange)
        return self.exchange.isometry(all_indices(self.dims))

    @cached_property
    def _metric_floor(self) -> float:
        return math.prod(map(least_eigenvalue, self.metric))

    @cached_property
    def _metric_diagonals(self) -> list[Array]:
        return [each.real for each in map(_factors.diagonal, self.metric, self.dims)]
