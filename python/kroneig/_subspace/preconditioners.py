"""Two-level preconditioners of a projected pencil: exact on a coarse space, Jacobi elsewhere.

`levels` are the Rayleigh quotients of the coordinates, which diagonalise the mean field.
"""

from typing import TYPE_CHECKING

import numpy as np

from .._base.types import Array
from .._pencil.targets import shift_distance
from .._whole_grid.dense import DENSE_SIZE_PER_PAIR, dense_eigh
from .._whole_grid.factorisation import inverse_from_below

if TYPE_CHECKING:
    from .. import _core_baseline as core

COARSE_SIZE = 800
"""The least coarse space. A larger one saves steps, and its setup costs the cube of its size."""

_INTERIOR_SIZE_PER_PAIR = 3
"""The coarse space must also hold the neighbours of the pairs, on both sides."""


_DAMPING = 0.1
"""Relative to the reach of the pairs: bounds the inverse at a level that meets the shift."""

_OFFSET = 1e-3
"""A relative nudge, since the centre may be an eigenvalue, and the pairs may all lie on it."""


class LowestPreconditioner:
    """Inverts ``A - shift M`` on the lowest coordinates, for one shift below their spectrum."""

    def __init__(
        self, projected: "core.Projected", levels: Array, values: Array, count: int, margin: float
    ) -> None:
        size = max(COARSE_SIZE, DENSE_SIZE_PER_PAIR * count)
        self._coarse = np.argsort(levels, kind="stable")[:size]
        step = shift_distance(values, margin)
        a, m = projected.block(self._coarse)
        self.shift, self._inverse = inverse_from_below(a, m, values[0], step)
        self._diagonal = (np.abs(levels - self.shift) + step) * projected.mass_diagonal()

    def __call__(self, residuals: Array) -> Array:
        corrections: Array = residuals / self._diagonal
        corrections[:, self._coarse] = self._inverse(residuals[:, self._coarse])
        return corrections


class InteriorPreconditioner:
    """Inverts ``A - shift M`` on the coordinates nearest a centre, for a shift of each residual."""

    def __init__(
        self, projected: "core.Projected", levels: Array, centre: float, count: int, margin: float
    ) -> None:
        size = max(COARSE_SIZE, _INTERIOR_SIZE_PER_PAIR * count)
        self._levels, self._masses = levels, projected.mass_diagonal()
        self._coarse = np.argsort(np.abs(levels - centre), kind="stable")[:size]
        self.values, self._vectors = block_eigh(projected, self._coarse)
        self._reach = np.sort(np.abs(self.values - centre))[count - 1] + _OFFSET * margin
        self.centre = centre + _OFFSET * self._reach

    def __call__(self, residuals: Array, shifts: Array) -> Array:
        corrections: Array = residuals * self._damped_inverse(self._levels, shifts) / self._masses
        weights = residuals[:, self._coarse] @ self._vectors.conj()
        weights = weights * self._damped_inverse(self.values, shifts)
        corrections[:, self._coarse] = weights @ self._vectors.T
        return corrections

    def coarse_vectors(self, chosen: Array) -> Array:
        """Return the eigenvectors of the coarse space for some of its `values`, as rows."""
        rows = np.zeros((len(chosen), len(self._levels)), self._vectors.dtype)
        rows[:, self._coarse] = self._vectors.T[chosen]
        return rows

    def _damped_inverse(self, values: Array, shifts: Array) -> Array:
        distances = values - shifts[:, None]
        return np.asarray(distances / (distances**2 + (_DAMPING * self._reach) ** 2))


def block_eigh(projected: "core.Projected", chosen: Array) -> tuple[Array, Array]:
    """Return the eigenpairs of the projected pencil on some of its coordinates."""
    a, m = projected.block(chosen)
    return dense_eigh(a, None if projected.standard else m)
