"""Huge entries: walls, steep cores, penalties and runaway levels."""

import numpy as np
import pytest
import scipy.linalg as la
from bench.soak.factors import laplacian
from scipy.sparse.linalg import eigsh

import kroneig as ke
from faults.cases import SOLVERS, lowest, membrane
from helpers import assert_orthonormal


def disc(height, n=30, unit=1.0, offset=0.0):
    """Return a round room, and its levels with the points of the wall taken out."""
    axes = (ke.Axis(-1, 1, n),) * 2
    inside = np.hypot(*np.ix_(*(axis.points for axis in axes))) < 0.7
    H = ke.schrodinger(unit * (offset + np.where(inside, 0, height)), axes, unit)
    room = ke.schrodinger(None, axes).toarray()[np.ix_(inside.ravel(), inside.ravel())]
    return H, unit * (offset + la.eigvalsh(room))


def check(result, expected, tol=1e-10):
    assert result.complete
    np.testing.assert_allclose(result.eigenvalues, expected, rtol=tol)


@pytest.mark.parametrize("height", [1e6, 1e10, 1e18, 1e30])
@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-38, 0), (1e20, -500)])
def test_a_wall_of_any_height_in_any_units(height, unit, offset):
    H, levels = disc(height, unit=unit, offset=offset)
    check(ke.eigsh(H, 4), levels[:4], 1e-11 + 200 / height)


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_at_a_wall(solver):
    H, levels = disc(1e30)
    check(lowest(solver, H, 3, levels), levels[:3])


def test_each_target_at_a_wall():
    H, levels = disc(1e30)
    check(ke.eigsh(H, 2, sigma=-1e9), levels[:2])
    check(ke.eigsh(H, 1, sigma=levels[100] + 1e-3), levels[100:101])
    check(ke.eigsh(H, interval=(20, 100)), levels[(levels > 20) & (levels < 100)])
    check(ke.eigsh(-H, 3, which="LA"), -levels[2::-1])
    check(ke.eigsh(H, 4, which="BE"), [*levels[:2], 1e30, 1e30])
    assert ke.count(H, (0, 500)).estimate == (levels < 500).sum()


def test_more_pairs_than_the_room_holds():
    H, levels = disc(1e30, n=10)
    result = ke.eigsh(H, len(levels) + 3)
    check(result, [*levels, 1e30, 1e30, 1e30])
    assert_orthonormal(result.eigenvectors.toarray())


@pytest.mark.parametrize("depth", [1e15, 1e30])
def test_a_runaway_level_costs_the_others_nothing(depth):
    axes = (ke.Axis(-5, 5, 25),) * 2
    trap, site = ke.schrodinger(lambda x, y: x * x + y * y, axes), np.eye(25)[14]
    others = np.kron(site, site) == 0
    levels = la.eigvalsh(trap.toarray()[np.ix_(others, others)])
    H = trap + ke.KronOperator([(-depth * site, site)])
    check(ke.eigsh(H, 4), [-depth, *levels[:3]])
    check(ke.eigsh(H, interval=(-2 * depth, 5)), [-depth, *levels[levels < 5]])


@pytest.mark.parametrize("cancelling", [False, True])
def test_a_square_room_as_products(cancelling):
    """Walls along the axes keep the low rank, and so allow any n."""
    n = 40 if cancelling else 20_000
    axis = ke.Axis(-1, 1, n)
    inside = 1.0 * (abs(axis.points) < 0.5)
    wall = 1e30 * (1 - inside)
    V = [(1e30, 1), (-1e30 * inside, inside)] if cancelling else [(wall, 1), (1, wall)]
    levels = ((n + 1) * np.sin(np.pi / 2 * np.arange(1, 3) / (inside.sum() + 1))) ** 2
    check(ke.eigsh(ke.schrodinger(V, (axis, axis)), 4), np.add.outer(levels, levels).ravel())


def test_a_lennard_jones_core():
    """The values are from SciPy's shift-invert."""

    def V(r, angle):
        return 1000 * ((1 + 0.2 * np.cos(angle)) / r**12 - (1 + 0.1 * np.cos(2 * angle)) / r**6)

    H = ke.schrodinger(V, (ke.Axis(0, 4, 399), ke.Axis(0, 2 * np.pi, 40, "periodic")))
    check(ke.eigsh(H, 2), [-265.84811652, -243.31867726])


@pytest.mark.parametrize("size", [1e14, 1e16, 1e30])
@pytest.mark.parametrize("sigma", [None, 0])
def test_a_penalty_holds_an_edge(size, sigma):
    free, held = (
        ke.schrodinger(None, (ke.Axis(0, 1, n, bc, "fem"),) * 2)
        for n, bc in ((22, "neumann"), (20, "dirichlet"))
    )
    edge = np.r_[1.0, np.zeros(20), 1.0]
    H = free + size * ke.KronOperator([(edge, None), (1 - edge, edge)])
    check(ke.eigsh(H, 3, sigma=sigma), la.eigvalsh(held.toarray(), held.mass.toarray())[:3])


def test_a_spring_so_stiff_that_rounding_moves_the_levels_fails_loudly():
    axes = (ke.Axis(0, 1, 25),) * 2
    stretch, row = np.eye(25)[8] - np.eye(25)[15], np.eye(25)[12]
    spring = ke.KronOperator([(np.outer(stretch, stretch), row)])
    with pytest.raises(ke.ConvergenceError, match="huge entries"):
        ke.eigsh(ke.schrodinger(None, axes) + 1e19 * spring, 2)


def test_the_terms_of_a_wall_keep_the_room():
    H, levels = disc(1e30)
    check(ke.eigsh(ke.KronOperator(H.terms), 2), levels[:2])


@pytest.mark.parametrize("free", [1, 2, 3])
@pytest.mark.parametrize("n", [20, 200])
def test_a_wall_that_leaves_very_few_points(free, n):
    across = laplacian(free + 2)
    wall = np.r_[1e20, np.zeros(free), 1e20]
    H = ke.KronOperator([(laplacian(n), None), (None, across), (None, wall)])
    levels = membrane((n, free))[1]
    check(ke.eigsh(H, 3), levels[:3])
    check(ke.eigsh(H, 1, sigma=levels[5]), levels[5:6])
    assert ke.count(H, (0, levels[4:6].mean()), exact=True).estimate == 5


def test_a_wall_on_one_of_two_channels():
    H = ke.KronOperator([(laplacian(200), None), (None, np.array([[1e20, 1], [1, 0]]))])
    check(ke.eigsh(H, 3), membrane((200, 1))[1][:3] - 2)


def test_a_wall_that_leaves_only_a_cross():
    axes = (ke.Axis(-1, 1, 31),) * 2
    x = np.arange(-15.0, 16)
    cross = np.kron(x, x) == 0
    levels = la.eigvalsh(ke.schrodinger(None, axes).toarray()[np.ix_(cross, cross)])
    check(ke.eigsh(ke.schrodinger([(1e22 * x**2, x**2)], axes), 3), levels[:3])


@pytest.mark.parametrize("size", [1e16, 1e22])
@pytest.mark.parametrize("dims", [(12, 15), (20, 16)])
@pytest.mark.parametrize("target", [{}, {"sigma": 0.5}, {"interval": (0, 0.5)}])
def test_a_whole_axis_so_stiff_that_the_other_drowns_fails_loudly(size, dims, target):
    free = laplacian(dims[0]).toarray()
    free[0, 0] = free[-1, -1] = 1
    H = ke.KronOperator([(size * free, None), (None, laplacian(dims[1]))])
    with pytest.raises(ke.ConvergenceError):
        ke.eigsh(H, 3, **target)
    with pytest.raises(ke.ConvergenceError):
        ke.count(H, (0, 0.5), exact=True)


@pytest.mark.parametrize("seed", [1, 2, 5, 6, 12, 13, 135])
def test_levels_that_rounding_scatters_out_of_an_interval_do_not_leave_it_empty(seed):
    rng = np.random.default_rng(seed)
    (stiff, soft), size = rng.integers(10, 30, 2), 10 ** rng.uniform(13, 26)
    free = laplacian(stiff).tolil()
    free[0, 0] = free[-1, -1] = 1
    factor = size * (free.toarray() if seed % 2 else free.tocsr())
    with pytest.raises(ke.ConvergenceError):
        ke.eigsh(ke.KronOperator([(factor, None), (None, laplacian(soft))]), interval=(0, 0.5))


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_wall_along_one_axis(solver):
    wall = np.r_[np.zeros(30), np.full(10, 1e30)]
    H = ke.KronOperator([(laplacian(40), None), (None, laplacian(35)), (wall, None)])
    levels = membrane((30, 35))[1]
    check(lowest(solver, H, 3, levels), levels[:3])


def test_a_steep_potential_along_one_axis_keeps_the_low_rank():
    """Two coupled Morse oscillators, whose inner walls reach 1e9."""
    axes = (ke.Axis(-9, 12, 150),) * 2
    morse = 20 * (1 - np.exp(-axes[0].points)) ** 2
    H = ke.schrodinger([(morse, 1), (1, morse), (np.tanh, np.tanh)], axes)
    result = ke.eigsh(H, 3)
    assert result.method == "eigsh"
    check(result, np.sort(eigsh(H.tosparse(), 3, sigma=0)[0]))
