"""The symmetry class of identical particles: vectors that are even or odd under swaps of axes."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._base import checks as _checks
from .._base.types import Array, Dims


@dataclass(frozen=True)
class Exchange:
    """Each group is a sign and ascending axes. Without any, the class is the whole space."""

    groups: tuple[tuple[int, tuple[int, ...]], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.groups)

    @property
    def permutations(self) -> int:
        return math.prod(math.factorial(len(axes)) for _, axes in self.groups)

    def leader(self, axis: int) -> int:
        """Return the first axis of its group, or else itself."""
        return next((axes[0] for _, axes in self.groups if axis in axes), axis)

    def least_rank(self, axis: int) -> int:
        """Return how many directions an axis needs for the class not to be empty."""
        return next((len(axes) for sign, axes in self.groups if sign < 0 and axis in axes), 1)

    def dimension(self, shape: Sequence[int]) -> int:
        sizes = list(shape)
        for sign, axes in self.groups:
            states = math.comb(shape[axes[0]] + (len(axes) - 1) * (sign > 0), len(axes))
            for axis in axes:
                sizes[axis] = states if axis == axes[0] else 1
        return math.prod(sizes)

    def is_ordered(self, indices: Array) -> Array:
        """Mark one row of indices for each state of the class: that in which they ascend."""
        marks = np.ones(len(indices), bool)
        for sign, axes in self.groups:
            marks &= (np.diff(indices[:, axes]) >= (sign < 0)).all(axis=1)
        return marks

    def isometry(self, indices: Array) -> Any:
        """Return orthonormal columns that span the class, on rows closed under the swaps."""
        ordered, signs = indices.copy(), np.ones(len(indices))
        for sign, axes in self.groups:
            ordered[:, axes] = np.sort(indices[:, axes])
            for a, b in itertools.combinations(axes, 2) if sign < 0 else ():
                signs *= np.sign(indices[:, b] - indices[:, a])
        rows = np.flatnonzero(signs)
        keys = np.ravel_multi_index(tuple(ordered[rows].T), ordered.max(axis=0, initial=0) + 1)
        _, columns, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        entries = signs[rows] / np.sqrt(sizes[columns])
        return sp.csr_array((entries, (rows, columns)), shape=(len(indices), len(sizes)))

    def joined_levels(self, levels: Sequence[Array]) -> list[Array]:
        """Replace the levels of each group's axes by those of the group, from its first axis."""
        joined = list(levels)
        for sign, axes in self.groups:
            choose = itertools.combinations if sign < 0 else itertools.combinations_with_replacement
            heights = (levels[axes[0]] - levels[axes[0]][0]).tolist()
            for axis in axes:
                joined[axis] = levels[axis][:1]
            joined[axes[0]] = joined[axes[0]] + np.sort([*map(sum, choose(heights, len(axes)))])
        return joined


def all_indices(shape: Sequence[int]) -> Array:
    """Return the indices of all entries of a tensor, one in each row."""
    return np.indices(shape).reshape(len(shape), -1).T


def read_exchange(given: Any, dims: Dims) -> Exchange:
    if given is None:
        return Exchange()
    if not isinstance(given, Mapping) or not all(isinstance(key, tuple) for key in given):
        raise TypeError(
            f"exchange must map tuples of axes to +1 or -1, as in {{(0, 1): -1}}, not {given!r}"
        )
    groups = []
    for key, sign in given.items():
        axes = tuple(
            sorted(_checks.integer("an axis in exchange", a, 0, len(dims) - 1) for a in key)
        )
        if len(axes) < 2 or _checks.real_number(f"exchange[{key}]", sign) not in (1, -1):
            raise ValueError(f"exchange needs two or more axes and +1 or -1, not {key}: {sign!r}")
        if len({dims[axis] for axis in axes}) > 1:
            raise ValueError(f"exchange swaps the axes {key}, but their sizes differ: dims {dims}")
        groups.append((int(sign), axes))
    named = [axis for _, axes in groups for axis in axes]
    if len(set(named)) < len(named):
        raise ValueError(f"exchange names an axis twice: {given!r}")
    exchange = Exchange(tuple(groups))
    if not exchange.dimension(dims):
        raise ValueError(f"exchange={given!r} leaves no state: the axes have too few points")
    return exchange
