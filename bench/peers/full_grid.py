"""The peers that work on the assembled matrix. Each returns eigenvalues and eigenvectors."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, sparse
from scipy.sparse import linalg

import kroneig as ke

from .cases import Case

Axes = tuple[ke.Axis, ...]
Pairs = tuple[Any, Any]

# Folding multiplies each part of a residual by a distance between eigenvalues, which may be small.
_FOLDED_GAP = 0.15


def shift_invert(case: Case, A: Any, axes: Axes, residual: float) -> Pairs:
    """ARPACK with SuperLU, whose symmetric mode halves the fill of SciPy's default ordering."""
    sigma = case.below if case.sigma is None else case.sigma
    lu = linalg.splu(
        _shifted(A, sigma).T,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    inverse = linalg.LinearOperator(A.shape, lu.solve, dtype=float)
    start = _start(A, 1, lu.solve)[:, 0]
    return linalg.eigsh(A, case.k, sigma=sigma, OPinv=inverse, v0=start, tol=1e-2 * residual)


def lobpcg_multigrid(case: Case, A: Any, axes: Axes, residual: float) -> Pairs:
    import pyamg

    matrix = sparse.csr_matrix(_shifted(A, case.below))
    matrix.indices, matrix.indptr = matrix.indices.astype("i"), matrix.indptr.astype("i")
    return _lobpcg(case, A, pyamg.ruge_stuben_solver(matrix).aspreconditioner(), residual)


def lobpcg_sine(case: Case, A: Any, axes: Axes, residual: float) -> Pairs:
    return _lobpcg(case, A, sine_preconditioner(axes, case.kinetic, case.lift), residual)


def primme_sine(case: Case, A: Any, axes: Axes, residual: float) -> Pairs:
    import primme

    inverse = sine_preconditioner(axes, case.kinetic, case.lift)
    return primme.eigsh(
        A,
        case.k,
        which="SA" if case.sigma is None else case.sigma,
        v0=_start(A, case.k, inverse),
        OPinv=inverse,
        method="PRIMME_GD_plusK",
        tol=residual,
        aNorm=1.0,  # This makes `tol` absolute.
    )


def sine_preconditioner(
    axes: Axes, kinetic: float, shift: float, workers: int = -1
) -> linalg.LinearOperator:
    """Return the inverse of ``-kinetic Δ + shift`` in a box, by fast sine transforms."""
    levels = [
        (2 / axis.weights[0] * np.sin(np.pi / 2 * np.arange(1, axis.n + 1) / (axis.n + 1))) ** 2
        for axis in axes
    ]
    symbol = kinetic * sum(np.ix_(*levels)) + shift
    options = {"type": 1, "axes": range(1, len(axes) + 1), "workers": workers}

    def solve(block: Any) -> Any:
        waves = fft.dstn(block.T.reshape(-1, *symbol.shape), **options)
        waves /= symbol
        return fft.idstn(waves, overwrite_x=True, **options).reshape(block.T.shape).T

    return linalg.LinearOperator((symbol.size,) * 2, solve, matmat=solve, dtype=float)


def _lobpcg(case: Case, A: Any, inverse: Any, residual: float) -> Pairs:
    """Fold the spectrum about an inner `sigma`, since LOBPCG finds only its ends."""
    target = A
    if case.sigma is not None:
        target, inverse = linalg.aslinearoperator(_shifted(A, case.sigma)) ** 2, inverse**2
        residual *= _FOLDED_GAP
    start = _start(A, case.k, inverse)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The caller judges the residuals.
        _, X = linalg.lobpcg(target, start, M=inverse, tol=residual, largest=False, maxiter=10**4)
    return np.einsum("ij,ij->j", X, A @ X), X


def _start(A: Any, columns: int, smooth: Callable[[Any], Any]) -> Any:
    return smooth(np.random.default_rng(0).standard_normal((A.shape[0], columns)))


def _shifted(A: Any, shift: float) -> Any:
    return A - shift * sparse.eye_array(A.shape[0], format="csr")
