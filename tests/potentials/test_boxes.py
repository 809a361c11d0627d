"""Periodic gauges, operators on different boxes, and what is known of a sampled function."""

import operator
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kroneig as ke
from kroneig import Axis, schrodinger

WALLS = Axis(-1, 1, 12)


def ring(scheme="fd2"):
    return Axis(0, 2 * np.pi, 24, "periodic", scheme)


@pytest.mark.parametrize("scheme", ["fd2", "fem"])
@pytest.mark.parametrize(
    "A",
    [
        (None, lambda x, y: x),
        (lambda x, y: -y / 2, lambda x, y: x / 2),
        (lambda x, y: x * y, None),
        (None, lambda x, y: np.sin(x) + 1e-3 * x),
        (None, [(lambda x: np.sin(1.01 * x), 1)]),
        (None, [(ring().points, 1)]),
    ],
)
def test_a_vector_potential_that_is_not_periodic_warns(A, scheme):
    with pytest.warns(UserWarning, match=r"vector_potential\[.\] is not periodic .* x axis"):
        schrodinger(None, (ring(scheme), WALLS), 1, A)


def test_a_uniform_field_on_a_torus_warns():
    with pytest.warns(UserWarning, match=r"vector_potential\[0\] is not periodic .* y axis"):
        schrodinger(None, (ring(), ring()), 1, (lambda x, y: -y, None))


@pytest.mark.parametrize("scheme", ["fd2", "fem"])
@pytest.mark.parametrize(
    "A",
    [
        (lambda x, y: -y, 0.3),
        (lambda x, y: np.cos(7 * x) * y, lambda x, y: np.sin(x)),
        (None, lambda x, y: abs(x - np.pi)),
        (None, lambda x, y: np.sign(np.sin(x))),
        (None, lambda x, y: (x - 3) * np.exp(-3 * (x - 3) ** 2)),
        (None, [(lambda x: x, 1), (lambda x: np.sin(x) - x, 1)]),
        (None, [(np.sin(5 * ring().points + 1), 1), (np.sin(ring().points), WALLS.points)]),
    ],
)
def test_periodic_gauges_pass(A, scheme):
    schrodinger(lambda x, y: x, (ring(scheme), WALLS), 1, A)


@pytest.mark.parametrize("combine", [operator.add, operator.sub, operator.matmul])
@pytest.mark.parametrize(
    ("other", "message"),
    [
        (Axis(-2, 2, 12), "different boxes"),
        (Axis(-1, 1, 12, "periodic"), "different boxes"),
        (Axis(-1, 1, 12, scheme="fem"), "mix finite elements"),
    ],
)
def test_operators_on_different_grids_warn(combine, other, message):
    with pytest.warns(UserWarning, match=f"{message}.* y axes") as caught:
        combine(2 * schrodinger(None, (WALLS, WALLS)), schrodinger(1, (WALLS, other)))
    assert [warning.filename for warning in caught] == [__file__]


def test_schemes_and_phases_may_differ_on_the_same_points():
    twisted = Axis(0, 0.1 * 3, 12, "periodic", "fd4", 0.5)
    H = schrodinger(None, (twisted, WALLS))
    total = H + schrodinger(3, (Axis(0, 0.3, 12, "periodic"), WALLS), kinetic=0)
    assert_allclose(total.toarray(), H.toarray() + 3 * np.eye(144))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (schrodinger(1, (WALLS, Axis(0, 1, 12))), "operator and the eigenvectors lie on different"),
        (lambda r, w=2: w * r, "operator is called as"),
        (lambda x, y: x - x.mean(), "value of operator"),
    ],
)
def test_observables_warn_alike(given, message):
    result = ke.eigsh(schrodinger(None, (WALLS, WALLS)), k=1)
    for observe in (result.expectation, result.matrix_elements):
        with pytest.warns(UserWarning, match=message) as caught:
            observe(given)
        assert [warning.filename for warning in caught] == [__file__]


def test_a_sampled_function_marks_all_that_is_made_of_it():
    axes = (Axis(-1, 1, 20_000),) * 2
    exact, sampled = schrodinger([(np.sin, np.sin)], axes), schrodinger(np.multiply, axes)
    magnetic = schrodinger(None, axes, 1, (lambda x, y: y, None))
    assert (exact @ exact - 2 * exact)._fully_checked
    for H in (sampled, magnetic, exact + sampled, exact - sampled / 2, 1j * sampled @ exact):
        assert not H._fully_checked
        assert not pickle.loads(pickle.dumps(H))._fully_checked
    for H in (exact, sampled):
        del H._fully_checked  # As in the pickles of release 0.1.
        assert pickle.loads(pickle.dumps(H))._fully_checked == (H is exact)
    result = ke.eigsh(schrodinger(None, axes), k=1)
    with pytest.warns(UserWarning, match="operator was checked only on a sample"):
        result.expectation(lambda x, y: x)
