"""The one-dimensional factors of a Schrödinger operator, for point values and for elements."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
from scipy import sparse

from .._base.types import Array
from . import elements
from .axis import Axis, mesh_of, scaled_derivative
from .end_correction import correct_ends

Matrix: TypeAlias = sparse.csr_array | Array

# The weight of an end has settled by this length, and beyond it rounding errors would grow.
_SETTLED_LENGTH = 4096


class PointFactors:
    """Factors on an axis whose unknowns are point values: differences and series.

    Attributes
    ----------
    samples
        Where functions are to be evaluated. The methods take values at these positions.
    mass
        The factor for multiplication by 1; None is the identity.
    corrects_ends
        Whether the quadrature rule changes the values next to the ends.
    """

    def __init__(self, axis: Axis) -> None:
        self.axis = axis
        self.mesh = mesh_of(axis)
        self.samples = axis.points
        self.mass: Matrix | None = None
        self.corrects_ends = axis.scheme not in ("fd2", "fem") and axis.bc != "periodic"

    def from_nodes(self, table: Array, samples: Array) -> Array:
        """Return the rows of a table on ``axis.points`` at the samples with these numbers."""
        rows: Array = table[samples]
        return rows

    def multiplier(self, values: Array) -> Matrix:
        """Return the factor for multiplication by a function."""
        diagonal = values.copy()
        self.apply_quadrature(diagonal[:, None])
        return diagonal

    def apply_quadrature(self, table: Array) -> None:
        """Fold the quadrature rule into the rows of a table, in place."""
        if self.corrects_ends:
            correct_ends(table, self.axis.bc)

    def sampling(self) -> sparse.csr_array:
        """Return the real matrix from the unknowns to the samples."""
        return sparse.eye_array(self.axis.n, format="csr")

    def twisted_samples(self) -> list[int]:
        """List the samples at which `sampling` is wrong because it leaves out the Bloch phase."""
        return []

    def drift(self, values: Array) -> Matrix:
        """Return the exactly skew-Hermitian factor for ``a d/dx + d/dx a``."""
        slope = _skew_derivative(self.axis)
        slope.data *= values[slope.row] + values[slope.col]
        return slope.toarray() if self.axis.scheme == "spectral" else slope.tocsr()

    def gauge_defect(self) -> float:
        """Return the extra weight that the square of ``a`` needs at each outermost point.

        A constant vector potential between walls is a pure gauge. With this weight it leaves
        the lowest level in place to second order; without, it costs the scheme its order.
        """
        if self.axis.bc == "periodic" or (self.axis.bc, self.axis.scheme) == ("dirichlet", "fd2"):
            return 0.0
        n = min(self.axis.n, _SETTLED_LENGTH)
        short = replace(self.axis, n=n)
        slope = _skew_derivative(short)
        sine = np.sin(np.pi * np.arange(1, n + 1) / (n + 1))
        mode = sine if self.axis.bc == "dirichlet" else np.ones(n)
        square = mesh_of(short).step * slope.data * (slope.col - slope.row)
        wanted = np.sum(square * mode[slope.row] * mode[slope.col])
        return float((wanted - mode @ mode) / (2 * mode[0] ** 2))


class ElementFactors(PointFactors):
    """The same factors in weak form, integrated over linear elements."""

    def __init__(self, axis: Axis) -> None:
        super().__init__(axis)
        self.samples = axis.a + elements.gauss_offsets(self.mesh)
        self.mass = scaled_derivative(axis, 0, 1.0)

    def from_nodes(self, table: Array, samples: Array) -> Array:
        return elements.interpolate(self.mesh, table, samples)

    def multiplier(self, values: Array) -> Matrix:
        return elements.weighted_mass(self.mesh, values)

    def apply_quadrature(self, table: Array) -> None:
        table *= self.mesh.step / 2

    def sampling(self) -> sparse.csr_array:
        return elements.hats_at_gauss_points(self.mesh)

    def twisted_samples(self) -> list[int]:
        return [] if self.mesh.twist == 1 else [-2, -1]

    def drift(self, values: Array) -> Matrix:
        return elements.weighted_drift(self.mesh, values)

    def gauge_defect(self) -> float:
        return 0.0


def factors_for(axis: Axis) -> PointFactors:
    """Return the maker of factors that suits the scheme of an axis."""
    return ElementFactors(axis) if axis.scheme == "fem" else PointFactors(axis)


def _skew_derivative(axis: Axis) -> sparse.coo_array:
    """Return d/dx; between walls as ``[d2/dx2, x] / 2``, which is skew right up to the ends."""
    if axis.bc == "periodic":
        return sparse.coo_array(axis.derivative(1))
    slope = sparse.coo_array(axis.derivative(2))
    slope.data *= (slope.col - slope.row) * (mesh_of(axis).step / 2)
    slope.eliminate_zeros()
    return slope
