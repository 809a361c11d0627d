"""Decide how a function is to be called, so that each point gets the value that was meant.

A function that reduces its arguments, as ``np.linalg.norm([x, y])`` and ``g / g.max()`` do,
accepts arrays, but its value at one point then depends on the others in the call.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import holds_numbers, warn
from .._base.types import Array
from .calls import Calls, Evaluation
from .field import MAX_TABLE_VALUES, SPOT_CHECK_SIDE, in_blocks, spread
from .lockstep import Lockstep
from .values import MaskedError, describe

# Far above the rounding errors by which two ways of calling differ.
_AGREEMENT = 1e-9
# Single calls spent on a function that cannot be followed: a tenth of a second for an interpolator.
_SINGLE_CALLS = 32**2
# The same if there are signs that it reduces its arguments: about a second for a formula.
_SINGLE_CALLS_IN_DOUBT = 400**2
# A reduction shows at any point that differs; more than one is tried for the edges of steps.
_CONFIRMATIONS = 8
# The edge of a step may round differently at this part of the trial points, but not at more.
_MOST_EDGES = 0.5
# Trial points lie off the ends and off centre, so that no symmetry hides a wrong reading.
_TRIAL_SPAN = (0.07, 0.88)
# So many on the first axis and one more on the next, so that a transposed result shows.
_TRIAL_POINTS = 4


class Reading(NamedTuple):
    """How to evaluate a function; None means in one call on the whole grid."""

    evaluate: Evaluation | None
    fully_checked: bool = True
    elementwise: bool = False  # Then the same way is right at any other points.


def choose_reading(calls: Calls, points: Sequence[Array]) -> Reading:
    """Return the fastest evaluation that gives the values of single-point calls."""
    first, last = _TRIAL_SPAN
    trial = [
        axis[np.linspace(first * len(axis), last * len(axis), count).astype(int)]
        for count, axis in enumerate(points, start=_TRIAL_POINTS)
    ]
    expected = _attempt(calls.with_numbers, trial)
    working = {
        evaluate: values
        for evaluate in (calls.by_broadcasting, calls.on_meshgrid)
        if (values := _attempt(evaluate, trial)) is not None
    }
    if not working:
        # If numbers failed too, this raises the error and names the point.
        return Reading(calls.with_numbers)
    arrays = [*working][-1]
    if (again := _attempt(arrays, trial)) is not None and _differ(again, working[arrays]).any():
        # Random values agree with nothing; each point needs a draw of its own.
        return Reading(arrays if expected is None else calls.with_numbers)
    agreeing = [
        evaluate
        for evaluate, values in working.items()
        if expected is None or not _differ(values, expected).any()
    ]
    arrays = (agreeing or [*working])[0]
    comparison = _Comparison(calls, arrays, expected is not None, trial, points)
    if objection := comparison.objection_at(trial):
        return objection
    if agreeing:
        return comparison.everywhere()
    if expected is not None and _differ(working[arrays], expected).mean() > _MOST_EDGES:
        warn(
            f"{calls.name} has other values for numbers than for arrays, as ~ has on a comparison. "
            "It is called with numbers. Write the condition with np.where or np.logical_not."
        )
    return Reading(calls.with_numbers)


class _Comparison:
    """Array calls on a grid, set against single-point calls."""

    def __init__(
        self,
        calls: Calls,
        arrays: Evaluation,
        takes_numbers: bool,
        trial: Sequence[Array],
        grid: Sequence[Array],
    ) -> None:
        self._calls, self._arrays, self._takes_numbers = calls, arrays, takes_numbers
        self._singly = calls.with_numbers if takes_numbers else calls.with_lone_points
        self._grid, self._size = grid, math.prod(map(len, grid))
        self._lockstep = Lockstep(calls.function)
        self._can_follow = self._lockstep(trial) is not None
        # A list such as [x, y] cannot be made of a column and a row.
        self._may_list_coordinates = takes_numbers and arrays == calls.on_meshgrid

    def everywhere(self) -> Reading:
        """Look for a point at which arrays are wrong, as thoroughly as the function calls for."""
        if self._lockstep.elementwise:
            return Reading(self._arrays, elementwise=True)
        count = self._size if self._size <= MAX_TABLE_VALUES else SPOT_CHECK_SIDE**2
        for block in _blocks(self._grid, count):
            if objection := self._objection(block, self._by_lockstep):
                return objection
        if self._can_follow:
            return Reading(self._arrays)
        if self._calls.gave_one_number_for_arrays:
            return Reading(self._singly)
        in_doubt = self._lockstep.reduces_a_number or self._may_list_coordinates
        count = _SINGLE_CALLS_IN_DOUBT if in_doubt else _SINGLE_CALLS
        for block in _blocks(self._grid, count):
            if objection := self.objection_at(block):
                return objection
        return Reading(self._arrays, self._size <= count or not in_doubt)

    def objection_at(self, block: Sequence[Array]) -> Reading | None:
        """Return another reading if single calls show that arrays are wrong at these points."""
        return self._objection(block, self._by_single_calls)

    def _by_single_calls(self, block: Sequence[Array], values: Array) -> Array:
        singles = _attempt(self._singly, block)
        return np.ones(values.shape, bool) if singles is None else _differ(values, singles)

    def _by_lockstep(self, block: Sequence[Array], values: Array) -> Array:
        if self._can_follow and (singles := self._lockstep(block)) is not None:
            return _differ(values, singles)
        self._can_follow = False
        # For want of better, try the extremes: a small feature that arrays see is among them.
        suspects = np.zeros(values.shape, bool)
        suspects.flat[[values.argmin(), values.argmax()]] = True
        return suspects

    def _objection(
        self, block: Sequence[Array], find_suspects: Callable[[Sequence[Array], Array], Array]
    ) -> Reading | None:
        values = _attempt(self._arrays, block)
        if values is None:
            return Reading(self._singly) if self._takes_numbers else None
        suspects = np.argwhere(find_suspects(block, values))
        for index in map(tuple, suspects[:: len(suspects) // _CONFIRMATIONS + 1]):
            # Floats may round differently at the edge of a step, or divide by zero where arrays
            # do not. So an array of one point has to differ as well.
            point = [axis[[i]] for axis, i in zip(block, index, strict=True)]
            alone = (_attempt(call, point) for call in (self._calls.with_lone_points, self._singly))
            if all(v is None or _differ(values, v.item(), index) for v in alone):
                return self._without_batches(point)
        return None

    def _without_batches(self, point: Sequence[Array]) -> Reading:
        """Read a function whose value at this point depends on the other points in the call."""
        if self._calls.gave_one_number_for_arrays:
            return Reading(self._singly)
        where = describe({c: p[0] for c, p in zip(self._calls.coordinates, point, strict=True)})
        cause = (
            f"the value of {self._calls.name} at {where} depends on the other points in the same "
            "call, as with a max, mean, sum or norm over an array."
        )
        remedy = "Compute such a constant beforehand, or give an array of the values."
        if not self._takes_numbers and self._size <= MAX_TABLE_VALUES:
            warn(f"{cause} It is called once, with all points. {remedy}")
            return Reading(None)
        if not (self._takes_numbers and self._varies_singly(point)):
            raise ValueError(f"{cause} {remedy}")
        reduces_only_lists = self._can_follow and not self._lockstep.reduces_a_number
        if not (self._may_list_coordinates and reduces_only_lists):
            warn(f"{cause} It is called with one point at a time. {remedy}")
        return Reading(self._singly)

    def _varies_singly(self, point: Sequence[Array]) -> bool:
        """Tell whether single calls make sense: they turn ``g / g.max()`` into a constant."""
        blocks = point, *_blocks(self._grid, _SINGLE_CALLS)
        found = [v for block in blocks if (v := _attempt(self._singly, block)) is not None]
        finite = np.concatenate([[], *(values[np.isfinite(values)] for values in found)])
        return bool(_differ(finite, finite[:1]).any())


def _attempt(evaluate: Evaluation, points: Sequence[Array]) -> Array | None:
    """Return the values, or None if the function does not give numbers when called this way."""
    try:
        values = evaluate(points)
    except MaskedError:
        raise
    except Exception:
        return None
    return values if holds_numbers(values) else None


def _blocks(points: Sequence[Array], count: int) -> Iterator[list[Array]]:
    """Cover all points, or about ``count`` that are spread over the grid."""
    rng = np.random.default_rng(0)
    if math.prod(map(len, points)) > count:
        side = math.ceil(count ** (1 / len(points)))
        points = [axis[spread(len(axis), side, rng)] for axis in points]
    first, *others = points
    for some in in_blocks(first, math.prod(map(len, others))):
        yield [some, *others]


def _differ(values: Array, others: Any, index: Any = ...) -> Array:
    """Tell where ``values[index]`` and the others differ by more than rounding."""
    unequal: Array = values[index] != others
    if not unequal.any():
        return unequal
    # Among distinct values a wall counts once, however much of the box it fills.
    sizes = np.unique(np.abs(np.nan_to_num(values * 1.0)))
    floor = _AGREEMENT * sizes[(len(sizes) - 1) // 2]
    close: Array = np.isclose(values[index], others, _AGREEMENT, floor, equal_nan=True)
    return ~close
