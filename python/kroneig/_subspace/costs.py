"""What a step of the search costs, in the operations of `_whole_grid/costs.py`."""

import math
from collections.abc import Sequence

from .._pencil.problem import Problem
from .._whole_grid.costs import dense_work, field_factor

USUAL_STEPS = 5
"""Of Davidson, for one projected problem."""

_WORK_OF_A_CALL = 1e7
"""The Python between the kernels."""

_WORK_PER_BASIS_ENTRY, _WORK_PER_BASIS_PRODUCT = 300, 4
"""The shifted solves; and the projections and orthogonalisations, for each direction."""

_WORK_PER_CORE_ENTRY, _WORK_PER_CORE_PAIR = 30, 8
"""Passes through memory; and the orthogonalisation, for each pair."""

_HARMONIC_FACTOR, _WORK_PER_EXTRACTION = 6, 2500
"""Each harmonic extraction takes a QR of all images, and a Schur form."""

_VISITS_OF_A_TABLE = 3
"""Outside the projected solve: for the estimate, the correction and the growth."""


def growth_work(problem: Problem, ranks: Sequence[float], count: float) -> float:
    """Return the cost of a step without its projected solve."""
    entries = (n * r for n, r in zip(problem.dims, ranks, strict=True))
    along = sum(
        each * (_WORK_PER_BASIS_ENTRY + _WORK_PER_BASIS_PRODUCT * rank)
        for each, rank in zip(entries, ranks, strict=True)
    )
    cores = _VISITS_OF_A_TABLE * count * _image_work(problem, ranks)
    return _WORK_OF_A_CALL + field_factor(problem) * (along + cores)


def inner_step_work(
    problem: Problem, ranks: Sequence[float], count: float, interior: bool
) -> float:
    """Return the cost of one step of Davidson on the projected problem."""
    block = math.prod(ranks) * (_WORK_PER_CORE_ENTRY + _WORK_PER_CORE_PAIR * count)
    if interior:
        block = _HARMONIC_FACTOR * block + _WORK_PER_EXTRACTION * count**2
    small = dense_work(problem, 3 * count)
    return small + field_factor(problem) * count * (block + _image_work(problem, ranks))


def _image_work(problem: Problem, ranks: Sequence[float]) -> float:
    """Dense products run at twice the unit's rate, and about half of the terms need none."""
    terms = len(problem.terms) + len(problem.mass) - 1
    tables = sum(grid.values.size for grid in (*problem.grids, *problem.mass_grids))
    return math.prod(ranks) * sum(ranks) * terms / 2 + tables * min(ranks)
