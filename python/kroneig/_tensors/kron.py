"""The Kronecker product of operators and matrices."""

from dataclasses import replace
from functools import reduce
from typing import Any

from .._base.types import MOST_AXES
from . import factors as _factors
from .grid_term import GridTerm
from .kron_operator import KronOperator, assemble
from .translation import Term
from .walls import joined


def kron(*parts: Any) -> KronOperator:
    """Join operators and matrices into one operator on all their axes, in the order of ``np.kron``.

    Parameters
    ----------
    *parts : KronOperator, square matrix or 1-D diagonal
        A matrix adds one axis. There may be six in all.

    Returns
    -------
    KronOperator
        It keeps the ``axes`` of the parts, with None for a matrix. Its ``mass`` is the product of
        theirs, with the identity where a part has none. Hard walls extend along the other axes.

    Examples
    --------
    >>> import numpy as np
    >>> from kroneig import gallery
    >>> kron(gallery.quadratic(50), np.eye(2)).dims  # With a spin.
    (50, 50, 2)
    """
    operators = [_as_operator(f"parts[{place}]", part) for place, part in enumerate(parts)]
    count = sum(len(operator.dims) for operator in operators)
    if not 1 <= count <= MOST_AXES:
        raise ValueError(f"parts have {count} axes in all, but there may be 1 to {MOST_AXES}")
    return reduce(_product, operators)


def _as_operator(name: str, part: Any) -> KronOperator:
    if isinstance(part, KronOperator):
        return part
    if _factors.canonical(name, part)[1] is None:
        raise TypeError(f"{name} is None, which has no size: write np.eye(n) for an identity")
    return KronOperator([(part,)])


def _product(left: KronOperator, right: KronOperator) -> KronOperator:
    # A table stays one beside Hermitian factors. Beside anything else it becomes products.
    keeps_left, keeps_right = _is_plain(right), _is_plain(left)
    lefts = left._terms if keeps_left else left._all_terms()
    rights = right._terms if keeps_right else right._all_terms()
    grids = [
        *(_beside(g, t, before=False) for g in left._grids for t in rights if keeps_left),
        *(_beside(g, t, before=True) for g in right._grids for t in lefts if keeps_right),
    ]
    result = assemble(left.dims + right.dims, [], grids)
    result._terms = tuple(Term(v * w, f + g) for v, f in lefts for w, g in rights)
    if left.axes or right.axes:
        result.axes = tuple(a for op in (left, right) for a in op.axes or [None] * len(op.dims))
    if left.mass or right.mass:
        masses = (op.mass or KronOperator([[None] * len(op.dims)], op.dims) for op in (left, right))
        result.mass = _product(*masses)
    result._precision = max(left._precision, right._precision)
    result._fully_checked = left._fully_checked and right._fully_checked
    return result._within(joined(left._free, left.dims, right._free, right.dims))


def _is_plain(operator: KronOperator) -> bool:
    return not operator._grids and all(
        not weight.imag and all(map(_factors.is_hermitian, factors))
        for weight, factors in operator._terms
    )


def _beside(grid: GridTerm, term: Term, before: bool) -> GridTerm:
    axes = tuple(axis + before * len(term.factors) for axis in grid.own_axes)
    others = term.factors + grid.others if before else grid.others + term.factors
    return replace(grid.scaled(term.weight.real), axes=axes, others=others)
