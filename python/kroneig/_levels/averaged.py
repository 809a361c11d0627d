"""Steps that cross the axes: finite volumes with averaged coefficients, and extrapolation.

No product grid follows such a step, and point values there converge erratically. Averages over the
cells converge steadily, at second order or, at a step of the mass, at first.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from .._axes.axis import UnevenAxis, ends_of, gradient_of
from .._axes.cells import midpoints
from .._base.types import Array
from .._potentials.field import in_blocks
from .._potentials.kinetic import harmonic_mean
from .equation import Equation
from .grid import Grid
from .solution import Solution, Tables, lines_of, with_hard_walls

RATIO = {2: 1.5, 3: 1.35}
_FIRST_SIDE, _MOST_SIDE = {2: 40, 3: 22}, {2: 700, 3: 135}
"""The sides of the grids grow by that ratio. The last solve may take a minute."""

_SAMPLES, _SAMPLES_IF_SLOW = {2: 12, 3: 4}, 2
"""Across a cell; on all grids the same, so that what they leave falls steadily too."""

_MOST_ALONG = 64
"""Samples between two points, to find where a wall begins."""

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
    count = _SAMPLES_IF_SLOW if equation.V.is_slow else _SAMPLES[len(axes)]
    samples = [axis.point_scheme.cells.at(midpoints(count)) for axis in axes]
    centres = equation.V.checked([axis.points for axis in axes], walls=True)
    V = _means(lambda points: equation.V.checked(points, walls=True), samples)
    kinetic = [_resistances(equation, a, axes, samples) for a in range(len(axes))]
    V = np.where(np.isinf(V), centres, V)
    for axis in range(len(axes)) if np.isinf(V).any() else ():
        V = V + _nearer_walls(equation, axis, axes, np.isinf(V), kinetic[axis], count)
    return with_hard_walls(Tables(V, kinetic), axes)


def extrapolated(equation: Equation, energies: Sequence[Array]) -> tuple[Array, Array] | None:
    """Return values for vanishing cells from the last four grids, and their errors."""
    if len(energies) < 4:
        return None
    is_second_order = all(c.is_constant for c in equation.kinetic)
    return (_second_order if is_second_order else _first_order)(
        energies[-4:], RATIO[equation.count]
    )


def _first_order(energies: Sequence[Array], ratio: float) -> tuple[Array, Array]:
    """Fit a line, since Richardson's rule would magnify the scatter too much."""
    widths = ratio ** -np.arange(4.0)
    value, *others = (
        np.polyfit(widths[own], np.array(energies)[own], 1)[1]
        for own in (slice(4), slice(3), slice(1, 4))
    )
    scatter = abs(np.subtract(*others))
    return value, np.maximum(_SAFETY * scatter, abs(value - energies[-1]))


def _second_order(energies: Sequence[Array], ratio: float) -> tuple[Array, Array]:
    last = np.array(energies)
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


def _nearer_walls(
    equation: Equation, axis: int, axes: Sequence[UnevenAxis], walled: Array, c: Any, count: int
) -> Array:
    """Return the potential that moves a hard wall from its first point to where it begins.

    The slope towards the wall is taken over that shorter distance, as Gibou and others do.
    """
    own, gradient = axes[axis], gradient_of(axes[axis])
    points, across = own.points, count ** len(axes)
    between = points[:-1, None] + np.outer(np.diff(points), midpoints(min(across, _MOST_ALONG)))
    samples = [between if a == axis else other.points[:, None] for a, other in enumerate(axes)]
    free = _means(lambda at: 1.0 * (equation.V.real(at) < np.inf), samples)
    free, is_wall = lines_of(free, axis).clip(0.5 / between.shape[1]), lines_of(walled, axis)
    faces = np.arange(own.n - 1) + (ends_of(own)[0] != "neumann")
    gains = (is_wall[1:] != is_wall[:-1]) * (1 / free - 1)
    gains *= lines_of(c, axis)[faces] if np.ndim(c) else c
    extra = abs(sparse.csr_array(gradient.matrix)[faces]).power(2).T @ gains
    return np.asarray(np.moveaxis(extra.reshape(np.moveaxis(walled, axis, 0).shape), 0, axis))
