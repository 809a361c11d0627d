"""A checked Hermitian pencil, as all solvers see it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._compile import Term, compile_sums
from .._factors import Factor
from .._grid_term import GridTerm
from .._lowrank import BlockLowRank
from .._native import kernels
from .._operator import assemble
from .._typing import EPS, Array, Dims
from .mean_field import MeanField, find_mean_field
from .scouts import Scouts

IDENTITY = (Term(1.0, (None, None)),)


class Problem:
    """The pencil (A, M). The Kronecker product of the `metric` factors imitates M."""

    centre: float | None = None

    def __init__(
        self,
        dims: Dims,
        dtype: Any,
        terms: Sequence[Term],
        grids: Sequence[GridTerm] = (),
        mass: Sequence[Term] = IDENTITY,
        metric: Sequence[Factor] = (None, None),
        axes: Any = None,
    ) -> None:
        self.dims, self.dtype, self.axes = dims, np.dtype(dtype), axes
        self.terms, self.grids, self.mass, self.metric = terms, grids, mass, metric
        self.size = dims[0] * dims[1]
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
        return Problem, (*parts, self.mass, self.metric, self.axes) if self.has_mass else parts

    @cached_property
    def mean_field(self) -> MeanField:
        return find_mean_field(self.kernels, self.pencil, self.dims)

    @cached_property
    def scouts(self) -> Scouts:
        return Scouts(self)

    @cached_property
    def negated(self) -> "Problem":
        """The pencil (-A, M), whose lowest eigenpairs are the highest of this one."""
        terms = [Term(-weight, factors) for weight, factors in self.terms]
        grids = [grid.scaled(-1) for grid in self.grids]
        return Problem(self.dims, self.dtype, terms, grids, self.mass, self.metric, self.axes)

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
            self.dims, complex, self.terms, self.grids, self.mass, self.metric, self.axes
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
        return float(max(field.spacing, values.max() - values.min(), surroundings))

    def rounding(self, values: Array) -> float:
        """Return the ``‖r‖ / ‖M x‖`` below which rounding errors may forbid progress."""
        return 8 * EPS * (self._spectral_radius + float(np.abs(values).max(initial=0)))

    def asked(self, tol: float, values: Array) -> float:
        """Return the residual that `tol` asks for, even if rounding errors hide it."""
        return max(tol, 4 * EPS) * self.scale(values) or 1e-290

    def threshold(self, tol: float, values: Array) -> float:
        """Return the largest ``‖r‖ / ‖M x‖`` of a converged pair."""
        return max(tol * self.scale(values), self.rounding(values))

    def acceptable(self, tol: float, values: Array) -> float:
        """Return the same for finished pairs, which have been through a few more roundings."""
        return max(tol * self.scale(values), 4 * self.rounding(values))

    @cached_property
    def margin(self) -> float:
        """A safe distance for shifts below the spectrum of the mean field."""
        bottom = np.array([self.mean_field.bottom])
        return max(0.5 * self.mean_field.spacing, self.rounding(bottom), 1e-120)

    def assembled(self) -> tuple[Any, Any]:
        """Return A and M as sparse matrices."""
        a, m = assemble(self.dims, [], self.grids), assemble(self.dims, [])
        a._terms, m._terms = tuple(self.terms), tuple(self.mass)
        return a.tosparse().astype(self.dtype), m.tosparse().astype(self.dtype)

    @cached_property
    def _spectral_radius(self) -> float:
        if not self.has_mass:
            return self.norm
        # Against the smaller end of M, since an eigenvector may live there.
        identities = (self.kernels.Factor.identity(size) for size in self.dims)
        least = [
            self.kernels.AxisPencil(self.pencil.metric(axis), identity).levels(1)[0]
            for axis, identity in enumerate(identities)
        ]
        return float(self.norm / max(least[0] * least[1], 1e-3 * self.mass_norm))
