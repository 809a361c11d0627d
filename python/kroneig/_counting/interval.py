"""The number of eigenvalues in an interval, from counts at its ends."""

import math

from .._base.types import EPS
from .._pencil.problem import Problem
from .._pencil.targets import Interval
from .bracket import AFFORDABLE, Bracket

_MARGIN = 1e6 * EPS
"""Against the entries: enough for the rounding errors of pivots that grow a thousandfold."""

_BUDGET = AFFORDABLE._replace(factorisation=math.inf)
"""A larger comparison would be wasted on a level near an end, which a solve settles."""


def count_between(problem: Problem, interval: Interval) -> tuple[int, int]:
    """Return a lower and an upper bound. They differ if an eigenvalue is very near to an end."""
    low, high = (_count_below(problem, end) for end in interval.ends)
    return max(high.least - low.most, 0), high.most - low.least


def _count_below(problem: Problem, energy: float) -> Bracket:
    margin = _MARGIN * (problem.soft_radius + abs(energy))
    bracket = Bracket(problem, energy, margin, _BUDGET)
    for from_above in (True, False):
        while bracket.work(from_above) < math.inf:
            bracket.tighten(from_above)
            bracket.complement(from_above)
    return bracket
