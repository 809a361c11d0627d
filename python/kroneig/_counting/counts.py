"""Bounds on the number of eigenvalues between two fences."""

from functools import partial

from .._base.interruptible import side_by_side
from .bracket import Bracket


class Counts:
    """Works towards an upper bound of `found`. Without `lower` it counts from the bottom."""

    def __init__(self, lower: Bracket | None, upper: Bracket, found: int) -> None:
        self.problem, self.lower, self.upper, self.found = upper.problem, lower, upper, found
        self.has_stalled = False
        # Each with whether its count is to be bounded from above.
        self._ends = [(upper, True), *([(lower, False)] if lower else [])]

    @property
    def least(self) -> int:
        return self.upper.least - (self.lower.most if self.lower else 0)

    @property
    def most(self) -> int:
        return self.upper.most - (self.lower.least if self.lower else 0)

    @property
    def are_sharp(self) -> bool:
        """Whether `most` is the count itself, up to the clearance of the fences."""
        return all(b.least == b.most or b.pivots.get(side) is not None for b, side in self._ends)

    @property
    def work(self) -> float:
        """The cost of the next step; infinity if there is none."""
        return min(bracket.work(side) for bracket, side in self._ends)

    def tighten(self, threads: int) -> None:
        if threads > 1 and self.lower and all(b.will_factorise(side) for b, side in self._ends):
            side_by_side(*(partial(bracket.tighten, side) for bracket, side in self._ends))
            return
        bracket, side = min(self._ends, key=lambda end: end[0].work(end[1]))
        before = bracket.most
        bracket.tighten(side)
        self.has_stalled = bracket.most == before if side else self.has_stalled
        if self.most > self.found:
            bracket.complement(side)
