"""The kernels of the counting bound, on one to four axes."""

import functools
import itertools

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from bench.soak.factors import adjoint, definite, general, laplacian, normal

from helpers import assert_close, dense

SIDES = [(5,), (4, 3), (3, 1, 4), (2, 3, 2, 3)]


@pytest.mark.parametrize("n", [9, 300])
@pytest.mark.parametrize("metric", [None, "diagonal", "tridiagonal"])
def test_modes_come_with_their_residuals_and_images(kernels, as_kernel, field, rng, n, metric):
    h, m = n**2 * laplacian(n), metric and definite(rng, n, field, metric)
    m = sp.csr_array(m) if np.ndim(m) == 2 else m
    factors = [general(rng, n, field, kind) for kind in ("diagonal", "periodic")]
    pencil = kernels.AxisPencil(as_kernel(h), as_kernel(m, n))
    requests = [(pencil, pencil.levels(count), list(map(as_kernel, factors))) for count in (3, 6)]
    H, M = dense(h), dense(m, n)
    for values, U, residuals, gram in kernels.project_modes(requests, 0):
        assert_close(values, la.eigvalsh(H, M)[: len(values)], 1e-6)
        images = np.hstack([dense(factor, n) @ U for factor in (m, *factors)])
        assert_close(gram, adjoint(images) @ la.solve(M, images))
        R = H @ U - M @ U * values
        exact = np.sqrt(np.diag(adjoint(R) @ la.solve(M, R)).real)
        assert_close(residuals, exact, 1e-14, scale=4 * n**2)


def test_a_wall_does_not_blur_the_low_modes(kernels, as_kernel):
    h = laplacian(200) + sp.diags_array(np.r_[np.zeros(120), np.full(80, 1e30)])
    values, modes = kernels.AxisPencil(as_kernel(h), as_kernel(None, 200)).modes(4, 0)
    assert_close(values, la.eigvalsh(dense(laplacian(120)))[:4], 1e-8)
    assert abs(modes[120:]).max() < 1e-28


@pytest.mark.parametrize("sides", SIDES)
def test_a_block_of_a_sum_of_kronecker_products(kernels, field, rng, sides):
    stacks = [normal(rng, (3, side, side), field) for side in sides]
    whole = sum(functools.reduce(np.kron, term) for term in zip(*stacks, strict=True))
    for rows in (np.flatnonzero(rng.random(len(whole)) < 0.7), rng.permutation(len(whole))):
        chosen = np.transpose(np.unravel_index(rows, sides))
        block = kernels.kronecker_block([stack.reshape(3, -1) for stack in stacks], chosen)
        assert_close(block, whole[np.ix_(rows, rows)])


@pytest.mark.parametrize("sides", SIDES)
def test_cell_minima_are_the_least_corners(kernels, rng, sides):
    ends = [np.sort(normal(rng, (2, 3, side)), axis=0) for side in sides]
    corners = [
        [functools.reduce(np.kron, term) for term in zip(*corner, strict=True)]
        for corner in itertools.product(*ends)
    ]
    lows, highs = zip(*ends, strict=True)
    assert_close(kernels.cell_minima(lows, highs), np.min(corners, axis=0).sum(axis=0))
