"""From a first grid to levels with error bars."""

import math
from typing import NamedTuple

import numpy as np

from .._axes.axis import MOST_DEGREE
from .._base.types import Array
from .averaged import RATIO, averaged, extrapolated, finer_grids, steps_left
from .equation import Equation, OutOfReachError
from .refinement import Refinement
from .solution import Solution, Solver
from .wells import Well, Wells

_SKETCH = 1e-3
"""The accuracy at which the states are first found. A level near the edge of the continuum is bound
by about the square of what V errs by, so this tells bound ones from others to about 1e-6."""

_TOL_PER_ROOT, _LEAST_TOL = 0.01, 1e-9
"""The solver's tolerance over the root of the accuracy: the error of a level is its square."""

_PER_CHANGE, _PER_ESTIMATE = 2, 3
"""An error is these multiples of the change with the degree, and of what the cells estimate."""

_IN_CELLS, _AT_ENDS, _TIGHTENING = 1 / 6, 1 / 30, 4
"""The parts of the accuracy that refinement aims at, and by how much more after a failed check."""

_CHECKS = 4
"""Each raises the degree."""

_HOPELESS, _FASTEST_ORDER = 30, 3
"""Steps across the axes get finite volumes if they err by so many times the accuracy. Those stop
once even this order could not reach it."""


class Answer(NamedTuple):
    solution: Solution
    values: Array
    errors: Array
    allowed: float

    @property
    def excess(self) -> float:
        return float(self.errors.max() / self.allowed)


class Ladder:
    """`best` is kept for the caller, in case the accuracy proves out of reach."""

    def __init__(self, equation: Equation, wells: Wells, accuracy: float, solver: Solver) -> None:
        self._equation, self._wells, self._accuracy, self._solver = (
            equation,
            wells,
            accuracy,
            solver,
        )
        self._tol = _tol_for(accuracy)
        self.best: Answer | None = None

    def climb(self, first: Well, k: int) -> int:
        """Return how many of the k states are bound. Only if all are is `best` accurate."""
        self.best, accuracy = None, self._accuracy
        own = Refinement(self._equation, self._wells, first, k, self._solver, 5 - first.is_pole)
        bound = own.adapt(_SKETCH, _SKETCH, _tol_for(_SKETCH), curves=False)
        if bound < k:
            return bound
        if own.curved < _HOPELESS * accuracy:
            own.grid.degree = self._degree(any(map(own.grid.poles, range(self._equation.count))))
            bound = self._by_degree(own)
        if own.curved >= _HOPELESS * accuracy and bound == k:
            bound = own.adapt(_SKETCH, _AT_ENDS * accuracy, _tol_for(_SKETCH), curves=False)
            if bound == k:
                self._by_averages(own)
        return bound

    def _degree(self, has_poles: bool) -> int:
        """Layers at a pole are many, and each needs few points."""
        digits = -math.log10(self._accuracy)
        return int(
            np.clip(math.ceil(digits / 2) + 2, 4, 9) if has_poles else np.clip(round(digits), 5, 12)
        )

    def _by_degree(self, own: Refinement) -> int:
        """Adapt the cells, and check the levels on the same cells with a higher degree."""
        aim = self._accuracy
        for _ in range(_CHECKS):
            for curves in (False, True):
                bound = own.adapt(_IN_CELLS * aim, _AT_ENDS * aim, self._tol, curves)
                if bound < own.k or own.curved >= _HOPELESS * self._accuracy:
                    return bound
                if not own.curved:
                    break
            assert self._solver.last is not None
            coarse = self._solver.last.energies
            own.grid.degree = min(own.grid.degree + 1, MOST_DEGREE)
            fine = own.solve(self._tol, None)
            errors = (
                _PER_CHANGE * abs(fine.energies - coarse) + _PER_ESTIMATE * own.estimate(fine).total
            )
            if self._offer(own, fine, fine.energies, errors):
                return own.k
            aim /= _TIGHTENING
        raise OutOfReachError("the levels do not settle as the degree is raised")

    def _by_averages(self, own: Refinement) -> None:
        assert self._solver.last is not None
        ratio, energies = RATIO[self._equation.count], []
        for axes in finer_grids(own.grid, self._solver.last):
            tables, tol = averaged(self._equation, axes), max(self._tol, _tol_for(_SKETCH**2))
            solution = self._solver(axes, tables, own.k, tol, None if len(energies) > 2 else False)
            energies.append(solution.energies)
            if found := extrapolated(energies, ratio):
                from_the_ends = sum(shifts.sum(axis=1) for shifts in own.shifts(solution))
                if self._offer(own, solution, found[0], found[1] + from_the_ends):
                    return
                assert self.best is not None
                if self.best.excess > ratio ** (_FASTEST_ORDER * steps_left(axes)):
                    break
        raise OutOfReachError(
            "a step or a wall crosses the axes, and the levels converge slowly there. If it is "
            "round, use schrodinger with Axis.radial"
        )

    def _offer(self, own: Refinement, solution: Solution, values: Array, errors: Array) -> bool:
        """Keep the answer if it is the best so far, and return whether it is good enough."""
        allowed = self._accuracy * (solution.scale or own.scale(solution))
        answer = Answer(solution, values, errors + solution.noise, allowed)
        if self.best is None or answer.excess < self.best.excess:
            self.best = answer
        if answer.excess > 1 and solution.noise > allowed / 2:
            raise OutOfReachError("rounding errors are larger")
        return answer.excess <= 1


def _tol_for(accuracy: float) -> float:
    return max(_TOL_PER_ROOT * math.sqrt(accuracy), _LEAST_TOL)
