"""Linear finite elements on equal cells, with two Gauss points a cell."""

import numpy as np
from scipy import sparse

from .._base.types import Array
from .mesh import Mesh

# Where the Gauss points lie in a cell, and so the value there of the hat of its right node.
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


def _cell_count(mesh: Mesh) -> int:
    """Return the number of cells."""
    return mesh.n + {"dirichlet": 1, "periodic": 0, "neumann": -1}[mesh.bc]


def gauss_offsets(mesh: Mesh) -> Array:
    """Return the distances of the Gauss points from the left end."""
    in_steps: Array = np.add.outer(np.arange(_cell_count(mesh)), _GAUSS)
    return in_steps.ravel() * mesh.step


def weak_derivative(mesh: Mesh, order: int, scale: float) -> sparse.csr_array:
    """Return ``scale`` times the integrals of each hat times a derivative of each hat."""
    blocks = {
        0: np.array([[2, 1], [1, 2]]) * (scale * mesh.step / 6),
        1: np.array([[-1, 1], [-1, 1]]) * (scale / 2),
        2: np.array([[-1, 1], [1, -1]]) * (scale / mesh.step),
    }
    return _sum_over_cells(mesh, *blocks[order].ravel())


def weighted_mass(mesh: Mesh, values: Array) -> sparse.csr_array:
    """Return the matrix of multiplication by a function given at the Gauss points."""
    products = np.array([(1 - _GAUSS) ** 2, _GAUSS * (1 - _GAUSS), _GAUSS**2]) * (mesh.step / 2)
    left, mixed, right = products @ values.reshape(-1, 2).T
    return _sum_over_cells(mesh, left, mixed, mixed, right)


def weighted_drift(mesh: Mesh, values: Array) -> sparse.csr_array:
    """Return the weak form of ``a d/dx + d/dx a``, for ``a`` given at the Gauss points."""
    mean = (values[::2] + values[1::2]) / 2
    return _sum_over_cells(mesh, 0.0, mean, -mean, 0.0)


def hats_at_gauss_points(mesh: Mesh) -> sparse.csr_array:
    """Return the matrix from the unknowns to the Gauss points, leaving out any Bloch phase."""
    points = np.arange(2 * _cell_count(mesh))
    left, fraction = _locate(mesh, points)
    nodes, factors = np.r_[left, left + 1], np.r_[1 - fraction, fraction]
    if mesh.bc == "periodic":
        nodes %= mesh.n
    free = (nodes >= 0) & (nodes < mesh.n)
    where = (np.tile(points, 2)[free], nodes[free])
    return sparse.csr_array((factors[free], where), shape=(len(points), mesh.n))


def interpolate(mesh: Mesh, values: Array, points: Array) -> Array:
    """Interpolate the rows of a table from the nodes to the Gauss points with these numbers.

    Next to a Dirichlet end the nearest value is held: extrapolating a wall could dig a well.
    """
    left, fraction = _locate(mesh, points)
    nodes = np.array([left, left + 1])
    low, high = values[nodes % mesh.n if mesh.bc == "periodic" else nodes.clip(0, mesh.n - 1)]
    interpolated: Array = low + fraction.reshape(-1, *[1] * (values.ndim - 1)) * (high - low)
    return interpolated


def _locate(mesh: Mesh, points: Array) -> tuple[Array, Array]:
    """Return the unknown to the left of each Gauss point, and the point's place in its cell."""
    return points // 2 - int(mesh.bc == "dirichlet"), _GAUSS[points % 2]


def _sum_over_cells(mesh: Mesh, *block: Array | float) -> sparse.csr_array:
    """Assemble 2 x 2 blocks, given as four entries in row order, for all cells or for each."""
    n = mesh.n
    left, upper, lower, right = (np.broadcast_to(entry, _cell_count(mesh)) for entry in block)
    if mesh.bc == "dirichlet":
        diagonals = [lower[1:-1], left[1:] + right[:-1], upper[1:-1]]
    elif mesh.bc == "neumann":
        diagonals = [lower, np.r_[left, 0] + np.r_[0, right], upper]
    else:
        diagonals = [lower[:-1], left + np.roll(right, 1), upper[:-1]]
    matrix = sparse.diags_array(diagonals, offsets=[-1, 0, 1], shape=(n, n), format="csr")
    if mesh.bc != "periodic":
        return matrix
    corners = np.array([upper[-1] * mesh.twist, lower[-1] * mesh.twist.conjugate()])
    wrapped = sparse.csr_array((corners, ([n - 1, 0], [0, n - 1])), shape=(n, n))
    return sparse.csr_array(matrix + wrapped)
