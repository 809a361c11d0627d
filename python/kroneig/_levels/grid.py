"""The cells of each axis, and the ways in which they are refined."""

import math
from collections.abc import Iterable

import numpy as np

from .._axes.axis import UnevenAxis, uneven_axis
from .._axes.cells import nudge
from .._base.types import EPS, Array
from .equation import Equation
from .wells import Well, line_through

LAYER_RATIO = 0.3
"""From one cell to the next towards a pole. Each still sees a smooth function."""

_FIRST_WIDTH, _WIDENING, _SLACK = 1.5, 0.8, 1.5
"""A cell may be so many lengths of a well wide, plus this part of its distance, times the slack."""

_DECAY, _FIRST_REACH = 5, 12
"""The first box ends where the states should have fallen by e to this, or at so many lengths."""

_SAME_PLACE = 1e-9
"""Of a cell: a new edge so near to an old one is that one."""

_LEAST_CELLS = 3
"""So that a periodic axis has distinct neighbours."""


class Grid:
    """Axes that are swapped by a symmetry share their `edges` and their `poles`."""

    def __init__(self, equation: Equation, degree: int) -> None:
        self.equation, self.degree = equation, degree
        finite = {a: ends[np.isfinite(ends)] for a, ends in enumerate(equation.box)}
        self._edges = {leader: finite[leader] for leader in equation.leaders}
        self._poles: dict[int, list[float]] = {leader: [] for leader in equation.leaders}
        self._made: dict[UnevenAxis, UnevenAxis] = {}
        self.revision = 0

    def edges(self, axis: int) -> Array:
        return np.asarray(self._edges[self.equation.leaders[axis]])

    def poles(self, axis: int) -> list[float]:
        return self._poles[self.equation.leaders[axis]]

    def axes(self) -> list[UnevenAxis]:
        return [self.axis(a, self.edges(a), self.degree) for a in range(self.equation.count)]

    def axis(self, axis: int, edges: Array, degree: int) -> UnevenAxis:
        """Return Gauss cells. An end that is not one of the box is a wall."""
        given = zip(self.equation.ends[axis], self.equation.box[axis], edges[[0, -1]], strict=True)
        bc = [own if end == edge else "dirichlet" for own, end, edge in given]
        made = uneven_axis(edges, bc, f"gauss{degree}", 0.0)
        return self._made.setdefault(made, made)  # An equal one has its matrices ready.

    def include(self, well: Well, states: int) -> None:
        """Reach around a well, with cells that are narrow there."""
        for axis, (x, length) in enumerate(zip(well.centre, well.lengths, strict=True)):
            for side in np.flatnonzero(np.isinf(self.equation.box[axis])).tolist():
                end, edges = x + self._reach(well, axis, side, states), self.edges(axis)
                is_beyond = not len(edges) or (2 * side - 1) * (end - edges[-side]) > 0
                if is_beyond or len(edges) < 2:
                    self.add(axis, [end])
            if well.is_pole:
                self.add_pole(axis, x)
            self._grade(axis, x, _FIRST_WIDTH * length)
            while len(self.edges(axis)) <= _LEAST_CELLS:
                self.halve(axis)

    def add(self, axis: int, places: Iterable[float]) -> None:
        leader = self.equation.leaders[axis]
        for x in places:
            edges = self._edges[leader]
            after = np.searchsorted(edges, x)
            beside = edges[max(after - 1, 0) : after + 1]
            least = max(_SAME_PLACE * np.ptp(beside), 1e3 * EPS * abs(x)) if len(beside) else 0
            if (abs(beside - x) > least).all():
                self._edges[leader] = np.insert(edges, after, x)
                self.revision += 1

    def add_pole(self, axis: int, x: float) -> None:
        self.add(axis, [x])
        edges = self.edges(axis)
        self.poles(axis).append(edges[abs(edges - x).argmin()])

    def halve(self, axis: int) -> None:
        edges = self.edges(axis)
        self.add(axis, edges[:-1] / 2 + edges[1:] / 2)

    def is_open(self, axis: int, side: int) -> bool:
        """Whether the states could go on beyond this end of the grid."""
        end = self.edges(axis)[-side]
        return end != self.equation.box[axis, side] and not self._is_wall(axis, side, end, False)

    def trim(self) -> None:
        """Drop outer cells that are all hard wall, which makes that wall exact."""
        for axis in self._edges:
            for side in (0, 1) if "periodic" not in self.equation.ends[axis] else ():
                inward = self._edges[axis][:: 1 - 2 * side]
                while len(inward) > 2 and self._is_wall(axis, side, inward[1], inward[0]):
                    inward = inward[1:]
                self._edges[axis] = inward[:: 1 - 2 * side]

    def _is_wall(self, axis: int, side: int, start: float, end: float | bool) -> bool:
        """Whether V is infinite just outside of `start`, and on to any `end`."""
        edges = self.edges(axis)
        first = start + (2 * side - 1) * nudge(np.array([start]), np.diff(edges).min())
        places = first if end is False else np.linspace(first[0], end, 4 * self.degree, False)
        middles = [
            self.edges(a)[:-1] / 2 + self.edges(a)[1:] / 2 for a in range(self.equation.count)
        ]
        # The middles come first, since they nearly always decide.
        for across in (lambda: middles, lambda: [own.points for own in self.axes()]):
            points = [places if a == axis else x for a, x in enumerate(across())]
            if not (self.equation.V.real(points) == np.inf).all():
                return False
        return True

    def _reach(self, well: Well, axis: int, side: int, states: int) -> float:
        """Integrate the rate of decay on a line through the well, at a guess of the top level."""
        quanta = states ** (1 / self.equation.count)
        steps = np.linspace(0, (2 * side - 1) * _FIRST_REACH * quanta * well.lengths[axis], 200)[1:]
        V = line_through(self.equation, well.centre, axis, well.centre[axis] + steps)
        heights = np.nan_to_num(V - well.level - 2 * (quanta - 1) * well.energy, nan=np.inf).clip(0)
        with np.errstate(over="ignore"):
            rates = np.sqrt(heights / self.equation.kinetic_at(well.centre)[axis])
        enough = np.searchsorted(rates.cumsum() * abs(steps[0]), _DECAY)
        # A formula may overflow far out, where the states need not go.
        last = np.isnan(V).argmax() // 2 if np.isnan(V).any() else len(steps) - 1
        return float(steps[min(enough, last)])

    def _grade(self, axis: int, x: float, narrowest: float) -> None:
        while True:
            edges, revision = self.edges(axis), self.revision
            lefts, rights = edges[:-1], edges[1:]
            allowed = narrowest + _WIDENING * np.maximum(lefts - x, x - rights).clip(0)
            cuts = np.where(x < lefts + allowed / 2, lefts + allowed, x)
            cuts = np.where(x > rights - allowed / 2, rights - allowed, cuts)
            self.add(axis, cuts[rights - lefts > _SLACK * allowed])
            if self.revision == revision:
                return


def layers(cell: Array, count: int) -> Array:
    """Return edges within a cell that crowd towards the first of its two ends."""
    return np.asarray(cell[0] + (cell[1] - cell[0]) * LAYER_RATIO ** np.arange(1, count + 1))


def size_of(axes: Iterable[UnevenAxis]) -> int:
    return math.prod(axis.n for axis in axes)
