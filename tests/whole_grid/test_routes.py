"""Each method that can take over from the search, and the rule by which it does."""

import itertools
import math

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from bench.soak.factors import laplacian
from scipy.sparse.linalg import eigsh

import kroneig as ke
from faults.cases import SOLVERS, check_pairs, dense_spectrum, lowest, membrane
from helpers import assert_close, assert_orthonormal
from kroneig._inputs import read_problem
from kroneig._subspace import accuracy
from kroneig._whole_grid.costs import Allowance


def test_the_allowance_follows_the_alternative_and_the_forecast():
    problem = read_problem(membrane()[0])
    assert Allowance(problem, lambda: math.inf).permits(1e30, 1e40)
    allowance = Allowance(problem, lambda: 1e12)
    permitted = [
        [allowance.permits(share * 1e12, forecast) for share in (0.01, 0.2, 0.9, 1.1)]
        for forecast in (1e13, None, 1e10)
    ]
    assert np.sum(permitted, axis=1).tolist() == [1, 2, 3]


@pytest.mark.parametrize("dims", [(3000, 2500), (300, 200, 250)], ids=str)
def test_a_kronecker_sum_is_solved_axis_by_axis(dims):
    terms = [
        [laplacian(n) if a == b else None for b in range(len(dims))] for a, n in enumerate(dims)
    ]
    levels = (4 * np.sin(np.pi / 2 * np.arange(1, n + 1) / (n + 1)) ** 2 for n in dims)
    A, w = ke.KronOperator(terms), sum(np.ix_(*levels)).ravel()
    w = np.sort(w[w < 0.31])
    place = np.searchsorted(w, 0.3)
    for request, expected in [
        ({"k": 5, "sigma": 0.3}, np.sort(w[np.argsort(abs(w - 0.3))[:5]])),
        ({"interval": (w[place], w[place + 6])}, w[place : place + 7]),
        ({"interval": w[place] + np.diff(w)[place] * np.array([0.3, 0.6])}, w[:0]),
    ]:
        result = ke.eigsh(A, **request)
        assert (result.method, result.complete) == ("separable", True)
        assert_close(result.eigenvalues, expected, 1e-13, scale=1)


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(
    "axis", [{"bc": "periodic"}, {"scheme": "fem"}, {"bc": "periodic", "phase": 0.4}]
)
def test_a_kronecker_sum_keeps_its_multiple_levels(axis):
    H = ke.schrodinger(
        lambda x, y: np.cos(2 * x) + np.cos(2 * y), [ke.Axis(0, np.pi, 24, **axis)] * 2
    )
    w = dense_spectrum(H)
    for request, expected in [({"k": 20}, w[:20]), ({"k": 7, "which": "LA"}, w[-7:])]:
        result = ke.eigsh(H, **request)
        assert (result.method, result.complete) == ("separable", True)
        assert_close(result.eigenvalues, expected)
        check_pairs(result, H)


@pytest.mark.parametrize("copies", [2, 3, 7])
@pytest.mark.parametrize("sigma", [None, 3.0])
def test_shift_invert_loses_no_copy_even_without_a_count(copies, sigma, rng):
    rooms = ke.schrodinger(
        1e20 * (rng.random((20, 20)) < 0.1) + rng.random((20, 20)), [ke.Axis(0, 21, 20)] * 2
    )
    single = ke.eigsh(rooms, 2, sigma=sigma).eigenvalues
    result = ke.eigsh(ke.kron(rooms, np.eye(copies)), 2 * copies, sigma=sigma, prove=False)
    assert result.method == "full grid"
    assert_close(result.eigenvalues, np.repeat(single, copies))


@pytest.mark.usefixtures("impatient")
def test_a_hubbard_ring_keeps_its_double_levels():
    """Its factorisation would fill in, and its spectrum is narrow."""
    sites, states = 8, [sum(2**s for s in own) for own in itertools.combinations(range(8), 3)]
    bonds = [2**s + 2 ** ((s + 1) % sites) for s in range(sites)]
    hop = -sp.csr_array(np.isin(np.bitwise_xor.outer(states, states), bonds) * 1.0)
    filled = np.bitwise_and.outer(2 ** np.arange(sites), states) > 0
    A = ke.KronOperator([(hop, None), (None, hop), *((3.0 * n, n) for n in filled)])
    result = ke.eigsh(A, 4, prove=False)
    assert result.method == "full grid"
    expected = np.sort(eigsh(A.tosparse(), 10, which="SA", tol=1e-13)[0])[:4]
    assert np.diff(expected).min() < 1e-10
    assert_close(result.eigenvalues, expected, 1e-11)


def test_a_short_axis_stays_whole():
    axis = ke.Axis(-10, 10, 500)
    mixing = np.eye(12, k=1) + np.eye(12, k=-1)
    H = ke.KronOperator(
        [
            (-axis.derivative(2), None),
            (axis.points**2, None),
            (None, 3 * np.arange(12)),
            (axis.points, mixing),
        ]
    )
    result = ke.eigsh(H, 3)
    assert {step.ranks[1] for step in result.history} == {12}
    assert result.method == "eigsh"
    assert_close(result.eigenvalues, np.sort(eigsh(H.tosparse(), 3, sigma=-5)[0]), 1e-11)


@pytest.mark.parametrize("request_", [{"k": 2}, {"interval": (0, 14)}])
def test_converged_pairs_outlive_guards_that_stall(monkeypatch, request_):
    assess = accuracy.Accuracy.assess

    def with_a_stalled_guard(self, pairs):
        state = assess(self, pairs)
        state.residuals[-1] = 1e3
        return state

    monkeypatch.setattr(accuracy.Accuracy, "assess", with_a_stalled_guard)
    result = ke.eigsh(ke.gallery.quadratic(300), maxiter=6, **request_)
    assert result.complete
    assert_close(result.eigenvalues[:2], [5.0646, 12.478], 1e-4)


@pytest.mark.usefixtures("search_alone")
@pytest.mark.parametrize("scheme", ["fd2", "fem"])
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_density_of_high_rank_stays_a_table(solver, scheme, rng):
    axes = ke.Axis(-1, 1, 24, scheme=scheme), ke.Axis(-1, 1, 21, scheme=scheme)
    K, M = ke.schrodinger(None, axes), ke.schrodinger(1 + 3 * rng.random((24, 21)), axes, kinetic=0)
    assert read_problem(K, M).mass_grids
    w = la.eigvalsh(K.toarray(), M.toarray())
    result = lowest(solver, K, 3, w, M=M)
    assert result.complete
    assert_close(result.eigenvalues, w[:3], 1e-10)
    check_pairs(result, K, M)


def test_a_smooth_density_on_three_axes():
    axes = [ke.Axis(-1, 1, n) for n in (22, 20, 21)]
    M = ke.schrodinger(lambda x, y, z: 1 / np.sqrt(1 + x * x + y * y + z * z), axes, kinetic=0)
    K = ke.schrodinger(None, axes)
    result = ke.eigsh(K, 2, M)
    assert M._grids
    assert result.complete
    assert_close(result.eigenvalues, np.sort(eigsh(K.tosparse(), 2, M.tosparse(), 0)[0]), 1e-10)


def test_a_table_that_is_not_positive_is_no_mass(rng):
    axes = [ke.Axis(-1, 1, 30)] * 2
    M = ke.schrodinger(rng.random((30, 30)) - 0.02, axes, kinetic=0)
    with pytest.raises(ValueError, match="indefinite"):
        ke.eigsh(ke.schrodinger(None, axes), 2, M)


@pytest.mark.parametrize(
    ("n", "k", "sigma"), [(8, 3, 1.0), (30, 3, 1.0), (30, 5, 3.1), (100, 3, 1.0)]
)
@pytest.mark.parametrize("coupling", [0, 1e-3])
def test_the_nearest_levels_when_k_cuts_a_multiple_one(n, k, sigma, coupling):
    A, w = membrane((n, n))
    if coupling:  # Keeps each double level, but is no Kronecker sum.
        A, w = A + coupling * (A @ A), w + coupling * w**2
    found = ke.eigsh(A, k, sigma=sigma).eigenvalues
    assert_close(found, np.sort(w[np.argsort(abs(w - sigma))[:k]]), 1e-10)


def test_the_nearest_of_two_multiple_levels():
    A = ke.KronOperator([(np.array([0.0, 0, 0, 1, 1, 1, 5, 6]),)])
    assert_close(ke.eigsh(A, 4, sigma=0.9).eigenvalues, [0, 1, 1, 1])


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize("high", [4, 4 + 1e-10, 4 + 1e-8])
def test_a_torus_keeps_the_levels_on_the_end_of_an_interval(high):
    H = ke.schrodinger(None, [ke.Axis(0, 40, 40, "periodic")] * 2)
    ring = 2 - 2 * np.cos(np.arange(40) * np.pi / 20)
    w = np.sort(np.add.outer(ring, ring), axis=None)
    result = ke.eigsh(H, interval=(3.9, high))
    assert result.method == "separable"
    assert_close(result.eigenvalues, w[(w > 3.9) & (w < 4.001)])


def test_sigma_on_the_middle_level_of_a_room():
    H = ke.schrodinger(
        lambda x, y: np.where(x**2 + y**2 < 0.9, 0, np.inf), [ke.Axis(-1, 1, 24)] * 2
    )
    distances = abs(ke.eigsh(H, 4, sigma=625.0).eigenvalues - 625)
    assert_close(np.sort(distances), np.sort(abs(la.eigvalsh(H.toarray()) - 625))[:4], scale=625)


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(("scheme", "density"), [("fem", 30), ("fd2", 1e6)])
def test_sigma_on_a_level_of_a_pencil(scheme, density):
    axes = [ke.Axis(-1, 1, 24, scheme=scheme)] * 2
    K = ke.schrodinger(None, axes)
    M = ke.schrodinger(lambda x, y: np.where(np.hypot(x, y) < 0.5, density, 1), axes, kinetic=0)
    w = la.eigvalsh(K.toarray(), M.toarray())
    for sigma in w[[200, 288, 333]]:
        distances = abs(ke.eigsh(K, 5, M, sigma).eigenvalues - sigma)
        assert_close(np.sort(distances), np.sort(abs(w - sigma))[:5], 1e-8, scale=sigma)


def test_both_ends_of_a_spectrum_that_is_one_level():
    squares = np.add.outer(np.arange(30), np.arange(30)) % 2
    H = ke.schrodinger(1e30 * squares, [ke.Axis(0, 31, 30)] * 2)
    for A in (H, ke.schrodinger(np.where(squares, np.inf, 0), H.axes)):
        assert_orthonormal(ke.eigsh(A, 4, which="BE").eigenvectors.toarray())
