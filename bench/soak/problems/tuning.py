"""Defects made just strong enough to put their level where a request will want it."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

import kroneig as ke

from ..levels import levels_above, levels_between
from ..reference import Array, critical_depth
from .problem import Problem, assembled

Profile = Callable[[Array], Array]
Family = Callable[[float], ke.KronOperator]
"""An operator that is linear in the strength of its defect."""

LOW_LEVELS = 8


def gaussian(centre: float, width: float) -> Profile:
    return lambda t: np.exp(-(((t - centre) / width) ** 2))


def remote_spot(rng: Generator, axes: list[ke.Axis], least: float, widest: float) -> list[Profile]:
    """Return a profile for each centred axis: `least` of the way out, up to `widest` steps wide."""
    fractions = rng.uniform(least, 0.88, len(axes)) * rng.choice([-1, 1], len(axes))
    fractions[rng.integers(len(axes))] *= rng.choice([1, 1, rng.random()])
    return [
        gaussian(fraction * axis.b, rng.uniform(0.6, widest) * axis.weights[1])
        for fraction, axis in zip(fractions, axes, strict=True)
    ]


def draw_low_level(rng: Generator, A: ke.KronOperator, below: float) -> tuple[float, float]:
    """Return an energy a little under one of the lowest levels, and one under them all."""
    index = int(rng.integers(0, 6))
    values = levels_above(*assembled(A), below, max(index + 1, 3)).values
    unit = values[2] - below
    level = values[index] - unit * 10 ** rng.uniform(-3, -0.7)
    return level, min(level, values[0]) - unit / 2


def tuned_near_bottom(rng: Generator, family: Family, below: float, note: str) -> Problem:
    """Tune the defect to lie just under a low level of the clean operator, all above `below`."""
    clean = family(0)
    level, bottom = draw_low_level(rng, clean, below)
    A = _with_level(family, clean, level)
    levels = levels_above(*assembled(A), bottom, LOW_LEVELS)
    note = f"{note}, a level at {level:.6f}"
    return Problem(A, note=note, levels=levels, hidden=levels.index_of(level), neighbour=clean)


def tuned_to(family: Family, level: float, stretch: Array, bottom: float, note: str) -> Problem:
    """Tune the defect to an energy inside the spectrum, of which only a stretch is solved."""
    clean = family(0)
    A = _with_level(family, clean, level)
    levels = levels_between(*assembled(A), *stretch, bottom)
    hidden = levels.index_of(level)
    note = f"{note}, a level at {level:.6f}, {levels.skipped + hidden} states up"
    return Problem(A, note=note, levels=levels, hidden=hidden, neighbour=clean)


def _with_level(family: Family, clean: ke.KronOperator, level: float) -> ke.KronOperator:
    A, M = assembled(clean)
    return family(critical_depth(A, M, A - family(1).tosparse(), level))
