"""Product subspaces, the pencil projected on them, and their growth."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.linalg as la
from bench.soak.factors import adjoint, definite, general, hermitian, laplacian, normal

from helpers import as_grid, assert_close, assert_orthonormal, columns, kron_sum, random_parts

DIMS = (23, 17)


@pytest.fixture(params=["plain", "table", "mass", "mass of two terms"])
def case(request, kernels, as_kernel, field, rng):
    """Give a Hermitian pencil with terms that are not Hermitian, and an empty subspace of it."""
    factors = []
    for n in DIMS:
        skew = general(rng, n, field, "periodic")
        own = [definite(rng, n, field, "tridiagonal"), 30 * laplacian(n)]
        factors.append([None, *own, skew, adjoint(skew).tocsr(), hermitian(rng, n, field, "dense")])
    m = int("mass" in request.param)
    terms = [(1, (2, m)), (1, (m, 2)), (0.5, (3, 4)), (0.5, (4, 3)), (-0.7, (5, 5))]
    mass = [(1, (m, m)), (0.2, (0, 0))][: 2 if "two" in request.param else 1]
    tables = [(normal(rng, DIMS), None)] if request.param == "table" else []
    A, M = (
        sum(w * kron_sum([(factors[0][i], factors[1][j])], DIMS) for w, (i, j) in part)
        for part in (terms, mass)
    )
    A = A + sum(np.diag(values.ravel()) for values, _ in tables)
    lists = [[as_kernel(f, n) for f in axis] for axis, n in zip(factors, DIMS, strict=True)]
    pencil = kernels.Pencil(lists, terms, mass, (m, m), [as_grid(*each) for each in tables])
    solvers = [kernels.AxisPencil(axis[2], axis[m]) for axis in lists]
    space = kernels.Subspace(pencil, 1, [])
    return SimpleNamespace(pencil=pencil, space=space, A=A, M=M, solvers=solvers)


def fill(space, rng, field, ranks=(9, 7)):
    """Grow in two steps, which exercises the update of the projections; return U ⊗ V."""
    for counts in ((2, 1), np.subtract(ranks, (2, 1))):
        space.absorb([normal(rng, shape, field) for shape in zip(DIMS, counts, strict=True)])
    return basis(space)


def basis(space):
    return np.kron(space.vectors(0), space.vectors(1))


def project(kernels, space):
    return kernels.Projected(space, np.ones((1, np.prod(space.ranks))))


def test_a_subspace_holds_what_it_absorbed(case, field, rng):
    u, core, v = random_parts(rng, DIMS, (6, 20), 3, field)
    u[:, 1], u[:, 2], u[:, 3] = u[:, 0], 0, u[:, 0] + 1e-9 * u[:, 3]
    case.space.absorb([u, v])
    assert case.space.ranks == [4, 17]
    assert_orthonormal(basis(case.space))
    assert_close(basis(case.space) @ case.space.coordinates((u, core, v)).T, columns((u, core, v)))


def test_extending_takes_the_dominant_directions(case, field, rng):
    x, y = (la.qr(normal(rng, (n, 4), field), mode="economic")[0] for n in DIMS)
    case.space.extend([x * [1, 5, 4, 3], y * [1, 1e-1, 1e-3, 1e-4]], 3, 1e-2)
    for axis, kept in enumerate([x[:, 1:], y[:, :2]]):
        found = case.space.vectors(axis)
        assert_close(found @ adjoint(found), kept @ adjoint(kept))


def test_the_projected_pencil(kernels, case, field, rng):
    W = fill(case.space, rng, field)
    projected, identity = project(kernels, case.space), np.eye(W.shape[1])
    turned = W @ projected.to_cores(identity).T
    a, m = (adjoint(turned) @ matrix @ turned for matrix in (case.A, case.M))
    assert_close(projected.apply(identity), a.T)
    assert_close(projected.apply_mass(identity), m.T)
    assert_close(projected.diagonal(), a.diagonal())
    assert_close(projected.mass_diagonal(), m.diagonal())
    assert_close(projected.to_rows(projected.to_cores(identity)), identity)
    assert_close(projected.to_right_sides(identity), (adjoint(turned) @ W).T)
    chosen = rng.permutation(len(a))[:20]
    for block, matrix in zip(projected.block(chosen), (a, m), strict=True):
        assert_close(block, matrix[np.ix_(chosen, chosen)])


@pytest.mark.parametrize("count", [1, 7, 19])
def test_jacobi_davidson_finds_the_lowest_pairs(kernels, case, field, rng, count):
    W = fill(case.space, rng, field)
    projected = project(kernels, case.space)
    spectrum = la.eigvalsh(adjoint(W) @ case.A @ W, adjoint(W) @ case.M @ W)
    start = normal(rng, (count, len(spectrum)), field)
    values, rows, residuals, _ = projected.jacobi_davidson(start, np.full(count, 1e-9), 200)
    assert_close(values, spectrum[:count])
    true = la.norm(projected.apply(rows) - values[:, None] * projected.apply_mass(rows), axis=1)
    assert max(residuals.max(), true.max() / 2) <= 1e-9
    assert_orthonormal(W @ projected.to_cores(rows).T, case.M, 1e-10)


def test_davidson_finds_the_lowest_pairs_beyond_the_locked_ones(kernels, case, field, rng):
    W = fill(case.space, rng, field)
    projected = project(kernels, case.space)
    spectrum = la.eigvalsh(adjoint(W) @ case.A @ W, adjoint(W) @ case.M @ W)
    locked = np.zeros((0, len(spectrum)))
    for first in (0, 3):
        start = normal(rng, (3, len(spectrum)), field)
        values, rows, residuals, _ = projected.davidson(start, locked, np.full(3, 1e-9), 200)
        assert_close(values, spectrum[first : first + 3])
        assert residuals.max() <= 1e-9
        locked = np.concatenate([locked, rows])
    assert_orthonormal(W @ projected.to_cores(locked).T, case.M, 1e-10)


def test_estimates_are_near_the_true_residuals(case, field, rng):
    W = fill(case.space, rng, field)
    a, m, c = normal(rng, (3, 5, W.shape[1]), field) * np.reshape([1, 50, 50], (3, 1, 1))
    exact = la.norm(case.A @ W @ a.T + case.M @ W @ m.T + W @ c.T, axis=0)
    assert (abs(np.log2(case.space.estimate(a, m, c) / exact)) < 1).all()


def test_the_resolvent_sums_over_nodes_and_their_conjugates(kernels, case, field, rng):
    identity = np.eye(fill(case.space, rng, field).shape[1])
    projected = project(kernels, case.space)
    a, m = projected.apply(identity).T, projected.apply_mass(identity).T
    nodes, weights = np.array([30 + 20j, 60 + 40j, -5]), normal(rng, (2, 2, 3), complex)
    loads = normal(rng, (2, len(a)), field)
    expected = 0
    for z, w in [(nodes, weights), (nodes.conj(), weights.conj())]:
        solutions = np.linalg.inv(z[:, None, None] * m - a) @ loads.T
        expected = expected + np.einsum("jkq,qij->jki", w, solutions).reshape(4, -1) / 2
    resolvent = kernels.Resolvent(projected, np.arange(0, 40, 3))
    assert_close(resolvent.sum(loads, nodes, weights.reshape(4, 3), 1e-12, 500)[0], expected, 1e-10)


def test_compression_keeps_the_residuals(case, field, rng):
    W = fill(case.space, rng, field)
    cores = normal(rng, (2, 9, 7), field) * np.outer(np.logspace(0, -12, 9), np.logspace(0, -12, 7))
    cores, shifts, allowed = cores.reshape(2, -1), np.array([1.0, -3]), np.array([1e-4, 1e-3])
    block = case.space.compress(cores, shifts, allowed, 1)
    lost = columns(block) - W @ cores.T
    assert (la.norm(case.A @ lost - case.M @ lost * shifts, axis=0) <= 2 * allowed).all()
    assert np.less(block[1].shape[1:], (7, 6)).all()


@pytest.mark.parametrize("sketch_outside", [False, True])
def test_growth_adds_the_residual_solved_along_each_axis(kernels, case, field, rng, sketch_outside):
    W = fill(case.space, rng, field, (4, 3))
    U, V = case.space.vectors(0), case.space.vectors(1)
    a, m, c = normal(rng, (3, 1, W.shape[1]), field)
    residual = (case.A @ W @ a.T + case.M @ W @ m.T + W @ c.T).reshape(DIMS)
    # With a value above all levels, every shift is the margin minus the bottom.
    shifting = {"values": np.array([1e9]), "margin": 5, "bottoms": (-1, -1)}
    limits = {
        "most": DIMS,
        "most_fibres": (16, 16),
        "relative": 0,
        "sketch_outside": sketch_outside,
        "seed": 0,
    }
    projected = project(kernels, case.space)
    case.space.grow(projected, a, m, c, solvers=case.solvers, **shifting, **limits)
    for axis, loads in enumerate([residual @ V.conj(), residual.T @ U.conj()]):
        solved = case.solvers[axis].solve(loads, np.full(loads.shape[1], 6))
        grown = case.space.vectors(axis)
        assert_close(grown @ (adjoint(grown) @ solved), solved, 1e-6 if sketch_outside else 1e-10)
    assert min(case.space.ranks) > 7 if sketch_outside else case.space.ranks == [7, 7]
