"""Schrödinger operators on one axis."""

import numpy as np
from numpy.random import Generator

import kroneig as ke

from .potentials import any_axis
from .problem import Problem

_SCHEMES = ("fd2", "fd4", "fd6", "fd8", "spectral", "fem")
_LONGEST_SPECTRAL = 600


def line(rng: Generator) -> Problem:
    """Draw a textbook potential under any scheme and boundary condition, with up to 60 levels."""
    axis = any_axis(rng, int(10 ** rng.uniform(2.2, 3.8)), _SCHEMES)
    if axis.scheme == "spectral":
        axis = ke.Axis(
            axis.a, axis.b, min(axis.n, _LONGEST_SPECTRAL), axis.bc, "spectral", axis.phase
        )
    depth, tilt = 10 ** rng.uniform(0.5, 3), 10 ** rng.uniform(-8, 0) * (rng.random() < 0.5)
    shapes = {
        "double well": lambda x: (x * x / 2 - 1) ** 2,
        "lattice": lambda x: np.sin(3 * x) ** 2,
        "Morse": lambda x: (1 - np.exp(-x - 1.5)) ** 2,
        "square wells": lambda x: 1.0 * (abs(abs(x) - 1.5) > 0.7),
        "soft Coulomb": lambda x: 1 - 0.05 / np.hypot(x, 0.05),
        "free": np.zeros_like,
    }
    shape = str(rng.choice(list(shapes)))
    A = ke.schrodinger(lambda x: depth * shapes[shape](x) + tilt * x, axis, rng.uniform(0.3, 2))
    note = f"{shape} of depth {depth:.0f}, tilt {tilt:.0e}, {axis}"
    return Problem(A, note=note, below=-1 - np.pi * tilt, most_pairs=int(rng.choice([10, 60])))
