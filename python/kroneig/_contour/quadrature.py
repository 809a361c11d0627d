"""Quadrature rules on the circle through the ends of an interval, and their rational filters."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ellipj, ellipkm1

from .._base.types import Array

_LEAST_GAP, _WIDEST_GAP = 1e-5, 0.5
"""Zolotarev's gap must stay below 1, and large enough for ``1 - gap²`` to keep some digits."""
_SAMPLES_PER_NODE = 64
"""Samples that find the extremes of the ripple, which has a few for each node."""


@dataclass(frozen=True)
class Rule:
    """The filter ``ρ(x) = Re Σ weights / (nodes - x)``: near 1 inside, 1/2 at the ends.

    It holds the nodes above the real axis. Each weight counts the conjugate node too.
    """

    centre: float
    radius: float
    nodes: Array
    weights: Array

    def __call__(self, values: Array) -> Array:
        total = np.zeros(len(values))
        for node, weight in zip(self.nodes, self.weights, strict=True):
            total += (weight / (node - values)).real
        return total

    def moments(self, count: int) -> Array:
        """Return a row of weights for each filter ``ρ(x) tᵖ``, where t is ±1 at the ends."""
        unit = (self.nodes - self.centre) / self.radius
        return np.asarray(self.weights * unit ** np.arange(count)[:, None])

    def at(self, values: Array) -> Array:
        """Return the row of weights that turns the residual of each value into a correction.

        With ``r = A x - θ M x``, the filter maps x to ``ρ(θ) x + Σ w / (z - θ) (z M - A)⁻¹ r``.
        Errors of the solves are then relative to r, and vanish with it.
        """
        return np.asarray(self.weights / (self.nodes - values[:, None]))


def quadrature(name: str, nodes: int, interval: tuple[float, float]) -> Rule:
    """Return the rule with this many nodes on the whole circle, rounded up to an even number."""
    low, high = interval
    centre, radius = low / 2 + high / 2, high / 2 - low / 2
    points, weights = RULES[name]((nodes + 1) // 2)
    return Rule(centre, radius, centre + radius * points, radius * weights)


def _trapezoid(half: int) -> tuple[Array, Array]:
    points = np.exp(1j * np.pi * (np.arange(half) + 0.5) / half)
    return points, points / half


def _gauss(half: int) -> tuple[Array, Array]:
    abscissae, weights = np.polynomial.legendre.leggauss(half)
    points = np.exp(0.5j * np.pi * (1 + abscissae))
    return points, points * weights / 2


def _zolotarev(half: int) -> tuple[Array, Array]:
    """Zolotarev's best approximation of sign(t), where ``t = (1 + x) / (1 - x)``.

    Güttel, Polizzi, Tang and Viaud proposed it as a filter. Further nodes are spent in part on
    a steeper edge and in part on a lower ripple, which is about ``10 ** -sqrt(nodes)``.
    """
    degree = 2 * half
    decay = math.pi**2 * degree / (2 * (math.log(4) + math.sqrt(degree) * math.log(10)))
    gap = min(max(4 * math.exp(-decay), _LEAST_GAP), _WIDEST_GAP)
    sn, cn, _, _ = ellipj(ellipkm1(gap**2) * np.arange(1, half + 1) / degree, 1 - gap**2)
    lower = math.sqrt(gap) * sn / cn
    roots = np.concatenate([lower, 1 / lower[-2::-1]])
    poles, zeros = roots[::2], roots[1::2]
    # Partial fractions: the approximation is a multiple of Σ shares t / (t² + poles²).
    shares = np.array(
        [
            np.prod((zeros**2 - p**2) / (np.delete(poles, j) ** 2 - p**2))
            for j, p in enumerate(poles)
        ]
    )
    t = np.geomspace(math.sqrt(gap), 1, _SAMPLES_PER_NODE * half)[:, None]
    ripple = (shares * t / (t**2 + poles**2)).sum(axis=1)
    shares /= ripple.min() + ripple.max()
    # In x each fraction is a pair of simple poles and a constant, which a quadrature leaves out.
    points = (1j * poles - 1) / (1j * poles + 1)
    return points, -shares * (1 - points) ** 2 / 2


RULES: dict[str, Callable[[int], tuple[Array, Array]]] = {
    "trapezoid": _trapezoid,
    "gauss": _gauss,
    "zolotarev": _zolotarev,
}
