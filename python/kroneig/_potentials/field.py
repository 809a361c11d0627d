"""Tables that are computed on demand, and ways to cover them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._base.limits import require_memory
from .._base.types import FLOAT_BYTES, Array

# Blocks of this many values stay in the cache while a formula makes its temporaries.
_BLOCK_VALUES = 32_000
# Well above all the temporaries of one block together.
_LARGE_ARRAY_VALUES = 32 * _BLOCK_VALUES
# A table of this many values takes 320 MB, and a formula fills it in about a second.
MAX_TABLE_VALUES = 40_000_000
# A larger grid is checked on a subgrid of this side, at a tenth of that cost.
SPOT_CHECK_SIDE = 2000


class Field(NamedTuple):
    """A real table that is computed on demand: ``block(rows, columns)`` takes index arrays."""

    shape: tuple[int, int]
    block: Callable[[Array, Array], Array]

    def blocks(self, rows: Array, columns: Array) -> Iterator[tuple[Array, Array]]:
        """Yield a part of the table as ``(some rows, their values)``, a few rows at a time."""
        for some in in_blocks(rows, len(columns)):
            yield some, self.block(some, columns)

    def table(self) -> Array:
        """Return all values."""
        height, width = self.shape
        require_memory(FLOAT_BYTES * height * width, f"a table of {height} x {width} values of V")
        table = np.empty(self.shape)
        for rows, values in self.blocks(np.arange(height), np.arange(width)):
            table[rows] = values
        return table


def in_blocks(rows: Array, width: int) -> Iterator[Array]:
    """Yield as many rows at a time as stay in the cache, if each has ``width`` values."""
    # Once glibc has freed a large array it keeps small ones, instead of paging each block's
    # temporaries in anew, which would take longer than the arithmetic.
    np.empty(_LARGE_ARRAY_VALUES)
    height = max(1, _BLOCK_VALUES // width)
    for start in range(0, len(rows), height):
        yield rows[start : start + height]


def spread(size: int, count: int, rng: np.random.Generator) -> Array:
    """Pick both ends and an index from each of ``count`` equal stretches.

    Equal steps could fall in with the period of a lattice.
    """
    if count >= size:
        return np.arange(size)
    edges = np.arange(count + 1) * size // count
    return np.union1d(rng.integers(edges[:-1], edges[1:]), [0, size - 1])
