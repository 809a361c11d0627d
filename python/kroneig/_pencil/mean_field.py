"""The Kronecker sum that best imitates a pencil at the bottom of its spectrum."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._base.caching import cached_property
from .._base.types import AXES, Array, Dims

if TYPE_CHECKING:
    from .. import _core_baseline as core

_MODES = 4
"""The lowest modes of an axis that the other is averaged over; each costs a bisection."""

_AMPLITUDE_RATIO = 0.4
"""From one mode to the next: the lowest dominates, and the others still have a say."""


@dataclass(frozen=True)
class MeanField:
    """``A ≈ Hx ⊗ My + Mx ⊗ Hy - offset * Mx ⊗ My``, where ``Mx ⊗ My`` imitates M.

    Each H is A averaged over the lowest modes of the other axis.
    """

    operators: "tuple[core.Factor, ...]"
    pencils: "tuple[core.AxisPencil, ...]"
    levels: tuple[Array, ...]
    modes: tuple[Array, ...]
    offset: float

    @cached_property
    def bottom(self) -> float:
        """The lowest eigenvalue of the model."""
        return float(self.levels[0][0] + self.levels[1][0] - self.offset)

    @cached_property
    def spacing(self) -> float:
        """The width of the lowest few levels: a scale that no shift of A changes."""
        lowest = np.sort(np.add.outer(*self.levels), axis=None)[:_MODES]
        return float(lowest[-1] - lowest[0])


def find_mean_field(
    kernels: "core.Kernels", pencil: "core.Pencil", dims: Dims, start: Array | None = None
) -> MeanField:
    """Alternate between the axes, from a density ``start @ start.conj().T`` on the second."""
    density = np.linspace(1, 2, dims[1])[:, None] if start is None else start
    found = {}
    for axis in (0, 1, 0):
        operator = pencil.mean_field(axis, density)
        solver = kernels.AxisPencil(operator, pencil.metric(axis))
        levels, modes = solver.modes(_MODES, 0)
        found[axis] = operator, solver, levels, modes
        density = modes * _amplitudes(len(levels))
    operators, solvers, all_levels, all_modes = zip(*(found[axis] for axis in AXES), strict=True)
    # Each H holds the whole mean energy, so their sum counts it twice.
    weights = _amplitudes(len(all_levels[1])) ** 2
    offset = float(weights @ all_levels[1] / weights.sum())
    return MeanField(operators, solvers, all_levels, all_modes, offset)


def _amplitudes(count: int) -> Array:
    return _AMPLITUDE_RATIO ** np.arange(count)
