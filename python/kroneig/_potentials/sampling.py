"""Evaluate a user's function on parts of a grid, however the function was written."""

import numpy as np

from .._base.types import Array
from .calls import Calls, Function
from .interpolators import as_function
from .reading import choose_reading
from .signature import check_signature
from .values import real_values


class Sampler:
    """A function of the named coordinates, to be evaluated at their points by index.

    Attributes
    ----------
    fully_checked
        False if the function may reduce its arguments, and only a sample could rule that out.
    is_slow
        Whether it is called point by point.
    """

    def __init__(self, name: str, function: Function, **points: Array) -> None:
        function = as_function(function)
        self.name, self.function, self.points = name, function, points
        check_signature(name, function, list(points))
        calls, grid = Calls(name, function, list(points)), list(points.values())
        with np.errstate(all="ignore"):
            self._evaluate, self.fully_checked, _ = choose_reading(calls, grid)
            if self._evaluate is None:
                self._table = calls.on_meshgrid(grid)
        self.is_slow = self._evaluate in (calls.with_numbers, calls.with_lone_points)

    def __call__(self, *indices: Array) -> Array:
        """Return the finite real values on the product of the points with these indices."""
        return self._values(indices, walls=False)

    def with_walls(self, *indices: Array) -> Array:
        """Return the same, but let plus infinity pass."""
        return self._values(indices, walls=True)

    def _values(self, indices: tuple[Array, ...], walls: bool) -> Array:
        points = [axis[index] for axis, index in zip(self.points.values(), indices, strict=True)]
        with np.errstate(all="ignore"):
            values = self._evaluate(points) if self._evaluate else self._table[np.ix_(*indices)]
        return real_values(self.name, values, dict(zip(self.points, points, strict=True)), walls)

    def probe(self, *points: Array) -> Array:
        """Return the values on a product of points off the grid; NaN if there are none there."""
        unknown = np.full([len(axis) for axis in points], np.nan)
        try:
            with np.errstate(all="ignore"):
                return self._evaluate(points).real.astype(float) if self._evaluate else unknown
        except Exception:
            return unknown
