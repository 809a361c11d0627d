"""Sums of Kronecker products."""

import copy
import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as _checks
from .._base.caching import cached_property
from .._base.limits import require_memory
from .._base.types import Array, Dims
from .._native import using_threads
from . import factors as _factors
from . import walls as _walls
from .factors import Factor
from .grid_term import GridTerm
from .lowrank import BlockLowRank, require_room
from .parsing import parse_terms
from .same_grids import Axes, warn_of_different_grids
from .separation import Separation
from .sparse_sum import sparse_sum
from .translation import Term, compile_sums

if TYPE_CHECKING:
    from .. import _core_baseline as core

# The image of a Tucker potential has about this many times the sum of the two ranks.
_RANK_OF_AN_IMAGE = 2


class KronOperator:
    """A sum of Kronecker products, such as ``np.kron(Ax, Ay) + ...``, that is never assembled.

    Parameters
    ----------
    terms : list of tuple
        One factor for each of one to six axes, in the order of ``np.kron``. A factor is a square
        array, a SciPy sparse matrix, a QuTiP operator, a 1-D array (a diagonal) or None (the
        identity). The factors are copied.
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

    Notes
    -----
    Adding a number adds that multiple of `mass`, or of the identity, which shifts all eigenvalues.

    Examples
    --------
    >>> T = [[2, -1], [-1, 2]]
    >>> KronOperator([(T, None), (None, T)]) @ np.ones(4)
    array([2., 2., 2., 2.])
    """

    __array_ufunc__ = None  # NumPy scalars defer to the methods below.
    _fully_checked = True  # False if a function that went into it was only sampled.
    _free: _walls.Free = None  # The terms leave out any hard walls; these points are off them.

    def __init__(self, terms: Iterable[Sequence[Any]], dims: Sequence[int] | None = None) -> None:
        parsed = parse_terms(terms, dims)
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
        """The tuples of factors whose Kronecker products sum to this operator; not with walls."""
        _walls.require_none(self._free, "terms", "tosparse() gives the matrix on the free points.")
        return tuple(self._weighted(term) for term in self._all_terms())

    def tosparse(self) -> Any:
        """Return the assembled matrix as a ``scipy.sparse.csr_array``.

        With hard walls it has only the rows and columns of the free points, in their order.
        """
        total = sparse_sum(self.dims, self.dtype, self._terms, self._grids)
        return total if self._free is None else total[self._free.ravel()][:, self._free.ravel()]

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
        if self._free is not None:
            _walls.require_zero_on_walls(self._free, grids)
        with using_threads():
            images = self._compiled(array.dtype).apply_to_grids(grids)
        if self._free is not None:
            images[:, ~self._free] = 0
        return images.reshape(array.T.shape).T

    matmat = matvec

    def rmatvec(self, x: ArrayLike) -> Array:
        """Return the conjugate transpose of this operator times an array."""
        if "adjoint" not in self._cache:
            self._cache["adjoint"] = self.H
        return np.asarray(self._cache["adjoint"].matvec(x))

    @property
    def H(self) -> "KronOperator":
        """The conjugate transpose."""
        terms = [Term(w.conjugate(), tuple(map(_factors.adjoint, own))) for w, own in self._terms]
        return self._derived(terms, self._grids, self)

    @property
    def T(self) -> "KronOperator":
        """The transpose. Its mass matrix is transposed too, and any Bloch phase reversed."""
        terms = [Term(w, tuple(map(_factors.transpose, own))) for w, own in self._terms]
        grids = (replace(g, others=tuple(map(_factors.transpose, g.others))) for g in self._grids)
        result = self._derived(terms, tuple(grids), self)
        result.mass = self.mass and self.mass.T
        result.axes = self.axes and tuple(a and replace(a, phase=0 - a.phase) for a in self.axes)
        return result

    def __add__(self, other: "KronOperator | complex") -> "KronOperator":
        if isinstance(other, numbers.Complex):
            unit = self.mass or KronOperator([[None] * len(self.dims)], self.dims)
            return self + unit * other if other else self
        if not isinstance(other, KronOperator):
            return NotImplemented
        self._require_dims(other.dims)
        return self._derived(self._terms + other._terms, self._grids + other._grids, other)

    __radd__ = __add__

    def __sub__(self, other: "KronOperator | complex") -> "KronOperator":
        return (
            self + -other if isinstance(other, KronOperator | numbers.Complex) else NotImplemented
        )

    def __rsub__(self, other: complex) -> "KronOperator":
        return (-self).__add__(other)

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
        if self._free is not None:
            return _walls.block_with_exact_zeros(self.matvec(other.toarray()).T, self.dims)
        return self._image(other)

    def __repr__(self) -> str:
        grids = f" and {len(self._grids)} grid term(s)" if self._grids else ""
        mass = ", with a mass matrix" if self.mass is not None else ""
        walls = "" if self._free is None else f" ({self._free.sum():,} of them free)"
        return (
            f"<KronOperator on {' x '.join(map(str, self.dims))} points{walls}, "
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
        return self._terms + parse_terms(products, self.dims).terms

    def _weighted(self, term: Term) -> tuple[Factor, ...]:
        if term.weight == 1:
            return term.factors
        factors = list(term.factors)
        axis = next((a for a, f in enumerate(factors) if f is not None), len(factors) - 1)
        scaled = np.ones(self.dims[axis]) if factors[axis] is None else factors[axis]
        factors[axis] = term.weight * scaled
        return tuple(factors)

    def _compose(self, other: "KronOperator") -> "KronOperator":
        for each in (self, other):
            _walls.require_none(each._free, "a product of operators", "Add the walls afterwards.")
        right = other._all_terms()
        pairs = [(s, t) for s in self._all_terms() for t in right]
        products = [tuple(map(_factors.product, s.factors, t.factors)) for s, t in pairs]
        terms = [
            Term(s.weight * t.weight, product.factors)
            for (s, t), product in zip(pairs, parse_terms(products, self.dims).terms, strict=True)
        ]
        return self._derived(terms, (), other)

    def _derived(
        self, terms: Iterable[Term], grids: tuple[GridTerm, ...], other: "KronOperator"
    ) -> "KronOperator":
        """Return a new operator that keeps the axes, mass matrix and walls of its operands."""
        warn_of_different_grids("the operands", self.axes, other.axes)
        axes = self.axes or other.axes
        if self.axes and other.axes:
            axes = tuple(a or b for a, b in zip(self.axes, other.axes, strict=True))
        result = assemble(self.dims, [], grids, axes=axes)
        result.mass = self.mass or other.mass
        result._terms = tuple(terms)
        result._precision = max(self._precision, other._precision)
        result._fully_checked = self._fully_checked and other._fully_checked
        return result._within(_walls.united(self._free, other._free))

    def _within(self, free: _walls.Free) -> "KronOperator":
        """Return this operator and its mass matrix on those points alone."""
        if free is None:
            return self
        result = copy.copy(self)
        result._free, result.mass = free, self.mass and self.mass._within(free)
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
