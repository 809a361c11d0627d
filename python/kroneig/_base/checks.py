"""Checks that turn what users pass into clean values, or name what is wrong with it."""

import inspect
import math
import numbers
import os
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from .types import MOST_AXES, Array, Dims

_BEYOND_ALL = 1e300


def warn(message: str) -> None:
    """Warn of doubtful input, at the line that called into the package."""
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def is_masked(value: Any) -> bool:
    """Tell whether an array, or a list of rows, has masked entries."""
    return any(map(np.ma.is_masked, value if isinstance(value, list | tuple) else [value]))


def integer(name: str, value: Any, minimum: int, maximum: int | None = None) -> int:
    value = _unwrapped(value)
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()  # As in 1e3.
    if isinstance(value, bool) or not (is_whole or isinstance(value, numbers.Integral)):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    whole = int(value)
    if whole < minimum or (maximum is not None and whole > maximum):
        allowed = f"at least {minimum}" if maximum is None else f"between {minimum} and {maximum}"
        raise ValueError(f"{name} must be {allowed}, not {whole}")
    return whole


def number(name: str, value: Any) -> complex:
    """Return a finite scalar; a float unless it has an imaginary part."""
    value = _unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Complex):
        raise TypeError(f"{name} must be a number, not {value!r}")
    scalar = complex(value)
    if not (math.isfinite(scalar.real) and math.isfinite(scalar.imag)):
        raise ValueError(f"{name} must be finite, not {value!r}")
    return scalar if scalar.imag else scalar.real


def real_number(name: str, value: Any, minimum: float = -math.inf) -> float:
    scalar = number(name, value)
    if scalar.imag:
        raise ValueError(f"{name} must be real, not {value!r}")
    if scalar.real < minimum:
        raise ValueError(f"{name} must be at least {minimum:g}, not {value!r}")
    return scalar.real


def holds_numbers(array: Array) -> bool:
    return array.dtype.kind in "biufc"


def as_numbers(name: str, value: Any, forms: str | None = None) -> Array:
    """Convert without a copy, and let NaN pass. `forms` lists all that `value` may be."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        if forms:
            raise ValueError(f"{name} must be {forms}, got a ragged sequence") from error
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    if not holds_numbers(array):
        kind = type(value).__name__
        need = f"be {forms}, got {kind}" if forms else f"hold numbers, not {kind} of {array.dtype}"
        raise TypeError(f"{name} must {need}")
    return array


def numeric_array(name: str, value: Any) -> Array:
    """Return a finite C-ordered float64 or complex128 copy; real if it has no imaginary part."""
    if is_masked(value):
        raise ValueError(f"{name} has masked entries: fill them first")
    given = as_numbers(name, value)
    if given.dtype.kind == "c" and not given.imag.any():
        given = given.real
    array = np.array(given, dtype=complex if given.dtype.kind == "c" else float, order="C")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity")
    return array


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return the one of the allowed words that was given, in either case."""
    for word in allowed if isinstance(value, str) else ():
        if word.lower() == value.lower():
            return word
    raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")


def per_axis(name: str, value: Any, count: int | None = None) -> tuple[Any, ...]:
    """Return the entries of a sequence that must have one for each axis, or for `count` axes."""
    if not isinstance(value, (tuple, list)):
        raise TypeError(f"{name} must be a tuple, one entry per axis, not {type(value).__name__}")
    if count not in (None, len(value)):
        raise ValueError(f"{name} has {len(value)} entries, but there are {count} axes")
    if not 1 <= len(value) <= MOST_AXES:
        raise ValueError(f"{name} has {len(value)} entries, but there may be 1 to {MOST_AXES} axes")
    return tuple(value)


def axis_names(count: int) -> list[str]:
    """Return the names of the coordinates, for messages and labels."""
    return list("xyz"[:count]) if count <= len("xyz") else [f"x{axis}" for axis in range(count)]


def dims(value: Any) -> Dims:
    entries = value.tolist() if isinstance(value, np.ndarray) else value
    return tuple(integer("each entry of dims", size, 1) for size in per_axis("dims", entries))


def interval(value: Any, name: str = "interval", unbounded: bool = False) -> tuple[float, float]:
    def end(given: Any) -> float:
        is_infinite = isinstance(given, numbers.Real) and abs(given) == math.inf
        return (
            float(given) if unbounded and is_infinite else real_number(f"each end of {name}", given)
        )

    try:
        low, high = value
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair (low, high), not {value!r}") from None
    low, high = end(low), end(high)
    if low > high:
        raise ValueError(f"{name} must have low <= high, not ({low:g}, {high:g})")
    return low, high


def spectral_interval(value: Any) -> tuple[float, float]:
    """Take an infinite end as one that lies beyond any spectrum."""
    low, high = np.clip(interval(value, unbounded=True), -_BEYOND_ALL, _BEYOND_ALL).tolist()
    return low, high


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a seed or a NumPy Generator: {error}") from None


def _unwrapped(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
