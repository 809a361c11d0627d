"""The cells around a pole, in which V is projected on the polynomials instead of sampled.

Point values leave an error that falls only as the width of those cells. Without this, a Coulomb
centre in the plane would need cells so narrow that rounding errors stop the solver.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._axes.axis import UnevenAxis
from .._axes.lobatto import gauss_rule
from .._base.types import Array
from .._tensors.cores import transformed
from .equation import Equation
from .grid import Grid, layers

_LAYERS = {2: 16, 3: 7}
"""Of the rule towards the pole. They leave about 1e-8 of the integral."""

_MOST_POLES = 27
"""Crossings of the planes through the poles. Each costs some milliseconds."""

_FEWER_LAYERS, _SETTLED = 2, 1e-3
"""The pole is integrable if so many fewer layers change the projection by less than this."""


class Projection(NamedTuple):
    """On a block of points. With `spreads` to more points, `moments` integrate V |ψ|² exactly."""

    block: tuple[slice, ...]
    values: Array
    spreads: tuple[Array, ...]
    moments: Array

    def defect(self, state: Array) -> float:
        """Return the potential energy that the projection misses."""
        own = state[self.block]
        exact = (self.moments * abs(transformed(own[None], self.spreads)[0]) ** 2).sum()
        return float(exact - (self.values * abs(own) ** 2).sum())


def projections_at_poles(grid: Grid, axes: Sequence[UnevenAxis]) -> list[Projection]:
    equation, found = grid.equation, []
    places = [sorted(set(grid.poles(a)) & set(axis.nodes)) for a, axis in enumerate(axes)]
    if equation.count == 1 or math.prod(map(len, places)) > _MOST_POLES:
        return []
    depth = _LAYERS[equation.count] - equation.V.is_slow * _FEWER_LAYERS
    for pole in itertools.product(*places):
        own, rough = (_projected(equation, axes, pole, d) for d in (depth, depth - _FEWER_LAYERS))
        with np.errstate(invalid="ignore"):
            if abs(own.values - rough.values).max() <= _SETTLED * abs(own.values).max() < np.inf:
                found.append(own)
    return found


def _projected(
    equation: Equation, axes: Sequence[UnevenAxis], pole: Sequence[float], depth: int
) -> Projection:
    rules = map(_rule, axes, pole, [depth] * len(axes))
    block, samples, integrals, spreads, means = zip(*rules, strict=True)
    with np.errstate(invalid="ignore"):
        moments = transformed(equation.V.real(samples)[None], integrals)
        return Projection(block, transformed(moments, means)[0], spreads, moments[0])


def _rule(axis: UnevenAxis, pole: float, depth: int) -> tuple[slice, Array, Array, Array, Array]:
    """Return the points of the cells beside a pole, samples there, and three matrices.

    They map samples to moments, unknowns to values at the points of those, and moments to means.
    """
    edge, degree = axis.nodes.index(pole), axis.n // (len(axis.nodes) - 1)
    cells = range(max(edge - 1, 0), min(edge + 1, len(axis.nodes) - 1))
    own, exact, fine = gauss_rule(degree), gauss_rule(2 * degree - 1), gauss_rule(degree + 2)
    cuts = np.r_[0, layers(np.arange(2), depth)[::-1], 1]
    distances = (cuts[:-1, None] + np.outer(np.diff(cuts), fine.points)).ravel()
    weights = np.outer(np.diff(cuts), fine.weights).ravel()
    samples = [pole + distances * (axis.nodes[cell + (cell == edge)] - pole) for cell in cells]
    shapes = (exact.lagrange(distances if cell == edge else 1 - distances) for cell in cells)
    shared = own.lagrange(exact.points)
    return (
        slice(degree * cells.start, degree * cells.stop),
        np.concatenate(samples),
        block_diag(*(each.T * weights for each in shapes)),
        block_diag(*[shared / np.sqrt(own.weights)] * len(cells)),
        block_diag(*[(shared / own.weights).T] * len(cells)),
    )
