"""Where to put the contour for an interval, and how many eigenvalues to expect inside."""

import numpy as np

from .._base.checks import choice, integer
from .._eigsh.audit import quiet_solve
from .._pencil.model import states_below
from .._pencil.problem import Problem
from .._pencil.targets import Interval, Nearest
from .._running.options import read_options
from .quadrature import RULES, Rule, quadrature

_MOST_NODES = 512


def read_rule(rule: object, nodes: object) -> tuple[str, int]:
    return choice("rule", rule, RULES), integer("nodes", nodes, 2, _MOST_NODES)


def fitted_rule(problem: Problem, interval: Interval, name: str, nodes: int) -> Rule:
    """Return the rule for a circle through the ends, unless that is far too large or a point."""
    low, high = interval.ends
    field = problem.mean_field
    if field.bottom - low > 2 * max(high - field.bottom, 0) + 4 * field.spacing:
        low = min(max(low, _below_spectrum(problem, high)), high)
    least = max(1e-6 * field.spacing, 1e3 * problem.rounding(np.array([high])), 1e-120)
    padding = max(0.0, least - (high - low))
    return quadrature(name, nodes, (low - padding, high + padding))


def expected_count(problem: Problem, interval: Interval) -> float:
    """Return how many eigenvalues of the mean field lie in the interval."""
    low, high = (states_below(problem.mean_field, end) for end in interval.ends)
    return max(high - low, 0.0)


def _below_spectrum(problem: Problem, high: float) -> float:
    """Return a lower end that wastes little: a filter's edge is as wide as part of its radius."""
    found = quiet_solve(
        "the search for the lowest level", problem, Nearest(1), read_options(1e-3), None
    )
    lowest = float(found.values[0])
    return lowest - 0.25 * abs(high - lowest) - problem.margin
