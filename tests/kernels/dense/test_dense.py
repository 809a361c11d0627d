"""Matrix products and dense eigenproblems."""

from itertools import product

import numpy as np
import pytest
import scipy.linalg as la
from bench.soak.factors import definite, hermitian, laplacian, normal

from helpers import assert_close, assert_orthonormal, dense

# Around the edges of register tiles, strips and cache blocks.
SMALL = list(product([0, 1, 2, 3, 4, 5, 8, 9, 13], [0, 1, 6, 43], [*range(27), 47, 48, 49, 97]))
# Long enough to be split along each dimension, also on two threads.
SPLIT = [(1100, 800, 700), (600, 700, 1500), (500, 2500, 500)]
LARGE = [
    (385, 129, 50),
    (515, 65, 13),
    (5, 1030, 7),
    (67, 1031, 13),
    (49, 300, 110),
    (3, 20, 4100),
    (1, 9000, 40),
]


def test_products(kernels, field, rng):
    for rows, depth, cols in SMALL + LARGE + SPLIT:
        a, b = normal(rng, (rows, depth), field), normal(rng, (depth, cols), field)
        assert_close(kernels.product(a, b), a @ b)
        assert_close(kernels.adjoint_product(a.conj().T, b), a @ b)
        assert_close(kernels.product_adjoint(a, b.conj().T), a @ b)


def test_largest_misfit(build, rng):
    largest_misfit = build.real.largest_misfit
    for rows, depth, cols in [(0, 1, 3), (3, 0, 2), (5000, 2, 3), (10, 3, 3001)]:
        a, b, c = (rng.normal(size=s) for s in [(rows, depth), (depth, cols), (rows, cols)])
        assert largest_misfit(a, b, c) == pytest.approx(abs(a @ b - c).max(initial=0))
    for place, bad in product([(0, 0), (4, 17), (-1, -1)], [np.nan, np.inf]):
        spoilt = c.copy()
        spoilt[place] = bad
        assert np.isnan(largest_misfit(a, b, spoilt))


@pytest.mark.parametrize(("size", "count"), [(1, 0), (5, 3), (25, 1), (131, 140)])
def test_whitened(kernels, field, rng, size, count):
    gram, columns = definite(rng, size, field, "dense"), normal(rng, (size, count), field)
    assert_close(np.linalg.cholesky(gram) @ kernels.whitened(gram, columns), columns)
    gram[-1, -1] = 0
    assert kernels.whitened(gram, columns) is None


def test_triangle_is_that_of_a_qr(kernels, field, rng):
    for rows, left, right in [(1, 1, 0), (9, 2, 3), (70, 30, 27), (2500, 5, 3)]:
        both = normal(rng, (rows, left + right), field) * np.logspace(0, -14, left + right)
        r = kernels.triangle(both[:, :left], both[:, left:])
        lengths = la.norm(both, axis=0)
        assert_close(abs(r) / lengths, abs(np.linalg.qr(both, "r")) / lengths)


def test_triangle_of_columns_that_are_huge_tiny_zero_or_repeated(kernels, field, rng):
    columns = normal(rng, (1100, 21), field)
    columns[:, 3], columns[:, 9], columns[1:, 12] = 0, columns[:, 2], 0
    columns[:, 0] = np.eye(1100)[0]
    scales = 10.0 ** rng.integers(-200, 200, 21)
    r = kernels.triangle(columns[:, :5] * scales[:5], columns[:, 5:] * scales[5:]) / scales
    assert not np.tril(r, -1).any()
    assert_close(r.conj().T @ r, columns.conj().T @ columns)


@pytest.mark.parametrize("condition", [1, 1e3, 1e5])
def test_many_new_rows_are_orthonormal(kernels, field, rng, condition):
    left, right = (la.orth(normal(rng, (size, 130), field)) for size in (130, 300))
    rows = left * np.geomspace(1, condition, 130) @ right.T
    fresh = kernels.new_rows(rows, rows[:0])
    assert len(fresh) == 130
    assert_orthonormal(fresh.T)
    assert_close(rows @ fresh.conj().T @ fresh, rows)


def test_new_rows_complete_the_known_ones(kernels, field, rng):
    known = la.orth(normal(rng, (40, 5), field)).T
    rows = normal(rng, (3, 40), field)
    given = np.vstack([1e-20 * rows[0], known[0] + 1e-4 * rows[1], rows[2], 2 * rows[2], known[1]])
    both = np.vstack([known, kernels.new_rows(given, known)])
    assert len(both) == 8
    assert_orthonormal(both.T)
    assert_close(rows @ both.conj().T @ both, rows, 1e-10)


def test_operands_in_any_layout(kernels, field, rng):
    a, b = normal(rng, (6, 10), field), normal(rng, (10, 7), field)
    unaligned = np.frombuffer(b"\0" + a.tobytes(), a.dtype, offset=1).reshape(a.shape)
    swapped = a.astype(a.dtype.newbyteorder())
    for given in (np.asfortranarray(a), np.repeat(a, 2, axis=1)[:, ::2], unaligned, swapped):
        assert_close(kernels.product(given, b), a @ b)


def hard_matrices(rng, field):
    rotation = la.qr(normal(rng, (40, 40), field))[0]
    spectra = [np.repeat([-1.0, 0, 1, 1 + 1e-14], 10), np.logspace(-30, 0, 40)]
    yield from (rotation * spectrum @ rotation.conj().T for spectrum in spectra)
    yield from (np.zeros((5, 5)), np.eye(7), np.ones((33, 33)), np.diag(np.logspace(-200, 0, 9)))
    wilkinson = dense(laplacian(21)) + np.diag(abs(np.arange(-10.0, 11)))
    yield from (wilkinson, 1e-200 * wilkinson, 1e200 * wilkinson, np.eye(30)[::-1])


def test_eigh(kernels, field, rng):
    random = [hermitian(rng, n, field, "dense") for n in (1, 2, 3, 16, 17, 25, 26, 50, 130)]
    for matrix in (*random, *hard_matrices(rng, field)):
        values, vectors = kernels.eigh(matrix)
        assert_close(values, la.eigvalsh(matrix))
        assert_close(matrix @ vectors, vectors * values, scale=abs(values).max())
        assert_orthonormal(vectors)


@pytest.mark.parametrize("kind", ["random", "uncoupled", "repeated", "zero"])
def test_eigh_too_large_for_one_call(kernels, field, rng, kind):
    n = 1031
    matrix = {
        "random": hermitian(rng, n, field, "dense"),
        "uncoupled": np.diag(rng.random(n)),
        "repeated": la.block_diag(*[-dense(laplacian(n // 3))] * 3, np.eye(n % 3) * 1e-200),
        "zero": np.zeros((n, n)),
    }[kind]
    values, vectors = kernels.eigh(matrix)
    assert (np.diff(values) >= 0).all()
    assert_close(matrix @ vectors, vectors * values, scale=abs(values).max())
    assert_orthonormal(vectors)


@pytest.mark.parametrize("n", [20, 45, 150])
def test_eigh_of_a_tridiagonal_matrix_is_not_blurred_by_walls(kernels, n):
    x = np.linspace(-1, 1, n)
    for wall in (abs(x) > 0.7, (0.5 + x / 2) ** 40, (0.5 - x / 2) ** 40):
        matrix = dense(laplacian(n)) + np.diag(1e24 * wall)
        scales = np.outer(*[np.diag(matrix) ** -0.5] * 2)
        lowest = 1 / la.eigvalsh(scales * la.inv(scales * matrix))[-1]
        assert kernels.eigh(matrix)[0][0] == pytest.approx(lowest, rel=1e-9)


def test_eigh_of_a_pencil(kernels, field, rng):
    lengths = np.logspace(-20, 20, 30)
    matrix, metric = hermitian(rng, 30, field, "dense"), definite(rng, 30, field, "dense")
    values, vectors = kernels.eigh(*(m * np.outer(lengths, lengths) for m in (matrix, metric)))
    vectors = lengths[:, None] * vectors
    assert_close(values, la.eigvalsh(matrix, metric))
    assert_close(matrix @ vectors, metric @ vectors * values)
    assert_orthonormal(vectors, metric)


def test_eigh_leaves_out_dependent_directions(kernels, field, rng):
    matrix = hermitian(rng, 6, field, "dense")
    span = np.column_stack([normal(rng, (6, 9), field), np.zeros(6)])
    values, _ = kernels.eigh(span.conj().T @ matrix @ span, span.conj().T @ span)
    assert_close(values, la.eigvalsh(matrix))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_lapack_never_complains(kernels, capfd, bad):
    spoilt = np.ones((90, 90))
    spoilt[70, 3] = bad
    with pytest.raises(OverflowError):
        kernels.eigh(spoilt)
    with pytest.raises(OverflowError):
        kernels.Expansion.of_grids(spoilt[None]).truncate(1e-8)
    assert not np.isfinite(kernels.triangle(spoilt[:, :5], spoilt[:, 5:40])).all()
    assert kernels.eigh(spoilt[:0, :0])[0].shape == (0,)
    assert capfd.readouterr() == ("", "")
