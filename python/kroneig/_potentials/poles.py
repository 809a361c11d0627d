"""Notice a singularity that a point misses only by rounding, which leaves its value to chance.

The size of a value says nothing, since walls may be higher still. What marks a pole is that the
function falls off from the point as a power or a logarithm does, from the scale of rounding on.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._axes.axis import Axis, mesh_of
from .._base.checks import warn
from .._base.types import EPS, Array
from .field import in_blocks
from .sampling import Sampler
from .separated import Separated
from .values import Points, describe

# So many of the sharpest spikes are examined; thin walls and lattices make spikes too.
_SPIKES = 16
# Where a function is probed, relative to the size of the coordinates: from just beyond their
# rounding errors, in equal ratios, so that a logarithm falls in equal steps.
_PROBE_DISTANCES = 8 * EPS * 16.0 ** np.arange(3)
# In steps of the grid: heights count from the value there, so that an offset hides nothing.
_BACKGROUND_DISTANCE = 0.25
# Between two probes a logarithm loses a tenth of its height, and a smooth function next to nothing.
_LEAST_FALL = 1e-3
# From one fall to the next, those of a pole shrink or stay, and those of a cusp grow.
_MOST_GROWTH = 1.25
# Powers of ten by which a step of the grid can exceed a rounding error of its points.
_ROUNDING_DECADES = (10, 19)
# Weaker powers cannot be told from a cusp by the values at the points.
_LEAST_POWER = 0.4
# A peak and three values beside it: the fewest that fix a power, whatever the offset.
_FLANK = 4


def check_function(sampler: Sampler, sampled: Separated | Array, axes: Sequence[Axis]) -> None:
    """Probe a function beside the spikes of its separated form, or of its values on one axis."""
    if not isinstance(sampled, Separated):
        sampled = Separated([{0: sampled}])
    indices = _spiky_lines(sampled, [len(points) for points in sampler.points.values()])
    points = [axis[index] for axis, index in zip(sampler.points.values(), indices, strict=True)]
    values = sampler(*indices)
    for along, side in itertools.product(range(len(axes)), (1, -1)):
        axis = axes[along]
        size = max(abs(axis.a), abs(axis.b))
        distances = [*(size * _PROBE_DISTANCES), _BACKGROUND_DISTANCE * mesh_of(axis).step]
        *probes, background = (
            sampler.probe(*points[:along], points[along] + side * distance, *points[along + 1 :])
            for distance in distances
        )
        with np.errstate(all="ignore"):
            peak, near, middle, far = np.abs(np.array([values, *probes]) - background)
            fall, next_fall = near - middle, middle - far
            is_pole = (peak > near) & (next_fall > _LEAST_FALL * middle)
            is_pole &= next_fall < _MOST_GROWTH * fall
        # Random values fall in any pattern, but do not repeat.
        if is_pole.any() and np.array_equal(values, sampler(*indices)):
            index = np.unravel_index(np.where(is_pole, peak, 0).argmax(), peak.shape)
            _report(sampler.name, dict(zip(sampler.points, points, strict=True)), index)
            return


def check_array(name: str, values: Array, points: Points) -> None:
    """Judge values that cannot be probed: a spike is a pole if its flanks foretell its height."""
    for along in range(values.ndim):
        lines = _lines(values, along)
        for line, place in zip(*_spikes(lines), strict=True):
            flanks = lines[line, place : place + _FLANK], lines[line, place::-1][:_FLANK]
            verdicts = [_is_flank_of_pole(flank) for flank in flanks if len(flank) == _FLANK]
            if verdicts and all(verdicts):
                _report(name, points, _index(values, along, line, place))
                return


def _lines(values: Array, along: int) -> Array:
    return np.moveaxis(values, along, -1).reshape(-1, values.shape[along])


def _index(values: Array, along: int, line: Any, place: Any) -> list[Any]:
    """Return the index in the table of places in its `_lines`."""
    shape = [1 if axis == along else size for axis, size in enumerate(values.shape)]
    index = list(np.unravel_index(line, shape))
    index[along] = place
    return index


def _is_flank_of_pole(flank: Array) -> bool:
    """Fit ``distance**-power`` to the values beside a peak, and find the distance of the peak."""
    with np.errstate(all="ignore"):
        peak, first, second = np.diff(flank)
        # Exact for 1/r, and within a tenth for higher powers.
        power = np.log2(first / second / 1.5)
        decades = np.log10(abs(peak / first)) / power
    return bool(power > _LEAST_POWER and _ROUNDING_DECADES[0] < decades < _ROUNDING_DECADES[1])


def _report(name: str, points: Points, index: Sequence[np.intp]) -> None:
    where = describe({c: axis[i] for (c, axis), i in zip(points.items(), index, strict=True)})
    warn(
        f"{name} has a pole that the point {where} misses only by rounding, so its value there "
        "is arbitrary. Move the grid off the singularity (n one larger often does) or soften it."
    )


def _spiky_lines(sampled: Separated, shape: Sequence[int]) -> list[Array]:
    """Return indices of each axis whose crossings include the sharpest spikes, and the corners."""
    found: list[list[Any]] = [[[0, size - 1]] for size in shape]
    functions = [[p[axis] for p in sampled.products if axis in p] for axis in range(len(shape))]
    for table in sampled.tables:
        for place, axis in enumerate(table.axes):
            if table.fibres:
                functions[axis] += list(table.fibres[place].T[:_SPIKES])
                continue
            index = _index(table.values, place, *_spikes(_lines(table.values, place)))
            for each, indices in zip(table.axes, index, strict=True):
                found[each].append(indices)
    for places, own in zip(found, functions, strict=True):
        places += [_spikes(f[None], _SPIKES // len(own) + 1)[1] for f in own]
    return [np.unique(np.concatenate(places)) for places in found]


def _spikes(lines: Array, count: int = _SPIKES) -> tuple[Array, Array]:
    """Return (line, place) of the values that stand out most from both neighbours in a line."""
    found = []
    for some in in_blocks(np.arange(len(lines)), lines.shape[1]):
        block = lines[some[0] : some[-1] + 1]
        rises = block[:, 1:] > block[:, :-1]
        line, place = np.divmod(np.flatnonzero(rises[:, 1:] != rises[:, :-1]), rises.shape[1] - 1)
        before, peak, after = (block[line, place + shift] / 2 for shift in range(3))
        height = np.minimum(np.abs(peak - before), np.abs(peak - after))
        highest = np.argpartition(-height, min(count, len(height) - 1))[:count]
        found.append((height[highest], some[line[highest]], place[highest] + 1))
    height, line, place = map(np.concatenate, zip(*found, strict=True))
    highest = np.argsort(-height)[:count]
    return line[highest], place[highest]
