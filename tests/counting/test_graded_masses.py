"""Mass matrices whose entries span many orders of magnitude."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from bench.soak.factors import laplacian
from scipy.sparse.linalg import eigsh

import kroneig as ke


def hermite(n, reach):
    """Return -(w u')' and w for w = exp(-x²), whose levels are 0, 2, 4, ..."""
    x, h = np.linspace(-reach, reach, n, retstep=True)
    slope = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n)) / h
    return slope.T @ sp.diags_array(np.exp(-((x[1:] - h / 2) ** 2))) @ slope, np.exp(-(x**2))


def sums(k, m):
    levels = la.eigvalsh(k.toarray() / np.sqrt(np.outer(m, m)))
    return np.sort(np.add.outer(levels, levels), axis=None)


@pytest.mark.parametrize(("n", "reach"), [(15, 4), (40, 4), (60, 5), (300, 4)])
def test_a_weight_that_shrinks_both_matrices_makes_no_wall(n, reach):
    k, m = hermite(n, reach)
    result = ke.eigsh(ke.KronOperator([(k, m), (m, k)]), 3, ke.KronOperator([(m, m)]))
    assert result.complete
    np.testing.assert_allclose(result.eigenvalues, sums(k, m)[:3], atol=1e-9)


def test_a_wall_beside_such_a_weight():
    k, m = hermite(40, 4)
    wall = m * (np.arange(40) >= 25)
    M = ke.KronOperator([(m, m)])
    A = ke.KronOperator([(k, m), (m, k)])
    free = np.kron(wall, wall) == 0
    roots = np.sqrt(np.kron(m, m)[free])
    levels = la.eigvalsh(A.toarray()[np.ix_(free, free)] / np.outer(roots, roots))
    result = ke.eigsh(A + 1e20 * ke.KronOperator([(wall, wall)]), 3, M)
    assert result.complete
    np.testing.assert_allclose(result.eigenvalues, levels[:3], atol=1e-9)


@pytest.mark.parametrize("n", [120, 1500])
def test_hydrogen_on_a_logarithmic_grid(n):
    t, h = np.linspace(-12, 4, n, retstep=True)
    r, ring = np.exp(t), ke.Axis(0, 2 * np.pi, 8, "periodic")
    radial = laplacian(n) / h**2 / 2 - sp.diags_array(r)
    A = ke.KronOperator([(radial, None), (None, -ring.derivative(2) / 2)])
    M = ke.KronOperator([(r**2, None)], A.dims)
    result = ke.eigsh(A, 4, M)
    assert result.complete
    expected = np.sort(eigsh(A.tosparse(), 4, M.tosparse(), sigma=-3)[0])
    np.testing.assert_allclose(result.eigenvalues, expected, rtol=1e-9)


@pytest.mark.parametrize("least", [1e-10, 1e-14, 1e-18])
def test_a_nearly_massless_point_in_a_tiny_problem(least):
    A = ke.KronOperator([(laplacian(12), None), (None, laplacian(10))])
    m = np.where(np.arange(12) == 5, least, 1)
    M = ke.KronOperator([(m, None)], A.dims)
    levels = 1 / la.eigvalsh(M.toarray(), A.toarray())[:-9:-1]
    for low, high in [(0, 5), (2, 3)]:
        ends = levels[low] * (1 - 1e-4), levels[high - 1] * (1 + 1e-4)
        result = ke.eigsh(A, M=M, interval=ends)
        assert result.complete
        np.testing.assert_allclose(result.eigenvalues, levels[low:high], rtol=1e-9)
