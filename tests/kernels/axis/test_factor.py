"""Factors of each kind, and their sums."""

from itertools import product

import numpy as np
import pytest
from bench.soak.factors import KINDS, general, hermitian, laplacian, normal

from helpers import assert_close, dense


@pytest.mark.parametrize("kind", KINDS)
def test_factor(as_kernel, field, rng, kind):
    for n, count in [(1, 1), (2, 3), (3, 1), (4, 2), (5, 0), (6, 5), (41, 17), (270, 70)]:
        given, x = general(rng, n, field, kind), normal(rng, (n, count), field)
        factor, matrix = as_kernel(given), dense(given)
        assert_close(factor.apply(x), matrix @ x)
        assert factor.norm == pytest.approx(abs(matrix).sum(axis=1).max())
        assert factor.hermitian == np.array_equal(matrix, matrix.conj().T)
        assert as_kernel(hermitian(rng, n, field, kind)).hermitian


def test_combine(kernels, as_kernel, field, rng):
    for n in (2, 4, 30):
        given = [None, *(general(rng, n, field, kind) for kind in KINDS)]
        for pair in product(given, repeat=2):
            weights = normal(rng, 2, field)
            total = kernels.Factor.combine([as_kernel(f, n) for f in pair], weights)
            expected = weights[0] * dense(pair[0], n) + weights[1] * dense(pair[1], n)
            assert_close(total.apply(np.eye(n)), expected)


def test_a_potential_keeps_its_digits_beside_a_stiff_stencil(kernels, as_kernel, rng):
    potential = rng.random(50)
    parts = [as_kernel(laplacian(50)), as_kernel(potential)]
    image = kernels.Factor.combine(parts, np.array([1e14, 1])).apply(np.ones((50, 1)))
    assert_close(image[1:-1, 0], potential[1:-1], 1e-15)
