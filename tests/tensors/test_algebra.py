"""Operators and blocks behave as their dense forms do."""

import pickle

import numpy as np
from bench.soak.factors import normal
from hypothesis import given, settings
from hypothesis import strategies as st

import kroneig as ke
from helpers import assert_close, assert_orthonormal, kron_sum
from tensors.strategies import blocks, fields, generators, operators, scalars


def check(actual, expected, *scalar):
    """Compare on the scale of the operands, which is about 1 even where they cancel."""
    scale = max(abs(expected).max(initial=0), abs(complex(*scalar or [1])))
    assert_close(
        actual if isinstance(actual, np.ndarray) else actual.toarray(), expected, 1e-12, scale
    )


@given(operators())
def test_every_view_of_an_operator_agrees(pair):
    A, a = pair
    identity = np.eye(len(a))
    assert (A.shape, A.dtype.kind == "c") == (a.shape, a.dtype.kind == "c")
    for view in (A, A.tosparse(), A @ identity, kron_sum(A.terms, A.dims)):
        check(view, a)
    check(A.rmatvec(identity), a.conj().T)
    check(pickle.loads(pickle.dumps(A)) @ identity, a)


@settings(max_examples=20)
@given(operators(), operators(), scalars)
def test_sums_products_and_multiples_of_operators(first, second, c):
    (A, a), (B, b) = first, second
    cases = [(sum([A, B]), a + b, 1), (A - B, a - b, 1), (-A, -a, 1), (A @ B, a @ b, 1)]
    cases += [(c * A, c * a, c), (A * c, c * a, c), (A @ (c * B) + A, c * (a @ b) + a, 1)]
    cases += [(A / c, a / c, 1 / c)] if c else []
    for operator, matrix, scale in cases:
        for view in (operator, operator @ np.eye(len(a)), kron_sum(operator.terms, A.dims)):
            check(view, matrix, scale)


@given(operators(), blocks())
def test_an_operator_acts_on_blocks_and_arrays(operator, block):
    (A, a), (X, x) = operator, block
    for image in (A @ X, (A @ X).truncate(), A @ x):
        check(image, a @ x)
    check(X.inner(A @ X), x.conj().T @ a @ x)
    for vector in x.T:
        check(A @ vector, a @ vector)


@given(blocks(), blocks(), scalars)
def test_sums_and_multiples_of_blocks(first, second, c):
    (X, x), (Y, y) = first, second
    for block, array in [(sum([X, Y]), x + y), (X - Y, x - y), (-X, -x), (X + 2 * X, 3 * x)]:
        check(block, array)
    check(c * X, c * x, c)
    check(X * c, c * x, c)
    if c:
        check(X / c, x / c, 1 / c)
    check(X.inner(Y), x.conj().T @ y)


@given(blocks(), generators, st.integers(0, 5), fields)
def test_mixing_and_indexing(block, rng, count, field):
    X, x = block
    mix, mask = normal(rng, (len(X), count), field), rng.random(len(X)) < 0.5
    check(X @ mix, x @ mix)
    check(X @ mix.sum(axis=1), x @ mix.sum(axis=1, keepdims=True))
    for index in (slice(None, None, -2), mask, np.flatnonzero(mask).tolist()):
        check(X[index], x[:, index])
    for j, vector in enumerate(X):
        check(vector, x[:, [j]])
        check(X.grid(j - len(X)), x[:, j].reshape(X.dims))
    assert (X.shape, len(list(X))) == (x.shape, x.shape[1])


@given(blocks(), st.sampled_from([0, 1e-10, 0.1, 0.5, 2]))
def test_compression_keeps_its_bound(block, tol):
    X, x = block
    for Y in (X.truncate(tol), ke.BlockLowRank.from_array(x, X.dims, tol)):
        assert np.linalg.norm(Y.toarray() - x) <= (tol + 1e-14) * np.linalg.norm(x)
        for factor in Y.factors:
            assert_orthonormal(factor)
    assert max(X.truncate(tol, max_rank=2).ranks) <= 2
