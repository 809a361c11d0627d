"""Contour integration: filter a sketch, then filter its Ritz vectors until they converge."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._base.limits import TooLargeError, require_memory
from .._base.types import Array
from .._eigsh.audit import audit
from .._pencil.targets import Interval, guards_for, settled_window
from .._running.monitor import Monitor, Outcome, Stop
from .._tensors.lowrank import BlockLowRank
from .filters import Filter
from .sketches import draw_probes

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
        nothing = np.zeros(0)
        pairs = Ritz(nothing, np.zeros((0, 0, 0), self.problem.dtype), nothing, nothing)
        while True:
            pairs = pairs if start is None else self._joined(pairs, start)
            offered = len(pairs.values) + self.moments * columns
            self._require_memory(offered)
            projected, pairs = self._ritz_pairs(self._filtered(pairs, columns))
            wanted, tolerances = self._assess(pairs)
            unsettled = pairs.residuals > tolerances
            columns = self._fresh_columns(pairs, offered, columns > 0, unsettled)
            stop, start = self._exhausted(), None
            if not (stop or unsettled.any()) and self._needs_polish(pairs.only(wanted)):
                unsettled = wanted
            elif stop or not unsettled.any():
                verdict = self._verdict(pairs.only(wanted), stop)
                if isinstance(verdict, Outcome):
                    return verdict
                start = verdict
            if self._obstacle(pairs) or not self.filter.grows:
                pairs = self._shrunk(pairs)
                if obstacle := self._obstacle(pairs):
                    return self._finish(pairs.only(wanted), obstacle)
                projected = None
            if self.filter.grows and unsettled.any():
                self._grow(projected, pairs.only(unsettled), tolerances[unsettled])

    def _filtered(self, pairs: Ritz, columns: int) -> list[Array]:
        """Filter the genuine pairs, the other pairs and some new columns."""
        genuine = pairs.gains > _GENUINE
        self.filter.begin(pairs.cores[genuine])
        refined = self._refined(pairs)
        return [refined[genuine], refined[~genuine], self._sketched(columns)]

    def _ritz_pairs(self, blocks: list[Array]) -> tuple["core.Projected | None", Ritz]:
        """Return the pairs in the span of filtered blocks, except those that are mere noise."""
        space, ops = self.space, self.problem.kernels
        cores = np.concatenate([space.padded(block) for block in blocks])
        projected = self.filter.projected(cores)
        rows = projected.to_rows(space.flat(cores))
        # The good vectors go first, so that no dependent direction is dropped at their expense.
        # The sketch comes twice, since one round resolves only six digits of its singular values.
        basis, parts = rows[:0], np.split(rows, np.cumsum([len(block) for block in blocks[:-1]]))
        for part in (*parts, parts[-1]):
            basis = np.concatenate([basis, ops.new_rows(part, basis)])
        masses = projected.apply_mass(basis)
        images = projected.apply(basis) - self.rule.centre * masses
        offsets, mix = ops.eigh(*(ops.product_adjoint(basis, y).conj() for y in (images, masses)))
        gains = np.linalg.norm(ops.product(ops.product_adjoint(rows, masses).conj(), mix), axis=0)
        kept = gains > _USELESS
        values = self.rule.centre + offsets[kept]
        cores = space.cores(projected, ops.product(mix.T[kept], basis))
        return projected, self._estimated(values, cores, gains[kept])

    def _refined(self, pairs: Ritz) -> Array:
        """Return the filtered pairs. Those that have converged need no solves."""
        cores = self.rule(pairs.values)[:, None, None] * self.space.padded(pairs.cores)
        goal = self._goal(pairs)
        chosen = pairs.residuals > goal
        if not chosen.any():
            return cores
        worst = pairs.residuals[chosen].max()
        accuracy = _PASS_GAIN * min(1, self.rule.radius / worst)
        if not self.filter.grows:  # Passes are dear, so each aims for the end.
            accuracy = min(accuracy, max(goal / worst, 1e-5))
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

    def _fresh_columns(self, pairs: Ritz, offered: int, sketched: bool, unsettled: Array) -> int:
        """Widen a crowded block, and keep looking while the pairs are rough or gain nothing."""
        passed = int((pairs.gains > _DAMPED).sum())
        if passed >= offered and (sketched or self.monitor.idle):
            # The squared gains of a sketch add up to about the number of states that pass.
            directions = max(
                4, passed // 2, min(int(1.3 * np.sum(pairs.gains**2)) - passed, 4 * passed)
            )
            self.monitor.reset_patience()
        elif self.monitor.idle or (pairs.residuals[unsettled] > 0.01 * self.rule.radius).any():
            directions = guards_for(passed) if self.filter.grows or self.monitor.idle else 0
        else:
            directions = 0
        return -(-directions // self.moments)

    def _exhausted(self) -> Stop | None:
        if self.filter.failed and self.monitor.idle:
            return Stop.FAILED_NODE
        return self.monitor.exhausted()

    def _goal(self, pairs: Ritz) -> float:
        """Return a residual so small that no further work on a pair is worth its cost."""
        return (
            0.2 * self.caution * self.problem.asked(self.tol, pairs.values[pairs.gains > _GENUINE])
        )

    def _needs_polish(self, pairs: Ritz) -> bool:
        """Whether rough rounding errors may hide smooth errors, which solves would still see."""
        hidden = bool((pairs.residuals > self.problem.asked(self.tol, pairs.values)).any())
        self.polishes -= hidden
        return hidden and self.polishes >= 0

    def _finish(self, pairs: Ritz, stop: Stop | None) -> Outcome:
        allowed = 0.5 * self.caution * self.problem.asked(self.tol, pairs.values)
        return self.space.finished_pairs(pairs.values, pairs.cores, allowed)._replace(stop=stop)

    def _verdict(self, pairs: Ritz, stop: Stop | None) -> Outcome | BlockLowRank | None:
        """Return the outcome if the run ends here, and else any states that it has missed."""
        problem, options = self.problem, self.monitor.options
        outcome = self._finish(pairs, stop)
        if not outcome.meets(problem, self.tol):
            self.caution *= 0.3
            return outcome if stop else None
        try:
            missed, complete = audit(problem, outcome, self.interval, options)
        except (ConvergenceError, TooLargeError):
            return outcome._replace(stop=stop or Stop.MISSED_STATES)
        if missed is None:
            return outcome._replace(stop=None, complete=complete)
        if stop or self.filter.failed:
            return outcome._replace(stop=stop or Stop.FAILED_NODE)
        self.monitor.reset_patience()
        return missed

    def _obstacle(self, pairs: Ritz) -> Stop | None:
        vectors = VECTORS_PER_COLUMN * len(pairs.values)
        return None if self.space.complete else self.space.obstacle(vectors)

    def _require_memory(self, count: int) -> None:
        ranks = self.space.ranks
        require_memory(
            VECTORS_PER_COLUMN * self.problem.dtype.itemsize * count * math.prod(ranks),
            f"filtering {count:,} vectors of ranks {ranks}",
            "Ask for a narrower interval, or for fewer columns.",
        )

    def _joined(self, pairs: Ritz, X: BlockLowRank) -> Ritz:
        """Take in further vectors, which the next pass will filter."""
        values, X = self.problem.rayleigh_ritz(X)
        new = self._estimated(values, self.space.absorb(X), np.ones(len(X)))
        old = pairs._replace(cores=self.space.padded(pairs.cores))
        return Ritz(*map(np.concatenate, zip(old, new, strict=True)))

    def _shrunk(self, pairs: Ritz) -> Ritz:
        """Begin the space anew, without what matters less than the present errors."""
        if not len(pairs.values):
            return pairs
        # The errors that a solver on the whole grid leaves are of high rank, and best cut away.
        errors = pairs.residuals * (0.3 if self.filter.grows else 2)
        allowed = np.maximum(errors, 0.1 * self._goal(pairs))
        X = self.space.compress_pairs(pairs.values, pairs.cores, allowed)
        self.space.clear()
        return self._estimated(pairs.values, self.space.absorb(X), pairs.gains)

    def _estimated(self, values: Array, cores: Array, gains: Array) -> Ritz:
        return Ritz(values, cores, gains, self.space.eigen_residuals(values, cores))

    def _grow(self, projected: "core.Projected | None", pairs: Ritz, tolerances: Array) -> None:
        """Grow the bases to solve for the residuals, which are the loads of the next pass."""
        if self.space.complete:
            return
        projected = projected or self.space.project(pairs.cores)
        idle = self.monitor.idle > 0
        self.space.grow_by_pairs(projected, pairs.values, pairs.cores, tolerances, probing=idle)
