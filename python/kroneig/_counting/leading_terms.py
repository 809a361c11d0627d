"""Tables on some of the axes, and Tucker potentials, as a few products and an error."""

import math
from collections.abc import Sequence

import numpy as np

from .._base.types import Dims
from .._tensors import factors as _factors
from .._tensors.grid_term import GridTerm
from .._tensors.translation import Term

_MOST_PRODUCTS = 64
"""For all potentials together. A comparison costs their square."""


def leading_terms(grids: Sequence[GridTerm], dims: Dims) -> tuple[list[Term], float]:
    """Return terms, and a bound on the norm by which their sum differs from that of the grids."""
    terms, error = [], 0.0
    for grid in grids:
        products, left_out = grid.leading_products(max(_MOST_PRODUCTS // len(grids), 1))
        terms += [
            Term(1.0, tuple(_factors.canonical("V", f)[0] for f in each)) for each in products
        ]
        overlaps = [e.T @ e for e in grid.sampling] if grid.sampling else [None] * grid.values.ndim
        sizes = map(_factors.absolute_row_sums, grid.spread(overlaps), dims)
        error += left_out * math.prod(map(np.max, sizes))
    return terms, error
