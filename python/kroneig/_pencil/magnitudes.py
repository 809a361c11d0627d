"""How large the entries of an operator are: everywhere, off its walls, and where a vector lives."""

import math
from collections.abc import Sequence

import numpy as np

from .._base.types import Array, Dims
from .._tensors import factors as _factors
from .._tensors.grid_term import GridTerm
from .._tensors.translation import Term

_FEW_ROWS = 3
"""So many of the least rows of a factor are passed over, since an end or a node may empty them."""


def term_norm(term: Term, dims: Dims) -> float:
    """Return the largest absolute row sum of a term."""
    sums = map(_factors.absolute_row_sums, term.factors, dims)
    return abs(term.weight) * math.prod(float(each.max()) for each in sums)


def norm_off_walls(terms: Sequence[Term], dims: Dims) -> float:
    """Return the size of the least rows. A potential counts only by how it varies among those."""
    total, steps = 0.0, []
    for weight, factors in terms:
        sums = [
            _factors.absolute_row_sums(factor, size)
            for factor, size in zip(factors, dims, strict=True)
            if factor is not None
        ]
        if all(map(_factors.is_diagonal, factors)):
            sums = [each - each.min() for each in sums]
            steps += [abs(weight) * each[each > 0].min() for each in sums if each.any()]
        total += abs(weight) * math.prod(map(_among_the_least, sums)) * bool(sums)
    return total or float(min(steps, default=0))


def _among_the_least(values: Array) -> float:
    place = min(_FEW_ROWS, len(values) - 1)
    return float(np.partition(values, place)[place])


def absolute_column_sums(
    terms: Sequence[Term], grids: Sequence[GridTerm], dims: Dims
) -> tuple[list[Term], list[GridTerm]]:
    """Return a diagonal operator whose image of x is about as long as ``|A| |x|``."""
    diagonal = [
        Term(abs(weight), tuple(map(_factors.absolute_row_sums, map(_factors.adjoint, own), dims)))
        for weight, own in terms
    ]
    tables = []
    for grid in grids:
        values = np.abs(grid.values)
        if grid.sampling is not None:
            values = abs(grid.sampling[0]).T @ values @ abs(grid.sampling[1])
        tables.append(GridTerm(values))
    return diagonal, tables
