"""Where to count: in the gaps around the wanted values, so that a count pins each of them down."""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Array

_SAFETY = 3
"""Each of the two fences takes this part, inverted, of what Lehmann's condition allows."""

_INTO_THE_GAP = 0.02
"""The comparison is sharpest with the whole gap ahead of it."""

_CLEARANCE = 0.25
"""The part of a gap by which a factorisation may move: its pivots like distance from both sides."""


class Fence(NamedTuple):
    """An energy, the number of the values below it, and the room beyond it."""

    energy: float
    below: int
    clearance: float

    @property
    def play(self) -> float:
        """How far the energy may move and stay within its gap."""
        return self.clearance * _INTO_THE_GAP

    def mirrored(self, total: int) -> "Fence":
        return Fence(-self.energy, total - self.below, self.clearance)


class Levels(NamedTuple):
    """Ascending Ritz values with their residuals, and how far each may be from its eigenvalue."""

    values: Array
    residuals: Array
    slacks: Array

    @property
    def pulls(self) -> Array:
        return np.asarray(self.residuals * (self.residuals / self.slacks))

    def mirrored(self) -> "Levels":
        return Levels(-self.values[::-1], self.residuals[::-1], self.slacks[::-1])

    def are_pinned(self, low: Fence, high: Fence) -> bool:
        """Whether each value between two fences is within its slack of an eigenvalue.

        It must be known that no more eigenvalues lie between them than values do. This is
        Lehmann's theorem, with the Gram matrix of the residuals bounded by its diagonal.
        """
        inside = slice(low.below, high.below)
        values = self.values[inside]
        distances = np.minimum(high.energy - values, values - low.energy)
        return bool((distances > 0).all() and (self.pulls[inside] / distances).sum() < 1)


def fence_above(
    levels: Levels, wanted: slice, end: float, horizon: float, resolution: float, depth: float
) -> Fence:
    """Choose the widest gap beyond `end`, up to which no eigenvalue may be missed.

    Nothing is known beyond `horizon`. Without a gap there, the wanted values end within a cluster.
    If k cuts it, any members will do, and the fence goes up to `depth` below; else that is 0.
    """
    values, size = levels.values, len(levels.values)
    pulls = _SAFETY * np.cumsum(np.r_[0, levels.pulls[wanted.start :]])
    counts = np.arange(wanted.stop, size + 1)
    starts = np.maximum(np.r_[-math.inf, values][counts], end + resolution)
    starts += pulls[counts - wanted.start]
    rooms = np.r_[values - levels.residuals / 2, horizon][counts] - starts
    best = int(np.argmax(rooms))
    if rooms[best] > resolution:
        room = rooms[best]
        return Fence(starts[best] + _INTO_THE_GAP * room, int(counts[best]), _CLEARANCE * room)
    if not depth:
        return Fence(starts[-1] + resolution, size, resolution)
    bottom = end - max(depth, resolution)
    marks = np.r_[bottom, values[(bottom < values) & (values < end)], end]
    widest = int(np.argmax(np.diff(marks)))
    energy, room = marks[widest : widest + 2].mean(), np.ptp(marks[widest : widest + 2]) / 2
    return Fence(energy, int(np.searchsorted(values, energy)), 2 * _CLEARANCE * room)
