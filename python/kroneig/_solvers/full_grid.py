"""The resort for vectors that are not of low rank: iteration on whole grids, one in each row."""

import math
from functools import partial

import numpy as np

from .._compile import compile_sums
from .._limits import fits
from .._typing import AXES, Array
from .dense import block_of_grids
from .factorisation import (
    Action,
    can_factorise,
    count_below,
    indefinite_inverse,
    inverse_from_below,
)
from .harmonic import Operators, nearest_pairs
from .monitor import Monitor, Outcome, Stop
from .options import DEFAULT_TOL
from .problem import Problem
from .search import Search
from .targets import GUARD_ACCURACY, Target, guards_for, settled_window

_STEPS = 8
_GOOD_GAIN = 100
_ADI_SHIFT_RATIO = 7


def suits_full_grid(problem: Problem, count: float, from_below: bool) -> bool:
    """Whether there is room to follow `count` pairs."""
    if from_below:
        return fits(problem.dtype.itemsize * problem.size * (16 * count + 60))
    return can_factorise(problem, 30 * count)


class FullGrid:
    """Follows all pairs from the lowest up, or else only those around the centre of the target.

    From below it preconditions by the mean field, and factorises only if that gains too little.
    """

    def __init__(
        self, problem: Problem, target: Target, monitor: Monitor, from_below: bool
    ) -> None:
        self.problem, self.target, self.monitor = problem, target, monitor
        self.from_below, self.tol = from_below, monitor.options.tol
        self.factorised = False
        self.stiffness = partial(self._apply, problem.pencil.apply_to_grids)
        self.mass: Action = lambda rows: rows
        if problem.has_mass:
            mass = compile_sums(problem.dims, problem.dtype, problem.mass, ())
            self.mass = partial(self._apply, mass.apply_to_grids)

    def run(self, search: Search | None) -> Outcome:
        """Take over from a search; only a solve around the centre can do without."""
        problem, monitor, self.search = self.problem, self.monitor, search
        values, start = search.rough_pairs(self.from_below) if search else (np.zeros(0), None)
        hard = search is not None and search.inner.struggles > 0
        monitor.method = "full grid"
        monitor.reset_patience()
        rows = np.zeros((0, problem.size), problem.dtype) if start is None else start.toarray().T
        count = max(len(values), self.target.k + guards_for(self.target.k))
        if self.from_below and not (hard and can_factorise(problem, 16 * count)):
            self.shift, self.inverse = values[0], self._mean_field_inverse(values)
        else:
            self._factorise(values)
        tolerances = self._tolerances(values)
        worst = monitor.history[-1].residual_norms.max(initial=0) if monitor.history else math.inf
        while True:
            values, rows, residuals = self._improve(rows, tolerances, count)
            wanted = settled_window(problem, self.target, self.tol, values).wanted
            tolerances = self._tolerances(values)
            before, worst = worst, float((residuals / tolerances).max() * tolerances.min())
            monitor.record(values[wanted], residuals[wanted], problem.dims, worst)
            enclosed = self._encloses(wanted, count)
            done = enclosed and worst <= tolerances.min()
            if done and (missed := self._missed(values)) is not None:
                rows, count, done = np.concatenate([rows, missed]), count + len(missed), False
                if not monitor.exhausted():
                    continue
            if done or monitor.exhausted():
                stop = None if done else monitor.exhausted()
                return self._outcome(values[wanted], rows[wanted], stop)
            slow = worst > before / _GOOD_GAIN
            if slow and not self.factorised and can_factorise(problem, 16 * count):
                self._factorise(values)
            elif not enclosed or monitor.idle or (slow and self.factorised):
                count = self._widened(count, enclosed)

    def _missed(self, values: Array) -> Array | None:
        """Return further rows to follow, if a count or the search's survey finds states lacking."""
        if not self.from_below:
            return None
        if not self.factorised:
            search, self.search = self.search, None
            found = search.overlooked() if search else None
            return None if found is None else found.toarray().T
        window = settled_window(self.problem, self.target, self.tol, values)
        aside = 10 * self.problem.threshold(max(self.tol, DEFAULT_TOL), values[window.wanted])
        below = count_below(*self._assembled, window.high - 2 * aside) or 0
        lacking = below - int(np.searchsorted(values, window.high - aside))
        return self._smooth_noise(min(lacking, len(values)) + 1) if lacking > 0 else None

    def _smooth_noise(self, count: int) -> Array:
        noise = self.monitor.options.rng.standard_normal((count, self.problem.size))
        return self.inverse(noise.astype(self.problem.dtype))

    def _widened(self, count: int, enclosed: bool) -> int:
        """Follow more pairs, to reach past the window, or past a cluster that slows them."""
        if not enclosed:
            self.monitor.reset_patience()
        wider = min(self.problem.size, count + count // 2)
        affordable = suits_full_grid(self.problem, wider, self.from_below)
        return wider if affordable and (not enclosed or wider < 4 * self.target.k + 100) else count

    def _encloses(self, wanted: slice, count: int) -> bool:
        inside = wanted.stop - (0 if self.from_below else wanted.start)
        return bool(inside + min(guards_for(inside), 2) <= count or count == self.problem.size)

    def _tolerances(self, values: Array) -> Array:
        window = settled_window(self.problem, self.target, self.tol, values)
        threshold = 0.5 * self.problem.threshold(self.tol, values[window.wanted])
        return np.asarray(np.maximum(threshold, GUARD_ACCURACY * window.distances(values)))

    def _improve(self, rows: Array, tolerances: Array, count: int) -> tuple[Array, Array, Array]:
        """Take some steps. The residuals are relative to ``‖M x‖``."""
        start = rows
        if count > len(rows):
            start = np.concatenate([rows, self._smooth_noise(count - len(rows))])
        tolerances = np.pad(tolerances, (0, count))[:count]
        if not self.from_below:
            operators = Operators(self.stiffness, self.mass, lambda rows, _: self.inverse(rows))
            return nearest_pairs(operators, self.shift, start, tolerances, _STEPS)[:3]
        values, rows, residuals, _ = self.problem.kernels.davidson(
            self.stiffness,
            self.mass if self.problem.has_mass else None,
            self.inverse,
            self.shift,
            start,
            tolerances * self._mass_lengths(rows).min(),
            _STEPS,
        )
        return values, rows, residuals / self._mass_lengths(rows)

    def _mass_lengths(self, rows: Array) -> Array:
        return np.linalg.norm(self.mass(rows), axis=1) if self.problem.has_mass else np.ones(1)

    def _mean_field_inverse(self, values: Array) -> Action:
        field = self.problem.mean_field
        low = 0.5 * self.problem.margin + 0.1 * np.ptp(values)
        floors = [levels[0] - low for levels in field.levels]
        high = max(field.pencils[axis].bounds()[1] - floors[axis] for axis in AXES)
        steps = max(1, math.ceil(math.log(high / low, _ADI_SHIFT_RATIO)))
        shifts = high * (low / high) ** ((np.arange(steps) + 0.5) / steps)
        return partial(self.problem.kernels.grid_adi, field.pencils, floors, shifts)

    def _factorise(self, values: Array) -> None:
        problem, self.factorised = self.problem, True
        a, m = self._assembled = problem.assembled()
        if self.from_below:
            step = 0.01 * problem.margin + 0.1 * np.ptp(values)
            self.shift, self.inverse = inverse_from_below(a, m, values[0], step)
        else:
            # Slightly aside, since the centre itself may be an eigenvalue.
            aside = 1e-4 * min(problem.margin, problem.scale(values)) + problem.rounding(values)
            self.shift = self.target.centre + aside
            self.inverse = indefinite_inverse(a - self.shift * m)

    def _apply(self, operator: Action, rows: Array) -> Array:
        return operator(rows.reshape(len(rows), *self.problem.dims)).reshape(rows.shape)

    def _outcome(self, values: Array, rows: Array, stop: Stop | None) -> Outcome:
        residuals = self.stiffness(rows) - values[:, None] * self.mass(rows)
        X = block_of_grids(rows, self.problem.dims)
        return Outcome(values, X, np.linalg.norm(residuals, axis=1), stop)
