"""The code in a refusal is run, and compared with a dense solve of the pencil as it was given."""

import textwrap

import numpy as np
import pytest
import scipy.linalg as sl
from numpy.polynomial import legendre
from numpy.testing import assert_allclose

import kroneig as ke

AXIS = ke.Axis(0, 1, 18)
K = -AXIS.derivative(2)


def check_advice(A, M, match):
    with pytest.raises(ValueError, match=match) as caught:
        ke.eigsh(A, 3, M)
    code = [line for line in str(caught.value).splitlines() if line.startswith("    ")]
    names = {"np": np, "ke": ke, "A": A, "M": M, "k": 3}
    exec(textwrap.dedent("\n".join(code)), names)
    a, m = A.toarray(), np.eye(A.shape[0]) if M is None else M.toarray()
    exact = sl.eigvals(a, m).real
    w, X = names["w"], names["X"].toarray()
    assert_allclose(w, np.sort(exact[exact > 0])[:3], rtol=1e-7)
    assert np.linalg.norm(a @ X - m @ X * w) < 1e-4 * np.linalg.norm(a @ X)


@pytest.mark.parametrize(
    "load",
    [
        [(K, None), (None, -0.5 * K)],
        [(np.eye(18, k=1) - np.eye(18, k=-1),) * 2],
        [(1.0 * (AXIS.points > 0.5), None)],
    ],
    ids=["tension across", "shear", "singular"],
)
def test_buckling(load):
    laplacian = ke.KronOperator([(K, None), (None, K)])
    M = ke.KronOperator(load, laplacian.dims)
    check_advice(laplacian @ laplacian, M, "M is singular or indefinite.*swap")


def test_no_swap_is_advised_unless_it_helps():
    A = ke.KronOperator([(K, None), (None, -K)])
    with pytest.raises(ValueError, match=r"positive definite$"):
        ke.eigsh(A, 3, A * 2)


@pytest.mark.parametrize("density", [False, True])
@pytest.mark.parametrize("in_one_term", [False, True])
def test_a_polar_stencil(in_one_term, density):
    r = 1 + AXIS.points
    slope = (np.eye(18, k=1) - np.eye(18, k=-1)) * 19 / 2 / r[:, None]
    radial = [(K.toarray() - slope, None)] if in_one_term else [(K, None), (-slope, None)]
    M = ke.KronOperator([(r, r)]) if density else None
    check_advice(ke.KronOperator([*radial, (r**-2, K)]), M, "scaling its rows")


def test_legendre_collocation():
    polynomial = legendre.Legendre.basis(19)
    x = np.r_[-1, polynomial.deriv().roots(), 1]
    slope = np.divide.outer(polynomial(x), polynomial(x)) / (x[:, None] - x + np.eye(20))
    slope -= np.diag(slope.sum(axis=1))
    second = -(slope @ slope)[1:-1, 1:-1]
    check_advice(ke.KronOperator([(second, None), (None, 2 * second)]), None, "scaling its rows")


def test_what_no_scaling_mends_keeps_its_message():
    lopsided = K.toarray()
    lopsided[0, :3] = [1, -2, 1]
    with pytest.raises(ValueError, match="one-sided boundary"):
        ke.eigsh(ke.KronOperator([(lopsided, None), (None, K)]))
