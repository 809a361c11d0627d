"""The report on how an operator holds its potential."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Separation:
    """How `schrodinger` represents a potential.

    Attributes
    ----------
    rank : int
        The number of products besides the parts of single axes and the tables.
    error : float
        The largest deviation from ``V`` at the points checked, in the units of ``V``.
    fully_checked : bool
        Whether that covers every grid value, and not only a sample.
    kept_as_grid : bool
        Whether the potential, or a part of it, has too high a rank and is a table of values.
    tucker_ranks : tuple of tuple of int
        The ranks of each part that is held as a Tucker tensor.
    checked_subgrid : tuple of int or None
        The shape of the subgrid on which a function was checked, the coarsest if there are
        several; None if that was the whole grid.
    """

    rank: int
    error: float
    fully_checked: bool
    kept_as_grid: bool
    tucker_ranks: tuple[tuple[int, ...], ...] = ()
    checked_subgrid: tuple[int, ...] | None = None
