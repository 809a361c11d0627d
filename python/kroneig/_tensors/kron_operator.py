"""Sums of Kronecker products."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .._axes.axis import Axis
from .._base import checks as _checks
from .._base.caching import cached_property
from .._base.limits import require_memory
from .._base.types import EPS, Array, Dims
from .._native import using_threads
from . import factors as _factors
from .factors import Factor
from .grid_term import GridTerm
from .lowrank import BlockLowRank, require_room
from .separation import Separation
from .translation import Term, compile_sums

if TYPE_CHECKING:
    from .. import _core_baseline as core

Axes = tuple[Axis | None, ...]

# Relative to the box: ends that were computed in two ways may differ by rounding.
_SAME_POINT = 1e-12
# The image of a Tucker potential has about this many times the sum of the two ranks.
_RANK_OF_AN_IMAGE = 2
# A value and its indices, in the sum so far and in the temporaries of adding a term.
_ASSEMBLY_BYTES_PER_ENTRY = 40


class KronOperator:
    """A sum of Kronecker products, such as ``np.kron(Ax, Ay) + ...``, that is never assembled.

    Parameters
    ----------
    terms : list of tuple
        One factor for each of one to six axes, in the order of ``np.kron``. A factor is a square
        array, a SciPy sparse matrix, a 1-D array (a diagonal) or None (the identity). The factors
        are copied.
    dims : tuple of int, optional
        The sizes of the axes. Needed only if every factor of an axis is None.

    Attributes
    ----------
    dims : tuple of int
        The sizes of the axes.
    axes : tuple of Axis or None
        The physical axes of an operator from `schrodinger`. One that `kron` has added is None.
    mass : KronOperator or None
        Its mass matrix, which the solvers use unasked.
    separation : object or None
        The ``rank`` and ``error`` with which its potential was separated.

    Examples
    --------
    >>> T = [[2, -1], [-1, 2]]
    >>> KronOperator([(T, None), (None, T)]) @ np.ones(4)
    array([2., 2., 2., 2.])
    """

    __array_ufunc__ = None  # NumPy scalars defer to the methods below.
    _fully_checked = True  # False if a function that went into it was only sampled.

    def __init__(self, terms: Iterable[Sequence[Any]], dims: Sequence[int] | None = None) -> None:
        parsed = _parse(terms, dims)
        self.dims: Dims = parsed.dims
        self.axes: Axes | None = None
        self.mass: KronOperator | None = None
        self.separation: Separation | None = None
        self._terms = parsed.terms
        self._precision = parsed.precision
        self._grids: tuple[GridTerm, ...] = ()
        self._cache: dict[Any, Any] = {}

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of the assembled matrix."""
        return math.prod(self.dims), math.prod(self.dims)

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        """Either float64 or complex128."""
        parts: list[Any] = [term.weight for term in self._terms]
        parts += [_factors.values(factor) for term in self._terms for factor in term.factors]
        parts += [_factors.values(factor) for grid in self._grids for factor in grid.others]
        return np.dtype(complex if any(map(np.iscomplexobj, parts)) else float)

    @property
    def terms(self) -> tuple[tuple[Any, ...], ...]:
        """The tuples of factors whose Kronecker products sum to this operator."""
        return tuple(self._weighted(term) for term in self._all_terms())

    def tosparse(self) -> Any:
        """Return the assembled matrix as a ``scipy.sparse.csr_array``."""
        parts = [tuple(map(_factors.tosparse, term.factors, self.dims)) for term in self._terms]
        # Terms often share their pattern, so the product of the patterns can be the lower count.
        patterns = [sum(map(abs, own[1:]), abs(own[0])).nnz for own in zip(*parts, strict=True)]
        separately = sum(math.prod(factor.nnz for factor in own) for own in parts)
        entries = min(separately, math.prod(patterns)) + self.shape[0]
        require_memory(
            _ASSEMBLY_BYTES_PER_ENTRY * entries, f"tosparse() of a {self.shape} operator"
        )
        total = sp.csr_array(self.shape, dtype=self.dtype)
        for term, own in zip(self._terms, parts, strict=True):
            total = total + term.weight * _factors.kronecker_product(own, self.dims)
        return sp.csr_array(sum((grid.tosparse(self.dims) for grid in self._grids), total))

    def toarray(self) -> Array:
        """Return the assembled matrix as a dense array."""
        require_memory(self.dtype.itemsize * self.shape[0] ** 2, f"toarray() of shape {self.shape}")
        return np.asarray(self.tosparse().toarray())

    def matvec(self, x: ArrayLike) -> Array:
        """Return ``self @ x`` for an array; SciPy's solvers call this."""
        array = np.asarray(x)
        if not _checks.holds_numbers(array):
            raise TypeError(f"cannot apply a KronOperator to {type(x).__name__}")
        if array.ndim not in (1, 2) or len(array) != self.shape[1]:
            raise ValueError(f"cannot apply a {self.shape} operator to shape {array.shape}")
        grids = array.T.reshape(array.size // len(array), *self.dims)
        with using_threads():
            images = self._compiled(array.dtype).apply_to_grids(grids)
        return images.reshape(array.T.shape).T

    matmat = matvec

    def rmatvec(self, x: ArrayLike) -> Array:
        """Return the conjugate transpose of this operator times an array."""
        if "adjoint" not in self._cache:
            self._cache["adjoint"] = self._adjoint()
        return np.asarray(self._cache["adjoint"].matvec(x))

    def __add__(self, other: "KronOperator") -> "KronOperator":
        if not isinstance(other, KronOperator):
            return NotImplemented
        self._require_dims(other.dims)
        return self._derived(self._terms + other._terms, self._grids + other._grids, other)

    def __radd__(self, other: int) -> "KronOperator":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # For sum().

    def __sub__(self, other: "KronOperator") -> "KronOperator":
        return self + -other if isinstance(other, KronOperator) else NotImplemented

    def __neg__(self) -> "KronOperator":
        return self * -1

    def __mul__(self, scalar: complex) -> "KronOperator":
        if not isinstance(scalar, numbers.Complex):
            return NotImplemented
        scalar = _checks.number("the scalar", scalar)
        terms = self._all_terms() if scalar.imag else self._terms
        grids = () if scalar.imag else tuple(grid.scaled(scalar.real) for grid in self._grids)
        scaled = [Term(_checks.number("the product", scalar * w), pair) for w, pair in terms]
        return self._derived(scaled, grids, self)

    __rmul__ = __mul__

    def __truediv__(self, scalar: complex) -> "KronOperator":
        if not isinstance(scalar, numbers.Complex):
            return NotImplemented
        return self * (1 / _checks.number("the scalar", scalar))

    @overload
    def __matmul__(self, other: "KronOperator") -> "KronOperator": ...
    @overload
    def __matmul__(self, other: BlockLowRank) -> BlockLowRank: ...
    @overload
    def __matmul__(self, other: ArrayLike) -> Array: ...
    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, (KronOperator, BlockLowRank)):
            return self.matvec(other)
        self._require_dims(other.dims)
        if isinstance(other, KronOperator):
            return self._compose(other)
        return self._image(other)

    def __repr__(self) -> str:
        grids = f" and {len(self._grids)} grid term(s)" if self._grids else ""
        mass = ", with a mass matrix" if self.mass is not None else ""
        return (
            f"<KronOperator on {' x '.join(map(str, self.dims))} points, "
            f"{len(self._terms)} term(s){grids}, {self.dtype}{mass}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_cache": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        # Older pickles record this in the separation alone.
        if self.separation is not None and not self.separation.fully_checked:
            self._fully_checked = False

    def _compiled(self, dtype: Any) -> "core.Pencil":
        dtype = np.dtype(complex if "c" in (self.dtype.kind, np.dtype(dtype).kind) else float)
        if dtype not in self._cache:
            self._cache[dtype] = compile_sums(self.dims, dtype, self._terms, self._grids)
        compiled: core.Pencil = self._cache[dtype]
        return compiled

    def _image(self, block: BlockLowRank) -> BlockLowRank:
        # Each distinct factor adds a copy of the block's basis; a table fills its whole axes.
        ranks = tuple(
            rank * len({id(term.factors[axis]) for term in self._terms})
            for axis, rank in enumerate(block.ranks)
        )
        for grid in self._grids:
            own = np.take(block.ranks, grid.own_axes) + grid.values.shape
            added = _RANK_OF_AN_IMAGE * own if grid.fibres else grid.samples
            added = grid.spread(added, np.delete(block.ranks, grid.own_axes))
            ranks = tuple(np.minimum(np.add(ranks, added), self.dims).tolist())
        require_room(self.dims, ranks, len(block), np.result_type(self.dtype, block.dtype))
        with using_threads():
            return BlockLowRank._wrap(self._compiled(block.dtype).image(block._parts).assemble())

    def _all_terms(self) -> tuple[Term, ...]:
        """Return the terms, with the grid terms expanded into Kronecker products."""
        products = [product for grid in self._grids for product in grid.products()]
        return self._terms + _parse(products, self.dims).terms

    def _weighted(self, term: Term) -> tuple[Factor, ...]:
        if term.weight == 1:
            return term.factors
        factors = list(term.factors)
        axis = next((a for a, f in enumerate(factors) if f is not None), len(factors) - 1)
        scaled = np.ones(self.dims[axis]) if factors[axis] is None else factors[axis]
        factors[axis] = term.weight * scaled
        return tuple(factors)

    def _adjoint(self) -> "KronOperator":
        terms = [Term(w.conjugate(), tuple(map(_factors.adjoint, pair))) for w, pair in self._terms]
        return self._derived(terms, self._grids, self)

    def _compose(self, other: "KronOperator") -> "KronOperator":
        right = other._all_terms()
        pairs = [(s, t) for s in self._all_terms() for t in right]
        products = [tuple(map(_factors.product, s.factors, t.factors)) for s, t in pairs]
        terms = [
            Term(s.weight * t.weight, product.factors)
            for (s, t), product in zip(pairs, _parse(products, self.dims).terms, strict=True)
        ]
        return self._derived(terms, (), other)

    def _derived(
        self, terms: Iterable[Term], grids: tuple[GridTerm, ...], other: "KronOperator"
    ) -> "KronOperator":
        """Return a new operator that keeps the axes and the mass matrix of its operands."""
        warn_of_different_grids("the operands", self.axes, other.axes)
        axes = self.axes or other.axes
        if self.axes and other.axes:
            axes = tuple(a or b for a, b in zip(self.axes, other.axes, strict=True))
        result = assemble(self.dims, [], grids, axes=axes)
        result.mass = self.mass or other.mass
        result._terms = tuple(terms)
        result._precision = max(self._precision, other._precision)
        result._fully_checked = self._fully_checked and other._fully_checked
        return result

    def _require_dims(self, dims: Dims) -> None:
        if dims != self.dims:
            raise ValueError(f"the dims of the operands differ: {self.dims} and {dims}")


def assemble(
    dims: Dims,
    terms: Iterable[Sequence[Any]],
    grids: Iterable[GridTerm] = (),
    *,
    axes: Axes | None = None,
    mass: KronOperator | None = None,
    separation: Separation | None = None,
) -> KronOperator:
    """Build an operator with the parts that the public constructor does not take."""
    operator = KronOperator(terms, dims)
    operator._grids = tuple(grids)
    operator.axes, operator.mass, operator.separation = axes, mass, separation
    operator._fully_checked = separation is None or separation.fully_checked
    return operator


def warn_of_different_grids(subject: str, first: Axes | None, second: Axes | None) -> None:
    """Warn if the unknowns of two things of equal dims do not stand for the same values."""
    if first is None or second is None:
        return
    for label, one, other in zip(_checks.axis_names(len(first)), first, second, strict=True):
        if one is None or other is None or one == other:
            continue
        if np.abs(one.points - other.points).max() > _SAME_POINT * (one.b - one.a):
            difference = "lie on different boxes or points"
        elif (one.scheme == "fem") != (other.scheme == "fem"):
            difference = "mix finite elements with point values"
        else:
            continue
        _checks.warn(
            f"{subject} {difference}: the {label} axes are {one} and {other}. They are combined "
            "index by index. Build both on the same axes."
        )
        return


class _Parsed(NamedTuple):
    terms: tuple[Term, ...]
    dims: Dims
    precision: float


def _parse(terms: Any, dims: Any) -> _Parsed:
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
    return _Parsed(tuple(parsed), tuple(size or 0 for size in sizes), precision)
