"""Whether LOBPCG's residuals fall fast enough."""

from enum import Enum, auto

_WINDOW = 10
"""Progress is judged over this many steps, since single ones are erratic."""
_SLOW, _STALLED = 30, 3
"""The gains in a window below which remedies are tried: a trade of their cost against steps."""


class Pace(Enum):
    GOOD = auto()
    SLOW = auto()
    STALLED = auto()


class Progress:
    """The worst residual of each step since the last judgement."""

    def __init__(self) -> None:
        self._residuals: list[float] = []

    def pace(self, worst: float) -> Pace:
        """Note a step. The pace counts as good until a window is full."""
        if self._residuals and worst > _SLOW * self._residuals[-1]:  # A better state has come in.
            self._residuals = []
        self._residuals.append(worst)
        if len(self._residuals) <= _WINDOW:
            return Pace.GOOD
        first, best = self._residuals[0], min(self._residuals)
        self._residuals = [best]
        if first < _STALLED * best:
            return Pace.STALLED
        return Pace.SLOW if first < _SLOW * best else Pace.GOOD
