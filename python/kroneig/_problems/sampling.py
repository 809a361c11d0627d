"""Evaluate a user's function on parts of a grid, however the function was written."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._limits import require_memory
from .._typing import Array

Function: TypeAlias = Callable[..., Any]

# Blocks of this many values stay in the cache while a formula makes its temporaries.
_BLOCK_VALUES = 32_000


class Field(NamedTuple):
    """A real table that is computed on demand: ``block(rows, columns)`` takes index arrays."""

    shape: tuple[int, int]
    block: Callable[[Array, Array], Array]

    def blocks(self, rows: Array, columns: Array) -> Iterator[tuple[Array, Array]]:
        """Yield a part of the table as ``(some rows, their values)``, a few rows at a time."""
        # Once glibc has freed a large array it keeps small ones, instead of paging each block's
        # temporaries in anew, which would take longer than the arithmetic.
        np.empty(32 * _BLOCK_VALUES)
        height = max(1, _BLOCK_VALUES // len(columns))
        for start in range(0, len(rows), height):
            some = rows[start : start + height]
            yield some, self.block(some, columns)

    def table(self) -> Array:
        """Return all values."""
        height, width = self.shape
        require_memory(8 * height * width, f"a table of {height} x {width} values of V")
        table = np.empty(self.shape)
        for rows, values in self.blocks(np.arange(height), np.arange(width)):
            table[rows] = values
        return table


class Sampler:
    """A function of the named coordinates, to be evaluated at their points by index."""

    def __init__(self, name: str, function: Function, **points: Array) -> None:
        self._name, self._function, self._points = name, function, points
        self._evaluate = self._fastest_evaluation()

    def __call__(self, *indices: Array) -> Array:
        """Return the finite real values on the product of the points with these indices."""
        points = [axis[index] for axis, index in zip(self._points.values(), indices, strict=True)]
        with np.errstate(all="ignore"):
            values = self._evaluate(points)
        return real_values(self._name, values, dict(zip(self._points, points, strict=True)))

    def _fastest_evaluation(self) -> Callable[[Sequence[Array]], Array]:
        """Try the ways of calling the function on a few points.

        Arrays must reproduce what numbers give: a function that sums over its arguments
        accepts arrays too, and is then wrong.
        """
        trial = [
            axis[np.linspace(0.07 * len(axis), 0.88 * len(axis), count).astype(int)]
            for count, axis in enumerate(self._points.values(), start=4)
        ]
        expected = None
        with np.errstate(all="ignore"):
            with suppress(Exception):
                expected = self._point_by_point(trial)
            for evaluate in (self._by_broadcasting, self._on_meshgrid):
                with suppress(Exception):
                    values = evaluate(trial)
                    if expected is None or _agree(values, expected):
                        return evaluate
        # If nothing worked, this one will raise the error, and name the point.
        return self._point_by_point

    def _by_broadcasting(self, points: Sequence[Array]) -> Array:
        return self._on_meshgrid(points, full=False)

    def _on_meshgrid(self, points: Sequence[Array], full: bool = True) -> Array:
        values = self._function(*np.meshgrid(*points, indexing="ij", sparse=not full))
        if np.ndim(values) not in (0, len(points)):
            raise ValueError(f"{self._name} must return one number a point")
        return np.broadcast_to(values, [len(axis) for axis in points])

    def _point_by_point(self, points: Sequence[Array]) -> Array:
        values = [self._at(point) for point in itertools.product(*(p.tolist() for p in points))]
        return np.reshape(values, [len(axis) for axis in points])

    def _at(self, point: tuple[float, ...]) -> Any:
        try:
            value = self._function(*point)
        except ArithmeticError:
            return np.nan
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            where = _describe(dict(zip(self._points, point, strict=True)))
            raise kind(f"{self._name} failed when called at {where}: {error}") from error
        if not isinstance(value, float) and np.ndim(value) != 0:
            raise ValueError(
                f"{self._name} must return one number a point, got shape {np.shape(value)}"
            )
        return value


def real_values(name: str, values: Array, points: dict[str, Array]) -> Array:
    """Return values on a product of points as float64, or say where they are not finite reals."""
    if values.dtype.kind not in "biufc":
        raise TypeError(f"{name} must give numbers, got values of type {values.dtype}")
    finite = np.isfinite(values)
    if not finite.all():
        raise ValueError(
            f"{name} is not finite at {_first(~finite, points)}. Move the grid off a singularity "
            "(n one larger often does) or soften it; for a hard wall use a large finite value."
        )
    if values.dtype.kind == "c" and values.imag.any():
        raise ValueError(
            f"{name} is complex at {_first(values.imag != 0, points)}; "
            "it must be real for the operator to be Hermitian"
        )
    return np.asarray(values.real, dtype=np.float64)


def _agree(values: Array, expected: Array) -> bool:
    size = np.median(np.abs(np.nan_to_num(expected * 1.0)))
    return np.allclose(values, expected, rtol=1e-6, atol=1e-6 * size, equal_nan=True)


def _first(mask: Array, points: dict[str, Array]) -> str:
    index = np.unravel_index(mask.argmax(), mask.shape)
    return _describe({name: axis[i] for (name, axis), i in zip(points.items(), index, strict=True)})


def _describe(point: dict[str, float]) -> str:
    return ", ".join(f"{name}={value:.9g}" for name, value in point.items())
