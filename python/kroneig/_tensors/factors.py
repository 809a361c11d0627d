"""One-axis factors in their cheapest form: None, a 1-D diagonal, a CSR array or a 2-D array."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from .._base import checks as _checks
from .._base.types import EPS, Array

Factor: TypeAlias = Any

_DENSE_FILL = 0.25
"""Beyond this fill, the indices of a sparse matrix are taken to cost more than the zeros."""

_TRIDIAGONAL = 3
"""So many entries a row stay sparse however small the matrix, as on any longer axis."""


def is_sparse(factor: Any) -> bool:
    # SciPy's own test narrows the type to a base class that has no attributes.
    return sp.issparse(factor)


def canonical(name: str, given: Any) -> tuple[Factor, int | None]:
    """Return a private copy of a factor in its cheapest form, and its size."""
    if given is None:
        return None, None
    if hasattr(given, "full") and hasattr(given, "isherm"):
        given = _from_qutip(given)
    if is_sparse(given) and given.ndim == 1:
        given = given.toarray()
    factor = _clean_sparse(name, given) if is_sparse(given) else _checks.numeric_array(name, given)
    if factor.ndim not in (1, 2) or len(set(factor.shape)) != 1 or factor.shape[0] == 0:
        raise ValueError(
            f"{name} must be a square matrix, a 1-D diagonal or None, not of shape {factor.shape}"
        )
    return _cheapest(factor), factor.shape[0]


def precision(given: Any) -> float:
    """Return the rounding unit of the type in which a factor was given."""
    dtype = getattr(given, "dtype", None)
    inexact = isinstance(dtype, np.dtype) and dtype.kind in "fc"
    return max(EPS, float(np.finfo(given.dtype).eps)) if inexact else EPS


def _from_qutip(given: Any) -> Any:
    """Return the sparse data, which QuTiP 5 converts on request and QuTiP 4 holds."""
    data = given.to("csr").data.as_scipy() if hasattr(given, "to") else getattr(given, "data", None)
    return data if is_sparse(data) else given.full()


def _clean_sparse(name: str, given: Any) -> Any:
    # Convert the values first: duplicates of a small integer type overflow when summed.
    entries = given.tocoo()
    values = _checks.numeric_array(name, entries.data)
    factor = sp.csr_array((values, (entries.row, entries.col)), shape=entries.shape)
    factor.eliminate_zeros()
    return factor


def _cheapest(factor: Any) -> Factor:
    if factor.ndim == 2:
        filled = factor.nnz if is_sparse(factor) else np.count_nonzero(factor)
        size, diagonal = factor.shape[0], factor.diagonal()
        if filled == np.count_nonzero(diagonal):
            factor = diagonal.copy()
        elif filled <= max(_DENSE_FILL * size**2, _TRIDIAGONAL * size):
            factor = sp.csr_array(factor)
        elif is_sparse(factor):
            factor = factor.toarray()
    if factor.ndim == 1 and (factor == 1).all():
        return None
    values(factor).setflags(write=False)
    return factor


def values(factor: Factor) -> Array:
    """Return the stored entries."""
    if factor is None:
        return np.ones(1)
    return factor if isinstance(factor, np.ndarray) else np.asarray(factor.data)


def is_diagonal(factor: Factor) -> bool:
    return factor is None or bool(factor.ndim == 1)


def is_hermitian(factor: Factor) -> bool:
    if factor is None:
        return True
    mirrored = factor.conj().T if factor.dtype.kind == "c" else factor.T
    return equal(factor, mirrored if isinstance(mirrored, np.ndarray) else mirrored.tocsr())


def diagonal(factor: Factor, size: int) -> Array:
    if factor is None:
        return np.ones(size)
    return np.asarray(factor if factor.ndim == 1 else factor.diagonal())


def absolute_row_sums(factor: Factor, size: int) -> Array:
    if is_diagonal(factor):
        return np.abs(diagonal(factor, size))
    if isinstance(factor, np.ndarray):
        return np.asarray(np.abs(factor).sum(axis=1))
    rows = factor.tocsr()
    sums = np.add.reduceat(np.append(np.abs(rows.data), 0), rows.indptr[:-1])
    return np.asarray(sums * (rows.indptr[1:] > rows.indptr[:-1]))


def tosparse(factor: Factor, size: int) -> Any:
    if is_diagonal(factor):
        return sp.diags_array(np.ones(size) if factor is None else factor, format="csr")
    return sp.csr_array(factor)


def kronecker_product(factors: Sequence[Factor], dims: Sequence[int]) -> Any:
    return reduce(partial(sp.kron, format="csr"), map(tosparse, factors, dims))


def adjoint(factor: Factor) -> Factor:
    return None if factor is None else _cheapest(factor.conj().T.copy())


def transpose(factor: Factor) -> Factor:
    return None if factor is None else _cheapest(factor.T.copy())


def product(left: Factor, right: Factor) -> Factor:
    if left is None or right is None:
        return right if left is None else left
    if left.ndim == right.ndim == 1:
        return left * right
    left, right = (sp.diags_array(f) if f.ndim == 1 else f for f in (left, right))
    return left @ right


def equal(first: Factor, second: Factor) -> bool:
    if first is second:
        return True
    if type(first) is not type(second) or first.shape != second.shape:
        return False
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second)
    return all(
        np.array_equal(getattr(first, part), getattr(second, part))
        for part in ("data", "indices", "indptr")
    )
