"""The projected eigenproblem, on a block that is large enough to enclose the target."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base.limits import require_memory
from .._base.types import EPS, Array
from .._pencil.exchange import all_indices
from .._pencil.targets import LEAST_GUARDS, Target, guards_for
from .._whole_grid.costs import Allowance, dense_work
from .._whole_grid.dense import DENSE_SIZE_PER_PAIR, dense_eigh
from .costs import USUAL_STEPS, inner_step_work
from .harmonic import Operators, nearest_pairs
from .preconditioners import COARSE_SIZE, InteriorPreconditioner, LowestPreconditioner, block_eigh
from .space import Space

if TYPE_CHECKING:
    from .. import _core_baseline as core

VECTORS_PER_PAIR = 12
"""The memory of block Davidson: its search space and the images of it."""

INNER_SHARE = 0.3
"""The part of a tolerance that the projected problem may use; the rest is for the bases."""

_STEPS = 40
"""A solve that takes so many has stalled: a wider block or a coarse space should do better."""

_MANY_PAIRS = 10
"""From so many, Rayleigh–Ritz costs more than images without a table, and Jacobi–Davidson wins."""

_DIAGONALISED, _FACTORISED = 2, 0.4
"""The cost of a coarse space with its entries, beside that of a dense solve of its size."""

_ALWAYS_DENSE, _DENSE_AFTER_STALL = 48, 200
"""Sizes up to which a dense solve is taken to beat a short iteration, and a long one."""

_ROUNDING = 8 * EPS
"""Relative to the largest level: rounding errors hide any smaller residual."""

_WIDENING = 3
"""A block that is too narrow grows by one pair in so many: fewer solves against dearer ones."""

_WIDEST_PER_PAIR, _WIDEST_EXTRA = 4, 32
"""Stalls widen the block no further than this, since they may have another cause."""

_SURPLUS = 2
"""A block shrinks only from so many times the need, lest it grow and shrink by turns."""

_LOOSER_BELOW = 4
"""Pairs below the window are not returned, so their tolerances are so many times looser."""

_HELD = 0.1
"""A coordinate with less of its weight in the rows may stand for a state that they miss."""

_NOISE = 1e-3
"""Lets a start vector reach every symmetry class, and adds little to its residual."""

_Solution = tuple[Array, Array, Array, int]
"""Values, vectors as rows, residual norms, and the steps taken."""


class Pairs(NamedTuple):
    """Ritz pairs, ascending, with their residuals inside the subspace."""

    values: Array
    cores: Array
    residuals: Array


class ProjectedEigensolver:
    """Follows `count` pairs: the lowest, or if `interior` those nearest the target's centre."""

    def __init__(self, space: Space, target: Target, interior: bool, allowance: Allowance) -> None:
        self.space, self.target, self.interior = space, target, interior
        self.allowance, self.steps = allowance, USUAL_STEPS  # Of the last solve.
        self.count = self._least_count = 0
        self.stalls = 0  # The solves that ran into their step limit.
        self._values = np.zeros(0)

    def expect(self, values: Array) -> None:
        """Take a first guess of the eigenvalues."""
        self.count = self._needed(values)
        self._values = values[self._followed(values)]

    def follow(self, count: int) -> None:
        """Follow at least so many pairs, and their guards, from now on."""
        self._least_count = max(self._least_count, count + guards_for(count) * (1 + self.interior))
        self.count = max(self.count, self._least_count)

    def solve(self, projected: "core.Projected", cores: Array, accuracy: Array) -> Pairs | None:
        """Improve the pairs, unless the allowance runs out before they enclose the target.

        `accuracy` is what the wanted ones of the last step should reach.
        """
        rows = projected.to_rows(self.space.flat(cores))
        size = self.space.problem.exchange.dimension(projected.shape)
        enclosed = False
        while not enclosed:
            self.count = min(self.count, size)
            self._values, rows, residuals, steps = self._improve(projected, rows, accuracy)
            self.allowance.spent += self.work(projected.shape, steps + 1)
            self.steps = max(steps, USUAL_STEPS)
            if steps >= _STEPS:
                self._widen_after_stall()
            needed = min(self._needed(self._values), size)
            # After a stall, the pairs that were just added can wait for the next solve.
            enclosed = needed <= max(len(self._values), self.count)
            if not enclosed:
                self.count = max(needed, self.count + guards_for(self.count))
                if not self.allowance.permits(self.work(projected.shape, self.steps)):
                    return None
        self._drop_surplus(needed)
        return Pairs(self._values, self.space.cores(projected, rows), residuals)

    def work(self, ranks: Sequence[float], steps: float) -> float:
        """Return the cost of a solve."""
        problem, size = self.space.problem, math.prod(ranks)
        if self._suits_dense(size):
            return dense_work(problem, size)
        coarse = dense_work(problem, COARSE_SIZE) * (
            _DIAGONALISED if self.interior else _FACTORISED * bool(self.stalls)
        )
        return coarse + steps * inner_step_work(problem, ranks, self.count, self.interior)

    def _affordable_steps(self, shape: Sequence[int]) -> int:
        steps = _STEPS
        while steps > USUAL_STEPS and not self.allowance.permits(self.work(shape, steps), 0):
            steps //= 2
        return steps

    def _improve(self, projected: "core.Projected", rows: Array, accuracy: Array) -> _Solution:
        size = rows.shape[1]
        require_memory(
            VECTORS_PER_PAIR * rows.itemsize * self.count * size,
            f"following {self.count:,} eigenpairs at ranks {self.space.ranks}",
            "Ask for fewer.",
        )
        if self._suits_dense(self.space.problem.exchange.dimension(projected.shape)):
            return self._dense(projected)
        levels = projected.diagonal() / projected.mass_diagonal()
        tolerances = np.maximum(self._tolerances(accuracy), _ROUNDING * np.abs(levels).max())
        iterate = self._harmonic_davidson if self.interior else self._davidson
        return iterate(projected, levels, rows, tolerances, self._affordable_steps(projected.shape))

    def _suits_dense(self, size: float) -> bool:
        small = _DENSE_AFTER_STALL if self.stalls else _ALWAYS_DENSE
        limit = COARSE_SIZE if self.interior else small
        return size <= max(limit, DENSE_SIZE_PER_PAIR * self.count)

    def _dense(self, projected: "core.Projected") -> _Solution:
        problem = self.space.problem
        # The entries of a Tucker potential would lack the correction that its images have.
        if problem.exchange or any(grid.fibres for grid in (*problem.grids, *problem.mass_grids)):
            basis = problem.exchange.isometry(all_indices(projected.shape))
            rows = basis.T.toarray()
            a, m = ((act(rows) @ basis).T for act in (projected.apply, projected.apply_mass))
            values, vectors = dense_eigh(a, m)
            vectors = basis @ vectors
        else:
            values, vectors = block_eigh(projected, np.arange(math.prod(projected.shape)))
        followed = self._followed(values)
        rows = np.ascontiguousarray(vectors.T[followed])
        return values[followed], rows, np.zeros(len(followed)), 0

    def _davidson(
        self, projected: "core.Projected", levels: Array, rows: Array, tolerances: Array, steps: int
    ) -> _Solution:
        """Precondition by the diagonal, and once that has stalled by a coarse space too."""
        problem = self.space.problem
        start = np.concatenate([rows, self._unit_rows(projected.shape, levels, rows)])
        if self.count >= _MANY_PAIRS and not (problem.grids or problem.mass_grids or self.stalls):
            return projected.jacobi_davidson(start, tolerances, steps)
        if not self.stalls or problem.exchange:  # A coarse space would mix the classes.
            return projected.davidson(start, rows[:0], tolerances, steps)
        inverse = LowestPreconditioner(projected, levels, self._values, self.count, problem.margin)
        mass = None if projected.standard else projected.apply_mass
        return problem.kernels.davidson(
            projected.apply, mass, inverse, inverse.shift, start, tolerances, steps
        )

    def _harmonic_davidson(
        self, projected: "core.Projected", levels: Array, rows: Array, tolerances: Array, steps: int
    ) -> _Solution:
        margin = self.space.problem.margin
        inverse = InteriorPreconditioner(projected, levels, self.target.centre, self.count, margin)
        start = np.concatenate([rows, inverse.coarse_vectors(self._followed(inverse.values))])
        operators = Operators(projected.apply, projected.apply_mass, inverse)
        return nearest_pairs(operators, inverse.centre, start, tolerances, steps)

    def _widen_after_stall(self) -> None:
        """Reach past a cluster that the end of the block cuts, which is the usual cause."""
        self.stalls += 1
        widest = _WIDEST_PER_PAIR * self._needed(self._values) + _WIDEST_EXTRA
        self.count = min(self.count + max(LEAST_GUARDS, self.count // _WIDENING), widest)

    def _drop_surplus(self, needed: int) -> None:
        """Follow no more pairs than are needed, unless they had to be added for a cluster."""
        if not self.stalls and self.count > _SURPLUS * needed:
            self.count = needed

    def _needed(self, values: Array) -> int:
        window = self.target.window(values)
        inside = window.wanted.stop - (window.wanted.start if self.interior else 0)
        if not self.interior and self.target.centre > -np.inf:
            inside = max(inside, int(np.searchsorted(values, window.high)))
        if inside >= len(values):
            inside += inside // _WIDENING
        guards = guards_for(inside) * (2 if self.interior else 1)
        return max(max(inside, self.target.k) + guards, self._least_count)

    def _followed(self, values: Array) -> Array:
        distances = np.abs(values - self.target.centre) if self.interior else values
        return np.sort(np.argsort(distances, kind="stable")[: self.count])

    def _tolerances(self, accuracy: Array) -> Array:
        values = self._values[self._followed(self._values)]
        window = self.target.window(values)
        tolerances = np.maximum(
            INNER_SHARE * self.space.problem.guard_accuracy * window.distances(values),
            accuracy.min(initial=np.inf) if len(accuracy) else 0,
        )
        if not self.interior:
            tolerances[: window.wanted.start] *= _LOOSER_BELOW
        if len(accuracy) == len(values[window.wanted]):
            tolerances[window.wanted] = accuracy
        return np.append(tolerances, np.full(self.count - len(values), tolerances.max()))

    def _unit_rows(self, shape: list[int], levels: Array, rows: Array) -> Array:
        """Return the low coordinates that the rows do not hold, with noise against symmetries."""
        exchange, most = self.space.problem.exchange, self.count + guards_for(self.count)
        states = np.arange(len(levels))
        states = states[exchange.is_ordered(all_indices(shape))] if exchange else states
        lowest = states[np.argpartition(levels[states], min(most, len(states)) - 1)[:most]]
        lowest = lowest[np.lexsort((lowest, levels[lowest]))]
        held = exchange.permutations * (np.abs(rows[:, lowest]) ** 2).sum(axis=0)
        missing = max(0, self.count - len(rows))
        chosen = lowest if missing else lowest[: self.count][held[: self.count] < _HELD]
        if missing and len(rows) > 1:
            chosen = lowest[np.argsort(held, kind="stable")[: missing + guards_for(self.count)]]
        margin = self.space.problem.margin
        damping = margin / (abs(levels - levels[lowest[0]]) + margin)
        noise = self.space.options.rng.uniform(-_NOISE, _NOISE, (len(chosen), len(levels)))
        units: Array = noise * damping**2
        units[np.arange(len(chosen)), chosen] = 1
        return units
