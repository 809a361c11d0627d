"""Checks of values on a product of named points, which say where a value is unfit."""

from typing import Any, TypeAlias

import numpy as np

from .._base.checks import holds_numbers, is_masked
from .._base.types import Array

Points: TypeAlias = dict[str, Array]


class MaskedError(ValueError):
    """A value is masked, which calling the function in another way must not hide."""


class InfiniteError(ValueError):
    """A value is plus infinity, which in a potential may be a hard wall."""


class ComplexError(ValueError):
    """A value is complex, which an observable may be."""


def not_finite(
    name: str, where: Array, points: Points, kind: type[ValueError] = ValueError
) -> ValueError:
    return kind(
        f"{name} is not finite at {first_point(where, points)}. Move the grid off a singularity "
        "(n one larger often does) or soften it. Only a region where V is +np.inf is a hard wall."
    )


def real_values(name: str, values: Array, points: Points, walls: bool = False) -> Array:
    """Return values on a product of points as float64, or say where they are not finite reals.

    With `walls`, plus infinity passes.
    """
    if not holds_numbers(values):
        raise TypeError(f"{name} must give numbers, got values of type {values.dtype}")
    finite = np.isfinite(values)
    if not finite.all():
        if (unfit := ~finite & (values != np.inf)).any():
            raise not_finite(name, unfit, points)
        if not walls:
            raise not_finite(name, ~finite, points, InfiniteError)
    if values.dtype.kind == "c" and values.imag.any():
        raise ComplexError(
            f"{name} is complex at {first_point(values.imag != 0, points)}; "
            "it must be real for the operator to be Hermitian"
        )
    return np.asarray(values.real, dtype=np.float64)


def require_unmasked(name: str, values: Any, points: Points) -> None:
    """Refuse masked values: they could stand for a wall, for zero, or for missing data."""
    if is_masked(values):
        shape = [len(axis) for axis in points.values()]
        mask = np.broadcast_to(np.ma.getmaskarray(np.ma.asarray(values)), shape)
        raise MaskedError(
            f"{name} is masked at {first_point(mask, points)}. Say what the mask stands for with "
            "np.ma.filled(values, fill); for a hard wall, fill with np.inf."
        )


def first_point(mask: Array, points: Points) -> str:
    """Describe the first point at which the mask is true."""
    index = np.unravel_index(mask.argmax(), mask.shape)
    return describe({name: axis[i] for (name, axis), i in zip(points.items(), index, strict=True)})


def describe(point: dict[str, float]) -> str:
    """Write a point as ``x=1, y=2``."""
    return ", ".join(f"{name}={value:.9g}" for name, value in point.items())
