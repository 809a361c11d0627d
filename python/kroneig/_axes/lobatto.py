"""Polynomials on the unit interval: their Gauss and Gauss-Lobatto points, and interpolation."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from .._base.types import Array


class Rule(NamedTuple):
    points: Array
    weights: Array

    def lagrange(self, x: Array, order: int = 0) -> Array:
        """Return the matrix from values at the points to a derivative of their polynomial at x."""
        series = legendre.legder(self.to_series(), order, scl=2)
        return np.asarray(legendre.legvander(2 * x - 1, len(series) - 1) @ series)

    def to_series(self) -> Array:
        """Return the matrix from values at the points to Legendre coefficients."""
        return _to_series(tuple(self.points))


@cache
def _to_series(points: tuple[float, ...]) -> Array:
    return np.linalg.inv(legendre.legvander(2 * np.array(points) - 1, len(points) - 1))


@cache
def gauss_rule(count: int) -> Rule:
    points, weights = legendre.leggauss(count)
    return Rule((points + 1) / 2, weights / 2)


@cache
def lobatto_rule(degree: int) -> Rule:
    """Return the ``degree + 1`` points, both ends among them."""
    polynomial = legendre.Legendre.basis(degree)
    inner = polynomial.deriv().roots().real
    points = np.r_[-1, (inner - inner[::-1]) / 2, 1]
    return Rule((points + 1) / 2, 1 / (degree * (degree + 1) * polynomial(points) ** 2))
