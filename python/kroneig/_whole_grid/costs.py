"""What the methods on the whole grid would cost, and how much another may spend before them.

Work is counted in operations, about 1e10 to a second, and never timed, so that runs repeat.
"""

import math
from collections.abc import Callable

from .._base.caching import cached_property
from .._pencil.problem import Problem
from .factorisation import estimated_fill, estimated_work

_LEAST_ALLOWANCE = 1e9
"""A tenth of a second goes unnoticed, and low rank leaves a far smaller result."""

_CLIMBING, _USUAL, _NEARLY_DONE = 0.05, 0.25, 1.0
"""The part of the alternative that may be spent if the rest is forecast to cost more than all of
it, less than that, or less than the usual part. So nothing takes much over twice the least time."""

_LEAST_WORK_PER_UNKNOWN = 1e4
"""No method on the whole grid does with less."""

_COMPLEX_WORK = 3
"""Four times the multiplications, on twice the memory."""

_WORK_PER_CUBE = 1.5
"""All eigenpairs of a dense matrix by LAPACK. A mass matrix doubles it."""

_SOLVES, _SOLVES_PER_PAIR = 35, 4
_WORK_OF_A_SOLVE, _WORK_PER_FILL, _WORK_PER_PAIR = 400, 9, 40
"""Lanczos steps, and what each costs for an unknown: the sweeps, and the orthogonalisation."""

_STEPS_OF_DAVIDSON, _WORK_OF_A_STEP, _WORK_PER_TERM = 12, 300, 20
"""The same for a preconditioner that works well, and for each pair."""


class Allowance:
    """The one rule by which a method gives way: the estimated cost of the best alternative."""

    def __init__(self, problem: Problem, alternative: Callable[[], float]) -> None:
        self.spent, self._alternative = 0.0, alternative
        self._surely = max(_LEAST_ALLOWANCE, _CLIMBING * _LEAST_WORK_PER_UNKNOWN * problem.size)

    @cached_property
    def alternative(self) -> float:
        """Infinite if there is none."""
        return self._alternative()

    def permits(self, work: float, forecast: float | None = None) -> bool:
        """Whether to spend so much more, given any forecast of all the work that is left."""
        if self.spent + work <= self._surely:
            return True
        share = _USUAL
        if forecast is not None and forecast > self.alternative:
            share = _CLIMBING
        elif forecast is not None and forecast < _USUAL * self.alternative:
            share = _NEARLY_DONE
        return self.spent + work <= share * self.alternative


def field_factor(problem: Problem) -> int:
    return _COMPLEX_WORK if problem.dtype.kind == "c" else 1


def dense_work(problem: Problem, size: float) -> float:
    return _WORK_PER_CUBE * size**3 * field_factor(problem) * (1 + problem.has_mass)


def shift_invert_work(problem: Problem, count: float) -> float:
    step = _WORK_OF_A_SOLVE + _WORK_PER_FILL * estimated_fill(problem) + _WORK_PER_PAIR * count
    steps = _SOLVES + _SOLVES_PER_PAIR * count
    return estimated_work(problem) + steps * step * problem.size * field_factor(problem)


def davidson_work(problem: Problem, count: float, steps: float = _STEPS_OF_DAVIDSON) -> float:
    terms = len(problem.terms) + len(problem.mass) * problem.has_mass
    step = _WORK_OF_A_STEP + _WORK_PER_TERM * (terms + count)
    return steps * count * step * math.prod(problem.dims) * field_factor(problem)
