"""Contour integration: filter a sketch, then filter its Ritz vectors until they converge."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._base.limits import TooLargeError, require_memory
from .._base.types import Array
from .._eigsh.audit import audit
from .._pencil.targets import Interval, guards_for, settled_window
from .._pencil.tolerances import FIRST_SAFETY, TIGHTENING, TRUNCATION_SHARE
from .._running.monitor import Monitor, Outcome, Stop
from .._tensors.cores import scaled
from .._tensors.lowrank import BlockLowRank
from .filters import Filter
from .ritz import Ritz, rayleigh_ritz
from .sketches import draw_sketch

if TYPE_CHECKING:
    from .. import _core_baseline as core

VECTORS_PER_COLUMN = 12
"""An allowance of memory for a column, its filtered image and the work of Rayleigh–Ritz."""
OVERSAMPLING, SPARE_DIRECTIONS = 1.3, 4
"""A sketch exceeds the expected count by this factor and number: the filter's edge passes more."""

_DAMPED = 0.03
"""Without any gain this low, the block is too narrow for what the filter lets through."""
_LEAST_WIDENING, _MOST_WIDENING = 0.5, 4
"""What such a block gains, in its own widths: a trade of further passes against wasted columns."""
_ROUGH = 0.01
"""Residuals above this part of the radius suggest bases that may not yet show every state."""
_GUARD_RESIDUAL = 0.5
"""A pair outside is settled at this part of its distance: an eigenvalue then lies outside too."""
_PASS_REDUCTION = 1e-3
"""What the solves of one pass aim to gain: a trade of their steps against further passes."""
_BEST_REDUCTION = 1e-5
"""The most that a pass on the whole grid aims for, since the filter's ripple limits its gain."""
_FINEST_SOLVE = 1e-12
"""No solve is asked for a residual that rounding errors would deny it."""
_GOAL = 0.2
"""A pair within this part of its tolerance gets no solves, and has room for truncations."""
_POLISHES = 2
"""The passes spent on errors hidden by rounding: bounded, since no residual shows their gain."""
_CUT_OF_PROJECTION, _CUT_OF_GRID = 0.3, 2
"""A restart's truncation over the residuals. Grid solves leave errors of high rank, best cut."""
_LEAST_CUT = 0.1
"""Its floor, as a part of the goal: more would undo converged pairs, less keeps needless rank."""


class _Assessment(NamedTuple):
    """For each pair: whether it is in the interval, what its residual may be, and if it is more."""

    wanted: Array
    tolerances: Array
    unsettled: Array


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
        self.safety, self.polishes = FIRST_SAFETY, _POLISHES
        nothing = np.zeros(0)
        self.pairs = Ritz(nothing, self.space.no_cores(), nothing, nothing)
        self.projected: core.Projected | None = None
        self.starts: BlockLowRank | None = None  # Vectors that join the next pass.

    def run(self, columns: int, start: BlockLowRank | None) -> Outcome:
        self.starts, outcome = start, None
        while outcome is None:
            offered = self._filter_and_extract(columns)
            state = self._assess()
            columns = self._fresh_columns(state, offered, sketched=columns > 0)
            open_pairs, stop = self._open_pairs(state), self._exhausted()
            if stop or not open_pairs.any():
                outcome = self._verified(state, stop)
            outcome = outcome or self._advance(state, open_pairs)
        return outcome

    def _filter_and_extract(self, columns: int) -> int:
        """Renew the pairs by filtering them and new columns; return how many vectors went in."""
        if self.starts is not None:
            self.pairs, self.starts = self.pairs.joined(self.space, self.starts), None
        pairs, spurious = self.pairs, self.pairs.spurious
        offered = len(pairs.values) + self.moments * columns
        self._require_memory(offered)
        self.filter.begin(pairs.cores[~spurious])
        refined = self._refined(pairs)
        blocks = [refined[~spurious], refined[spurious], self._sketched(columns)]
        cores, sizes = np.concatenate(list(map(self.space.padded, blocks))), list(map(len, blocks))
        self.projected = self.filter.projected(cores)
        self.pairs = rayleigh_ritz(self.space, self.projected, cores, sizes, self.rule.centre)
        return offered

    def _refined(self, pairs: Ritz) -> Array:
        """Return the filtered pairs. Those that have converged need no solves."""
        cores = scaled(self.rule(pairs.values), self.space.padded(pairs.cores))
        goal = self._goal()
        chosen = pairs.residuals > goal
        if not chosen.any():
            return cores
        worst = pairs.residuals[chosen].max()
        accuracy = _PASS_REDUCTION * min(1, self.rule.radius / worst)
        if not self.filter.grows:  # Passes are dear, so each aims for the end.
            accuracy = min(accuracy, max(goal / worst, _BEST_REDUCTION))
        accuracy = self.solver_tol or max(accuracy, _FINEST_SOLVE)
        corrections = self.filter.of_residuals(pairs.values[chosen], pairs.cores[chosen], accuracy)
        cores = self.space.padded(cores).astype(corrections.dtype)
        cores[chosen] += corrections
        return cores

    def _sketched(self, columns: int) -> Array:
        if not columns:
            return self.space.no_cores()
        sketch = draw_sketch(self.problem, columns, self.monitor.options.rng)
        # A column is longer than its part in the interval by the root of the dimension.
        size = math.prod(self.space.ranks) if self.filter.grows else self.problem.size
        accuracy = self.solver_tol or _PASS_REDUCTION / math.sqrt(size)
        return self.filter.of_sketch(sketch, self.rule.moments(self.moments), accuracy)

    def _assess(self) -> _Assessment:
        pairs, spurious = self.pairs, self.pairs.spurious
        window = settled_window(self.problem, self.interval, self.tol, pairs.values[~spurious])
        distances = window.distances(pairs.values)
        wanted = ~spurious & (distances == 0)
        threshold = self.safety * self.problem.threshold(self.tol, pairs.values[wanted])
        tolerances = np.where(spurious, np.inf, np.maximum(threshold, _GUARD_RESIDUAL * distances))
        worst = float((pairs.residuals / tolerances).max(initial=0)) * threshold
        self.monitor.record(pairs.values[wanted], pairs.residuals[wanted], self.space.ranks, worst)
        return _Assessment(wanted, tolerances, pairs.residuals > tolerances)

    def _fresh_columns(self, state: _Assessment, offered: int, sketched: bool) -> int:
        """Widen a crowded block, and keep looking while the pairs are rough or gain nothing."""
        gains, idle = self.pairs.gains, self.monitor.idle
        passed = int((gains > _DAMPED).sum())
        rough = (self.pairs.residuals[state.unsettled] > _ROUGH * self.rule.radius).any()
        if passed >= offered and (sketched or idle):
            # The squared gains of a sketch add up to about the number of states that pass.
            lacking = min(int(OVERSAMPLING * np.sum(gains**2)) - passed, _MOST_WIDENING * passed)
            directions = max(SPARE_DIRECTIONS, int(_LEAST_WIDENING * passed), lacking)
            self.monitor.reset_patience()
        else:
            directions = guards_for(passed) if idle or (rough and self.filter.grows) else 0
        return -(-directions // self.moments)

    def _open_pairs(self, state: _Assessment) -> Array:
        """Mark the pairs that need work: the unsettled, or else the wanted for a polish.

        Rough rounding errors may hide smooth errors, which the solves would still see.
        """
        values, residuals = self.pairs.values[state.wanted], self.pairs.residuals[state.wanted]
        hidden = (residuals > self.problem.asked(self.tol, values)).any()
        if state.unsettled.any() or not (hidden and self.polishes):
            return state.unsettled
        self.polishes -= 1
        return state.wanted

    def _exhausted(self) -> Stop | None:
        if self.filter.failed and self.monitor.idle:
            return Stop.FAILED_NODE
        return self.monitor.exhausted()

    def _verified(self, state: _Assessment, stop: Stop | None) -> Outcome | None:
        """Return the outcome, unless true residuals or missed states call for another pass."""
        outcome = self._finish(state, stop)
        if outcome.meets(self.problem, self.tol):
            return self._audited(outcome, stop)
        self.safety *= TIGHTENING
        return outcome if stop else None

    def _audited(self, outcome: Outcome, stop: Stop | None) -> Outcome | None:
        """Return the outcome, or leave the states that it lacks to the next pass."""
        try:
            missed, complete = audit(self.problem, outcome, self.interval, self.monitor.options)
        except (ConvergenceError, TooLargeError):
            return outcome._replace(stop=stop or Stop.MISSED_STATES)
        if missed is None:
            return outcome._replace(stop=None, complete=complete)
        if stop or self.filter.failed:
            return outcome._replace(stop=stop or Stop.FAILED_NODE)
        self.starts = missed
        self.monitor.reset_patience()
        return None

    def _advance(self, state: _Assessment, open_pairs: Array) -> Outcome | None:
        """Ready the space for another pass; return the best outcome if there is no room."""
        if self._obstacle() or not self.filter.grows:
            self._restart()
            if obstacle := self._obstacle():
                return self._finish(state, obstacle)
        if self.filter.grows and open_pairs.any() and not self.space.complete:
            self._grow(self.pairs.only(open_pairs), state.tolerances[open_pairs])
        return None

    def _restart(self) -> None:
        """Begin the space anew, without what matters less than the present errors."""
        values, cores, gains, residuals = self.pairs
        if len(values):
            errors = residuals * (_CUT_OF_PROJECTION if self.filter.grows else _CUT_OF_GRID)
            allowed = np.maximum(errors, _LEAST_CUT * self._goal())
            X = self.space.compress_pairs(values, cores, allowed)
            self.space.clear()
            self.pairs = Ritz.estimated(self.space, values, self.space.absorb(X), gains)
        self.projected = None

    def _grow(self, pairs: Ritz, tolerances: Array) -> None:
        """Grow the bases to solve for the residuals, the right-hand sides of the next pass."""
        projected, idle = self.projected or self.space.project(pairs.cores), self.monitor.idle > 0
        self.space.grow_by_pairs(
            projected, pairs.values, pairs.cores, tolerances, sketch_outside=idle
        )

    def _finish(self, state: _Assessment, stop: Stop | None) -> Outcome:
        pairs = self.pairs.only(state.wanted)
        allowed = TRUNCATION_SHARE * self.safety * self.problem.asked(self.tol, pairs.values)
        return self.space.finished_pairs(pairs.values, pairs.cores, allowed)._replace(stop=stop)

    def _goal(self) -> float:
        """Return a residual so small that no further work on a pair is worth its cost."""
        values = self.pairs.values[~self.pairs.spurious]
        return _GOAL * self.safety * self.problem.asked(self.tol, values)

    def _obstacle(self) -> Stop | None:
        vectors = VECTORS_PER_COLUMN * len(self.pairs.values)
        return None if self.space.complete else self.space.obstacle(vectors)

    def _require_memory(self, count: int) -> None:
        ranks = self.space.ranks
        require_memory(
            VECTORS_PER_COLUMN * self.problem.dtype.itemsize * count * math.prod(ranks),
            f"filtering {count:,} vectors of ranks {ranks}",
            "Ask for a narrower interval, or for fewer columns.",
        )
