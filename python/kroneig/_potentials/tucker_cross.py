"""Tucker cross approximation: compress a function of a few axes without tabulating it.

The lines along each axis are chosen among those through the nodes of the other axes. The
interpolant is checked on ever denser subgrids, and where it fails, those points join the choice.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._base.types import Array, Dims
from .cross import VALUE_ROUNDING, around, around_steepest
from .field import MAX_TABLE_VALUES, SPOT_CHECK_SIDE, Field, spread, spread_subgrid
from .interpolant import Fibres, choose_fibres, interpolant
from .separated import Separated
from .symmetry import is_symmetric
from .table import Table
from .tucker_check import check

# The first subgrid: enough for a smooth function of low rank, in a millisecond.
_FIRST_SIDE = 24
# Each round costs a check; a function that needs more of them is treated as of high rank.
_MAX_ROUNDS = 24
# Lines are told apart at so many spread points for each one found, so that the rank can grow.
_POINTS_PER_RANK = 2
# Besides the nodes, so many spread indices of an axis offer their lines in each round.
_FRESH_LINES = 6
# A round that fails without a new fibre wants finer ones, by this factor.
_TIGHTENING = 4
# The anchor's value enters everywhere; its rounding may take this part of the tolerance.
_ANCHOR_ROUNDING = 0.25
# This many values are checked first, so that most failures cost little.
_QUICK_CHECK_VALUES = 24**3
# Besides, the points round the steepest places of so many fibres; each adds twenty to a side.
_SHARP_FIBRES = 2
# The dense check takes at least so many values, 20 ms of a formula, and more where the solve is
# dearer: so many for each number in the fibres.
_DENSE_CHECK_VALUES, _VALUES_PER_FIBRE_ENTRY = 160**3, 300
# The same for a function that is called point by point, which takes about a second.
_SLOW_CHECK_VALUES = 100**3
# Whole lines along each axis, which cross the thin sheets that a subgrid steps over.
_CHECKED_LINES = 16


class TuckerCross(NamedTuple):
    """An interpolant, its largest error, the shape of the densest check and a telling subgrid."""

    table: Table
    error: float
    checked: Dims
    telling: list[Array]


def tucker_cross(field: Field, tolerance: float, max_rank: int) -> TuckerCross | None:
    """Approximate a function with at most ``max_rank`` fibres an axis, or return None."""
    rng = np.random.default_rng(0)
    search = _Search(field, tolerance)
    for _ in range(_MAX_ROUNDS):
        if (chosen := search.choose(max_rank)) is None:
            return None
        table = interpolant(field, chosen, search.twins)
        parts = list(_parts_to_check(field, table, chosen, rng))
        error = 0.0
        for part in parts:
            part_error, misfits = check(field, Separated(tables=[table]), tolerance, part)
            error = max(error, part_error)
            if len(misfits):
                search.include(misfits, rng)
                break
        else:
            return TuckerCross(table, error, tuple(map(len, parts[-1])), parts[0])
    return None


class _Search:
    """The indices of each axis at which lines along it are compared, and that other lines pass."""

    def __init__(self, field: Field, tolerance: float) -> None:
        self._field, self._tolerance, self._fineness = field, tolerance, tolerance
        self._axes = range(len(field.shape))
        # The same draws on all axes, so that a symmetry shows.
        first = [spread(n, _FIRST_SIDE, np.random.default_rng(0)) for n in field.shape]
        self.twins = self._symmetric_among(field.equal_axes, first)
        self._anchor = self._choose_anchor(first)
        self._compared = [np.union1d(first[axis], self._anchor[axis]) for axis in self._axes]
        self._passed, self._offered = list(self._compared), list(self._compared)
        self._kept = list(self._anchor[:, None])
        self._ranks = [0] * len(first)

    def choose(self, max_rank: int) -> list[Fibres] | None:
        """Choose the lines along one axis after another; twins share theirs."""
        chosen: list[Fibres] = []
        for axis in self._axes:
            if axis > min(self._with_twins(axis)):
                chosen.append(chosen[min(self.twins)])
                continue
            # With one other axis, all its lines are affordable.
            subgrid = list(self._passed if len(self._axes) > 2 else self._compared)
            subgrid[axis] = self._compared[axis]
            fibres = choose_fibres(
                self._field, axis, subgrid, self._anchor, self._fineness, max_rank
            )
            if fibres is None:
                return None
            chosen.append(fibres)
            for each in self._with_twins(axis):
                self._passed[each] = np.union1d(self._offered[each], fibres.nodes)
        ranks = [len(fibres.nodes) for fibres in chosen]
        if sum(ranks) <= sum(self._ranks):
            self._fineness /= _TIGHTENING
        self._ranks, self._nodes = ranks, [fibres.nodes for fibres in chosen]
        return chosen

    def include(self, misfits: Array, rng: np.random.Generator) -> None:
        """Offer the lines through points that failed, and through the worst of them for good."""
        if self.twins:
            shared = np.unique(misfits[:, sorted(self.twins)])
            near = [shared if a in self.twins else np.unique(misfits[:, a]) for a in self._axes]
            self.twins = self._symmetric_among(self.twins, near)
        for axis in self._axes:
            self._add(self._kept, axis, misfits[:1, axis])
        self._offered = list(self._kept)
        for axis, size in enumerate(self._field.shape):
            self._add(self._offered, axis, misfits[:, axis])
            if axis == min(self._with_twins(axis)):
                self._add(self._offered, axis, spread(size, _FRESH_LINES, rng))
                more = spread(size, _POINTS_PER_RANK * self._ranks[axis], rng)
                self._add(self._compared, axis, more)
            self._add(self._compared, axis, around(misfits[:1, axis], size))
        self._passed = list(map(np.union1d, self._offered, self._nodes))
        self._compared = list(map(np.union1d, self._compared, self._passed))

    def _with_twins(self, axis: int) -> frozenset[int]:
        return self.twins if axis in self.twins else frozenset([axis])

    def _add(self, sets: list[Array], axis: int, indices: Array) -> None:
        for each in self._with_twins(axis):
            sets[each] = np.union1d(sets[each], indices)

    def _symmetric_among(self, axes: frozenset[int], subgrid: Sequence[Array]) -> frozenset[int]:
        """Return those of the axes whose exchange leaves the values on the subgrid alone."""
        values = self._field.block(*subgrid)
        swaps = itertools.combinations(axes, 2)
        return frozenset(a for s in swaps if is_symmetric(values, s, self._tolerance) for a in s)

    def _choose_anchor(self, subgrid: Sequence[Array]) -> Array:
        """Take the bottom of a well, or else the centre: the couplings will vanish there."""
        values = self._field.block(*subgrid)
        places = np.indices(values.shape)[sorted(self.twins)]
        values = np.where((places == places[:1]).all(axis=0), values, np.inf)
        place = np.unravel_index(values.argmin(), values.shape)
        lowest = np.array([indices[i] for indices, i in zip(subgrid, place, strict=True)])
        last = np.array(self._field.shape) - 1
        at_centre = self._field.block(*(last // 2)[:, None]).item()
        is_well = ((lowest > 0) & (lowest < last)).all() and values.min() < at_centre
        is_huge = VALUE_ROUNDING * abs(at_centre) > _ANCHOR_ROUNDING * self._tolerance
        return lowest if is_well or is_huge else last // 2


def _parts_to_check(
    field: Field, table: Table, chosen: Sequence[Fibres], rng: np.random.Generator
) -> Iterator[list[Array]]:
    """Yield subgrids, the cheap ones first and the densest last."""
    assert table.fibres is not None
    # Singularities and narrow wells show in the fibres as the places of steepest change.
    sharp = [around_steepest(f[:, 1 : 1 + _SHARP_FIBRES].T, per_octave=1) for f in table.fibres]
    quick = spread_subgrid(field.shape, _QUICK_CHECK_VALUES, rng)
    yield [
        np.unique(np.r_[q, s, own.nodes]) for q, s, own in zip(quick, sharp, chosen, strict=True)
    ]
    count = _affordable_values(field, sum(fibres.size for fibres in table.fibres))
    if count < math.prod(field.shape):
        side = math.ceil(_CHECKED_LINES ** (1 / (len(chosen) - 1)))
        for axis, size in enumerate(field.shape):
            lines = [rng.integers(n, size=side) for n in field.shape]
            yield [*lines[:axis], np.arange(size), *lines[axis + 1 :]]
    yield spread_subgrid(field.shape, count, rng)


def _affordable_values(field: Field, fibre_entries: int) -> int:
    size = math.prod(field.shape)
    if field.stored:
        return size
    if len(field.shape) == 2:
        return size if size <= MAX_TABLE_VALUES else SPOT_CHECK_SIDE**2
    if field.slow:
        return _SLOW_CHECK_VALUES
    return min(MAX_TABLE_VALUES, max(_DENSE_CHECK_VALUES, _VALUES_PER_FIBRE_ENTRY * fibre_entries))
