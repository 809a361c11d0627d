"""The values of modes at scattered points, on meshes and on slices."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._axes.axis import mesh_of
from .._base.limits import require_memory
from .._base.types import Array
from .._tensors.lowrank import BlockLowRank
from .._tensors.same_grids import Axes
from .coordinates import names, read_coordinate, rows_at
from .observables import normalised

_ENTRIES_AT_ONCE = 2**21  # Points are taken in batches whose temporaries stay near 16 MB.


def values_at(X: BlockLowRank, axes: Axes, coordinates: Sequence[Any]) -> Array:
    places = _read_places(X, axes, coordinates)
    shape = len(X), *_broadcast_shape(places)
    twists = [
        mesh_of(axis).twist
        for axis, given in zip(axes, coordinates, strict=True)
        if axis is not None and given is not None
    ]
    dtype = np.result_type(X.dtype, *twists)
    require_memory(
        dtype.itemsize * math.prod(shape),
        f"values of shape {shape}",
        "Fix more coordinates, or take fewer points or modes at a time.",
    )
    values = np.empty(shape, dtype)
    if values.size:
        _fill(values, normalised(X, axes), axes, places)
    return values


def _read_places(X: BlockLowRank, axes: Axes, coordinates: Sequence[Any]) -> list[Array]:
    """Return arrays with one number of dimensions, of which each whole axis has its own."""
    labels = names(axes)
    if len(coordinates) != len(axes):
        raise TypeError(
            f"values_at takes one coordinate for each axis ({', '.join(labels)}), not "
            f"{len(coordinates)}. None keeps a whole axis; for rows of points write *points.T."
        )
    given = {
        index: read_coordinate(f"coordinate {labels[index]}", value, axes[index], X.dims[index])
        for index, value in enumerate(coordinates)
        if value is not None
    }
    try:
        shape = _broadcast_shape(list(given.values()))
    except ValueError:
        shapes = ", ".join(str(each.shape) for each in given.values())
        raise ValueError(
            f"coordinates of shapes {shapes} do not broadcast together. For a mesh use np.ix_."
        ) from None
    whole = [index for index in range(len(axes)) if index not in given]
    places = {index: each.reshape(each.shape + (1,) * len(whole)) for index, each in given.items()}
    places |= zip(whole, np.ix_(*(np.arange(X.dims[index]) for index in whole)), strict=True)
    return [np.array(places[index], ndmin=len(shape) + len(whole)) for index in range(len(axes))]


def _broadcast_shape(places: Sequence[Array]) -> tuple[int, ...]:
    return np.broadcast_shapes(*(each.shape for each in places))


def _fill(values: Array, X: BlockLowRank, axes: Axes, places: list[Array]) -> None:
    """Contract the axes with the fewest places first, and halve the points until that is small."""
    order = sorted(range(len(axes)), key=lambda axis: places[axis].size)
    if values[0].size > 1 and _most_entries(X, places, order) > _ENTRIES_AT_ONCE:
        longest = int(np.argmax(values.shape[1:]))
        halves = [
            np.array_split(each, 2, longest) if each.shape[longest] > 1 else [each, each]
            for each in places
        ]
        for part, *own in zip(np.array_split(values, 2, longest + 1), *halves, strict=True):
            _fill(part, X, axes, own)
        return
    rows = [
        rows_at(axes[a], X.factors[a], places[a]).reshape(*places[a].shape, X.ranks[a])
        for a in order
    ]
    for j, core in enumerate(X.core):
        values[j] = _contracted(core.transpose(order), rows)


def _most_entries(X: BlockLowRank, places: list[Array], order: list[int]) -> int:
    sizes = [each.size * rank for each, rank in zip(places, X.ranks, strict=True)]
    for done in range(1, len(order) + 1):
        points = math.prod(_broadcast_shape([places[axis] for axis in order[:done]]))
        sizes.append(points * math.prod(X.ranks[axis] for axis in order[done:]))
    return max(sizes)


def _contracted(core: Array, rows: list[Array]) -> Array:
    """Contract each axis of the core with the last one of its rows, and broadcast the others."""
    part = core.reshape((1,) * (rows[0].ndim - 1) + (core.size,))
    for done, own in enumerate(rows, 1):
        part = part.reshape(*part.shape[:-1], own.shape[-1], math.prod(core.shape[done:]))
        if math.prod(part.shape[:-2]) == 1:
            flat = own.reshape(math.prod(own.shape[:-1]), own.shape[-1])
            part = (flat @ part.reshape(part.shape[-2:])).reshape(*own.shape[:-1], part.shape[-1])
        else:
            part = (own[..., None, :] @ part)[..., 0, :]
    return part[..., 0]
