"""Hard walls, held as a boolean grid of the points that are free. None means that all are."""

import math
from functools import reduce
from typing import TypeAlias

import numpy as np

from .._base.limits import require_memory
from .._base.types import Array, Dims
from .lowrank import BlockLowRank

Free: TypeAlias = Array | None

_NOISE = 1e-10
"""Entries on a wall below this part of a vector's largest are the rounding errors of its form."""


def united(*masks: Free) -> Free:
    """Return the points that are free in all."""
    given = [mask for mask in masks if mask is not None]
    free = reduce(np.logical_and, given) if given else None
    if free is not None and not free.any():
        raise ValueError("the hard walls cover every point of the grid")
    return free


def joined(left: Free, left_dims: Dims, right: Free, right_dims: Dims) -> Free:
    """Return the free points of a Kronecker product."""
    if left is None and right is None:
        return None
    dims = left_dims + right_dims
    require_memory(math.prod(dims), f"hard walls on {dims} points", "Use fewer points.")
    first = np.ones(left_dims, bool) if left is None else left
    second = np.ones(right_dims, bool) if right is None else right
    return np.asarray(np.logical_and.outer(first, second))


def require_none(free: Free, what: str, remedy: str) -> None:
    if free is not None:
        raise ValueError(f"{what} cannot express hard walls (np.inf in V). {remedy}")


def require_zero_on_walls(free: Array, grids: Array) -> None:
    """Refuse vectors, one grid after another, whose energy would be infinite."""
    sizes = np.abs(grids).reshape(len(grids), free.size)
    if (sizes[:, ~free.ravel()].max(axis=1, initial=0) > _NOISE * sizes.max(axis=1)).any():
        raise ValueError(
            "the operator has hard walls (np.inf in V), and applies only to vectors that are zero "
            "on them. For another solver, tosparse() gives the matrix on the free points."
        )


def grids_of(block: BlockLowRank) -> Array:
    return np.ascontiguousarray(block.toarray().T).reshape(len(block), *block.dims)


def block_with_exact_zeros(rows: Array, dims: Dims) -> BlockLowRank:
    """Return whole grids as a block without any arithmetic, which would leave noise on a wall."""
    grids, longest = rows.reshape(len(rows), *dims), int(np.argmax(dims))
    lines = np.moveaxis(grids, longest + 1, 0)
    count = math.prod(lines.shape[1:])
    if not 0 < count < dims[longest]:
        if not count:
            return BlockLowRank.from_array(rows.reshape(0, math.prod(dims)).T, dims, 0)
        return BlockLowRank._of([np.eye(size) for size in dims], np.ascontiguousarray(grids))
    # The lines along a long axis are fewer than the columns of its identity.
    factors = [
        np.ascontiguousarray(lines.reshape(size, count)) if axis == longest else np.eye(size)
        for axis, size in enumerate(dims)
    ]
    core = np.moveaxis(np.eye(count).reshape(count, *lines.shape[1:]), 0, longest + 1)
    return BlockLowRank._of(factors, np.ascontiguousarray(core))
