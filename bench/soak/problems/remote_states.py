"""A state far from the others, where no lowest potential points to it."""

from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from numpy.random import Generator

import kroneig as ke

from ..levels import levels_above
from ..reference import Array, critical_depth
from .problem import Problem, assembled, draw_dims
from .tuning import (
    LOW_LEVELS,
    Profile,
    draw_low_level,
    gaussian,
    remote_spot,
    tuned_near_bottom,
    tuned_to,
)

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
GAUGES = ("symmetric", "Landau x", "Landau y", "off centre", "sheared")


def magnetic_dot(rng: Generator) -> Problem:
    """Draw a second dot in a uniform field, whose gauge gives the dot's state a large momentum."""
    scheme = str(rng.choice(["fd2", "fd2", "fd2", "fd4", "fem"]))
    axes = [ke.Axis(-8, 8, n, scheme=scheme) for n in draw_dims(rng, 38, 50)]
    B, gauge = rng.uniform(0.6, 2), str(rng.choice(GAUGES))
    share = {"Landau x": 1, "Landau y": 0, "sheared": rng.uniform(-0.5, 1.5)}.get(gauge, 0.5)
    x0, y0 = rng.uniform(-1.5, 1.5, 2) * (gauge == "off centre")
    potential = (lambda x, y: -share * B * (y - y0), lambda x, y: (1 - share) * B * (x - x0))
    trap, (f, g) = rng.uniform(0.5, 1.5, 2), remote_spot(rng, axes, 0.6, 3)

    def family(depth: float) -> ke.KronOperator:
        def V(x: Array, y: Array) -> Array:
            return trap[0] * x**2 + trap[1] * y**2 - depth * f(x) * g(y)

        return ke.schrodinger(V, axes, vector_potential=potential)

    return tuned_near_bottom(rng, family, 0, f"{scheme}, B={B:.2f}, {gauge} gauge")


def gap_defect(rng: Generator) -> Problem:
    """Draw a crystal with one foreign atom, whose level lies in the gap above the first band."""
    cells = draw_dims(rng, 16, 18)
    axes = [ke.Axis(0, 2 * np.pi * c, 5 * c, "periodic") for c in cells]
    amplitude = rng.uniform(1.5, 4)
    crystal = [(lambda x: amplitude * np.cos(x), None), (None, lambda y: amplitude * np.cos(y))]
    spectrum = _separable_spectrum(axes, [crystal[0][0], crystal[1][1]])
    top, next_band = spectrum[np.prod(cells) - 1 :][:2]
    # Atoms sit at odd multiples of pi, so an even one makes an interstitial.
    sites = [np.pi * (2 * rng.integers(1, c - 1) + (rng.random() < 0.2)) for c in cells]
    f, g = (gaussian(site, rng.uniform(0.3, 0.9)) for site in sites)

    def family(depth: float) -> ke.KronOperator:
        return ke.schrodinger([*crystal, (lambda x: -depth * f(x), g)], axes)

    level = top + rng.uniform(0.1, 0.9) * (next_band - top)
    gap = top + np.array([0.03, 0.97]) * (next_band - top)
    return tuned_to(family, level, gap, spectrum[0], f"{cells} cells")


def deep_well(rng: Generator) -> Problem:
    """Draw a remote well whose level has hundreds of the trap's below it."""
    axes = [ke.Axis(-12, 12, n) for n in draw_dims(rng, 72, 88)]
    stiffness = rng.uniform(1.02, 1.4)
    trap = [(np.square, None), (None, lambda y: stiffness * y**2)]
    spectrum = _separable_spectrum(axes, [trap[0][0], trap[1][1]])
    index, (f, g) = rng.integers(270, 380), remote_spot(rng, axes, 0.72, 3)

    def family(depth: float) -> ke.KronOperator:
        return ke.schrodinger([*trap, (lambda x: -depth * f(x), g)], axes)

    spacing = (spectrum[index + 10] - spectrum[index - 10]) / 20
    level = spectrum[index] + rng.uniform(0.1, 1) * spacing
    stretch = level + rng.uniform(2, 4, 2) * [-spacing, spacing]
    return tuned_to(family, level, stretch, 0, f"stiffness {stiffness:.2f}")


def spin(rng: Generator) -> Problem:
    """Draw a trap with spin-orbit and Zeeman terms and a remote impurity; spin is on axis x."""
    x, y = axes = [ke.Axis(-9, 9, n) for n in draw_dims(rng, 30, 38)]
    rashba, zeeman = rng.uniform(0.3, 2, 2) * (rng.random(2) < 0.5)
    # Strain acts as a magnetic field whose sign is that of the spin.
    strain = rng.uniform(0.7, 1.5) * (rng.random() < 0.85)
    direction = rng.standard_normal(3)
    exchange = np.tensordot(direction / np.linalg.norm(direction), PAULI, 1)
    magnetic, spin_outermost = rng.random(2) < [0.25, 0.5]
    f, g = remote_spot(rng, axes, 0.7, 2)

    def with_spin(orbital: Any, matrix: Array) -> Any:
        orbital = sp.diags_array(orbital) if orbital.ndim == 1 else orbital
        return sp.csr_array(sp.kron(*(orbital, matrix)[:: -1 if spin_outermost else 1]))

    Hx, Hy = (sp.diags_array(axis.points**2) - axis.derivative(2) for axis in axes)
    px, py = (-1j * axis.derivative(1) for axis in axes)
    one = np.ones(x.n)
    Hx += sp.diags_array((strain * x.points) ** 2)
    along = with_spin(Hx, np.eye(2)) + with_spin(rashba * px, PAULI[1])
    terms = [(along + with_spin(zeeman * one, PAULI[2]), None), (None, Hy)]
    terms += [(with_spin(-rashba * one, PAULI[0]) + with_spin(2 * strain * x.points, PAULI[2]), py)]
    impurity = with_spin(f(x.points), exchange if magnetic else np.eye(2))

    def family(depth: float) -> ke.KronOperator:
        return ke.KronOperator([*terms, (-depth * impurity, g(y.points))])

    note = f"Rashba {rashba:.2f}, Zeeman {zeeman:.2f}, strain {strain:.2f}, magnetic={magnetic}"
    return tuned_near_bottom(rng, family, -(rashba**2) / 2 - zeeman, note)


def density(rng: Generator) -> Problem:
    """Draw a membrane on springs, with a small heavy spot where the springs are stiff."""
    scheme = str(rng.choice(["fd2", "fem"]))
    axes = [ke.Axis(-11, 11, n, scheme=scheme) for n in draw_dims(rng, 40, 56)]
    springs = rng.uniform(0.5, 2, 2) * (rng.random() < 0.9)
    V = [(lambda x: springs[0] * x**2, None), (None, lambda y: springs[1] * y**2)]
    K, (f, g) = ke.schrodinger(V, axes), remote_spot(rng, axes, 0.7, 1.1)
    level, _ = draw_low_level(rng, K, 0)
    spot = ke.schrodinger([(f, g)], axes, kinetic=0)
    weight = critical_depth(*assembled(K), level * spot.tosparse(), level)
    M = ke.schrodinger([(1, None), (lambda x: weight * f(x), g)], axes, kinetic=0)
    levels = levels_above(*assembled(K, M), 0, LOW_LEVELS)
    note = f"{scheme}, a spot {weight:.3g} times as heavy, a level at {level:.6f}"
    return Problem(K, M, note, levels=levels, hidden=levels.index_of(level))


def _separable_spectrum(axes: list[ke.Axis], potentials: list[Profile]) -> Array:
    levels = [
        la.eigvalsh(np.diag(V(axis.points)) - axis.derivative(2).toarray())
        for axis, V in zip(axes, potentials, strict=True)
    ]
    return np.sort(np.add.outer(*levels), axis=None)
