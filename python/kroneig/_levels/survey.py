"""Where V is low, on no known length scale: the minima of samples, and what V tends to far out."""

import math
from typing import NamedTuple

import numpy as np
import scipy  # It loads ndimage on first use.

from .._base.types import Array
from .equation import Equation

SHORTEST, LONGEST = 1e-20, 1e18
"""Lengths in any units: from well below a nucleus in metres."""

_SIDES = {1: (6000, 20000), 2: (160, 300), 3: (48, 72)}
"""Points of an axis, for all scales and around a well: some milliseconds for a formula."""

_SLOW_VALUES = 40_000
"""In one survey of a function that takes a call for each point."""

_AROUND = 300
"""Other wells are looked for within so many lengths of the first."""

_SEARCH_RATIO, _SEARCH_SIDES = 4, {1: 4096, 2: 256, 3: 48}
"""If V seems flat, even grids of such sides cover each scale in turn."""

_OFF_CENTRE = 0.3819660112501051
"""Samples lie this far through their intervals, and so miss the round numbers that poles are at."""

_FAR, _PATCH = np.geomspace(1e6, 8, 18), 8
"""V is read at the first of these many lengths at which it has values, in patches of such sides."""


class Minimum(NamedTuple):
    """A sample that no neighbour is below, and a window that holds the true minimum."""

    value: float
    point: Array
    window: Array


def on_all_scales(equation: Equation) -> list[Minimum]:
    side = _side(equation, _SIDES[equation.count][0])
    points = [_logarithmic(a, b, side) for a, b in equation.box]
    if found := _minima(equation, points):
        return found
    side = _side(equation, _SEARCH_SIDES[equation.count])
    powers = np.arange(*(math.log(end, _SEARCH_RATIO) for end in (SHORTEST, LONGEST)))
    for reach in _SEARCH_RATIO ** powers[np.argsort(abs(powers))]:
        origins = np.clip(0, *equation.box.T)
        windows = np.clip(origins[:, None] + [-reach, reach], *equation.box.T[..., None])
        if found := _minima(equation, [_even(a, b, side) for a, b in windows]):
            return found
    return []


def around(equation: Equation, centre: Array, lengths: Array) -> list[Minimum]:
    side, points = _side(equation, _SIDES[equation.count][1]), []
    for (a, b), x, length in zip(equation.box, centre, lengths, strict=True):
        reach = _AROUND * length + 3 * abs(centre).max()  # Far enough for a mirror image.
        low, high = np.arcsinh((np.clip([x - reach, x + reach], a, b) - x) / length)
        count = side if math.isinf(b - a) else side // 2
        near = x + length * np.sinh(_even(low, high, count))
        points.append(near if count == side else np.union1d(near, _even(a, b, count)))
    return _minima(equation, points)


def ceiling(equation: Equation, centre: Array, lengths: Array) -> float:
    """Return an energy from which on a particle can escape, so that no state is bound."""
    is_open = np.isinf(equation.box).any(axis=1)
    if not is_open.any():
        return math.inf
    for distance in _FAR * lengths.max():
        patches = [
            _patches(a, b, x, distance) for (a, b), x in zip(equation.box, centre, strict=True)
        ]
        points = [each.ravel() for each in patches]
        values = equation.V.real(points)
        for axis in np.flatnonzero(~is_open):  # The energy of confinement across a channel.
            width = np.ptp(equation.box[axis])
            walls = equation.ends[axis].count("dirichlet")
            values = values + equation.kinetic[axis].real(points) * (walls * np.pi / 2 / width) ** 2
        if not np.isnan(values).any():
            grouped = values.reshape([size for each in patches for size in each.shape])
            return float(grouped.max(axis=tuple(range(1, grouped.ndim, 2))).min())
    return math.inf


def _patches(a: float, b: float, x: float, distance: float) -> Array:
    if math.isfinite(b - a):
        return _even(a, b, 2 * _PATCH)[None]
    signs = [sign for sign, end in ((-1, a), (1, b)) if math.isinf(end)]
    return x + distance * np.outer(np.outer(signs, [_OFF_CENTRE, 1]), _even(1, 1.5, _PATCH))


def _side(equation: Equation, usual: int) -> int:
    equation.V.real([_logarithmic(a, b, _PATCH) for a, b in equation.box])
    slow = round(_SLOW_VALUES ** (1 / equation.count))
    return min(usual, slow) if equation.V.is_slow else usual


def _even(a: float, b: float, count: int) -> Array:
    return np.asarray(a + (b - a) * (np.arange(count) + _OFF_CENTRE) / count)


def _logarithmic(a: float, b: float, count: int) -> Array:
    if math.isfinite(b - a):
        return _even(a, b, count)
    distances = np.exp(_even(math.log(SHORTEST), math.log(LONGEST), count // 2))
    points = np.unique(np.clip(0, a, b) + np.r_[-distances, distances])
    return points[(points > a) & (points < b)]


def _minima(equation: Equation, points: list[Array]) -> list[Minimum]:
    """Return those that are enclosed, the lowest first; of a plateau, the middle."""
    ndimage = scipy.ndimage
    given = equation.V.real(points)
    values = np.where(np.isnan(given), np.inf, given)
    is_low = (values == ndimage.minimum_filter(values, 3, mode="nearest")) & (values < np.inf)
    leaks = ndimage.minimum_filter(np.where(is_low, np.inf, values), 3, mode="nearest") == values
    if np.isnan(given).any():  # Where a formula overflows, it has no wall.
        leaks |= ndimage.maximum_filter(np.isnan(given), 3) & (values > values.min())
    for axis, side in np.argwhere(np.isinf(equation.box)):
        np.moveaxis(leaks, axis, 0)[-side] = True
    labels, count = ndimage.label(is_low, np.ones((3,) * equation.count))
    enclosed = np.setdiff1d(np.arange(1, count + 1), labels[leaks])
    regions, found = ndimage.find_objects(labels), []
    # An infinite end is never reached, since a region that touches it leaks.
    padded = [np.r_[a, x, b] for x, (a, b) in zip(points, equation.box, strict=True)]
    for label in enclosed:
        region = regions[label - 1]
        window = np.array([x[[r.start, r.stop + 1]] for x, r in zip(padded, region, strict=True)])
        inside = np.argwhere(labels[region] == label) + [r.start for r in region]
        places = np.column_stack([x[index] for x, index in zip(points, inside.T, strict=True)])
        offsets = (places - window.mean(axis=1)) / np.ptp(window, axis=1)
        point = places[np.linalg.norm(offsets, axis=1).argmin()]
        found.append(Minimum(float(values[tuple(inside[0])]), point, window))
    return sorted(found, key=lambda minimum: (minimum.value, abs(minimum.point).max()))
