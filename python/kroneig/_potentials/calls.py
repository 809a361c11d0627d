"""The ways of calling a user's function on a product of points."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._base.types import Array
from .values import describe, require_unmasked

Function: TypeAlias = Callable[..., Any]
Evaluation: TypeAlias = Callable[[Sequence[Array]], Array]


class Calls:
    """A function of the named coordinates. Each evaluation takes the points of each of them."""

    def __init__(self, name: str, function: Function, coordinates: Sequence[str]) -> None:
        self.name, self.function, self.coordinates = name, function, coordinates
        self.gave_one_number_for_arrays = False

    def by_broadcasting(self, points: Sequence[Array]) -> Array:
        """Call once, with arrays that each extend along one axis."""
        return self._with_arrays(points, sparse=True)

    def on_meshgrid(self, points: Sequence[Array]) -> Array:
        """Call once, with arrays of the full shape."""
        return self._with_arrays(points, sparse=False)

    def with_numbers(self, points: Sequence[Array]) -> Array:
        """Call at each point, with floats."""
        values = [self._at(point) for point in itertools.product(*(p.tolist() for p in points))]
        return np.reshape(values, [len(axis) for axis in points])

    def with_lone_points(self, points: Sequence[Array]) -> Array:
        """Call at each point, with arrays of one element."""
        lone = itertools.product(*(axis[:, None] for axis in points))
        return np.reshape([self.on_meshgrid(point) for point in lone], [len(p) for p in points])

    def _with_arrays(self, points: Sequence[Array], sparse: bool) -> Array:
        # Copies, since the function may change its arguments.
        lines = map(np.copy, np.ix_(*points)) if sparse else np.meshgrid(*points, indexing="ij")
        values = self.function(*lines)
        shape = tuple(map(len, points))
        if np.ndim(values) not in (0, len(points)):
            raise ValueError(f"{self.name} must return one number a point")
        require_unmasked(self.name, values, dict(zip(self.coordinates, points, strict=True)))
        self.gave_one_number_for_arrays |= np.ndim(values) == 0 and max(shape) > 1
        is_whole = type(values) is np.ndarray and values.shape == shape
        return values if is_whole else np.broadcast_to(values, shape)

    def _at(self, point: tuple[float, ...]) -> Any:
        try:
            value = self.function(*point)
        except ArithmeticError:
            return np.nan
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            where = describe(dict(zip(self.coordinates, point, strict=True)))
            raise kind(f"{self.name} failed when called at {where}: {error}") from error
        if isinstance(value, float | int):
            return value
        if np.shape(value) == (1,):  # As interpolators return it.
            value = value[0]
        if np.ndim(value) != 0:
            raise ValueError(
                f"{self.name} must return one number a point, got shape {np.shape(value)}"
            )
        if np.ma.is_masked(value):
            lone = np.array(point)[:, None]
            require_unmasked(self.name, value, dict(zip(self.coordinates, lone, strict=True)))
        return value
