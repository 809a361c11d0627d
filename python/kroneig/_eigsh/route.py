"""Which method comes first, and which takes over from it: always the cheapest by estimate."""

import math
from collections.abc import Callable
from enum import Enum, auto

import numpy as np

from .._base.caching import cached_property
from .._base.limits import fits, require_memory
from .._base.types import Array
from .._pencil.model import DEEP, modes_below, states_below
from .._pencil.problem import Problem
from .._pencil.targets import Target, guards_for
from .._running.monitor import Findings, Monitor, Outcome
from .._subspace.costs import USUAL_STEPS, growth_work, inner_step_work
from .._subspace.projected import VECTORS_PER_PAIR
from .._subspace.search import Search
from .._tensors.lowrank import BlockLowRank
from .._whole_grid.costs import Allowance, davidson_work, dense_work, shift_invert_work
from .._whole_grid.dense import dense_fits, dense_pairs
from .._whole_grid.factorisation import can_factorise, estimated_work
from .._whole_grid.full_grid import FullGrid
from .._whole_grid.separable import separable_pairs, separable_work
from .._whole_grid.shift_invert import ShiftInvert, pivots_below

_SHALLOW = 8
"""On the whole grid each vector is dear, so at most so many are followed below a target."""

_SHALLOW_BESIDE_WALLS = 50
"""With walls the levels may differ so much in size that only a walk from below meets them all."""

_BASIS_PER_PAIR = 4
"""A subspace is at least this many times as large as the block."""

_OTHER_VECTORS, _COPIES_OF_A_BASIS = 50, 4
"""What a search holds beside the vectors of its pairs: cores, and columns along the axes."""

_LEAST_STEPS = 3
"""Of a search. If these would use up its allowance, it does not begin."""

_CHECKED = 2
"""A factorisation whose pivots are checked for a count takes so many times as long."""

_DAVIDSON_MAY_STALL = 2
"""It must promise to be this many times as fast as a method that cannot."""

_TRUSTED_GUESS, _SHARE_FOR_A_COUNT = 20, 0.1
"""A guess of more pairs than this is checked, if that costs under this part of finding them."""


class Way(Enum):
    SEPARABLE = auto()
    DENSE = auto()
    DAVIDSON = auto()
    SHIFT_INVERT = auto()


class Direct:
    """A method that is its own count, and gives way only if rounding has spoilt it."""

    def __init__(self, solve: Callable[[], Outcome]) -> None:
        self._solve = solve

    def converge(self) -> Findings | None:
        outcome = self._solve()
        everything = slice(0, len(outcome.values))
        findings = Findings(outcome, outcome.values, outcome.residuals, everything, None)
        return None if outcome.stop else findings


Iterative = Search | FullGrid | ShiftInvert
Method = Iterative | Direct


class Route:
    """`counts` estimates the states below each end of the target; else the mean field does."""

    def __init__(
        self,
        problem: Problem,
        target: Target,
        monitor: Monitor,
        counts: tuple[float, ...] | None = None,
    ) -> None:
        self.problem, self.target, self.monitor = problem, target, monitor
        self._is_counted = counts is not None
        self._tried: set[Way] = set()
        guesses = (
            states_below(problem.mean_field, end) / problem.exchange.permutations
            for end in target.ends
        )
        self._expect(*counts or guesses)

    def _expect(self, skipped: float, reached: float) -> None:
        problem = self.problem
        self.skipped, self.wanted = skipped, max(self.target.k, reached - skipped)
        self.interior = self.skipped > max(DEEP, self.wanted) and not problem.exchange
        self.followed = self.wanted if self.interior else self.skipped + self.wanted
        shallow = _SHALLOW_BESIDE_WALLS if problem.has_walls else _SHALLOW
        self.from_below = self.skipped <= max(self.wanted, shallow)
        self.on_grid = int(self.wanted + self.skipped * self.from_below)

    def first(self, start: BlockLowRank | None) -> Method:
        problem, allowance = self.problem, self._allowance()
        ranks, count = self._least_ranks(), self.followed + guards_for(int(self.followed))
        entries = (VECTORS_PER_PAIR * self.followed + _OTHER_VECTORS) * math.prod(ranks)
        memory = problem.dtype.itemsize * (
            entries + _COPIES_OF_A_BASIS * np.dot(ranks, problem.dims)
        )
        step = growth_work(problem, ranks, count)
        step += USUAL_STEPS * inner_step_work(problem, ranks, count, self.interior)
        if not allowance.permits(_LEAST_STEPS * step if fits(memory) else math.inf):
            return self.after(None)
        require_memory(
            memory,
            f"finding about {self.wanted:,.0f} eigenpairs, with {self.skipped:,.0f} below them,",
            "Ask for fewer, or nearer to an end of the spectrum.",
        )
        return Search(problem, self.target, self.monitor, self.interior, allowance, start)

    def after(self, method: Method | None) -> Method:
        """Shift-invert is the last resort, and refuses by itself what cannot fit."""
        problem, target, monitor = self.problem, self.target, self.monitor
        if self._has_dear_guess():
            self._is_counted, method = True, None
            self._expect(*pivots_below(problem, target.ends))
            del self._costs
        way = min(self._untried(), key=self._cost_with_proof, default=Way.SHIFT_INVERT)
        self._tried.add(way)
        if way is Way.SHIFT_INVERT:
            return self.factorised(method)
        if way is Way.DAVIDSON:
            lowest = (
                np.array([problem.mean_field.bottom]),
                BlockLowRank._product(problem.mean_field.modes),
            )
            rough = _rough_pairs(method, True) or lowest
            return FullGrid(problem, target, monitor, self._allowance(), *rough)
        solve = dense_pairs if way is Way.DENSE else separable_pairs
        return Direct(lambda: solve(problem, target, monitor))

    def factorised(self, method: Method | None) -> ShiftInvert:
        if isinstance(method, ShiftInvert):
            return method
        rough = _rough_pairs(method, self.from_below) or (np.zeros(0), None)
        return ShiftInvert(
            self.problem, self.target, self.monitor, self.from_below, self.on_grid, *rough
        )

    def may_factorise(self) -> bool:
        return not self._is_limited and Way.SHIFT_INVERT in self._costs

    def _has_dear_guess(self) -> bool:
        """Whether to count by pivots first: the mean field can misplace a whole band."""
        guessed = self.on_grid - self.target.k
        if self._is_counted or guessed <= _TRUSTED_GUESS or Way.SHIFT_INVERT not in self._costs:
            return False
        counting = len(self.target.ends) * estimated_work(self.problem)
        return counting < _SHARE_FOR_A_COUNT * min(self._costs.values())

    def _allowance(self) -> Allowance:
        def alternative() -> float:
            ways = [] if self._is_limited else self._untried()
            return min(map(self._costs.__getitem__, ways), default=math.inf)

        return Allowance(self.problem, alternative)

    @property
    def _is_limited(self) -> bool:
        """A caller who has set limits gets no other method, so that the error names them."""
        options = self.monitor.options
        return options.max_rank is not None or options.maxiter is not None

    def _cost_with_proof(self, way: Way) -> float:
        own_count = way in (Way.SEPARABLE, Way.DENSE) or self.monitor.options.prove is False
        counts = 0 if own_count or Way.SHIFT_INVERT not in self._costs else 2 - self.from_below
        return self._costs[way] + counts * _CHECKED * estimated_work(self.problem)

    def _untried(self) -> list[Way]:
        return [way for way in self._costs if way not in self._tried]

    @cached_property
    def _costs(self) -> dict[Way, float]:
        """Of the methods that apply and fit. Those that mix all points would spread any walls."""
        problem, count = self.problem, self.on_grid + guards_for(self.on_grid)
        costs = {Way.SEPARABLE: separable_work(problem, self.target, self.wanted)}
        if can_factorise(problem, ShiftInvert.VECTORS_PER_PAIR * self.on_grid):
            costs[Way.SHIFT_INVERT] = shift_invert_work(problem, count)
        if not problem.has_walls and dense_fits(problem):
            costs[Way.DENSE] = dense_work(problem, problem.size)
        if not problem.has_walls and self.from_below and FullGrid.fits(problem, self.on_grid):
            costs[Way.DAVIDSON] = _DAVIDSON_MAY_STALL * davidson_work(problem, count)
        return {way: cost for way, cost in costs.items() if cost < math.inf}

    def _least_ranks(self) -> list[float]:
        dims, ranks = self.problem.dims, modes_below(self.problem.mean_field, self.target.ends[1])
        lacking = max(_BASIS_PER_PAIR * self.followed / math.prod(max(r, 1) for r in ranks), 1)
        return [
            min(n, max(r, 1) * lacking ** (1 / len(dims))) for r, n in zip(ranks, dims, strict=True)
        ]


def _rough_pairs(method: Method | None, everything: bool) -> tuple[Array, BlockLowRank] | None:
    return method.rough_pairs(everything) if isinstance(method, Search | FullGrid) else None
