"""Steps that cross the axes: finite volumes with averaged coefficients, and extrapolation.

No product grid follows such a step, and point values there converge erratically. Averages over the
cells converge steadily, at second order or, at a step of the mass or a hard wall, at first.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._axes.axis import UnevenAxis, gradient_of
from .._axes.cells import midpoints
from .._base.types import Array
from .._potentials.field import in_blocks
from .._potentials.kinetic import harmonic_mean
from .equation import Equation
from .grid import Grid
from .solution import Solution, Tables, with_hard_walls

RATIO = {2: 1.5, 3: 1.35}
_FIRST_SIDE, _MOST_SIDE = {2: 40, 3: 22}, {2: 700, 3: 135}
"""The sides of the grids grow by that ratio. The last solve may take a minute."""

_SAMPLES, _SAMPLES_IF_SLOW, _MOST_SAMPLES = 3e7, 1e6, 16
"""For the averages on one grid, about a second's worth; and at most so many across a cell."""

_DENSITY_POWER, _INHERITED = 0.25, 0.25
"""Cells crowd as this power of the density, but this part of them as those of the adapted grid."""

_SAFETY, _LEAST_SHARE = 2, 0.25
"""An error is twice what first order would leave, and at least this part of the extrapolation."""


def finer_grids(grid: Grid, solution: Solution) -> Iterator[list[UnevenAxis]]:
    count = grid.equation.count
    maps = {a: _cumulative_cells(solution, a) for a in set(grid.equation.leaders)}
    side: float = _FIRST_SIDE[count]
    while side <= _MOST_SIDE[count]:
        axes = []
        for axis, leader in enumerate(grid.equation.leaders):
            edges = np.interp(np.linspace(0, 1, round(side) + 1), *maps[leader])
            for pole in grid.poles(axis):
                nearest = abs(edges - pole).argmin()
                edges[nearest] = pole if 0 < nearest < len(edges) - 1 else edges[nearest]
            axes.append(grid.axis(axis, edges, 1))
        yield axes
        side *= RATIO[count]


def steps_left(axes: Sequence[UnevenAxis]) -> int:
    return math.floor(math.log(_MOST_SIDE[len(axes)] / axes[0].n, RATIO[len(axes)]))


def averaged(equation: Equation, axes: Sequence[UnevenAxis]) -> Tables:
    values = _SAMPLES_IF_SLOW if equation.V.is_slow else _SAMPLES
    across = (values / math.prod(axis.n for axis in axes)) ** (1 / len(axes))
    count = int(np.clip(across // 2 * 2, 2, _MOST_SAMPLES))
    samples = [axis.point_scheme.cells.at(midpoints(count)) for axis in axes]
    centres = equation.V.checked([axis.points for axis in axes], walls=True)
    V = _means(lambda points: equation.V.checked(points, walls=True), samples)
    kinetic = [_resistances(equation, a, axes, samples) for a in range(len(axes))]
    return with_hard_walls(Tables(np.where(np.isinf(V), centres, V), kinetic), axes)


def extrapolated(energies: Sequence[Array], ratio: float) -> tuple[Array, Array] | None:
    """Return Richardson's values from the last four grids, and their errors."""
    if len(energies) < 4:
        return None
    last = np.array(energies[-4:])
    corrections = np.diff(last, axis=0) / (ratio**2 - 1)
    values = last[1:] + corrections
    earlier, later = abs(np.diff(values, axis=0)) / (ratio - 1)
    errors = _SAFETY * np.maximum(later, earlier / ratio)
    return values[-1], np.maximum(errors, _LEAST_SHARE * abs(corrections[-1]))


def _cumulative_cells(solution: Solution, axis: int) -> tuple[Array, Array]:
    """Return the part of the cells that lies before each of some places."""
    own, densities = solution.axes[axis], solution.result.density(axis)
    density = (densities / densities.max(axis=1, keepdims=True)).max(axis=0)
    widths = own.point_scheme.cells.widths
    wanted = own.weights * density**_DENSITY_POWER
    inherited = own.weights / np.repeat(widths, own.n // len(widths)) / len(widths)
    shares = np.r_[0, ((1 - _INHERITED) * wanted / wanted.sum() + _INHERITED * inherited).cumsum()]
    return shares / shares[-1], np.r_[own.a, own.a + own.weights.cumsum()[:-1], own.b]


def _means(
    function: Callable[[list[Array]], Array], samples: Sequence[Array], harmonic: int | None = None
) -> Array:
    """Average over each row of samples. Resistances add along `harmonic`, and then conductances."""
    first, *others = samples
    means = np.empty([len(own) for own in samples])
    for rows in in_blocks(
        np.arange(len(first)), first.shape[1] * math.prod(x.size for x in others)
    ):
        own = [first[rows], *others]
        values = function([x.ravel() for x in own]).reshape([n for x in own for n in x.shape])
        if harmonic is not None:
            values = 1 / (1 / values).mean(axis=2 * harmonic + 1, keepdims=True)
        for axis in range(1, len(own) + 1):
            values = values.mean(axis=axis)
        means[rows] = values
    return means


def _resistances(
    equation: Equation, axis: int, axes: Sequence[UnevenAxis], samples: list[Array]
) -> Array | float:
    """Return the kinetic coefficient on the faces, from the half cells on their two sides."""
    if equation.kinetic[axis].is_constant:
        return float(equation.masses(axis, [x[0, :1] for x in samples]).item())
    halves = samples[axis].reshape(2 * axes[axis].n, -1)
    own = [*samples[:axis], halves, *samples[axis + 1 :]]
    means = _means(lambda points: equation.masses(axis, points), own, axis)
    gradient = gradient_of(axes[axis])
    edges = np.sort(np.r_[axes[axis].nodes[1:-1], axes[axis].points])
    return harmonic_mean(
        means.take(np.searchsorted(edges, gradient.samples.ravel()), axis), gradient.shares, axis
    )
