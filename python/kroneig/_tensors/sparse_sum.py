"""The assembled matrix of a sum of Kronecker products and tables."""

import math
from collections.abc import Sequence
from typing import Any

import scipy.sparse as sp

from .._base.limits import require_memory
from .._base.types import Dims
from . import factors as _factors
from .grid_term import GridTerm
from .translation import Term

# A value and its indices, in the sum so far and in the temporaries of adding a term.
_ASSEMBLY_BYTES_PER_ENTRY = 40


def sparse_sum(dims: Dims, dtype: Any, terms: Sequence[Term], grids: Sequence[GridTerm]) -> Any:
    shape = math.prod(dims), math.prod(dims)
    parts = [tuple(map(_factors.tosparse, term.factors, dims)) for term in terms]
    # Terms often share their pattern, so the product of the patterns can be the lower count.
    patterns = [sum(map(abs, own[1:]), abs(own[0])).nnz for own in zip(*parts, strict=True)]
    separately = sum(math.prod(factor.nnz for factor in own) for own in parts)
    entries = min(separately, math.prod(patterns)) + shape[0]
    require_memory(_ASSEMBLY_BYTES_PER_ENTRY * entries, f"tosparse() of a {shape} operator")
    total = sp.csr_array(shape, dtype=dtype)
    for term, own in zip(terms, parts, strict=True):
        total = total + term.weight * _factors.kronecker_product(own, dims)
    return sp.csr_array(sum((grid.tosparse(dims) for grid in grids), total))
