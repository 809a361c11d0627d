"""What the schemes need to know of an axis: its spacing and how functions continue past it."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from .._base.types import Array


class Mesh(NamedTuple):
    """``n`` unknowns a distance ``step`` apart, with a boundary condition."""

    n: int
    step: float
    bc: str
    phase: float

    @property
    def twist(self) -> complex:
        """The Bloch factor u(x + L) / u(x): a float at the centre and the edge of the zone."""
        twist = cmath.exp(1j * self.phase)
        is_real = abs(twist.imag) <= 2 * math.ulp(self.phase) and abs(twist.real) == 1
        return twist.real if is_real else twist

    def fold(self, indices: Array) -> tuple[Array, Array]:
        """Return ``(inside, factor)`` with ``u[indices] = factor * u[inside]`` past the ends.

        Functions continue oddly at a Dirichlet end and evenly at a Neumann end, which keeps
        even derivatives symmetric.
        """
        n = self.n
        if self.bc == "periodic":
            turns, inside = np.divmod(indices, n)
            return inside, self.twist**turns
        if self.bc == "neumann":
            position = indices % (2 * n)
            return np.minimum(position, 2 * n - 1 - position), np.ones(indices.shape)
        position = (indices + 1) % (2 * n + 2)
        inside = np.minimum(position, 2 * n + 2 - position) - 1
        factor = np.sign(position) * np.sign(n + 1 - position)
        return inside.clip(0, n - 1), factor.astype(float)
