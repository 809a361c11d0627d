"""Notice a function that would take a coordinate for something else."""

import inspect
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._base.checks import warn


def check_signature(name: str, function: Any, coordinates: Sequence[str]) -> None:
    """Refuse a ufunc of too few inputs, and warn if a coordinate lands in a likely option."""
    if len(coordinates) == 1:
        return
    arguments = ", ".join(coordinates)
    call = f"{name} is called as {name}({arguments})"
    remedy = f"Write it as a function of all, such as lambda {arguments}: f({coordinates[0]})."
    if isinstance(function, np.vectorize):
        function = function.pyfunc
    inner, bound = (
        (function.func, function.args) if isinstance(function, partial) else (function, ())
    )
    if isinstance(inner, np.ufunc):
        if 0 < (inputs := inner.nin - len(bound)) < len(coordinates):
            raise TypeError(
                f"{call}, but {inner.__name__} takes {('one argument', 'two')[inputs - 1]} "
                f"there and would use {coordinates[inputs]} for its output. {remedy}"
            )
    elif misplaced := _coordinate_in_an_option(function, coordinates):
        coordinate, option = misplaced
        warn(
            f"{call}, so {coordinate} is passed for its optional parameter {option!r}. {remedy} "
            "If that is the coordinate, remove its default."
        )


def _coordinate_in_an_option(function: Any, coordinates: Sequence[str]) -> tuple[str, str] | None:
    try:
        first, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    if first.kind is first.VAR_POSITIONAL:
        return None
    for coordinate, usual, given in zip(coordinates[1:], "yz", others, strict=False):
        if given.kind in (given.KEYWORD_ONLY, given.VAR_KEYWORD):
            break
        is_optional = given.default is not given.empty or given.kind is given.VAR_POSITIONAL
        if is_optional and given.name.lower() not in (coordinate, usual):
            return coordinate, given.name
    return None
