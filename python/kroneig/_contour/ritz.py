"""The Ritz pairs of filtered vectors, each with the gain that tells if it is spurious."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base.types import Array
from .._subspace.space import Space
from .._tensors.lowrank import BlockLowRank

if TYPE_CHECKING:
    from .. import _core_baseline as core

_SPURIOUS_GAIN = 0.1
"""A Ritz vector with no more gain is a mixture of states outside, where the filter is below 1/2."""
_NOISE_GAIN = 2e-3
"""One with no more than this is dropped: it is of the size of the errors of the solves."""


class Ritz(NamedTuple):
    """Ritz pairs with estimated residuals. A gain is how much the filter has let through."""

    values: Array
    cores: Array
    gains: Array
    residuals: Array

    @classmethod
    def estimated(cls, space: Space, values: Array, cores: Array, gains: Array) -> "Ritz":
        return cls(values, cores, gains, space.eigen_residuals(values, cores))

    @property
    def spurious(self) -> Array:
        return self.gains <= _SPURIOUS_GAIN

    def only(self, chosen: Array) -> "Ritz":
        return Ritz(*(part[chosen] for part in self))

    def joined(self, space: Space, X: BlockLowRank) -> "Ritz":
        """Take in further vectors, which count as undamped until they are filtered."""
        values, X = space.problem.rayleigh_ritz(X)
        new = Ritz.estimated(space, values, space.absorb(X), np.ones(len(X)))
        old = self._replace(cores=space.padded(self.cores))
        return Ritz(*map(np.concatenate, zip(old, new, strict=True)))


def rayleigh_ritz(
    space: Space, projected: "core.Projected", cores: Array, sizes: list[int], centre: float
) -> Ritz:
    """Return the ascending pairs in the span of filtered blocks, the sketch last, less noise."""
    ops, rows = space.problem.kernels, projected.to_rows(space.flat(cores))
    # The good vectors go first, so that no dependent direction is dropped at their expense.
    # The sketch comes twice, since one round resolves only six digits of its singular values.
    basis, parts = rows[:0], np.split(rows, np.cumsum(sizes[:-1]))
    for part in (*parts, parts[-1]):
        basis = np.concatenate([basis, ops.new_rows(part, basis)])
    masses = projected.apply_mass(basis)
    images = projected.apply(basis) - centre * masses
    offsets, mix = ops.eigh(*(ops.product_adjoint(basis, y).conj() for y in (images, masses)))
    gains = np.linalg.norm(ops.product(ops.product_adjoint(rows, masses).conj(), mix), axis=0)
    kept = gains > _NOISE_GAIN
    cores = space.cores(projected, ops.product(mix.T[kept], basis))
    return Ritz.estimated(space, centre + offsets[kept], cores, gains[kept])
