"""The default solver: Rayleigh–Ritz on a product subspace that grows by its residuals."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._lowrank import BlockLowRank
from .._typing import Array
from .accuracy import Accuracy, Assessment
from .inner import InnerSolver
from .monitor import Monitor, Outcome, Stop
from .problem import Problem
from .space import Space
from .start import open_space
from .survey import Survey
from .targets import Target

if TYPE_CHECKING:
    from .. import _core_baseline as core

_VECTORS_PER_PAIR = 12
_STRUGGLES = 5
_COMPLETE_BASES_ARE_CHEAP = 100**2


class Search:
    """One run towards a target. An `interior` one follows the pairs near it, not all below it."""

    def __init__(
        self,
        problem: Problem,
        target: Target,
        monitor: Monitor,
        interior: bool,
        has_resort: Callable[[], bool],
    ) -> None:
        self.problem, self.target, self.monitor = problem, target, monitor
        self.interior, self.has_resort = interior, has_resort
        self.space = Space(problem, monitor.options)
        self.inner = InnerSolver(self.space, target, interior)
        self.accuracy = Accuracy(self.space, target, interior)

    def run(self, start: BlockLowRank | None) -> Outcome | None:
        """Return None to leave the rest to the resort, once that promises to be faster."""
        guesses, self.cores = open_space(self.space, self.target, start, self.interior)
        self.inner.expect(guesses)
        wanted = guesses[self.target.window(guesses).wanted]
        inner_residuals = np.array([1e-3 * self.problem.scale(wanted)])
        while True:
            projected = self.space.project(self.cores, thin=bool(self.monitor.history))
            state = self._step(projected, inner_residuals)
            inner_residuals = self.accuracy.for_inner_solve(state)
            open_pairs, stop = self.accuracy.open_pairs(state), self.monitor.exhausted()
            settled = not open_pairs.any() or (stop and state.nearly_settled)
            if not settled and (stop or self._hopeless()) and self.has_resort():
                return None
            if settled:
                missed = self._follow_missed(projected, state)
                if missed and stop is not Stop.STEP_LIMIT:
                    continue
                outcome = self._finish(state, stop)
                if not missed and outcome.meets(self.problem, self.monitor.options.tol):
                    return outcome._replace(stop=None)
                self.accuracy.caution *= 0.3
            elif stop:
                obstacle = None if stop is Stop.STEP_LIMIT else self._obstacle()
                return self._finish(state, obstacle or stop)
            elif stop := self._advance(projected, state, open_pairs):
                outcome = self._finish(state, stop)
            if stop:
                return None if self.has_resort() else outcome

    def rough_pairs(self, everything: bool) -> tuple[Array, BlockLowRank]:
        """Return the last Ritz pairs: all that were followed, or the wanted ones."""
        values, cores, _ = self._last.pairs
        chosen = slice(None) if everything or self.interior else self._last.window.wanted
        return values[chosen], self.space.block(cores[chosen])

    def overlooked(self) -> BlockLowRank | None:
        """Survey an unfinished search, and return any states that it has missed."""
        pairs, window = self._last.pairs, self._last.window
        missed = Survey(self.space, self.space.project(pairs.cores), pairs, window).missed()
        return None if missed is None else self.space.block(missed)

    def _step(self, projected: "core.Projected", inner_residuals: Array) -> Assessment:
        pairs = self.inner.solve(projected, self.cores, inner_residuals)
        state = self._last = self.accuracy.assess(pairs)
        self.cores = pairs.cores
        worst = state.excess * self.accuracy.caution * state.threshold
        self.monitor.record(state.wanted_values, state.wanted_residuals, self.space.ranks, worst)
        return state

    def _hopeless(self) -> bool:
        if self.problem.size <= _COMPLETE_BASES_ARE_CHEAP:
            return self.inner.struggles >= _STRUGGLES
        bearable = 1 if self.interior and self.accuracy.steps_are_costly() else _STRUGGLES
        return self.inner.struggles >= bearable or self.accuracy.heads_for_full_rank()

    def _follow_missed(self, projected: "core.Projected", state: Assessment) -> bool:
        """Look for states that belong among the pairs, and take up any that are found."""
        if self.interior:
            return False
        missed = Survey(self.space, projected, state.pairs, state.window).missed()
        if missed is not None:
            self.cores = np.concatenate([self.space.padded(self.cores), missed])
            self.inner.count += len(missed)
            self.monitor.reset_patience()
        return missed is not None

    def _obstacle(self) -> Stop | None:
        return self.space.obstacle(_VECTORS_PER_PAIR * len(self.cores))

    def _advance(
        self, projected: "core.Projected", state: Assessment, chosen: Array
    ) -> Stop | None:
        """Grow by the chosen pairs, after a restart if there is no room; or say why not."""
        if obstacle := self._obstacle():
            if not self._restart(state):
                return obstacle
            projected = self.space.project(self.cores)
        if self.space.complete:
            return None
        # Pairs that only just pass might otherwise fail later, and cost a step of their own.
        chosen = chosen | (state.residuals > 0.3 * state.tolerances)
        values, cores = state.pairs.values[chosen], self.cores[chosen]
        urgency = state.tolerances.min() / state.tolerances[chosen]
        a = (urgency / np.linalg.norm(cores, axis=(1, 2)))[:, None, None] * cores
        m = -values[:, None, None] * a
        idle = self.monitor.idle > 0
        most = None if idle else 2 + 2 * self.accuracy.further_ranks(1).max()
        found = self.space.grow(projected, values, a, m, most=most, probing=idle)
        self.accuracy.corrections.append(found)
        self.space.complete_if_close()
        return None

    def _restart(self, state: Assessment) -> bool:
        """Make room by dropping what matters less than the present errors, if anything does."""
        space, (values, cores, _) = self.space, state.pairs
        errors = 0.3 * np.maximum(state.residuals, state.tolerances)
        allowed = np.where(state.residuals > 0, errors, state.tolerances)
        X = space.compress(cores, values, allowed / np.linalg.norm(cores, axis=(1, 2)))
        for kept, rank, n in zip(X.ranks, space.ranks, self.problem.dims, strict=True):
            if rank == max(space.ranks) and kept >= min(rank, space.limit) < n:
                return False
        space.clear()
        self.cores = space.absorb(X)
        self._last = state._replace(pairs=state.pairs._replace(cores=self.cores))
        return True

    def _finish(self, state: Assessment, stop: Stop | None) -> Outcome:
        values, cores = state.wanted_values, state.pairs.cores[state.window.wanted]
        allowed = 0.5 * self.accuracy.caution * self.problem.asked(self.accuracy.tol, values)
        X = self.space.compress(cores, values, allowed / np.linalg.norm(cores, axis=(1, 2)))
        values, X = self.problem.rayleigh_ritz(X)
        if len(values) < len(cores):
            values, X = state.wanted_values, self.space.block(cores)
        return Outcome(values, X, self.problem.residual_norms(X, values), stop)
