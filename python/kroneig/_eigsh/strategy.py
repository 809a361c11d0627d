"""The choice among the ways to reach a target, and the loop that ends when a count agrees."""

import math

import numpy as np

from .._base.caching import cached_property
from .._base.limits import require_memory
from .._counting.proof import Prover, Status
from .._pencil.magnitudes import WALL_RATIO, term_norm
from .._pencil.model import DEEP, modes_below, nearer_the_top, states_below
from .._pencil.problem import Problem
from .._pencil.targets import Target
from .._running.monitor import Monitor, Outcome, Stop
from .._subspace.projected import VECTORS_PER_PAIR
from .._subspace.search import Search
from .._tensors import factors as _factors
from .._tensors.lowrank import BlockLowRank
from .._whole_grid.dense import dense_pairs, suits_dense
from .._whole_grid.factorisation import can_factorise, estimated_work
from .._whole_grid.full_grid import FullGrid
from .._whole_grid.hard_walls import require_room_for_walls
from .._whole_grid.shift_invert import ShiftInvert, pivots_below

MAXITER = 100
PATIENCE = 8
"""A search usually ends within ten steps. After so many without a gain it has stalled."""

_SHALLOW = 8
"""On the whole grid each vector is dear, so at most so many are followed below a target."""

_SHALLOW_BESIDE_WALLS = 50
"""With walls the levels may differ so much in size that only a walk from below meets them all."""

_BASIS_PER_PAIR = 4
"""A subspace is at least this many times as large as the block, and pays below this part of all."""

_OTHER_VECTORS, _COPIES_OF_A_BASIS = 50, 4
"""What a search holds beside the vectors of its pairs: cores, and columns along the axes."""

_DENSE_IS_FASTER = 1000
_DENSE_IS_BEARABLE = 4000
"""Up to these sizes a dense solve takes a fraction of a second, and some seconds."""

_ROUNDS = 12
"""How often a count may send a method back for more. Each time usually finds all that lacked."""

Method = Search | FullGrid | ShiftInvert


def find_pairs(
    problem: Problem, target: Target, monitor: Monitor, start: BlockLowRank | None = None
) -> Outcome:
    """Solve from the nearer end of the spectrum."""
    if is_direct(problem, target.k):
        return direct_pairs(problem, target, monitor)
    if nearer_the_top(problem, target):
        with monitor.negating(problem.negated):
            return find_pairs(problem.negated, target.negated(), monitor, start).negated()
    route = _Route(problem, target, monitor)
    if is_direct(problem, route.followed):
        return direct_pairs(problem, target, monitor)
    return _proved(route, route.first(start))


def is_direct(problem: Problem, count: float = 0) -> bool:
    """Whether `count` pairs are not worth low rank, or walls would magnify its rounding errors.

    Walls along single axes are no such case: the bases vanish on them.
    """
    if problem.free is not None:
        require_room_for_walls(problem, count)
        return True
    if suits_dense(problem, count):
        return True
    if not (problem.has_walls and can_factorise(problem, ShiftInvert.VECTORS_PER_PAIR * count)):
        return False
    across_axes = any(
        term_norm(term, problem.dims) > WALL_RATIO * problem.soft_norm
        for term in problem.terms
        if sum(map(_factors.equal, term.factors, problem.metric)) < len(problem.dims) - 1
    )
    return bool(problem.grids) or across_axes


def direct_pairs(problem: Problem, target: Target, monitor: Monitor) -> Outcome:
    """Solve the assembled pencil. A dense solve would spread the rounding errors of any walls."""
    dense = not problem.has_walls and (problem.free is None or suits_dense(problem, target.k))
    if dense and not (outcome := dense_pairs(problem, target, monitor)).stop:
        return outcome
    skipped, reached = pivots_below(problem, target.ends)
    if problem.size - skipped < min(reached, DEEP):
        with monitor.negating(problem.negated):
            return direct_pairs(problem.negated, target.negated(), monitor).negated()
    route = _Route(problem, target, monitor, (skipped, reached))
    return _proved(route, route.factorised(None))


class _Route:
    """Which method comes first, and which takes over from it.

    `counts` estimates the states below each end of the target; by default from the mean field.
    """

    def __init__(
        self,
        problem: Problem,
        target: Target,
        monitor: Monitor,
        counts: tuple[float, ...] | None = None,
    ) -> None:
        self.problem, self.target, self.monitor = problem, target, monitor
        self.skipped, reached = counts or (
            states_below(problem.mean_field, end) / problem.exchange.permutations
            for end in target.ends
        )
        self.wanted = max(target.k, reached - self.skipped)
        self.interior = self.skipped > max(DEEP, self.wanted) and not problem.exchange
        self.followed = self.wanted if self.interior else self.skipped + self.wanted
        shallow = _SHALLOW_BESIDE_WALLS if problem.has_walls else _SHALLOW
        self.from_below = self.skipped <= max(self.wanted, shallow)
        self.on_grid = int(self.wanted + self.skipped * self.from_below)

    def first(self, start: BlockLowRank | None) -> Method | None:
        """Return None for a dense solve, here and in `after`."""
        problem, size = self.problem, self._subspace_size()
        if self.interior and size > problem.size / _BASIS_PER_PAIR and self._has_fallback():
            return self.after(None)
        return Search(problem, self.target, self.monitor, self.interior, self._has_fallback, start)

    def after(self, method: Method | None) -> Method | None:
        problem = self.problem
        if not problem.has_walls and (problem.size <= _DENSE_IS_FASTER or not self._grid_fits):
            return None
        if isinstance(method, Search) and self.from_below:
            hard = problem.has_walls or method.inner.stalls > 0
            if not (hard and self._can_factorise):
                return FullGrid(problem, self.target, self.monitor, *method.rough_pairs(True))
        return self.factorised(method)

    def factorised(self, method: Method | None) -> ShiftInvert:
        if isinstance(method, ShiftInvert):
            return method
        rough = method.rough_pairs(self.from_below) if method else (np.zeros(0), None)
        return ShiftInvert(
            self.problem, self.target, self.monitor, self.from_below, self.on_grid, *rough
        )

    def may_sharpen(self, method: Method, prover: Prover) -> bool:
        """Whether shift-invert, whose pairs are far more accurate, is worth a try for the proof."""
        if isinstance(method, ShiftInvert) or not self.problem.mass_floor:
            return False
        affordable = estimated_work(self.problem) <= prover.budget.factorisation
        return affordable and self._has_fallback() and self._can_factorise

    def _has_fallback(self) -> bool:
        """Deny one to a caller who has set limits, so that the error names them."""
        options = self.monitor.options
        unlimited = options.max_rank is None and options.maxiter is None
        return unlimited and (self.problem.size <= _DENSE_IS_BEARABLE or self._grid_fits)

    @cached_property
    def _can_factorise(self) -> bool:
        return can_factorise(self.problem, ShiftInvert.VECTORS_PER_PAIR * self.on_grid)

    @cached_property
    def _grid_fits(self) -> bool:
        if self.from_below and not self.problem.has_walls:
            return FullGrid.fits(self.problem, self.on_grid)
        return self._can_factorise

    def _subspace_size(self) -> float:
        """Estimate the least size of the subspace, and refuse at once if it cannot fit."""
        problem, field, top = self.problem, self.problem.mean_field, self.target.ends[1]
        ranks = modes_below(field, top)
        size = min(math.prod(problem.dims), max(math.prod(ranks), _BASIS_PER_PAIR * self.followed))
        entries = (VECTORS_PER_PAIR * self.followed + _OTHER_VECTORS) * size
        entries += _COPIES_OF_A_BASIS * float(np.dot(ranks, problem.dims))
        require_memory(
            problem.dtype.itemsize * entries,
            f"finding about {self.wanted:,.0f} eigenpairs, with {self.skipped:,.0f} below them,",
            "Ask for fewer, or nearer to an end of the spectrum.",
        )
        return size


def _proved(route: _Route, method: Method | None) -> Outcome:
    """Converge, count, and go on with whatever the count finds lacking."""
    problem, target, monitor = route.problem, route.target, route.monitor
    prover = Prover(problem, target, monitor.options)
    best: Outcome | None = None  # Converged, and not known to lack a state.
    for _ in range(_ROUNDS):
        findings = None
        while method and not (findings := method.converge()):
            method = route.after(method)
        if not (method and findings):
            return direct_pairs(problem, target, monitor)
        outcome = findings.outcome
        if outcome.stop or monitor.options.prove is False:
            return best or outcome
        verdict = prover.examine(findings)
        unknown = verdict.status is Status.UNKNOWN
        if verdict.status is Status.PROVED or (unknown and not route.may_sharpen(method, prover)):
            return outcome._replace(complete=not unknown)
        best = None if verdict.status is Status.LACKING else outcome
        monitor.reset_patience()
        if monitor.exhausted():
            break
        if unknown or (verdict.status is Status.LACKING and verdict.starts is None):
            method = route.factorised(method)
        if isinstance(method, Search) and verdict.suspects is not None:
            method.enrich(verdict.suspects, verdict.energy)
        method.follow(verdict.pairs, verdict.starts)
    return best or outcome._replace(stop=monitor.exhausted() or Stop.MISSED_STATES)
