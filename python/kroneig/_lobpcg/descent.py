"""The iteration of LOBPCG on low-rank blocks: Algorithm 2 of the paper."""

import contextlib
import dataclasses
import math

import numpy as np

from .._base.errors import ConvergenceError
from .._eigsh.audit import audit
from .._pencil.targets import Nearest
from .._running.monitor import Monitor, Outcome, Stop
from .._tensors.lowrank import BlockLowRank
from .block import Block
from .preconditioners import Preconditioner, factorised
from .progress import Pace, Progress
from .quotients import Quotient

LEAST_GUARDS = 2
"""The fewest vectors added to a block beyond k, so that its end need not cut a double level."""
_GROWTH = 0.5
"""A stalled block grows by this part: a trade of restarts against the cost of each step."""
_FIRST_LOCK = 0.7
"""The part of the threshold at which work on a pair stops; later truncations need the rest."""
_GUARD_LOCK = 0.1
"""A further vector has widened the gap once its residual is this part of its distance."""
_LOCK_TIGHTENING = 0.5
"""The factor on that part if true residuals fail: a trade of failed checks for needless steps."""
_IDLE_AT_ROUNDING = 2
"""So many steps without gain, at acceptable residuals, are taken for the floor of rounding."""
_SPARE_RESTARTS = 2
"""Each restart should bring in one of the k states; this many more are borne before giving up."""
_ROUGH_TOL = 0.1
"""The loosest tol of the search on a stall, whose states need only be good starting vectors."""
_VECTORS_PER_PAIR = 16
"""An allowance of memory for iterates, directions and steps, with their images and copies."""


@dataclasses.dataclass(frozen=True)
class Settings:
    """`truncation` is the paper's one tolerance, or None. The block may grow to `largest_block`."""

    k: int
    block_size: int
    largest_block: int
    truncation: float | None
    may_factorise: bool


class Descent:
    """One run of Knyazev's LOBPCG with soft locking, and its remedies for slow progress."""

    def __init__(
        self, quotient: Quotient, precondition: Preconditioner, settings: Settings, monitor: Monitor
    ) -> None:
        self.problem, self.quotient, self.precondition = quotient.problem, quotient, precondition
        self.k, self.largest_block = settings.k, settings.largest_block
        self.monitor, self.options = monitor, monitor.options
        self.target = Nearest(self.k, -math.inf if quotient.sigma is None else quotient.sigma)
        self.block = Block(quotient, self.k, settings.block_size, settings.truncation, self.options)
        self.may_factorise, self.restarts_left = settings.may_factorise, self.k + _SPARE_RESTARTS
        self.lock = _FIRST_LOCK

    def run(self, start: BlockLowRank | None, guesses: list[BlockLowRank]) -> Outcome:
        """Iterate from the best of `start`, filled up with random vectors, and of the guesses."""
        given = [] if start is None else [start]
        self._restart(given + guesses, self.block.size - sum(map(len, given)))
        outcome = None
        while outcome is None:
            R, stop = self._residuals(), self._exhausted()
            if stop or self._settled():
                outcome = self._verified(R, stop)
            else:
                self._advance(R)
        return outcome

    def _residuals(self) -> BlockLowRank:
        """Return the residuals of the active pairs, and lock the converged: they stay in X."""
        block, before = self.block, self.block.worst
        R = block.residuals()
        if 0 < before < self.quotient.usual_gain * block.worst:
            block.truncation.tighten(block.values)
        wanted = np.argsort(block.wanted_values, kind="stable")
        self.monitor.record(block.values[wanted], block.norms[wanted], block.X.ranks)
        threshold = self.problem.threshold(self.options.tol, block.wanted_values)
        distances = self.target.window(np.sort(block.values)).distances(block.values)
        of_guards = 0 if block.truncation.fixed else _GUARD_LOCK * distances
        return R[block.lock(self.lock * np.maximum(threshold, of_guards))]

    def _exhausted(self) -> Stop | None:
        vectors = _VECTORS_PER_PAIR * self.block.size
        return self.monitor.exhausted() or self.block.space.obstacle(vectors)

    def _settled(self) -> bool:
        """Whether the wanted pairs are all locked, or as good as rounding lets them become."""
        block = self.block
        acceptable = self.problem.acceptable(self.options.tol, block.wanted_values)
        at_rounding = self.monitor.idle >= _IDLE_AT_ROUNDING and block.worst < acceptable
        return at_rounding or not block.active[: self.k].any()

    def _advance(self, R: BlockLowRank) -> None:
        """Take a step, or try a remedy if the last ones have gained too little."""
        block = self.block
        pace = self.progress.pace(block.worst)
        if pace is not Pace.GOOD:
            block.truncation.tighten(block.values)
        if pace is not Pace.GOOD and self.may_factorise:
            self._factorise()
            self._step(R)
        elif pace is Pace.STALLED and block.size < self.largest_block:
            self._enlarge()
        else:
            self._step(R)

    def _step(self, R: BlockLowRank) -> None:
        """Minimise over the span of X, the preconditioned gradients and the last steps."""
        block = self.block
        values, error = block.values[block.active], block.truncation.error
        W = self.precondition(self.quotient.gradient(values, R, error), values, error)
        block.minimise([block.X, *map(block.truncation.to_rank, W), *block.active_steps()])

    def _verified(self, R: BlockLowRank, stop: Stop | None) -> Outcome | None:
        """Return the outcome, unless true residuals or missed states call for more steps."""
        outcome = self.block.ritz_pairs()
        if len(outcome.values) >= self.k and outcome.meets(self.problem, self.options.tol):
            return self._audited(outcome, stop)
        if stop:
            return outcome._replace(stop=self._blame(stop))
        if len(R):
            self._step(R)
        self.block.unlock()
        self.lock *= _LOCK_TIGHTENING
        return None

    def _audited(self, outcome: Outcome, stop: Stop | None) -> Outcome | None:
        """Return the outcome, or restart with the states that it lacks."""
        try:
            missed, complete = audit(self.problem, outcome, self.target, self.options)
        except ConvergenceError:
            return outcome._replace(stop=Stop.MISSED_STATES)
        if missed is None:
            return outcome._replace(complete=complete)
        if stop or not self.restarts_left:
            return outcome._replace(stop=Stop.MISSED_STATES)
        self.restarts_left -= 1
        self._restart([self.block.X, missed])
        return None

    def _restart(self, blocks: list[BlockLowRank], fresh: int = 0) -> None:
        self.block.restart(blocks, fresh)
        self.progress = Progress()
        self.monitor.reset_patience()

    def _factorise(self) -> None:
        self.precondition = factorised(self.problem, self.quotient.sigma, self.block.values)
        self.may_factorise = False
        self.monitor.reset_patience()

    def _enlarge(self) -> None:
        """Make room: the block may lack a state, or its end may cut through a cluster."""
        block = self.block
        blocks = [block.X] if block.steps is None else [block.X, block.steps]
        outcome = block.ritz_pairs()
        tol = min(block.worst / (self.problem.scale(outcome.values) or block.height), _ROUGH_TOL)
        with contextlib.suppress(ConvergenceError):
            rough = dataclasses.replace(self.options, tol=tol, prove=False)
            missed = audit(self.problem, outcome, self.target, rough).missed
            blocks += [] if missed is None else [missed]
        more = max(LEAST_GUARDS, int(_GROWTH * block.size))
        block.size = min(block.size + more, self.largest_block)
        self._restart(blocks, block.size - len(block.X))

    def _blame(self, stop: Stop) -> Stop:
        binding = self.options.max_rank in self.block.X.ranks and stop is Stop.STAGNATION
        return Stop.RANK_LIMIT if binding else stop
