"""Blocks, operators and sketches on one to six axes, against dense NumPy."""

from functools import reduce

import numpy as np
import pytest
import scipy.linalg as la

import kroneig as ke
from helpers import assert_close
from kroneig._inputs import read_problem
from many_axes.operators import (
    chain_terms,
    grid_term,
    hermitian,
    matrix_of,
    on,
    random_block,
)

DIMS = [(9,), (5, 7, 6), (4, 3, 5, 4), (3, 2, 3, 4, 2, 3)]


@pytest.mark.parametrize("dims", DIMS, ids=str)
def test_the_algebra_of_blocks(dims, field, rng):
    (X, x), (Y, y) = (random_block(rng, dims, rank, 3, field) for rank in (2, 3))
    assert_close(X.toarray(), x)
    assert_close(X.grid(1), x[:, 1].reshape(dims))
    assert_close(X.inner(Y), x.conj().T @ y)
    assert_close((X - 2 * Y).toarray(), x - 2 * y)
    assert_close(X._real_part().toarray(), x.real)
    assert (X + X * 1).truncate().ranks == X.ranks
    assert_close(ke.BlockLowRank.from_array(y, dims).toarray(), y)
    assert la.norm((X + 0.01 * Y).truncate(0.2).toarray() - x - 0.01 * y) <= 0.2 * la.norm(
        x + 0.01 * y
    )


@pytest.mark.parametrize("dims", DIMS, ids=str)
def test_a_sketch(dims, rng):
    omega, (X, x) = ke.KhatriRao(dims, 4, rng), random_block(rng, dims, 2, 3)
    columns = [reduce(np.kron, [f[:, j] for f in omega.factors]) / 2 for j in range(4)]
    assert_close(omega.toarray(), np.transpose(columns))
    assert_close(omega.tolowrank().toarray(), omega.toarray())
    assert_close(omega.sketch(X), columns @ x)
    assert_close(omega.sketch(x), columns @ x)


def check_action(A, a, rng, field):
    X, x = random_block(rng, A.dims, 2, 3, field)
    assert_close(A.toarray(), a)
    assert_close(matrix_of(A.terms, A.dims), a)
    assert_close(A @ x, a @ x)
    assert_close((A @ X).toarray(), a @ x, 1e-11)
    problem = read_problem(A).as_complex() if field is complex else read_problem(A)
    assert_close(problem.gram(X), x.conj().T @ a @ x, 1e-11)
    values = np.arange(3.0)
    assert_close(problem.residual_norms(X, values), la.norm(a @ x - x * values, axis=0), 1e-11)


@pytest.mark.parametrize("dims", DIMS, ids=str)
def test_sums_of_products(dims, field, rng):
    terms = [*chain_terms(dims)[-3:], tuple(hermitian(rng, n, field) for n in dims)]
    check_action(ke.KronOperator(terms), matrix_of(terms, dims), rng, field)


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("tucker", [False, True])
@pytest.mark.parametrize(
    ("dims", "axes"),
    [((9,), (0,)), ((5, 7, 6), (0, 1, 2)), ((5, 7, 6), (0, 2)), ((4, 3, 5, 4), (1, 2))],
    ids=str,
)
def test_potentials_of_high_rank(dims, axes, tucker, sampled, field, rng):
    others = [hermitian(rng, n, field) for axis, n in enumerate(dims) if axis not in axes]
    V, v = grid_term(rng, dims, axes, tucker, sampled, others)
    terms = chain_terms(dims)[:2]
    check_action(V + ke.KronOperator(terms, dims), v + matrix_of(terms, dims), rng, field)


@pytest.mark.parametrize(
    ("dims", "products"), [((60, 70, 50), 0), ((70, 70, 70), 6), ((9,) * 6, 0)]
)
def test_a_tiny_residual_is_measured_without_the_whole_core(dims, products, rng):

    terms = chain_terms(dims) + [
        tuple(np.cos(t * np.linspace(0, 1, n)) for n in dims) for t in range(products)
    ]
    A = ke.KronOperator(terms)
    X = ke.eigsh(A, 2, tol=1e-5, prove=False)
    x = X.eigenvectors.toarray()
    exact = la.norm(A.tosparse() @ x - x * X.eigenvalues, axis=0)
    np.testing.assert_allclose(X.residual_norms, exact, rtol=1e-5, atol=1e-12)


def test_kron_joins_operators_and_matrices(rng):
    axes = ke.Axis(0, 1, 6, scheme="fem"), ke.Axis(0, 1, 5)
    H = ke.schrodinger(lambda x, y: x * y, axes)
    V, v = grid_term(rng, (4, 3), (0, 1), tucker=False)
    spin, raising = np.array([[0, -1j], [1j, 0]]), np.eye(2, k=1)
    for parts in [(H, spin), (spin, V), (V, 2 * ke.kron(spin), [1, 3]), (raising, V), (V, V)]:
        matrices = [p.toarray() if isinstance(p, ke.KronOperator) else p for p in parts]
        expected = reduce(np.kron, [np.diag(m) if np.ndim(m) == 1 else m for m in matrices])
        joined = ke.kron(*parts)
        assert_close(joined @ np.eye(len(expected)), expected)
    assert ke.kron(V, spin)._grids
    assert_close(V.toarray(), v)
    assert ke.kron(spin, H).axes == (None, *axes)
    assert_close(ke.kron(spin, H).mass.toarray(), np.kron(np.eye(2), H.mass.toarray()))


@pytest.mark.parametrize(
    ("parts", "error", "message"),
    [
        ((), ValueError, "0 axes"),
        ((np.eye(2),) * 7, ValueError, "7 axes"),
        ((np.eye(2), None), TypeError, r"parts\[1\] is None"),
        ((np.ones((2, 3)),), ValueError, r"parts\[0\] must be a square"),
    ],
)
def test_kron_refuses(parts, error, message):
    with pytest.raises(error, match=message):
        ke.kron(*parts)


def test_an_image_that_cannot_fit_is_refused_with_its_size(rng):
    dims = (300,) * 6
    A = ke.KronOperator([on(dims, {a: hermitian(rng, 300)}) for a in range(6) for _ in range(30)])
    X = ke.BlockLowRank([np.ones((300, 5))] * 6, np.ones((5,) * 6))
    with pytest.raises(MemoryError, match="GB"):
        A @ X
