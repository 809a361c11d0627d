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
"""Refuses a mistaken argument: each node costs a solve, and far fewer give a sharp filter."""
_WASTED_WIDTHS, _WASTED_SPACINGS = 2, 4
"""An interval that reaches this far below the spectrum is worth a rough solve to shorten it."""
_BOTTOM_TOL = 1e-3
"""The tol of that solve, which only places an end."""
_BOTTOM_CLEARANCE = 0.25
"""The new end is this part of the width below the lowest level, clear of the filter's edge."""
_LEAST_SPACINGS, _LEAST_ROUNDINGS, _LEAST_WIDTH = 1e-6, 1e3, 1e-120
"""Floors of the diameter: nodes too near an eigenvalue would make their systems singular."""


def read_rule(rule: object, nodes: object) -> tuple[str, int]:
    return choice("rule", rule, RULES), integer("nodes", nodes, 2, _MOST_NODES)


def fitted_rule(problem: Problem, interval: Interval, name: str, nodes: int) -> Rule:
    """Return the rule for a circle through the ends, unless that is far too large or a point."""
    low, high = interval.ends
    field = problem.mean_field
    bearable = _WASTED_WIDTHS * max(high - field.bottom, 0) + _WASTED_SPACINGS * field.spacing
    if field.bottom - low > bearable:
        low = min(max(low, _below_spectrum(problem, high)), high)
    rounding = problem.rounding(np.array([high]))
    least = max(_LEAST_SPACINGS * field.spacing, _LEAST_ROUNDINGS * rounding, _LEAST_WIDTH)
    padding = max(0.0, least - (high - low))
    return quadrature(name, nodes, (low - padding, high + padding))


def expected_count(problem: Problem, interval: Interval) -> float:
    """Return how many eigenvalues of the mean field lie in the interval."""
    low, high = (states_below(problem.mean_field, end) for end in interval.ends)
    return max(high - low, 0.0)


def _below_spectrum(problem: Problem, high: float) -> float:
    """Return a lower end that wastes little: a filter's edge is as wide as part of its radius."""
    found = quiet_solve(
        "the search for the lowest level", problem, Nearest(1), read_options(_BOTTOM_TOL), None
    )
    lowest = float(found.values[0])
    return lowest - _BOTTOM_CLEARANCE * abs(high - lowest) - problem.margin
