"""What `KronOperator` accepts and refuses, and how it meets SciPy."""

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from bench.soak.factors import laplacian

import kroneig as ke
from helpers import assert_close, kron_sum

T = laplacian(4).toarray()
L = ke.KronOperator([(T, None), (None, laplacian(3))])


def test_the_first_factor_acts_on_the_first_axis(rng):
    a, b, grid = rng.random((4, 4)), rng.random((3, 3)), rng.random((4, 3))
    assert_close(ke.KronOperator([(a, b)]) @ grid.ravel(), (a @ grid @ b.T).ravel())


def test_scipy_takes_it_as_a_linear_operator(rng):
    terms = [(T + rng.random((4, 4)), None), (None, laplacian(3))]
    A, b = ke.KronOperator(terms), rng.random(12)
    expected = np.linalg.solve(kron_sum(terms, (4, 3)), b)
    assert_close(sla.gmres(A, b, rtol=1e-12)[0], expected, 1e-9)
    assert_close(sla.lsqr(A, b, atol=1e-14, btol=1e-14, iter_lim=99)[0], expected, 1e-9)
    assert_close(sla.eigsh(L, 2, which="SA", v0=b)[0], np.linalg.eigvalsh(L.toarray())[:2])


def test_an_operator_owns_its_factors():
    matrix, sparse = T.copy(), laplacian(30)
    A = ke.KronOperator([(matrix, sparse)])
    expected = A.toarray()
    matrix[:], sparse.data[:] = 0, 0
    with pytest.raises(ValueError, match="read-only"):
        A.terms[0][1].data[:] = 0
    assert_close(A @ np.eye(120), expected)


def test_a_table_under_finite_elements_expands_into_terms(rng):
    axes = ke.Axis(0, 1, 9, scheme="fem"), ke.Axis(0, 2, 8, scheme="fem")
    H = ke.schrodinger(rng.random((9, 8)), axes)
    assert H.separation.kept_as_grid
    assert_close(kron_sum(H.terms, H.dims), H @ np.eye(72))
    assert_close(H.toarray(), H @ np.eye(72))
    assert ((2 * H).mass, (H - H).axes) == (H.mass, axes)


def test_terms_that_share_a_pattern_are_counted_once_against_memory(monkeypatch):
    monkeypatch.setattr("kroneig._base.limits.available_bytes", lambda: 1e8)
    A = ke.KronOperator([(np.full(500, 2.0), np.full(500, 0.5))] * 10)
    assert_close(A.tosparse().diagonal(), np.full(500**2, 10.0))


@pytest.mark.parametrize(
    ("terms", "error", "message"),
    [
        (T, TypeError, "list of tuples"),
        (laplacian(4), TypeError, "list of tuples"),
        ((T, T), TypeError, r"terms\[0\] must be a tuple"),
        ([(T,) * 7], ValueError, "1 to 6 axes"),
        ([(T, T), (T, T, T)], ValueError, r"terms\[1\] has 3 entries, but there are 2 axes"),
        ([(T, None)], ValueError, "size of axis 1"),
        ([], ValueError, "size of axis 0"),
        ([(T, T), (T, np.ones(3))], ValueError, r"terms\[1\]\[1\] has size 3"),
        ([(T[:2], T)], ValueError, "square"),
        ([(laplacian(4)[:2], T)], ValueError, "square"),
        ([(2.0, T)], ValueError, "square"),
        ([([], T)], ValueError, "square"),
        ([([[1, 2], [3]], T)], ValueError, "rectangular"),
        ([("T", T)], TypeError, "must hold numbers"),
        ([(sla.aslinearoperator(T), T)], TypeError, "must hold numbers"),
        ([(T, [1, np.nan])], ValueError, r"terms\[0\]\[1\] contains NaN"),
        ([(sp.csr_array([[np.inf]]), T)], ValueError, "NaN or infinity"),
        ([(np.ma.masked_less(T, 0), T)], ValueError, "masked"),
    ],
)
def test_bad_terms_are_refused(terms, error, message):
    with pytest.raises(error, match=message):
        ke.KronOperator(terms)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: L + ke.KronOperator([(T, T)]), ValueError, "dims of the operands"),
        (lambda: L + "1", TypeError, "unsupported"),
        (lambda: None + L, TypeError, "unsupported"),
        (lambda: L * L, TypeError, "unsupported"),
        (lambda: L * np.nan, ValueError, "finite"),
        (lambda: L * 1e200 * 1e200, ValueError, "finite"),
        (lambda: L / np.float64(0), ZeroDivisionError, "zero"),
        (lambda: L @ np.ones((4, 3)), ValueError, "cannot apply"),
        (lambda: L @ sp.eye_array(12), TypeError, "cannot apply"),
    ],
)
def test_bad_operands_are_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()
