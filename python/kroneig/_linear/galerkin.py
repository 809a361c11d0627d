"""Shifted linear systems on a product subspace."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._base.limits import require_memory
from .._base.types import Array, Dims
from .._pencil.model import modes_below
from .._pencil.problem import Problem
from .._subspace.space import Space

if TYPE_CHECKING:
    from .. import _core_baseline as core

_MOST_STEPS = 200
"""Bounds the work on a nearly singular system; the callers judge by their own residuals."""
_NEAR = 64
"""The coordinates treated exactly at first: more save steps, but their dense solve is cubic."""
_NEARLY_ALL = 1.3
"""A space within this factor of that number is treated exactly as a whole, for little more."""
_WIDENINGS = ((20, 256), (80, 768))
"""After solves of more than so many steps, it pays to treat so many coordinates exactly."""
_SPARE_MODES = 4
"""Modes of an axis beyond those below an energy, since the mean field only imitates the pencil."""
_COPIES_OF_BASES = 8.0
"""An allowance of memory for the bases, their images under the factors, and their growth."""


class Galerkin:
    """Solves ``(z M - A) x = b`` on the present bases of a space, for many z at once.

    The preconditioner is exact on the coordinates whose levels are nearest to `centre`. It takes
    more of them whenever the solves have been slow.
    """

    def __init__(self, space: Space, centre: float, near: int = _NEAR) -> None:
        self.space, self.centre, self.near = space, centre, near
        self._resolvent: core.Resolvent | None = None
        self._final = False

    def project(self, cores: Array) -> None:
        """Follow the bases, in coordinates that suit these vectors."""
        if not self._final:
            self.projected, self._resolvent = self.space.project(cores), None
            self._final = self.space.complete

    def sums(self, rhs: Array, nodes: Array, weights: Array, accuracy: float) -> Array:
        """Return ``Σ w (z M - A)⁻¹ b``, averaged with the same sum over the conjugates.

        Each row b of `rhs` has as many consecutive rows of `weights`, and each gives one sum.
        """
        if self._resolvent is None:
            levels = self.projected.diagonal() / self.projected.mass_diagonal()
            nearest = np.argsort(np.abs(levels - self.centre), kind="stable")
            nearest = nearest if len(nearest) < _NEARLY_ALL * self.near else nearest[: self.near]
            self._resolvent = self.space.problem.kernels.Resolvent(self.projected, nearest)
        rows, steps = self._resolvent.sum(rhs, nodes, weights, accuracy, _MOST_STEPS)
        near = max((near for many, near in _WIDENINGS if steps > many), default=0)
        if self.near < min(near, rhs.shape[1]):
            self.near, self._resolvent = near, None
        return rows


def require_room(problem: Problem, energy: float, vectors: float, what: str) -> None:
    """Refuse at once if this many vectors would not fit on the modes below an energy."""
    ranks = _mode_counts(problem, energy)
    size = min(problem.size, max(math.prod(ranks), vectors))
    require_memory(
        problem.dtype.itemsize * (vectors * size + _COPIES_OF_BASES * np.dot(ranks, problem.dims)),
        f"{what}, at ranks of {ranks} or more,",
        "Ask for less, or stay nearer to an end of the spectrum.",
    )


def add_modes_below(space: Space, energy: float) -> None:
    """Add the modes on which ``A - energy M`` is indefinite: growth is slow to find those."""
    pencils, seed = space.problem.mean_field.pencils, space.options.seed()
    counts = [min(count, space.limit) for count in _mode_counts(space.problem, energy)]
    space.extend([each.modes(count, seed)[1] for each, count in zip(pencils, counts, strict=True)])


def _mode_counts(problem: Problem, energy: float) -> Dims:
    spare = max(1, round(_SPARE_MODES * min(2 / len(problem.dims), 1)))
    counts = modes_below(problem.mean_field, energy)
    return tuple(min(count + spare, n) for count, n in zip(counts, problem.dims, strict=True))
