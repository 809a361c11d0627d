"""Tight-binding models in a trap, built term by term, with a state bound far from its centre."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

import kroneig as ke

from ..reference import Array
from .problem import Problem, draw_dims
from .tuning import gaussian, tuned_near_bottom


def peierls(rng: Generator) -> Problem:
    """Draw a remote well under a uniform flux, which puts a phase on every bond."""
    x, y = sites = _draw_sites(rng)
    flux, share = 2 * np.pi * rng.uniform(0.01, 0.08), rng.choice([0, 0.5, 1])
    phases = np.exp(-1j * share * flux * y), np.exp(1j * (1 - share) * flux * x)
    forward = [(-_step(len(x)), phases[0]), (phases[1], -_step(len(y)))]
    terms = forward + [(a.conj().T, b.conj().T) for a, b in forward] + _draw_trap(rng, sites)
    f, g = (gaussian(t[_draw_remote(rng, t)], rng.uniform(0.7, 3))(t) for t in sites)

    def family(depth: float) -> ke.KronOperator:
        return ke.KronOperator([*terms, (-depth * f, g)])

    return tuned_near_bottom(
        rng, family, -4, f"flux {flux:.3f}, {share:.0%} of it on bonds along x"
    )


def bond_defect(rng: Generator) -> Problem:
    """Draw a changed hopping that binds a state with no well, mostly among harmless ones."""
    x, y = sites = _draw_sites(rng)
    hopping = rng.choice([-1, 1])
    hops = [hopping * (_step(len(t)) + _step(len(t)).T) for t in sites]
    terms = [(hops[0], None), (None, hops[1]), *_draw_trap(rng, sites)]

    def bond(i: int, j: int, change: complex) -> tuple[Any, Array]:
        forward = sp.csr_array(([change], ([i], [i + 1])), shape=(len(x), len(x)))
        return forward + forward.conj().T, 1.0 * (y == y[j])

    harmless = rng.uniform(-0.2, 0.2, rng.integers(8, 14) * (rng.random() < 0.8))
    terms += [bond(rng.integers(len(x) - 1), rng.integers(len(y)), change) for change in harmless]
    # A positive hopping binds an odd state, where its row sums look like a barrier.
    phase = [1, 1, 1, -1, 1j][rng.integers(5)]
    along, row = bond(_draw_remote(rng, x), _draw_remote(rng, y), phase)

    def family(change: float) -> ke.KronOperator:
        return ke.KronOperator([*terms, (change * along, row)])

    note = f"hopping {hopping}, a bond of phase {phase} among {len(harmless)} others"
    return tuned_near_bottom(rng, family, -4.2, note)


def _draw_sites(rng: Generator) -> list[Array]:
    return [np.arange(n) - (n - 1) / 2 for n in draw_dims(rng, 40, 56)]


def _draw_trap(rng: Generator, sites: list[Array]) -> list[tuple[Any, Any]]:
    x, y = sites
    stiffness = 10 ** rng.uniform(-2.5, -1.5)
    return [(stiffness * x**2, None), (None, rng.uniform(0.7, 1.4) * stiffness * y**2)]


def _draw_remote(rng: Generator, sites: Array) -> int:
    return int(len(sites) * (1 + rng.choice([-1, 1]) * rng.uniform(0.55, 0.85)) / 2)


def _step(n: int) -> Any:
    return sp.eye_array(n, k=1, format="csr")
