"""Which eigenvalues are wanted, and how well the others around them must be known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.types import EPS, Array
from .problem import Problem

LEAST_GUARDS, _PAIRS_PER_GUARD = 2, 8
"""Guards widen the gap that sets the rate of convergence, and cost as much as wanted pairs."""

SHIFT_PER_WIDTH = 0.1
"""A preconditioner's shift lies this part of their width below the pairs, to serve them all."""

_SHIFT_PER_MARGIN = 0.01
"""And this part of the problem's margin, which keeps it off a cluster that has no width."""

_MOST_ROUNDING_SLACK = 1e-6
"""Relative to the scale: the rounding level of a wall must not pull in further eigenvalues."""

_END_ROUNDING = 64 * EPS
"""The relative error of a computed value, however small its residual."""

_SCALE_OVER_GAP, _LOOSEST_TOL = 100, 1e-4
"""A value errs by its residual squared over a gap. A loose `tol` must not widen the window."""


class Window(NamedTuple):
    """The wanted ones among some ascending values, and the range in which none may be missed."""

    wanted: slice
    low: float
    high: float

    def distances(self, values: Array) -> Array:
        return np.asarray(np.maximum(np.maximum(self.low - values, values - self.high), 0))


@dataclass(frozen=True)
class Nearest:
    """The k eigenvalues nearest to `centre`; the lowest if that is minus infinity."""

    k: int
    centre: float = -math.inf

    def window(self, values: Array, slack: Sequence[float] = (0, 0)) -> Window:
        if len(values) < self.k:
            return Window(slice(0, len(values)), -math.inf, math.inf)
        if self.centre == -math.inf:
            return Window(slice(0, self.k), -math.inf, values[self.k - 1])
        # A value drops out if the one k places further on is nearer.
        offsets = values - np.clip(self.centre, values[0], values[-1])
        first = int((-offsets[: len(values) - self.k] > offsets[self.k :]).sum())
        low, high = values[first], values[first + self.k - 1]
        mirrored = 2 * self.centre - high, 2 * self.centre - low
        return Window(slice(first, first + self.k), min(low, mirrored[0]), max(high, mirrored[1]))

    def negated(self) -> "Nearest":
        return Nearest(self.k, -self.centre)

    @property
    def ends(self) -> tuple[float, float]:
        return self.centre, self.centre


@dataclass(frozen=True)
class Interval:
    """All eigenvalues from `low` to `high`."""

    low: float
    high: float
    k = 0

    def window(self, values: Array, slack: Sequence[float] = (0, 0)) -> Window:
        low, high = self.low - slack[0], self.high + slack[1]
        first, last = np.searchsorted(values, low), np.searchsorted(values, high, "right")
        return Window(slice(int(first), int(last)), low, high)

    def negated(self) -> "Interval":
        return Interval(-self.high, -self.low)

    @property
    def centre(self) -> float:
        return self.low / 2 + self.high / 2

    @property
    def ends(self) -> tuple[float, float]:
        return self.low, self.high


Target = Nearest | Interval


def settled_window(problem: Problem, target: Target, tol: float, values: Array) -> Window:
    """Return the window, widened by the error of a computed value whose true one is on an end."""
    inside = values[target.window(values).wanted]
    scale = problem.scale(inside)
    ends = np.clip(target.ends, values.min(initial=0), values.max(initial=0))
    most = min(_MOST_ROUNDING_SLACK * max(scale, problem.box_energy), problem.blur(scale))
    rounding = min(problem.rounding(ends[:0]), most)
    convergence = _SCALE_OVER_GAP * min(tol, _LOOSEST_TOL) ** 2 * scale
    return target.window(values, np.maximum(rounding, _END_ROUNDING * np.abs(ends)) + convergence)


def shift_distance(values: Array, margin: float) -> float:
    """Return how far below some Ritz values a preconditioner should be shifted."""
    return float(_SHIFT_PER_MARGIN * margin + SHIFT_PER_WIDTH * np.ptp(values))


def guards_for(count: int) -> int:
    """Return how many further pairs are followed beyond the window, to see what approaches it."""
    return max(LEAST_GUARDS, count // _PAIRS_PER_GUARD)
