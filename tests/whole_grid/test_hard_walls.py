"""``np.inf`` in V, against matrices from which the rows and columns of the walls are deleted."""

import pickle

import numpy as np
import pytest
import scipy.linalg as sl
from numpy.testing import assert_allclose

import kroneig as ke

AXIS = ke.Axis(-1, 1, 27)
ODD = ke.Axis(-1, 1, 15)  # It has a point at exactly 0.


def trap(*coordinates):
    return 5 + 3 * sum(coordinates) ** 2


def outside(*coordinates):
    return sum(c * c for c in coordinates) > 0.81


def disc(*coordinates):
    return np.where(outside(*coordinates), np.inf, trap(*coordinates))


def grid(axes):
    return np.meshgrid(*(axis.points for axis in axes), indexing="ij")


def deleted(H, walls):
    free = np.ix_(~walls.ravel(), ~walls.ravel())
    return H.toarray()[free], H.mass and H.mass.toarray()[free]


def check(result, expected, walls):
    assert result.complete
    assert_allclose(result.eigenvalues, expected, rtol=1e-9)
    assert not result.eigenvectors.toarray()[walls.ravel()].any()


@pytest.fixture(scope="module")
def drum():
    walls = outside(*grid([AXIS] * 2))
    matrix, _ = deleted(ke.schrodinger(trap, [AXIS] * 2), walls)
    return ke.schrodinger(disc, [AXIS] * 2), matrix, np.linalg.eigvalsh(matrix), walls


def test_every_solver_and_target(drum):
    H, _, w, walls = drum
    window = (w[99] + w[100]) / 2, (w[104] + w[105]) / 2
    check(ke.eigsh(H, 4), w[:4], walls)
    check(ke.eigsh(H, 3, which="LA"), w[-3:], walls)
    check(ke.eigsh(H, 4, which="BE"), w[[0, 1, -2, -1]], walls)
    check(ke.eigsh(H, 2, which="LM"), w[-2:], walls)
    check(ke.eigsh(H, 1, sigma=w[50] + 1e-3), w[[50]], walls)
    check(ke.eigsh(H, interval=window), w[100:105], walls)
    check(ke.eigsh(H, interval=(-5, 0)), [], walls)
    check(ke.eigsh(H, len(w)), w, walls)
    check(ke.lobpcg(H, 3), w[:3], walls)
    check(ke.contour(H, window), w[100:105], walls)
    assert ke.count(H, window).estimate == 5
    with pytest.raises(ValueError, match=f"k must.*{len(w)}"):
        ke.eigsh(H, len(w) + 1)


@pytest.mark.parametrize(
    "axes",
    [[ke.Axis(-1, 1, 700)], [ke.Axis(-1, 1, 11)] * 3, [ke.Axis(-1, 1, 3), ke.Axis(-1, 1, 300)]],
)
@pytest.mark.parametrize("as_table", [False, True])
def test_any_axes(axes, as_table):
    walls = outside(*grid(axes))
    H = ke.schrodinger(disc(*grid(axes)) if as_table else disc, axes)
    check(ke.eigsh(H, 3), sl.eigvalsh(*deleted(ke.schrodinger(trap, axes), walls))[:3], walls)


@pytest.mark.parametrize("scheme", ["fd2", "fd4", "fem"])
def test_an_l_shape_in_every_form(scheme):
    axes = [ke.Axis(-1, 1, 21, scheme=scheme)] * 2
    x, y = grid(axes)
    walls = (x > -0.01) & (y > -0.01)
    expected = sl.eigvalsh(*deleted(ke.schrodinger(7, axes), walls))[:3]

    def corner(x, y):
        return np.inf if x > -0.01 and y > -0.01 else 7

    product = [(lambda x: np.where(x > -0.01, np.inf, 0), lambda y: 1.0 * (y > -0.01)), (7, None)]
    for V in (corner, np.where(walls, np.inf, 7), product, {(1, 0): corner}):
        H = ke.schrodinger(V, axes)
        check(result := ke.eigsh(H, 3), expected, walls)
    assert_allclose(sl.eigvalsh(H.toarray(), H.mass and H.mass.toarray())[:3], expected)
    assert result.residual_norms.max() < 1e-5


def test_hard_core_bosons_have_the_levels_of_free_fermions():
    H = ke.schrodinger(lambda x, y: np.where(x == y, np.inf, 0), [AXIS] * 2)
    single = np.linalg.eigvalsh(ke.schrodinger(None, AXIS).toarray())
    expected = np.sort(np.add.outer(single, single)[np.triu_indices(AXIS.n, 1)])[:4]
    for sign in (1, -1):
        check(ke.eigsh(H, 4, exchange={(0, 1): sign}), expected, np.eye(AXIS.n, dtype=bool))
    lopsided = ke.schrodinger({0: lambda x: np.where(x > 0.5, np.inf, 0)}, [AXIS] * 2)
    with pytest.raises(ValueError, match="changes the hard walls"):
        ke.eigsh(lopsided, exchange={(0, 1): 1})


def test_a_magnetic_field():
    field = {"vector_potential": (lambda x, y: -y, lambda x, y: x)}
    walls = outside(*grid([AXIS] * 2))
    expected = sl.eigvalsh(*deleted(ke.schrodinger(trap, [AXIS] * 2, **field), walls))
    check(ke.eigsh(ke.schrodinger(disc, [AXIS] * 2, **field), 3), expected[:3], walls)


def test_the_algebra_keeps_the_walls(drum):
    H, matrix, w, walls = drum
    assert_allclose(pickle.loads(pickle.dumps(-2 * H)).toarray(), -2 * matrix, atol=1e-9)
    with_spin = ke.eigsh(ke.kron(H, np.diag([1.0, 1.1])), 2)
    check(with_spin, [w[0], 1.1 * w[0]], np.repeat(walls, 2))
    half = ke.schrodinger(lambda x, y: np.where(x > 0.3, np.inf, 0), [AXIS] * 2, kinetic=0)
    both = walls | (grid([AXIS] * 2)[0] > 0.3)
    expected, _ = deleted(ke.schrodinger(trap, [AXIS] * 2), both)
    assert_allclose((H + half).toarray(), expected, atol=1e-9)
    for refused in (lambda: H.terms, lambda: H @ H, lambda: H @ np.ones(H.shape[0])):
        with pytest.raises(ValueError, match="hard walls"):
            refused()


def test_results(drum, tmp_path):
    H, _, w, walls = drum
    result = ke.eigsh(H, 2)
    X = result.eigenvectors
    assert_allclose((H @ X).toarray(), X.toarray() * w[:2], atol=1e-5)
    assert_allclose(result.expectation(H), w[:2])
    assert_allclose(result.expectation(disc), result.expectation(trap))
    with pytest.raises(ValueError, match="zero on them"):
        ke.eigsh(ke.schrodinger(trap, [AXIS] * 2), 1).expectation(H)
    result.save(tmp_path / "drum.npz")
    check(ke.load(tmp_path / "drum.npz"), w[:2], walls)


@pytest.mark.parametrize("shift", [0, 30 + 1j])
def test_solve(drum, shift):
    H, matrix, _, walls = drum
    b, free = np.random.default_rng(0).standard_normal((walls.size, 2)), ~walls.ravel()
    x = ke.solve(H, b, shift=shift).x.toarray()
    assert_allclose(x[free], sl.solve(matrix - shift * np.eye(free.sum()), b[free]), atol=1e-10)
    assert not x[~free].any()


@pytest.mark.parametrize(
    "V",
    [
        lambda x, y: 1 / np.hypot(x, y),
        lambda x, y: 100 * x + 1e-3 / np.hypot(x, y),
        lambda x, y: -np.log(abs(x - y)),
        lambda x, y: disc(x, y) + 1 / abs(x),
        lambda x, y: -disc(x, y),
        lambda x, y: np.where(x > 0, np.nan, np.inf),
        [(np.inf, lambda y: y)],
    ],
)
def test_poles_are_no_walls(V):
    with pytest.raises(ValueError, match="not finite"):
        ke.schrodinger(V, [ODD] * 2)
    if callable(V):
        with np.errstate(all="ignore"), pytest.raises(ValueError, match="not finite"):
            ke.schrodinger(V(*grid([ODD] * 2)), [ODD] * 2)


def test_refusals():
    with pytest.raises(ValueError, match="cover every point"):
        ke.schrodinger(np.inf, [ODD] * 2)
    with pytest.raises(ValueError, match="not finite"):
        ke.schrodinger(None, [ODD] * 2, vector_potential=(disc, None))
    with pytest.raises(ValueError, match="covers no node"):
        ke.schrodinger(
            lambda x: np.where(abs(x - 0.06) < 0.05, np.inf, 0), ke.Axis(-1, 1, 15, scheme="fem")
        )
    with pytest.raises(MemoryError, match="fewer points"):
        ke.schrodinger(disc, [ke.Axis(-1, 1, 1000)] * 3)
    with pytest.raises(MemoryError, match="coarser grid"):
        ke.eigsh(ke.schrodinger({(0, 1): disc}, [ke.Axis(-1, 1, 150)] * 3))
