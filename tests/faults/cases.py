"""Problems with known spectra, and one way to put a question to any solver and judge the answer."""

import numpy as np
import scipy.linalg as la
from bench.soak.factors import laplacian

import kroneig as ke
from helpers import assert_close, assert_orthonormal

SOLVERS = ["eigsh", "lobpcg", "contour"]
DIMS = (21, 17)
"""Small, yet beyond the sizes that go to a dense solve."""

OSCILLATOR_LEVELS = np.repeat(np.arange(1.0, 9), np.arange(1, 9))


def oscillator(shift=0):
    axes = (ke.Axis(-7.5, 7.5, 38, scheme="spectral"),) * 2
    return ke.schrodinger(lambda x, y: (x**2 + y**2) / 2 + shift, axes, kinetic=0.5)


def membrane(dims=DIMS):
    """Return T ⊗ I + I ⊗ T and its spectrum."""
    x, y = (4 * np.sin(np.pi / 2 * np.arange(1, n + 1) / (n + 1)) ** 2 for n in dims)
    operator = ke.KronOperator([(laplacian(dims[0]), None), (None, laplacian(dims[1]))])
    return operator, np.sort(np.add.outer(x, y), axis=None)


def coupled(dims=DIMS):
    """Return an operator whose eigenvectors are not products."""
    axes = ke.Axis(-2, 2, dims[0]), ke.Axis(-1, 2, dims[1])
    return ke.schrodinger(lambda x, y: 3 * (x - y) ** 2 + 4 * np.sin(x * y), axes)


def dense_spectrum(A, M=None):
    M = M or A.mass
    return la.eigvalsh(A.toarray(), M and M.toarray())


def lowest(solver, A, k, spectrum, **options):
    """Ask for the k lowest pairs; `contour` is given an interval that holds just those."""
    if solver != "contour":
        return getattr(ke, solver)(A, k, **options)
    width = spectrum[min(k, len(spectrum) - 1)] - spectrum[0] or 1
    high = (spectrum[k - 1] + spectrum[k]) / 2 if k < len(spectrum) else spectrum[-1] + width
    return ke.contour(A, (spectrum[0] - width / 4, high), **options)


def check_pairs(result, A, M=None):
    """Check that the vectors are orthonormal and the residuals true, by assembled matrices."""
    M = M or A.mass
    a, m, x = A.tosparse(), M and M.tosparse(), result.eigenvectors.toarray()
    assert_orthonormal(x, m)
    residuals = la.norm(a @ x - (m @ x if M else x) * result.eigenvalues, axis=0)
    rounding = 1e-14 * la.norm(abs(a) @ abs(x), axis=0).max(initial=0)
    np.testing.assert_allclose(result.residual_norms, residuals, rtol=1e-6, atol=rounding)


def check(result, expected, A, M=None, tol=1e-9, scale=None, iterative=True):
    assert result.converged
    assert result.method != "dense" or not iterative
    assert_close(result.eigenvalues, expected, tol, scale)
    check_pairs(result, A, M)


def check_lowest(solver, A, k, spectrum, M=None, **judging):
    result = lowest(solver, A, k, spectrum, M=M)
    check(result, spectrum[:k], A, M, **judging)
    return result
