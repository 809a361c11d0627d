"""What a picture of modes shows: curves, planes, slices or projected densities."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._axes.axis import Axis, UnevenAxis, mesh_of
from .._base import checks as _checks
from .._base.types import Array
from .._tensors.cores import scaled, transformed
from .._tensors.lowrank import BlockLowRank
from .._tensors.same_grids import Axes
from .coordinates import physical, read_axes, read_coordinate, rows_at
from .densities import components, density, ready_to_sum, summed_squares
from .interpolation import interpolated
from .observables import as_values
from .peaks import find_peaks

_PIXELS = 512  # Along an axis: more than a panel shows, and far fewer than a large grid has.
_FAINT, _BORDER = 1e-3, 0.1  # An uneven axis is shown where the density is above this, and more.
_MOST_PANELS = 100  # More are too slow to draw and too many to read.
_LIMITS = ("xlim", "ylim")


class Side(NamedTuple):
    """An axis of a panel: the points that are drawn, and the interval that they cover."""

    axis: int
    points: Array
    low: float
    high: float


class View(NamedTuple):
    """One line or plane of each mode, as parts of its largest value, and where each lies.

    `cuts` holds the coordinates on the other axes, and `widths` how much is drawn of any axis.
    """

    sides: list[Side]
    grids: Array
    squared: bool
    cuts: list[dict[int, float]]
    summed: list[int]
    widths: dict[int, float]


class _Choice(NamedTuple):
    """The axes of each view, the place on each fixed axis, and the axes that are summed over."""

    planes: list[list[int]]
    fixed: dict[int, Array]
    summed: list[int]


def views_of(X: BlockLowRank, axes: Axes, shown: Any, at: Any, limits: Sequence[Any]) -> list[View]:
    planes, fixed, summed = _read_choice(X, axes, shown, at)
    if len(X) * len(planes) > _MOST_PANELS:
        most = _MOST_PANELS // len(planes)
        raise ValueError(f"modes names {len(X)} modes, but a figure holds {most}")
    sides, given, X = {}, X, as_values(X, axes)
    factors: list[Any] = [None if a in summed else f for a, f in enumerate(X.factors)]
    for plane in planes:
        for a, name, own in zip(plane, _LIMITS, limits, strict=False):
            own = None if own is None else _checks.interval(own, name)
            if isinstance(axis := axes[a], UnevenAxis):
                ends = own or _occupied(axis, density(given, axes, a))
                factors[a], sides[a] = _resampled(a, axis, X.factors[a], name, ends)
            else:
                factors[a], sides[a] = _window(a, axis, X.factors[a], name, own)
    cores = ready_to_sum(X, axes, summed)
    # Scaled to its own largest value, a slice along a node would show rounding errors as a mode.
    heights = find_peaks(cores, factors)[1] if fixed else np.zeros(len(X))
    for a, place in fixed.items():
        factors[a] = rows_at(axes[a], factors[a], place)
    peaks = find_peaks(cores, factors)[0] if len(planes) > 1 else [dict.fromkeys(fixed, 0)] * len(X)

    def view(plane: list[int]) -> View:
        cuts = [{a: row for a, row in peak.items() if a not in plane} for peak in peaks]
        sliced = np.stack([_cut(*each, factors) for each in zip(cores, cuts, strict=True)])
        picks = {a: _heaviest_rows(factors[a], sliced, a) for a in plane}
        grids, squared = _grids(sliced, plane, [factors[a][picks[a]] for a in plane], summed)
        tops = abs(grids).reshape(len(X), -1).max(axis=1)
        tops = np.maximum(tops, heights if squared else np.sqrt(heights))
        return View(
            [sides[a]._replace(points=sides[a].points[picks[a]]) for a in plane],
            scaled(1 / np.where(tops, tops, 1), grids),
            squared,
            [
                {a: float(fixed[a] if a in fixed else sides[a].points[r]) for a, r in cut.items()}
                for cut in cuts
            ],
            summed,
            {a: side.high - side.low for a, side in sides.items()},
        )

    return [view(plane) for plane in planes]


def _read_choice(X: BlockLowRank, axes: Axes, shown: Any, at: Any) -> _Choice:
    fixed = {}
    for a, given in enumerate(() if at is None else _checks.per_axis("at", at, len(axes))):
        if given is not None:
            fixed[a] = read_coordinate(f"at[{a}]", given, axes[a], X.dims[a])
            if fixed[a].ndim:
                raise TypeError(f"at[{a}] must be one number or None, not {given!r}")
    free = [a for a in range(len(axes)) if a not in fixed]
    if not free:
        raise ValueError("at fixes every axis: write None for those to draw")
    if shown is None:
        drawn = [a for a in physical(axes) if a in free] or free
    else:
        drawn = read_axes(shown, len(axes))
        if len(drawn) not in (1, 2):
            raise ValueError(f"axes must name one or two axes to draw, not {len(drawn)}")
        if both := sorted(fixed.keys() & drawn):
            raise ValueError(f"axes draws axis {both[0]}, which at fixes")
    # Pairs that show every axis; an odd one out is drawn against the first.
    planes = [drawn[start : start + 2] for start in range(0, len(drawn), 2)]
    if len(drawn) > 1 and len(drawn) % 2:
        planes[-1].insert(0, drawn[0])
    return _Choice(planes, fixed, [a for a in free if a not in drawn])


def _window(a: int, axis: Axis | None, factor: Array, name: str, limits: Any) -> tuple[Array, Side]:
    points, step = (axis.points, mesh_of(axis).step) if axis else (np.arange(len(factor)), 1.0)
    low, high = limits or (-math.inf, math.inf)
    first, end = np.searchsorted(points, low), np.searchsorted(points, high, side="right")
    if first == end:
        raise ValueError(f"{name} holds none of the points from {points[0]:g} to {points[-1]:g}")
    side = Side(a, points[first:end], points[first] - step / 2, points[end - 1] + step / 2)
    return factor[first:end], side


def _occupied(axis: Axis, densities: Array) -> tuple[float, float]:
    """Leave out the long tails, which `levels` needs and a picture does not."""
    held = np.flatnonzero((densities >= _FAINT * densities.max(axis=1, keepdims=True)).any(axis=0))
    low, high = np.r_[axis.a, axis.points, axis.b][[held[0], held[-1] + 2]]
    return low - _BORDER * (high - low), high + _BORDER * (high - low)


def _resampled(
    a: int, axis: Axis, factor: Array, name: str, limits: tuple[float, float]
) -> tuple[Array, Side]:
    low, high = max(limits[0], axis.a), min(limits[1], axis.b)
    if low >= high:
        raise ValueError(f"{name} holds none of the points from {axis.a:g} to {axis.b:g}")
    points = low + (high - low) * (np.arange(_PIXELS) + 0.5) / _PIXELS
    return interpolated(axis, factor, points), Side(a, points, low, high)


def _cut(core: Array, rows: dict[int, int], factors: Sequence[Array]) -> Array:
    matrices = [factors[a][[rows[a]]] if a in rows else None for a in range(core.ndim)]
    return np.asarray(transformed(core[None], matrices)[0])


def _heaviest_rows(factor: Array, cores: Array, axis: int) -> Array:
    """Pick the heaviest row under each pixel, so that no narrow mode falls between samples."""
    if len(factor) <= _PIXELS:
        return np.arange(len(factor))
    weights = components(cores, [axis + 1]).T
    edges = np.linspace(0, len(factor), _PIXELS + 1).astype(int)
    return np.array(
        [
            start + np.linalg.norm(factor[start:end] @ weights, axis=1).argmax()
            for start, end in pairwise(edges)
        ]
    )


def _grids(
    cores: Array, plane: list[int], rows: list[Array], summed: list[int]
) -> tuple[Array, bool]:
    """Return real values with their sign, and anything else squared; and which it is."""
    if summed:
        return summed_squares(cores, plane, rows), True
    grids = transformed(np.concatenate([components(core, plane) for core in cores]), rows)
    return (abs(grids) ** 2, True) if grids.imag.any() else (grids.real, False)
