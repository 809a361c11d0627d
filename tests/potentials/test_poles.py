"""Poles that a point misses by rounding, and the walls and cores that must not pass for them."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kroneig import Axis, schrodinger

AXIS = Axis(-5, 5, 99)
X, Y = np.meshgrid(AXIS.points, AXIS.points, indexing="ij")


@pytest.mark.parametrize("unit", [1, 2.0**-30, 2.0**40])
@pytest.mark.parametrize(
    "V",
    [
        lambda x, y: -1 / np.hypot(x - 0.3, y),
        lambda x, y: 1 / math.hypot(x - 0.3, y) ** 6,
        lambda x, y: np.log(np.hypot(x - 0.3, y)) + 9 * y**2 + 100,
        lambda x, y: 1 / (y - 0.3),
        lambda x, y: np.where(np.hypot(x, y) < 4, 1 / np.hypot(x - 0.3, y), 1e30),
    ],
)
def test_a_pole_of_a_function_is_named_in_any_units(V, unit):
    axis = Axis(-5 * unit, 5 * unit, 99)
    with pytest.warns(UserWarning, match=f"V has a pole .*={0.3 * unit:.9g}".replace("+", r"\+")):
        schrodinger(lambda x, y: V(x / unit, y / unit) / unit**2, (axis, axis))


@pytest.mark.parametrize(
    "given",
    [
        {"V": -1 / np.hypot(X - 0.3, Y)},
        {"V": X**2 + 1 / (Y - 0.3) ** 2},
        {"V": [(1, lambda y: -1 / abs(y - 0.3))]},
        {"V": [(1 / (AXIS.points - 0.3), -1)]},
        {"vector_potential": (None, lambda x, y: (x - 0.3) / ((x - 0.3) ** 2 + y**2))},
    ],
)
def test_a_pole_is_named_in_any_form(given):
    with pytest.warns(UserWarning, match=r"has a pole .*=0\.3\b"):
        schrodinger(**{"V": None, "axes": (AXIS, AXIS)} | given)


@pytest.mark.parametrize(
    "V",
    [
        lambda x, y: np.where(np.hypot(x, y) < 3, 0, 1e30),
        lambda x, y: np.where(np.hypot(x, y) <= 3, 1e30, x),
        lambda x, y: np.where(x == AXIS.points[52], 1e30, np.exp(-((x - 0.3) ** 2))),
        lambda x, y: np.hypot(x - 0.301, y) ** -12 - np.hypot(x - 0.301, y) ** -6,
        lambda x, y: 1e3 / (x + 5) ** 12 + y,
        lambda x, y: 34 / np.maximum(abs(x - y), 1e-4),
        lambda x, y: -1 / np.hypot(x - 0.35, y),
        lambda x, y: x * x - 2 * x * y + y * y,
        lambda x, y: np.sqrt(np.hypot(x - 0.3, y)),
        lambda x, y: -np.sin(x - 0.3) / (x - 0.3) + y,
    ],
)
def test_walls_cores_and_cusps_are_not_poles(V):
    schrodinger(V, (AXIS, AXIS))
    schrodinger(V(X, Y), (AXIS, AXIS))


@pytest.mark.parametrize("scheme", ["fd2", "fd4", "fd8", "fem"])
@pytest.mark.parametrize("as_table", [False, True])
@pytest.mark.parametrize(
    "inside",
    [
        lambda x, y: np.hypot(x, y) < 0.81,
        lambda x, y: (abs(x) < 0.6) & (abs(y - 0.1) < 0.5),
        lambda x, y: (abs(x) < 0.6) & (y > -2),
        lambda x, y: ((x < 0) | (y < 0)) & (abs(x) < 0.7) & (abs(y) < 0.7),
    ],
)
def test_the_floor_of_a_room_keeps_its_digits_beside_any_wall(scheme, as_table, inside):
    axes = Axis(-1, 1, 44, scheme=scheme), Axis(-1, 1, 41, scheme=scheme)
    x, y = np.meshgrid(axes[0].points, axes[1].points, indexing="ij")
    # Away from the walls and from the ends, where a scheme mixes neighbouring values.
    room = np.all([inside(x + dx, y + dy) for dx in (-0.05, 0.05) for dy in (-0.05, 0.05)], axis=0)
    room = (room & (abs(y) < 0.85)).ravel()
    ones, cell = np.ones(x.size), (axes[0].weights[0] * axes[1].weights[0]) ** (scheme == "fem")
    empty = schrodinger(None, axes)
    for height in (1e6, 1e12, 1e18, 1e30):

        def V(x, y, height=height):
            return np.where(inside(x, y), 1 + x * y, height)

        H = schrodinger(V(x, y) if as_table else V, axes)
        assert_allclose((H @ ones - empty @ ones)[room] / cell, 1 + (x * y).flat[room], 0, 1e-8)
