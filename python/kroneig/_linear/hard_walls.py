"""Linear systems on the points that hard walls leave free, by a sparse factorisation."""

import numpy as np

from .._base.types import Array
from .._pencil.free_points import free_norms
from .._pencil.problem import Problem
from .._running.monitor import Monitor, Stop
from .._tensors.lowrank import BlockLowRank
from .._tensors.walls import block_with_exact_zeros, grids_of
from .._whole_grid.factorisation import PIVOTING, SingularError, SparseLU
from .._whole_grid.hard_walls import require_room_for_walls


def solve_within_walls(
    problem: Problem, b: BlockLowRank, shift: complex, monitor: Monitor
) -> tuple[BlockLowRank, Stop | None]:
    require_room_for_walls(problem)
    a, m = problem.assembled()
    rows = problem.to_unknowns(b.toarray().T)
    matrix = a - (shift if shift.imag else shift.real) * m
    dtype = np.result_type(matrix.dtype, rows.dtype)
    try:
        factors = SparseLU(matrix.astype(dtype), PIVOTING)
        solutions = factors.solve(rows.astype(dtype))
        solutions = solutions + factors.solve(rows - solutions @ matrix.T)  # Mends weak pivots.
    except SingularError:
        solutions = np.zeros_like(rows)
    x = block_with_exact_zeros(problem.to_grids(solutions), problem.dims)
    residuals, lengths, _ = norms_within_walls(problem, b, shift, x)
    monitor.record(np.empty(0), residuals / np.where(lengths, lengths, 1), x.ranks)
    return x, None


def norms_within_walls(
    problem: Problem, b: BlockLowRank, shift: complex, x: BlockLowRank
) -> tuple[Array, Array, Array]:
    """Return the lengths of the residuals, of `b` and of `x`, on the free points."""
    assert problem.free is not None
    own = problem.as_complex() if x.dtype.kind == "c" or shift.imag else problem
    images = own.whole_images(x, 1, np.full(len(x), -shift if shift.imag else -shift.real))
    free, given = problem.free, grids_of(b)
    return free_norms(free, images - given), free_norms(free, given), free_norms(free, grids_of(x))
