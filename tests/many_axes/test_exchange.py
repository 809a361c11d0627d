"""Identical particles, against dense matrices projected on the symmetry class."""

import itertools

import numpy as np
import pytest
import scipy.linalg as la
from bench.soak.factors import laplacian

import kroneig as ke
from faults.cases import check_pairs
from helpers import assert_close
from kroneig._counting.comparison import Comparison
from kroneig._counting.planner import Planner
from kroneig._counting.shifted import split
from kroneig._inputs import read_problem
from many_axes.operators import elements, matrix_of, on, particles


def class_basis(dims, exchange):
    size = np.prod(dims)
    projector = np.eye(size)
    for axes, sign in exchange.items():
        total = 0
        for order in itertools.permutations(range(len(axes))):
            swapped = np.moveaxis(np.arange(size).reshape(dims), axes, np.take(axes, order))
            parity = la.det(np.eye(len(axes))[list(order)]) if sign < 0 else 1
            total = total + parity * projector[swapped.ravel()]
        projector = total
    return la.orth(projector)


CASES = [
    (30, 2, (), {(0, 1): 1}),
    (30, 2, (), {(1, 0): -1}),
    (10, 2, (), {(0, 1): -1}),
    (10, 3, (), {(0, 2): -1}),
    (11, 3, (), {(0, 1, 2): 1}),
    (13, 2, (5,), {(0, 1): -1}),
    (6, 4, (), {(0, 1): -1, (2, 3): 1}),
]


@pytest.mark.parametrize(("n", "count", "spectators", "exchange"), CASES, ids=str)
def test_only_the_states_of_the_class(n, count, spectators, exchange):
    terms, dims = particles(n, count, spectators)
    A, Q = ke.KronOperator(terms), class_basis(dims, exchange)
    w = la.eigvalsh(Q.T @ matrix_of(terms, dims) @ Q)
    ends = w[2] - 1e-6, w[5] + 1e-6
    for request, expected in [({}, w[:4]), ({"which": "LA"}, w[-4:]), ({"interval": ends}, w[2:6])]:
        result = ke.eigsh(A, 4, exchange=exchange, **request)
        x = result.eigenvectors.toarray()
        assert result.complete
        assert_close(result.eigenvalues, expected, 1e-10)
        assert_close(Q @ (Q.T @ x), x, 1e-9)
        check_pairs(result, A)

    splitting, _ = split(read_problem(A, None, exchange), 0)
    planner = Planner(splitting)
    for order, place in itertools.product((20, 150), range(5)):
        comparison = Comparison(splitting, planner.plan(order))
        for energy in w[place] + np.array([-1e-9, 1e-9]):
            count = (w < energy).sum()
            assert comparison.at_least(energy) <= count <= comparison.at_most(energy)
            assert count <= planner.at_most(energy, planner.plan(order))


@pytest.mark.parametrize("count", [3, 4])
def test_free_fermions_fill_the_levels(count):
    dims = (300,) * count
    A = ke.KronOperator([on(dims, {a: laplacian(300)}) for a in range(count)])
    levels = la.eigvalsh(laplacian(300).toarray())[:9]
    result = ke.eigsh(A, 3, exchange={tuple(range(count)): -1})
    assert result.complete
    assert_close(
        result.eigenvalues, sorted(map(sum, itertools.combinations(levels, count)))[:3], 1e-10
    )


def test_a_pencil_and_a_wall():
    terms, dims = particles(28, 2, wall=1e20)
    mass = [(2 * elements(28), elements(28) / 3)]
    x = np.linspace(-2, 2, 28) > 1
    free = ~np.outer(x, x).ravel()
    Q = la.orth(class_basis(dims, {(0, 1): -1}) * free[:, None])
    a, m = (Q.T @ matrix_of(each, dims) @ Q for each in (particles(28, 2)[0], mass))
    result = ke.eigsh(ke.KronOperator(terms), 3, ke.KronOperator(mass), exchange={(0, 1): -1})
    assert result.complete
    assert_close(result.eigenvalues, la.eigvalsh(a, m)[:3], 1e-10)


def test_singlet_and_triplet_in_distant_wells():
    """The two levels coincide to rounding, so no solver could sort them afterwards."""
    axes = (ke.Axis(-14, 14, 200),) * 2

    def V(x, y):
        return sum(-8 * np.exp(-((abs(q) - 9) ** 2)) for q in (x, y)) + 1 / np.hypot(1, x - y)

    H = ke.schrodinger(V, axes)
    results = {sign: ke.eigsh(H, 1, exchange={(0, 1): sign}) for sign in (1, -1)}
    for sign, result in results.items():
        grid = result.eigenvectors.grid(0)
        assert result.complete
        assert_close(grid.T, sign * grid, 1e-12)
        assert_close(result.eigenvalues, ke.eigsh(H, 2).eigenvalues[:1], 1e-11)


@pytest.mark.parametrize(
    ("exchange", "error", "message"),
    [
        (-1, TypeError, "must map tuples"),
        ({(0,): 1}, ValueError, "two or more axes"),
        ({(0, 1): 0}, ValueError, r"\+1 or -1"),
        ({(0, 5): 1}, ValueError, "between 0 and 3"),
        ({(0, 0): 1}, ValueError, "twice"),
        ({(0, 3): 1}, ValueError, "sizes differ"),
        ({(0, 2): 1}, ValueError, "changes A"),
    ],
)
def test_refusals(exchange, error, message):
    with pytest.raises(error, match=message):
        ke.eigsh(ke.KronOperator(particles(8, 2, (8, 3))[0]), 2, exchange=exchange)


@pytest.mark.parametrize(
    "V",
    [
        lambda x, y: x**2 + 4 * y**2 + 1e30 * (x**2 + y**2 > 16),
        lambda x, y: x**2 + y**2 - 900 * np.exp(-8 * ((x - 7) ** 2 + (y + 7) ** 2)),
    ],
)
@pytest.mark.parametrize("n", [16, 40])
def test_an_asymmetry_that_the_first_check_misses_is_still_loud(V, n):
    with pytest.raises((ValueError, ke.ConvergenceError)):
        ke.eigsh(ke.schrodinger(V, [ke.Axis(-8, 8, n)] * 2), 2, exchange={(0, 1): -1})


@pytest.mark.parametrize(("k", "max_rank"), [(1, 2), (2, 3)])
def test_a_rank_limit_must_leave_room_for_the_fermions(k, max_rank):
    A = ke.KronOperator(particles(20, 3)[0])
    with pytest.raises(ValueError, match=f"leaves room for {k - 1} "):
        ke.eigsh(A, k, exchange={(0, 1, 2): -1}, max_rank=max_rank)


def test_a_target_deep_within_a_class():
    terms, dims = particles(36, 2)
    Q = class_basis(dims, {(0, 1): 1})
    w = la.eigvalsh(Q.T @ matrix_of(terms, dims) @ Q)
    result = ke.eigsh(ke.KronOperator(terms), 1, sigma=w[300] + 1e-6, exchange={(0, 1): 1})
    assert result.complete
    assert_close(result.eigenvalues, w[[300]])
