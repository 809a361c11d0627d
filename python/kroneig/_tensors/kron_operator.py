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
from .._base.types import AXES, EPS, Array, Dims
from .._native import using_threads
from . import factors as _factors
from .factors import Factor
from .grid_term import GridTerm
from .lowrank import BlockLowRank, require_room
from .separation import Separation
from .translation import Term, compile_sums

if TYPE_CHECKING:
    from .. import _core_baseline as core

# Relative to the box: ends that were computed in two ways may differ by rounding.
_SAME_POINT = 1e-12
# A value and its indices, in the sum so far and in the temporaries of adding a term.
_ASSEMBLY_BYTES_PER_ENTRY = 40


class KronOperator:
    """A matrix ``sum(np.kron(Ax, Ay) for Ax, Ay in terms)`` that is never assembled.

    Parameters
    ----------
    terms : list of (Ax, Ay)
        ``Ax`` acts on the first axis. A factor is a square array, a SciPy sparse matrix,
        a 1-D array (a diagonal) or None (the identity). The factors are copied.
    dims : (int, int), optional
        The sizes of the axes. Needed only if every factor of an axis is None.

    Attributes
    ----------
    dims : tuple of int
        The sizes of the axes.
    axes : tuple of Axis or None
        The physical axes of an operator from `schrodinger`.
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
        self.axes: tuple[Axis, ...] | None = None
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
        return np.dtype(complex if any(map(np.iscomplexobj, parts)) else float)

    @property
    def terms(self) -> tuple[tuple[Any, ...], ...]:
        """The pairs ``(Ax, Ay)`` whose Kronecker products sum to this operator."""
        return tuple(self._weighted(term) for term in self._all_terms())

    def tosparse(self) -> Any:
        """Return the assembled matrix as a ``scipy.sparse.csr_array``."""
        pairs = [tuple(map(_factors.tosparse, term.factors, self.dims)) for term in self._terms]
        # Terms often share their pattern, so the product of the patterns can be the lower count.
        empty = [sp.csr_array((size, size)) for size in self.dims]
        patterns = [sum((abs(pair[axis]) for pair in pairs), empty[axis]).nnz for axis in AXES]
        entries = min(sum(x.nnz * y.nnz for x, y in pairs), math.prod(patterns)) + self.shape[0]
        require_memory(
            _ASSEMBLY_BYTES_PER_ENTRY * entries, f"tosparse() of a {self.shape} operator"
        )
        total = sp.csr_array(self.shape, dtype=self.dtype)
        for term, (x, y) in zip(self._terms, pairs, strict=True):
            total = total + term.weight * sp.kron(x, y, format="csr")
        return sp.csr_array(sum((grid.tosparse() for grid in self._grids), total))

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
        # Each distinct factor adds a copy of the block's basis; a table fills the whole grid.
        ranks = (
            self.dims
            if self._grids
            else tuple(
                rank * len({id(term.factors[axis]) for term in self._terms})
                for axis, rank in enumerate(block.ranks)
            )
        )
        require_room(self.dims, ranks, len(block), np.result_type(self.dtype, block.dtype))
        with using_threads():
            return BlockLowRank._wrap(self._compiled(block.dtype).image(block._parts).assemble())

    def _all_terms(self) -> tuple[Term, ...]:
        """Return the terms, with the grid terms expanded into Kronecker products."""
        pairs = [pair for grid in self._grids for pair in grid.pairs()]
        return self._terms + _parse(pairs, self.dims).terms

    def _weighted(self, term: Term) -> tuple[Factor, ...]:
        x, y = term.factors
        if term.weight == 1:
            return x, y
        if x is None:
            return None, term.weight * (np.ones(self.dims[1]) if y is None else y)
        return term.weight * x, y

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
        result = assemble(self.dims, [], grids, axes=self.axes or other.axes)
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
    axes: tuple[Axis, ...] | None = None,
    mass: KronOperator | None = None,
    separation: Separation | None = None,
) -> KronOperator:
    """Build an operator with the parts that the public constructor does not take."""
    operator = KronOperator(terms, dims)
    operator._grids = tuple(grids)
    operator.axes, operator.mass, operator.separation = axes, mass, separation
    operator._fully_checked = separation is None or separation.fully_checked
    return operator


def warn_of_different_grids(
    subject: str, first: Sequence[Axis] | None, second: Sequence[Axis] | None
) -> None:
    """Warn if the unknowns of two things of equal dims do not stand for the same values."""
    if first is None or second is None:
        return
    for label, one, other in zip("xy", first, second, strict=True):
        if one == other:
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
        raise TypeError(f"terms must be a list of pairs (Ax, Ay), not {type(terms).__name__}")
    sizes: list[int | None] = [None, None] if dims is None else list(_checks.dims(dims))
    parsed, precision = [], EPS
    for t, term in enumerate(terms):
        factors = []
        for axis, given in enumerate(_checks.per_axis(f"terms[{t}]", term)):
            factor, size = _factors.canonical(f"terms[{t}][{axis}]", given)
            if size is not None and sizes[axis] not in (None, size):
                raise ValueError(
                    f"terms[{t}][{axis}] has size {size}, but axis {axis} has size {sizes[axis]}"
                )
            sizes[axis] = sizes[axis] or size
            precision = max(precision, _factors.precision(given))
            factors.append(factor)
        parsed.append(Term(1.0, tuple(factors)))
    for axis in AXES:
        if sizes[axis] is None:
            raise ValueError(
                f"terms has no factor that gives the size of axis {axis}: pass dims=(nx, ny)"
            )
    return _Parsed(tuple(parsed), tuple(size or 0 for size in sizes), precision)
