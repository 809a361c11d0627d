"""Eigenvalues from SciPy alone."""

from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from numpy.typing import NDArray

Array = NDArray[Any]

DENSE_SIZE = 900


def lowest_eigenvalues(A: Any, M: Any, count: int, below: float | None) -> Array:
    """Return at least `count` lowest eigenvalues of a sparse pencil; all, if it is small.

    `below` is a value under the spectrum, which a large pencil needs.
    """
    if below is None or A.shape[0] <= DENSE_SIZE:
        return la.eigvalsh(A.toarray(), None if M is None else M.toarray())
    factors = factorised(A, M, below)
    inverse = sla.LinearOperator(A.shape, factors.solve, dtype=A.dtype)
    for extra in (4, 12, 40):
        start = np.random.default_rng(extra).standard_normal(A.shape[0])
        found = sla.eigsh(
            A, count + extra, M, below, v0=start, OPinv=inverse, return_eigenvectors=False
        )
        values = np.sort(found.real)
        # Lanczos can lose a copy of a multiple eigenvalue; Sylvester's law of inertia cannot.
        cut = count + int(np.argmax(np.diff(values[count - 1 :])))
        if negative_pivots(factorised(A, M, values[cut - 1 : cut + 1].mean())) == cut:
            return values[:cut]
    return lowest_eigenvalues(A, M, count, None)


def critical_depth(A: Any, M: Any, W: Any, level: float) -> float:
    """Return the least d > 0 for which `level` is an eigenvalue of the pencil (A - d W, M)."""
    A = A.astype(np.result_type(A.dtype, W.dtype))
    factors = factorised(A, M, level)
    response = sla.LinearOperator(A.shape, lambda x: factors.solve(W @ x), dtype=A.dtype)
    start = np.random.default_rng(0).standard_normal(A.shape[0])
    largest = sla.eigs(response, 1, which="LR", v0=start, ncv=10, tol=1e-9)[0]
    return float(1 / largest[0].real)


def negative_pivots(factors: Any) -> int:
    """Return the number of eigenvalues below the shift of a factorisation."""
    return int((factors.U.diagonal().real < 0).sum())


def factorised(A: Any, M: Any, shift: float) -> Any:
    """Return an LU factorisation with pivots from the diagonal, which makes it an LDL one."""
    shifted = sp.csc_array(A - shift * (sp.eye_array(A.shape[0]) if M is None else M))
    options = {"SymmetricMode": True}
    return sla.splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
