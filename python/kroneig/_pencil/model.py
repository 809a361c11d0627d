"""What the mean field predicts: how many eigenvalues lie where, and which modes they need."""

import math

import numpy as np

from .._base.types import AXES, Array
from .mean_field import MeanField
from .problem import Problem
from .targets import Target, guards_for

DEEP = 250
"""With more states than this below the target, only those near it are followed."""

_RUNGS = 48
"""Energies at which the levels of each axis are counted: a finer estimate against more counts."""

_REACH = 5
"""The first bases hold the modes up to this many times the height of the wanted levels."""

_FURTHER_PER_MODE, _MOST_FURTHER = 7 / 3, 16
"""Limits on those further modes, of which a continuum has any number."""

_LEVELS_BEYOND = 2
"""Levels of an axis past the target, so that the first try mostly covers the guards too."""

_LEVEL_GROWTH = 1.5
"""If it does not: fewer tries against levels that are computed in vain."""


def modes_below(field: MeanField, energy: float) -> list[int]:
    """Count the modes of each axis that take part in product states below `energy`."""
    return [_count_within(field, axis, energy - field.bottom) for axis in AXES]


def states_below(field: MeanField, energy: float) -> float:
    """Estimate the number of eigenvalues below `energy`, in O(n) however many they are."""
    if not energy > field.bottom:
        return 0
    widths = [field.pencils[a].bounds()[1] - field.levels[a][0] for a in AXES]
    excess = min(energy - field.bottom, sum(widths))
    if not excess > 0:
        return 0
    if any(pencil.shifts_are_costly for pencil in field.pencils):
        return float(np.prod(modes_below(field, field.bottom + excess))) / 2
    rungs = excess * (np.arange(_RUNGS) + 0.5) / _RUNGS
    x, y = (field.pencils[a].count_below(field.levels[a][0] + rungs) for a in AXES)
    return float(np.diff(x, prepend=0) @ y[::-1].astype(float))


def nearer_the_top(problem: Problem, target: Target) -> bool:
    if math.isinf(target.centre):
        return target.centre > 0
    below = states_below(problem.mean_field, target.ends[1])
    return below > DEEP and states_below(problem.negated.mean_field, -target.ends[0]) < below


def covering_modes(problem: Problem, target: Target, seed: int) -> tuple[list[Array], Array]:
    """Return the modes of each axis that start a search, and the model's eigenvalues so far."""
    field = problem.mean_field
    needed, values, excess = _covering_levels(field, target)
    # Further modes that lie low are cheaper than the growth that they save.
    counts = [
        int(np.clip(_count_within(field, axis, _REACH * excess), least, _most_modes(least)))
        for axis, least in enumerate(needed)
    ]
    if all(count <= modes.shape[1] for count, modes in zip(counts, field.modes, strict=True)):
        return list(field.modes), values
    return problem.kernels.modes_of_both_axes(field.pencils, counts, seed), values


def _covering_levels(field: MeanField, target: Target) -> tuple[list[int], Array, float]:
    """Return how many levels of each axis reach past the target, their sums and their width."""
    levels, sizes = list(field.levels), [len(modes) for modes in field.modes]
    reach = target.ends[1]
    counts = modes_below(field, reach) if reach > field.bottom else [0, 0]
    counts = [count + _LEVELS_BEYOND if count else 0 for count in counts]
    while True:
        for axis in AXES:
            if len(levels[axis]) < min(counts[axis], sizes[axis]):
                levels[axis] = field.pencils[axis].levels(counts[axis])
        sums = np.sort(np.add.outer(*levels), axis=None) - field.offset
        below = int(np.searchsorted(sums, target.window(sums).high, "right"))
        last = min(below, max(target.k, int(np.searchsorted(sums, reach))) + target.k)
        last += guards_for(last) - 1
        excess = sums[last] - sums[0] if last < len(sums) else np.inf
        # In a tight cluster, no more modes can matter than there are states.
        short = [
            axis
            for axis in AXES
            if np.ptp(levels[axis]) < excess and len(levels[axis]) < min(last + 1, sizes[axis])
        ]
        if not short:
            return [len(each) for each in levels], sums[: last + 1], excess
        for axis in short:
            counts[axis] = int(_LEVEL_GROWTH * len(levels[axis])) + 1


def _most_modes(needed: int) -> int:
    return needed + min(int(_FURTHER_PER_MODE * needed), _MOST_FURTHER)


def _count_within(field: MeanField, axis: int, excess: float) -> int:
    pencil = field.pencils[axis]
    ceiling = min(field.levels[axis][0] + excess, pencil.bounds()[1])
    return int(pencil.count_below(np.array([ceiling]))[0])
