"""Central finite differences of any even accuracy."""

import math

import numpy as np
from scipy import sparse

from .._base.types import Array
from .mesh import Mesh


def difference_matrix(mesh: Mesh, order: int, accuracy: int, scale: float) -> sparse.csr_array:
    """Return ``scale`` times the derivative of the given order (at least 1)."""
    reach = (accuracy + order - 1) // 2
    offsets = np.arange(-reach, reach + 1)
    weights = lagrange_weights(offsets, order) * (scale / mesh.step**order)
    if order % 2 == 0:
        weights = _with_exact_zero_sum(weights)
    inside = np.abs(offsets) < mesh.n
    band = sparse.diags_array(
        list(weights[inside]), offsets=offsets[inside], shape=(mesh.n, mesh.n), format="csr"
    )
    corners = _corners(mesh, offsets, weights)
    if mesh.is_periodic:
        # A stencil longer than the axis wraps several times, and its sums round differently.
        corners = (corners + (-1) ** order * corners.conj().T) / 2
    return sparse.csr_array(band + corners)


def lagrange_weights(offsets: Array, order: int) -> Array:
    """Differentiate the Lagrange polynomials at 0; only the final division rounds."""
    weights = []
    for offset in offsets:
        others = offsets[offsets != offset]
        coefficient = np.poly(others)[-1 - order]
        weights.append(math.factorial(order) * coefficient / np.prod(offset - others))
    return np.array(weights)


def _with_exact_zero_sum(weights: Array) -> Array:
    """Round a symmetric stencil so that its entries add up to zero exactly, in any order.

    A row sum of one rounding error would act as a potential of size eps / h**2.
    """
    quantum = np.spacing(np.abs(weights).sum())
    rounded: Array = np.round(weights / quantum) * quantum
    centre = len(weights) // 2
    rounded[centre] = -2 * rounded[:centre].sum()
    return rounded


def _corners(mesh: Mesh, offsets: Array, weights: Array) -> sparse.csr_array:
    """Fold the part of the stencil that reaches past the ends back on to the unknowns."""
    n = mesh.n
    depth = np.arange(min(n, offsets[-1]))
    rows = np.union1d(depth, n - 1 - depth)
    reached = rows[:, None] + offsets
    row, entry = np.nonzero((reached < 0) | (reached >= n))
    columns, factors = mesh.fold(reached[row, entry])
    return sparse.csr_array((factors * weights[entry], (rows[row], columns)), shape=(n, n))
