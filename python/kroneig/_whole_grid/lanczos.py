"""Lanczos from one vector, with thick restarts: the fewest solves that find most of the pairs."""

import numpy as np

from .._base.types import EPS, Array
from .factorisation import Action
from .krylov import Pencil

_INVARIANT = 1e3 * EPS
"""A new direction this much shorter than its image is rounding: the space is invariant."""


class Recurrence:
    """For ``(A - shift M)⁻¹ M``, M-orthogonal to the `known` rows.

    It sees one vector of each eigenvalue, so a further one must look for the other copies.
    """

    def __init__(self, pencil: Pencil, inverse: Action, start: Array, known: Array) -> None:
        self.pencil, self.inverse, self.skipped = pencil, inverse, len(known)
        self.rows = self._spare(known)
        self.masses = self._spare(pencil.mass(known)) if pencil.has_mass else self.rows
        self.projected, self.size, self.is_invariant = np.zeros((1, 1)), 0, False
        # The inverse leaves nothing on any walls.
        self._append(inverse(pencil.mass(start)), self.skipped)

    def step(self) -> None:
        last = self.skipped + self.size
        overlaps, length = self._append(self.inverse(self.masses[last : last + 1]), last + 1)
        self.projected = np.pad(self.projected, (0, 1))
        self.size += 1
        self.projected[-2, -2], self.projected[-1, -2] = overlaps[last].real, length

    def ritz(self, one_sided: bool) -> tuple[Array, Array, Array]:
        """Return the eigenvalues of the inverse, dominant first; their residuals; coefficients."""
        gains, mix = np.linalg.eigh(self.projected[:-1, :-1])
        order = np.argsort(-gains if one_sided else -abs(gains), kind="stable")
        return gains[order], abs(self.projected[-1, :-1] @ mix[:, order]), mix[:, order]

    def vectors(self, mix: Array) -> Array:
        return self.pencil.kernels.product(mix.T, self.rows[self.skipped :][: self.size])

    def restart(self, gains: Array, mix: Array) -> None:
        """Keep some Ritz pairs, and the next direction."""
        first, kept = self.skipped, len(gains)
        for rows in (self.rows, self.masses)[: 1 + self.pencil.has_mass]:
            own = rows[first:]
            own[:kept], own[kept] = (
                self.pencil.kernels.product(mix.T, own[: self.size]),
                own[self.size],
            )
        border = self.projected[-1, :-1] @ mix
        self.projected, self.size = np.diag(np.r_[gains, 0]), kept
        self.projected[-1, :-1] = border

    def _append(self, row: Array, place: int) -> tuple[Array, float]:
        """Orthonormalise, twice, and return the overlaps and the length that was left."""
        pencil, overlaps = self.pencil, np.zeros(place, self.rows.dtype)
        for _ in range(2):
            shares = pencil.inner(self.masses[:place], row)
            row, overlaps = (
                row - pencil.kernels.product(shares.T, self.rows[:place]),
                overlaps + shares[:, 0],
            )
        mass = pencil.mass(row)
        length = float(np.sqrt(abs(np.vdot(row, mass))))
        self.is_invariant = not length > _INVARIANT * abs(overlaps).max(initial=0)
        if place == len(self.rows):
            self.rows = self._spare(self.rows)
            self.masses = self._spare(self.masses) if pencil.has_mass else self.rows
        self.rows[place], self.masses[place] = row / (length or 1), mass / (length or 1)
        return overlaps, length

    @staticmethod
    def _spare(rows: Array) -> Array:
        """Return a copy with room for as many again. Pages that are not touched cost nothing."""
        wider = np.empty((2 * len(rows) + 64, rows.shape[1]), rows.dtype)
        wider[: len(rows)] = rows
        return wider
