"""The choice among the ways to reach a target."""

import math
from functools import cache

import numpy as np

from .._limits import require_memory
from .._lowrank import BlockLowRank
from .dense import dense_pairs, suits_dense
from .full_grid import FullGrid, suits_full_grid
from .model import modes_below, states_below
from .monitor import Monitor, Outcome
from .problem import Problem
from .search import Search
from .targets import Target

MAXITER = 100
PATIENCE = 8

_DEEP = 250
"""With more states than this below the target, only those near it are followed."""
_DENSE_IS_FASTER = 1000
_DENSE_IS_BEARABLE = 4000


def find_pairs(
    problem: Problem, target: Target, monitor: Monitor, start: BlockLowRank | None = None
) -> Outcome:
    """Solve from the nearer end of the spectrum."""
    if suits_dense(problem, target.k):
        return dense_pairs(problem, target, monitor)
    if nearer_the_top(problem, target):
        with monitor.negating(problem.negated):
            return _from_bottom(problem.negated, target.negated(), monitor, start).negated()
    return _from_bottom(problem, target, monitor, start)


def nearer_the_top(problem: Problem, target: Target) -> bool:
    if math.isinf(target.centre):
        return target.centre > 0
    below = states_below(problem.mean_field, target.ends[1])
    return below > _DEEP and states_below(problem.negated.mean_field, -target.ends[0]) < below


def _from_bottom(
    problem: Problem, target: Target, monitor: Monitor, start: BlockLowRank | None
) -> Outcome:
    """Search a product subspace; if that fails and the caller set no limit, use the full grid."""
    skipped, reached = (states_below(problem.mean_field, end) for end in target.ends)
    wanted = max(target.k, reached - skipped)
    interior = skipped > max(_DEEP, wanted)
    followed = wanted if interior else skipped + wanted
    if suits_dense(problem, followed):
        return dense_pairs(problem, target, monitor)
    size = _subspace_size(problem, target, followed, f"{wanted:,.0f}", f"{skipped:,.0f}")
    from_below = skipped <= max(wanted, 8)

    @cache
    def grid_fits() -> bool:
        return suits_full_grid(problem, followed if from_below else wanted, from_below)

    def has_resort() -> bool:
        unlimited = monitor.options.max_rank is None and monitor.options.maxiter is None
        return unlimited and (problem.size <= _DENSE_IS_BEARABLE or grid_fits())

    search = None
    if not (interior and size > problem.size / 4 and has_resort()):
        search = Search(problem, target, monitor, interior, has_resort)
        if (outcome := search.run(start)) is not None:
            return outcome
    if problem.size <= _DENSE_IS_FASTER or not grid_fits():
        return dense_pairs(problem, target, monitor)
    return FullGrid(problem, target, monitor, from_below).run(search)


def _subspace_size(
    problem: Problem, target: Target, followed: float, wanted: str, skipped: str
) -> float:
    """Estimate the least size of the subspace, and refuse at once if it cannot fit."""
    field, top = problem.mean_field, target.ends[1]
    ranks = modes_below(field, top) if top > field.bottom else [0, 0]
    size = min(problem.size, max(math.prod(ranks), 4 * followed))
    entries = (12 * followed + 50) * size + 4 * float(np.dot(ranks, problem.dims))
    require_memory(
        problem.dtype.itemsize * entries,
        f"finding about {wanted} eigenpairs, with {skipped} below them,",
        "Ask for fewer, or nearer to an end of the spectrum.",
    )
    return size
