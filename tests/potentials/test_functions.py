"""Functions that arrays would misread: reductions, batches and signatures."""

import math
from functools import partial

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.interpolate import RegularGridInterpolator

from kroneig import Axis, schrodinger

AXES = Axis(-5, 5, 40), Axis(-5, 5, 30)
X, Y = np.meshgrid(AXES[0].points, AXES[1].points, indexing="ij")
# Features of one point sit here.
X0, Y0 = X[23, 13], Y[23, 13]
SPOT = (X == X0) & (Y == Y0)


def values_of(V, axes=AXES):
    H = schrodinger(V, axes, kinetic=0)
    return (H @ np.ones(H.shape[0])).reshape(H.dims)


def bell(x, y=0.0):
    return np.exp(-(x**2) - y**2)


@pytest.mark.parametrize(
    ("V", "wanted"),
    [
        (lambda x, y: -50.0 if norm([x, y]) < 1 else 0.0, -50 * (np.hypot(X, Y) < 1)),
        (lambda x, y: -50 if norm([x - X0, y - Y0]) < 0.01 else 0, -50 * SPOT),
        (lambda x, y: -50 * np.all(np.hypot(x - X0, y - Y0) < 0.01), -50 * SPOT),
        (lambda x, y: -50 * np.any(np.hypot(x - X0, y - Y0) < 0.01), -50 * SPOT),
        (lambda x, y: -50 * ((x == X0) & (y == Y0)).any(), -50 * SPOT),
        (lambda x, y: -50 * (math.sqrt(np.sum((x - X0) ** 2 + (y - Y0) ** 2)) < 0.01), -50 * SPOT),
        (lambda x, y: x**2 - (50 if norm([x - X0, y - Y0]) < 0.01 else 0), X**2 - 50 * SPOT),
        (lambda x, y: np.where(np.max([abs(x - X0), abs(y - Y0)]) < 0.01, 0, y), Y * ~SPOT),
        (lambda x, y: y + (np.sum(np.square([x - X0, y - Y0])) < 1e-4), Y + SPOT),
        (lambda x, y: x * norm([x, y]), X * np.hypot(X, Y)),
        (lambda x, y: 0 if norm([x - X0, y - Y0]) < 0.01 else 1e30, 1e30 * ~SPOT),
        ([(lambda x: -50 if norm(x - X0) < 0.01 else 0, None)], -50 * (X == X0)),
    ],
)
def test_a_function_that_reduces_its_arguments_is_read_point_by_point(V, wanted):
    assert_allclose(values_of(V), wanted, rtol=1e-13, atol=1e-12)


def test_a_single_point_is_found_where_single_calls_would_cover_only_a_sample(monkeypatch):
    monkeypatch.setattr("kroneig._potentials.reading._SINGLE_CALLS_IN_DOUBT", 16)
    found = values_of(lambda x, y: x - (1 if norm([x - X0, y - Y0]) < 1e-3 else 0))
    assert_allclose(found, X - SPOT, rtol=0, atol=1e-12)


def test_a_vector_potential_that_reduces_its_arguments():
    found = schrodinger(0, AXES, 1, (lambda x, y: y if norm([x, y]) < 0.5 else 0, None))
    wanted = schrodinger(0, AXES, 1, (lambda x, y: y * (np.hypot(x, y) < 0.5), None))
    assert found.dtype == complex
    assert abs(found.tosparse() - wanted.tosparse()).max() < 1e-12


@pytest.mark.parametrize(
    ("V", "wanted"),
    [
        (lambda x, y: x + np.any(np.hypot(x - X0, y - Y0) < 0.01), X + SPOT),
        (lambda x, y: x + (norm(np.array([x - X0, y - Y0], float)) < 0.01), X + SPOT),
        ([(lambda x: x + (np.max(abs(x - X0)) < 0.01), 1)], X + (X == X0)),
        (lambda x, y: y + (np.asarray(np.hypot(x - X0, y - Y0), float).min() < 0.01), Y + SPOT),
        (np.vectorize(lambda x, y: 0.5 if x > 0 else 0), 0.5 * (X > 0)),
        # These fail on numbers, so they can only mean the whole grid.
        (lambda x, y: (x - x.min()) * y, (X - X.min()) * Y),
        ([(lambda x: x / x.max(), 1)], X / X.max()),
    ],
)
def test_an_ambiguous_reduction_warns_at_the_line_of_the_caller(V, wanted):
    with pytest.warns(UserWarning, match="value of V.* depends on the other points") as caught:
        assert_allclose(values_of(V), wanted, rtol=0, atol=1e-12)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "V",
    [
        lambda x, y: -10 * bell(x, y) / bell(x, y).max(),
        lambda x, y: bell(x, y) / np.sum(bell(x, y)),
        lambda x, y: bell(x, y) - np.asarray(bell(x, y)).mean(),
        lambda x, y: (x - np.mean(x)) / np.std(x),
        [(None, lambda y: bell(y) / norm(bell(y)))],
    ],
)
def test_values_that_only_a_batch_gives_are_refused(V):
    with pytest.raises(ValueError, match=r"value of V.* depends on the other points"):
        schrodinger(V, AXES)
    with pytest.raises(ValueError, match=r"value of vector_potential\[1\].* depends on the other"):
        schrodinger(None, AXES, vector_potential=(None, V))


def test_a_random_function_is_drawn_at_each_point():
    rng = np.random.default_rng(0)
    for V in (lambda x, y: rng.normal(), lambda x, y: rng.normal(size=x.shape)):
        assert len(np.unique(values_of(V))) == X.size


def guarded(x, y):
    if np.any(np.abs(x) > 5):
        raise ValueError("outside the box")
    return x * y


def assigned(x, y):
    values = x * y
    values[x > y] = 3
    return values


@pytest.mark.parametrize(
    "V",
    [
        lambda x, y: 0,
        lambda x, y: np.where(x**2 + y**2 < 4, np.sin(x), 1e30),
        lambda x, y: np.where(x != 0, y / x, 0),
        lambda x, y: norm([x, y], axis=0) ** 2,
        lambda x, y: np.max([abs(x), abs(y)], axis=0) > 2,
        lambda x, y: np.asarray(x, float) * y,
        lambda x, y: RegularGridInterpolator([[-5, 5]] * 2, np.eye(2))((x, y)),
        guarded,
        assigned,
    ],
)
def test_sound_functions_of_arrays_are_called_with_arrays(V):
    calls = []

    def counted(x, y):
        calls.append(1)
        return V(x, y)

    axis = Axis(-5, 5, 201)
    H = schrodinger(counted, (axis, axis))
    assert H.separation.fully_checked
    assert len(calls) < 1500


def test_a_reduction_that_only_a_sample_could_rule_out_is_not_fully_checked(monkeypatch):
    monkeypatch.setattr("kroneig._potentials.reading._SINGLE_CALLS_IN_DOUBT", 16)

    def V(x, y):
        return x + (norm(np.array([x, y], float)) < 1e-9)

    assert not schrodinger(V, AXES).separation.fully_checked


@pytest.mark.parametrize(
    "V",
    [
        lambda r, w=2.0: w * r * r,
        lambda r, *parameters: r * r,
        np.vectorize(lambda r, w=2.0: w * r * r),
        partial(lambda c, r, w=2.0: c * w * r, 3),
    ],
)
def test_y_in_an_optional_parameter_warns(V):
    with pytest.warns(UserWarning, match="V.* y is passed for its optional parameter"):
        schrodinger(V, AXES)
    with pytest.warns(UserWarning, match=r"vector_potential\[0\].* optional parameter"):
        schrodinger(None, AXES, 1, (V, None))


@pytest.mark.parametrize("V", [np.cos, np.square, partial(np.multiply, 2), np.vectorize(np.cos)])
def test_a_ufunc_of_one_argument_is_refused(V):
    with pytest.raises(TypeError, match=r"V is called as V\(x, y\).* takes one argument"):
        schrodinger(V, AXES)


@pytest.mark.parametrize(
    "V",
    [
        np.hypot,
        math.hypot,
        np.vectorize(math.hypot),
        lambda x, y, w=1: w * np.hypot(x, y),
        lambda x, y=0: np.hypot(x, y),
        lambda *p: np.hypot(*p),
        partial(lambda w, r, s: w * np.hypot(r, s), 1),
        partial(lambda r, s, w: w * np.hypot(r, s), w=1),
    ],
)
def test_functions_of_two_coordinates_pass(V):
    assert_allclose(values_of(V), np.hypot(X, Y), rtol=0, atol=1e-12)
