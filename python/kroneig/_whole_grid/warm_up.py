"""Start vectors for shift-invert that are usually converged already."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.types import EPS, Array
from .krylov import RANGE, BlockLanczos
from .lanczos import Recurrence

_MOST_STEPS, _MOST_STEPS_PER_PAIR = 400, 10
"""Enough for levels under a continuum. Beyond it the pairs cluster, which a block handles."""

_SPARE_ROWS = 30
"""The basis restarts at twice the pairs and so many: fewer steps against dearer ones."""

_PAIRS_PER_STEP = 8
"""With many pairs the projected problem is solved only every few steps."""

_LEAST_STEPS = 8
"""A further copy of a wanted level gains on the guards in each step, and has shown by then."""

_MOST_RUNS = 4
"""Each finds one more copy of every multiple level. Higher multiplicities are left to the block."""

_FAR, _STEPS_BEFORE_MOVING = 20, 16
"""A shift this many spreads below the values costs more steps than a new factorisation."""

_SWAMPING = 1e4
"""A value this many times nearer to the shift than another costs that one as many digits."""

Tolerances = Callable[[Array], tuple[Array, int]]
"""Given values by their distance from the shift: the residuals that the first few should reach, and
how many of those are no mere guards."""


class WarmUp(NamedTuple):
    """Rough pairs by their distance from the shift; `settled` if another run found nothing new."""

    values: Array
    rows: Array
    settled: bool = False
    is_far: bool = False
    too_near: float = 0.0
    """The reach of the wanted values, if one lies so near the shift that it swamps the others."""


def warm_up(
    block: BlockLanczos, one_sided: bool, tolerances: Tolerances, rng: np.random.Generator
) -> WarmUp:
    """Run Lanczos from new random vectors, beside the pairs found, until a run adds none."""
    found = WarmUp(np.zeros(0), block.locked)
    for _ in range(_MOST_RUNS):
        start = rng.standard_normal((1, found.rows.shape[1])).astype(found.rows.dtype)
        run = Recurrence(block.pencil, block.inverse, start, found.rows)
        found, may_lack = _extended(found, run, block.shift, one_sided, tolerances)
        if not may_lack or found.settled:
            break
    return found


def _extended(
    found: WarmUp, run: Recurrence, shift: float, one_sided: bool, tolerances: Tolerances
) -> tuple[WarmUp, bool]:
    """Return the pairs with those of one more run, and whether it has converged."""
    known, count, steps, converged, is_far = len(found.values), 0, 0, False, False
    if run.is_invariant:
        return found, False
    while (
        not (converged or is_far or run.is_invariant)
        and steps < _MOST_STEPS + _MOST_STEPS_PER_PAIR * count
    ):
        for _ in range(count // _PAIRS_PER_STEP + 1):
            if not run.is_invariant:
                run.step()
                steps += 1
        gains, errors, mix = run.ritz(one_sided)
        strongest = max(abs(gains[0]), *1 / abs(found.values - shift), 0)
        reached = abs(gains) > strongest * (1 / RANGE if one_sided else EPS)
        values = np.r_[found.values, shift + 1 / gains[reached]]
        order = np.argsort(abs(values - shift), kind="stable")
        allowed, wanted = tolerances(values[order])
        count, followed = len(allowed), order[: len(allowed)]
        own = followed[followed >= known] - known
        limits = allowed[: len(followed)][followed >= known] * gains[own] ** 2
        converged = bool((errors[own] <= np.maximum(limits, EPS * abs(gains[0]))).all())
        converged &= steps >= _LEAST_STEPS and (len(values) >= count or not reached.all())
        spread = np.ptp(values[followed])
        is_far = one_sided and steps >= _STEPS_BEFORE_MOVING and not converged
        is_far &= not known and values[0] - shift > _FAR * spread
        if not converged and run.size > 2 * count + _SPARE_ROWS:
            kept = count + _SPARE_ROWS // 2
            run.restart(gains[:kept], mix[:, :kept])
            mix = np.eye(kept)
    rows = np.concatenate([found.rows[followed[followed < known]], run.vectors(mix[:, own])])
    values = np.r_[values[followed[followed < known]], values[known + own]]
    settled = converged and known > 0 and bool((followed[:wanted] < known).all())
    distances = np.sort(abs(values - shift))[: max(wanted, 1)]
    too_near = distances[-1] * (not one_sided and distances[0] < distances[-1] / _SWAMPING)
    return WarmUp(values, rows, settled, is_far, too_near), (
        converged or run.is_invariant
    ) and not too_near
