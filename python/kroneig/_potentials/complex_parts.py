"""A complex function, in any form of a potential, as real ones with complex weights."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .interpolators import as_function

_PARTS = (1, np.real), (1j, np.imag)


def real_parts(given: Any) -> list[tuple[complex, Any]]:
    if isinstance(given, Mapping):
        return [(w, {key: part}) for key, entry in given.items() for w, part in real_parts(entry)]
    if given is None:
        return [(1, None)]
    if callable(given):
        return [(weight, _composed(part, as_function(given))) for weight, part in _PARTS]
    if _holds_products(given):
        choices = (itertools.product(*map(real_parts, product)) for product in given)
        return [
            (math.prod(weight for weight, _ in chosen), [tuple(part for _, part in chosen)])
            for chosen in itertools.chain(*choices)
        ]
    return [(weight, part(given)) for weight, part in _PARTS]


def _composed(part: Any, function: Any) -> Any:
    return lambda *coordinates: part(function(*coordinates))


def _holds_products(given: Any) -> bool:
    """Nested numbers are left whole: as a table or as products, they are read as before."""
    if not isinstance(given, list | tuple) or not all(isinstance(p, list | tuple) for p in given):
        return False
    return any(f is None or callable(f) or isinstance(f, np.ndarray) for p in given for f in p)
