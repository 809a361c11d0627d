"""Blocks of vectors that share one basis per axis."""

import math
import numbers
from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks as _checks
from .._base.limits import require_memory
from .._base.types import Array, Dims
from .._native import kernels, using_threads
from .cores import transformed

Parts = tuple[Array, ...]
"""The form in which the kernels take a block, with the core second: (U, core, V, W, ...)."""

_SAFE_SCALE = 1e100
"""Entries between this and its inverse can be squared and summed within the range of floats."""


class BlockLowRank:
    """Vectors that share one basis for each axis: a Tucker tensor.

    On two axes, vector j is ``(U @ core[j] @ V.T).ravel()``. ``X[j]`` is a block again, while
    ``X[:, j]`` is a full column, as SciPy's solvers return it.

    Parameters
    ----------
    factors : tuple of array
        One of shape (n, r) for each of one to six axes. They need not be orthonormal.
    core : array of shape (number of vectors, r1, ..., rd)
        Without its first dimension it stands for one vector.

    Attributes
    ----------
    factors : tuple of ndarray
    core : ndarray

    Examples
    --------
    >>> X = BlockLowRank((np.ones((3, 1)), np.ones((2, 1))), [[[2.0]]])
    >>> len(X), X.ranks, X.grid(0).shape
    (1, (1, 1), (3, 2))
    """

    __array_ufunc__ = None  # NumPy scalars defer to the methods below.

    def __init__(self, factors: Sequence[ArrayLike], core: ArrayLike) -> None:
        given = _checks.per_axis("factors", factors)
        bases = tuple(_checks.numeric_array(f"factors[{axis}]", f) for axis, f in enumerate(given))
        cores = _checks.numeric_array("core", core)
        cores = cores[None] if cores.ndim == len(bases) else cores
        if not all(basis.ndim == 2 and len(basis) for basis in bases):
            shapes = ", ".join(str(basis.shape) for basis in bases)
            raise ValueError(f"factors must be 2-D with rows, not of shapes {shapes}")
        ranks = tuple(basis.shape[1] for basis in bases)
        if cores.shape[1:] != ranks:
            raise ValueError(
                f"core must have shape (vectors, {', '.join(map(str, ranks))}) "
                f"to match the factors, not {np.shape(core)}"
            )
        self.factors: tuple[Array, ...] = bases
        self.core: Array = cores

    @classmethod
    def from_array(
        cls, array: ArrayLike, dims: Sequence[int], tol: float = 1e-14
    ) -> "BlockLowRank":
        """Compress full vectors.

        Parameters
        ----------
        array : array of shape (size,), (size, number of vectors) or `dims`
        dims : tuple of int
            The sizes of the axes, whose product is the size of a vector.
        tol : float
            The relative error allowed, as in `truncate`.
        """
        shape, vectors = _checks.dims(dims), _checks.numeric_array("array", array)
        if vectors.shape == shape or vectors.ndim == 1:
            vectors = vectors.reshape(-1, 1)
        if vectors.ndim != 2 or len(vectors) != math.prod(shape):
            raise ValueError(f"array of shape {np.shape(array)} does not match dims {shape}")
        grids = vectors.T.reshape(vectors.shape[1], *shape)
        with using_threads():
            expansion = kernels(grids).Expansion.of_grids(grids)
            return cls._wrap(expansion.truncate(_checks.real_number("tol", tol, 0))[0])

    @property
    def dims(self) -> Dims:
        """The sizes of the axes."""
        return tuple(len(factor) for factor in self.factors)

    @property
    def ranks(self) -> Dims:
        """The number of columns of each factor."""
        return tuple(factor.shape[1] for factor in self.factors)

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of `toarray`."""
        return math.prod(self.dims), len(self)

    @property
    def dtype(self) -> np.dtype[Any]:
        """Either float64 or complex128."""
        return np.result_type(*self._parts)

    def inner(self, other: "BlockLowRank") -> Array:
        """Return the matrix of inner products, ``self.toarray().conj().T @ other.toarray()``."""
        if not isinstance(other, BlockLowRank):
            raise TypeError(f"other must be a BlockLowRank, not {type(other).__name__}")
        self._require_dims(other)
        with using_threads():
            return kernels(self.dtype, other.dtype).inner(self._parts, other._parts)

    def truncate(self, tol: float = 1e-14, max_rank: int | None = None) -> "BlockLowRank":
        """Return a block of lower rank with orthonormal factors, by a truncated HOSVD.

        Parameters
        ----------
        tol : float
            The error allowed, relative to the Frobenius norm of the whole block.
        max_rank : int, optional
            A limit on each rank, which overrides `tol`.
        """
        tol = _checks.real_number("tol", tol, 0)
        limit = max(self.dims) if max_rank is None else _checks.integer("max_rank", max_rank, 1)
        with using_threads():
            expansion = kernels(self.dtype).Expansion([_balanced(self._parts)])
            return self._wrap(expansion.truncate(tol, max_rank=min(limit, max(self.dims)))[0])

    def grid(self, j: int) -> Array:
        """Return vector `j` as an array indexed ``[ix, iy, ...]``."""
        j = _checks.integer("j", j, -len(self), len(self) - 1)
        require_memory(self.dtype.itemsize * self.shape[0], f"grid() of shape {self.dims}")
        return np.asarray(transformed(self.core[[j]], self.factors)[0])

    def toarray(self) -> Array:
        """Return the vectors as the columns of an array."""
        require_memory(
            self.dtype.itemsize * math.prod(self.shape),
            f"toarray() of shape {self.shape}",
            "Work with the factors and the core instead.",
        )
        return transformed(self.core, self.factors).reshape(self.shape[::-1]).T

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.toarray(), dtype=dtype)

    def __len__(self) -> int:
        return len(self.core)

    def __iter__(self) -> Iterator["BlockLowRank"]:
        return (self[j] for j in range(len(self)))

    @overload
    def __getitem__(self, index: tuple[Any, ...]) -> Array: ...
    @overload
    def __getitem__(self, index: Any) -> "BlockLowRank": ...
    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, tuple):
            return self._entries(index)
        return self._with_core(self.core[np.arange(len(self))[index].reshape(-1)])

    def __add__(self, other: "BlockLowRank") -> "BlockLowRank":
        if not isinstance(other, BlockLowRank):
            return NotImplemented
        self._require_dims(other)
        if len(other) != len(self):
            raise ValueError(f"cannot add blocks of {len(self)} and {len(other)} vectors")
        if all(mine is theirs for mine, theirs in zip(self.factors, other.factors, strict=True)):
            return self._with_core(self.core + other.core)
        dtype = np.result_type(self.dtype, other.dtype)
        require_room(self.dims, tuple(np.add(self.ranks, other.ranks).tolist()), len(self), dtype)
        return self._wrap(kernels(dtype).Expansion([self._parts, other._parts]).assemble())

    def __radd__(self, other: int) -> "BlockLowRank":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # For sum().

    def __sub__(self, other: "BlockLowRank") -> "BlockLowRank":
        return self + -other if isinstance(other, BlockLowRank) else NotImplemented

    def __neg__(self) -> "BlockLowRank":
        return self * -1

    def __mul__(self, scalar: complex) -> "BlockLowRank":
        if not isinstance(scalar, numbers.Complex):
            return NotImplemented
        return self._with_core(self.core * _checks.number("the scalar", scalar))

    __rmul__ = __mul__

    def __truediv__(self, scalar: complex) -> "BlockLowRank":
        if not isinstance(scalar, numbers.Complex):
            return NotImplemented
        return self * (1 / _checks.number("the scalar", scalar))

    def __matmul__(self, matrix: ArrayLike) -> "BlockLowRank":
        mix = _checks.numeric_array("the matrix", matrix)
        if mix.ndim not in (1, 2) or len(mix) != len(self):
            raise ValueError(f"the matrix must have {len(self)} rows, not shape {mix.shape}")
        return self._with_core(np.tensordot(np.atleast_2d(mix.T), self.core, 1))

    def __repr__(self) -> str:
        dims = " x ".join(map(str, self.dims))
        return f"<BlockLowRank: {len(self)} vector(s) on {dims}, ranks {self.ranks}, {self.dtype}>"

    @property
    def _parts(self) -> Parts:
        return self.factors[0], self.core, *self.factors[1:]

    @classmethod
    def _wrap(cls, parts: Parts) -> "BlockLowRank":
        """Take arrays that are known to be valid, without a copy."""
        block = cls.__new__(cls)
        block.factors, block.core = (parts[0], *parts[2:]), parts[1]
        return block

    @classmethod
    def _of(cls, factors: Sequence[Array], core: Array) -> "BlockLowRank":
        return cls._wrap((factors[0], core, *factors[1:]))

    @classmethod
    def _product(cls, columns: Sequence[Array]) -> "BlockLowRank":
        """Return the product of the first column of each axis."""
        return cls._of([each[:, :1] for each in columns], np.ones((1,) * (len(columns) + 1)))

    def _entries(self, index: tuple[Any, ...]) -> Array:
        """Index as `toarray` would be, and form only the columns that are needed."""
        if len(index) != 2:
            raise IndexError(
                "write X[j] for a block, X[:, j] for a column, or X.grid(j) for a grid"
            )
        rows, columns = index
        columns = slice(None) if columns is Ellipsis else columns
        chosen = np.arange(len(self))[columns]
        places = np.arange(chosen.size).reshape(chosen.shape)
        formed = self[chosen.ravel()].toarray()
        return np.asarray(formed[rows, slice(None) if isinstance(columns, slice) else places])

    def _with_core(self, core: Array) -> "BlockLowRank":
        return self._of(self.factors, core)

    def _real_part(self) -> "BlockLowRank":
        factors = [np.hstack([f.real, f.imag]) if np.iscomplexobj(f) else f for f in self.factors]
        core = self.core
        for axis, factor in enumerate(self.factors, 1):
            core = np.concatenate([core, 1j * core], axis) if np.iscomplexobj(factor) else core
        return self._of(factors, np.ascontiguousarray(core.real))

    def _spanning(self, dtype: np.dtype[Any]) -> "BlockLowRank":
        """Return vectors of a field whose span holds these: perhaps real and imaginary parts."""
        if self.dtype.kind != "c" or dtype.kind == "c":
            return self
        return self._with_core(np.concatenate([self.core, -1j * self.core]))._real_part()

    def _require_dims(self, other: "BlockLowRank") -> None:
        if other.dims != self.dims:
            raise ValueError(f"the dims of the operands differ: {self.dims} and {other.dims}")


def side_by_side(blocks: Sequence[BlockLowRank]) -> BlockLowRank:
    """Return the vectors of several blocks as one."""
    counts = np.cumsum([len(X) for X in blocks])
    places = np.split(np.eye(counts[-1]), counts[:-1])
    spread = [(X @ place)._parts for X, place in zip(blocks, places, strict=True)]
    return BlockLowRank._wrap(kernels(*(X.dtype for X in blocks)).Expansion(spread).assemble())


def require_room(dims: Dims, ranks: Dims, count: int, dtype: np.dtype[Any]) -> None:
    """Refuse a block that cannot fit."""
    entries = count * math.prod(ranks) + sum(n * r for n, r in zip(dims, ranks, strict=True))
    require_memory(
        dtype.itemsize * entries,
        f"a block of {count} vector(s) with ranks {ranks}",
        "Truncate the operands, or take fewer vectors at a time.",
    )


def _balanced(parts: Parts) -> Parts:
    """Move extreme scales from the factors, whose QR squares them, into the core."""
    first, core, *others = parts
    sizes = [np.abs(factor).max(axis=0) for factor in (first, *others)]
    if all(1 / _SAFE_SCALE < size < _SAFE_SCALE for own in sizes for size in own if size):
        return parts
    first, *others = (f / np.where(s, s, 1) for f, s in zip((first, *others), sizes, strict=True))
    return first, math.prod(np.ix_(*sizes), start=core), *others
