"""Operators with huge entries or with jumps."""

import numpy as np

import kroneig as ke

from ..soak.reference import Array


def round_room(n: int, height: float) -> ke.KronOperator:
    axes = [ke.Axis(-1, 1, n)] * 2
    return ke.schrodinger(lambda x, y: np.where(x * x + y * y < 0.81**2, 0, height), axes)


def triangular_room() -> ke.KronOperator:
    return ke.schrodinger(lambda x, y: 1e8 * (x <= y), [ke.Axis(-1, 1, 200)] * 2)


def atom_and_rotor() -> ke.KronOperator:
    """Return an anisotropic Lennard-Jones pair, whose core rises to 1e27 on the grid."""

    def V(distance: Array, angle: Array) -> Array:
        repulsion, attraction = 1000 + 200 * np.cos(angle), 1000 + 100 * np.cos(2 * angle)
        return repulsion / distance**12 - attraction / distance**6

    return ke.schrodinger(V, [ke.Axis(0, 4, 399), ke.Axis(0, 2 * np.pi, 40, "periodic")])


def membrane_on_springs() -> tuple[ke.KronOperator, ke.KronOperator]:
    """Return free bilinear elements, with a spring of 1e14 at each node of the rim."""
    free = ke.schrodinger(None, [ke.Axis(0, 1, 101, "neumann", "fem")] * 2)
    inner = np.pad(np.ones(99), 1)
    rim = ke.KronOperator([(1 - inner, None), (inner, 1 - inner)])
    return free + 1e14 * rim, free.mass


def loaded_drum() -> tuple[ke.KronOperator, ke.KronOperator]:
    return _with_dense_disc([ke.Axis(-1, 1, 250)] * 2, radius=0.5, density=10)


def crystal_of_rods() -> tuple[ke.KronOperator, ke.KronOperator]:
    """Return the TM modes of a square lattice of dielectric rods, at the X point."""
    cell = [ke.Axis(-0.5, 0.5, 32, "periodic", phase=bloch) for bloch in (np.pi, 0)]
    return _with_dense_disc(cell, radius=0.2, density=12)


def _with_dense_disc(
    axes: list[ke.Axis], radius: float, density: float
) -> tuple[ke.KronOperator, ke.KronOperator]:
    def weight(x: Array, y: Array) -> Array:
        return 1.0 + (density - 1) * (x * x + y * y < radius**2)

    return ke.schrodinger(None, axes), ke.schrodinger(weight, axes, kinetic=0)
