"""Four coupled modes of a molecule or a circuit, given as dictionaries."""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.random import Generator

import kroneig as ke

from .assembly import assemble
from .problem import Problem, draw_dims

Parts = dict[tuple[int, ...], Any]


def four_modes(rng: Generator) -> Problem:
    """Draw oscillators or Josephson junctions. Equal ones have multiple or close levels."""
    are_equal, is_circuit = rng.random() < 0.3, rng.random() < 0.5
    dims = draw_dims(rng, 5, 6 if is_circuit else 8, axes=4)
    dims = dims[:1] * 4 if are_equal else dims
    strengths = 1 + rng.uniform(-0.4, 0.4, 4) * (not are_equal)
    links = [pair for pair in combinations(range(4), 2) if rng.random() < 0.6]
    # A key may name its axes in any order.
    links = [pair[:: rng.choice([1, -1])] for pair in links]
    coupling = 10 ** rng.uniform(-3, -0.3)
    if is_circuit:
        offsets = rng.uniform(-3, 3, 4) * (rng.random() < 0.5)
        axes = [
            ke.Axis(-np.pi, np.pi, n, "periodic", phase=p)
            for n, p in zip(dims, offsets, strict=True)
        ]
        parts = _junctions(rng, strengths, links, coupling)
    else:
        axes = [ke.Axis(-3, 3, n) for n in dims]
        parts = _oscillators(rng, strengths, links, coupling)

    def V(*q: Any) -> Any:
        return sum(part(*(q[axis] for axis in key)) for key, part in parts.items())

    name = "junctions" if is_circuit else "oscillators"
    return Problem(
        ke.schrodinger(parts, axes, kinetic=0.5),
        note=f"{'equal ' * are_equal}{name}, {coupling:.0e} on {links}",
        below=float(V(*np.ix_(*(axis.points for axis in axes))).min()) - 1,
        matrices=assemble(V, axes, 0.5),
    )


def _junctions(rng: Generator, strengths: Any, links: list[Any], coupling: float) -> Parts:
    energy, flux = rng.uniform(1, 6), rng.uniform(0, np.pi)
    parts: Parts = {(a,): partial(_cosine, energy * s) for a, s in enumerate(strengths)}
    parts |= dict.fromkeys(links, lambda p, q: -energy * coupling * np.cos(p - q - flux))
    return parts


def _oscillators(rng: Generator, strengths: Any, links: list[Any], coupling: float) -> Parts:
    parts: Parts = {(a,): partial(_quartic, s) for a, s in enumerate(strengths)}
    forces = [lambda p, q: p * q, lambda p, q: p * p * q / 3, lambda p, q: np.exp(-((p - q) ** 2))]
    force = forces[rng.integers(len(forces))]
    parts |= dict.fromkeys(links, lambda p, q: coupling * force(p, q))
    if rng.random() < 0.4:
        parts[3, 0, 2] = lambda p, q, r: coupling * np.sqrt(1 + p * p + (q - r / 2) ** 2)
    return parts


def _cosine(energy: float, phase: Any) -> Any:
    return -energy * np.cos(phase)


def _quartic(stiffness: float, q: Any) -> Any:
    return stiffness * q * q / 2 + q**4 / 30
