"""Line up an array of xarray or pandas with the axes, by its names and its coordinates."""

import itertools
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
    order = _order_of_dimensions(name, dimensions, axes)
    values, dimensions = values.transpose(order), [dimensions[place] for place in order]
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


def is_labelled(given: Any) -> bool:
    """Tell whether this is an array of xarray or pandas."""
    return bool(_dimensions(given))


def check_order_of_product(name: str, product: Sequence[Any], coordinates: Sequence[str]) -> None:
    """Warn if the labels of the factors put them in another order than that of the axes."""
    dimensions = [dimension for factor in product for dimension in _dimensions(factor)]
    named = _order_by_names(dimensions, coordinates)
    if named and named != tuple(sorted(named)):
        warn(
            f"{name} has the dims {_names(dimensions)}, but its factors are read as functions of "
            f"{', '.join(coordinates)}. Swap them, or give plain arrays if that is what you mean."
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


def _order_of_dimensions(
    name: str, dimensions: Sequence[_Dimension], axes: dict[str, Axis]
) -> tuple[int, ...]:
    """Let sizes and coordinates decide where they can, and the names otherwise."""
    fits = [[_fit(dimension, axis) for dimension in dimensions] for axis in axes.values()]

    def fit(order: tuple[int, ...]) -> tuple[bool, int]:
        sizes, coordinates = zip(*map(list.__getitem__, fits, order), strict=True)
        return all(sizes), sum(coordinates)

    given = tuple(range(len(axes)))
    best = max(itertools.permutations(given), key=fit)
    named = _order_by_names(dimensions, list(axes)) or given
    if fit(named) == fit(best):
        return named
    if fit(best)[1]:
        return best
    if fit(given) == fit(best):
        warn(
            f"{name} has the dims {_names(dimensions)}, but its shape fits the axes only as "
            f"[{', '.join(axes)}], and it is read so. Check the order of the axes."
        )
    return given


def _fit(dimension: _Dimension, axis: Axis) -> tuple[bool, bool]:
    """Return whether the size fits, and whether the coordinates do."""
    return dimension.size == axis.n, _matches(dimension, axis)


def _matches(dimension: _Dimension, axis: Axis) -> bool:
    if dimension.coordinates is None or dimension.size != axis.n:
        return False
    distance = np.abs(np.sort(dimension.coordinates) - axis.points).max()
    return bool(distance <= _COORDINATE_TOLERANCE * mesh_of(axis).step)


def _order_by_names(
    dimensions: Sequence[_Dimension], coordinates: Sequence[str]
) -> tuple[int, ...] | None:
    """Find the dimension of each coordinate: x and y also in X and Y, kx and ky, or x_nm, y_nm."""
    names = [dimension.name.lower() for dimension in dimensions]
    if len(set(map(len, names))) != 1:
        return None
    differing = [letters for letters in zip(*names, strict=True) if len(set(letters)) > 1]
    wanted = [coordinate[-1] for coordinate in coordinates]
    if len(differing) != 1 or sorted(differing[0]) != sorted(wanted):
        return None
    return tuple(map(differing[0].index, wanted))


def _names(dimensions: Sequence[_Dimension]) -> str:
    return " and ".join(repr(dimension.name) for dimension in dimensions)


def _span(points: Array) -> str:
    return f"{points[0]:.6g} to {points[-1]:.6g}"
