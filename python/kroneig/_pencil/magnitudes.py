"""How large the entries of an operator are: everywhere, off its walls, and where a vector lives."""

import math
from collections.abc import Sequence

import numpy as np

from .._base.types import Array, Dims
from .._tensors import factors as _factors
from .._tensors.grid_term import GridTerm
from .._tensors.translation import Term

WALL_RATIO = 1e6
"""Entries this much larger than the rest are walls: their rounding errors rival a usual tol."""

_FEW_ROWS = 3
"""So many of the least rows of a factor are passed over, since an end or a node may empty them."""


def term_norm(term: Term, dims: Dims) -> float:
    """Return the largest absolute row sum of a term."""
    sums = map(_factors.absolute_row_sums, term.factors, dims)
    return abs(term.weight) * math.prod(float(each.max()) for each in sums)


def norm_off_walls(terms: Sequence[Term], dims: Dims) -> float:
    """Return the size of the least rows. A potential counts only by how it varies among those."""
    sizes = np.array([_least_rows(term, dims) for term in terms]).reshape(-1, _FEW_ROWS + 1)
    least = sizes[:, 0].sum() or sizes[sizes > 0].min(initial=math.inf)
    # A wall may leave fewer free rows than are passed over.
    total = np.where(sizes <= WALL_RATIO * least, sizes, 0).max(axis=1).sum()
    return float(total or min((_least_step(term) for term in terms), default=math.inf))


def softest_stencil(terms: Sequence[Term], dims: Dims) -> float:
    """Return the least such size among the terms that couple points; infinity without any."""
    stencils = (term for term in terms if not all(map(_factors.is_diagonal, term.factors)))
    sizes = (norm_off_walls([term], dims) for term in stencils if term.weight)
    return min(sizes, default=math.inf)


def stencil_row_sums(terms: Sequence[Term], dims: Dims) -> list[Array]:
    """Return for each axis how strongly terms on it alone tie each point to the others."""
    sums = [np.zeros(size) for size in dims]
    for weight, factors in terms:
        touched = [(axis, factor) for axis, factor in enumerate(factors) if factor is not None]
        for axis, factor in touched if len(touched) == 1 else ():
            diagonal = abs(_factors.diagonal(factor, dims[axis]))
            sums[axis] += abs(weight) * (_factors.absolute_row_sums(factor, dims[axis]) - diagonal)
    return sums


def equilibrated(terms: Sequence[Term], diagonals: Sequence[Array]) -> list[Term]:
    """Return the terms in the coordinates in which a product of diagonals is the identity."""
    roots = [diagonal**-0.5 for diagonal in diagonals]

    def scaled(factor: _factors.Factor, root: Array) -> _factors.Factor:
        return _factors.product(_factors.product(root, factor), root)

    return [Term(weight, tuple(map(scaled, factors, roots))) for weight, factors in terms]


def _least_rows(term: Term, dims: Dims) -> Array:
    """Return the size of a term if none, one, ... of the least rows of each factor are left out."""
    sums = [
        _factors.absolute_row_sums(factor, size)
        for factor, size in zip(term.factors, dims, strict=True)
        if factor is not None
    ]
    if all(map(_factors.is_diagonal, term.factors)):
        sums = [each - each.min() for each in sums]
    places = (np.minimum(np.arange(_FEW_ROWS + 1), len(each) - 1) for each in sums)
    least = [np.partition(each, at)[at] for each, at in zip(sums, places, strict=True)]
    return np.asarray(abs(term.weight) * math.prod(least, start=np.full(_FEW_ROWS + 1, bool(sums))))


def _least_step(term: Term) -> float:
    """Return the least by which a diagonal factor varies, for operators whose least rows vanish."""
    if not (term.weight and all(map(_factors.is_diagonal, term.factors))):
        return math.inf
    heights = [abs(f) - abs(f).min() for f in term.factors if f is not None]
    return abs(term.weight) * min((h[h > 0].min() for h in heights if h.any()), default=math.inf)


def absolute_column_sums(
    terms: Sequence[Term], grids: Sequence[GridTerm], dims: Dims
) -> tuple[list[Term], list[GridTerm]]:
    """Return a diagonal operator whose image of x is about as long as ``|A| |x|``."""
    diagonal = [
        Term(abs(weight), tuple(map(_factors.absolute_row_sums, map(_factors.adjoint, own), dims)))
        for weight, own in terms
    ]
    tables = []
    # A Tucker tensor has no moduli, but neither does it hold a wall.
    for grid in (grid for grid in grids if not grid.fibres):
        values = np.abs(grid.values)
        for axis, sampling in enumerate(grid.sampling or ()):
            lines = np.moveaxis(values, axis, 0)
            gathered = abs(sampling).T @ lines.reshape(len(lines), -1)
            values = np.moveaxis(gathered.reshape(-1, *lines.shape[1:]), 0, axis)
        others = map(_factors.absolute_row_sums, grid.others, np.delete(dims, grid.own_axes))
        tables.append(GridTerm(values, axes=grid.axes, others=tuple(others)))
    return diagonal, tables
