"""Recognise the keys of a dictionary of potentials, and lists of products."""

from typing import Any

import numpy as np

from .._base.checks import integer
from .._base.types import Dims


def read_key(name: str, key: Any, count: int) -> tuple[int, ...]:
    """Return the distinct axes that a key names, of ``count`` in all. A bare number names one."""
    entries = key if isinstance(key, tuple) else (key,)
    axes = tuple(
        integer(f"each axis in the key {key!r} of {name}", a, 0, count - 1) for a in entries
    )
    if not axes or len(set(axes)) < len(axes):
        raise ValueError(f"the key {key!r} of {name} must name one or more axes, each once")
    return axes


def is_list_of_products(name: str, given: Any, dims: Dims) -> bool:
    """Tell products from a table that is written as nested lists, and refuse a wrong length."""
    if not isinstance(given, list | tuple) or not all(isinstance(p, list | tuple) for p in given):
        return False
    if all(len(product) == len(dims) for product in given):
        fits = (len(given), len(dims)) == dims[:2]
        return not (fits and all(_is_nested(f, dims[2:]) for product in given for f in product))
    for index, product in enumerate(given):
        if len(product) != len(dims) and any(f is None or callable(f) for f in product):
            raise ValueError(
                f"{name}[{index}] has {len(product)} factors, but needs one for each of "
                f"{len(dims)} axes. Write None for a factor of 1."
            )
    return False


def _is_nested(given: Any, shape: Dims) -> bool:
    if not shape:
        return bool(np.isscalar(given))
    is_list = isinstance(given, list | tuple) and len(given) == shape[0]
    return is_list and all(_is_nested(entry, shape[1:]) for entry in given)
