"""Translation of Kronecker terms into the C++ pencil, with as few distinct factors as possible."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.types import AXES, Array, Dims
from .._native import kernels
from . import factors as _factors
from .factors import Factor
from .grid_term import GridTerm

if TYPE_CHECKING:
    from .. import _core_baseline as core


class Term(NamedTuple):
    weight: complex
    factors: tuple[Factor, ...]


_Indexed = tuple[complex, tuple[int, ...]]


def kernel_factor(factor: Factor, size: int, dtype: Any) -> "core.Factor":
    make = kernels(dtype).Factor
    if factor is None:
        return make.identity(size)
    if factor.ndim == 1:
        return make.diagonal(factor)
    if isinstance(factor, np.ndarray):
        return make.dense(factor)
    return make.sparse(*_csr(factor)[:3])


def _csr(matrix: Any) -> tuple[Array, Array, Array, int]:
    matrix = matrix.tocsr()
    matrix = matrix if matrix.has_sorted_indices else matrix.sorted_indices()
    return matrix.indptr, matrix.indices, matrix.data, matrix.shape[1]


class Translator:
    """Makes the kernels' form of each factor once, however many axes and sums it serves."""

    def __init__(self) -> None:
        self._known: dict[tuple[int, int, str], tuple[Factor, core.Factor]] = {}

    def copy(self) -> "Translator":
        other = Translator()
        other._known = dict(self._known)
        return other

    def __call__(self, factor: Factor, size: int, dtype: np.dtype[Any]) -> "core.Factor":
        key = id(factor), size, dtype.kind
        if key not in self._known:
            self._known[key] = factor, kernel_factor(factor, size, dtype)
        return self._known[key][1]


class _FactorTable:
    """The distinct factors of one axis; the identity comes first."""

    def __init__(self, size: int, dtype: Any, translate: Translator) -> None:
        self.dtype, self.translate = dtype, partial(translate, size=size, dtype=np.dtype(dtype))
        self.given: list[tuple[Factor, int]] = [(None, 0)]
        self.factors = [self.translate(None)]

    def index(self, factor: Factor) -> int:
        for known, position in self.given:
            if _factors.equal(known, factor):
                return position
        self.given.append((factor, len(self.factors)))
        self.factors.append(self.translate(factor))
        return len(self.factors) - 1

    def add_sum(self, positions: Sequence[int], weights: Sequence[complex]) -> int:
        parts = [self.factors[position] for position in positions]
        self.factors.append(kernels(self.dtype).Factor.combine(parts, np.array(weights)))
        return len(self.factors) - 1


def compile_sums(
    dims: Dims,
    dtype: Any,
    terms: Sequence[Term],
    grids: Sequence[GridTerm],
    mass: Sequence[Term] = (Term(1.0, (None, None)),),
    metric: Sequence[Factor] = (None, None),
    translate: Translator | None = None,
) -> "core.Pencil":
    """Build the pencil of A (`terms` and `grids`) and M, whose separable model is `metric`."""
    translate = translate or Translator()
    tables = [_FactorTable(size, dtype, translate) for size in dims]
    own = tuple(tables[axis].index(metric[axis]) for axis in AXES)
    sums = [
        _merged([_indexed(term, tables) for term in part], tables, own) for part in (terms, mass)
    ]
    used = [sorted({0, own[a], *(at[a] for part in sums for _, at in part)}) for a in AXES]

    def renumbered(at: tuple[int, ...]) -> list[int]:
        return [used[axis].index(at[axis]) for axis in AXES]

    return kernels(dtype).Pencil(
        [[tables[axis].factors[position] for position in used[axis]] for axis in AXES],
        [(weight, renumbered(at)) for weight, at in sums[0]],
        [(weight, renumbered(at)) for weight, at in sums[1]],
        renumbered(own),
        [(grid.values, grid.sampling and [_csr(e) for e in grid.sampling]) for grid in grids],
    )


def _indexed(term: Term, tables: Sequence[_FactorTable]) -> _Indexed:
    weight, positions = term.weight, []
    for factor, table in zip(term.factors, tables, strict=True):
        constant = factor is not None and factor.ndim == 1 and (factor == factor[0]).all()
        weight *= factor[0].item() if constant else 1
        positions.append(0 if constant else table.index(factor))
    return weight, tuple(positions)


def _merged(
    terms: list[_Indexed], tables: Sequence[_FactorTable], own: tuple[int, ...]
) -> list[_Indexed]:
    """Sum terms that share a factor, the metric first, so that one-axis parts stay recognisable."""
    for only_metric, axis in ((True, 0), (True, 1), (False, 0), (False, 1)):
        groups: dict[int, list[_Indexed]] = defaultdict(list)
        kept: list[_Indexed] = []
        for weight, at in terms:
            mergeable = at[1 - axis] == own[1 - axis] if only_metric else not _touches(at, own)
            if weight:
                (groups[at[1 - axis]] if mergeable else kept).append((weight, at))
        for shared, group in groups.items():
            if len(group) > 1:
                total = tables[axis].add_sum([at[axis] for _, at in group], [w for w, _ in group])
                kept.append((1.0, (total, shared) if axis == 0 else (shared, total)))
            else:
                kept.extend(group)
        terms = kept
    return terms


def _touches(at: tuple[int, ...], own: tuple[int, ...]) -> bool:
    return any(position == metric for position, metric in zip(at, own, strict=True))
