"""`solve` with its default method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import eye_array
from scipy.sparse.linalg import spsolve

import kroneig as ke


@pytest.mark.parametrize("shift", [-3, 7.3, 6 + 0.1j, 1e4j, 1e4])
@pytest.mark.parametrize("phase", [1, 1 + 2j])
def test_small_pencils_against_a_dense_solve(case, shift, phase):
    b = phase * ke.KhatriRao(case.A.dims, 2, rng=0).tolowrank()
    result = ke.solve(case.A, b, case.M, shift=shift, tol=1e-10)
    exact = np.linalg.solve(case.a - shift * case.m, b.toarray())
    assert result.x.dtype == exact.dtype
    assert_allclose(result.x.toarray(), exact, rtol=0, atol=1e-8 * abs(exact).max())


@pytest.mark.parametrize("shift", [0, 30, 12.606 + 9 * np.exp(1j * np.pi / 40)])
def test_low_rank_solutions_against_a_sparse_solve(shift):
    A = ke.gallery.quadratic(150)
    b = ke.KhatriRao(A.dims, 1, rng=0).tolowrank()
    result = ke.solve(A, b, shift=shift, tol=1e-9)
    matrix, right = (A.tosparse() - shift * eye_array(150**2)).tocsc(), b.toarray()[:, 0]
    x, exact = result.x.toarray()[:, 0], spsolve(matrix, right)
    assert np.linalg.norm(x - exact) < 1e-7 * np.linalg.norm(exact)
    true = np.linalg.norm(matrix @ x - right) / np.linalg.norm(right)
    assert_allclose(result.residual_norms, true, rtol=1e-2)
    assert max(result.x.ranks) < 75


def test_a_zero_right_hand_side_beside_another(plain):
    b = ke.KhatriRao(plain.A.dims, 2, rng=0).tolowrank() @ np.diag([0, 1e-20])
    exact = np.linalg.solve(plain.a, b.toarray())
    assert_allclose(ke.solve(plain.A, b).x.toarray(), exact, rtol=0, atol=1e-6 * abs(exact).max())
    assert not ke.solve(plain.A, b[0]).x.core.any()


def test_a_singular_system_is_reported(plain):
    b = ke.KhatriRao(plain.A.dims, 1, rng=0).tolowrank()
    with pytest.raises(ke.ConvergenceError, match="may be an eigenvalue"):
        ke.solve(plain.A, b, shift=plain.values[2])


def test_the_rank_limit_is_kept_and_reported():
    A = ke.gallery.quadratic(100)
    with pytest.raises(ke.ConvergenceError, match="rank limit") as caught:
        ke.solve(A, ke.KhatriRao(A.dims, 1, rng=0).tolowrank(), max_rank=8)
    assert max(caught.value.result.x.ranks) <= 8
