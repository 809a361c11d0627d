"""The levels of S, by bisection alone: the count that they give, and what a comparison needs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .._pencil.mean_field import lowest_sums, products_below
from .splitting import Splitting

ROUNDING = 16
"""The allowance for rounding, in units of eps times the entries involved."""

_WORK_PER_MODE_ENTRY = 1500
_WORK_PER_CUBE = 6
_WORK_OF_A_CALL = 1e7
"""Bisection and inverse iteration; the dense algebra; and overhead. In operations of equal time."""

_LEAST_LEVELS = 15
"""One sweep cuts the brackets of so many levels, so fewer would save little."""

_BISECTION_ERROR = 0.02
"""The error of a level from bisection, as a part of its gap."""


class Plan(NamedTuple):
    """The levels of the modes of each axis that a comparison needs, and its cost."""

    order: int
    cutoff: float
    levels: list[Array]
    work: float
    entries: float


class Planner:
    """Finds, by bisection alone, the modes that make up the lowest eigenvectors of S."""

    def __init__(self, splitting: Splitting) -> None:
        self.splitting = splitting
        self._levels = [np.zeros(0) for _ in splitting.dims]
        self._plans: dict[int, Plan] = {}

    def plan(self, order: int) -> Plan:
        if order not in self._plans:
            self._plans[order] = self._new_plan(order)
        return self._plans[order]

    def at_most(self, energy: float, plan: Plan, useful: float = math.inf) -> float:
        """Bound the count of S + W by that of S, unless that is clearly above what is `useful`."""
        if not plan.cutoff > energy:
            return math.inf
        if not self.splitting.is_a_sum and self._count(plan.levels, energy) > useful:
            return math.inf
        rounding = ROUNDING * self.splitting.rounding()
        energy += rounding + self.splitting.truncation
        floors = []
        for pencil, levels in zip(self.splitting.pencils, self._levels, strict=True):
            gaps = np.diff(levels, prepend=levels[0] - np.ptp(levels[:2]))
            trials = levels - _BISECTION_ERROR * gaps
            if self.splitting.is_a_sum:  # The count of S is then that wanted, however near a level.
                trials = np.sort(pencil.levels(len(levels), True)) - rounding
            # Level i lies above each trial that has at most i levels below it.
            passed = pencil.count_below(trials) <= np.arange(len(levels))[:, None]
            floors.append(np.where(passed, trials, -math.inf).max(axis=1))
        bottom = sum(each[0] for each in floors)
        if not math.isfinite(bottom):
            return math.inf
        for own, size in zip(floors, self.splitting.dims, strict=True):
            if len(own) < size and own[-1] - own[0] + bottom < energy:
                return math.inf
        return self._count(floors, energy)

    def _count(self, levels: Sequence[Array], energy: float) -> int:
        return int(self.splitting.exchange.is_ordered(products_below(levels, energy)[0]).sum())

    def _new_plan(self, order: int) -> Plan:
        dims = self.splitting.dims
        # The lowest products fill a simplex.
        side = math.ceil((math.factorial(len(dims)) * order) ** (1 / len(dims))) + 2
        wanted = [max(side, _LEAST_LEVELS, len(levels)) for levels in self._levels]
        while True:
            for axis, pencil in enumerate(self.splitting.pencils):
                if len(self._levels[axis]) < min(wanted[axis], dims[axis]):
                    self._levels[axis] = np.sort(pencil.levels(wanted[axis]))
            cutoff = sum_number(self._levels, order)
            height = cutoff - sum(each[0] for each in self._levels)
            counts = [int(np.sum(each - each[0] <= height)) + 1 for each in self._levels]
            counts = [min(count, size, order + 2) for count, size in zip(counts, dims, strict=True)]
            short = [a for a, count in enumerate(counts) if count > len(self._levels[a])]
            if not short:
                levels = [each[:count] for each, count in zip(self._levels, counts, strict=True)]
                return Plan(order, cutoff, levels, *self._cost(order, counts))
            for axis in short:
                wanted[axis] *= 2

    def _cost(self, order: int, counts: Sequence[int]) -> tuple[float, float]:
        splitting, terms = self.splitting, len(self.splitting.weights)
        order = min(order, math.prod(splitting.dims))
        dense = order if terms or splitting.table else 0
        work = _WORK_OF_A_CALL + dense**2 * (_WORK_PER_CUBE * dense + 2 * terms**2)
        entries = 8.0 * dense**2 + 8 * order
        for size, count, factors in zip(splitting.dims, counts, splitting.factors, strict=True):
            width = count * (len(factors) + 1)
            work += size * (_WORK_PER_MODE_ENTRY * count + 6 * count**2 + width**2) + 20 * count**3
            entries += size * (4 * count + width) + 3 * (count * (terms + 1)) ** 2
        if splitting.table:
            values, pairs = splitting.table.values, max(counts) ** 2
            lines = values.size // values.shape[-1]
            work += 2 * values.size * pairs + 4 * lines * dense**2
            entries += values.size + 4 * max(lines, values.shape[-1]) * pairs
        return work * (4 if splitting.dtype.kind == "c" else 1), entries


def sum_number(levels: Sequence[Array], index: int) -> float:
    """Return that entry of the ascending sums of one level an axis; infinity if there is none."""
    sums = lowest_sums(levels, index + 1)
    return float(sums[index]) if len(sums) > index else math.inf
