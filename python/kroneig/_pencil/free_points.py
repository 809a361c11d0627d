"""The unknowns of a pencil with hard walls: its free points, within any class of exchange."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._base.types import Array
from .exchange import Exchange


def count_unknowns(free: Array, exchange: Exchange) -> int:
    """Also refuse walls that a swap changes, or that leave nothing."""
    if not exchange:
        return int(free.sum())
    for _, (first, *others) in exchange.groups:
        for axis in others:
            if (free != free.swapaxes(first, axis)).any():
                raise ValueError(
                    f"exchange swaps the axes {first} and {axis}, but that changes the hard walls: "
                    "the particles are not identical"
                )
    if not (count := int(exchange.is_ordered(np.argwhere(free)).sum())):
        raise ValueError("exchange leaves no state between the hard walls")
    return count


def free_basis(free: Array, exchange: Exchange) -> Any:
    """Return orthonormal columns that span the unknowns, with a row for each point of the grid."""
    points = np.flatnonzero(free)
    places = points, np.arange(len(points))
    basis = sp.csr_array((np.ones(len(points)), places), shape=(free.size, len(points)))
    return basis @ exchange.isometry(np.argwhere(free)) if exchange else basis


def free_norms(free: Array, grids: Array) -> Array:
    """Return the length of each grid on the free points."""
    return np.asarray(np.linalg.norm(grids[:, free], axis=1))
