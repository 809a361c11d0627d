"""How accurate the pairs of a search are, and how accurate they must become."""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import TINY, Array, Dims
from .._pencil.targets import Target, Window, settled_window
from .projected import Pairs
from .space import Space

_INNER_GAIN = 3e-3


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
    def nearly_settled(self) -> bool:
        """Whether it is clear, even so, which values are the wanted ones."""
        distances = self.window.distances(self.pairs.values)
        return bool((self.residuals <= np.maximum(3 * self.threshold, 0.3 * distances)).all())


class Accuracy:
    """Judges the steps of one search."""

    def __init__(self, space: Space, target: Target, interior: bool) -> None:
        self.space, self.target, self.interior = space, target, interior
        self.problem, self.tol = space.problem, space.options.tol
        self.safety_factor = 0.5  # The estimates may be too low by this factor.
        self.corrections = [math.inf, math.inf]  # What each growth found outside the bases.
        self._history: list[tuple[Dims, float]] = []

    def assess(self, pairs: Pairs) -> Assessment:
        values = pairs.values
        window = settled_window(self.problem, self.target, self.tol, values)
        threshold = max(self.problem.threshold(self.tol, values[window.wanted]), TINY)
        tolerances = np.maximum(
            self.safety_factor * threshold, self.problem.guard_accuracy * window.distances(values)
        )
        # A Ritz value below the window bounds an eigenvalue from above, so that one is below too.
        first = 0 if self.interior else window.wanted.start
        residuals = np.zeros_like(values)
        residuals[first:] = (
            pairs.residuals[first:]
            if self.space.complete
            else self.space.eigen_residuals(values[first:], pairs.cores[first:])
        )
        state = Assessment(pairs, window, residuals, tolerances, threshold)
        self._history.append((self.space.ranks, state.excess))
        return state

    def open_pairs(self, state: Assessment) -> Array:
        """Mark the pairs that need further growth."""
        marks: Array = state.residuals > state.tolerances
        # Rounding errors in the residual are rough, and hide smooth errors that a solve still sees.
        before, last = self.corrections[-2:]
        still_gaining = last > self.tol and (last < 0.3 * before or before == math.inf)
        if still_gaining and not self.space.complete:
            marks[state.window.wanted] |= state.wanted_residuals > self.problem.asked(
                self.tol, state.wanted_values
            )
        return marks

    def for_inner_solve(self, state: Assessment) -> Array:
        """Return residuals for the next projected problem: only what its bases will deserve."""
        scale = self.problem.scale(state.wanted_values)
        reachable = np.minimum(state.wanted_residuals, scale)
        if state.wanted_residuals.max(initial=0) <= self.problem.rounding(state.wanted_values):
            reachable = np.minimum(reachable, self.corrections[-1] * scale)
        gain = 0 if self.space.complete else _INNER_GAIN
        return np.maximum(
            gain * reachable,
            0.3 * self.safety_factor * self.problem.asked(self.tol, state.wanted_values),
        )

    def further_ranks(self, steps_back: int) -> Array:
        """Extrapolate from the last steps how many more directions each axis will need."""
        if len(self._history) <= steps_back:
            return np.full(2, np.inf)
        (early, before), (ranks, now) = self._history[-1 - steps_back], self._history[-1]
        spans = math.log(max(2 * now, 2)) / math.log(max(before / max(now, 1), 1.01))
        return np.asarray(spans * np.maximum(np.subtract(ranks, early), 1))

    def steps_are_costly(self) -> bool:
        """Whether a step costs a fair part of one on the full grid."""
        part = 1 / 12 if self.problem.grids or self.interior else 1 / 3
        return math.prod(self.space.ranks) >= part**2 * self.problem.size

    def heads_for_full_rank(self) -> bool:
        """Predict it, but only once a wrong prediction would waste little."""
        heading = self.space.ranks + self.further_ranks(2) > 0.6 * np.array(self.problem.dims)
        return len(self._history) > 3 and self.steps_are_costly() and bool(heading.all())
