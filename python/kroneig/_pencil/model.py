"""What the mean field predicts: how many eigenvalues lie where, and which modes they need."""

import math
from functools import reduce

import numpy as np

from .._base.types import Array
from .mean_field import MeanField, lowest_sums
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

_MOST_AXES_WITH_SPARE_MODES, _COVERED = 3, 1.3
"""On more axes each direction is dear: only exact modes, up to this many times that height."""

_SPARE_SUMS = 16
"""The model's eigenvalues are listed up to this many times the estimate, which may be rough."""

_LEVELS_BEYOND = 2
"""Levels of an axis past the target, so that the first try mostly covers the guards too."""

_LEVEL_GROWTH = 1.5
"""If it does not: fewer tries against levels that are computed in vain."""


def modes_below(field: MeanField, energy: float) -> list[int]:
    """Count the modes of each axis that take part in product states below `energy`."""
    if not energy > field.bottom:
        return [0] * len(field.levels)
    return [_count_within(field, axis, energy - field.bottom) for axis in range(len(field.levels))]


def states_below(field: MeanField, energy: float) -> float:
    """Estimate the number of eigenvalues below `energy`, in O(n) however many they are."""
    if not energy > field.bottom:
        return 0
    axes = list(zip(field.pencils, field.levels, strict=True))
    widths = [pencil.bounds()[1] - levels[0] for pencil, levels in axes]
    excess = min(energy - field.bottom, sum(widths))
    if not excess > 0:
        return 0
    if any(pencil.shifts_are_costly for pencil in field.pencils):
        return math.prod(modes_below(field, field.bottom + excess)) / math.factorial(len(axes))
    rungs = excess * (np.arange(_RUNGS) + 0.5) / _RUNGS
    bins = (np.diff(pencil.count_below(own[0] + rungs), prepend=0.0) for pencil, own in axes)
    return float(reduce(np.convolve, bins)[:_RUNGS].sum())


def nearer_the_top(problem: Problem, target: Target) -> bool:
    if math.isinf(target.centre):
        return target.centre > 0
    below = states_below(problem.mean_field, target.ends[1])
    return below > DEEP and states_below(problem.negated.mean_field, -target.ends[0]) < below


def covering_modes(problem: Problem, target: Target, seed: int) -> tuple[list[Array], Array]:
    """Return the modes of each axis that start a search, and the model's eigenvalues so far."""
    field = problem.mean_field
    needed, values, excess = _covering_levels(problem, target)
    if len(needed) > _MOST_AXES_WITH_SPARE_MODES:
        counts = [
            min(
                count,
                max(
                    _count_within(field, axis, _COVERED * excess),
                    problem.exchange.least_rank(axis) + 1,
                ),
            )
            for axis, count in enumerate(needed)
        ]
        return problem.kernels.modes_of_all_axes(field.pencils, counts, seed, True), values
    # Further modes that lie low are cheaper than the growth that they save.
    counts = [
        int(np.clip(_count_within(field, axis, _REACH * excess), least, _most_modes(least)))
        for axis, least in enumerate(needed)
    ]
    if all(count <= modes.shape[1] for count, modes in zip(counts, field.modes, strict=True)):
        return list(field.modes), values
    return problem.kernels.modes_of_all_axes(field.pencils, counts, seed, False), values


def _covering_levels(problem: Problem, target: Target) -> tuple[list[int], Array, float]:
    """Return how many levels of each axis reach past the target, their sums and their width."""
    field, exchange, reach = problem.mean_field, problem.exchange, target.ends[1]
    levels, sizes = list(field.levels), problem.dims
    counts = [
        max(count + _LEVELS_BEYOND if count else 0, exchange.least_rank(axis) + 1)
        for axis, count in enumerate(modes_below(field, reach))
    ]
    most = _SPARE_SUMS * int(states_below(field, reach) + target.k + _SPARE_SUMS)
    while True:
        for axis in problem.axes:
            if len(levels[axis]) < min(counts[axis], sizes[axis]):
                levels[axis] = field.pencils[axis].levels(counts[axis])
        sums = lowest_sums(exchange.joined_levels(levels), most) - field.offset
        below = int(np.searchsorted(sums, target.window(sums).high, "right"))
        last = min(below, max(target.k, int(np.searchsorted(sums, reach))) + target.k)
        last += guards_for(last) - 1
        excess = sums[last] - sums[0] if last < len(sums) else np.inf
        # In a tight cluster, no more modes can matter than there are states.
        short = [
            axis
            for axis in problem.axes
            if np.ptp(levels[axis][exchange.least_rank(axis) - 1 :]) < excess
            and len(levels[axis]) < min(last + exchange.least_rank(axis), sizes[axis])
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
