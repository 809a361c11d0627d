"""Where the error of each level comes from: cell by cell, and from each end of the grid."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .._axes.lobatto import Rule, gauss_rule
from .._axes.uneven import GaussScheme
from .._base.types import TINY, Array
from .equation import Equation
from .solution import Solution, lines_of

Roughness = Callable[[Sequence[Array]], Array]

_PARTS, _PARTS_IF_SLOW = {1: 64, 2: 3, 3: 1}, 1
"""The finer rule has so many even parts in a cell, and beside each edge a thin one."""

_THIN = 0.03
"""Of a part. It sees a pole on the edge, or a step close to it."""

_NEXT_MODE = 0.05
"""The highest mode of a cell may vanish by symmetry, so this part of the one before stands in."""

_OPAQUE = 30
"""V counts up to so many times the largest kinetic energy of a cell, which makes a wall of it."""


class Cells(NamedTuple):
    """For the cells of one axis.

    `errors` has a row for each state. `lines` is the line across the other axes where most of it
    arises. `leans` is -1 or 1 if the flux falls away from that edge within the first point.
    """

    errors: Array
    lines: Array
    leans: Array


def rough_functions(equation: Equation, solution: Solution) -> list[Roughness]:
    """Return V, and the other coefficients as potentials that would shift the levels as much."""
    energy = solution.kinetic.sum(axis=1).max()
    momentum = np.sqrt(energy * max(map(np.max, solution.tables.kinetic)))
    functions: list[Roughness] = [equation.V.real]
    for c in (c for c in equation.kinetic if not c.is_constant):
        functions.append(lambda points, c=c: energy * np.log(c.real(points)))  # type: ignore[misc]
    for A in (A for A in equation.components if not A.is_constant):
        functions.append(lambda points, A=A: 2 * momentum * A.real(points))  # type: ignore[misc]
    return functions


def cell_errors(equation: Equation, solution: Solution, axis: int) -> Cells:
    scheme = solution.axes[axis].point_scheme
    assert isinstance(scheme, GaussScheme)
    quadrature = _Quadrature(equation, solution, axis, scheme)
    depths = np.nan_to_num(lines_of(solution.tables.V, axis) - solution.energies[-1], posinf=0)
    rates = np.sqrt(np.max(solution.tables.kinetic[axis]) * depths.clip(0))
    errors, heights, energies = [], np.zeros(()), np.zeros(())
    for state in solution.states():
        tails, own = _flux_tails(scheme, *solution.faces(axis, state))
        layers = _boundary_layers(scheme, lines_of(state, axis), rates)
        tails, own[:, [0, -1]] = tails + layers.sum(axis=1), own[:, [0, -1]] + layers.sum(axis=2)
        defects = quadrature.defects(state)
        errors.append(tails.sum(axis=1) + abs(defects.sum(axis=2)).sum(axis=0))
        for projection in solution.tables.projections:
            cells = np.arange(len(scheme.points))[projection.block[axis]][:: scheme.degree]
            share = abs(projection.defect(state)) / (len(cells) * equation.count)
            errors[-1][cells // scheme.degree] += share
        heights, energies = heights + tails + abs(defects).sum(axis=0), energies + own
    half = np.sum(energies, axis=1) / 2
    leans = (energies[:, -1] > half).astype(int) - (energies[:, 0] > half)
    return Cells(np.array(errors), np.argmax(heights, axis=1), leans)


def wall_shifts(solution: Solution, axis: int, distances: Array) -> Array:
    """Estimate how far each Dirichlet end, at that distance from the wells, raises each level.

    The rate is the pressure on that end. It falls at least as for a free particle.
    """
    own = solution.axes[axis]
    scheme = own.point_scheme
    assert isinstance(scheme, GaussScheme)
    spans = scheme.cells.widths[[0, -1]] * scheme.faces.weights[0]
    faces = (solution.faces(axis, state) for state in solution.states())
    pressures = [(c * abs(slopes) ** 2)[[0, -1]].sum(axis=1) / spans for slopes, c in faces]
    return np.asarray(np.array(pressures) * distances / 2)


def _flux_tails(scheme: GaussScheme, slopes: Array, c: Array) -> tuple[Array, Array]:
    """Return the energy in the flux's highest mode, by cell and line; and that of each face."""
    numbers, widths = scheme.face_numbers(), scheme.cells.widths
    parts = np.outer(widths, scheme.faces.weights)
    spans = np.bincount(numbers[numbers >= 0], parts[numbers >= 0])
    flux = (c * slopes / np.sqrt(spans)[:, None])[numbers] * (numbers >= 0)[..., None]
    c = c[numbers].min(axis=1) if np.ndim(c) else c
    earlier, before, last = np.moveaxis(abs(scheme.faces.to_series()[-3:] @ flux), 1, 0)
    tails = np.maximum(last, _NEXT_MODE * before) ** 2 * (widths[:, None] / scheme.degree / c)
    # If the modes do not fall, the flux is a spike on one face, and all of them are error.
    tails *= 1 + scheme.degree * np.minimum(2 * last / (earlier + TINY), 1) ** 4
    return tails, parts * (abs(flux) ** 2 / (c[:, None] if np.ndim(c) else c)).sum(axis=2)


def _boundary_layers(scheme: GaussScheme, lines: Array, rates: Array) -> Array:
    """Return the energy of a decay that a cell is too wide to show, by cell, edge and line.

    The state then jumps at the edge, where the flux would be `rates` times its value.
    """
    shape = len(scheme.cells.widths), scheme.degree, -1
    values = (lines / np.sqrt(scheme.weights)[:, None]).reshape(shape)
    edges = scheme.rule.lagrange(np.array([0.0, 1.0])) @ values
    jumps = abs(np.roll(edges[:, 0], -1, axis=0) - edges[:, 1]) ** 2
    jumps[-1] *= scheme.cells.is_periodic
    sides = np.stack([np.roll(jumps, 1, axis=0), jumps], axis=1)
    return np.asarray(sides * rates.reshape(shape)[:, [0, -1]])


class _Quadrature:
    """The change of the potential energy under a finer rule along one axis."""

    def __init__(
        self, equation: Equation, solution: Solution, axis: int, scheme: GaussScheme
    ) -> None:
        self._axis, self._scheme = axis, scheme
        parts = (
            _PARTS_IF_SLOW if equation.V.is_slow and equation.count > 1 else _PARTS[equation.count]
        )
        fine, widths = _fine_rule(scheme.degree, parts), scheme.cells.widths[:, None, None]
        # The density is a polynomial, so its values at these points decide both sums.
        exact = gauss_rule(2 * scheme.degree - 1)
        self._spread = scheme.rule.lagrange(exact.points)
        c = np.max(solution.tables.kinetic[axis])
        highest = solution.energies[-1] + _OPAQUE * c * (scheme.degree**2 / widths) ** 2
        points = [own.points for own in solution.axes]

        def moments(function: Roughness, rule: Rule, is_potential: bool) -> Array:
            points[axis] = scheme.cells.at(rule.points).ravel()
            values = lines_of(function(points), axis).reshape(len(widths), len(rule.points), -1)
            values = np.minimum(values, highest) if is_potential else values
            if not np.isfinite(values.sum()):  # A sample has hit a pole.
                values = np.nan_to_num(values, posinf=0, neginf=0)
            return np.asarray((exact.lagrange(rule.points).T * rule.weights) @ values)

        self._weights = [
            widths * (moments(f, fine, place == 0) - moments(f, scheme.rule, place == 0))
            for place, f in enumerate(rough_functions(equation, solution))
        ]
        is_sampled = np.ones(solution.tables.V.shape, bool)
        for projection in solution.tables.projections:
            is_sampled[projection.block] = False
        self._weights[0] *= lines_of(is_sampled, axis)[:: scheme.degree, None]

    def defects(self, state: Array) -> Array:
        """Return them for each function, cell and line."""
        scheme = self._scheme
        values = lines_of(state, self._axis) / np.sqrt(scheme.weights)[:, None]
        spread = self._spread @ values.reshape(len(scheme.cells.widths), scheme.degree, -1)
        density = (spread * spread.conj()).real
        return np.array([np.einsum("cql,cql->cl", weights, density) for weights in self._weights])


@cache
def _fine_rule(degree: int, parts: int) -> Rule:
    own = gauss_rule(degree)
    inner = np.linspace(0, 1, max(parts, 2) + 1)
    edges = np.r_[0, _THIN * inner[1], inner[1:-1], 1 - _THIN * inner[1], 1]
    points = edges[:-1, None] + np.outer(np.diff(edges), own.points)
    return Rule(points.ravel(), np.outer(np.diff(edges), own.weights).ravel())
