"""Read values that are given at the points of some axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._axes.axis import Axis
from .._axes.factors import PointFactors
from .._base.types import Array
from . import labels, poles
from .field import Field
from .values import real_values, require_unmasked
from .walls import finite_part, refuse_poles


def read_array(name: str, given: Any, values: Array, axes: dict[str, Axis], walls: bool) -> Array:
    """Return ``values``, the bare entries of ``given``, at the points of the axes.

    With `walls`, they may be infinite.
    """
    points = {coordinate: axis.points for coordinate, axis in axes.items()}
    shape = tuple(axis.n for axis in axes.values())
    values = labels.aligned(name, given, values, axes)
    if values.shape not in ((), shape):
        index = ", ".join(f"i{coordinate}" for coordinate in axes)
        raise ValueError(f"{name} has shape {values.shape}, but needs {shape}, indexed [{index}]")
    require_unmasked(name, given, points)
    real = real_values(name, np.broadcast_to(values, shape), points, walls)
    if values.ndim:
        refuse_poles(name, real, points)
        poles.check_array(name, finite_part(real), points)
    return real


def field_of_table(table: Array, factors: Sequence[PointFactors]) -> Field:
    """Return a table on the points of the axes as a function of their samples."""

    def block(*indices: Array) -> Array:
        axes = list(range(table.ndim))
        if table.ndim > 2:  # The narrowest choice first, so that a line does not copy the table.
            axes.sort(key=lambda axis: len(indices[axis]))
        values = table
        for axis in axes:
            values = factors[axis].from_nodes(values.swapaxes(0, axis), indices[axis])
            values = values.swapaxes(0, axis)
        return values

    return Field(tuple(len(own.samples) for own in factors), block, stored=True)
