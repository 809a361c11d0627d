"""Vectors from which a solver can find the states that a count says are lacking."""

import numpy as np

from .._base.types import Array
from .._pencil.targets import Window
from .._tensors.lowrank import BlockLowRank
from .counts import Counts

_MOST_SUSPECTS = 16
"""With more, the bound is merely weak, and a larger comparison is the remedy."""

_MOST_PASSED = 64
"""A suspect is followed as a pair only if that takes at most so many other pairs along."""

_FAMILIAR = 0.5
"""A rough vector with more of its weight on the states found is one of them."""


def lacking_states(counts: Counts) -> tuple[int, BlockLowRank | None]:
    """Return how many pairs to follow, and the Ritz vectors within the fences if they show them."""
    upper = counts.upper
    if counts.least <= counts.found or upper.comparison is None or upper.pivots:
        return counts.most, None
    values, vectors = upper.comparison.ritz_pairs()
    return counts.least, _above_the_low_fence(counts, vectors[:, values < upper.level])


def suspected_states(counts: Counts) -> tuple[int, BlockLowRank | None, BlockLowRank, float] | None:
    """Return the same for states that the upper bound allows for, then those and their energy."""
    upper, comparison = counts.upper, counts.upper.comparison
    if comparison is None or comparison.is_exact or comparison.cutoff <= upper.level:
        return None
    if upper.most == upper.least or counts.most > counts.found + _MOST_SUSPECTS:
        return None
    values, vectors = comparison.ritz_pairs()
    below = int(np.searchsorted(values, upper.level))
    overlaps = vectors.conj().T @ comparison.suspects(upper.level)
    if overlaps.shape[1] <= below:
        return None
    unexplained = np.linalg.svd(overlaps[below:], full_matrices=False)[0]
    surplus = unexplained[:, : overlaps.shape[1] - below]
    suspects = _block(counts, vectors[:, below:] @ surplus)
    # The Ritz vectors up to this one make up the suspects, all but half of one.
    last = int(np.searchsorted(np.cumsum((abs(surplus) ** 2).sum(axis=1)), surplus.shape[1] - 0.5))
    if last >= _MOST_PASSED:
        return counts.found + surplus.shape[1], None, suspects, upper.energy
    starts = _above_the_low_fence(counts, vectors[:, : below + last + 1])
    return max(counts.found + 1, min(len(starts), below + last + 1)), starts, suspects, upper.energy


def unfamiliar_states(counts: Counts, window: Window, found: BlockLowRank) -> BlockLowRank | None:
    """Return Ritz vectors within the window that hardly overlap those found, however few."""
    problem, comparison = counts.problem, counts.upper.comparison
    if comparison is None or not comparison.at_least(counts.upper.level):
        return None
    values, vectors = comparison.ritz_pairs()
    values, X = problem.rayleigh_ritz(_block(counts, vectors[:, values < counts.upper.level]))
    X = X[window.distances(values) == 0]
    shares, mix = problem.shares_within(found, X)
    return X @ mix[:, shares < _FAMILIAR] if (shares < _FAMILIAR).any() else None


def _above_the_low_fence(counts: Counts, coefficients: Array) -> BlockLowRank:
    if counts.lower is None:
        return _block(counts, coefficients)
    values, X = counts.problem.rayleigh_ritz(_block(counts, coefficients))
    return X[values > counts.lower.energy]


def _block(counts: Counts, coefficients: Array) -> BlockLowRank:
    assert counts.upper.comparison is not None
    X = BlockLowRank._of(*counts.upper.comparison.tensors(coefficients))
    return X._spanning(counts.problem.dtype)
