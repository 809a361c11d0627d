"""From a first grid to levels with error bars."""

import math
from typing import NamedTuple

import numpy as np

from .._axes.axis import MOST_DEGREE
from .._base.types import Array
from .averaged import RATIO, averaged, extrapolated, finer_grids, steps_left
from .equation import Equation, OutOfReachError
from .refinement import Aim, Refinement
from .solution import Request, Solution, Solver
from .wells import Well, Wells

_SKETCH = 1e-3
"""The accuracy at which the states are first found. A level near the edge of the continuum is bound
by about the square of what V errs by, so this tells bound ones from others to about 1e-6."""

_TOL_PER_ROOT, _LEAST_TOL = 0.03, 1e-9
"""The solver's tolerance over the root of the accuracy: the error of a level is its square."""

_PER_CHANGE, _PER_ESTIMATE = 2, 4
"""An error is these multiples of the change with the degree, and of what the cells estimate."""

_IN_CELLS, _AT_ENDS, _TIGHTENING = 1 / 2, 1 / 20, 4
"""The parts of the accuracy that refinement aims at, and by how much more after a failed check."""

_DEGREES = 5, 12
"""The least and the most. In between, a cell gets a point for each digit, and one more."""

_FINEST = 1e-13
"""Beyond it, refinement would chase rounding errors."""

_TO_TELL_BOUND, _CLOSER_LOOK = {1: 1e-9, 2: 1e-6, 3: 1e-4}, 100
"""A level within its error of escape is found again, that much better, down to such an accuracy."""

_MOSTLY = 10
"""An error within this multiple of the rounding errors cannot be told from them."""

_CHECKS = 4
"""Each raises the degree."""

_BEST_OF_AVERAGES = 1e-5
"""Steps across the axes that err by less than this are better served by further cells."""

_FASTEST_ORDER = 3
"""Averages stop once even this order could not reach the accuracy."""


class Answer(NamedTuple):
    solution: Solution
    values: Array
    errors: Array

    @property
    def accuracy(self) -> float:
        return float(self.errors.max(initial=0) / self.solution.scale)


class Ladder:
    """`best` is kept for the caller, in case the accuracy proves out of reach."""

    def __init__(self, equation: Equation, wells: Wells, accuracy: float, solver: Solver) -> None:
        self._equation, self._wells, self._solver = equation, wells, solver
        self._asked = self._accuracy = accuracy
        self.best: Answer | None = None

    @property
    def _tol(self) -> float:
        return _tol_for(self._accuracy)

    def climb(self, first: Well, k: int) -> int:
        """Return how many of the k states are bound. Only if all are is `best` accurate."""
        self._accuracy = self._asked
        while True:
            self.best = None
            own = Refinement(self._equation, self._wells, first, k, self._solver, _DEGREES[0])
            if (bound := self._converge(own)) < k:
                return bound
            assert self.best is not None
            is_doubtful = self.best.values + self.best.errors >= own.ceiling
            if not is_doubtful.any():
                return k
            if self._accuracy <= _TO_TELL_BOUND[self._equation.count] or self._needs_averages(own):
                return int(is_doubtful.argmax())
            self._accuracy /= _CLOSER_LOOK

    def _converge(self, own: Refinement) -> int:
        k, accuracy = own.k, self._accuracy
        bound = own.adapt(Aim(_SKETCH, _SKETCH, _tol_for(_SKETCH), is_sketch=True))
        if bound < k:
            return bound
        if not self._needs_averages(own):
            own.grid.degree = int(np.clip(round(-math.log10(accuracy)) + 1, *_DEGREES))
            bound = self._by_degree(own)
        if self._needs_averages(own) and bound == k:
            own.grid.degree = _DEGREES[0]
            bound = own.adapt(Aim(_SKETCH, _AT_ENDS * accuracy, _tol_for(_SKETCH), is_sketch=True))
            if bound == k:
                self._by_averages(own)
        return bound

    def _proof(self) -> bool | None:
        """Beside a pole or a step on three axes, a count would run for seconds and then give up."""
        return None if self._equation.count < 3 else False

    def _needs_averages(self, own: Refinement) -> bool:
        return own.curved > _BEST_OF_AVERAGES

    def _by_degree(self, own: Refinement) -> int:
        """Adapt the cells, and check the levels on the same cells with a higher degree."""
        aim = max(self._accuracy, _FINEST)
        for _ in range(_CHECKS):
            for curves in (False, True):
                bound = own.adapt(Aim(_IN_CELLS * aim, _AT_ENDS * aim, self._tol, curves))
                if bound < own.k or self._needs_averages(own):
                    return bound
                if not own.curved:
                    break
            assert self._solver.last is not None
            coarse = self._solver.last.energies
            own.grid.degree = min(own.grid.degree + 1, MOST_DEGREE)
            has_poles = self._solver.last.tables.projections
            fine = own.solve(self._tol, self._proof() if has_poles else None)
            errors = (
                _PER_CHANGE * abs(fine.energies - coarse) + _PER_ESTIMATE * own.estimate(fine).total
            )
            if self._offer(fine, fine.energies, errors):
                return own.k
            aim /= _TIGHTENING
        raise OutOfReachError("the levels do not settle as the degree is raised")

    def _by_averages(self, own: Refinement) -> None:
        assert self._solver.last is not None
        ratio, energies = RATIO[self._equation.count], list[Array]()
        for axes in finer_grids(own.grid, self._solver.last):
            tables, tol = averaged(self._equation, axes), max(self._tol, _tol_for(_SKETCH**2))
            solution = self._solver(
                axes,
                tables,
                Request(own.k, tol, self._proof() if len(energies) > 2 else False, False),
            )
            energies.append(solution.energies)
            if found := extrapolated(self._equation, energies):
                from_the_ends = sum(shifts.sum(axis=1) for shifts in own.shifts(solution))
                if self._offer(solution, found[0], found[1] + from_the_ends):
                    return
                assert self.best is not None
                if self.best.accuracy > self._accuracy * ratio ** (
                    _FASTEST_ORDER * steps_left(axes)
                ):
                    break
        raise OutOfReachError(
            "a step or a wall crosses the axes, and the levels converge slowly there. If it is "
            "round, use schrodinger with Axis.radial"
        )

    def _offer(self, solution: Solution, values: Array, errors: Array) -> bool:
        """Keep the answer if it is the best so far, and return whether it is good enough."""
        answer = Answer(solution, values, errors + solution.noise)
        if self.best is None or answer.accuracy < self.best.accuracy:
            self.best = answer
        if (
            2 * solution.noise > self._accuracy * solution.scale
            and errors.max() < _MOSTLY * solution.noise
        ):
            raise OutOfReachError("rounding errors are larger")
        return answer.accuracy <= self._accuracy


def _tol_for(accuracy: float) -> float:
    return max(_TOL_PER_ROOT * math.sqrt(accuracy), _LEAST_TOL)
