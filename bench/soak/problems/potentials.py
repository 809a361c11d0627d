"""Schrödinger operators with smooth potentials, symmetries, moderate walls and wells."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

import kroneig as ke

from .. import factors
from ..reference import Array, critical_depth, lowest_eigenvalues
from .problem import Problem, draw_dims

SCHEMES = ("fd2", "fd2", "fd4", "fd8", "spectral", "fem")
WELL_FORMS = ("pairs", "callable", "table", "fem", "sparse", "dense", "mixed")


def schrodinger(rng: Generator) -> Problem:
    """Draw a smooth potential under any scheme and boundary condition, at times with a field."""
    axes = [any_axis(rng, n) for n in draw_dims(rng)]
    a, b, c, d = rng.normal(0, 2, 4)
    B = rng.uniform(0.2, 2) if rng.random() < 0.25 else 0
    with warnings.catch_warnings():
        if B and any(axis.bc == "periodic" for axis in axes):
            # This gauge jumps at the seam: doubtful physics, but a sound matrix.
            warnings.simplefilter("ignore")
        A = ke.schrodinger(
            lambda x, y: a * np.cos(x + d * y / 4) + b * np.exp(-(x**2) - y**2) + c * x * y / 4,
            axes,
            rng.uniform(0.3, 2, 2),
            (lambda x, y: -B * y / 2, lambda x, y: B * x / 2) if B else None,
        )
    return Problem(A, note=f"{axes}, B={B:.2f}")


def symmetric(rng: Generator) -> Problem:
    """Draw a potential with the symmetry of the square, which has double eigenvalues."""
    bc, n = rng.choice(["dirichlet", "neumann", "periodic"]), rng.integers(17, 46)
    axis = ke.Axis(-np.pi, np.pi, n, str(bc), "fem" if rng.random() < 0.2 else "fd2")
    a, b, c = rng.normal(0, 3, 3) * (rng.random(3) < 0.7)
    V = [(lambda x: a * np.cos(x), None), (None, lambda y: a * np.cos(y))]
    V += [(lambda x: b * np.cos(2 * x), lambda y: np.cos(2 * y))]
    V += [(lambda x: c * np.exp(-(x**2)), lambda y: np.exp(-(y**2)))]
    below = -1 - 2 * abs(a) - abs(b) - abs(c)
    return Problem(ke.schrodinger(V, (axis, axis)), note=f"{axis}", below=below)


def clusters(rng: Generator) -> Problem:
    """Draw a lattice of nearly equal wells, whose levels split only by tunnelling."""
    axes = [ke.Axis(0, np.pi, n) for n in draw_dims(rng, 30, 50)]
    (p, q), depth = rng.integers(1, 4, 2), 10 ** rng.uniform(1.7, 3)
    tilt = 10 ** rng.uniform(-9, -1) * (rng.random() < 0.7)
    V = [(lambda x: -depth * np.sin(p * x) ** 2, lambda y: np.sin(q * y) ** 2)]
    V += [(lambda x: tilt * x, lambda y: y)]
    note = f"{p} x {q} wells of depth {depth:.0f}, tilt {tilt:.0e}"
    return Problem(ke.schrodinger(V, axes), note=note, below=-depth)


def walls(rng: Generator) -> Problem:
    """Draw one to three round or square rooms inside a hard wall."""
    axes = [ke.Axis(-1, 1, n) for n in draw_dims(rng, 24, 50)]
    height, power = 10 ** rng.uniform(3, 8), rng.choice([2, 2, 1, 40])
    rooms = [(*rng.uniform(-0.6, 0.6, 2), rng.uniform(0.3, 0.6)) for _ in range(rng.integers(1, 4))]

    def V(x: Array, y: Array) -> Array:
        inside = [abs(x - a) ** power + abs(y - b) ** power < r**power for a, b, r in rooms]
        return np.where(np.any(inside, axis=0), 0.0, height)

    return Problem(ke.schrodinger(V, axes), note=f"{len(rooms)} room(s), {height:.0e}", below=0)


def wells(rng: Generator) -> Problem:
    """Draw a trap with up to four narrow wells anywhere."""
    trap = _Trap(rng)
    found = [(10 ** rng.uniform(1.3, 3), *trap.draw_well(0)) for _ in range(rng.integers(1, 5))]
    below = -sum(depth for depth, _, _ in found)
    return Problem(trap.build(found), note=trap.form, below=below, neighbour=trap.build([]))


def tuned_well(rng: Generator) -> Problem:
    """Draw a trap with a remote well whose level lies just under one of the trap's."""
    trap, index = _Trap(rng), int(rng.integers(0, 8))
    well, empty = trap.draw_well(0.6), trap.build([])
    A, M = empty.tosparse(), empty.mass and empty.mass.tosparse()
    levels = lowest_eigenvalues(A, M, index + 1, 0)
    margin = 10 ** rng.uniform(-3, -0.5)
    level = levels[index] - margin
    depth = critical_depth(A, M, A - trap.build([(1, *well)]).tosparse(), level)
    return Problem(
        trap.build([(depth, *well)]),
        note=f"{trap.form}, a level at {level:.6f}, {margin:.0e} under the trap's",
        below=min(level, 0) - 1,
        hidden=int(np.searchsorted(levels, level)),
        neighbour=empty,
    )


class _Trap:
    """A harmonic trap with Gaussian wells, in one of the forms in which people give them."""

    def __init__(self, rng: Generator) -> None:
        self.rng, self.form = rng, str(rng.choice(WELL_FORMS))
        dims = draw_dims(rng, 18, 28) if self.form == "dense" else draw_dims(rng, 32, 64)
        scheme = "fem" if self.form == "fem" else str(rng.choice(["fd2", "fd2", "fd4", "fd8"]))
        self.axes = [ke.Axis(-6, 6, n, scheme=scheme) for n in dims]
        self.stiffness = rng.choice([1.0, rng.uniform(0.5, 2)])
        self.coupling = rng.choice([0.0, rng.uniform(-0.5, 0.5)])
        self.bases = [np.eye(n)[rng.permutation(n)] for n in dims]
        if self.form == "dense":
            self.bases = [np.linalg.qr(factors.normal(rng, (n, n)))[0] for n in dims]

    def draw_well(self, remoteness: float) -> list[Callable[[Array], Array]]:
        """Return a profile for each axis, at least `remoteness` of the way to the boundary."""
        centres = 5.3 * self.rng.uniform(remoteness, 1, 2) * self.rng.choice([-1, 1], 2)
        centres[self.rng.integers(2)] *= self.rng.choice([1, self.rng.random()])
        widths = [self.rng.uniform(0.5, 2) * axis.weights[0] for axis in self.axes]
        return [
            lambda t, c=c, w=w: np.exp(-(((t - c) / w) ** 2))
            for c, w in zip(centres, widths, strict=True)
        ]

    def build(self, wells: list[Any]) -> ke.KronOperator:
        pairs = [(np.square, np.ones_like), (np.ones_like, lambda y: self.stiffness * y**2)]
        pairs += [(lambda x: self.coupling * x, lambda y: y)]
        pairs += [(lambda x, d=depth, f=f: -d * f(x), g) for depth, f, g in wells]
        x, y = (axis.points for axis in self.axes)
        if self.form in ("pairs", "fem"):
            return ke.schrodinger(pairs, self.axes)
        if self.form == "callable":
            return ke.schrodinger(lambda x, y: sum(f(x) * g(y) for f, g in pairs), self.axes)
        if self.form == "table":
            return ke.schrodinger(sum(np.outer(f(x), g(y)) for f, g in pairs), self.axes)
        return self._from_matrices([(np.diag(f(x)), np.diag(g(y))) for f, g in pairs])

    def _from_matrices(self, terms: list[tuple[Array, Array]]) -> ke.KronOperator:
        """Hide the structure: in another basis, and for "mixed" with no factor the identity."""
        Kx, Ky = (-axis.derivative(2).toarray() for axis in self.axes)
        Ix, Iy = np.eye(len(Kx)), np.eye(len(Ky))
        terms = [(Kx + terms[0][0], Iy), (Ix, Ky + terms[1][1]), *terms[2:]]
        if self.form == "mixed":
            (a, b), (c, d) = terms[:2]
            return ke.KronOperator([((a + c) / 2, b + d), ((a - c) / 2, b - d), *terms[2:]])
        P, Q = self.bases
        return ke.KronOperator([(P @ a @ P.T, Q @ b @ Q.T) for a, b in terms])


def any_axis(rng: Generator, n: int, schemes: tuple[str, ...] = SCHEMES) -> ke.Axis:
    bc = str(rng.choice(["dirichlet", "neumann", "periodic"]))
    phase = rng.uniform(-3, 3) if bc == "periodic" and rng.random() < 0.4 else 0
    return ke.Axis(-np.pi, np.pi, n, bc, str(rng.choice(schemes)), phase)
