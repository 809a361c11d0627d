"""Tables that are computed on demand, and ways to cover them."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._base.limits import require_memory
from .._base.types import FLOAT_BYTES, Array, Dims

# Blocks of this many values stay in the cache while a formula makes its temporaries.
_BLOCK_VALUES = 64_000
# Well above all the temporaries of one block together.
_LARGE_ARRAY_VALUES = 16 * _BLOCK_VALUES
# A table of this many values takes 320 MB, and a formula fills it in about a second.
MAX_TABLE_VALUES = 40_000_000
# A larger grid is checked on a subgrid of this side, at a tenth of that cost.
SPOT_CHECK_SIDE = 2000


class Field(NamedTuple):
    """A real table that is computed on demand: ``block`` takes an array of indices for each axis.

    Attributes
    ----------
    stored
        The values are in memory already, so there are never too many.
    slow
        Each value costs a call of its own.
    equal_axes
        The axes that are the same, so that the table may be symmetric in them.
    """

    shape: Dims
    block: Callable[..., Array]
    stored: bool = False
    slow: bool = False
    equal_axes: frozenset[int] = frozenset()

    def blocks(self, rows: Array, *others: Array) -> Iterator[tuple[Array, Array]]:
        """Yield a part of the table as ``(some rows, their values)``, a few rows at a time."""
        for some in in_blocks(rows, math.prod(map(len, others))):
            yield some, self.block(some, *others)

    def table(self) -> Array:
        """Return all values."""
        sizes = " x ".join(map(str, self.shape))
        require_memory(FLOAT_BYTES * math.prod(self.shape), f"a table of {sizes} values of V")
        table = np.empty(self.shape)
        for rows, values in self.blocks(*map(np.arange, self.shape)):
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


def spread_subgrid(shape: Dims, count: int, rng: np.random.Generator) -> list[Array]:
    """Pick about ``count`` points in all; what a short axis cannot use goes to the others."""
    sides = list(shape)
    if math.prod(shape) > count:
        for done, axis in enumerate(np.argsort(shape)):
            sides[axis] = min(shape[axis], max(1, round(count ** (1 / (len(shape) - done)))))
            count //= sides[axis]
    return [spread(size, side, rng) for size, side in zip(shape, sides, strict=True)]
