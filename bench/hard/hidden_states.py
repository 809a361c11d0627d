"""Operators with a state that an iteration from a smooth start misses."""

import numpy as np

import kroneig as ke

from ..soak.problems.assembly import Potential


def dot(x0: float, y0: float, width: float) -> Potential:
    return lambda x, y: np.exp(-((x - x0) ** 2 + (y - y0) ** 2) / width**2)


def second_dot() -> ke.KronOperator:
    axes, well = (ke.Axis(-9, 9, 160, scheme="fd4"),) * 2, dot(5, 5, 1)
    gauge = lambda x, y: -y, lambda x, y: x
    return ke.schrodinger(lambda x, y: x * x + y * y - 65 * well(x, y), axes, 1, gauge)


def in_the_landau_gauge(depth: float = 80) -> ke.KronOperator:
    axes, well = (ke.Axis(-8, 8, 140),) * 2, dot(5, -5, 0.5**0.5)
    gauge = None, lambda x, y: 1.2 * x
    return ke.schrodinger(lambda x, y: x * x + y * y - depth * well(x, y), axes, 1, gauge)


def defect_in_a_gap() -> ke.KronOperator:
    axes, well = (ke.Axis(0, 40 * np.pi, 280, "periodic"),) * 2, dot(10 * np.pi, 24 * np.pi, 0.5)
    return ke.schrodinger(lambda x, y: 3 * np.cos(x) + 3 * np.cos(y) - 20 * well(x, y), axes)


def well_far_up() -> ke.KronOperator:
    axes, well = (ke.Axis(-12, 12, 200),) * 2, dot(9, -9, 0.5)
    return ke.schrodinger(lambda x, y: x * x + 1.1 * y * y - 159 * well(x, y), axes)
