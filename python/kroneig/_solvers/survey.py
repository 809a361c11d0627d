"""The search for states that the iteration has not seen. A small residual cannot rule them out."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._lowrank import BlockLowRank
from .._typing import Array
from .inner import Pairs, block_eigh
from .space import Space
from .targets import GUARD_ACCURACY, Window

if TYPE_CHECKING:
    from .. import _core_baseline as core

_ROUNDS = 5
_PROBE_STEPS = 12
_MOST_SUSPECTS = 32
_CLEAR = 0.3


class Survey:
    """Looks inside the subspace from a random start, and outside it along the scouts."""

    def __init__(self, space: Space) -> None:
        self.space, self.problem, self.options = space, space.problem, space.options

    def missed(self, projected: "core.Projected", pairs: Pairs, window: Window) -> Array | None:
        """Return the cores of further vectors that belong among the lowest pairs, if any."""
        known = projected.to_rows(self.space.flat(pairs.cores))
        if len(known) == self.problem.size:
            return None
        last = pairs.values[-1]
        slack = max(
            GUARD_ACCURACY * (last - window.high),
            self.problem.threshold(self.options.tol, pairs.values),
        )
        found = self._probe(projected, known, last - slack, slack)
        if found is not None or self.space.complete:
            return found
        suspects = self._suspects(projected, known, window.high, last - slack - window.high)
        return self._pursue(suspects, pairs.cores, last - slack, window.high)

    def _probe(
        self, projected: "core.Projected", known: Array, bar: float, accuracy: float
    ) -> Array | None:
        """Descend from noise, orthogonally to the known pairs."""
        if len(known) >= known.shape[1]:
            return None
        levels = projected.diagonal() / projected.mass_diagonal()
        width = max(bar - levels.min(), self.problem.margin)
        noise = self.options.rng.standard_normal((1, len(levels))) / (
            1 + (levels - levels.min()) / width
        )
        values, rows, _, _ = projected.davidson(noise, known, np.array([accuracy]), _PROBE_STEPS)
        return self.space.cores(projected, rows) if (values < bar).any() else None

    def _suspects(
        self, projected: "core.Projected", known: Array, high: float, gap: float
    ) -> Array:
        """Return unknown Ritz vectors of the scouts' product space that may sink below `high`.

        The probe has cleared the subspace up to `gap` above that, so only what it misjudges by
        more is suspect. One test of random mixtures clears most problems.
        """
        space, nothing = self.space, np.zeros((0, *self.space.ranks))
        x, y = self.problem.scouts.modes(high, 2 * len(known) + 32, self.options.seed())
        width = abs(high - self.problem.mean_field.bottom) + self.problem.margin
        mixtures = self.options.rng.standard_normal((2, x.shape[1], y.shape[1]))
        worst = space.unseen(BlockLowRank._wrap((x, mixtures, y)), high, width).max()
        if worst * math.sqrt(mixtures[0].size) < _CLEAR * gap:
            return nothing

        scouting = Space(self.problem, self.options.unlimited())
        scouting.extend((x, y), 1e-3)
        values, cores = _low_ritz_pairs(scouting, 2 * len(known) + 64)
        inside = projected.to_rows(space.flat(space.coordinates(scouting.block(cores))))
        overlaps = self.problem.kernels.product_adjoint(inside, projected.apply_mass(known))
        unknown = np.linalg.norm(overlaps, axis=1) ** 2 < 0.5
        values, cores = values[unknown], cores[unknown]
        doubtful = space.unseen(scouting.block(cores), high, width) >= _CLEAR * gap
        values, cores = values[doubtful], cores[doubtful]
        cores = cores[values - scouting.eigen_residuals(values, cores) < high][:_MOST_SUSPECTS]
        if not len(cores):
            return nothing
        X = scouting.block(cores).truncate(1e-3)
        space.extend(X.factors, 1e-3)
        return space.coordinates(X)

    def _pursue(self, suspects: Array, known_cores: Array, bar: float, high: float) -> Array | None:
        """Let each suspect descend by itself, in growing bases, until it is cleared or caught."""
        space = self.space
        for remaining in reversed(range(_ROUNDS if len(suspects) else 0)):
            projected = space.project(known_cores)
            known = projected.to_rows(space.flat(known_cores))
            descents = [
                projected.davidson(row[None], known, np.zeros(1), 2)
                for row in projected.to_rows(space.flat(suspects))
            ]
            values = np.concatenate([descent[0] for descent in descents])
            suspects = space.cores(projected, np.concatenate([descent[1] for descent in descents]))
            if (values < bar).any():
                return suspects[values < bar]
            hopeful = values - space.eigen_residuals(values, suspects) < high
            values, suspects = values[hopeful], suspects[hopeful]
            if not (hopeful.any() and remaining):
                break
            space.grow(projected, values, suspects, -values[:, None, None] * suspects, most=8)
        return None


def _low_ritz_pairs(space: Space, count: int) -> tuple[Array, Array]:
    """Return the Ritz pairs on the lowest `count` coordinates of a space."""
    projected = space.project(_spread(space.ranks)[None])
    levels = projected.diagonal() / projected.mass_diagonal()
    chosen = np.argsort(levels, kind="stable")[:count]
    values, vectors = block_eigh(projected, chosen)
    rows = np.zeros((len(values), len(levels)), vectors.dtype)
    rows[:, chosen] = vectors.T
    return values, space.cores(projected, rows)


def _spread(ranks: tuple[int, ...]) -> Array:
    """Return a core whose density covers both bases."""
    core = np.zeros(ranks)
    steps = np.arange(max(ranks))
    core[steps % ranks[0], steps % ranks[1]] = 1
    return core
