"""LOBPCG's block of low-rank iterates, and the Rayleigh–Ritz step that renews it."""

import numpy as np

from .._base.types import BOTH_AXES, Array
from .._linear.adi import CLEARANCE, SeparableModel
from .._running.monitor import Outcome
from .._running.options import Options
from .._subspace.space import Space
from .._tensors.khatri_rao import KhatriRao
from .._tensors.lowrank import BlockLowRank
from .quotients import Quotient
from .truncation import Truncation

_SMOOTHINGS = 3
"""Solves along each axis of a random start: more damp its noise, but make its columns alike."""


class Block:
    """The iterates X with their Ritz values, best first, and the last steps P.

    `norms` are those of the residuals. Only `active` pairs get new directions (soft locking).
    """

    def __init__(
        self, quotient: Quotient, k: int, size: int, truncation: float | None, options: Options
    ) -> None:
        self.problem, self.quotient, self.rng = quotient.problem, quotient, options.rng
        self.k, self.size = k, size
        self.space = Space(self.problem, options.unlimited())
        self.height = SeparableModel(self.problem).height(size)
        self.truncation = Truncation(self.problem, options, truncation, self.height)
        self.norms, self.active = np.zeros(0), np.zeros(0, bool)
        self.steps: BlockLowRank | None = None

    @property
    def wanted_values(self) -> Array:
        return self.values[: self.k]

    @property
    def worst(self) -> float:
        """The largest residual of the wanted pairs."""
        return float(self.norms[: self.k].max())

    def restart(self, blocks: list[BlockLowRank], fresh: int) -> None:
        """Begin anew from the best of some blocks and of `fresh` random vectors."""
        self.norms = np.zeros(0)
        self.minimise([*blocks, self._random(fresh, _SMOOTHINGS)] if fresh > 0 else blocks)
        while len(self.X) < self.k:
            self.minimise([self.X, self._random(self.size, smoothings=0)])

    def minimise(self, blocks: list[BlockLowRank]) -> None:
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
        cores = (S @ mix).core
        if len(cores) != len(self.norms):  # What was known of the old pairs fits these no more.
            self.norms, self.active = np.zeros(len(cores)), np.ones(len(cores), bool)
            self.steps = None
        self.X = self._truncated(cores)

    def residuals(self) -> BlockLowRank:
        """Return the normalised residuals of the active pairs, and update their `norms`."""
        active, X, truncation = self.active, self.X, self.truncation
        image = self.problem.pencil.image(X[active]._parts, 1, -self.values[active])
        R, norms = image.truncate(
            truncation.error, max_rank=truncation.direction_rank, normalise=True
        )
        # For M-normalised vectors, ‖M x‖ ≥ 1 / ‖x‖.
        self.norms[active] = norms * np.linalg.norm(X.core[active], axis=(1, 2))
        return BlockLowRank._wrap(R)

    def lock(self, thresholds: Array) -> Array:
        """Lock the pairs within their thresholds, and mark which of the active ones remain."""
        before, self.active = self.active, self.active & (self.norms > thresholds)
        return self.active[before]

    def unlock(self) -> None:
        self.active[:] = True

    def active_steps(self) -> list[BlockLowRank]:
        return [] if self.steps is None else [self.truncation.by_lengths(self.steps[self.active])]

    def ritz_pairs(self) -> Outcome:
        """Return the wanted pairs, orthonormal again, with their true residuals."""
        values, X = self.problem.rayleigh_ritz(self.X[: self.k])
        return Outcome(values, X, self.problem.residual_norms(X, values))

    def _truncated(self, cores: Array) -> BlockLowRank:
        if self.truncation.fixed:
            return self.truncation.by_lengths(self.space.block(cores))
        scale = self.problem.scale(self.wanted_values)
        return self.truncation.by_residuals(self.space, self.values, cores, self.norms, scale)

    def _random(self, count: int, smoothings: int) -> BlockLowRank:
        """Return a Khatri–Rao product. Solves along each axis smooth it and keep it one."""
        field = self.problem.mean_field
        X = KhatriRao(self.problem.dims, count, self.rng).tolowrank()
        factors = list(X.factors)
        for axis in BOTH_AXES * smoothings:
            shifts = np.full(count, CLEARANCE * self.height - field.levels[axis][0])
            factors[axis] = field.pencils[axis].solve(factors[axis], shifts)
            factors[axis] /= abs(factors[axis]).max()
        return BlockLowRank._wrap((factors[0], X.core, factors[1]))
