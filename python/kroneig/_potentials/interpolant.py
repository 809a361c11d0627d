"""Interpolate a function of a few axes from whole lines of its values, as a Tucker tensor.

The lines through one point, the anchor, are kept exactly. So the parts that depend on a single
axis need no fibres, and their walls do not reach the rest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, solve_triangular

from .._base.limits import require_memory
from .._base.types import FLOAT_BYTES, Array
from .cross import SUM_ROUNDING, VALUE_ROUNDING
from .field import Field
from .table import Table, symmetrised, unfolded

# The most, in tolerances, that the rounding errors of the elimination itself may excuse.
_ROUNDING_LIMIT = 10
# The memory of the fibres, with the temporaries of sampling and rotating them.
_FIBRE_COPIES = 5


class Fibres(NamedTuple):
    """Lines along one axis: each row of ``pivots`` is a point on one, and the first the anchor."""

    axis: int
    pivots: Array

    @property
    def nodes(self) -> Array:
        """The indices along the axis from which these lines interpolate."""
        return self.pivots[:, self.axis]


def choose_fibres(
    field: Field,
    axis: int,
    subgrid: Sequence[Array],
    anchor: Array,
    tolerance: float,
    max_rank: int,
) -> Fibres | None:
    """Find lines that span all those of a subgrid, which must hold the anchor.

    Each pivot is the residual that stands highest above its own rounding error, so that a
    coupling is not read off a wall that has swallowed its digits.
    """
    block = field.block(*subgrid)
    values, across_shape = unfolded(block, axis), np.delete(block.shape, axis)
    at = [np.searchsorted(indices, index) for indices, index in zip(subgrid, anchor, strict=True)]
    row, column = at[axis], np.ravel_multi_index(tuple(np.delete(at, axis)), across_shape)
    along, across = values[:, [column]], values[row] - values[row, column]
    residual = np.asfortranarray((values - along) - across)
    floor = tolerance + min(SUM_ROUNDING * np.abs(residual).max(), _ROUNDING_LIMIT * tolerance)
    noise = floor + VALUE_ROUNDING * (np.abs(values) + np.abs(along) + np.abs(across))
    noise, excess, pivots = np.asfortranarray(noise), np.empty_like(residual), [anchor]
    for _ in range(max_rank + 1):
        np.divide(residual, noise, out=excess)
        column, row = divmod(blas.idamax(excess.ravel("F")), len(excess))
        if not abs(excess[row, column]) > 1:
            return Fibres(axis, np.array(pivots))
        place = np.insert(np.unravel_index(column, across_shape), axis, row)
        pivots.append(np.array([indices[i] for indices, i in zip(subgrid, place, strict=True)]))
        _eliminate(residual, row, column)
    return None


def interpolant(field: Field, chosen: Sequence[Fibres], twins: frozenset[int]) -> Table:
    """Return the Tucker tensor that has the function's values on the product of the nodes.

    The first fibre of an axis is 1, and the last is the function's change along the line through
    the anchor. Those between vanish at the anchor and reach 1 in modulus.
    """
    entries = sum(n * len(own.pivots) for n, own in zip(field.shape, chosen, strict=True))
    require_memory(_FIBRE_COPIES * FLOAT_BYTES * entries, "the fibres of a potential")
    core = field.block(*(own.nodes for own in chosen))
    bases = {own.axis: own for own in chosen}
    sampled = {axis: _newton_basis(field, own) for axis, own in bases.items()}
    fibres = []
    for axis, own in enumerate(chosen):
        basis, cut = sampled[own.axis]
        moved = np.moveaxis(core, axis, 0).shape
        solved = solve_triangular(basis[own.nodes], unfolded(core, axis), lower=True)
        core = np.moveaxis(solved.reshape(moved), 0, axis)
        fibres.append(np.column_stack([basis, cut]))
    core = np.pad(symmetrised(core, twins), (0, 1))
    for axis in range(core.ndim):
        line = one_axis_part(core, axis)
        line[:-1], line[-1] = 0, 1
    return Table(tuple(range(core.ndim)), core, tuple(fibres), twins)


def one_axis_part(core: Array, axis: int) -> Array:
    """Return a view of the entries that go with the constant fibre of every other axis alone."""
    return core[tuple(slice(1, None) if other == axis else 0 for other in range(core.ndim))]


def _newton_basis(field: Field, fibres: Fibres) -> tuple[Array, Array]:
    """Repeat the elimination on whole lines; return its columns, and the anchor's line."""
    lines = np.empty((field.shape[fibres.axis], len(fibres.pivots)), order="F")
    for t, pivot in enumerate(fibres.pivots):
        through = list(pivot[:, None])
        through[fibres.axis] = np.arange(len(lines))
        lines[:, t] = field.block(*through).ravel()
    cut = lines[:, 0] - lines[fibres.nodes[0], 0]
    lines -= lines[:, [0]]
    lines -= lines[fibres.nodes[0]].copy()
    lines[:, 0] = 1
    for t, node in enumerate(fibres.nodes[1:], start=1):
        # A function whose values do not repeat exactly can leave nothing at a pivot.
        lines[node, t] = lines[node, t] or 1.0
        column = lines[:, t].copy()
        _eliminate(lines[:, t:], node, 0)
        lines[:, t] = column / np.abs(column).max()
    return lines, cut


def _eliminate(matrix: Array, row: int, column: int) -> None:
    """Subtract the cross through a pivot, in place, from a matrix in Fortran's order."""
    ratios = matrix[:, column] / matrix[row, column]
    blas.dger(-1.0, ratios, matrix[row].copy(), a=matrix, overwrite_a=True)
    matrix[:, column] = 0
