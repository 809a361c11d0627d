"""Functions of one axis each, whose sum stays below a potential."""

from collections.abc import Sequence

import numpy as np

from .._base.types import Array
from .._native import kernels

_CELLS = 2**14
"""On all axes together: so many cost a tenth of a millisecond, and more gain little."""

_MOST_CELLS = 2**21
"""However many products there are: each then costs some ten milliseconds."""

_PRODUCTS_PER_REFINEMENT, _TABLE_REFINEMENT = 4, 4
"""Many products cancel one another, and tables may jump: both need smaller cells."""


def below_products(functions: Sequence[Array], additive: Sequence[Array]) -> list[Array]:
    """Bound a sum of products, in which row t of ``functions[a]`` is term t on axis a.

    `additive` is the rest of the potential, which only guides the choice.
    """
    starts = _cell_starts(
        [len(each) for each in additive], 1 + len(functions[0]) // _PRODUCTS_PER_REFINEMENT
    )
    lows, highs = (
        [extreme.reduceat(each, at, axis=1) for each, at in zip(functions, starts, strict=True)]
        for extreme in (np.minimum, np.maximum)
    )
    minima = kernels(float).cell_minima(lows, highs).reshape([len(at) for at in starts])
    return _below_cells(minima, starts, additive)


def below_table(table: Array, additive: Sequence[Array]) -> list[Array]:
    """Do the same for the values of a table."""
    starts = _cell_starts(table.shape, _TABLE_REFINEMENT)
    for axis, at in reversed(list(enumerate(starts))):
        table = np.minimum.reduceat(table, at, axis=axis)
    return _below_cells(table, starts, additive)


def _cell_starts(sizes: Sequence[int], refinement: int) -> list[Array]:
    most = round(min(_CELLS * refinement**2, _MOST_CELLS) ** (1 / len(sizes)))
    return [np.arange(min(most, size)) * size // min(most, size) for size in sizes]


def _below_cells(minima: Array, starts: Sequence[Array], additive: Sequence[Array]) -> list[Array]:
    """Give each axis an equal share of the least values along it, then all that is left.

    The last step alone makes the bound valid. The shares keep a well from becoming one deep trench.
    """
    axes = range(minima.ndim)
    others = [tuple(b for b in axes if b != a) for a in axes]
    guides = [np.expand_dims(np.minimum.reduceat(additive[a], starts[a]), others[a]) for a in axes]
    floors = [-guide for guide in guides]

    def room(axis: int) -> Array:
        return np.asarray((minima - sum(floors[b] for b in others[axis])).min(others[axis]))

    for a in axes:
        total = np.expand_dims(room(a), others[a]) + guides[a]
        floors[a] = total / (minima.ndim - a) - guides[a]
    for a in axes[:-1] or axes:
        floors[a] = np.expand_dims(room(a), others[a])
    widths = [np.diff(starts[a], append=len(additive[a])) for a in axes]
    return [np.repeat(floors[a].ravel(), widths[a]) for a in axes]
