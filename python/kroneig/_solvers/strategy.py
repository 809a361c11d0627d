"""The choice among the ways to reach a target."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from .._limits import require_memory
from .._lowrank import BlockLowRank
from .._typing import Array
from .dense import dense_pairs, suits_dense
from .full_grid import full_grid_pairs, suits_full_grid
from .model import modes_below, states_below
from .monitor import Monitor, Outcome, Stop
from .problem import Problem
from .search import Search
from .targets import Target

MAXITER = 100
PATIENCE = 8

_DEEP = 250
_DENSE_RESORT = 4000


def find_pairs(
    problem: Problem, target: Target, monitor: Monitor, start: BlockLowRank | None = None
) -> Outcome:
    """Solve from the nearer end of the spectrum."""
    if suits_dense(problem, target.k):
        return dense_pairs(problem, target, monitor)
    if nearer_the_top(problem, target):
        with monitor.negating():
            return _from_below(problem.negated, target.negated(), monitor, start).negated()
    return _from_below(problem, target, monitor, start)


def nearer_the_top(problem: Problem, target: Target) -> bool:
    if math.isinf(target.centre):
        return target.centre > 0
    below = states_below(problem.mean_field, target.ends[1])
    return below > _DEEP and states_below(problem.negated.mean_field, -target.ends[0]) < below


def _from_below(
    problem: Problem, target: Target, monitor: Monitor, start: BlockLowRank | None
) -> Outcome:
    field, options = problem.mean_field, monitor.options
    skipped, reached = (
        states_below(field, end) if end > field.bottom else 0 for end in target.ends
    )
    wanted = max(target.k, reached - skipped)
    interior = skipped > max(_DEEP, wanted)
    followed = wanted if interior else skipped + wanted
    if suits_dense(problem, followed):
        return dense_pairs(problem, target, monitor)
    ranks = modes_below(field, target.ends[1]) if reached else [0, 0]
    size = min(problem.size, max(math.prod(ranks), 4 * followed))
    require_memory(
        problem.dtype.itemsize
        * ((12 * followed + 50) * size + 4 * float(np.dot(ranks, problem.dims))),
        f"finding about {wanted:,.0f} eigenpairs, with {skipped:,.0f} below them,",
        "Ask for fewer, or nearer to an end of the spectrum.",
    )
    unlimited = options.max_rank is None and options.maxiter is None
    has_resort = unlimited and (problem.size <= _DENSE_RESORT or suits_full_grid(problem, wanted))
    guess = np.zeros(0)
    if not (has_resort and interior and size > problem.size / 4):
        outcome = Search(problem, target, monitor, interior, impatient=has_resort).run(start)
        if outcome.stop is None or not has_resort:
            return outcome
        guess = outcome.values
    if problem.size <= _DENSE_RESORT // 4 or not suits_full_grid(problem, wanted):
        return dense_pairs(problem, target, monitor)
    return full_grid_pairs(problem, target, monitor, guess)
