"""The proof that some Ritz pairs are all the wanted ones, or the states that they lack."""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .._lowrank import BlockLowRank
from .._solvers.monitor import Findings
from .._solvers.options import DEFAULT_TOL, Options
from .._solvers.problem import Problem
from .._solvers.targets import Nearest, Target, Window, settled_window
from .._typing import EPS, Array
from .bracket import AFFORDABLE, UNLIMITED, Bracket
from .fences import Fence, Levels, fence_above

_RESOLUTION_OVER_RESIDUAL = 8
_RESOLUTION_OVER_ROUNDING = 512
"""A value is proved to within these multiples: enough to place a fence inside that distance."""

_CUT_OVER_ROUNDING = 1e3
"""Where all low levels coincide, a fence under them still keeps clear of a count's own errors."""

_COSTLY_WORK = 3e9
"""Before a step of more operations than this, it is cheaper to follow the suspected states."""

_PURSUITS = 3
"""How often the suspects are followed. Each time may only shift the fence to another gap."""

_MOST_SUSPECTS = 64
"""Beyond the Ritz values that they lie above. With more, a larger comparison is cheaper."""


class Status(Enum):
    PROVED = auto()
    LACKING = auto()
    """More eigenvalues lie between the fences than were found."""
    SUSPECTED = auto()
    """The bound allows for more, and names them."""
    UNKNOWN = auto()


class Verdict(NamedTuple):
    """With how many pairs to go on, and from which vectors; a factorisation gives none."""

    status: Status
    pairs: int = 0
    starts: BlockLowRank | None = None


class Prover:
    """Examines the findings of one solve, as often as they are improved."""

    def __init__(self, problem: Problem, target: Target, options: Options) -> None:
        self.problem, self.target, self.tol = problem, target, options.tol
        self.budget = UNLIMITED if options.prove else AFFORDABLE
        self.pursuits, self.costly = _PURSUITS, _COSTLY_WORK

    def examine(self, findings: Findings) -> Verdict:
        problem, values = self.problem, findings.values
        if len(values) == problem.size and np.isfinite(findings.residuals).all():
            return Verdict(Status.PROVED)
        if not problem.mass_floor:
            return Verdict(Status.UNKNOWN)
        window = settled_window(problem, self.target, self.tol, values)
        window = window._replace(wanted=findings.wanted)
        levels, resolutions = self._levels(findings, window)
        low, high = self._fences(findings, levels, window, resolutions)
        if not (levels.are_pinned(low, high) and _rest_is_placed(findings, levels, window)):
            more = Verdict(Status.SUSPECTED, 2 * len(values))
            return self._pursued(more) or Verdict(Status.UNKNOWN)
        if findings.ceilings is not None:
            return self._count(None, high, high.below)
        if low.energy >= high.energy:  # All wanted values lie on sigma.
            return Verdict(Status.PROVED)
        return self._count(low, high, high.below - low.below)

    def _levels(self, findings: Findings, window: Window) -> tuple[Levels, Array]:
        """Also return the resolutions at the two ends of the window."""
        values, wanted = findings.values, findings.wanted
        residuals = findings.residuals / math.sqrt(self.problem.mass_floor)
        least = self.problem.asked(max(self.tol, DEFAULT_TOL), values[wanted])
        resolutions = np.maximum(least, _RESOLUTION_OVER_ROUNDING * EPS * np.abs(values))
        resolutions[wanted] = np.maximum(
            resolutions[wanted], _RESOLUTION_OVER_RESIDUAL * residuals[wanted]
        )
        ends = resolutions[wanted][[0, -1]] if wanted.stop > wanted.start else np.full(2, least)
        return Levels(values, residuals, window.distances(values) + resolutions), ends

    def _fences(
        self, findings: Findings, levels: Levels, window: Window, resolutions: Array
    ) -> tuple[Fence, Fence]:
        values, wanted, centre = findings.values, findings.wanted, self.target.centre
        size, depth = len(values), 0.0
        if isinstance(self.target, Nearest):
            rounding = _CUT_OVER_ROUNDING * self.problem.rounding(values[:0])
            depth = max(min(rounding, DEFAULT_TOL * self.problem.box_energy), 1e-290)
        if findings.ceilings is not None:
            high = fence_above(levels, wanted, window.high, -math.inf, resolutions[1], depth)
            return Fence(-math.inf, wanted.start, 0), high
        reach = np.abs(values - centre).max()  # The pairs are the nearest ones.
        high = fence_above(levels, wanted, window.high, centre + reach, resolutions[1], depth)
        mirrored = slice(size - wanted.stop, size - wanted.start)
        low = fence_above(
            levels.mirrored(), mirrored, -window.low, reach - centre, resolutions[0], depth
        )
        return low.mirrored(size), high

    def _count(self, low: Fence | None, high: Fence, found: int) -> Verdict:
        """Tighten the counts at the fences until they leave room for no more than were found."""
        upper = self._bracket(high, found)
        lower = low and self._bracket(low, found)
        ends = [(upper, True), (lower, False)] if lower else [(upper, True)]
        while (most := upper.most - (lower.least if lower else 0)) > found:
            if upper.least - (lower.most if lower else 0) > found:
                return self._verdict(Status.LACKING, upper, low, found) or Verdict(Status.UNKNOWN)
            bracket, from_above = min(ends, key=lambda end: end[0].work(end[1]))
            if math.isinf(bracket.work(from_above)):
                if all(b.least == b.most or b.pivots.get(side) is not None for b, side in ends):
                    return Verdict(Status.LACKING, most)
                return self._suspicion(upper, low, found) or Verdict(Status.UNKNOWN)
            costly = not lower and upper.work(True) > self.costly
            if costly and (verdict := self._suspicion(upper, low, found)):
                return verdict
            bracket.tighten(from_above)
            if upper.most - (lower.least if lower else 0) > found:
                bracket.complement(from_above)
        return Verdict(Status.PROVED if most == found else Status.UNKNOWN)

    def _bracket(self, fence: Fence, found: int) -> Bracket:
        return Bracket(self.problem, fence.energy, fence.clearance, self.budget, 2 * found)

    def _suspicion(self, upper: Bracket, low: Fence | None, found: int) -> Verdict | None:
        if not (
            self.pursuits
            and upper.comparison
            and not upper.comparison.is_exact
            and upper.most < self.problem.size
        ):
            return None
        return self._pursued(self._verdict(Status.SUSPECTED, upper, low, found))

    def _pursued(self, verdict: Verdict | None) -> Verdict | None:
        if verdict is None or not self.pursuits:
            return None
        self.pursuits, self.costly = self.pursuits - 1, 8 * self.costly  # Twice the order.
        return verdict

    def _verdict(
        self, status: Status, upper: Bracket, low: Fence | None, found: int
    ) -> Verdict | None:
        """Hand over the comparison's Ritz vectors, up to the last that may sink below the fence."""
        comparison = upper.comparison
        if comparison is None:
            return Verdict(status, found + 1)
        if status is Status.SUSPECTED and upper.most > upper.least + found + _MOST_SUSPECTS:
            return None
        values, vectors = comparison.ritz_pairs()
        last = int(np.searchsorted(values, upper.level))
        if status is Status.SUSPECTED:
            suspects = comparison.suspects(upper.level)
            shares = np.cumsum(np.linalg.norm(suspects.conj().T @ vectors, axis=0) ** 2)
            last = max(last, int(np.searchsorted(shares, suspects.shape[1] - 0.5)) + 1)
            if last > max(upper.least, found) + _MOST_SUSPECTS:
                return None
        (u, v), cores = comparison.tensors(vectors[:, :last])
        starts = BlockLowRank._wrap((u, cores, v))._spanning(self.problem.dtype)
        if low is not None:
            values, starts = self.problem.rayleigh_ritz(starts)
            starts = starts[values > low.energy]
        return Verdict(status, max(min(len(starts), last), found + 1), starts)


def _rest_is_placed(findings: Findings, levels: Levels, window: Window) -> bool:
    """Check the pairs that no fence encloses: under the window, or in a cluster that k cuts."""
    wanted, slacks = findings.wanted, levels.slacks
    if findings.ceilings is None:
        # By Kahan's theorem they lie within the norm of all residuals of distinct eigenvalues.
        spread = np.linalg.norm(levels.residuals[wanted] / slacks[wanted])
        return bool(spread <= math.sqrt(len(slacks)))
    limits = np.maximum(levels.values, window.low) + slacks
    return bool((findings.ceilings <= limits)[: wanted.stop].all())
