"""Notice a function that would take a coordinate for something else."""

import inspect
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._base.checks import warn


def check_signature(name: str, function: Any, coordinates: Sequence[str]) -> None:
    """Refuse a ufunc of too few inputs, and warn if y lands in what looks like an option."""
    if len(coordinates) == 1:
        return
    remedy = "Write it as a function of both, such as lambda x, y: f(np.hypot(x, y)) or f(x)."
    if isinstance(function, np.vectorize):
        function = function.pyfunc
    inner, bound = (
        (function.func, function.args) if isinstance(function, partial) else (function, ())
    )
    if isinstance(inner, np.ufunc):
        if inner.nin - len(bound) == 1:
            raise TypeError(
                f"{name} is called as {name}(x, y), but {inner.__name__} takes one argument "
                f"there and would use y for its output. {remedy}"
            )
    elif option := _option_in_second_place(function, coordinates[1]):
        warn(
            f"{name} is called as {name}(x, y), so y is passed for its optional parameter "
            f"{option!r}. {remedy} If that is the second coordinate, remove its default."
        )


def _option_in_second_place(function: Any, coordinate: str) -> str | None:
    try:
        first, second, *_ = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    if first.kind is first.VAR_POSITIONAL or second.kind in (
        second.KEYWORD_ONLY,
        second.VAR_KEYWORD,
    ):
        return None
    is_optional = second.default is not second.empty or second.kind is second.VAR_POSITIONAL
    return second.name if is_optional and second.name.lower() != coordinate else None
