"""Evaluate any form of a potential on products of points that belong to no grid."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.checks import as_numbers, axis_names
from .._base.types import Array
from .calls import Calls, Evaluation
from .entries import is_list_of_products, read_key
from .interpolators import as_function
from .reading import choose_reading
from .signature import check_signature
from .values import real_values


class Function:
    """A sum of products of functions of some axes each. Where one has no value, it gives NaN."""

    def __init__(self, name: str, given: Any, count: int) -> None:
        self.name, self._names = name, axis_names(count)
        entries = given if isinstance(given, Mapping) else {tuple(range(count)): given}
        self._products = [
            product
            for key, entry in entries.items()
            for product in self._read(entry, read_key(name, key, count))
        ]

    @property
    def is_constant(self) -> bool:
        return not any(isinstance(f, _Factor) for product in self._products for f in product)

    @property
    def is_slow(self) -> bool:
        """Whether the last evaluation took a call for each point."""
        return any(getattr(f, "is_slow", False) for product in self._products for f in product)

    def __call__(self, points: Sequence[Array]) -> Array:
        with np.errstate(all="ignore"):
            total = sum(
                math.prod(f(points) if isinstance(f, _Factor) else f for f in product)
                for product in self._products
            )
        return np.broadcast_to(total, tuple(map(len, points)))

    def checked(self, points: Sequence[Array], walls: bool = False) -> Array:
        """Refuse values that are not finite and real; with `walls`, let plus infinity pass."""
        return real_values(
            self.name, self(points), dict(zip(self._names, points, strict=True)), walls
        )

    def real(self, points: Sequence[Array]) -> Array:
        values = self(points)
        return (
            np.where(values.imag, np.nan, values.real) if values.dtype.kind == "c" else 1.0 * values
        )

    def _read(self, entry: Any, axes: tuple[int, ...]) -> list[list[Any]]:
        if entry is None:
            return []
        if not is_list_of_products(self.name, entry, (0,) * len(axes)):
            return [[self._factor(entry, axes)]]
        return [
            [self._factor(f, (a,)) for f, a in zip(product, axes, strict=True) if f is not None]
            for product in entry
        ]

    def _factor(self, given: Any, axes: tuple[int, ...]) -> Any:
        if callable(given):
            return _Factor(self.name, as_function(given), axes, [self._names[a] for a in axes])
        value = as_numbers(self.name, given, "a function, a number, or products or a dict of them")
        if value.ndim:
            raise TypeError(
                f"{self.name} is needed between the points of any table. Give it as a function, "
                "such as scipy.interpolate.RegularGridInterpolator((x, y), table)."
            )
        return value.item()


class _Factor:
    def __init__(self, name: str, function: Any, axes: tuple[int, ...], names: list[str]) -> None:
        check_signature(name, function, names)
        self._calls, self._axes = Calls(name, function, names), axes
        self._trusted: Evaluation | None = None
        self.is_slow = False

    def __call__(self, points: Sequence[Array]) -> Array:
        calls, own = self._calls, [points[axis] for axis in self._axes]
        evaluate = self._trusted or (self.is_slow and calls.with_numbers)
        if not evaluate:
            reading = choose_reading(calls, own)
            evaluate = reading.evaluate or calls.on_meshgrid
            self._trusted = evaluate if reading.elementwise else None
            self.is_slow = evaluate == calls.with_numbers
        values = evaluate(own).transpose(np.argsort(self._axes))
        return values.reshape([len(x) if a in self._axes else 1 for a, x in enumerate(points)])
