"""The projected eigenproblem, on a block that is large enough to enclose the target."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base.limits import require_memory
from .._base.types import EPS, Array
from .._pencil.targets import Target, guards_for
from .._whole_grid.dense import dense_eigh
from .._whole_grid.factorisation import inverse_from_below
from .harmonic import Operators, nearest_pairs
from .space import Space

if TYPE_CHECKING:
    from .. import _core_baseline as core

_STEPS = 40
_ALWAYS_DENSE = 48
_DENSE_IF_HARD = 200
_COARSE = 800
"""The coordinates on which a preconditioner for hard or interior problems is exact."""


class Pairs(NamedTuple):
    """Ritz pairs, ascending, with their residuals inside the subspace."""

    values: Array
    cores: Array
    residuals: Array


class InnerSolver:
    """Follows `count` pairs: the lowest, or if `interior` those nearest the target's centre."""

    def __init__(self, space: Space, target: Target, interior: bool) -> None:
        self.space, self.target, self.interior = space, target, interior
        self.count = self._least_count = 0
        self.struggles = 0
        self._values = np.zeros(0)

    def expect(self, values: Array) -> None:
        """Take a first guess of the eigenvalues."""
        self.count = self._needed(values)
        self._values = values[self._followed(values)]

    def follow(self, count: int) -> None:
        """Follow at least so many pairs, and their guards, from now on."""
        self._least_count = max(self._least_count, count + guards_for(count) * (1 + self.interior))
        self.count = max(self.count, self._least_count)

    def solve(self, projected: "core.Projected", cores: Array, accuracy: Array) -> Pairs:
        """Improve the pairs; `accuracy` is what the wanted ones of the last step should reach."""
        rows, size = projected.to_rows(self.space.flat(cores)), math.prod(projected.shape)
        while True:
            self.count = min(self.count, size)
            values, rows, residuals = self._solve_block(projected, rows, accuracy)
            self._values = values
            needed = min(self._needed(values), size)
            if needed <= len(values) or (len(values) < self.count and needed <= self.count):
                break
            self.count = max(needed, self.count + guards_for(self.count))
        # Following many more than are needed is waste, unless they had to be added for a cluster.
        if not self.struggles and self.count > 2 * needed:
            self.count = needed
        return Pairs(values, self.space.cores(projected, rows), residuals)

    def _needed(self, values: Array) -> int:
        window = self.target.window(values)
        inside = window.wanted.stop - (window.wanted.start if self.interior else 0)
        if not self.interior and self.target.centre > -np.inf:
            inside = max(inside, int(np.searchsorted(values, window.high)))
        if inside >= len(values):
            inside += inside // 3
        guards = guards_for(inside) * (2 if self.interior else 1)
        return max(max(inside, self.target.k) + guards, self._least_count)

    def _followed(self, values: Array) -> Array:
        distances = np.abs(values - self.target.centre) if self.interior else values
        return np.sort(np.argsort(distances, kind="stable")[: self.count])

    def _solve_block(
        self, projected: "core.Projected", rows: Array, accuracy: Array
    ) -> tuple[Array, Array, Array]:
        size = rows.shape[1]
        require_memory(
            12 * rows.itemsize * self.count * size,
            f"following {self.count:,} eigenpairs at ranks {self.space.ranks}",
            "Ask for fewer.",
        )
        dense = _COARSE if self.interior else _DENSE_IF_HARD if self.struggles else _ALWAYS_DENSE
        if size <= max(dense, 5 * self.count):
            return self._dense(projected, size)
        levels = projected.diagonal() / projected.mass_diagonal()
        tolerances = np.maximum(self._tolerances(accuracy), 8 * EPS * np.abs(levels).max())
        if self.interior:
            values, rows, residuals, steps = self._harmonic(projected, levels, rows, tolerances)
        else:
            start = np.concatenate([rows, self._unit_rows(levels, rows)])
            values, rows, residuals, steps = (
                self._with_coarse_solves(projected, levels, start, tolerances)
                if self.struggles
                else projected.davidson(start, rows[:0], tolerances, _STEPS)
            )
        if steps >= _STEPS:
            # The usual cause is a cluster that the end of the block cuts.
            self.struggles += 1
            self.count = min(self.count + max(2, self.count // 3), 4 * self._needed(values) + 32)
        return values, rows, residuals

    def _tolerances(self, accuracy: Array) -> Array:
        values = self._values[self._followed(self._values)]
        window = self.target.window(values)
        tolerances = np.maximum(
            0.3 * self.space.problem.guard_accuracy * window.distances(values),
            accuracy.min(initial=np.inf) if len(accuracy) else 0,
        )
        if not self.interior:
            tolerances[: window.wanted.start] *= 4
        if len(accuracy) == len(values[window.wanted]):
            tolerances[window.wanted] = accuracy
        return np.append(tolerances, np.full(self.count - len(values), tolerances.max()))

    def _unit_rows(self, levels: Array, rows: Array) -> Array:
        """Return the low coordinates that the rows do not hold, with noise against symmetries."""
        lowest = np.argsort(levels, kind="stable")[: self.count + guards_for(self.count)]
        held = (np.abs(rows[:, lowest]) ** 2).sum(axis=0)
        missing = max(0, self.count - len(rows))
        chosen = lowest if missing else lowest[: self.count][held[: self.count] < 0.1]
        if missing and len(rows) > 1:
            chosen = lowest[np.argsort(held, kind="stable")[: missing + guards_for(self.count)]]
        damping = self.space.problem.margin / (
            levels - levels[lowest[0]] + self.space.problem.margin
        )
        units: Array = (
            self.space.options.rng.uniform(-1e-3, 1e-3, (len(chosen), len(levels))) * damping**2
        )
        units[np.arange(len(chosen)), chosen] = 1
        return units

    def _dense(self, projected: "core.Projected", size: int) -> tuple[Array, Array, Array]:
        values, vectors = block_eigh(projected, np.arange(size))
        followed = self._followed(values)
        return values[followed], np.ascontiguousarray(vectors.T[followed]), np.zeros(len(followed))

    def _with_coarse_solves(
        self, projected: "core.Projected", levels: Array, start: Array, tolerances: Array
    ) -> tuple[Array, Array, Array, int]:
        """Precondition by the exact inverse on the lowest coordinates, shifted below them."""
        problem = self.space.problem
        low = np.argsort(levels, kind="stable")[: max(_COARSE, 5 * self.count)]
        step = 0.01 * problem.margin + 0.1 * np.ptp(self._values)
        a, m = projected.block(low)
        shift, inverse = inverse_from_below(a, m, self._values[0], step)
        diagonal = (np.abs(levels - shift) + step) * projected.mass_diagonal()

        def precondition(residuals: Array) -> Array:
            corrections: Array = residuals / diagonal
            corrections[:, low] = inverse(residuals[:, low])
            return corrections

        mass = None if projected.standard else projected.apply_mass
        return problem.kernels.davidson(
            projected.apply, mass, precondition, shift, start, tolerances, _STEPS
        )

    def _harmonic(
        self, projected: "core.Projected", levels: Array, rows: Array, tolerances: Array
    ) -> tuple[Array, Array, Array, int]:
        """Precondition by the exact inverse on the coordinates nearest the centre."""
        centre = self.target.centre
        near = np.argsort(np.abs(levels - centre), kind="stable")[: max(_COARSE, 3 * self.count)]
        values, vectors = block_eigh(projected, near)
        reach = np.sort(np.abs(values - centre))[self.count - 1] + 1e-3 * self.space.problem.margin

        def damped_inverse(distances: Array) -> Array:
            return np.asarray(distances / (distances**2 + (0.1 * reach) ** 2))

        def precondition(residuals: Array, shifts: Array) -> Array:
            steps = residuals * damped_inverse(levels - shifts[:, None]) / projected.mass_diagonal()
            weights = residuals[:, near] @ vectors.conj() * damped_inverse(values - shifts[:, None])
            steps[:, near] = weights @ vectors.T
            return np.asarray(steps)

        guesses = np.zeros((self.count, len(levels)), vectors.dtype)
        guesses[:, near] = vectors.T[self._followed(values)]
        operators = Operators(projected.apply, projected.apply_mass, precondition)
        return nearest_pairs(
            operators, centre + 1e-3 * reach, np.concatenate([rows, guesses]), tolerances, _STEPS
        )


def block_eigh(projected: "core.Projected", chosen: Array) -> tuple[Array, Array]:
    """Return the eigenpairs of the projected pencil on some of its coordinates."""
    a, m = projected.block(chosen)
    return dense_eigh(a, None if projected.standard else m)
