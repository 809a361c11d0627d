"""Kronecker sums below the terms that are no potential, such as momentum times a field."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base.types import Array
from .._tensors.factors import Factor
from .metric import Combination, Metric

if TYPE_CHECKING:
    from .. import _core_baseline as core

Minorant = dict[int, Combination]
"""A Kronecker sum, by the axes on which it acts."""

_LEVELS = 6
"""So many low levels of each axis judge a choice."""

_MODES = 3
"""So many give the typical values of a factor."""

_NEAR_ZERO = 0.3
"""A mean within this many standard deviations of zero is as good a centre as zero."""

_BALANCE_STEP = math.sqrt(2)
_BALANCE_STEPS = 8
"""The weights within a square move by that factor, at most so often, while the levels rise."""


class Coupling(NamedTuple):
    """A real weight and Hermitian factors. On the other axes the term has the metric."""

    weight: float
    factors: dict[int, Factor]


def below_couplings(
    couplings: Sequence[Coupling], metrics: Sequence[Metric], own: Sequence[Combination]
) -> list[Minorant]:
    """Bound each coupling from below, so that the levels of the sum with `own` stay high."""
    if not couplings:
        return []
    sums = [metric.combined(parts) for metric, parts in zip(metrics, own, strict=True)]
    choices = [_Choice(coupling, metrics) for coupling in couplings]
    # The second round sees the momentum that a field gives to a state away from its origin.
    field = sums
    for _ in range(2):
        modes = [m.pencil(h).modes(_MODES, 0)[1] for m, h in zip(metrics, field, strict=True)]
        field = sums
        for choice in choices:
            choice.measure(modes)
            field = choice.added(field, choice.mean_field)
        if all(choice.is_centred for choice in choices):
            return _in_turn(choices, field)[1]
    about_means = _in_turn(choices, field)
    # The lowest modes may sit in a remote well, which is a poor centre for all other states.
    for choice in choices:
        choice.means = dict.fromkeys(choice.means, 0.0)
    return max(about_means, _in_turn(choices, sums), key=lambda trial: trial[0])[1]


def _in_turn(
    choices: "list[_Choice]", sums: Sequence["core.Factor"]
) -> tuple[float, list[Minorant]]:
    """Replace each mean field within the sums by a bound; return the height of the levels too."""
    minorants = []
    for choice in choices:
        sums = choice.added(sums, choice.mean_field, -1)
        minorants.append(choice.best(sums))
        sums = choice.added(sums, minorants[-1])
    return sum(map(_height, choices[0].metrics, sums)), minorants


def _height(metric: Metric, operator: "core.Factor") -> float:
    return float(metric.pencil(operator).levels(_LEVELS).mean())


class _Choice:
    """The valid bounds of one coupling. Any will do; a good one keeps the count small."""

    def __init__(self, coupling: Coupling, metrics: Sequence[Metric]) -> None:
        (self.weight, self.factors), self.metrics = coupling, metrics
        self.ranges = {a: metrics[a].enclosure(factor) for a, factor in self.factors.items()}
        self.means: dict[int, float] = {}
        self.spreads: dict[int, float] = {}

    def measure(self, modes: Sequence[Array]) -> None:
        for a, factor in self.factors.items():
            self.means[a], self.spreads[a] = _moments(self.metrics[a], factor, modes[a])

    @property
    def is_centred(self) -> bool:
        return all(abs(self.means[a]) <= _NEAR_ZERO * self.spreads[a] for a in self.factors)

    @property
    def mean_field(self) -> Minorant:
        return self._tangent(self.means)

    def added(
        self, sums: Sequence["core.Factor"], minorant: Minorant, sign: float = 1
    ) -> list["core.Factor"]:
        out = list(sums)
        for axis, parts in minorant.items():
            metric = self.metrics[axis]
            pair = [sums[axis], metric.combined(parts)]
            out[axis] = metric.kernels.Factor.combine(pair, np.array([1.0, sign]))
        return out

    def best(self, sums: Sequence["core.Factor"]) -> Minorant:
        def judged(minorant: Minorant) -> tuple[float, Minorant]:
            trial = self.added(sums, minorant)
            return sum(_height(self.metrics[a], trial[a]) for a in self.factors), minorant

        if len(self.factors) != 2:
            return self._least_value()
        squares = {a: self.metrics[a].square(f, self.means[a]) for a, f in self.factors.items()}
        (a, b), widths = self.factors, {a: np.ptp(ends) for a, ends in self.ranges.items()}
        ratios = [each[b] / each[a] for each in (self.spreads, widths) if each[a] and each[b]]
        trials = {ratio: judged(self._completed(squares, ratio)) for ratio in ratios}
        for step in (_BALANCE_STEP, 1 / _BALANCE_STEP) if trials else ():
            ratio = max(trials, key=lambda ratio: trials[ratio][0])
            for _ in range(_BALANCE_STEPS):
                last, ratio = trials[ratio][0], ratio * step
                trials[ratio] = judged(self._completed(squares, ratio))
                if trials[ratio][0] <= last:
                    break
        corners = zip(self.ranges[a], self.ranges[b][:: 1 if self.weight > 0 else -1], strict=True)
        planes = [judged(self._tangent({a: x, b: y})) for x, y in corners]
        return max([*planes, *trials.values()], key=lambda trial: trial[0])[1]

    def _tangent(self, point: dict[int, float]) -> Minorant:
        """Linearise about a point. At a corner of two ranges that is McCormick's bound."""
        out = {
            a: [(self.weight * math.prod(x for b, x in point.items() if b != a), factor)]
            for a, factor in self.factors.items()
        }
        first, offset = min(point), (1 - len(point)) * self.weight * math.prod(point.values())
        out[first].append((offset, self.metrics[first].factor))
        return out

    def _completed(self, squares: dict[int, Factor], ratio: float) -> Minorant:
        """Use ``±a ⊗ b ⪰ -(ratio a² ⊗ 1 + 1 ⊗ b² / ratio) / 2`` about the means."""
        return {
            a: [*self.mean_field[a], (-abs(self.weight) * share / 2, squares[a])]
            for a, share in zip(self.factors, (ratio, 1 / ratio), strict=True)
        }

    def _least_value(self) -> Minorant:
        corners = itertools.product(*self.ranges.values())
        least = min(self.weight * math.prod(corner) for corner in corners)
        first = min(self.factors)
        return {first: [(least, self.metrics[first].factor)]}


def _moments(metric: Metric, factor: Factor, modes: Array) -> tuple[float, float]:
    """Return the mean of a factor over some modes, and about its standard deviation."""
    images, masses = metric.combined([(1, factor)]).apply(modes), metric.kernel.apply(modes)
    mean = float((modes.conj() * images).sum().real) / modes.shape[1]
    return mean, math.sqrt((abs(images - mean * masses) ** 2).sum() / (abs(masses) ** 2).sum())
