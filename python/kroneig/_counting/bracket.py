"""Bounds on the number of eigenvalues below an energy, tightened in the cheapest way."""

import math
from typing import NamedTuple

from .._base.caching import cached_property
from .._base.limits import TooLargeError, fits
from .._base.phases import phase
from .._pencil.problem import Problem
from .._whole_grid.factorisation import LEAST_WORK_PER_UNKNOWN, can_factorise, estimated_work
from .comparison import Comparison
from .inertia import inertia
from .planner import Plan, Planner
from .shifted import split


class Budget(NamedTuple):
    """The most that one step may cost, in operations of a dense product."""

    comparison: float
    factorisation: float


AFFORDABLE = Budget(1e11, 1.3e11)
"""A few seconds, and about ten: the second is a grid of a million points."""

UNLIMITED = Budget(math.inf, math.inf)

_LEAST_ORDER = 32
"""A smaller comparison would save next to nothing."""

_WORK_OF_A_SPLITTING = 1e8
"""A factorisation that costs less than this is done at once."""

_SHARE_OF_COMPARISONS = 0.3
"""A comparison may fail, so it is tried only while it costs this part of a factorisation."""

_WORK_OF_A_GLANCE = 1e10
"""Where nothing can give an upper bound, Ritz values at this cost may still show a missed state."""

_VECTORS_FOR_THE_CHECK = 30
"""The copies of the factors that the check of their rounding makes, in whole vectors."""


class Bracket:
    """``least`` ≤ the number of eigenvalues below `energy` ≤ ``most``.

    A factorisation may move the energy by up to `clearance`, away from the bound that it gives.
    The count is expected to be `hope`, or more.
    """

    def __init__(
        self, problem: Problem, energy: float, clearance: float, budget: Budget, hope: int = 0
    ) -> None:
        self.problem, self.energy, self.clearance, self.budget = problem, energy, clearance, budget
        self.least, self.most = 0, problem.size
        self.hope, self.order = hope, max(2 * hope, _LEAST_ORDER)
        self.comparison: Comparison | None = None
        self.level = energy  # Where the comparison has it.
        self.pivots: dict[bool, int | None] = {}  # By whether they were to bound from above.

    def work(self, from_above: bool) -> float:
        """Return the cost of the next step; infinity if none can improve that bound."""
        if self.least >= self.most or self.pivots.get(from_above) is not None:
            return math.inf
        plan = self._next_plan(from_above)
        return plan.work if plan else self._factorisation_work(from_above)

    def will_factorise(self, from_above: bool) -> bool:
        """Whether that step is a factorisation, and there is room for two at once."""
        if math.isinf(self.work(from_above)) or self._next_plan(from_above):
            return False
        return can_factorise(self.problem, 2 * _VECTORS_FOR_THE_CHECK, at_once=2)

    @phase("counting")
    def tighten(self, from_above: bool) -> None:
        """Take that step."""
        if plan := self._next_plan(from_above):
            assert self._planner
            if from_above and self.comparison is None and self.hope < self.most:
                # S alone needs no modes, and suffices for weak couplings.
                self.most = int(min(self.most, self._planner.at_most(self.level, plan, self.hope)))
                if self.most <= self.hope:
                    return
            self.comparison = Comparison(self._planner.splitting, plan)
            self.order = 2 * plan.order
            if from_above:
                self.most = int(min(self.most, self.comparison.at_most(self.level)))
            else:
                self.least = max(self.least, self.comparison.at_least(self.level))
            return
        margin = self.clearance * self.problem.least_masses()
        try:
            pencil = self.problem.assembled()
            count = inertia(*pencil, self.energy, margin, from_above) if margin.all() else None
        except TooLargeError:
            count = None
        self.pivots[from_above] = count
        if count is not None and from_above:
            self.most = min(self.most, count)
        elif count is not None:
            self.least = max(self.least, count)

    def complement(self, from_above: bool) -> None:
        """Read the opposite bound from the last comparison too."""
        if self.comparison and from_above:
            self.least = max(self.least, self.comparison.at_least(self.level))
        elif self.comparison:
            self.most = int(min(self.most, self.comparison.at_most(self.level)))

    def _next_plan(self, from_above: bool) -> Plan | None:
        """Return the next comparison, unless a factorisation is better or it costs too much."""

        def worthwhile(work: float) -> bool:
            limit = work / _SHARE_OF_COMPARISONS
            surely = limit < LEAST_WORK_PER_UNKNOWN * self.problem.size
            return surely or limit < self._factorisation_work(from_above)

        if (
            self.order > 2 * max(math.prod(self.problem.dims), _LEAST_ORDER)
            or self._comparison_is_final
        ):
            return None
        if not worthwhile(_SHARE_OF_COMPARISONS * _WORK_OF_A_SPLITTING) or not self._planner:
            return None
        order, glance = self.order, None
        while True:
            plan = self._planner.plan(order)
            memory = self._planner.splitting.dtype.itemsize * plan.entries
            if not (plan.work <= self.budget.comparison and worthwhile(plan.work) and fits(memory)):
                break
            if plan.cutoff > self.level:
                return plan
            order, glance = 2 * order, plan if plan.work < _WORK_OF_A_GLANCE else glance
        return None if self._affordable_factorisation < math.inf else glance

    @property
    def _comparison_is_final(self) -> bool:
        last = self.comparison
        if not (last and last.is_exact and last.cutoff > self.level):
            return False
        return last.mode_error <= max(last.rounding, self.clearance)

    def _factorisation_work(self, from_above: bool) -> float:
        return math.inf if from_above in self.pivots else self._affordable_factorisation

    @cached_property
    def _affordable_factorisation(self) -> float:
        problem = self.problem
        if not can_factorise(problem, _VECTORS_FOR_THE_CHECK):
            return math.inf
        work = estimated_work(problem)
        return work if work <= self.budget.factorisation else math.inf

    @cached_property
    def _planner(self) -> Planner | None:
        # A comparison knows nothing of hard walls.
        if self.problem.free is not None or (found := split(self.problem, self.energy)) is None:
            return None
        splitting, self.level = found
        return Planner(splitting)
