"""Line up an array of xarray or pandas with the axes, by its names and its coordinates."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._axes.axis import Axis, mesh_of
from .._base.checks import warn
from .._base.types import Array

# In steps of the grid: admits coordinates that were rounded for a file, but no other layout.
_COORDINATE_TOLERANCE = 0.01


class _Dimension(NamedTuple):
    name: str
    size: int
    coordinates: Array | None


def aligned(name: str, given: Any, values: Array, axes: dict[str, Axis]) -> Array:
    """Return ``values``, the entries of ``given``, in the order of the points of the axes."""
    dimensions = _dimensions(given)
    if len(dimensions) != len(axes):
        return values
    if len(axes) == 2 and _is_transposed(name, dimensions, list(axes.values())):
        values, dimensions = values.T, dimensions[::-1]
    if values.shape != tuple(axis.n for axis in axes.values()):
        return values
    for index, (dimension, (label, axis)) in enumerate(zip(dimensions, axes.items(), strict=True)):
        if (coordinates := dimension.coordinates) is None:
            continue
        if _matches(dimension, axis):
            values = values.take(coordinates.argsort(), axis=index)
        else:
            warn(
                f"the coordinates of {name} along {label} ({_span(coordinates)}) are not the "
                f"points of that axis ({_span(axis.points)}). Its values are taken by position. "
                "Interpolate it to axis.points, or give a plain array if that is what you mean."
            )
    return values


def check_order_of_pair(name: str, pair: Sequence[Any]) -> None:
    """Warn if the labels of ``(f, g)`` say that f belongs to y and g to x."""
    dimensions = [dimension for factor in pair for dimension in _dimensions(factor)]
    if len(dimensions) == 2 and _named_x_and_y(*dimensions[::-1]):
        warn(
            f"{name} has the dims {dimensions[0].name!r} and {dimensions[1].name!r}, but a pair "
            "is read as (f(x), g(y)). Swap them, or give plain arrays if that is what you mean."
        )


def _dimensions(given: Any) -> list[_Dimension]:
    """Go by attributes, so that neither library need be installed."""
    if hasattr(given, "dims") and hasattr(given, "coords"):
        labels = [(dim, given.coords.get(dim)) for dim in given.dims]
    elif hasattr(given, "iloc"):
        labels = [(index.name, index) for index in given.axes]
    else:
        return []
    return [
        _Dimension(str(name), size, _positions(label))
        for (name, label), size in zip(labels, given.shape, strict=True)
    ]


def _positions(labels: Any) -> Array | None:
    """Return labels as numbers, unless they are words or only count the entries."""
    if labels is None:
        return None
    try:
        positions = np.asarray(labels).astype(float)
    except (TypeError, ValueError):
        return None
    counts = np.asarray(labels).dtype.kind != "f" and (positions == np.arange(len(labels))).all()
    return None if counts else positions


def _is_transposed(name: str, dimensions: Sequence[_Dimension], axes: Sequence[Axis]) -> bool:
    """Let sizes and coordinates decide where they can, and the names otherwise."""
    as_given, swapped = (_fit(order, axes) for order in (dimensions, dimensions[::-1]))
    if not _named_x_and_y(*dimensions[::-1]):
        return swapped > as_given and swapped[1] > 0
    if as_given > swapped and not as_given[1]:
        warn(
            f"{name} has the dims {dimensions[0].name!r} and {dimensions[1].name!r}, but its shape "
            "fits the axes only if the first is x, and it is read so. Check the order of the axes."
        )
    return swapped >= as_given


def _fit(dimensions: Sequence[_Dimension], axes: Sequence[Axis]) -> tuple[bool, int]:
    """Return whether the sizes fit, and how many dimensions have the right coordinates."""
    pairs = list(zip(dimensions, axes, strict=True))
    return all(d.size == axis.n for d, axis in pairs), sum(_matches(*pair) for pair in pairs)


def _matches(dimension: _Dimension, axis: Axis) -> bool:
    if dimension.coordinates is None or dimension.size != axis.n:
        return False
    distance = np.abs(np.sort(dimension.coordinates) - axis.points).max()
    return bool(distance <= _COORDINATE_TOLERANCE * mesh_of(axis).step)


def _named_x_and_y(first: _Dimension, second: _Dimension) -> bool:
    """Recognise x and y, also as in X and Y, kx and ky, or x_nm and y_nm."""
    letters = zip(first.name.lower(), second.name.lower(), strict=False)
    differences = [(one, other) for one, other in letters if one != other]
    return len(first.name) == len(second.name) and differences == [("x", "y")]


def _span(points: Array) -> str:
    return f"{points[0]:.6g} to {points[-1]:.6g}"
