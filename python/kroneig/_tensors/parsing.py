"""Read the terms that a user gives for an operator."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._base import checks as _checks
from .._base.types import EPS, Dims
from . import factors as _factors
from .translation import Term


class Parsed(NamedTuple):
    terms: tuple[Term, ...]
    dims: Dims
    precision: float


def parse_terms(terms: Any, dims: Any) -> Parsed:
    if sp.issparse(terms) or isinstance(terms, np.ndarray) or not isinstance(terms, Iterable):
        raise TypeError(
            f"terms must be a list of tuples such as (Ax, Ay), not {type(terms).__name__}"
        )
    sizes: list[int | None] = [] if dims is None else list(_checks.dims(dims))
    parsed, precision = [], EPS
    for t, term in enumerate(terms):
        factors, term = [], _checks.per_axis(f"terms[{t}]", term, len(sizes) or None)
        sizes = sizes or [None] * len(term)
        for axis, given in enumerate(term):
            factor, size = _factors.canonical(f"terms[{t}][{axis}]", given)
            if size is not None and sizes[axis] not in (None, size):
                raise ValueError(
                    f"terms[{t}][{axis}] has size {size}, but axis {axis} has size {sizes[axis]}"
                )
            sizes[axis] = sizes[axis] or size
            precision = max(precision, _factors.precision(given))
            factors.append(factor)
        parsed.append(Term(1.0, tuple(factors)))
    if not sizes or None in sizes:
        raise ValueError(
            f"terms has no factor that gives the size of axis {sizes.index(None) if sizes else 0}: "
            "pass dims, with one size for each axis"
        )
    return Parsed(tuple(parsed), tuple(size or 0 for size in sizes), precision)
