"""The proof that some Ritz pairs are all the wanted ones, or the states that they lack."""

import math
from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.types import EPS, TINY, Array
from .._native import default_threads
from .._pencil.problem import Problem
from .._pencil.targets import Nearest, Target, Window, settled_window
from .._running.monitor import Findings
from .._running.options import DEFAULT_TOL, Options
from .._tensors.lowrank import BlockLowRank
from .bracket import AFFORDABLE, UNLIMITED, Bracket
from .counts import Counts
from .fences import Fence, Levels, fence_above
from .leads import lacking_states, suspected_states, unfamiliar_states

_Leads = Callable[[Counts], BlockLowRank | None]

_RESOLUTION_OVER_RESIDUAL = 8
_RESOLUTION_OVER_ROUNDING = 512
"""A value is proved to within these multiples: enough to place a fence inside that distance."""

_CUT_OVER_ROUNDING = 1e3
"""Where all low levels coincide, a fence under them still keeps clear of a count's own errors."""

_COSTLY_WORK = 3e9
"""Before a step of more operations than this, it is cheaper to follow the suspected states."""

_PURSUITS = 3
"""How often the suspects are followed. Each time may only shift the fence to another gap."""


class Status(Enum):
    PROVED = auto()
    LACKING = auto()
    """More eigenvalues lie between the fences than were found."""
    SUSPECTED = auto()
    """The bound allows for more, and names them."""
    LIKELY = auto()
    """No count shows it, but a Ritz vector in the window is none of those found."""
    UNKNOWN = auto()


class Verdict(NamedTuple):
    """With how many pairs to go on, and from which vectors; a factorisation gives none.

    `suspects` are rough vectors whose residuals at `energy` show what the bases lack.
    """

    status: Status
    pairs: int = 0
    starts: BlockLowRank | None = None
    suspects: BlockLowRank | None = None
    energy: float = 0.0


class Prover:
    """Examines the findings of one solve, as often as they are improved."""

    def __init__(self, problem: Problem, target: Target, options: Options) -> None:
        self.problem, self.target, self.tol = problem, target, options.tol
        self.budget = UNLIMITED if options.prove else AFFORDABLE
        self.pursuits, self.threads = _PURSUITS, options.threads or default_threads()
        self._brackets: list[Bracket] = []

    def examine(self, findings: Findings) -> Verdict:
        problem, values = self.problem, findings.values
        if len(values) == problem.size and np.isfinite(findings.residuals).all():
            return Verdict(Status.PROVED)
        if not problem.mass_floor or len(values) < self.target.k:
            return Verdict(Status.UNKNOWN)
        window = settled_window(problem, self.target, self.tol, values)
        window = window._replace(wanted=findings.wanted)
        levels, resolutions = self._levels(findings, window)
        low, high = map(self._settled, self._fences(findings, levels, window, resolutions))
        noise = max(problem.rounding(values[:0]) - self._blur(findings), 0)
        if not (levels.are_pinned(low, high) and _rest_is_placed(findings, levels, noise)):
            more = Verdict(Status.SUSPECTED, 2 * len(values))
            return self._pursued(more) or Verdict(Status.UNKNOWN)
        leads = partial(unfamiliar_states, window=window, found=findings.outcome.vectors)
        if findings.ceilings is not None:
            return self._count(None, high, high.below, leads)
        if low.energy >= high.energy:  # All wanted values lie on sigma.
            return Verdict(Status.PROVED)
        return self._count(low, high, high.below - low.below, leads)

    def _blur(self, findings: Findings) -> float:
        return self.problem.blur(self.problem.scale(findings.outcome.values))

    def _levels(self, findings: Findings, window: Window) -> tuple[Levels, Array]:
        """Also return the resolutions at the two ends of the window."""
        _, values, residuals, wanted, _ = findings
        least = self.problem.asked(max(self.tol, DEFAULT_TOL), values[wanted])
        resolutions = np.maximum(least, _RESOLUTION_OVER_ROUNDING * EPS * np.abs(values))
        rough = _RESOLUTION_OVER_RESIDUAL * np.minimum(residuals[wanted], self._blur(findings))
        resolutions[wanted] = np.maximum(resolutions[wanted], rough)
        ends = resolutions[wanted][[0, -1]] if wanted.stop > wanted.start else np.full(2, least)
        return Levels(values, residuals, window.distances(values) + resolutions), ends

    def _fences(
        self, findings: Findings, levels: Levels, window: Window, resolutions: Array
    ) -> tuple[Fence, Fence]:
        values, wanted, centre = findings.values, findings.wanted, self.target.centre
        size, depth = len(values), 0.0
        if isinstance(self.target, Nearest):
            depth = self._depth_of_a_cut(values[wanted])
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

    def _depth_of_a_cut(self, values: Array) -> float:
        """Return how far under a cluster a fence may go: clear of rounding, but past no level."""
        problem = self.problem
        negligible = DEFAULT_TOL * max(problem.box_energy, abs(values).min())
        harmless = min(negligible, problem.rivals(problem.scale(values), values).min())
        return float(max(min(_CUT_OVER_ROUNDING * problem.rounding(values[:0]), harmless), TINY))

    def _count(self, low: Fence | None, high: Fence, found: int, leads: _Leads) -> Verdict:
        """Tighten the counts at the fences until they leave room for no more than were found."""
        counts = Counts(low and self._bracket(low, found), self._bracket(high, found), found)
        self._brackets = [each for each in (counts.lower, counts.upper) if each]
        verdict = None
        while verdict is None:
            if counts.most <= found:
                verdict = Verdict(Status.PROVED if counts.most == found else Status.UNKNOWN)
            elif counts.least > found or counts.are_sharp:
                verdict = Verdict(Status.LACKING, *lacking_states(counts))
            elif math.isinf(counts.work):
                verdict = self._last_resort(counts, leads)
            else:
                costly = counts.has_stalled and counts.work > _COSTLY_WORK
                if not (verdict := self._suspicion(counts) if costly else None):
                    counts.tighten(self.threads)
        return verdict

    def _bracket(self, fence: Fence, found: int) -> Bracket:
        known = (each for each in self._brackets if each.energy == fence.energy)
        fresh = Bracket(self.problem, fence.energy, fence.clearance, self.budget, found)
        return next(known, fresh)

    def _settled(self, fence: Fence) -> Fence:
        """Keep a fence where it stood if it has hardly moved, and with it what is known there."""
        near = (b.energy for b in self._brackets if abs(b.energy - fence.energy) < fence.play)
        return fence._replace(energy=next(near, fence.energy))

    def _last_resort(self, counts: Counts, leads: _Leads) -> Verdict:
        """Follow what the comparison shows, where nothing affordable can bound the count."""
        starts = leads(counts) if self.pursuits else None
        if starts is not None:
            self.pursuits -= 1
            return Verdict(Status.LIKELY, counts.found + len(starts), starts)
        verdict = self._suspicion(counts) or Verdict(Status.UNKNOWN)
        self.pursuits = 0
        return verdict

    def _suspicion(self, counts: Counts) -> Verdict | None:
        suspects = suspected_states(counts) if self.pursuits else None
        return suspects and self._pursued(Verdict(Status.SUSPECTED, *suspects))

    def _pursued(self, verdict: Verdict) -> Verdict | None:
        if not self.pursuits:
            return None
        self.pursuits -= 1
        return verdict


def _rest_is_placed(findings: Findings, levels: Levels, noise: float) -> bool:
    """Check the pairs that no fence encloses: under the window, or in a cluster that k cuts.

    `noise` is how far rounding may have moved a value that no residual confirms.
    """
    wanted, slacks = findings.wanted, levels.slacks
    if np.delete(np.minimum(levels.residuals, noise) > slacks, wanted).any():
        return False
    if findings.ceilings is None:
        # By Kahan's theorem they lie within the norm of all residuals of distinct eigenvalues.
        spread = np.linalg.norm(levels.residuals[wanted] / slacks[wanted])
        return bool(spread <= math.sqrt(len(slacks)))
    ceilings = findings.ceilings + np.minimum(levels.residuals, noise)
    return bool((ceilings <= levels.values + slacks)[: wanted.stop].all())
