"""Each way of asking, against a dense solve."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse.linalg as sla

import kroneig as ke
from helpers import assert_close, assert_orthonormal


@pytest.fixture(scope="module")
def A():
    axes = ke.Axis(-5, 5, 34), ke.Axis(-4, 4, 29)
    return ke.schrodinger(lambda x, y: x * x + 2 * y * y + np.sin(x * y) - 60, axes)


@pytest.fixture(scope="module")
def spectrum(A):
    return la.eigvalsh(A.toarray())


def nearest(values, centre, k):
    return np.sort(values[np.argsort(abs(values - centre))[:k]])


@pytest.mark.parametrize(
    ("request_", "choose"),
    [
        ({"k": 7}, lambda w: w[:7]),
        ({"k": 3, "which": "LA"}, lambda w: w[-3:]),
        ({"k": 5, "which": "BE"}, lambda w: np.r_[w[:2], w[-3:]]),
        ({"k": 4, "which": "LM"}, lambda w: np.sort(w[np.argsort(abs(w))[-4:]])),
        ({"k": 4, "which": "SM"}, lambda w: nearest(w, 0, 4)),
        ({"k": 3, "sigma": -45.0}, lambda w: nearest(w, -45, 3)),
        ({"k": 3, "sigma": -45.0, "which": "LM"}, lambda w: nearest(w, -45, 3)),
        ({"k": 2, "sigma": -1e9}, lambda w: w[:2]),
        ({"k": 2, "sigma": 1e9}, lambda w: w[-2:]),
        ({"interval": (-50, -46)}, lambda w: w[(w > -50) & (w < -46)]),
        ({"interval": (-200, -100)}, lambda w: w[:0]),
        ({"k": 120}, lambda w: w[:120]),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_the_wanted_values_come_in_ascending_order(A, spectrum, request_, choose):
    w, X = ke.eigsh(A, **request_)
    assert_close(w, choose(spectrum), 1e-9, scale=1)
    assert_orthonormal(X.toarray(), tol=1e-11)


def test_values_on_the_ends_of_an_interval_are_inside(A, spectrum):
    assert_close(ke.eigsh(A, interval=(spectrum[3], spectrum[8])).eigenvalues, spectrum[3:9], 1e-11)


def test_values_alone(A, spectrum):
    assert_close(ke.eigsh(A, 2, return_eigenvectors=False), spectrum[:2], 1e-11)


def test_a_large_part_of_the_spectrum_is_solved_densely(A, spectrum):
    result = ke.eigsh(A, A.shape[0])
    assert result.method == "dense"
    assert_close(result.eigenvalues, spectrum)


@pytest.mark.usefixtures("search_alone")
def test_a_target_deep_in_the_spectrum():
    """-Δ + xy is separable in no basis of the axes; SciPy's shift-invert is the reference."""
    axis = ke.Axis(-1, 1, 130)
    A = ke.schrodinger(lambda x, y: x * y + x, (axis, axis))
    result = ke.eigsh(A, 3, sigma=1100.0)
    expected = sla.eigsh(A.tosparse(), 3, sigma=1100.0, v0=np.arange(130.0**2))[0]
    assert result.method == "eigsh"
    assert_close(result.eigenvalues, np.sort(expected), 1e-11)


def test_an_assembled_matrix_is_refused_with_the_remedy(A):
    with pytest.raises(TypeError, match=r"KronOperator\(\[\(Kx, None\)"):
        ke.eigsh(A.tosparse())


@pytest.mark.parametrize(
    ("request_", "name"),
    [
        ({"k": 0}, "k"),
        ({"k": 10**4}, "k"),
        ({"which": "SR"}, "which"),
        ({"sigma": np.nan}, "sigma"),
        ({"sigma": 1.0, "which": "LA"}, "sigma"),
        ({"interval": (2, 1)}, "interval"),
        ({"interval": (1, 2), "sigma": 1.5}, "interval"),
        ({"v0": np.ones(5)}, "v0"),
    ],
)
def test_a_bad_request_is_named(A, request_, name):
    with pytest.raises(ValueError, match=name):
        ke.eigsh(A, **request_)
