"""The solvers on one to six axes, against dense SciPy and closed forms."""

import itertools

import numpy as np
import pytest
import scipy.linalg as la
from bench.soak.factors import laplacian
from scipy.sparse.linalg import eigsh

import kroneig as ke
from faults.cases import check_pairs
from helpers import assert_close, dense
from kroneig._counting import bracket, proof
from kroneig._tensors.grid_term import GridTerm
from kroneig._tensors.kron_operator import assemble
from many_axes.operators import (
    chain_terms,
    elements,
    grid_term,
    hermitian,
    matrix_of,
    on,
    random_block,
)

DIMS = [(400,), (11, 9, 8), (6, 5, 6, 5), (4, 3, 3, 3, 3, 3)]


def check(result, expected, A, M=None):
    assert result.complete
    assert_close(result.eigenvalues, expected, 1e-10)
    check_pairs(result, A, M)


@pytest.fixture(params=DIMS, ids=str)
def chain(request):
    terms = chain_terms(request.param)
    return ke.KronOperator(terms), la.eigvalsh(matrix_of(terms, request.param))


def test_every_target(chain):
    A, w = chain
    check(ke.eigsh(A, 5), w[:5], A)
    check(ke.eigsh(A, 2, which="LA"), w[-2:], A)
    check(ke.eigsh(A, 2, which="BE"), w[[0, -1]], A)
    for place in (12, 300):
        check(ke.eigsh(A, 1, sigma=w[place] + 1e-7), w[[place]], A)
    check(ke.eigsh(A, interval=(w[3] - 1e-6, w[7] + 1e-6)), w[3:8], A)
    check(ke.eigsh(A, 3, v0=ke.eigsh(2 * A, 2)), w[:3], A)


def test_contour_and_count(chain):
    A, w = chain
    ends = w[0] - 0.5, w[3:5].mean()
    for solver in ("projection", "direct"):
        check(ke.contour(A, ends, solver=solver), w[:4], A)
    assert ke.count(A, ends, exact=True).estimate == 4
    found = ke.count(A, ends)
    assert abs(found.estimate - 4) < 4 * found.standard_error + 0.5


@pytest.mark.parametrize("shift", [0, 6 + 1j])
def test_solve(chain, shift, rng):
    A, _ = chain
    b, columns = random_block(rng, A.dims, 1, 2)
    x = ke.solve(A, b, shift=shift, tol=1e-9).x.toarray()
    assert_close(A @ x - shift * x, columns, 1e-7)


@pytest.mark.parametrize(
    "call",
    [
        lambda A: ke.lobpcg(A, 2),
        lambda A: ke.contour(A, (0, 9), solver="bicgstab"),
        lambda A: ke.solve(A, np.ones(A.shape[0]), method="adi"),
        lambda A: ke.solve(A, np.ones(A.shape[0]), method="bicgstab"),
    ],
)
def test_the_methods_for_two_axes_name_another(call):
    with pytest.raises(ValueError, match=r"works on two axes, but A has 3\. Use "):
        call(ke.KronOperator(chain_terms((9, 8, 7))))


@pytest.mark.parametrize("dims", DIMS[:3], ids=str)
def test_a_complex_pencil(dims, rng):
    terms = [*chain_terms(dims), tuple(hermitian(rng, n, complex) / 3 for n in dims)]
    mass = [tuple(map(elements, dims)), tuple(np.linspace(0.1, 0.9, n) for n in dims)]
    A, M = ke.KronOperator(terms), ke.KronOperator(mass)
    w = la.eigvalsh(matrix_of(terms, dims), matrix_of(mass, dims))
    check(ke.eigsh(A, 4, M), w[:4], A, M)


@pytest.mark.parametrize("tucker", [False, True])
@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2)], ids=str)
def test_potentials_of_high_rank_are_proved_by_comparison(axes, sampled, tucker, rng, monkeypatch):
    monkeypatch.setattr(bracket, "can_factorise", lambda *_, **__: sampled and not tucker)
    dims = (12, 10, 11)
    others = [hermitian(rng, 10, complex)] if len(axes) == 2 else None
    V, v = grid_term(rng, dims, axes, tucker, sampled, others)
    A = ke.KronOperator(chain_terms(dims)) + V
    result = ke.eigsh(A, 3)
    assert result.method == "eigsh"
    check(result, la.eigvalsh(matrix_of(chain_terms(dims), dims) + v)[:3], A)


def test_disorder_goes_to_the_whole_grid(rng):
    dims = (30, 26, 22)
    kinetic = [on(dims, {a: laplacian(n)}) for a, n in enumerate(dims)]
    A = assemble(dims, kinetic, [GridTerm(rng.uniform(0, 0.3, dims))])
    result = ke.eigsh(A, 2, prove=False)
    assert_close(result.eigenvalues, np.sort(eigsh(A.tosparse(), 2, which="SA")[0]), 1e-10)


def normal_modes(springs, count):
    """Return the lowest levels of p² + q·springs·q."""
    frequencies = np.sqrt(la.eigvalsh(springs))
    quanta = np.array(list(itertools.product(range(3), repeat=len(springs))))
    return np.sort((2 * quanta + 1) @ frequencies)[:count]


@pytest.mark.parametrize("count", [3, 5])
def test_coupled_oscillators_on_long_axes(count):
    axis, dims = ke.Axis(-7, 7, 60, scheme="spectral"), (60,) * count
    springs = np.diag(1 + np.arange(count) / 5) + 0.1 * (np.eye(count, k=1) + np.eye(count, k=-1))
    x = axis.points
    terms = [on(dims, {a: -axis.derivative(2)}) for a in range(count)]
    terms += [on(dims, {a: springs[a, a] * x**2}) for a in range(count)]
    terms += [on(dims, {a: 0.2 * x, a + 1: x}) for a in range(count - 1)]
    result = ke.eigsh(ke.KronOperator(terms), count + 1, tol=1e-6)
    assert result.complete
    assert_close(result.eigenvalues, normal_modes(springs, count + 1), 1e-10)


def test_a_remote_well_is_found_even_where_no_count_is_affordable(monkeypatch):
    monkeypatch.setattr(bracket, "_WORK_OF_A_GLANCE", 1e9)
    monkeypatch.setattr(proof, "AFFORDABLE", bracket.Budget(1e9, 0))
    axes = [ke.Axis(-8, 8, 150)] * 3
    trap = [on(axes, {a: np.square}) for a in range(3)]
    profiles = [np.exp(-15 * (axes[0].points - centre) ** 2) for centre in (6, -6, 5)]
    H = ke.schrodinger([*trap, (-400 * profiles[0], *profiles[1:])], axes)
    near = [slice(c - 12, c + 12) for c in map(np.argmax, profiles)]
    matrix = ke.KronOperator(
        [[dense(f, 150)[s, s] for f, s in zip(term, near, strict=True)] for term in H.terms]
    ).tosparse()
    assert_close(ke.eigsh(H, 1).eigenvalues, eigsh(matrix, 1, which="SA")[0], 1e-8)


def test_what_cannot_fit_is_refused_at_once():
    with pytest.raises(MemoryError, match="GB"):
        ke.eigsh(ke.KronOperator(chain_terms((200,) * 6)), interval=(0, 2000))
