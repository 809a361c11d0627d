"""Point values on uneven cells.

An unknown is the value at a point times the root of its weight, which leaves no mass matrix.
"""

from functools import cache

import numpy as np
from scipy import sparse

from .._base.caching import cached_property
from .._base.types import Array
from . import elements
from .cells import Cells, Gradient, nudge
from .lobatto import gauss_rule, lobatto_rule


class NodeScheme:
    """Second-order differences at the nodes: linear elements with a lumped mass."""

    gauge_defects = 0.0, 0.0

    def __init__(self, cells: Cells, nodes: Array) -> None:
        self.cells, self.weights = cells, elements.lumped_weights(cells)
        self.points = nodes[elements.free_nodes(len(cells.widths), cells.ends)]

    def gradient(self, samples: int) -> Gradient:
        own = elements.gradient(self.cells, samples)
        return own._replace(matrix=sparse.csr_array(own.matrix @ _inverse_roots(self.weights)))

    def skew_derivative(self) -> sparse.csr_array:
        halves = np.full(2 * len(self.cells.widths), 0.5)
        return _skew(elements.weighted_drift(self.cells, halves), self.weights)

    def interpolated(self, values: Array, x: Array) -> Array:
        return np.asarray(elements.hats_at(self.cells, x) @ values)


class GaussScheme:
    """Mixed spectral elements: values at the p Gauss points of each cell, to order 2p.

    The flux is a continuous polynomial of degree p at the Gauss-Lobatto points (Raviart and Thomas,
    with a lumped mass). No unknown lies on a face, so a step or a pole may. With p = 1 these are
    cell-centred finite volumes.
    """

    def __init__(self, cells: Cells, degree: int) -> None:
        self.cells, self.degree = cells, degree
        self.rule, self.faces = gauss_rule(degree), lobatto_rule(degree)
        self.points = cells.at(self.rule.points).ravel()
        self.weights = np.outer(cells.widths, self.rule.weights).ravel()
        self.weights *= cells.density(self.points)

    @property
    def gauge_defects(self) -> tuple[float, float]:
        left, right = (_gauge_defect(self.degree) * (end == "neumann") for end in self.cells.ends)
        return left, right

    def face_numbers(self) -> Array:
        """Return the row of `gradient` for each Lobatto point of each cell; -1 at a Neumann end."""
        (left, right), count = self.cells.ends, len(self.points)
        numbers = np.add.outer(np.arange(0, count, self.degree), np.arange(self.degree + 1))
        numbers -= left == "neumann"
        numbers[-1, -1] = {"periodic": 0, "neumann": -1}.get(right, numbers[-1, -1])
        return numbers

    def gradient(self, samples: int) -> Gradient:
        return self._gradient

    @cached_property
    def _gradient(self) -> Gradient:
        cells, numbers = self.cells, self.face_numbers()
        x, parts = cells.at(self.faces.points), np.outer(cells.widths, self.faces.weights)
        # The last row takes the Neumann ends, and is dropped.
        count = numbers.max() + 1
        places, shares = np.zeros((2, count + 1, 2))
        places[numbers] = x[..., None]
        distances = nudge(x, cells.widths[:, None])
        inside = x[:, -1] - distances[:, -1], x[:, 0] + distances[:, 0]
        for side, (end, at) in enumerate(zip((-1, 0), inside, strict=True)):
            places[numbers[:, end], side], shares[numbers[:, end], side] = at, parts[:, end]
        shares[numbers[:, 1:-1]] = parts[:, 1:-1, None] / 2
        places, shares = np.where(shares, places, places[:, ::-1])[:-1], shares[:-1]
        spans = shares.sum(axis=1)
        matrix = self._weak_slopes(numbers, np.sqrt(cells.density(places.mean(axis=1)) / spans))
        return Gradient(matrix, places, shares / spans[:, None])

    def skew_derivative(self) -> sparse.csr_array:
        cells, rule, count = self.cells, self.rule, len(self.cells.widths)
        within = sparse.kron(sparse.eye_array(count), rule.lagrange(rule.points, 1))
        weights = sparse.diags_array(self.weights / np.repeat(cells.widths, self.degree))
        first, last = rule.lagrange(np.array([0.0, 1.0]))
        before = np.arange(count - (not cells.is_periodic))
        after = (before + 1) % count
        faces = cells.density(cells.lefts[after]) * cells.twist ** (after == 0)
        neighbours = sparse.csr_array((faces, (before, after)), shape=(count, count))
        jumps = sparse.kron(neighbours, np.outer(last, first))
        return _skew(weights @ within + jumps, self.weights)

    def interpolated(self, values: Array, x: Array) -> Array:
        if self.degree == 1:
            return self._between_centres(values, x)
        cell = (np.searchsorted(self.cells.lefts, x, side="right") - 1).clip(0)
        shares = self.rule.lagrange((x - self.cells.lefts[cell]) / self.cells.widths[cell])
        columns = (cell[:, None] * self.degree + np.arange(self.degree)).ravel()
        rows = shares.ravel(), columns, np.arange(len(x) + 1) * self.degree
        return np.asarray(sparse.csr_array(rows, shape=(len(x), len(values))) @ values)

    def _weak_slopes(self, numbers: Array, scales: Array) -> sparse.csr_array:
        """Return the integrals of the slope times the scaled polynomial of each face, by parts."""
        local = -(self.faces.lagrange(self.rule.points, 1) * self.rule.weights[:, None]).T
        twists = np.ones(numbers.shape, np.result_type(self.cells.twist))
        twists[-1, -1] = np.conj(self.cells.twist)
        unknowns = np.arange(len(self.points)).reshape(-1, 1, self.degree)
        entries, rows, columns = np.broadcast_arrays(
            twists[..., None] * local, numbers[..., None], unknowns
        )
        kept = rows >= 0
        where = rows[kept], columns[kept]
        entries = entries[kept] * scales[where[0]] / np.sqrt(self.weights[where[1]])
        return sparse.csr_array((entries, where), shape=(len(scales), len(self.points)))

    def _between_centres(self, values: Array, x: Array) -> Array:
        cells, points = self.cells, self.points
        a, b = cells.lefts[0], cells.lefts[-1] + cells.widths[-1]
        if cells.is_periodic:
            nodes = np.r_[points[-1] - (b - a), points, points[0] + (b - a)]
            outer = values[-1] / cells.twist, values[0] * cells.twist
        else:
            nodes, (left, right) = np.r_[a, points, b], cells.ends
            outer = values[0] * (left == "neumann"), values[-1] * (right == "neumann")
        between = Cells(nodes[:-1], np.diff(nodes), ("neumann", "neumann"), 1.0)
        return np.asarray(elements.hats_at(between, x) @ np.vstack([outer[0], values, outer[1]]))


@cache
def _gauge_defect(degree: int) -> float:
    """Return the weight at a Neumann end that keeps the constant at zero, to second order."""
    short = GaussScheme(Cells(np.arange(4.0), np.ones(4), ("neumann", "neumann"), 1.0), degree)
    constant = np.sqrt(short.weights / short.weights.sum())
    slopes = sparse.csr_array(short.gradient(2).matrix).toarray()
    response = np.linalg.lstsq(slopes.T, 2 * short.skew_derivative() @ constant, rcond=None)[0]
    return float((response @ response - 1) / (2 * constant[0] ** 2))


def _inverse_roots(weights: Array) -> sparse.dia_array:
    return sparse.diags_array(weights**-0.5)


def _skew(weak: sparse.csr_array, weights: Array) -> sparse.csr_array:
    scaled = _inverse_roots(weights) @ weak @ _inverse_roots(weights)
    return sparse.csr_array((scaled - scaled.conj().T) / 2)
