"""How accurate the pairs of a search are, and how accurate they must become."""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import TINY, Array
from .._pencil.targets import Target, Window, settled_window
from .._pencil.tolerances import FIRST_SAFETY
from .projected import INNER_SHARE, Pairs
from .space import Space

_INNER_GAIN = 3e-3
"""A guess of what one growth gains at best. To solve the projected problem better is waste."""

_SETTLED_EXCESS, _SETTLED_GAP = 3, 0.3
"""Within so many thresholds, or this part of its distance to the window, a value keeps its side."""

_ERROR_OF_ESTIMATES = 1.5
"""The factor by which a sum of estimated residuals is seldom too large."""

_STILL_GAINING = 0.3
"""Corrections that shrink by this factor in a step are not yet rounding noise."""

_AIM_BEYOND = 2
"""Extrapolation aims this factor under the tolerance, so as not to end just short of it."""

_LEAST_GAIN = 1.01
"""Stands in for the gain of steps that had none, to keep the extrapolation finite."""

_LARGEST_CHANGE = 0.5
"""After one solve the vectors are worth more than the rest of the subspace."""

_TREND_STEPS = 2
"""A trend spans so many steps, since single ones vary. That of the first growth is left out."""


class Assessment(NamedTuple):
    """Ritz pairs with their estimated residuals on the whole grid, and what these must meet."""

    pairs: Pairs
    window: Window
    residuals: Array
    tolerances: Array
    threshold: float

    @property
    def wanted_values(self) -> Array:
        return self.pairs.values[self.window.wanted]

    @property
    def wanted_residuals(self) -> Array:
        return self.residuals[self.window.wanted]

    @property
    def excess(self) -> float:
        """The factor that the worst pair has still to gain."""
        return float((self.residuals / self.tolerances).max())

    @property
    def needs_only_a_solve(self) -> bool:
        """Whether the projected solve accounts for the residuals, and one more could end them."""
        inside = _ERROR_OF_ESTIMATES * self.pairs.residuals[self.window.wanted].sum()
        return bool(1 < self.excess < 1 / _INNER_GAIN and self.wanted_residuals.sum() < inside)

    @property
    def nearly_settled(self) -> bool:
        """Whether it is clear, even so, which values are the wanted ones."""
        distances = self.window.distances(self.pairs.values)
        limits = np.maximum(_SETTLED_EXCESS * self.threshold, _SETTLED_GAP * distances)
        return bool((self.residuals <= limits).all())


class Accuracy:
    """Judges the steps of one search."""

    def __init__(self, space: Space, target: Target, interior: bool) -> None:
        self.space, self.target, self.interior = space, target, interior
        self.problem, self.tol = space.problem, space.options.tol
        self.safety = FIRST_SAFETY
        self.corrections = [math.inf, math.inf]  # What each growth found outside the bases.
        self.dropped = np.zeros(len(self.problem.dims), int)  # Directions, by all restarts.
        self._history: list[tuple[Array, float]] = []

    def assess(self, pairs: Pairs) -> Assessment:
        values = pairs.values
        window = settled_window(self.problem, self.target, self.tol, values)
        threshold = max(self.problem.threshold(self.tol, values[window.wanted]), TINY)
        tolerances = np.maximum(
            self.safety * threshold, self.problem.guard_accuracy * window.distances(values)
        )
        # A Ritz value below the window bounds an eigenvalue from above, so that one is below too.
        first = 0 if self.interior else window.wanted.start
        residuals = np.zeros_like(values)
        residuals[first:] = (
            pairs.residuals[first:]
            if self.space.complete
            else self.space.eigen_residuals(values[first:], pairs.cores[first:])
        )
        return Assessment(pairs, window, residuals, tolerances, threshold)

    def note_step(self, state: Assessment) -> None:
        self._history.append((self.dropped + self.space.ranks, state.excess))

    def open_pairs(self, state: Assessment) -> Array:
        """Mark the pairs that need further growth."""
        marks: Array = state.residuals > state.tolerances
        # Rounding errors in the residual are rough, and hide smooth errors that a solve still sees.
        before, last = self.corrections[-2:]
        still_gaining = last > self.tol and (last < _STILL_GAINING * before or before == math.inf)
        if still_gaining and not self.space.complete:
            marks[state.window.wanted] |= state.wanted_residuals > self.problem.asked(
                self.tol, state.wanted_values
            )
        return marks

    def is_rounding_noise(self, state: Assessment) -> bool:
        """Whether the residuals would pass as finished ones, whose floor is higher."""
        floor = self.safety * self.problem.acceptable(0, state.wanted_values)
        return bool((state.residuals <= np.maximum(state.tolerances, floor)).all())

    def for_inner_solve(self, state: Assessment) -> Array:
        """Return residuals for the next projected problem: only what its bases will deserve."""
        scale = self.problem.scale(state.wanted_values)
        reachable = np.minimum(state.wanted_residuals, scale)
        if state.wanted_residuals.max(initial=0) <= self.problem.rounding(state.wanted_values):
            reachable = np.minimum(reachable, self.corrections[-1] * scale)
        gain = 0 if self.space.complete else _INNER_GAIN
        asked = self.problem.asked(self.tol, state.wanted_values)
        return np.maximum(gain * reachable, INNER_SHARE * self.safety * asked)

    def expected_change(self, state: Assessment) -> float:
        """Guess, generously, the part by which the vectors are still wrong."""
        scale = max(self.problem.scale(state.wanted_values), TINY)
        residual = max(state.wanted_residuals.max(initial=0), state.threshold)
        return float(min(residual / scale, _LARGEST_CHANGE))

    def further_ranks(self, steps_back: int) -> Array:
        """Extrapolate from the last steps how many more directions each axis will need."""
        if len(self._history) <= steps_back:
            return np.full(len(self.problem.dims), np.inf)
        early, ranks = self._history[-1 - steps_back][0], self._history[-1][0]
        return np.asarray(self._spans_left(steps_back) * np.maximum(ranks - early, 1))

    def forecast(self) -> tuple[Array, float] | None:
        """Extrapolate the final ranks and the steps to them, once there is a trend."""
        if len(self._history) <= _TREND_STEPS + 1:
            return None
        ranks = np.minimum(self.space.ranks + self.further_ranks(_TREND_STEPS), self.problem.dims)
        return ranks, _TREND_STEPS * self._spans_left(_TREND_STEPS)

    def _spans_left(self, steps_back: int) -> float:
        before, now = self._history[-1 - steps_back][1], self._history[-1][1]
        gain = max(before / max(now, 1), _LEAST_GAIN)
        return math.log(_AIM_BEYOND * max(now, 1)) / math.log(gain)
