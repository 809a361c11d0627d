"""Pencils just large enough to be iterated on, with their dense spectra."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
import scipy.linalg as sl
import scipy.sparse as sp
from numpy.testing import assert_allclose

import kroneig as ke


def _well(x, y):
    return x**2 + 2 * y**2 + np.sin(x * y)


def _box(scheme="fd2"):
    return ke.Axis(-3, 3, 24, scheme=scheme), ke.Axis(-2, 3, 19, scheme=scheme)


def _two_term_mass():
    x, y = (axis.points for axis in _box())
    smoothing = sp.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(len(x),) * 2)
    return ke.KronOperator([(smoothing / 6, None), (np.exp(-(x**2)), 1 + y**2)])


_PENCILS = {
    "real": lambda: (ke.schrodinger(lambda x, y: x**2 + y**2 - x * y, _box()), None),
    "complex": lambda: (
        ke.schrodinger(_well, _box(), vector_potential=(lambda x, y: -y / 2, lambda x, y: x / 2)),
        None,
    ),
    "elements": lambda: (ke.schrodinger(lambda x, y: x**2 + x * y, _box("fem")), None),
    "two-term mass": lambda: (ke.schrodinger(lambda x, y: x * y, _box()), _two_term_mass()),
    "table": lambda: (
        ke.schrodinger(np.random.default_rng(1).uniform(0, 8, (24, 19)), _box()),
        None,
    ),
}


class Case(NamedTuple):
    A: ke.KronOperator
    M: ke.KronOperator | None
    a: np.ndarray
    m: np.ndarray
    values: np.ndarray
    vectors: np.ndarray

    def around(self, first, last):
        """Return the interval that holds the eigenvalues [first:last], with its ends in gaps."""
        return self.values[first - 1 : first + 1].mean(), self.values[last - 1 : last + 1].mean()

    def check(self, result, first, last):
        w, X = result.eigenvalues, result.eigenvectors.toarray()
        assert result.converged
        assert result.method == "contour"
        assert_allclose(w, self.values[first:last], rtol=0, atol=1e-9)
        assert_allclose(X.conj().T @ self.m @ X, np.eye(len(w)), atol=1e-12)
        residuals = np.linalg.norm(self.a @ X - self.m @ X * w, axis=0)
        assert_allclose(result.residual_norms, residuals, atol=1e-11)
        assert residuals.max(initial=0) < 1e-5


@cache
def _case(name):
    A, M = _PENCILS[name]()
    mass = A.mass if M is None else M
    a = A.tosparse().toarray()
    m = np.eye(len(a)) if mass is None else mass.tosparse().toarray()
    return Case(A, M, a, m, *sl.eigh(a, m))


@pytest.fixture(params=_PENCILS)
def case(request):
    return _case(request.param)


@pytest.fixture
def plain():
    return _case("real")


@pytest.fixture
def unaided(monkeypatch):
    """Switch off the search for missed states, so that the filter has to find them all."""
    monkeypatch.setattr("kroneig._contour.passes.audit", lambda *args: (None, False))
