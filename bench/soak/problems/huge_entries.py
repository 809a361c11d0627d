"""Operators whose norm says nothing about their low levels."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from numpy.random import Generator

import kroneig as ke

from ..levels import Levels, levels_above, residual_floors
from ..reference import Array
from .assembly import Potential, assemble, on_grid
from .problem import Problem, assembled, draw_dims

SHAPES = ("round", "round", "square", "one axis", "rooms")
_LEVELS = 10
_HIGHEST_CUT_WALL = 1e9
"""A wall on only some Gauss points of a cell adds a singular block. Rounding its entries changes
the levels by about eps times the height, so no matrix stands for a much higher one."""


def huge_walls(rng: Generator) -> Problem:
    """Draw rooms inside a wall of 1e6 to 1e30 times their energy, in any units."""
    shape, scheme = str(rng.choice(SHAPES)), str(rng.choice(["fd2", "fd2", "fem"]))
    form = str(rng.choice(["callable", "table"]))
    length, kinetic = _draw_units(rng)
    energy = kinetic / length**2
    axes = [ke.Axis(-length, length, n, scheme=scheme) for n in draw_dims(rng, 34, 48)]
    cuts_cells = (scheme, form) == ("fem", "callable") and shape in ("round", "rooms")
    ratio = 10 ** rng.uniform(6, np.log10(_HIGHEST_CUT_WALL) if cuts_cells else 30)
    offset = energy * rng.choice([0, 0, -1, 1]) * 10 ** rng.uniform(0, 4)
    inside, tilt = _draw_rooms(rng, shape, axes), rng.uniform(0, 5) * (rng.random() < 0.5)

    def V(x: Array, y: Array) -> Array:
        floor = offset + energy * tilt * (1 + x * y / length**2)
        return np.where(inside(x, y), floor, offset + energy * ratio)

    given = V if form == "callable" else on_grid(V, *(axis.points for axis in axes))
    note = f"{shape}, {scheme} {form}, {ratio:.0e} times {energy:.0e}, offset {offset:.1e}"
    A = ke.schrodinger(given, axes, kinetic)
    return _with_low_levels(rng, Problem(A, note=note), assemble(given, axes, kinetic), offset)


def penalty(rng: Generator) -> Problem:
    """Draw a free membrane with some of its edges held by a huge diagonal."""
    scheme, (length, kinetic) = str(rng.choice(["fd2", "fem"])), _draw_units(rng)
    axes = [
        ke.Axis(0, length * rng.choice([1, rng.uniform(0.6, 1.6)]), n, "neumann", scheme)
        for n in draw_dims(rng, 34, 48)
    ]
    K = ke.schrodinger(None, axes, kinetic)
    ratio = 10 ** rng.uniform(6, 30)
    size = ratio * kinetic / (1 if scheme == "fem" else length**2)
    x, y = held = [np.zeros(axis.n) for axis in axes]
    for edges in held:
        edges[[0, -1]] = rng.random(2) < 0.75
    x[0] = 1
    # Half an edge, or corners held only once, keep the operator from being a Kronecker sum.
    stretch = np.arange(len(y)) < len(y) * rng.choice([1, 1, 0.5])
    A = K + ke.KronOperator([(size * x, 1.0 * stretch), (1 - x, size * y)])
    note = f"{scheme}, {ratio:.0e} on {x.sum() + y.sum():.0f} edge(s), kinetic {kinetic:.0e}"
    return _with_low_levels(rng, Problem(A, K.mass, note), assembled(A, K.mass), 0)


def steep_core(rng: Generator) -> Problem:
    """Draw an atom beside a rotor, or beside a fixed atom, that repels it as a high power."""
    law = str(rng.choice(["Lennard-Jones", "Lennard-Jones", "Morse", "r^-12"]))
    depth, a, b = 10 ** rng.uniform(1.5, 3), *rng.uniform(0.02, 0.3, 2)
    steepness = rng.uniform(6, 25)

    def radial(r: Array, angle: Array) -> Array:
        core, tail = 1 + a * np.cos(angle), 1 + b * np.cos(2 * angle)
        if law == "r^-12":
            return depth * (core / r**12 + tail * r**2 / 4)
        decay = np.exp(-steepness * (r - 1)) if law == "Morse" else r**-6.0
        return depth * (core * decay**2 - 2 * tail * decay)

    V: Potential = radial
    if rotor := rng.random() < 0.6:
        nr, nt = int(rng.integers(70, 140)), int(rng.integers(16, 25))
        axes = [ke.Axis(0, 3, nr), ke.Axis(0, 2 * np.pi, nt, "periodic")]
    else:
        axes = [ke.Axis(-2, 2, n) for n in draw_dims(rng, 40, 52)]
        x0, y0 = rng.uniform(-0.3, 0.3, 2)

        def V(x: Array, y: Array) -> Array:
            return radial(np.hypot(x - x0, y - y0), np.arctan2(y - y0, x - x0))

    table = on_grid(V, *(axis.points for axis in axes))
    note = f"{law}, {'rotor' if rotor else 'plane'}, V up to {table.max():.0e}"
    A = ke.schrodinger(V if rng.random() < 0.7 else table, axes)
    return _with_low_levels(rng, Problem(A, note=note), assemble(table, axes, 1), table.min())


def runaway(rng: Generator) -> Problem:
    """Draw a trap in which one site lies 1e8 to 1e16 below the rest."""
    axes = [ke.Axis(-5, 5, n) for n in draw_dims(rng, 34, 48)]
    depth, coupling = 10 ** rng.uniform(8, 16), rng.uniform(-0.8, 0.8)
    site = tuple(int(axis.n * rng.uniform(0.2, 0.8)) for axis in axes)
    table = on_grid(lambda x, y: x**2 + y**2 + coupling * x * y, *(axis.points for axis in axes))
    trap = ke.schrodinger(table, axes)
    table = table.copy()
    table[site] -= depth
    if (form := rng.choice(["table", "term"])) == "table":
        A = ke.schrodinger(table, axes)
    else:
        x, y = (np.eye(axis.n)[i] for axis, i in zip(axes, site, strict=True))
        A = trap + ke.KronOperator([(-depth * x, y)])
    matrices = assemble(table, axes, 1)
    problem = Problem(A, note=f"{form}, {-depth:.0e} at {site}", neighbour=trap)
    problem = _with_low_levels(rng, problem, matrices, 0)
    levels = _with_runaway(problem.levels, matrices[0])
    return replace(problem, levels=levels, hidden=problem.hidden + 1)


def _with_low_levels(
    rng: Generator, problem: Problem, matrices: tuple[Any, Any], bottom: float
) -> Problem:
    """Add the reference, and choose the level at which the request is to aim."""
    levels = levels_above(*matrices, bottom, _LEVELS)
    return replace(problem, levels=levels, hidden=int(rng.integers(0, 8)), matrices=matrices)


def _with_runaway(levels: Levels, A: sp.csr_array) -> Levels:
    """Add the one level that lies under these. Being the largest by far, it is easy to find."""
    assert levels.skipped == 1
    value, X = sla.eigsh(A, 1, v0=np.ones(A.shape[0]))
    return Levels(
        np.r_[value, levels.values],
        np.r_[-value, levels.scales],
        np.r_[residual_floors(A, X, X), levels.floors],
        -np.inf,
        levels.high,
    )


def _draw_units(rng: Generator) -> tuple[float, float]:
    """Return a length and a kinetic coefficient: plain, of an electron in SI, or arbitrary."""
    choices = [(1.0, 1.0), (1e-8, 6.1e-39), tuple(10 ** rng.uniform(-4, 4, 2))]
    return choices[rng.integers(len(choices))]


def _draw_rooms(rng: Generator, shape: str, axes: list[ke.Axis]) -> Potential:
    """Return the indicator of the inside."""
    if shape in ("square", "one axis"):
        # Straight walls stand just past a node, and so cut no finite element.
        (a, b), (c, d) = (
            axis.points[[rng.integers(2, 10), -rng.integers(3, 11)]] + axis.weights[0] / 100
            for axis in axes
        )
        return lambda x, y: (a < x) & (x < b) & ((shape == "one axis") | ((c < y) & (y < d)))
    count, reach, radii = (1, 0.15, (0.5, 0.85)) if shape == "round" else (3, 0.6, (0.25, 0.45))
    centres = axes[0].b * rng.uniform(-reach, reach, (count, 2))
    rooms = np.column_stack([centres, axes[0].b * rng.uniform(*radii, count)])
    return lambda x, y: np.any([np.hypot(x - a, y - b) < r for a, b, r in rooms], axis=0)
