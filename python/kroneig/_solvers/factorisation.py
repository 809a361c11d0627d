"""Sparse and dense factorisations of shifted pencils, for the cases that defeat cheaper methods."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg as sl
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from .. import _factors
from .._limits import fits
from .._typing import AXES, Array
from .interruptible import interruptible
from .problem import Problem

Action = Callable[[Array], Array]
"""A linear map of the rows of an array."""

_MOST_ENTRIES = 3e8


def estimated_fill(problem: Problem) -> float:
    """Return a generous guess of the entries per row in the LU factors of the assembled pencil."""
    width = max(
        _factors.values(term.factors[axis]).size / problem.dims[axis]
        for term in (*problem.terms, *problem.mass)
        for axis in AXES
    )
    width = max(width, 1)
    return min(problem.size, 4 / 3 * width * min(width, 10) * math.log2(problem.size))


def can_factorise(problem: Problem, vectors: float) -> bool:
    """Whether the sparse factors are likely to come in minutes, and to fit beside some vectors."""
    fill = estimated_fill(problem)
    entries = problem.size * (3 * fill + vectors)
    return problem.size * fill <= _MOST_ENTRIES and fits(problem.dtype.itemsize * entries)


def indefinite_inverse(matrix: Any) -> Action:
    return _on_rows(_sparse_factors(matrix, pivoting=0.01))


def inverse_from_below(a: Any, m: Any, value: float, step: float) -> tuple[float, Action]:
    """Step down from `value` until ``a - shift m`` is definite; return shift and inverse."""
    while True:
        value -= 0.137 * step
        shifted = a - value * m
        inverse = (_sparse_definite if sp.issparse(shifted) else _dense_definite)(shifted)
        if inverse is not None:
            return value, inverse
        step *= 3


def count_below(a: Any, m: Any, value: float) -> int | None:
    """Count the eigenvalues below a value by Sylvester's law, unless a pivot vanishes."""
    return _negative_pivots(_sparse_factors(a - value * m, pivoting=0))


def _negative_pivots(factors: Any) -> int | None:
    symmetric = (factors.perm_r == factors.perm_c).all()
    return int((factors.U.diagonal().real <= 0).sum()) if symmetric else None


def _sparse_definite(matrix: Any) -> Action | None:
    factors = _sparse_factors(matrix, pivoting=0)
    return _on_rows(factors) if _negative_pivots(factors) == 0 else None


def _dense_definite(matrix: Array) -> Action | None:
    try:
        factor = sl.cho_factor(matrix, overwrite_a=True)
    except np.linalg.LinAlgError:
        return None
    return lambda rows: sl.cho_solve(factor, rows.T, check_finite=False).T


def _sparse_factors(matrix: Any, pivoting: float) -> Any:
    options = {"SymmetricMode": True}
    return interruptible(lambda: splu(matrix.tocsc(), "MMD_AT_PLUS_A", pivoting, options=options))


def _on_rows(factors: Any) -> Action:
    return lambda rows: interruptible(lambda: factors.solve(rows.T)).T
