"""The iteration of LOBPCG on low-rank blocks: Algorithm 2 of the paper."""

import contextlib
import dataclasses
import math

import numpy as np

from .._base.errors import ConvergenceError
from .._base.types import AXES, EPS, Array
from .._eigsh.audit import audit
from .._linear.adi import SeparableModel
from .._pencil.targets import Nearest
from .._running.monitor import Monitor, Outcome, Stop
from .._subspace.space import Space
from .._tensors.khatri_rao import KhatriRao
from .._tensors.lowrank import BlockLowRank
from .preconditioners import Preconditioner, factorised
from .quotients import Quotient

_DIRECTION_ERROR = 1e-2
"""The relative error with which residuals, directions and steps are truncated at first."""
_ITERATE_ERROR = 0.03
"""What truncation may add to the residual of an iterate, as a part of it."""
_REVIEW, _SLOW, _STALLED = 10, 30, 3
"""Progress is judged after this many steps, against these factors on the residual."""
_ROUGH_TOL = 0.1
_VECTORS_PER_PAIR = 16


@dataclasses.dataclass(frozen=True)
class Settings:
    """`truncation` is the paper's one tolerance, or None. The block may grow to `largest_block`."""

    k: int
    block_size: int
    largest_block: int
    truncation: float | None
    may_factorise: bool


class Descent:
    """The block X with its Ritz values, best first, and the last steps P."""

    def __init__(
        self, quotient: Quotient, precondition: Preconditioner, settings: Settings, monitor: Monitor
    ) -> None:
        self.problem, self.quotient, self.precondition = quotient.problem, quotient, precondition
        self.k, self.size, self.settings = settings.k, settings.block_size, settings
        self.monitor, self.options = monitor, monitor.options
        self.space = Space(self.problem, self.options.unlimited())
        self.height = SeparableModel(self.problem).height(self.size)
        self.may_factorise, self.rescues = settings.may_factorise, 0
        self.progress: list[float] = []
        self.lock = 0.7  # The part of the threshold at which work on a pair stops.
        self.error = settings.truncation or _DIRECTION_ERROR
        self.norms, self.active = np.zeros(0), np.zeros(0, bool)
        self.steps: BlockLowRank | None = None
        self.max_rank = self.options.max_rank or max(self.problem.dims)

    def run(self, start: BlockLowRank | None, hints: list[BlockLowRank]) -> Outcome:
        """Iterate from the best of `start`, filled up with random vectors, and of the hints."""
        given = [] if start is None else [start]
        self._restart(given + hints, self.size - sum(map(len, given)))
        while True:
            R = self._residuals()
            stop = self.monitor.exhausted() or self.space.obstacle(_VECTORS_PER_PAIR * self.size)
            at_rounding = self.monitor.idle > 1 and self.norms[: self.k].max() < self._acceptable
            if stop or at_rounding or not self.active[: self.k].any():
                if outcome := self._conclude(R, stop):
                    return outcome
            elif not self._review():
                self._step(R)

    def _conclude(self, R: BlockLowRank, stop: Stop | None) -> Outcome | None:
        """Return the outcome, unless true residuals or missed states call for more steps."""
        outcome = self._ritz_pairs()
        if len(outcome.values) < self.k or not outcome.meets(self.problem, self.options.tol):
            if not stop and len(R):
                self._step(R)
            self.active[:], self.lock = True, self.lock / 2
            return outcome._replace(stop=self._blame(stop)) if stop else None
        try:
            missed, complete = audit(self.problem, outcome, self._target, self.options)
        except ConvergenceError:
            return outcome._replace(stop=Stop.MISSED_STATES)
        if missed is None:
            return outcome._replace(complete=complete)
        self.rescues += 1
        if stop or self.rescues > self.k + 2:
            return outcome._replace(stop=Stop.MISSED_STATES)
        self._restart([self.X, missed])
        return None

    def _step(self, R: BlockLowRank) -> None:
        """Minimise over the span of X, the preconditioned gradients and the last steps."""
        values = self.values[self.active]
        W = self.precondition(self.quotient.gradient(values, R, self.error), values, self.error)
        blocks = [self.X, *W]
        if self.steps is not None:
            blocks.append(self._truncated(self.steps[self.active]))
        self._minimise(blocks)

    def _minimise(self, blocks: list[BlockLowRank]) -> None:
        """Rayleigh–Ritz on cores in one shared basis. Dependent directions are dropped."""
        space, kernels = self.space, self.problem.kernels
        space.clear()
        parts = [space.absorb(block) for block in blocks]
        projected = space.project(parts[0])
        own, *others = (projected.to_rows(space.flat(part)) for part in parts)
        own = kernels.new_rows(own, own[:0])
        rows = np.concatenate([own, kernels.new_rows(np.concatenate([own[:0], *others]), own)])
        grams = (
            kernels.product_adjoint(rows, image).conj()
            for image in (projected.apply(rows), projected.apply_mass(rows))
        )
        values, ritz = kernels.eigh(*grams)
        S = space.block(space.cores(projected, rows))
        self.values, chosen = self.quotient.minimise(values, S @ ritz, self.size)
        mix = ritz @ chosen
        self.steps = S[len(own) :] @ mix[len(own) :] if len(rows) > len(own) else None
        self.X = self._compressed((S @ mix).core)

    def _residuals(self) -> BlockLowRank:
        """Return the residuals of the open pairs, and lock the others: they stay in the block."""
        active, X = self.active, self.X
        image = self.problem.pencil.image(X[active]._parts, 1, -self.values[active])
        R, norms = image.truncate(self.error, max_rank=self._direction_rank, normalise=True)
        before = self.norms[: self.k].max()
        # For M-normalised vectors, ‖M x‖ ≥ 1 / ‖x‖.
        self.norms[active] = norms * np.linalg.norm(X.core[active], axis=(1, 2))
        if 0 < before < self.quotient.usual_gain * self.norms[: self.k].max():
            self._tighten()
        wanted = np.argsort(self.values[: self.k], kind="stable")
        self.monitor.record(self.values[wanted], self.norms[wanted], X.ranks)
        self.active = active & (self.norms > self.lock * self._threshold)
        return BlockLowRank._wrap(R)[self.active[active]]

    def _tighten(self) -> None:
        """Truncate less, as far as what is lost could matter in the energy norm."""
        if not self.settings.truncation:
            safe = 0.1 * math.sqrt(8 * EPS * self.height / self.problem.rounding(self.values))
            self.error = min(self.error, max(0.3 * self.error, safe))

    @property
    def _threshold(self) -> float:
        return self.problem.threshold(self.options.tol, self.values[: self.k])

    @property
    def _acceptable(self) -> float:
        return self.problem.acceptable(self.options.tol, self.values[: self.k])

    @property
    def _direction_rank(self) -> int:
        return self.max_rank if self.settings.truncation else max(self.problem.dims)

    def _compressed(self, cores: Array) -> BlockLowRank:
        """Truncate the iterates by the effect on their residuals, which `A` may magnify."""
        if len(cores) != len(self.norms):
            self.norms, self.active = np.zeros(len(cores)), np.ones(len(cores), bool)
            self.steps = None
        if self.settings.truncation:
            return self._truncated(self.space.block(cores))
        scale = self.problem.scale(self.values[: self.k])
        least = max(self.options.tol, EPS) * scale or 1e-290
        allowed = _ITERATE_ERROR * np.clip(self.norms, least, max(least, scale))
        X = self.space.compress_pairs(self.values, cores, allowed)
        return X if max(X.ranks) <= self.max_rank else X.truncate(0, self.max_rank)

    def _truncated(self, block: BlockLowRank) -> BlockLowRank:
        """Truncate a block whose factors are orthonormal, each vector relative to its length."""
        (u, v), kernels = block.factors, self.problem.kernels
        small = kernels.Expansion([(np.eye(u.shape[1]), block.core, np.eye(v.shape[1]))])
        (left, cores, right), lengths = small.truncate(
            self.error, max_rank=self._direction_rank, normalise=True
        )
        return BlockLowRank._wrap(
            (kernels.product(u, left), lengths[:, None, None] * cores, kernels.product(v, right))
        )

    def _restart(self, blocks: list[BlockLowRank], fresh: int = 0) -> None:
        """Begin anew from the best of some blocks and of `fresh` random vectors."""
        self.norms, self.progress = np.zeros(0), []
        self._minimise([*blocks, self._random_block(fresh)] if fresh > 0 else blocks)
        while len(self.X) < self.k:
            self._minimise([self.X, self._random_block(self.size, smoothings=0)])
        self.monitor.reset_patience()

    def _random_block(self, count: int, smoothings: int = 3) -> BlockLowRank:
        """Return a Khatri–Rao product. Solves along each axis smooth it and keep it one."""
        field = self.problem.mean_field
        X = KhatriRao(self.problem.dims, count, self.options.rng).tolowrank()
        factors = list(X.factors)
        for axis in AXES * smoothings:
            shifts = np.full(count, self.height / 2 - field.levels[axis][0])
            factors[axis] = field.pencils[axis].solve(factors[axis], shifts)
            factors[axis] /= abs(factors[axis]).max()
        return BlockLowRank._wrap((factors[0], X.core, factors[1]))

    def _review(self) -> bool:
        """Try a remedy if the last steps have gained too little, and say whether X has changed."""
        worst = float(self.norms[: self.k].max())
        if self.progress and worst > _SLOW * self.progress[-1]:  # A better state has come in.
            self.progress = []
        self.progress.append(worst)
        if len(self.progress) <= _REVIEW:
            return False
        stalled, slow = (self.progress[0] < gain * min(self.progress) for gain in (_STALLED, _SLOW))
        self.progress = [min(self.progress)]
        if slow:
            self._tighten()
        if slow and self.may_factorise:
            self.precondition = factorised(self.problem, self.quotient.sigma, self.values)
            self.may_factorise = False
            self.monitor.reset_patience()
        elif stalled and self.size < self.settings.largest_block:
            self._enlarge(worst)
            return True
        return False

    def _enlarge(self, residual: float) -> None:
        """Make room: the block may lack a state, or its end may cut through a cluster."""
        blocks = [self.X] if self.steps is None else [self.X, self.steps]
        outcome = self._ritz_pairs()
        tol = min(residual / (self.problem.scale(outcome.values) or self.height), _ROUGH_TOL)
        with contextlib.suppress(ConvergenceError):
            rough = dataclasses.replace(self.options, tol=tol, prove=False)
            missed = audit(self.problem, outcome, self._target, rough).missed
            blocks += [] if missed is None else [missed]
        self.size = min(self.size + max(2, self.size // 2), self.settings.largest_block)
        self._restart(blocks, self.size - len(self.X))

    @property
    def _target(self) -> Nearest:
        return Nearest(self.k, -math.inf if self.quotient.sigma is None else self.quotient.sigma)

    def _ritz_pairs(self) -> Outcome:
        values, X = self.problem.rayleigh_ritz(self.X[: self.k])
        return Outcome(values, X, self.problem.residual_norms(X, values))

    def _blame(self, stop: Stop) -> Stop:
        binding = self.options.max_rank in self.X.ranks and stop is Stop.STAGNATION
        return Stop.RANK_LIMIT if binding else stop
