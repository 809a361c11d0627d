"""The default solver: Rayleigh–Ritz on a product subspace that grows by its residuals."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._base.types import Array
from .._pencil.problem import Problem
from .._pencil.targets import Target
from .._pencil.tolerances import TIGHTENING, TRUNCATION_SHARE
from .._running.monitor import Findings, Monitor, Outcome, Stop
from .._tensors.lowrank import BlockLowRank
from .._whole_grid.costs import Allowance
from .accuracy import Accuracy, Assessment
from .costs import growth_work
from .projected import VECTORS_PER_PAIR, ProjectedEigensolver
from .space import Space
from .start import open_space

if TYPE_CHECKING:
    from .. import _core_baseline as core

_STEPS_AT_THE_END = 2
"""Ranks grow by a factor, so all further steps cost at least about so many of the last."""

_FIRST_RESIDUAL = 1e-3
"""Relative to the scale of the values: the first bases are too rough to deserve a finer solve."""

_NEARLY_OPEN = 0.3
"""Pairs above this part of their tolerance grow too, lest they fail later and cost a step."""

_SPARE_FACTOR, _SPARE_DIRECTIONS = 2, 2
"""Growth may exceed the predicted need by so much: one step too few costs more than that."""

_STEPS_OF_A_CRAWL = 3
"""Growth counts as slow only over so many steps, since the first ones often are."""

_FAR_FROM_THE_END = 1e3
"""Nearer to the tolerance than this, slow steps are more likely the doing of rounding."""

_RESTART_ERROR = 0.3
"""What a restart may add to a residual, as a part of it: room gained against progress lost."""

_WORTH_PRUNING, _PRUNED_SIZE = 5000, 0.85
"""Pruning a smaller core, or to a larger part, saves less than its new projection costs."""

_START_ERROR, _START_ERROR_ON_MANY_AXES = 1e-5, 1e-2
"""The truncation of the rough vectors that a count hands over. On many axes their rank is dear."""

_ENRICHMENTS = 2
"""Steps of growth that resolve a suspect's well. On more than two axes they would cost too much."""

_GUARD_ERROR = 0.4
"""What truncation may add to the residual of a guard pair, as a part of its tolerance."""


class Search:
    """One run towards a target. An `interior` one follows the pairs near it, not all below it."""

    def __init__(
        self,
        problem: Problem,
        target: Target,
        monitor: Monitor,
        interior: bool,
        allowance: Allowance,
        start: BlockLowRank | None,
    ) -> None:
        self.problem, self.target, self.monitor = problem, target, monitor
        self.interior, self.allowance = interior, allowance
        self.space = Space(problem, monitor.options)
        self.inner = ProjectedEigensolver(self.space, target, interior, allowance)
        self.accuracy = Accuracy(self.space, target, interior)
        guesses, self.cores = open_space(self.space, target, start, interior)
        self.inner.expect(guesses)
        wanted = guesses[target.window(guesses).wanted]
        self._inner_residuals = np.array([_FIRST_RESIDUAL * problem.scale(wanted)])
        self._change = 1.0  # By about this part the vectors have still to change.
        self.state: Assessment
        self._has_pairs = False

    def converge(self) -> Findings | None:
        """Return None to leave the rest to the whole grid, once that promises to be faster."""
        findings = stop = None
        while not (findings or stop):
            if not (self._may_go_on() and (projected := self._solve_projected())):
                return None
            open_pairs, stop = self.accuracy.open_pairs(self.state), self.monitor.exhausted()
            at_the_floor = self.monitor.idle and self.accuracy.is_rounding_noise(self.state)
            if not open_pairs.any() or at_the_floor or (stop and self.state.nearly_settled):
                findings = self._verified()
            elif not stop:
                stop = self._advance(projected, open_pairs)
        return findings or self._give_up(stop)

    def follow(self, count: int, starts: BlockLowRank | None) -> None:
        """Go on with at least `count` pairs, and with further vectors."""
        if starts is not None and len(starts):
            new = self._absorbed(starts)
            self.cores = np.concatenate([self.space.padded(self.cores), new])
        self.inner.follow(count)

    def enrich(self, suspects: BlockLowRank, energy: float) -> None:
        """Grow by some vectors and by their residuals at an energy, which no pair has seen."""
        space, cores = self.space, self._absorbed(suspects)
        for _ in range(_ENRICHMENTS if len(space.ranks) <= 2 else 0):
            if not (space.complete or self._obstacle()):
                a, values = space.padded(cores), np.full(len(cores), energy)
                space.grow(space.project(a), values, a, -energy * a, sketch_outside=True)
        self.cores = np.concatenate([space.padded(self.cores), space.padded(cores)])

    def work_to_follow(self, count: int) -> float:
        """Estimate the cost of a step with so many pairs."""
        return self._step_work(self.space.ranks) * max(count / self.inner.count, 1) ** 2

    def rough_pairs(self, everything: bool) -> tuple[Array, BlockLowRank] | None:
        """Return the last Ritz pairs: all that were followed, or the wanted ones."""
        if not self._has_pairs:
            return None
        values, cores, _ = self.state.pairs
        chosen = slice(None) if everything or self.interior else self.state.window.wanted
        return values[chosen], self.space.block(cores[chosen])

    def _absorbed(self, X: BlockLowRank) -> Array:
        X = X.truncate(_START_ERROR if len(X.dims) <= 2 else _START_ERROR_ON_MANY_AXES)
        if max(self.space.ranks) + max(X.ranks) > self.space.limit:
            self._restart()
        return self.space.absorb(X)

    def _solve_projected(self) -> "core.Projected | None":
        projected = self.space.project(self.cores, self._change, bool(self.monitor.history))
        for _ in range(1 if self._has_pairs else 2):  # The first accuracy was only a guess.
            pairs = self.inner.solve(projected, self.cores, self._inner_residuals)
            if pairs is None:
                return None
            state = self.state = self.accuracy.assess(pairs)
            self._has_pairs = True
            self.cores, self._inner_residuals = pairs.cores, self.accuracy.for_inner_solve(state)
            if not state.needs_only_a_solve:
                break
        self.allowance.spent += growth_work(self.problem, self.space.ranks, len(self.cores))
        self.accuracy.note_step(state)
        self._change = self.accuracy.expected_change(state)
        worst = state.excess * self.accuracy.safety * state.threshold
        self.monitor.record(state.wanted_values, state.wanted_residuals, self.space.ranks, worst)
        return projected

    def _verified(self) -> Findings | None:
        """Return the pairs if their true residuals bear out the estimates."""
        findings = self._finish(with_guards=self.monitor.options.prove is not False)
        has_all = len(findings.outcome.values) >= self.target.k
        if has_all and findings.outcome.meets(self.problem, self.monitor.options.tol):
            return findings
        self.accuracy.safety *= TIGHTENING
        return None

    def _give_up(self, stop: Stop | None) -> Findings | None:
        if self.allowance.alternative < math.inf:
            return None
        stop = stop if stop is Stop.STEP_LIMIT else self._obstacle() or stop
        findings = self._finish(with_guards=self.monitor.options.prove is not False)
        return findings._replace(outcome=findings.outcome._replace(stop=stop))

    def _may_go_on(self) -> bool:
        step, forecast = self._step_work(self.space.ranks), self.accuracy.forecast()
        if forecast is None:
            return self.allowance.permits(step)
        ranks, steps = forecast
        last = self._step_work(ranks.tolist())
        return self.allowance.permits(step, max(steps * step, min(steps, _STEPS_AT_THE_END) * last))

    def _step_work(self, ranks: Sequence[float]) -> float:
        growth = growth_work(self.problem, ranks, self.inner.count)
        return growth + self.inner.work(ranks, self.inner.steps)

    def _obstacle(self) -> Stop | None:
        return self.space.obstacle(VECTORS_PER_PAIR * len(self.cores))

    def _advance(self, projected: "core.Projected", chosen: Array) -> Stop | None:
        """Grow by the chosen pairs, after a restart if there is no room; or say why not."""
        state = self.state
        obstacle = self._obstacle()
        if obstacle and not self._restart():
            return obstacle
        if obstacle or self._prune():
            projected = self.space.project(self.cores, self._change)
        if self.space.complete:
            return None
        chosen = chosen | (state.residuals > _NEARLY_OPEN * state.tolerances)
        stagnant = self.monitor.idle > 0
        predicted = self.accuracy.further_ranks(1).max()
        most = None if stagnant else _SPARE_DIRECTIONS + _SPARE_FACTOR * predicted
        pairs = state.pairs.values[chosen], self.cores[chosen], state.tolerances[chosen]
        before = self.space.ranks
        found = self.space.grow_by_pairs(projected, *pairs, most=most, sketch_outside=stagnant)
        self.accuracy.corrections.append(found)
        lacking = self.accuracy.further_ranks(_STEPS_OF_A_CRAWL).max()
        is_slow = max(before) < lacking < math.inf and state.excess > _FAR_FROM_THE_END
        if is_slow and len(before) <= 2:  # On more axes the modes cost as much as they save.
            self.space.fill_with_modes(before)
        return None

    def _restart(self) -> bool:
        """Make room by dropping what matters less than the present errors, if anything does."""
        space, X = self.space, self._compressed()
        for kept, rank, n in zip(X.ranks, space.ranks, self.problem.dims, strict=True):
            if rank == max(space.ranks) and kept >= min(rank, space.limit) < n:
                return False
        self._start_from(X)
        return True

    def _prune(self) -> bool:
        """Drop the directions that the vectors hardly use, where each multiplies the core."""
        space = self.space
        small = len(space.ranks) <= 2 or math.prod(space.ranks) < _WORTH_PRUNING
        if small or space.is_lean or self.monitor.idle:
            return False
        X = self._compressed()
        if math.prod(X.ranks) > _PRUNED_SIZE * math.prod(space.ranks):
            return False
        self._start_from(X)
        return True

    def _compressed(self) -> BlockLowRank:
        state = self.state
        errors = _RESTART_ERROR * np.maximum(state.residuals, state.tolerances)
        allowed = np.where(state.residuals > 0, errors, state.tolerances)
        return self.space.compress_pairs(*state.pairs[:2], allowed)

    def _start_from(self, X: BlockLowRank) -> None:
        self.accuracy.dropped += np.subtract(self.space.ranks, X.ranks)
        self.space.clear()
        self.cores = self.space.absorb(X)
        self.state = self.state._replace(pairs=self.state.pairs._replace(cores=self.cores))

    def _finish(self, with_guards: bool) -> Findings:
        """Truncate as far as the tolerances allow, and compute the true residuals."""
        state, problem = self.state, self.problem
        (ceilings, cores, _), wanted = state.pairs, state.window.wanted
        kept = slice(0 if self.interior else wanted.start, None) if with_guards else wanted
        asked = problem.asked(self.accuracy.tol, ceilings[wanted])
        least = TRUNCATION_SHARE * self.accuracy.safety * asked
        guarded = problem.guard_accuracy * state.window.distances(ceilings[kept])
        allowed = np.maximum(least, _GUARD_ERROR * guarded)
        values, residuals = ceilings.copy(), np.full(len(ceilings), np.inf)
        finished = self.space.finished_pairs(ceilings[kept], cores[kept], allowed)
        values[kept], X, plain = finished[:3]
        residuals[kept] = problem.dual_norms(plain, values[kept], lambda: X)
        if with_guards and kept.start and problem.grids:  # Subsampling gives no upper bounds.
            ceilings = problem.rayleigh_ritz(self.space.block(cores))[0]
        own = slice(wanted.start - kept.start, wanted.stop - kept.start)
        outcome = Outcome(values[wanted], X[own], plain[own])
        ceilings = ceilings if kept.start else values
        return Findings(outcome, values, residuals, wanted, None if self.interior else ceilings)
