"""Translation of Kronecker terms into the C++ pencil, with as few distinct factors as possible."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.types import Array, Dims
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
    mass: Sequence[Term] | None = None,
    metric: Sequence[Factor] | None = None,
    translate: Translator | None = None,
    mass_grids: Sequence[GridTerm] = (),
) -> "core.Pencil":
    """Build the pencil of A (`terms` and `grids`) and M, whose separable model is `metric`."""
    translate = translate or Translator()
    tables = [_FactorTable(size, dtype, translate) for size in dims]
    mass, metric = identity(dims) if mass is None else mass, metric or identity(dims)[0].factors
    own = tuple(map(_FactorTable.index, tables, metric))
    sums = [
        _merged([_indexed(term, tables) for term in part], tables, own) for part in (terms, mass)
    ]
    first_of_mass, grids = len(grids), [*grids, *mass_grids]
    beside = [
        tuple(map(_FactorTable.index, tables, grid.spread([None] * grid.values.ndim)))
        for grid in grids
    ]
    named = [own, *beside, *(at for part in sums for _, at in part)]
    used = [sorted({0, *positions}) for positions in zip(*named, strict=True)]

    def renumbered(at: tuple[int, ...]) -> list[int]:
        return list(map(list.index, used, at))

    return kernels(dtype).Pencil(
        [[table.factors[p] for p in kept] for table, kept in zip(tables, used, strict=True)],
        [(weight, renumbered(at)) for weight, at in sums[0]],
        [(weight, renumbered(at)) for weight, at in sums[1]],
        renumbered(own),
        [
            (grid.values.ravel(), _sides(grid), renumbered(at), place >= first_of_mass)
            for place, (grid, at) in enumerate(zip(grids, beside, strict=True))
        ],
    )


def identity(dims: Dims) -> tuple[Term, ...]:
    return (Term(1.0, (None,) * len(dims)),)


def _sides(grid: GridTerm) -> list[tuple[int, int, Any, Array]]:
    count = grid.values.ndim
    samplings = map(_csr, grid.sampling) if grid.sampling else [None] * count
    fibres = grid.fibres or [np.zeros((0, 0))] * count
    return list(zip(grid.own_axes, grid.values.shape, samplings, fibres, strict=True))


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
    """Sum terms that differ on one axis alone, but keep one-axis parts apart from couplings."""
    for one_axis, axis in itertools.product((True, False), range(len(own))):
        groups: dict[tuple[int, ...], list[_Indexed]] = defaultdict(list)
        kept: list[_Indexed] = []
        for weight, at in terms:
            rest = at[:axis] + at[axis + 1 :]
            alone = rest == own[:axis] + own[axis + 1 :]
            mergeable = alone if one_axis else not alone and at[axis] != own[axis]
            if weight:
                (groups[rest] if mergeable else kept).append((weight, at))
        for rest, group in groups.items():
            if len(group) > 1:
                total = tables[axis].add_sum([at[axis] for _, at in group], [w for w, _ in group])
                kept.append((1.0, (*rest[:axis], total, *rest[axis:])))
            else:
                kept.extend(group)
        terms = kept
    return terms
