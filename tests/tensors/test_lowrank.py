"""What `BlockLowRank` accepts and refuses."""

import numpy as np
import pytest

import kroneig as ke
from helpers import assert_close, columns, random_block, random_parts

U, V, CORE = np.ones((4, 2)), np.ones((3, 1)), np.ones((5, 2, 1))
X = ke.BlockLowRank((U, V), CORE)


@pytest.mark.parametrize(
    "scales", [(1e-160, 1, 1), (1, 1e-250, 1), (1, 1e250, 1), (1e200, 1, 1e-200), (1, 1, 1e170)]
)
def test_truncation_at_any_scale(rng, field, scales):
    parts = random_parts(rng, (30, 20), (3, 4), 2, field)
    u, core, v = (scale * part for scale, part in zip(scales, parts, strict=True))
    truncated = ke.BlockLowRank((u, v), core).truncate()
    assert_close(truncated.toarray() / np.prod(scales), columns(parts))


def test_from_array_takes_a_grid_a_vector_or_columns(rng):
    grid = np.outer(rng.random(5), rng.random(3))
    for given in (grid, grid.ravel(), grid.reshape(-1, 1), grid.tolist()):
        block = ke.BlockLowRank.from_array(given, (5, 3))
        assert (len(block), block.ranks) == (1, (1, 1))
        assert_close(block.grid(0), grid)


def test_a_block_owns_its_arrays(rng):
    u, core, v = parts = random_parts(rng, (4, 3), (2, 2), 2)
    block, expected = ke.BlockLowRank((u, v), core), columns(parts)
    for part in parts:
        part[:] = 0
    assert_close(np.asarray(block), expected)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ke.BlockLowRank((U,) * 7, CORE), ValueError, "1 to 6 axes"),
        (lambda: ke.BlockLowRank(U, CORE), TypeError, "factors must be a tuple"),
        (lambda: ke.BlockLowRank((U[0], V), CORE), ValueError, "must be 2-D"),
        (lambda: ke.BlockLowRank((V, U), CORE), ValueError, "core must have shape"),
        (lambda: ke.BlockLowRank((U, V), np.nan * CORE), ValueError, "core contains NaN"),
        (lambda: ke.BlockLowRank.from_array(U.T, (4, 2)), ValueError, "does not match dims"),
        (lambda: X + X[:2], ValueError, "5 and 2 vectors"),
        (lambda: X.inner(ke.BlockLowRank((V, V), [[1]])), ValueError, "dims of the operands"),
        (lambda: X.inner(U), TypeError, "must be a BlockLowRank"),
        (lambda: X @ np.ones((4, 4)), ValueError, "must have 5 rows"),
        (lambda: X * np.inf, ValueError, "finite"),
        (lambda: X * X, TypeError, "unsupported"),
        (lambda: X[5], IndexError, "out of bounds"),
        (lambda: X[0, 0, 0], IndexError, "for a column"),
        (lambda: X.grid(5), ValueError, "j must be between"),
        (lambda: X.truncate(-1), ValueError, "tol must be at least 0"),
        (lambda: X.truncate(max_rank=0), ValueError, "max_rank must be at least 1"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_an_image_that_cannot_fit_is_refused(rng):
    A = ke.KronOperator([(rng.random(20), rng.random(20)) for _ in range(2000)])
    with pytest.raises(MemoryError, match=r"ranks \(40000, 40000\) would need .* GB"):
        A @ random_block(rng, (20, 20), (20, 20), 1000)
