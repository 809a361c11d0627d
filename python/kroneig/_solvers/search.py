"""The default solver: Rayleigh–Ritz on a product subspace that grows by its residuals."""

from typing import TYPE_CHECKING

import numpy as np

from .._lowrank import BlockLowRank
from .._typing import AXES, EPS, Array
from .inner import InnerSolver, Pairs
from .model import covering_modes
from .monitor import Monitor, Outcome, Stop
from .problem import Problem
from .space import Space
from .survey import Survey
from .targets import GUARD_ACCURACY, Target, Window, settled_window

if TYPE_CHECKING:
    from .. import _core_baseline as core

_INNER_GAIN = 3e-3
_VECTORS_PER_PAIR = 12
_STRUGGLES = 5


class Search:
    """One run towards a target.

    An `interior` one follows only the pairs near the target, not all below it. An `impatient` one
    has a full-grid solver behind it, and gives up once that would be faster.
    """

    def __init__(
        self, problem: Problem, target: Target, monitor: Monitor, interior: bool, impatient: bool
    ) -> None:
        self.problem, self.target, self.monitor, self.impatient = (
            problem,
            target,
            monitor,
            impatient,
        )
        self.tol = monitor.options.tol
        self.space = Space(problem, monitor.options)
        self.inner = InnerSolver(self.space, target, interior)
        self.survey = Survey(self.space)
        self.caution = 0.5  # The estimates may be too low by this factor.
        self.corrections = [np.inf, np.inf]

    def run(self, start: BlockLowRank | None) -> Outcome:
        cores, accuracy = self._start(start)
        while True:
            projected = self.space.project(cores)
            pairs = self.inner.solve(projected, cores, accuracy)
            window, residuals, tolerances = self._assess(pairs)
            cores, accuracy = pairs.cores, self._inner_accuracy(pairs, window, residuals)
            open_pairs = self._open_pairs(pairs, window, residuals, tolerances)
            stop = self._exhausted()
            if not open_pairs.any() or (stop and self._nearly_settled(pairs, window, residuals)):
                missed = (
                    None if self.inner.interior else self.survey.missed(projected, pairs, window)
                )
                if missed is not None and stop is not Stop.STEP_LIMIT:
                    cores = np.concatenate([self.space.padded(cores), missed])
                    self.inner.count += len(missed)
                    self.monitor.reset_patience()
                    continue
                outcome = self._finish(pairs, window, stop)
                if missed is None and self._accepts(outcome):
                    return outcome._replace(stop=None)
                if stop:
                    return outcome
                self.caution *= 0.3
                continue
            obstacle = self.space.obstacle(_VECTORS_PER_PAIR * len(cores))
            if stop:
                return self._finish(
                    pairs, window, stop if stop is Stop.STEP_LIMIT else obstacle or stop
                )
            if obstacle is None:
                self._grow(projected, pairs, tolerances, open_pairs)
            elif (restarted := self._restart(pairs, residuals, tolerances, open_pairs)) is not None:
                cores = restarted
            else:
                return self._finish(pairs, window, obstacle)

    def _exhausted(self) -> Stop | None:
        hopeless = self.impatient and self.inner.struggles >= _STRUGGLES
        return self.monitor.exhausted() or (Stop.STAGNATION if hopeless else None)

    def _accepts(self, outcome: Outcome) -> bool:
        limit = self.problem.acceptable(self.tol, outcome.values)
        return bool(
            (outcome.residuals <= limit * self.problem.mass_image_norms(outcome.vectors)).all()
        )

    def _start(self, start: BlockLowRank | None) -> tuple[Array, Array]:
        """Begin with the mean field's modes and smoothed noise, which breaks their symmetries."""
        field, space, options = self.problem.mean_field, self.space, self.monitor.options
        modes, sums = covering_modes(field, self.target, options.seed())
        given = None if start is None else space.absorb(start)
        space.extend(tuple(modes), 1e-6 if start is None else 1e-2)
        space.extend(tuple(self._smooth_noise(axis) for axis in AXES))
        if self.inner.interior:
            reach, most = sums[-1], 2 * max(space.ranks)
            space.extend(
                tuple(self.problem.scouts.modes(a, reach, most, options.seed()) for a in AXES), 1e-2
            )
        self.inner.expect(sums)
        lowest = BlockLowRank._wrap(
            (field.modes[0][:, :1], np.ones((1, 1, 1)), field.modes[1][:, :1])
        )
        cores = space.coordinates(lowest)
        if given is not None:
            lengths = np.linalg.norm(given, axis=(1, 2), keepdims=True)
            given = space.padded(given / np.maximum(lengths, 1e-290))
            cores = np.concatenate([given, cores / np.linalg.norm(cores)])
        if not np.abs(cores).max() > 0:
            cores = np.ones_like(cores)
        return cores, np.array([1e-3 * self.problem.scale(sums[self.target.window(sums).wanted])])

    def _smooth_noise(self, axis: int) -> Array:
        field = self.problem.mean_field
        noise = self.monitor.options.rng.uniform(-1, 1, (self.problem.dims[axis], 2))
        shifts = np.full(2, self.problem.margin - field.levels[axis][0])
        for _ in range(3):
            noise = field.pencils[axis].solve(noise, shifts)
            noise /= np.abs(noise).max()
        return noise

    def _assess(self, pairs: Pairs) -> tuple[Window, Array, Array]:
        """Find the wanted pairs, and estimate each residual and what it must fall below."""
        values = pairs.values
        window = settled_window(self.problem, self.target, self.tol, values)
        threshold = self.problem.threshold(self.tol, values[window.wanted])
        tolerances = np.maximum(self.caution * threshold, GUARD_ACCURACY * window.distances(values))
        # A Ritz value below the window bounds an eigenvalue from above, so that one is below too.
        first = 0 if self.inner.interior else window.wanted.start
        residuals = np.zeros_like(values)
        residuals[first:] = self.space.eigen_residuals(values[first:], pairs.cores[first:])
        if self.space.complete:
            residuals[first:] = pairs.residuals[first:]
        worst = float((residuals / tolerances).max()) * self.caution * threshold
        self.monitor.record(
            values[window.wanted], residuals[window.wanted], self.space.ranks, worst
        )
        return window, residuals, tolerances

    def _asked(self, values: Array) -> float:
        """Return the residual that `tol` asks for, even if rounding errors hide it."""
        return max(self.tol, 4 * EPS) * self.problem.scale(values) or 1e-290

    def _inner_accuracy(self, pairs: Pairs, window: Window, residuals: Array) -> Array:
        """Solve the next projected problem only as well as the next bases will deserve."""
        wanted = pairs.values[window.wanted]
        scale = self.problem.scale(wanted)
        reachable = np.minimum(residuals, scale)
        if residuals[window.wanted].max(initial=0) <= self.problem.rounding(wanted):
            reachable = np.minimum(reachable, self.corrections[-1] * scale)
        gain = 0 if self.space.complete else _INNER_GAIN
        return np.maximum(gain * reachable[window.wanted], 0.3 * self.caution * self._asked(wanted))

    def _open_pairs(
        self, pairs: Pairs, window: Window, residuals: Array, tolerances: Array
    ) -> Array:
        open_pairs: Array = residuals > tolerances
        # Rounding errors in the residual are rough, and hide smooth errors that a solve still sees.
        hidden = residuals[window.wanted] > self._asked(pairs.values[window.wanted])
        before, last = self.corrections[-2:]
        if (
            last > self.tol
            and (last < 0.3 * before or before == np.inf)
            and not self.space.complete
        ):
            open_pairs[window.wanted] |= hidden
        return open_pairs

    def _nearly_settled(self, pairs: Pairs, window: Window, residuals: Array) -> bool:
        """Whether a stagnating run has still settled which values are the wanted ones."""
        threshold = self.problem.threshold(self.tol, pairs.values[window.wanted])
        return bool(
            (residuals <= np.maximum(3 * threshold, 0.3 * window.distances(pairs.values))).all()
        )

    def _grow(
        self, projected: "core.Projected", pairs: Pairs, tolerances: Array, chosen: Array
    ) -> None:
        if self.space.complete:
            return
        values, cores = pairs.values[chosen], pairs.cores[chosen]
        weights = tolerances.min() / tolerances[chosen] / np.linalg.norm(cores, axis=(1, 2))
        a = weights[:, None, None] * cores
        m = -values[:, None, None] * a
        self.corrections.append(
            self.space.grow(projected, values, a, m, probing=self.monitor.idle > 0)
        )
        self.space.complete_if_close()

    def _restart(
        self, pairs: Pairs, residuals: Array, tolerances: Array, chosen: Array
    ) -> Array | None:
        """Make room by dropping what matters less than the present errors, and grow into it."""
        space = self.space
        allowed = np.where(residuals > 0, np.maximum(0.3 * residuals, 0.3 * tolerances), tolerances)
        X = space.compress(
            pairs.cores, pairs.values, allowed / np.linalg.norm(pairs.cores, axis=(1, 2))
        )
        if any(
            kept >= min(rank, space.limit) < n and rank == max(space.ranks)
            for kept, rank, n in zip(X.ranks, space.ranks, self.problem.dims, strict=True)
        ):
            return None
        space.clear()
        pairs = pairs._replace(cores=space.absorb(X))
        self._grow(space.project(pairs.cores), pairs, tolerances, chosen)
        return pairs.cores

    def _finish(self, pairs: Pairs, window: Window, stop: Stop | None) -> Outcome:
        values, cores = pairs.values[window.wanted], pairs.cores[window.wanted]
        allowed = 0.5 * self.caution * self._asked(values) / np.linalg.norm(cores, axis=(1, 2))
        values, X = self.problem.rayleigh_ritz(self.space.compress(cores, values, allowed))
        return Outcome(values, X, self.problem.residual_norms(X, values), stop)
