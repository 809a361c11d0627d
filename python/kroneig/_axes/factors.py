"""The one-dimensional factors of a Schrödinger operator, for point values and for elements."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._base.types import Array
from . import elements
from .axis import Axis, UnevenAxis, cells_of, ends_of, mesh_of, scaled_derivative
from .cells import Matrix
from .end_correction import correct_ends

# The weight of an end has settled by this length, and beyond it rounding errors would grow.
_SETTLED_LENGTH = 4096
_MIRRORED_HIGH_ORDERS = ("fd4", "fd6", "fd8", "spectral")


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
        self.samples = axis.points
        self.mass: Matrix | None = None
        self.corrects_ends = axis.scheme in _MIRRORED_HIGH_ORDERS and axis.bc != "periodic"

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
            correct_ends(table, ends_of(self.axis))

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

    def gauge_defects(self) -> tuple[float, ...]:
        """Return the extra weight that the square of ``a`` needs at the two outermost points.

        A constant vector potential between walls is a pure gauge. With this weight it leaves
        the lowest level in place to second order; without, it costs the scheme its order.
        """
        if isinstance(self.axis, UnevenAxis):
            return self.axis.point_scheme.gauge_defects
        n = min(self.axis.n, _SETTLED_LENGTH)
        return tuple(_gauge_defect(replace(self.axis, n=n, bc=end)) for end in ends_of(self.axis))


class ElementFactors(PointFactors):
    """The same factors in weak form, integrated over linear elements."""

    def __init__(self, axis: Axis) -> None:
        super().__init__(axis)
        self.cells = cells_of(axis)
        self.samples = elements.gauss_points(self.cells)
        self.mass = scaled_derivative(axis, 0, 1.0)

    def from_nodes(self, table: Array, samples: Array) -> Array:
        return elements.interpolate(self.cells, table, samples)

    def multiplier(self, values: Array) -> Matrix:
        return elements.weighted_mass(self.cells, values)

    def apply_quadrature(self, table: Array) -> None:
        table *= elements.gauss_weights(self.cells).reshape(-1, *[1] * (table.ndim - 1))

    def sampling(self) -> sparse.csr_array:
        return elements.hats_at_gauss_points(self.cells)

    def twisted_samples(self) -> list[int]:
        return [] if self.cells.twist == 1 else [-2, -1]

    def drift(self, values: Array) -> Matrix:
        return elements.weighted_drift(self.cells, values)

    def gauge_defects(self) -> tuple[float, ...]:
        return 0.0, 0.0


def factors_for(axis: Axis) -> PointFactors:
    """Return the maker of factors that suits the scheme of an axis."""
    return ElementFactors(axis) if axis.scheme == "fem" else PointFactors(axis)


def _gauge_defect(axis: Axis) -> float:
    if axis.bc == "periodic" or (axis.bc, axis.scheme) == ("dirichlet", "fd2"):
        return 0.0
    slope = _skew_derivative(axis)
    sine = np.sin(np.pi * np.arange(1, axis.n + 1) / (axis.n + 1))
    mode = sine if axis.bc == "dirichlet" else np.ones(axis.n)
    square = mesh_of(axis).step * slope.data * (slope.col - slope.row)
    wanted = np.sum(square * mode[slope.row] * mode[slope.col])
    return float((wanted - mode @ mode) / (2 * mode[0] ** 2))


def _skew_derivative(axis: Axis) -> sparse.coo_array:
    """Return d/dx; between walls as ``[d2/dx2, x] / 2``, which is skew right up to the ends."""
    if axis.bc == "periodic" or isinstance(axis, UnevenAxis):
        return sparse.coo_array(axis.derivative(1))
    slope = sparse.coo_array(axis.derivative(2))
    slope.data *= (slope.col - slope.row) * (mesh_of(axis).step / 2)
    slope.eliminate_zeros()
    return slope
