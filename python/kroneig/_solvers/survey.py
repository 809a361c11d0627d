"""The search for states that the iteration has not seen. A small residual cannot rule them out."""

from typing import TYPE_CHECKING

import numpy as np

from .._typing import AXES, Array
from .inner import Pairs, block_eigh
from .space import Space
from .targets import GUARD_ACCURACY, Window

if TYPE_CHECKING:
    from .. import _core_baseline as core

_ROUNDS = 5
_PROBE_STEPS = 12
_MOST_SUSPECTS = 32


class Survey:
    """Looks inside the subspace from a random start, and outside it along the scouts."""

    def __init__(self, space: Space) -> None:
        self.space, self.problem, self.options = space, space.problem, space.options
        self._surveyed_up_to = -np.inf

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
        if found is None and not self.space.complete:
            suspects = self._suspects(projected, known, window.high)
            found = (
                self._pursue(suspects, pairs.cores, last - slack, window.high)
                if len(suspects)
                else None
            )
        return found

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

    def _suspects(self, projected: "core.Projected", known: Array, high: float) -> Array:
        """Return the unknown Ritz vectors of the scouts' product space that may sink below `high`."""
        most = 2 * len(known) + 32
        scouting = Space(self.problem, self.options.unlimited())
        scouting.extend(
            tuple(self.problem.scouts.modes(a, high, most, self.options.seed()) for a in AXES), 1e-3
        )
        small = scouting.project(np.ones((1, 1, 1)) * _spread(scouting.ranks))
        levels = small.diagonal() / small.mass_diagonal()
        chosen = np.argsort(levels, kind="stable")[: 2 * len(known) + 64]
        values, vectors = block_eigh(small, chosen)
        rows = np.zeros((len(values), len(levels)), vectors.dtype)
        rows[:, chosen] = vectors.T
        cores = scouting.cores(small, rows)

        inside = projected.to_rows(self.space.flat(self.space.coordinates(scouting.block(cores))))
        overlaps = self.problem.kernels.product_adjoint(inside, projected.apply_mass(known))
        unknown = np.linalg.norm(overlaps, axis=1) ** 2 < 0.5
        values, cores = values[unknown], cores[unknown]
        hopes = values - scouting.eigen_residuals(values, cores)
        suspects = np.flatnonzero(hopes < high)[:_MOST_SUSPECTS]
        if not len(suspects):
            return cores[:0]
        X = scouting.block(cores[suspects]).truncate(1e-3)
        self.space.extend(X.factors, 1e-3)
        return self.space.coordinates(X)

    def _pursue(self, suspects: Array, known_cores: Array, bar: float, high: float) -> Array | None:
        """Let each suspect descend by itself, in growing bases, until it is cleared or caught."""
        space = self.space
        for remaining in reversed(range(_ROUNDS)):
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


def _spread(ranks: tuple[int, ...]) -> Array:
    """Return a core whose density covers both bases."""
    core = np.zeros(ranks)
    steps = np.arange(max(ranks))
    core[steps % ranks[0], steps % ranks[1]] = 1
    return core
