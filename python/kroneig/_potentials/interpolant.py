"""Interpolate a function of a few axes from whole lines of its values, as a Tucker tensor.

The lines through one point, the anchor, are kept exactly. So the parts that depend on a single
axis need no fibres, and their walls do not reach the rest.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, solve_triangular

from .._base.limits import require_memory
from .._base.types import FLOAT_BYTES, Array
from .cross import SUM_ROUNDING, VALUE_ROUNDING
from .field import Field, spread
from .symmetry import mirror
from .table import Table, unfolded

# The most, in tolerances, that the rounding errors of the elimination itself may excuse.
_ROUNDING_LIMIT = 10
# A batch has so many of the worst columns and as many others, which keeps it in the cache.
_BATCH = 128
# Pivots that are smaller than the first by more than this are sought among all columns again.
_DROP_PER_BATCH = 300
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
    residual = (values - along) - across
    floor = tolerance + min(SUM_ROUNDING * np.abs(residual).max(), _ROUNDING_LIMIT * tolerance)
    noise = floor + VALUE_ROUNDING * (np.abs(values) + np.abs(along) + np.abs(across))
    if (found := _pivots(residual, noise, max_rank)) is None:
        return None
    rows, columns = np.array([(row, column), *found]).T
    places = np.insert(np.unravel_index(columns, tuple(across_shape)), axis, rows, axis=0)
    return Fibres(axis, np.column_stack(list(map(np.take, subgrid, places))))


def _pivots(residual: Array, noise: Array, max_rank: int) -> list[tuple[int, int]] | None:
    """Eliminate until only noise is left. The columns are many, so pivot within batches of them."""
    pivots: list[tuple[int, int]] = []
    rng = np.random.default_rng(0)
    while (worst := (np.abs(residual) / noise).max(axis=0)).max() > 1:
        batch = np.union1d(np.argsort(worst)[-_BATCH:], spread(len(worst), _BATCH, rng))
        part, own_noise = (np.asfortranarray(matrix[:, batch]) for matrix in (residual, noise))
        least = max(1, worst.max() / _DROP_PER_BATCH)
        ratios: list[Array] = []
        while True:
            excess = (part / own_noise).ravel("F")
            column, row = divmod(largest := blas.idamax(excess), len(part))
            if not abs(excess[largest]) > least and ratios:
                break
            if len(pivots) == max_rank:
                return None
            pivots.append((row, batch[column]))
            ratios.append(_eliminate(part, row, column))
        left, rows = np.transpose(ratios), [row for row, _ in pivots[-len(ratios) :]]
        residual -= left @ solve_triangular(left[rows], residual[rows], lower=True)
        residual[rows], residual[:, batch] = 0, part
    return pivots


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
    mirror(core, itertools.combinations(sorted(twins), 2))
    core = np.pad(core, (0, 1))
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
        column = _eliminate(lines[:, t:], node, 0)
        lines[:, t] = column / np.abs(column).max()
    return lines, cut


def _eliminate(matrix: Array, row: int, column: int) -> Array:
    """Subtract a pivot's cross from a matrix in Fortran's order; return its scaled column."""
    ratios: Array = matrix[:, column] / matrix[row, column]
    blas.dger(-1.0, ratios, matrix[row].copy(), a=matrix, overwrite_a=True)
    matrix[:, column] = 0
    return ratios
