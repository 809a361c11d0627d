"""The report on how an operator holds its potential."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Separation:
    """How `schrodinger` represents a potential.

    Attributes
    ----------
    rank : int
        The number of products ``f(x) g(y)`` besides the additive part; 0 for a grid.
    error : float
        The largest deviation from ``V`` at the points checked, in the units of ``V``.
    fully_checked : bool
        Whether that covers every grid value, and not only a sample.
    kept_as_grid : bool
        Whether the potential has too high a rank and is applied as a table of values.
    """

    rank: int
    error: float
    fully_checked: bool
    kept_as_grid: bool
