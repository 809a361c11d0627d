"""ADI in low-rank form and on full grids, and the iterations that it preconditions."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.linalg as la
from bench.soak.factors import adjoint, definite, general, normal

from helpers import assert_close, assert_orthonormal, columns, dense, random_parts

DIMS = (19, 6)


@pytest.fixture(params=[None, "tridiagonal"], ids=["plain", "metric"])
def model(request, kernels, as_kernel, field, rng):
    """Give Hx ⊗ My + Mx ⊗ Hy, assembled and by its axes, and the eigenpairs of each axis."""
    h = [definite(rng, n, field, "periodic") for n in DIMS]
    m = [request.param and definite(rng, n, field, request.param) for n in DIMS]
    factors = [
        [as_kernel(f, n) for f in (None, *pair)] for n, *pair in zip(DIMS, h, m, strict=True)
    ]
    m = list(map(dense, m, DIMS))
    return SimpleNamespace(
        factors=factors,
        pencils=[kernels.AxisPencil(*axis[1:]) for axis in factors],
        A=np.kron(h[0], m[1]) + np.kron(m[0], h[1]),
        M=np.kron(*m),
        pairs=list(map(la.eigh, h, m)),
    )


def adi_matrix(model, zeros, shift=0):
    """Return the approximate inverse, from the closed form of ADI's error on each product mode."""
    (x, u), (y, v) = model.pairs
    error = 1
    for p, q in zip(*zeros, strict=True):
        error = error * np.outer((x - p) / (x + q - shift), (y - q) / (y + p - shift))
    modes = np.kron(u, v)
    return modes * ((1 - error) / (np.add.outer(x, y) - shift)).ravel() @ adjoint(modes)


def test_factored_adi(kernels, model, field, rng):
    zeros, shift = rng.uniform(0.2, 3, (2, 3)), 0.1 + 1j if field is complex else -0.3
    b = random_parts(rng, DIMS, (2, 3), 3, field)
    expected = adi_matrix(model, zeros, shift) @ columns(b)
    u, core, v = kernels.Adi(model.pencils, zeros, shift, None).solve(b, 1e-13, 99)
    assert_close(columns((u, core, v)), expected, 1e-11)
    assert_orthonormal(u)
    assert_orthonormal(v)

    modes = [normal(rng, (n, 2), field) for n in DIMS]
    weights, vectors, gains = (normal(rng, shape, field) for shape in (4, (3, 4), 3))
    small, W = np.diag(weights) + vectors.T * gains @ vectors.conj(), np.kron(*modes)
    adi = kernels.Adi(model.pencils, zeros, shift, (modes, weights, vectors, gains))
    expected = expected + W @ small @ adjoint(W) @ columns(b)
    assert_close(columns(adi.solve(b, 1e-13, 99)), expected, 1e-11)


def test_adi_on_full_grids(kernels, model, field, rng):
    shifts, floors = np.array([0.3, 1, 4]), (0.05, -0.1)
    grids = normal(rng, (2, len(model.A)), field)
    expected = adi_matrix(model, np.add.outer(floors, shifts), sum(floors)) @ grids.T
    # The last solve with a metric is itself only approximate.
    tol = 1e-12 if np.array_equal(model.M, np.eye(len(model.M))) else 1e-2
    assert_close(kernels.grid_adi(model.pencils, floors, shifts, grids), expected.T, tol)


@pytest.mark.parametrize("bicgstab", [False, True], ids=["adi", "bicgstab"])
def test_iterations_bound_their_true_residuals(kernels, as_kernel, model, field, rng, bicgstab):
    x, y = (general(rng, n, field, "tridiagonal") for n in DIMS)
    factors = [[*axis, as_kernel(f)] for axis, f in zip(model.factors, (x, y), strict=True)]
    weight, shift = 0.5 if bicgstab else 0, -0.2
    terms = [(1, (1, 2)), (1, (2, 1)), (weight, (3, 3))]
    pencil = kernels.Pencil(factors, terms, [(1, (2, 2))], (2, 2), [])
    matrix = model.A + weight * np.kron(dense(x), dense(y)) - shift * model.M
    adi = kernels.Adi(model.pencils, [np.array([0.3, 1, 4])] * 2, shift, None)
    loads = [random_parts(rng, DIMS, (2, 1), 1, field) for _ in range(2)]
    iterations = [kernels.SylvesterIteration(pencil, shift, b, 1e-10, 99) for b in loads]
    for _ in range(12):
        kernels.SylvesterIteration.advance(iterations, adi, bicgstab)
        for iteration, b in zip(iterations, loads, strict=True):
            residual = la.norm(matrix @ columns(iteration.best()) - columns(b))
            # It is an upper bound, which allows for what truncation may drop of the target.
            assert -1e-12 <= iteration.best_residual - residual <= 0.25e-10
    assert max(iteration.best_residual for iteration in iterations) < 1e-10
