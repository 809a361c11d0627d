"""The wells of a potential, each with its length scale."""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import EPS, Array
from . import survey
from .equation import Equation, OutOfReachError
from .survey import LONGEST, SHORTEST, Minimum

_ALWAYS_MEASURED, _MOST_MEASURED, _MOST_WELLS = 6, 100, 3000
"""The lowest minima of a survey are measured at once, and others once a level lies above them."""

_ZOOM_SIDE, _ZOOMS = 9, 40
"""Each zoom shrinks a window fourfold: from any start to rounding."""

_SMOOTH_FALL, _NEGLIGIBLE = 8, 1e-4
"""Zooms end once V varies ever less, by under this part of the window's kinetic energy."""

_PER_OCTAVE = 3
"""Distances at which V is read along the lines through a well."""

_ROUNDING = 1e3 * EPS
"""Of a coordinate or of V: smaller differences say nothing."""

_FARTHEST = 1e9
"""A well so many of its lengths from the origin cannot be resolved."""

_NEAR, _STEEP = np.array([1e-6, 1e-3]), 0.3
"""At a pole, V changes by this part of the well's energy between these parts of its length."""

_LEAST_ZERO_POINT = 0.25
"""A state lies at least about this part of the energy of its well above the bottom."""


class Well(NamedTuple):
    """At `lengths` from the centre, the change of V equals the kinetic energy of that confinement.

    `energy` is that kinetic energy, or the depth if that is less. `level` guesses the lowest state.
    """

    centre: Array
    lengths: Array
    energy: float
    bottom: float
    level: float
    is_pole: bool

    def is_near(self, point: Array, share: float) -> bool:
        return bool((abs(point - self.centre) <= share * self.lengths).all())


class Wells:
    """`first` is the most promising, or None if no well was found."""

    def __init__(self, equation: Equation) -> None:
        self._equation = equation
        self._measured: list[Well] = []
        self._waiting: list[Minimum] = []
        self._given: list[Well | None] = []
        self.first = self._take(survey.on_all_scales(equation))
        self.ceiling = math.inf
        if self.first:
            self._waiting = []  # The finer survey finds these again.
            self.first = self._take(survey.around(equation, *self.first[:2]))
        if self.first:
            _resolvable(self.first)
            self.ceiling = survey.ceiling(equation, *self.first[:2])
        self._surveyed = self._waiting

    def start_again(self) -> None:
        """Forget which wells a grid has been given, but for the first."""
        self._given, self._waiting = [self.first], self._surveyed

    def newly_below(self, level: float) -> list[Well]:
        """Return, once each, the other wells that may hold a state below the level."""
        reached = [minimum for minimum in self._waiting if minimum.value < level]
        self._waiting = self._waiting[len(reached) :]
        if len(reached) > _MOST_WELLS:
            raise OutOfReachError(f"V has over {_MOST_WELLS} wells that the levels may lie in")
        unmeasured = []
        for minimum in reached:
            if len(self._measured) >= _MOST_MEASURED:
                unmeasured.append(_guessed(self._equation, minimum, level))
            elif not any(well.is_near(minimum.point, 0.5) for well in self._measured):
                self._measure(minimum)
        new = [
            well
            for well in self._measured
            if not any(well is given for given in self._given)
            and (well.is_pole or well.bottom + _LEAST_ZERO_POINT * well.energy < level)
        ]
        self._given += new
        return list(map(_resolvable, new + unmeasured))

    def _take(self, minima: list[Minimum]) -> Well | None:
        for minimum in minima[:_ALWAYS_MEASURED]:
            self._measure(minimum)
        self._waiting += minima[_ALWAYS_MEASURED:]
        return min(self._measured, key=lambda well: well.level, default=None)

    def _measure(self, minimum: Minimum) -> None:
        equation = self._equation
        well = _measured(equation, *_zoomed(equation, minimum))
        if (
            well
            and not well.is_pole
            and (np.ptp(minimum.window, axis=1) < _NEAR[0] * well.lengths).any()
        ):
            # Samples so close may differ by rounding alone, on a slope as well.
            window = well.centre[:, None] + np.outer(well.lengths, [-1, 1])
            wider = Minimum(well.bottom, well.centre, window.clip(*equation.box.T[..., None]))
            if (found := _zoomed(equation, wider))[1] < well.bottom - _NEGLIGIBLE * well.energy:
                well = _measured(equation, *found)
        if well and not any(
            known.is_near(well.centre, _NEAR[0] if well.is_pole else 0.5)
            for known in self._measured
        ):
            self._measured.append(well)


def _resolvable(well: Well) -> Well:
    if (abs(well.centre) > _FARTHEST * well.lengths).any():
        raise OutOfReachError(
            f"V has a well at {well.centre} that is too narrow for its distance from the origin. "
            "If its wells go on for ever, give a finite or periodic box; else move the origin"
        )
    return well


def _guessed(equation: Equation, minimum: Minimum, level: float) -> Well:
    energy = level - minimum.value
    lengths = np.sqrt(equation.kinetic_at(minimum.point) / energy)
    return Well(minimum.point, lengths, energy, minimum.value, level, False)


def _zoomed(equation: Equation, minimum: Minimum) -> tuple[Array, float]:
    """Close in on the minimum, and follow a valley that leads out of the window."""
    (value, point, window), rise = minimum, math.inf
    kinetic = equation.kinetic_at(point).min()
    for _ in range(_ZOOMS):
        points = np.linspace(window[:, 0], window[:, 1], _ZOOM_SIDE + 2, axis=1)[:, 1:-1]
        values = np.nan_to_num(equation.V.real(list(points)), nan=np.inf, neginf=-np.inf)
        index = np.array(np.unravel_index(values.argmin(), values.shape))
        lowest = float(values.min())
        has_moved = lowest < value
        if has_moved:
            value, point = lowest, points[np.arange(len(points)), index]
        if value == -np.inf or values.max() <= value + _ROUNDING * abs(value):
            break
        at_the_rim = has_moved & (index % (_ZOOM_SIDE - 1) == 0)
        rise, last = values.max() - value, rise
        is_settled = rise < _NEGLIGIBLE * kinetic / np.ptp(window, axis=1).max() ** 2
        if is_settled and rise < last / _SMOOTH_FALL < math.inf and not at_the_rim.any():
            break
        reach = np.ptp(window, axis=1) * np.where(at_the_rim, 1 / 2, 1 / 8)
        window = np.clip(point[:, None] + np.outer(reach, [-1, 1]), *equation.box.T[..., None])
        if (reach <= EPS * abs(point)).all():
            break
    return point, value


def line_through(equation: Equation, point: Array, axis: int, places: Array) -> Array:
    """Return V along one axis."""
    points = [places if a == axis else point[[a]] for a in range(equation.count)]
    return equation.V.real(points).ravel()


def _measured(equation: Equation, centre: Array, bottom: float) -> Well | None:
    kinetic = equation.kinetic_at(centre)
    sides = np.array(
        [[_length(equation, centre, a, side, c) for side in (0, 1)] for a, c in enumerate(kinetic)]
    )
    if np.isnan(sides).all():
        return None
    lengths = np.array([np.nanmean(sides if np.isnan(own).all() else own) for own in sides])
    room = np.where(equation.box[:, 1] - centre > centre - equation.box[:, 0], 1, -1)
    parts = np.r_[_NEAR, 0.5, 1.0]
    lines = np.array(
        [
            line_through(equation, centre, a, centre[a] + room[a] * lengths[a] * parts)
            for a in range(equation.count)
        ]
    )
    confinement = kinetic / lengths**2
    with np.errstate(invalid="ignore"):
        is_pole = bool((lines[:, 1] - lines[:, 0] > _STEEP * confinement).any())
        depth = np.nan_to_num(lines[:, -1] - bottom).max()
    base = np.nan_to_num(lines[:, 2], nan=np.inf).min() if is_pole else bottom
    energy = min(confinement.sum(), depth if depth > 0 else math.inf)
    return Well(centre, lengths, energy, bottom, base + energy, is_pole)


def _length(equation: Equation, centre: Array, axis: int, side: int, kinetic: float) -> float:
    """Return where V first confines, or else where it comes nearest to that; NaN if it is flat."""
    room = float(abs(equation.box[axis, side] - centre[axis]))
    least = max(SHORTEST, _ROUNDING * abs(centre).max())
    octaves = np.arange(
        math.log2(least), math.log2(min(max(room, least), LONGEST)), 1 / _PER_OCTAVE
    )
    if len(octaves) <= 2 * _PER_OCTAVE:
        return room
    values = line_through(equation, centre, axis, centre[axis] + (2 * side - 1) * 2**octaves)
    distances, near, far = 2 ** octaves[_PER_OCTAVE:], values[:-_PER_OCTAVE], values[_PER_OCTAVE:]
    with np.errstate(invalid="ignore", over="ignore"):
        changes = np.nan_to_num(abs(far - near))
        strengths = (changes > _ROUNDING * abs(near)) * changes * distances**2 / kinetic
    if (strengths >= 1).any():
        if strengths[0] >= 1 and near[0] < far[0] < np.inf and near[1] < far[1] / 2 < 0:
            raise OutOfReachError(f"V falls so steeply at {centre} that there is no lowest level")
        return float(distances[(strengths >= 1).argmax()])
    if math.isfinite(room):
        return room
    return float(distances[strengths.argmax()]) if strengths.any() else math.nan
