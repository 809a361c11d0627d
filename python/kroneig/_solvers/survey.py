"""The search for states that the iteration has not seen. A small residual cannot rule them out."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._lowrank import BlockLowRank
from .._typing import Array
from .inner import Pairs
from .space import Space
from .suspects import localised_trials, mixed_trials
from .targets import GUARD_ACCURACY, Window

if TYPE_CHECKING:
    from .. import _core_baseline as core

_PROBE_STEPS = 12
_ROUNDS = 6
_STEPS_PER_ROUND = 3
_MOST_SUSPECTS = 32
_CLEAR = 0.3
"""The bases see a vector well if they misjudge it by less than this part of the guards' gap."""


class Survey:
    """Looks for a vector, orthogonal to the pairs, whose quotient lies below the last of them.

    Only one that can sink into the window matters, and a vector sinks by at most about its
    residual. Each method returns the cores of what it has caught, or None.
    """

    def __init__(
        self, space: Space, projected: "core.Projected", pairs: Pairs, window: Window
    ) -> None:
        self.space, self.problem, self.options = space, space.problem, space.options
        self.projected, self.pairs, self.high = projected, pairs, window.high
        self.known = projected.to_rows(space.flat(pairs.cores))
        threshold = self.problem.threshold(self.options.tol, pairs.values)
        self.slack = max(GUARD_ACCURACY * (pairs.values[-1] - self.high), threshold)
        self.bar = pairs.values[-1] - self.slack
        self.width = abs(self.high - self.problem.mean_field.bottom) + self.problem.margin

    def missed(self) -> Array | None:
        if len(self.known) == self.problem.size:
            return None
        if (caught := self._probe()) is not None:
            return caught
        most = 2 * len(self.known) + 32
        modes = self.problem.scouts.modes(self.high, most, self.options.seed())
        if (caught := self._localised(modes)) is not None:
            return caught
        return None if self.space.complete or self._sees_all(modes) else self._mixed(modes)

    def _probe(self) -> Array | None:
        """Descend from noise."""
        projected, known = self.projected, self.known
        if len(known) >= known.shape[1]:
            return None
        levels = projected.diagonal() / projected.mass_diagonal()
        damping = 1 + (levels - levels.min()) / self.width
        noise = self.options.rng.standard_normal((1, len(levels))) / damping
        values, rows, _, _ = projected.davidson(noise, known, np.array([self.slack]), _PROBE_STEPS)
        return self.space.cores(projected, rows) if (values < self.bar).any() else None

    def _localised(self, modes: tuple[Array, ...]) -> Array | None:
        found = self.space.block(self.pairs.cores)
        (u, v), product = found.factors, self.problem.kernels.adjoint_product
        overlaps = product(modes[0], u) @ found.core @ product(modes[1], v).T
        shares = np.abs(overlaps) ** 2 / np.linalg.norm(found.core, axis=(1, 2), keepdims=True) ** 2
        values, cores = localised_trials(self.problem, modes, shares.sum(axis=0) > 0.8)
        return self._examine(values, BlockLowRank._wrap((modes[0], cores, modes[1])), 2)

    def _sees_all(self, modes: tuple[Array, ...]) -> bool:
        """Test the whole product space of the modes at once, on random mixtures."""
        cores = self.options.rng.standard_normal((2, *(each.shape[1] for each in modes)))
        mixtures = BlockLowRank._wrap((modes[0], cores, modes[1]))
        _, unseen = self.space.appraise(mixtures, np.full(2, self.high), self.width)
        return bool(unseen.max() * math.sqrt(cores[0].size) < _CLEAR * (self.bar - self.high))

    def _mixed(self, modes: tuple[Array, ...]) -> Array | None:
        scouting = Space(self.problem, self.options.unlimited())
        scouting.extend(modes, 1e-3)
        values, X = mixed_trials(scouting, 2 * len(self.known) + 64)
        inside = self.projected.to_rows(self.space.flat(self.space.coordinates(X)))
        overlaps = self.problem.kernels.product_adjoint(
            inside, self.projected.apply_mass(self.known)
        )
        unknown = np.flatnonzero(np.linalg.norm(overlaps, axis=1) ** 2 < 0.5)
        return self._examine(values[unknown], X[unknown], 1)

    def _examine(self, values: Array, X: BlockLowRank, caution: float) -> Array | None:
        """Pursue the trials that may sink far enough, in wider bases if they need them."""
        if not len(values):
            return None
        residuals, unseen = self.space.appraise(X, values, self.width)
        suspects = np.flatnonzero(values - caution * residuals < self.high)[:_MOST_SUSPECTS]
        if not len(suspects):
            return None
        doubtful = suspects[unseen[suspects] > _CLEAR * (self.bar - self.high)]
        may_grow = bool(len(doubtful)) and not self.space.complete
        if may_grow:
            self.space.extend(X[doubtful].truncate(1e-3).factors, 1e-3)
            self._project()
        return self._pursue(self.space.coordinates(X[suspects]), may_grow)

    def _pursue(self, suspects: Array, may_grow: bool) -> Array | None:
        """Let each suspect descend by itself, until it is cleared or caught."""
        space = self.space
        for remaining in reversed(range(_ROUNDS)):
            descents = [
                self.projected.davidson(row[None], self.known, np.zeros(1), _STEPS_PER_ROUND)
                for row in self.projected.to_rows(space.flat(suspects))
            ]
            values, rows, inside = (np.concatenate([d[i] for d in descents]) for i in range(3))
            suspects = space.cores(self.projected, rows)
            if (values < self.bar).any():
                return suspects.compress(values < self.bar, axis=0)
            residuals = space.eigen_residuals(values, suspects) if may_grow else inside
            hopeful = values - residuals < self.high
            if not (hopeful.any() and remaining):
                break
            if (cramped := hopeful & (residuals > 1.5 * inside)).any():
                a = suspects[cramped]
                m = -values[cramped, None, None] * a
                space.grow(self.projected, values[cramped], a, m, most=8)
                self._project()
            suspects = suspects[hopeful]
        return None

    def _project(self) -> None:
        self.projected = self.space.project(self.pairs.cores, thin=True)
        self.known = self.projected.to_rows(self.space.flat(self.pairs.cores))
