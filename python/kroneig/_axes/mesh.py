"""What the schemes need to know of an even axis: its spacing and how functions continue past it."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from .._base.types import Array

Ends = tuple[str, str]

# In half steps, from an end to the nearest point; and the sign of the mirror image there.
_GAPS = {"dirichlet": 2, "neumann": 1}
_SIGNS = {"dirichlet": -1, "neumann": 1}


def bloch_factor(phase: float) -> complex:
    """Return u(x + L) / u(x): a float at the centre and the edge of the zone."""
    twist = cmath.exp(1j * phase)
    is_real = abs(twist.imag) <= 2 * math.ulp(phase) and abs(twist.real) == 1
    return twist.real if is_real else twist


class Mesh(NamedTuple):
    """``n`` unknowns a distance ``step`` apart, with a boundary condition at each end."""

    n: int
    step: float
    ends: Ends
    phase: float

    @property
    def is_periodic(self) -> bool:
        return self.ends[0] == "periodic"

    @property
    def twist(self) -> complex:
        return bloch_factor(self.phase)

    @property
    def period(self) -> tuple[int, float]:
        """After so many points a function repeats, up to this phase; between walls, mirrored."""
        if self.is_periodic:
            return self.n, float(np.angle(self.twist))
        left, right = self.ends
        return 2 * self.n - 2 + _GAPS[left] + _GAPS[right], np.pi * (left != right)

    @property
    def left_mirror(self) -> tuple[int, int]:
        """The ``(gap, sign)`` with ``u[-gap - i] = sign * u[i]``."""
        return _GAPS[self.ends[0]], _SIGNS[self.ends[0]]

    def fold(self, indices: Array) -> tuple[Array, Array]:
        """Return ``(inside, factor)`` with ``u[indices] = factor * u[inside]`` past the ends.

        Functions continue oddly at a Dirichlet end and evenly at a Neumann end, which keeps
        even derivatives symmetric.
        """
        if self.is_periodic:
            turns, inside = np.divmod(indices, self.n)
            return inside, self.twist**turns
        (gap, left), right, length = self.left_mirror, _SIGNS[self.ends[1]], self.period[0]
        turns, half_steps = np.divmod(2 * indices + gap, 2 * length)
        factor = float(left * right) ** turns * np.where(half_steps > length, right, 1)
        inside = (np.minimum(half_steps, 2 * length - half_steps) - gap) // 2
        return inside.clip(0, self.n - 1), factor * (half_steps % length != 0)
