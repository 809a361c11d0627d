"""How small the residuals of a pencil must become, and how small rounding lets them become."""

import math
from itertools import pairwise

import numpy as np

from .._base.caching import cached_property
from .._base.types import TINY, Array
from .._tensors.lowrank import BlockLowRank
from .._tensors.translation import compile_sums
from .checked import CheckedPencil
from .magnitudes import absolute_column_sums, softest_stencil
from .tolerances import FLOOR

_GUARD_ACCURACY = 0.05
"""The error of a value goes as its square, so a guard this good cannot cross into the window."""

_EVEN_MASS, _LEAST_GUARD_FACTOR = 4, 1e-3
"""Linear elements, whose M has a condition number of 9, count as even; the rest within limits."""

_FINISHING = 4
"""Finished pairs have been through a few more roundings than those of an iteration."""

HARMLESS = 1e-5
"""A residual of this part of the scale leaves ten digits, whichever entries have caused it."""

_RIVAL = 0.1
"""A residual of this part of the scale might confuse the levels, even if rounding has caused it."""

_LEADING_DIGITS = 1e-3
"""A residual of this part of its value shows a level, not noise, however close its neighbours."""

_RUNAWAY, _ORDINARY = 1e3, 10
"""A level this many times as large as another has run away. The scale then follows the rest."""

_HEIGHT_SHARE, _MOST_SPACINGS = 0.1, 100
"""The height above the lowest levels counts in part, and up to so many times their width."""

_LEAST_MASS_RATIO = 1e-3
"""A floor from the light end of a very uneven M would be too generous for most states."""

LEAST_SHIFT = 1e-120
"""Under any norm that is allowed, but its inverse can be squared."""


class Problem(CheckedPencil):
    """The pencil with its stopping rule, which docs/method.md states."""

    centre: float | None = None

    def about(self, centre: float | None) -> "Problem":
        """Return the same pencil, with the distance to `centre` counting towards its `scale`."""
        view = object.__new__(type(self))
        vars(view).update(vars(self), centre=centre)
        return self if centre is None else view

    @cached_property
    def guard_accuracy(self) -> float:
        """A value outside the window is settled once its residual is this part of its distance.

        A count measures residuals against the least eigenvalue of M, so an uneven M asks for less.
        """
        evenness = math.sqrt(self.mass_floor / self.mass_norm) or 1
        return _GUARD_ACCURACY * float(np.clip(_EVEN_MASS * evenness, _LEAST_GUARD_FACTOR, 1))

    def scale(self, values: Array) -> float:
        """Return the unit of ``tol``: the width of the wanted values or of the lowest levels."""
        field = self.mean_field
        if not len(values):
            return field.spacing
        # The lowest levels may be a narrow band, which says little about those far above it.
        low, high = float(values.min()), float(values.max())
        height = high - field.bottom
        radius = 0 if self.centre is None else min(np.abs(values - self.centre).max(), height)
        surroundings = min(max(_HEIGHT_SHARE * height, radius), _MOST_SPACINGS * field.spacing)
        width = max(field.spacing, high - low, surroundings)
        return float(min(width, self._most_scale(values)))

    def _most_scale(self, values: Array) -> float:
        """Return a limit that no wall and no runaway level can raise, as they do the width."""
        sizes = sorted(np.maximum(np.abs(values), self.box_energy).tolist())
        jumps = (_ORDINARY * low for low, high in pairwise(sizes) if high > _RUNAWAY * low)
        walls = self.soft_radius if self.has_walls else math.inf
        return float(min(_RUNAWAY * sizes[0], walls, *jumps))

    @cached_property
    def box_energy(self) -> float:
        """About the lowest level of a second difference: no wall makes this scale larger."""
        return self.soft_radius / max(self.dims) ** 2

    def rounding(self, values: Array) -> float:
        """Return the ``‖r‖ / ‖M x‖`` below which rounding errors may forbid progress."""
        floor = FLOOR * self._radius
        if self.has_walls:
            harmless = HARMLESS / _FINISHING * max(self.scale(values), self.box_energy)
            if floor > harmless:
                floor = min(floor, max(harmless, self._floor_of_the_mean_field))
        return floor + FLOOR * float(np.abs(values).max(initial=0))

    def asked(self, tol: float, values: Array) -> float:
        """Return the residual that `tol` asks for, even if rounding errors hide it."""
        return max(tol, FLOOR / 2) * self.scale(values) or TINY

    def threshold(self, tol: float, values: Array) -> float:
        """Return the largest ``‖r‖ / ‖M x‖`` of a converged pair."""
        return max(tol * self.scale(values), self.rounding(values))

    def acceptable(self, tol: float, values: Array) -> float:
        """Return the same for finished pairs, which have been through a few more roundings."""
        return max(tol * self.scale(values), _FINISHING * self.rounding(values))

    def limits(self, tol: float, values: Array, X: BlockLowRank, measured: Array) -> Array:
        """Return the largest ``‖r‖ / ‖M x‖`` of each finished pair, given what they measure.

        The floor follows the vector: entries count only as far as it lives on them.
        """
        scale, sizes = self.scale(values), np.abs(values)
        least = np.maximum(tol * scale, _FINISHING * FLOOR * sizes)
        floors = np.minimum(
            _FINISHING * FLOOR * (self._radius + sizes), HARMLESS * max(scale, self.box_energy)
        )
        if (measured > np.maximum(least, floors)).any():
            floors = np.maximum(floors, _FINISHING * self._least_floor)
        if (measured > np.maximum(least, floors)).any():
            floors = np.maximum(floors, _FINISHING * (self._floors(X) + FLOOR * sizes))
        return np.asarray(np.maximum(least, np.minimum(floors, self.rivals(scale, values))))

    def rivals(self, scale: float, values: Array) -> Array:
        """Return the residuals that are too large for these values, whatever has caused them."""
        own = _LEADING_DIGITS * abs(values) * (not self.has_walls)
        return np.asarray(np.maximum(self.blur(scale), own))

    def blur(self, scale: float) -> float:
        """Return the largest error that cannot confuse the levels."""
        return _RIVAL * max(scale, self._least_spacing)

    @cached_property
    def _least_spacing(self) -> float:
        """Where levels coincide, that of a fourth difference like the softest stencil stands in."""
        softest = min(self.soft_norm, softest_stencil(self.terms, self.dims))
        return float(softest / self.mass_norm / max(self.dims) ** 4)

    @cached_property
    def margin(self) -> float:
        """A safe distance for shifts below the spectrum of the mean field."""
        bottom = np.array([self.mean_field.bottom])
        return max(0.5 * self.mean_field.spacing, self.rounding(bottom), LEAST_SHIFT)

    def _floors(self, X: BlockLowRank) -> Array:
        """Return ``8 eps ‖|A| |x|‖ / ‖M x‖`` for each vector."""
        parts = absolute_column_sums(self.terms, self.grids, self.dims)
        lengths = compile_sums(self.dims, self.dtype, *parts).image(X._parts).norms()
        return np.asarray(FLOOR * lengths / self.mass_image_norms(X))

    @cached_property
    def _least_floor(self) -> float:
        """What `_floors` gives at least, for any vector."""
        terms = absolute_column_sums(self.terms, (), self.dims)[0]
        least = sum(abs(weight) * math.prod(map(np.min, sums)) for weight, sums in terms)
        return float(FLOOR * least / self.mass_norm)

    @cached_property
    def _floor_of_the_mean_field(self) -> float:
        return float(self._floors(BlockLowRank._product(self.mean_field.modes))[0])

    @property
    def _radius(self) -> float:
        # Against the smaller end of M, since an eigenvector may live there.
        return self.norm / max(self._metric_floor, _LEAST_MASS_RATIO * self.mass_norm)

    @property
    def soft_radius(self) -> float:
        """About the width of the spectrum, without the levels inside any walls."""
        return self.soft_norm / self.mass_norm
