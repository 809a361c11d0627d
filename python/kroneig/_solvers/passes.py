"""Contour integration: filter a sketch, then filter its Ritz vectors until they converge."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._errors import ConvergenceError
from .._limits import TooLargeError, require_memory
from .._lowrank import BlockLowRank
from .._typing import EPS, Array
from .audit import missed_states
from .filters import Filter
from .monitor import Monitor, Outcome, Stop
from .probes import draw_probes
from .targets import Interval, guards_for, settled_window

if TYPE_CHECKING:
    from .. import _core_baseline as core

VECTORS_PER_COLUMN = 12

_GENUINE = 0.1
"""A Ritz vector with a lower gain is a mixture of states outside, wherever its value lies."""
_DAMPED = 0.03
"""Without any gain this low, the block is too narrow for what the filter lets through."""
_USELESS = 2e-3
_PASS_GAIN = 1e-3


class Ritz(NamedTuple):
    """Ascending Ritz pairs. A gain is how much of the vector the filter has let through."""

    values: Array
    cores: Array
    gains: Array
    residuals: Array

    def only(self, chosen: Array) -> "Ritz":
        return Ritz(*(part[chosen] for part in self))


class Passes:
    """One run. Its first pass is the paper's Algorithm 1; the others are those of FEAST."""

    def __init__(
        self,
        filter: Filter,
        interval: Interval,
        monitor: Monitor,
        moments: int,
        solver_tol: float | None,
    ) -> None:
        self.filter, self.interval, self.monitor = filter, interval, monitor
        self.moments, self.solver_tol = moments, solver_tol
        self.problem, self.space, self.rule = filter.problem, filter.space, filter.rule
        self.tol = monitor.options.tol
        self.caution = 0.5  # The estimates may be too low by this factor.
        self.polishes = 2

    def run(self, columns: int, start: BlockLowRank | None) -> Outcome:
        pairs = Ritz(np.zeros(0), np.zeros((0, 0, 0), self.problem.dtype), np.zeros(0), np.zeros(0))
        if start is not None:
            pairs = self._joined(pairs, start)
        while True:
            offered = len(pairs.values) + self.moments * columns
            projected, pairs = self._pass(pairs, columns)
            wanted, tolerances = self._assess(pairs)
            unsettled = pairs.residuals > tolerances
            columns = self._fresh_columns(pairs, offered, unsettled)
            stop, missed = self._exhausted(), None
            if not unsettled.any() and not stop and self._needs_polish(pairs.only(wanted)):
                unsettled = wanted
            elif stop or not unsettled.any():
                outcome, missed = self._conclude(pairs.only(wanted), stop)
                if outcome is not None:
                    return outcome
            obstacle = self.space.obstacle(VECTORS_PER_COLUMN * len(pairs.values))
            if obstacle or not self.filter.grows:
                ranks, pairs = self.space.ranks, self._shrunk(pairs, tolerances)
                if obstacle and (self.space.ranks == ranks or not len(pairs.values)):
                    return self._conclude(pairs.only(wanted), obstacle)[0]
                projected = self.space.project(pairs.cores) if self.filter.grows else projected
            if self.filter.grows and unsettled.any():
                self._grow(projected, pairs.only(unsettled), tolerances[unsettled])
            if missed is not None:
                pairs = self._joined(pairs, missed)
                self.monitor.reset_patience()

    def _pass(self, pairs: Ritz, columns: int) -> tuple["core.Projected", Ritz]:
        """Filter the pairs and some new columns, and return the Ritz pairs of all of them."""
        count = len(pairs.values) + self.moments * columns
        require_memory(
            VECTORS_PER_COLUMN * self.problem.dtype.itemsize * count * math.prod(self.space.ranks),
            f"filtering {count:,} vectors of ranks {self.space.ranks}",
            "Ask for a narrower interval, or for fewer columns.",
        )
        self.filter.begin(pairs.cores[pairs.gains > _GENUINE])
        refined, strong = self._refined(pairs), pairs.gains > _GENUINE
        blocks = [refined[strong], refined[~strong], self._sketched(columns)]
        cores = np.concatenate([self.space.padded(block) for block in blocks])
        projected = self.filter.projected(cores)
        rows = projected.to_rows(self.space.flat(cores))
        # The good vectors go first, so that no dependent direction is dropped at their expense.
        ops, basis = self.problem.kernels, rows[:0]
        for part in np.split(rows, np.cumsum([len(block) for block in blocks[:2]])):
            basis = np.concatenate([basis, ops.new_rows(part, basis)]) if len(part) else basis
        masses = projected.apply_mass(basis)
        images = projected.apply(basis) - self.rule.centre * masses
        offsets, mix = ops.eigh(*(ops.product_adjoint(basis, y).conj() for y in (images, masses)))
        gains = np.linalg.norm(ops.product(ops.product_adjoint(rows, masses).conj(), mix), axis=0)
        kept = gains > _USELESS
        values = self.rule.centre + offsets[kept]
        cores = self.space.cores(projected, ops.product(mix.T[kept], basis))
        return projected, Ritz(
            values, cores, gains[kept], self.space.eigen_residuals(values, cores)
        )

    def _refined(self, pairs: Ritz) -> Array:
        """Return the filtered pairs. Those that have converged need no solves."""
        cores = self.rule(pairs.values)[:, None, None] * self.space.padded(pairs.cores)
        goal = 0.1 * self.caution * self._asked(pairs.values[pairs.gains > _GENUINE])
        chosen = pairs.residuals > goal
        if not chosen.any():
            return cores
        worst = pairs.residuals[chosen].max()
        accuracy = _PASS_GAIN * min(1, self.rule.radius / worst)
        if not self.filter.grows:  # Passes are dear, so each aims for the end.
            accuracy = min(accuracy, max(goal / worst, 1e-6))
        corrections = self.filter.of_residuals(
            pairs.values[chosen], pairs.cores[chosen], self.solver_tol or max(accuracy, 1e-12)
        )
        cores = self.space.padded(cores).astype(corrections.dtype)
        cores[chosen] += corrections
        return cores

    def _sketched(self, columns: int) -> Array:
        if not columns:
            return np.zeros((0, 0, 0))
        probes = draw_probes(self.problem, columns, self.monitor.options.rng)
        # A probe is longer than its part in the interval by the root of the dimension.
        size = math.prod(self.space.ranks) if self.filter.grows else self.problem.size
        accuracy = self.solver_tol or _PASS_GAIN / math.sqrt(size)
        return self.filter.of_probes(probes, self.rule.moments(self.moments), accuracy)

    def _assess(self, pairs: Ritz) -> tuple[Array, Array]:
        """Mark the wanted pairs, and say what each residual must fall below."""
        genuine = pairs.gains > _GENUINE
        window = settled_window(self.problem, self.interval, self.tol, pairs.values[genuine])
        distances = window.distances(pairs.values)
        wanted = genuine & (distances == 0)
        threshold = self.caution * self.problem.threshold(self.tol, pairs.values[wanted])
        tolerances = np.where(genuine, np.maximum(threshold, 0.5 * distances), np.inf)
        worst = float((pairs.residuals / tolerances).max(initial=0)) * threshold
        self.monitor.record(pairs.values[wanted], pairs.residuals[wanted], self.space.ranks, worst)
        return wanted, tolerances

    def _fresh_columns(self, pairs: Ritz, offered: int, unsettled: Array) -> int:
        """Widen a crowded block, and keep looking while the pairs are rough or gain nothing."""
        passed = int((pairs.gains > _DAMPED).sum())
        if passed >= offered and (self._drew_columns or self.monitor.idle):
            # The squared gains of a sketch add up to about the number of states that pass.
            directions = max(4, passed // 2, int(1.3 * np.sum(pairs.gains**2)) - passed)
            self.monitor.reset_patience()
        elif self.monitor.idle or (pairs.residuals[unsettled] > 0.01 * self.rule.radius).any():
            directions = guards_for(passed) if self.filter.grows or self.monitor.idle else 0
        else:
            directions = 0
        self._drew_columns = directions > 0
        return -(-directions // self.moments)

    _drew_columns = True

    def _exhausted(self) -> Stop | None:
        if self.filter.failed and self.monitor.idle:
            return Stop.FAILED_NODE
        return self.monitor.exhausted()

    def _asked(self, values: Array) -> float:
        """Return the residual that `tol` asks for, even if rounding errors hide it."""
        return max(self.tol, 4 * EPS) * self.problem.scale(values) or 1e-290

    def _needs_polish(self, pairs: Ritz) -> bool:
        """Whether rough rounding errors may hide smooth errors, which solves would still see."""
        hidden = bool((pairs.residuals > self._asked(pairs.values)).any())
        self.polishes -= hidden
        return hidden and self.polishes >= 0

    def _conclude(
        self, pairs: Ritz, stop: Stop | None
    ) -> tuple[Outcome | None, BlockLowRank | None]:
        """Return the outcome if the run ends here, and else any states that it has missed."""
        problem = self.problem
        lengths = np.linalg.norm(pairs.cores, axis=(1, 2))
        allowed = 0.5 * self.caution * self._asked(pairs.values) / lengths
        values, X = problem.rayleigh_ritz(self.space.compress(pairs.cores, pairs.values, allowed))
        outcome = Outcome(values, X, problem.residual_norms(X, values), stop)
        limits = problem.acceptable(self.tol, values) * problem.mass_image_norms(X)
        if not (outcome.residuals <= limits).all():
            self.caution *= 0.3
            return outcome if stop else None, None
        try:
            missed = missed_states(
                problem, values, X, self.monitor.options, interval=self.interval.ends
            )
        except (ConvergenceError, TooLargeError):
            return outcome._replace(stop=stop or Stop.MISSED_STATES), None
        if missed is None:
            return outcome._replace(stop=None), None
        stop = stop or (Stop.FAILED_NODE if self.filter.failed else None)
        return outcome._replace(stop=stop) if stop else None, missed

    def _joined(self, pairs: Ritz, X: BlockLowRank) -> Ritz:
        """Take in further vectors, which the next pass will filter."""
        values, X = self.problem.rayleigh_ritz(X)
        cores = self.space.absorb(X)
        new = Ritz(values, cores, np.ones(len(X)), self.space.eigen_residuals(values, cores))
        old = pairs._replace(cores=self.space.padded(pairs.cores))
        return Ritz(*map(np.concatenate, zip(old, new, strict=True)))

    def _shrunk(self, pairs: Ritz, tolerances: Array) -> Ritz:
        """Begin the space anew, without what matters less than the present errors."""
        if not len(pairs.values):
            return pairs
        allowed = 0.3 * np.maximum(
            pairs.residuals, tolerances.min(initial=self._asked(pairs.values))
        )
        lengths = np.linalg.norm(pairs.cores, axis=(1, 2))
        X = self.space.compress(
            pairs.cores, pairs.values, np.minimum(allowed, 1e-3 * self.rule.radius) / lengths
        )
        self.space.clear()
        return pairs._replace(cores=self.space.absorb(X))

    def _grow(self, projected: "core.Projected", pairs: Ritz, tolerances: Array) -> None:
        """The residuals are the loads of the next pass, so the bases grow to solve for them."""
        if self.space.complete:
            return
        weights = tolerances.min() / tolerances / np.linalg.norm(pairs.cores, axis=(1, 2))
        a = weights[:, None, None] * pairs.cores
        m = -pairs.values[:, None, None] * a
        self.space.grow(projected, pairs.values, a, m, probing=self.monitor.idle > 0)
        self.space.complete_if_close()
