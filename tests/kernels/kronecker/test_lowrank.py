"""Inner products, sums and truncation of low-rank blocks."""

import numpy as np
import pytest
import scipy.linalg as la
from bench.soak.factors import normal

from helpers import assert_close, assert_orthonormal, columns, random_parts

# Dims, ranks and vectors: factors that are wide, empty, or tall enough for a QR in many chunks.
SHAPES = [
    ((7, 5), (3, 2), 4),
    ((1, 1), (1, 1), 1),
    ((4, 9), (6, 11), 2),
    ((6, 5), (0, 2), 3),
    ((6, 5), (2, 2), 0),
    ((60, 31), (13, 27), 5),
    ((1450, 3), (26, 2), 2),
    ((2, 2000), (2, 5), 50),
]


def grids(parts):
    u, core, v = parts
    return u @ core @ v.T


def decaying(rng, dims, count, field):
    """Return a block whose singular values fall from 1 to 1e-16, in skewed factors."""
    rank = min(*dims, 30)
    u, core, v = random_parts(rng, dims, (rank, rank), count, field)
    weights = np.logspace(0, -16, rank)
    return u * weights, core, v * weights**0.5


def test_inner(kernels, field, rng):
    for dims, ranks, count in SHAPES:
        x = random_parts(rng, dims, ranks, count, field)
        y = random_parts(rng, dims, (4, 3), 7, field)
        assert_close(kernels.inner(x, y), columns(x).conj().T @ columns(y))


def test_sums(kernels, field, rng):
    for dims, ranks, count in SHAPES:
        x, y, z = (random_parts(rng, dims, r, count, field) for r in (ranks, (1, 2), ranks))
        weight = normal(rng, (), field)
        total = kernels.Expansion([x, y])
        total.add(z, weight)
        expected = grids(x) + grids(y) + weight * grids(z)
        lengths = np.linalg.norm(expected, axis=(1, 2))
        assert_close(grids(total.assemble()), expected)
        assert_close(total.norms(), lengths)
        assert_close(total.gram(), np.einsum("iab,jab->ij", expected.conj(), expected))
        truncated, norms = total.truncate(0)
        assert_close(grids(truncated), expected)
        assert_close(norms, lengths)


def test_norms_survive_cancellation(kernels, field, rng):
    x, y = (random_parts(rng, (40, 30), (5, 4), 3, field) for _ in range(2))
    total = kernels.Expansion([x])
    total.add(y, 1e-11)
    total.add(x, -1)
    assert_close(total.norms(), 1e-11 * np.linalg.norm(columns(y), axis=0), 1e-3)


@pytest.mark.parametrize(("dims", "count"), [((45, 33), 4), ((1000, 12), 1), ((9, 70), 20)])
def test_truncation_keeps_its_bound_at_nearly_the_least_rank(kernels, field, rng, dims, count):
    block = decaying(rng, dims, count, field)
    exact = grids(block)
    unfoldings = np.hstack(exact), np.vstack(exact)
    tails = [np.sqrt(np.cumsum(la.svdvals(m)[::-1] ** 2)) for m in unfoldings]
    for tol in (0.5, 1e-2, 1e-5, 1e-9, 1e-13):
        allowed = tol * la.norm(exact)
        for source in (kernels.Expansion([block]), kernels.Expansion.of_grids(exact)):
            for arguments in ((tol,), (0, allowed)):
                u, core, v = source.truncate(*arguments)[0]
                assert la.norm(grids((u, core, v)) - exact) <= allowed
                for factor, tail in zip((u, v), tails, strict=True):
                    assert_orthonormal(factor)
                    assert factor.shape[1] <= max(1, np.sum(tail > 0.6 * allowed))


def test_max_rank_gives_nearly_the_best_approximation(kernels, field, rng):
    block = decaying(rng, (45, 33), 1, field)
    singular = la.svdvals(grids(block)[0])
    for rank in (1, 4, 11):
        truncated = kernels.Expansion([block]).truncate(0, max_rank=rank)[0]
        assert truncated[1].shape == (1, rank, rank)
        assert la.norm(grids(truncated) - grids(block)) <= 1.5 * la.norm(singular[rank:])


def test_normalising_protects_short_vectors(kernels, field, rng):
    u, core, v = random_parts(rng, (20, 15), (6, 6), 3, field)
    core[0, 2:], core[1], core[2] = 0, 1e-30 * core[1], 0
    exact = columns((u, core, v))
    truncated, norms = kernels.Expansion([(u, core, v)]).truncate(1e-8, normalise=True)
    np.testing.assert_allclose(norms, la.norm(exact, axis=0))
    assert_close(columns(truncated), exact / np.where(norms, norms, 1), 1e-8)


def test_truncation_finds_an_exact_rank(kernels, field, rng):
    block = random_parts(rng, (50, 40), (3, 4), 5, field)
    assert kernels.Expansion([block] * 9).truncate(1e-13)[0][1].shape == (5, 3, 4)


def test_zero_keeps_one_orthonormal_direction(kernels):
    zero = np.zeros((9, 2)), np.zeros((3, 2, 4)), np.zeros((8, 4))
    u, core, v = kernels.Expansion([zero]).truncate(1e-8)[0]
    assert_close(core, np.zeros((3, 1, 1)))
    assert_orthonormal(u)
    assert_orthonormal(v)


def test_truncation_leaves_tiny_rows_tiny(kernels, field, rng):
    u, core, v = decaying(rng, (400, 300), 3, field)
    u[100:] *= 1e-28
    for source in (kernels.Expansion([(u, core, v)]), kernels.Expansion.of_grids(u @ core @ v.T)):
        assert abs(source.truncate(1e-9)[0][0][100:]).max() < 1e-20
