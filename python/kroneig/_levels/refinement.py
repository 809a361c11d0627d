"""Adapt a grid to the states: reach as far as they do, and crowd the cells where they need it."""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .equation import Equation, OutOfReachError
from .grid import LAYER_RATIO, Grid, layers, size_of
from .indicators import Cells, cell_errors, rough_functions, wall_shifts
from .singularities import Kind, Singularity, find_singularity
from .solution import Solution, Solver, free_size, sampled
from .wells import Well, Wells

MOST_POINTS = {1: 40_000, 2: 500_000, 3: 5_000_000}
"""Of a grid. Its solve may then take a minute."""

_ROUNDS = 40
"""A pole takes about five, and a point that is found only by halving cells some twenty."""

_POINTS_PER_STATE = 8
"""At least, so that the highest state means something."""

_LOOSE = 0.01
"""A state is held by the grid's ends if they raise it by this part of its kinetic energy."""

_REACH, _REACH_PER_STATE = 1e4, 100
"""In lengths of the first well: a state that spreads further counts as not bound."""

_LEAST_SCALE = 0.1
"""Of the energy of the first well. Without a bound state, the levels have no scale of their own."""

_EXTENSION, _AIM = (0.15, 3.0), 30
"""An end moves by such parts of its distance, and aims this factor beyond what is needed."""

_MOST_LAYERS, _AT_THE_EDGE = 5, 1e-3
"""Towards a pole in one round; and the part of a cell within which a pole is on its edge."""

_ROUGH = 0.03
"""Of the scale: a step across the axes is refined so far, even while it is otherwise left out."""


class Estimate(NamedTuple):
    """Errors of each level, by axis. `shifts` has a column for each end, which is 0 if closed."""

    cells: list[Cells]
    shifts: list[Array]

    @property
    def from_the_ends(self) -> Array:
        return np.asarray(sum(own.sum(axis=1) for own in self.shifts))

    @property
    def total(self) -> Array:
        return np.asarray(self.from_the_ends + sum(own.errors.sum(axis=1) for own in self.cells))


class Refinement:
    """`curved` is the error, over the scale, that steps across the axes left in the last round."""

    def __init__(
        self, equation: Equation, wells: Wells, first: Well, k: int, solver: Solver, degree: int
    ) -> None:
        self.equation, self.k, self.solver = equation, k, solver
        self._wells, self._first, self._centres = wells, first, [first.centre]
        self.grid, self.curved = Grid(equation, degree), 0.0
        self.grid.include(first, k)
        # A shallow well holds a state that is far wider than itself.
        shallowness = (equation.kinetic_at(first.centre) / first.lengths**2).sum() / first.energy
        self.reach = first.lengths.max() * shallowness * max(_REACH, _REACH_PER_STATE * k**2)

    def solve(self, tol: float, prove: bool | None) -> Solution:
        self.grid.trim()
        while True:
            axes = self.grid.axes()
            if size_of(axes) > MOST_POINTS[len(axes)]:
                points = " x ".join(str(axis.n) for axis in axes)
                raise OutOfReachError(f"the next grid would have {points} points")
            tables = sampled(self.equation, axes)
            if free_size(tables) >= _POINTS_PER_STATE * self.k:
                return self.solver(axes, tables, self.k, tol, prove)
            for axis in set(self.equation.leaders):
                self.grid.halve(axis)

    def adapt(self, in_cells: float, at_ends: float, tol: float, curves: bool) -> int:
        """Refine until the errors are such parts of the scale; return how many states are bound.

        Without `curves`, steps across the axes are only noted.
        """
        for _ in range(_ROUNDS):
            solution, revision = self.solve(tol, False), self.grid.revision
            estimate, scale = self.estimate(solution), self.scale(solution)
            is_loose = self._loose(solution, estimate)
            self._refine(solution, estimate, in_cells * scale, curves)
            self._extend(solution, estimate, at_ends * scale)
            for well in self._wells.newly_below(solution.energies[-1]):
                self._centres.append(well.centre)
                self.grid.include(well, self.k)
            if self.grid.revision == revision:
                is_free = is_loose | (solution.energies >= self._ceiling)
                return int(is_free.argmax()) if is_free.any() else self.k
        raise OutOfReachError("the levels do not settle as the grid is refined")

    def scale(self, solution: Solution) -> float:
        is_bound = (
            solution.energies[0] < self._ceiling < math.inf or np.isfinite(self.equation.box).all()
        )
        return max(
            solution.scale, 0 if is_bound and solution.scale else _LEAST_SCALE * self._first.energy
        )

    def estimate(self, solution: Solution) -> Estimate:
        axes = range(self.equation.count)
        return Estimate(
            [cell_errors(self.equation, solution, a) for a in axes], self.shifts(solution)
        )

    def shifts(self, solution: Solution) -> list[Array]:
        shifts = []
        for axis in range(self.equation.count):
            is_open = [self.grid.is_open(axis, side) for side in (0, 1)]
            own = wall_shifts(solution, axis, self._distances(axis)) if any(is_open) else 0
            shifts.append(np.zeros((self.k, 2)) + np.multiply(own, is_open))
        return shifts

    @property
    def _ceiling(self) -> float:
        """A magnetic field binds above the potential far out, but not against a fall without end."""
        ceiling = self._wells.ceiling
        is_raised = self.equation.components and ceiling > self._first.bottom
        return math.inf if is_raised else ceiling

    def _distances(self, axis: int) -> Array:
        """Return how far each end is from the nearest well."""
        group = np.equal(self.equation.leaders, self.equation.leaders[axis])
        centres, ends = np.array(self._centres)[:, group], self.grid.edges(axis)[[0, -1]]
        distances = abs(ends - [centres.min(), centres.max()])
        return np.asarray(np.maximum(distances, self._first.lengths[axis]))

    def _loose(self, solution: Solution, estimate: Estimate) -> Array:
        shifts = np.array([own.max(axis=1) for own in estimate.shifts]).T
        return np.asarray((shifts > _LOOSE * solution.kinetic).any(axis=1))

    def _extend(self, solution: Solution, estimate: Estimate, goal: float) -> None:
        """Move each end as far as the decay of the states there calls for."""
        share, moves = goal / (2 * self.equation.count), {}
        for axis, shifts in enumerate(estimate.shifts):
            allowed = np.minimum(share, _LOOSE * solution.kinetic[:, [axis]])
            excesses, distances = (shifts / allowed).max(axis=0), self._distances(axis)
            for side in np.flatnonzero((excesses > 1) & (distances < self.reach)):
                height = solution.tables.V.take(-side, axis).min() - solution.energies[-1]
                rate = math.sqrt(max(height, 0) / np.max(solution.tables.kinetic[axis]))
                needed = math.log(_AIM * excesses[side]) / (2 * rate) if rate else math.inf
                step = np.clip(needed, *np.multiply(_EXTENSION, distances[side]))
                end = self.grid.edges(axis)[-side] + (2 * side - 1) * step
                if self._has_values(solution, axis, end):
                    moves[self.equation.leaders[axis], side] = end
        for (axis, _), end in moves.items():
            self.grid.add(axis, [end])

    def _has_values(self, solution: Solution, axis: int, end: float) -> bool:
        """Far out a formula may overflow. That is no error if only unbound states would go there."""
        if solution.energies[-1] < self._ceiling:
            return True
        spans = [
            (1 + _EXTENSION[1]) * (own.points - x) + x
            for own, x in zip(solution.axes, self._first.centre, strict=True)
        ]
        points = [
            np.clip(x[[0, len(x) // 2, -1]], *ends)
            for x, ends in zip(spans, self.equation.box, strict=True)
        ]
        points[axis] = np.array([end])
        return not np.isnan(self.equation.V.real(points)).any()

    def _refine(self, solution: Solution, estimate: Estimate, goal: float, curves: bool) -> None:
        worst = [own.errors.max(axis=0) for own in estimate.cells]
        totals = sum(own.errors.sum(axis=1) for own in estimate.cells)
        self.curved = 0.0
        if np.max(totals) <= goal:
            return
        threshold, scale = _threshold(np.concatenate(worst), goal), self.scale(solution)
        done = set()
        for axis, (cells, errors) in enumerate(zip(estimate.cells, worst, strict=True)):
            edges = np.array(solution.axes[axis].nodes)
            for cell in np.flatnonzero(errors >= threshold):
                if (key := (self.equation.leaders[axis], cell)) in done:
                    continue
                done.add(key)
                found = self._singularity(solution, axis, edges[cell : cell + 2], cells.lines[cell])
                if found and found.kind is Kind.STEP and not found.is_aligned:
                    self.curved += errors[cell] / scale
                    if not curves and errors[cell] < _ROUGH * scale:
                        continue
                excess = errors[cell] / threshold
                self._split(axis, edges[cell : cell + 2], found, cells.leans[cell], excess)

    def _singularity(
        self, solution: Solution, axis: int, cell: Array, line: int
    ) -> Singularity | None:
        shape = [1 if a == axis else own.n for a, own in enumerate(solution.axes)]
        at = list(zip(solution.axes, np.unravel_index(line, shape), strict=True))
        point, widths = np.array([(own.points[i], own.weights[i]) for own, i in at]).T
        functions = rough_functions(self.equation, solution)
        found = (find_singularity(f, point, widths, axis, cell) for f in functions)
        return next(filter(None, found), None)

    def _split(
        self, axis: int, cell: Array, found: Singularity | None, lean: int, excess: float
    ) -> None:
        """Cut at a singularity, or in layers towards one on an edge, or else in half."""
        grid, revision = self.grid, self.grid.revision
        if found and found.is_aligned:
            is_on_edge = abs(cell - found.place) < _AT_THE_EDGE * np.ptp(cell)
            if found.kind is not Kind.STEP and is_on_edge.any():
                grid.poles(axis).append(cell[is_on_edge.argmax()])
            elif found.kind is Kind.POLE:
                grid.add_pole(axis, found.place)
            else:
                grid.add(axis, [found.place])
        at_pole = np.isin(cell, grid.poles(axis))
        if grid.revision > revision:
            return
        if at_pole.sum() == 1:
            # The error of a Coulomb pole goes as the width in the plane, and else as its square.
            gain = LAYER_RATIO ** -(1 if self.equation.count == 2 else 2)
            count = min(math.floor(math.log(excess, gain)) + 1, _MOST_LAYERS)
            grid.add(axis, layers(*cell[:: 1 if at_pole[0] else -1], count))
        elif lean:
            grid.add(axis, layers(*cell[::-lean], 1 + (excess > LAYER_RATIO**-4)))
        else:
            grid.add(axis, [cell.mean()])


def _threshold(errors: Array, goal: float) -> float:
    """Return the least error to refine, so that those left sum to half of the goal."""
    ascending = np.sort(errors)
    return float(ascending[min(np.searchsorted(ascending.cumsum(), goal / 2), len(errors) - 1)])
