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
    """Draw one changed bond, or a few side by side, which bind a state with no potential well."""
    x, y = sites = _draw_sites(rng)
    hops = [-_step(len(t)) - _step(len(t)).T for t in sites]
    terms = [(hops[0], None), (None, hops[1]), *_draw_trap(rng, sites)]
    i, j = (_draw_remote(rng, t) for t in sites)
    phase = rng.choice([1, -1, -1, 1j]) if rng.random() < 0.3 else rng.choice([1, -1])
    bond = sp.csr_array(([phase], ([i], [i + 1])), shape=(len(x), len(x)))
    rows = 1.0 * (abs(y - y[j]) <= rng.choice([0, 0, 1, 2]))
    shape = str(rng.choice(["along x", "along x", "diagonal"]))
    across = sp.diags_array(rows) @ _step(len(y)) if shape == "diagonal" else rows

    def family(change: float) -> ke.KronOperator:
        if shape == "diagonal":
            defect = [(-change * bond, across), (-change * bond.conj().T, across.T)]
        else:
            defect = [(-change * (bond + bond.conj().T), across)]
        return ke.KronOperator(terms + defect)

    return tuned_near_bottom(rng, family, -4, f"{rows.sum():.0f} bond(s) {shape}, phase {phase}")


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
