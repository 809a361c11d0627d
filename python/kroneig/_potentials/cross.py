"""Cross approximation: write a table as a few products f(x) g(y), and check the result.

Pivots are chosen on a small subgrid, so a table of high rank is recognised at once. The factors
are the full rows and columns through the pivots. Where a check fails, the rows and columns
concerned join the subgrid and the pivots are chosen again.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.limits import require_memory
from .._base.types import EPS, FLOAT_BYTES, Array, Dims
from .._native import kernels
from .field import SPOT_CHECK_SIDE, Field, spread

# The rounding error of a formula's value, and of a sum of products relative to their size.
VALUE_ROUNDING, SUM_ROUNDING = 16 * EPS, 8 * EPS
# The most error, in tolerances, that cancellation may excuse; see `allowance`.
_CANCELLATION_LIMIT = 100
# Pivots go on to this part of the allowance, to leave room for the points off the subgrid.
_PIVOT_MARGIN = 0.5
# The first subgrid has more lines than pivots, so that a high rank shows on it.
_LINES_PER_RANK, _EXTRA_LINES = 3, 16
# Each round costs a check; a function that needs more of them is treated as of high rank.
_MAX_ROUNDS = 12
# Failed points that join the subgrid, spread out and the worst: fewer rounds against dearer ones.
_ADDED_PER_ROUND, _WORST_PER_ROUND = 24, 2
# A subgrid of this side is checked first, so that most failures cost little.
_QUICK_CHECK_SIDE = 400
# Whole rows and columns, which cross the narrow features that a subgrid steps over.
_SPOT_CHECK_LINES = 3
# The first factors are the largest, and are taken to show where a function is sharp.
_LEADING_FACTORS = 4
# Points for each doubling of the distance from a sharp feature, whose width is unknown.
_POINTS_PER_OCTAVE = 3
# The memory of the factors, with the temporaries of sampling and checking them.
_FACTOR_COPIES = 3


class Cross(NamedTuple):
    """The approximation ``left.T @ right`` and its largest error at the points checked."""

    left: Array
    right: Array
    error: float = 0.0


def cross_approximation(
    field: Field, tolerance: float, max_rank: int, *, additive: bool, exhaustive: bool
) -> Cross | None:
    """Approximate every value to ``tolerance`` plus its own rounding error, or return None.

    With ``additive``, the first two products are ``f(x) * 1`` and ``1 * g(y)``, the cuts through
    the lowest value, and ``max_rank`` limits the others. With ``exhaustive`` all values are
    checked, otherwise a sample.
    """
    rng = np.random.default_rng(0)
    rows, columns = (
        spread(size, _LINES_PER_RANK * max_rank + _EXTRA_LINES, rng) for size in field.shape
    )
    for _ in range(_MAX_ROUNDS):
        pivots = _choose_pivots(field.block(rows, columns), tolerance, max_rank, additive)
        if pivots is None:
            return None
        cross = _through_pivots(field, rows[pivots[:, 0]], columns[pivots[:, 1]], additive)
        error = 0.0
        for part in _parts_to_check(field.shape, cross, exhaustive, rng):
            part_error, misfits = _check(field, cross, tolerance, *part)
            error = max(error, part_error)
            if len(misfits):
                break
        else:
            return cross._replace(error=error)
        known = len(rows) + len(columns)
        rows, columns = (
            np.union1d(indices, np.r_[failed, around(failed[:1], size)])
            for indices, failed, size in zip((rows, columns), misfits.T, field.shape, strict=True)
        )
        if len(rows) + len(columns) == known:
            return None
    return None


def allowance(tolerance: float, values: Array, magnitude: Array) -> Array:
    """Return the error allowed at each point, where the products add up to ``magnitude``.

    Products may cancel, as those of ``(x - y)**2`` do, but not so far that walls bury a well.
    """
    cancellation = np.minimum(SUM_ROUNDING * magnitude, _CANCELLATION_LIMIT * tolerance)
    allowed: Array = tolerance + VALUE_ROUNDING * np.abs(values) + cancellation
    return allowed


def _choose_pivots(values: Array, tolerance: float, max_rank: int, additive: bool) -> Array | None:
    """Eliminate with complete pivoting; return one (row, column) a step."""
    pivots = []
    residual, magnitude = values.copy(), np.zeros(values.shape)
    if additive:
        # Cuts through the bottom of the well keep the height of walls out of it.
        i, j = np.unravel_index(values.argmin(), values.shape)
        residual = (values - values[:, [j]]) - (values[i] - values[i, j])
        magnitude += np.abs(values[:, [j]]) + np.abs(values[i] - values[i, j])
        pivots.append((i, j))
    for _ in range(max_rank + 1):
        size = np.abs(residual)
        size[size <= _PIVOT_MARGIN * allowance(tolerance, values, magnitude)] = 0
        i, j = np.unravel_index(size.argmax(), size.shape)
        if size[i, j] == 0:
            return np.array(pivots, dtype=int).reshape(-1, 2)
        product = np.outer(residual[:, j], residual[i] / residual[i, j])
        residual -= product
        magnitude += np.abs(product)
        pivots.append((i, j))
    return None


def _through_pivots(field: Field, rows: Array, columns: Array, additive: bool) -> Cross:
    """Repeat the elimination on the full rows and columns of the pivots."""
    height, width = field.shape
    count = len(rows)
    require_memory(
        _FACTOR_COPIES * FLOAT_BYTES * count * (height + width), f"{count} separated terms"
    )
    left, right = np.ones((count + additive, height)), np.ones((count + additive, width))
    if count:
        left[-count:] = field.block(np.arange(height), columns).T
        right[-count:] = field.block(rows, np.arange(width))
    if additive:
        left[0], left[1] = left[1], 1.0
        right[1] -= right[1, columns[0]]
    first = 2 * additive
    for k, (i, j) in enumerate(zip(rows[additive:], columns[additive:], strict=True), start=first):
        # Term by term, as on the subgrid: a wall then cancels before the well is added.
        for done in range(k):
            left[k] -= right[done, j] * left[done]
            right[k] -= left[done, i] * right[done]
        right[k] /= right[k, j] or 1.0
    return Cross(left, right)


def _parts_to_check(
    shape: Dims, cross: Cross, exhaustive: bool, rng: np.random.Generator
) -> Iterator[tuple[Array, Array]]:
    """Yield subgrids as (rows, columns), the cheap ones first."""
    height, width = shape
    if max(shape) > 2 * _QUICK_CHECK_SIDE:
        # Singularities and narrow wells show in the factors as the places of steepest change.
        yield (
            np.union1d(spread(height, _QUICK_CHECK_SIDE, rng), around_steepest(cross.left)),
            np.union1d(spread(width, _QUICK_CHECK_SIDE, rng), around_steepest(cross.right)),
        )
    if exhaustive:
        yield np.arange(height), np.arange(width)
        return
    yield spread(height, SPOT_CHECK_SIDE, rng), spread(width, SPOT_CHECK_SIDE, rng)
    yield rng.integers(height, size=_SPOT_CHECK_LINES), np.arange(width)
    yield np.arange(height), rng.integers(width, size=_SPOT_CHECK_LINES)


def around_steepest(factors: Array, per_octave: int = _POINTS_PER_OCTAVE) -> Array:
    """Return indices that crowd round the largest step of each leading factor."""
    leading = factors[:_LEADING_FACTORS]
    centres = [np.abs(np.diff(factor, append=factor[-1])).argmax() for factor in leading]
    return around(np.array(centres, dtype=int), factors.shape[1], per_octave)


def around(centres: Array, size: int, per_octave: int = _POINTS_PER_OCTAVE) -> Array:
    """Return indices at geometrically growing distances from the centres."""
    distances = np.geomspace(1, size, per_octave * size.bit_length()).astype(int)
    near = np.add.outer(centres, np.r_[0, distances, -distances])
    indices: Array = np.unique(near.clip(0, size - 1))
    return indices


def _check(
    field: Field, cross: Cross, tolerance: float, rows: Array, columns: Array
) -> tuple[float, Array]:
    """Return the largest error on a subgrid, and a choice of the (row, column) that fail.

    Products that cancel count with their rounding error even if they cancel exactly here,
    because the solvers apply them one by one.
    """
    right = cross.right.take(columns, axis=1)
    right_size = np.abs(right)
    largest_right = right_size.max(axis=1)
    error, failures = 0.0, []
    for some, values in field.blocks(rows, columns):
        left = cross.left.T[some]
        largest = kernels(float).largest_misfit(left, right, values)
        error = max(error, largest)
        if largest + EPS * (np.abs(left) @ largest_right).max() <= tolerance:
            continue
        magnitude = np.abs(left) @ right_size
        misfit = np.abs(left @ right - values)
        excess = misfit + EPS * magnitude - allowance(tolerance, values, magnitude)
        worst = excess.max(axis=1)
        failed = ~(worst <= 0)
        failures.append(np.c_[some, columns[excess.argmax(axis=1)], worst][failed])
    return float(error), worst_and_spread(np.concatenate([np.empty((0, 3)), *failures]))


def worst_and_spread(failures: Array) -> Array:
    """From rows of indices and an excess, keep the worst, first, and a few of the others."""
    stride = len(failures) // _ADDED_PER_ROUND + 1
    worst = failures[:, -1].argsort()[::-1][:_WORST_PER_ROUND]
    return np.concatenate([failures[worst, :-1], failures[::stride, :-1]]).astype(int)
