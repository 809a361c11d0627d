"""Find a step, a kink or a pole of a function within a cell."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .._base.types import EPS, Array
from .indicators import Roughness

_SAMPLES, _ORDER, _ZOOMS = 65, 4, 14
"""Each zoom narrows to the largest difference of that order: sixteenfold, so down to rounding."""

_SMOOTH = 3e-4
"""A zoom shrinks the difference by 16**4 if the function is smooth, and by 16**2 at most if not."""

_STEP_SIZES = 0.05, 20
"""The last difference over the first. That of a kink is less, and that of a pole more."""

_INSIDE = 1e-9
"""Of the cell: what lies on its edges is resolved already."""

_SIDEWAYS, _ALIGNED = np.array([1e-3, 0.618e-3, 0.271e-3]), 1e-7
"""In cells: a step lies along the axes if it moves no further than this on a line beside."""


class Kind(Enum):
    STEP = auto()
    KINK = auto()
    POLE = auto()


class Singularity(NamedTuple):
    place: float
    kind: Kind
    is_aligned: bool = True


def find_singularity(
    function: Roughness, point: Array, widths: Array, axis: int, cell: Array
) -> Singularity | None:
    """Look along the line through a point, whose own cells have these widths."""

    def along(through: Array) -> Singularity | None:
        def line(x: Array) -> Array:
            return function([x if a == axis else through[[a]] for a in range(len(point))]).ravel()

        return _locate(line, *(cell + _INSIDE * np.ptp(cell) * np.array([1, -1])))

    found = along(point)
    if found is None or len(point) == 1:
        return found
    beside = along(point + _SIDEWAYS[: len(point)] * widths)
    is_aligned = beside is not None and abs(beside.place - found.place) <= _ALIGNED * np.ptp(cell)
    return found._replace(is_aligned=is_aligned)


def _locate(line: Callable[[Array], Array], low: float, high: float) -> Singularity | None:
    sizes: list[float] = []
    for _ in range(_ZOOMS):
        x = np.linspace(low, high, _SAMPLES)
        values = line(x)
        is_wall = values == np.inf
        values = 1.0 * is_wall if is_wall.any() else np.nan_to_num(values, neginf=0)
        differences, rises = abs(np.diff(values, _ORDER)), abs(np.diff(values))
        noise = abs(values).max() + np.median(rises) / (x[1] - x[0]) * abs(x).max()
        size, at = differences.max(), differences.argmax()
        if size <= 2**_ORDER * 8 * EPS * noise or (sizes and size < _SMOOTH * sizes[-1]):
            break
        sizes.append(size)
        low, high, steepest = x[at], x[at + _ORDER], x[rises.argmax() :][:2].mean()
        if high - low <= _SAMPLES * EPS * abs(x).max():
            break
    if len(sizes) < 3:
        return None
    ratio = sizes[-1] / sizes[0]
    if _STEP_SIZES[0] < ratio < _STEP_SIZES[1] and len(sizes) > _ZOOMS // 2:
        return Singularity(_bisected(line, low, high, float(steepest)), Kind.STEP)
    return Singularity(low / 2 + high / 2, Kind.POLE if ratio > 1 else Kind.KINK)


def _bisected(line: Callable[[Array], Array], low: float, high: float, guess: float) -> float:
    """Finish to the last bit, so that a coefficient is read on the right side of the step."""
    x = np.linspace(low, high, 2 * _SAMPLES)
    rises = abs(np.diff(np.nan_to_num(line(x), posinf=1e300, neginf=0)))
    return float(x[rises.argmax() :][:2].mean()) if rises.any() else guess
