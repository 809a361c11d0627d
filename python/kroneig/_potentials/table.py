"""A function of some axes that is not a few products: its values, or a Tucker tensor."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base.types import Array
from .._tensors.cores import transformed
from .symmetry import mirror


@dataclass(frozen=True, eq=False)
class Table:
    """Values on the samples of some axes.

    Attributes
    ----------
    axes
        The axis that each dimension stands for, ascending.
    values
        The values; or with `fibres`, their Tucker core.
    fibres
        For each dimension, functions of that axis as columns.
    twins
        Axes that have the same fibres, and whose exchange leaves the core exactly as it is.
    """

    axes: tuple[int, ...]
    values: Array
    fibres: tuple[Array, ...] | None = None
    twins: frozenset[int] = frozenset()

    def whole(self) -> Array:
        """Return the values at all samples."""
        values = self.values[None]
        # The shortest axis first, so that the intermediate results stay small.
        for place, fibres in sorted(enumerate(self.fibres or ()), key=lambda own: len(own[1])):
            values = transformed(values, [*[None] * place, fibres])
        return np.asarray(values[0])

    def moved_to(self, axes: Sequence[int]) -> "Table":
        """Return the same function with ``axes[a]`` in place of each axis ``a``."""
        moved = [axes[axis] for axis in self.axes]
        order = np.argsort(moved)
        return Table(
            tuple(sorted(moved)),
            np.ascontiguousarray(self.values.transpose(order)),
            self.fibres and tuple(self.fibres[place] for place in order),
            frozenset(axes[axis] for axis in self.twins),
        )


def unfolded(values: Array, place: int) -> Array:
    """Return a matrix with one row for each index of that dimension."""
    return np.moveaxis(values, place, 0).reshape(values.shape[place], -1)


def singular_vectors(values: Array, place: int) -> tuple[Array, Array]:
    """Return the singular vectors along a dimension as columns, and their weights."""
    triangle = np.asarray(np.linalg.qr(unfolded(values, place).T, mode="r"))
    vectors, weights, _ = np.linalg.svd(triangle.T, full_matrices=False)
    return vectors, weights


def outer(vectors: Sequence[Array]) -> Array:
    """Return the tensor of all products of one entry of each vector."""
    product = np.ones(())
    for vector in vectors:
        product = np.multiply.outer(product, vector)
    return product


def in_singular_basis(table: Table, negligible: float = 0.0) -> Table:
    """Rotate a Tucker tensor to its higher-order SVD, whose fibres are orthonormal.

    On each axis, the last fibres are dropped while that changes no value by over ``negligible``.
    """
    assert table.fibres is not None
    twins = [place for place, axis in enumerate(table.axes) if axis in table.twins]
    leaders = [twins[0] if place in twins else place for place in range(len(table.axes))]
    factorised = {place: np.linalg.qr(table.fibres[place]) for place in set(leaders)}
    core = transformed(table.values[None], [factorised[place][1] for place in leaders])[0]
    longest_rows = [np.linalg.norm(factorised[place][0], axis=1).max() for place in leaders]
    rotations, fibres = {}, {}
    for place, (basis, _) in factorised.items():
        rotation, weights = singular_vectors(core, place)
        rotated = basis @ rotation
        reach = weights * np.abs(rotated).max(axis=0) * math.prod(np.delete(longest_rows, place))
        rank = max(1, np.count_nonzero(np.cumsum(reach[::-1]) > negligible))
        rotations[place] = rotation[:, :rank].T
        fibres[place] = np.ascontiguousarray(rotated[:, :rank])
    core = transformed(core[None], [rotations[place] for place in leaders])[0]
    mirror(core, itertools.combinations(twins, 2))
    return replace(table, values=core, fibres=tuple(fibres[place] for place in leaders))
