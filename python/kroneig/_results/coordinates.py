"""How users name modes, axes and places. An axis that is None is a plain index."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from .._axes.axis import Axis
from .._base import checks as _checks
from .._base.types import Array
from .._tensors.same_grids import Axes
from .interpolation import interpolated
from .record import Record

Modes: TypeAlias = int | slice | Sequence[int] | None

_ROUNDING = 1e-12  # Relative to the box: a computed end may lie this far outside.


def axes_of(result: Record) -> Axes:
    """Return an entry for each axis, also if the result has no physical ones."""
    return result.axes or (None,) * len(result.eigenvectors.dims)


def physical(axes: Axes) -> list[int]:
    return [index for index, axis in enumerate(axes) if axis is not None]


def names(axes: Axes) -> list[str]:
    """Return the names that a potential has for the coordinates, and others for the indices."""
    letters = iter(_checks.axis_names(len(physical(axes))))
    return [next(letters) if axis else f"index {index}" for index, axis in enumerate(axes)]


def read_modes(modes: Any, count: int) -> list[int]:
    if modes is None or isinstance(modes, slice):
        return list(range(count)[modes or slice(None)])
    given = np.ravel(modes).tolist()
    if given and not count:
        raise ValueError(f"modes is {modes}, but the result has no mode")
    return [_checks.integer("each of modes", j, -count, count - 1) % count for j in given]


def read_axes(given: Any, count: int) -> list[int]:
    entries = given if np.iterable(given) and not isinstance(given, str) else [given]
    chosen = [_checks.integer("each of axes", a, -count, count - 1) % count for a in entries]
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"axes names an axis twice: {given}")
    return chosen


def read_coordinate(name: str, given: Any, axis: Axis | None, size: int) -> Array:
    """Return floats within a physical axis, or integers within a plain index."""
    if axis is None:
        indices = _checks.as_numbers(name, given)
        if indices.size and indices.dtype.kind not in "iu":
            raise TypeError(f"{name} must hold integers, since its axis is a plain index")
        if (outside := indices[(indices < -size) | (indices >= size)]).size:
            raise ValueError(f"{name} holds {outside[0]}, but its index runs from 0 to {size - 1}")
        return indices.astype(int)
    x = _checks.numeric_array(name, given)
    if np.iscomplexobj(x):
        raise ValueError(f"{name} must be real")
    slack = _ROUNDING * (axis.b - axis.a)
    if (outside := x[(x < axis.a - slack) | (x > axis.b + slack)]).size:
        raise ValueError(
            f"{name} holds {outside[0]}, which is outside the box from {axis.a} to {axis.b}"
        )
    return x


def rows_at(axis: Axis | None, factor: Array, places: Array) -> Array:
    """Return a row of the factor for each place: a coordinate if a float, or else an index."""
    if axis is None or places.dtype.kind == "i":
        return np.asarray(factor[places.ravel()])
    distinct, positions = np.unique(places.ravel(), return_inverse=True)
    return interpolated(axis, factor, distinct)[positions]
