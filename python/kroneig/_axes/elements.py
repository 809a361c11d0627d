"""Linear finite elements, with two Gauss points a cell."""

import numpy as np
from scipy import sparse

from .._base.types import Array
from .cells import Cells, Gradient, evenly_shared, midpoints

# Where the Gauss points lie in a cell, and so the value there of the hat of its right node.
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


def free_nodes(count: int, ends: tuple[str, str]) -> range:
    """Return the nodes of so many cells that are unknowns."""
    return range(int(ends[0] == "dirichlet"), count + (ends[1] == "neumann"))


def gauss_points(cells: Cells) -> Array:
    return cells.at(_GAUSS).ravel()


def gauss_weights(cells: Cells) -> Array:
    return np.repeat(cells.widths / 2, 2) * cells.density(gauss_points(cells))


def lumped_weights(cells: Cells) -> Array:
    """Return the integral of each hat."""
    return np.asarray(gauss_weights(cells) @ hats_at_gauss_points(cells))


def weak_derivative(cells: Cells, order: int, scale: float) -> sparse.csr_array:
    """Return ``scale`` times the integrals of each hat times a derivative of each hat."""
    if order == 0 and cells.dimension > 1:
        return weighted_mass(cells, np.full(2 * len(cells.widths), scale))
    if order == 0:
        return _sum_over_cells(cells, *np.outer([2, 1, 1, 2], scale * cells.widths / 6))
    if order == 1:
        weights = gauss_weights(cells).reshape(-1, 2) * (scale / cells.widths[:, None])
        left, right = (weights @ hat for hat in (1 - _GAUSS, _GAUSS))
        if cells.dimension == 1:  # Exactly skew.
            left = right = np.full(len(left), scale / 2)
        return _sum_over_cells(cells, -left, left, -right, right)
    return _sum_over_cells(cells, *np.outer([-1, 1, 1, -1], scale * _conductances(cells)))


def weighted_mass(cells: Cells, values: Array) -> sparse.csr_array:
    """Return the matrix of multiplication by a function given at the Gauss points."""
    products = np.array([(1 - _GAUSS) ** 2, _GAUSS * (1 - _GAUSS), _GAUSS**2])
    left, mixed, right = products @ (gauss_weights(cells) * values).reshape(-1, 2).T
    return _sum_over_cells(cells, left, mixed, mixed, right)


def weighted_drift(cells: Cells, values: Array) -> sparse.csr_array:
    """Return the weak form of ``a d/dx + d/dx a``, for ``a`` given at the Gauss points."""
    weighted = values * cells.density(gauss_points(cells))
    mean = (weighted[::2] + weighted[1::2]) / 2
    return _sum_over_cells(cells, 0.0, mean, -mean, 0.0)


def gradient(cells: Cells, samples: int) -> Gradient:
    """Return the slope in each cell, where a coefficient is read at so many points."""
    roots = np.sqrt(_conductances(cells))
    rises = _from_nodes(cells, np.arange(len(roots)), -roots, roots, cells.twist)
    return evenly_shared(rises, cells.at(midpoints(samples)))


def hats_at_gauss_points(cells: Cells) -> sparse.csr_array:
    """Return the matrix from the unknowns to the Gauss points, leaving out any Bloch phase."""
    cell, place = np.divmod(np.arange(2 * len(cells.widths)), 2)
    return _from_nodes(cells, cell, 1 - _GAUSS[place], _GAUSS[place], 1.0)


def hats_at(cells: Cells, x: Array) -> sparse.csr_array:
    """Return the matrix from the unknowns to any positions."""
    cell = (np.searchsorted(cells.lefts, x, side="right") - 1).clip(0)
    fraction = (x - cells.lefts[cell]) / cells.widths[cell]
    return _from_nodes(cells, cell, 1 - fraction, fraction, cells.twist)


def interpolate(cells: Cells, values: Array, points: Array) -> Array:
    """Interpolate the rows of a table from the nodes to the Gauss points with these numbers.

    Next to a Dirichlet end the nearest value is held: extrapolating a wall could dig a well.
    """
    free = free_nodes(len(cells.widths), cells.ends)
    nodes = points // 2 + np.array([[0], [1]]) - free.start
    low, high = values[nodes % len(free) if cells.is_periodic else nodes.clip(0, len(free) - 1)]
    fraction = _GAUSS[points % 2].reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray(low + fraction * (high - low))


def _conductances(cells: Cells) -> Array:
    return np.asarray(cells.density(cells.at(_GAUSS)).mean(axis=1) / cells.widths)


def _from_nodes(
    cells: Cells, cell: Array, left: Array, right: Array, twist: complex
) -> sparse.csr_array:
    """Return one row for each of some cells, with these entries at its two nodes."""
    free = free_nodes(len(cells.widths), cells.ends)
    nodes, entries = np.r_[cell, cell + 1] - free.start, np.r_[left, right]
    if cells.is_periodic:
        entries, nodes = entries * twist ** (nodes // len(free)), nodes % len(free)
    kept = (nodes >= 0) & (nodes < len(free))
    where = np.tile(np.arange(len(cell)), 2)[kept], nodes[kept]
    return sparse.csr_array((entries[kept], where), shape=(len(cell), len(free)))


def _sum_over_cells(cells: Cells, *block: Array | float) -> sparse.csr_array:
    """Assemble 2 x 2 blocks, given as four entries in row order, for all cells or for each."""
    free = free_nodes(len(cells.widths), cells.ends)
    n, between = len(free), slice(free.start, free.stop - 1)
    left, upper, lower, right = (np.broadcast_to(entry, len(cells.widths)) for entry in block)
    from_the_left = np.r_[right[-1] if cells.is_periodic else 0, right]
    diagonal = (np.r_[left, 0] + from_the_left)[free.start : free.stop]
    diagonals = [lower[between], diagonal, upper[between]]
    matrix = sparse.diags_array(diagonals, offsets=[-1, 0, 1], shape=(n, n), format="csr")
    if not cells.is_periodic:
        return matrix
    corners = np.array([upper[-1] * cells.twist, lower[-1] * cells.twist.conjugate()])
    wrapped = sparse.csr_array((corners, ([n - 1, 0], [0, n - 1])), shape=(n, n))
    return sparse.csr_array(matrix + wrapped)
