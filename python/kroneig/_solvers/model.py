"""What the mean field predicts: how many eigenvalues lie where, and which modes they need."""

import numpy as np

from .._typing import AXES, Array
from .mean_field import MeanField
from .targets import Target, guards_for

_RUNGS = 48
_REACH = 5
_MOST_EXTRA = 2.5


def modes_below(field: MeanField, energy: float) -> list[int]:
    """Count the modes of each axis that take part in product states below `energy`."""
    ceilings = [levels[0] + energy - field.bottom for levels in field.levels]
    return [int(field.pencils[a].count_below(np.array([ceilings[a]]))[0]) for a in AXES]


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


def covering_modes(field: MeanField, target: Target, seed: int) -> tuple[list[Array], Array]:
    """Return the modes of each axis that the model needs for a target, and all their sums."""
    levels, modes = list(field.levels), field.modes
    reach = target.ends[1]
    counts = modes_below(field, reach) if reach > field.bottom else [0, 0]
    counts = [count + 2 if count else 0 for count in counts]
    while True:
        for axis in AXES:
            if len(levels[axis]) < min(counts[axis], len(modes[axis])):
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
            if levels[axis][-1] - levels[axis][0] < excess
            and len(levels[axis]) < min(last + 1, len(modes[axis]))
        ]
        if not short:
            break
        for axis in short:
            counts[axis] = len(levels[axis]) * 3 // 2 + 1
    return [_modes_within(field, a, _REACH * excess, len(levels[a]), seed) for a in AXES], sums[
        : last + 1
    ]


def _modes_within(field: MeanField, axis: int, excess: float, needed: int, seed: int) -> Array:
    """Return more modes than are needed where they lie low: they are cheaper than growth."""
    pencil, known = field.pencils[axis], field.modes[axis]
    ceiling = min(field.levels[axis][0] + excess, pencil.bounds()[1])
    count = np.clip(pencil.count_below(np.array([ceiling]))[0], needed, int(_MOST_EXTRA * needed))
    return pencil.modes(int(count), seed)[1] if count > known.shape[1] else known
