"""Adapt a grid to the states: reach as far as they do, and crowd the cells where they need it."""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import TINY, Array
from .equation import Equation, OutOfReachError
from .grid import LAYER_RATIO, Grid, layers, size_of
from .indicators import Cells, cell_errors, rough_functions, wall_shifts
from .pole_cells import projections_at_poles
from .singularities import Kind, Singularity, find_singularity
from .solution import Request, Solution, Solver, Tables, free_size, sampled
from .wells import Well, Wells

MOST_POINTS = {1: 40_000, 2: 200_000, 3: 5_000_000}
"""Of a grid. Its solve may then take a minute."""

_ROUNDS = 40
"""A pole takes about five, and a point that is found only by halving cells some twenty."""

_POINTS_PER_STATE = 8
"""At least, so that the highest state means something."""

_LOOSE = 0.01
"""A state is held by the grid's ends if they raise it by this part of its kinetic energy."""

_REACH, _REACH_PER_STATE = 1e4, 100
"""In lengths of the first well: a state that spreads further counts as not bound."""

_REACH_OF_FREE_STATES = {2: 50, 3: 15}
"""Times k**(2/3), for a level that is not yet below the energy of escape: on several axes, free
states converge ever more slowly in a larger box."""

_LEAST_SCALE = 0.1
"""Of the energy of the first well. Without a bound state, the levels have no scale of their own."""

_EXTENSION, _AIM = (0.15, 3.0), 30
"""An end moves by such parts of its distance, and aims this factor beyond what is needed."""

_MOST_LAYERS, _AT_THE_EDGE = 5, 1e-3
"""Towards a pole in one round; and the part of a cell within which a pole is on its edge."""

_ROUGH = 0.03
"""Of the scale: enough to see the shape of the states. Every cell is refined at least so far."""

_BESIDE_A_CURVE = 0.01
"""Of the error of a curved step that is left alone. Smaller ones may be its echo in other cells."""

_CLEARLY = 3
"""A level is bound if it lies so many times its error below the energy of escape."""


class Aim(NamedTuple):
    """Errors as parts of the scale, and the solver's tolerance.

    Without `curves`, steps across the axes are only noted. A sketch needs its accuracy only to tell
    which states are bound.
    """

    in_cells: float
    at_ends: float
    tol: float
    curves: bool = False
    is_sketch: bool = False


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
        self._wells, self._first, solver.wells = wells, first, [first]
        self.grid, self.curved = Grid(equation, degree), 0.0
        self.grid.include(first, k)
        wells.start_again()
        # A shallow well holds a state that is far wider than itself.
        shallowness = (equation.kinetic_at(first.centre) / first.lengths**2).sum() / first.energy
        self._length = first.lengths.max() * shallowness

    def solve(self, tol: float, prove: bool | None) -> Solution:
        self.grid.trim()
        while True:
            axes = self.grid.axes()
            if size_of(axes) > MOST_POINTS[len(axes)]:
                points = " x ".join(str(axis.n) for axis in axes)
                raise OutOfReachError(f"the next grid would have {points} points")
            tables = sampled(self.equation, axes)
            if free_size(tables) >= _POINTS_PER_STATE * self.k:
                projections, V = projections_at_poles(self.grid, axes), tables.V.copy()
                for projection in projections:
                    V[projection.block] = projection.values
                tables = Tables(V, tables.kinetic, projections)
                return self.solver(axes, tables, Request(self.k, tol, prove, low_rank=True))
            for axis in set(self.equation.leaders):
                self.grid.halve(axis)

    def adapt(self, aim: Aim) -> int:
        """Refine until the aim is met, and return how many states are bound."""
        for _ in range(_ROUNDS):
            solution, revision = self.solve(aim.tol, False), self.grid.revision
            estimate, scale = self.estimate(solution), self.scale(solution)
            is_loose = self._loose(solution, estimate)
            is_free = is_loose | (solution.energies >= self.ceiling)
            highest = (solution.energies + _CLEARLY * estimate.total).max()
            is_clear = aim.is_sketch and not is_loose.any() and highest < self.ceiling
            self._refine(
                solution, estimate, (_ROUGH if is_clear else aim.in_cells) * scale, aim.curves
            )
            self._extend(solution, estimate, aim.at_ends * scale)
            for well in self._wells.newly_below(min(solution.energies[-1], self.ceiling)):
                self.solver.wells.append(well)
                self.grid.include(well, self.k)
            if self.grid.revision == revision:
                return int(is_free.argmax()) if is_free.any() else self.k
        raise OutOfReachError("the levels do not settle as the grid is refined")

    def scale(self, solution: Solution) -> float:
        if solution.energies[0] < self.ceiling:
            return solution.scale
        return max(solution.scale, _LEAST_SCALE * self._first.energy)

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
    def ceiling(self) -> float:
        """The energy of escape. A magnetic field raises it, unless V falls without end."""
        ceiling = self._wells.ceiling
        is_raised = self.equation.components and ceiling > self._first.bottom
        return math.inf if is_raised else ceiling

    def _distances(self, axis: int) -> Array:
        """Return how far each end is from the nearest well."""
        group = np.equal(self.equation.leaders, self.equation.leaders[axis])
        centres = np.array([well.centre for well in self.solver.wells])[:, group]
        ends = self.grid.edges(axis)[[0, -1]]
        distances = abs(ends - [centres.min(), centres.max()])
        return np.asarray(np.maximum(distances, self._first.lengths[axis]))

    def _loose(self, solution: Solution, estimate: Estimate) -> Array:
        shifts = np.array([own.max(axis=1) for own in estimate.shifts]).T
        return np.asarray((shifts > _LOOSE * solution.kinetic).any(axis=1))

    def _extend(self, solution: Solution, estimate: Estimate, goal: float) -> None:
        """Move each end as far as the decay of the states there calls for."""
        share, moves = goal / (2 * self.equation.count), {}
        for axis, shifts in enumerate(estimate.shifts):
            # A level near the energy of escape may owe its side of it to the ends.
            held = np.minimum(solution.kinetic[:, axis], abs(solution.energies - self.ceiling))
            allowed = np.minimum(share, _LOOSE * held + TINY)[:, None]
            excesses, distances = (shifts / allowed).max(axis=0), self._distances(axis)
            for side in np.flatnonzero((excesses > 1) & (distances < self._reach(solution))):
                height = solution.tables.V.take(-side, axis).min() - solution.energies[-1]
                rate = math.sqrt(max(height, 0) / np.max(solution.tables.kinetic[axis]))
                needed = math.log(_AIM * excesses[side]) / (2 * rate) if rate else math.inf
                needed = min(needed, self._reach(solution) - distances[side])
                step = np.clip(needed, *np.multiply(_EXTENSION, distances[side]))
                end = self.grid.edges(axis)[-side] + (2 * side - 1) * step
                if self._has_values(solution, axis, end):
                    moves[self.equation.leaders[axis], side] = end
        for (axis, _), end in moves.items():
            self.grid.add(axis, [end])

    def _reach(self, solution: Solution) -> float:
        if (count := self.equation.count) > 1 and solution.energies[-1] >= self.ceiling:
            return float(self._length * _REACH_OF_FREE_STATES[count] * self.k ** (2 / 3))
        return float(self._length * max(_REACH, _REACH_PER_STATE * self.k**2))

    def _has_values(self, solution: Solution, axis: int, end: float) -> bool:
        """Far out a formula may overflow. That is no error if only free states would go there."""
        if solution.energies[-1] < self.ceiling:
            return True
        points = []
        for own, centre, box in zip(
            solution.axes, self._first.centre, self.equation.box, strict=True
        ):
            corners = centre + (1 + _EXTENSION[1]) * (own.points[[0, own.n // 2, -1]] - centre)
            points.append(corners.clip(*box))
        points[axis] = np.array([end])
        return not np.isnan(self.equation.V.real(points)).any()

    def _refine(self, solution: Solution, estimate: Estimate, goal: float, curves: bool) -> None:
        worst = [own.errors.max(axis=0) for own in estimate.cells]
        totals = sum(own.errors.sum(axis=1) for own in estimate.cells)
        self.curved = 0.0
        if np.max(totals) <= goal:
            return
        threshold, scale = _threshold(np.concatenate(worst), goal), self.scale(solution)
        share = goal / 2 / (np.concatenate(worst) >= threshold).sum()
        done, splits, left = set(), [], 0.0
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
                        left = max(left, errors[cell])
                        continue
                own = axis, edges[cell : cell + 2], found, cells.leans[cell]
                splits.append((own, errors[cell]))
        for own, error in splits:
            if error >= _BESIDE_A_CURVE * left:
                self._split(*own, max(error / share, 1))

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
            gain = LAYER_RATIO ** -max(self.equation.count, 2)  # That of a Coulomb pole.
            count = min(math.floor(math.log(excess, gain)) + 1, _MOST_LAYERS)
            grid.add(axis, layers(cell[:: 1 if at_pole[0] else -1], count))
        elif lean:
            grid.add(axis, layers(cell[::-lean], 1 + (excess > LAYER_RATIO**-4)))
        else:
            grid.add(axis, [cell.mean()])


def _threshold(errors: Array, goal: float) -> float:
    """Return the least error to refine, so that those left sum to half of the goal."""
    ascending = np.sort(errors)
    return float(ascending[np.searchsorted(ascending.cumsum()[:-1], goal / 2)])
