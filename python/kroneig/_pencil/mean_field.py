"""The Kronecker sum that best imitates a pencil at the bottom of its spectrum."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._base.caching import cached_property
from .._base.types import Array, Dims

if TYPE_CHECKING:
    from .. import _core_baseline as core

_MODES = 4
"""The lowest modes of an axis that the other is averaged over; each costs a bisection."""

_AMPLITUDE_RATIO = 0.4
"""From one mode to the next: the lowest dominates, and the others still have a say."""


@dataclass(frozen=True)
class MeanField:
    """``A ≈ Hx ⊗ My + Mx ⊗ Hy - offset * Mx ⊗ My``, and likewise on more axes.

    ``Mx ⊗ My`` imitates M. Each H is A averaged over the lowest modes of the other axes.
    """

    operators: "tuple[core.Factor, ...]"
    pencils: "tuple[core.AxisPencil, ...]"
    levels: tuple[Array, ...]
    modes: tuple[Array, ...]
    offset: float

    @cached_property
    def bottom(self) -> float:
        """The lowest eigenvalue of the model."""
        return float(sum(own[0] for own in self.levels) - self.offset)

    @cached_property
    def spacing(self) -> float:
        """The width of the lowest few levels: a scale that no shift of A changes."""
        lowest = lowest_sums(self.levels, _MODES)
        return float(lowest[-1] - lowest[0])


def find_mean_field(kernels: "core.Kernels", pencil: "core.Pencil", dims: Dims) -> MeanField:
    """Hartree's iteration, until each axis has seen the modes of all others."""
    densities = [np.linspace(1, 2, size)[:, None] for size in dims]
    found = {}
    for axis in (*range(len(dims)), *range(len(dims) - 1)):
        operator = pencil.mean_field(axis, densities)
        solver = kernels.AxisPencil(operator, pencil.metric(axis))
        levels, modes = solver.modes(_MODES, 0)
        found[axis] = operator, solver, levels, modes
        densities[axis] = modes * _amplitudes(len(levels))
    operators, solvers, all_levels, all_modes = zip(*found.values(), strict=True)
    # Each H holds the whole mean energy, which their sum should count once.
    means = (np.average(own, weights=_amplitudes(len(own)) ** 2) for own in all_levels[1:])
    return MeanField(operators, solvers, all_levels, all_modes, float(sum(means)))


def lowest_sums(levels: Iterable[Array], most: int) -> Array:
    """Return up to so many of the lowest sums of one level an axis, ascending."""
    sums = np.zeros(1)
    for own in levels:
        sums = np.add.outer(sums, own).ravel()
        sums = np.partition(sums, most - 1)[:most] if len(sums) > most else sums
    return np.sort(sums)


def products_below(levels: Sequence[Array], cutoff: float) -> tuple[Array, Array]:
    """Return the indices, in lexical order, and the sums of the levels that stay below a cutoff."""
    chosen, sums = np.zeros((1, 0), int), np.zeros(1)
    for axis, own in enumerate(levels):
        sums = np.add.outer(sums, own)
        least = sums
        for later in levels[axis + 1 :]:
            least = least + later.min(initial=math.inf)
        rows, columns = np.nonzero(least < cutoff)
        chosen, sums = np.column_stack([chosen[rows], columns]), sums[rows, columns]
    return chosen, sums


def _amplitudes(count: int) -> Array:
    return _AMPLITUDE_RATIO ** np.arange(count)
