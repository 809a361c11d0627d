"""Dots and crystals on three axes, from plain functions, with fields and spins."""

import numpy as np
from numpy.random import Generator

import kroneig as ke

from ..reference import Array
from .assembly import Potential, assemble
from .potentials import any_axis
from .problem import Problem, draw_dims
from .tuning import remote_spot, tuned_near_bottom

_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def dot3(rng: Generator) -> Problem:
    """Draw a smooth, singular or stepped dot; the round ones on a cube have multiple levels."""
    scheme, is_round = str(rng.choice(["fd2", "fd2", "fem"])), rng.random() < 0.4
    # With even sizes, no point lies on a nucleus at the centre.
    halves = draw_dims(rng, *((5, 7) if scheme == "fem" else (6, 10)), axes=3)
    axes = [ke.Axis(-4, 4, 2 * n, scheme=scheme) for n in (halves[:1] * 3 if is_round else halves)]
    shape, profile = _draw_profile(rng)
    centre = rng.uniform(-1, 1, 3) * (not is_round)
    stretch = 1 + rng.uniform(-0.3, 0.3, 3) * (not is_round)

    def V(x: Array, y: Array, z: Array) -> Array:
        return profile(*(s * (t - c) for t, c, s in zip((x, y, z), centre, stretch, strict=True)))

    samples = np.meshgrid(*[np.linspace(-4, 4, 40)] * 3, sparse=True)
    return Problem(
        ke.schrodinger(V, axes, kinetic=0.5),
        note=f"{'round ' * is_round}{shape}, {scheme}",
        below=float(V(*samples).min()) - 1,
        matrices=assemble(V, axes, 0.5),
    )


def crystal3(rng: Generator) -> Problem:
    """Draw a periodic potential under mixed schemes and ends, at times with a periodic field."""
    axes = [any_axis(rng, n) for n in draw_dims(rng, 9, 11, axes=3)]
    a, b, c = rng.normal(0, 2, 3)
    B = rng.uniform(0.2, 1.5) if rng.random() < 0.4 else 0

    def V(x: Array, y: Array, z: Array) -> Array:
        atom = np.exp(np.cos(x) + np.cos(y) + np.cos(z) - 3)
        return a * np.cos(x + y - z) + b * np.cos(x) * np.cos(2 * z) + 4 * c * atom

    field = (lambda x, y, z: B * np.sin(y), lambda x, y, z: B * np.cos(x) * np.sin(z), None)
    A = ke.schrodinger(V, axes, rng.uniform(0.3, 2, 3), field if B else None)
    return Problem(A, note=f"{axes}, B={B:.2f}", below=-2 - abs(a) - abs(b) - 4 * abs(c))


def hidden_well3(rng: Generator) -> Problem:
    """Draw a trap, at times in a uniform field, with a remote well just under one of its levels."""
    B = rng.uniform(0.2, 0.8) if rng.random() < 0.3 else 0
    axes = [ke.Axis(-5, 5, n) for n in draw_dims(rng, 12, 15 if B else 18, axes=3)]
    f, g, h = remote_spot(rng, axes, 0.55, 1.3)
    stiffness, coupling = rng.uniform(0.7, 1.4), rng.uniform(-0.4, 0.4)
    field = (lambda x, y, z: -B * y / 2, lambda x, y, z: B * x / 2, None) if B else None

    def family(depth: float) -> ke.KronOperator:
        def V(x: Array, y: Array, z: Array) -> Array:
            trap = x * x + y * y + stiffness * z * z + coupling * x * z
            return trap - depth * f(x) * g(y) * h(z)

        return ke.schrodinger(V, axes, vector_potential=field)

    return tuned_near_bottom(rng, family, 0, f"B={B:.2f}")


def spin_orbit(rng: Generator) -> Problem:
    """Draw a dot on two or three axes with a spin. Without a Zeeman term, every level is double."""
    dims = draw_dims(rng, 20, 36) if rng.random() < 0.5 else draw_dims(rng, 8, 11, axes=3)
    axes = [ke.Axis(-4, 4, n) for n in dims]
    bump, width = rng.uniform(-4, 4), rng.uniform(0.5, 2)

    def V(x: Array, y: Array, z: Array | float = 0.0) -> Array:
        return x * x + 1.3 * y * y + z * z + bump / np.sqrt(width + (x - 0.5) ** 2 + y * y + z * z)

    def on(place: int, factor: object) -> ke.KronOperator:
        return ke.KronOperator([[factor if a == place else None for a in range(len(dims))]], dims)

    rashba, zeeman = rng.uniform(0, 1), 10 ** rng.uniform(-6, 0) * (rng.random() < 0.6)
    px, py = (on(place, -1j * axes[place].derivative(1)) for place in (0, 1))
    slanting = on(0, 1 + 0.2 * axes[0].points)
    parts = [(ke.schrodinger(V, axes), np.eye(2)), (slanting, zeeman * _PAULI[2])]
    parts += [(py, rashba * _PAULI[0]), (px, -rashba * _PAULI[1])]
    order = rng.choice([1, -1])
    A = sum(ke.kron(*part[::order]) for part in parts)
    note = f"Rashba {rashba:.2f}, Zeeman {zeeman:.0e}"
    return Problem(A, note=note, below=min(bump, 0) / np.sqrt(width) - 3)


def _draw_profile(rng: Generator) -> tuple[str, Potential]:
    depth, radius = 10 ** rng.uniform(0.3, 1.7), rng.uniform(1.2, 2.5)

    def r(x: Array, y: Array, z: Array) -> Array:
        return np.sqrt(x * x + y * y + z * z)

    profiles = {
        "Gaussian": lambda x, y, z: -depth * np.exp(-((r(x, y, z) / radius) ** 2)),
        "quartic": lambda x, y, z: depth * ((r(x, y, z) / radius) ** 2 - 1) ** 2 / 4,
        "Woods-Saxon": lambda x, y, z: -depth / (1 + np.exp((r(x, y, z) - radius) / 0.4)),
        "Coulomb": lambda x, y, z: -radius / r(x, y, z),
        "ball": lambda x, y, z: np.where(r(x, y, z) < radius, 0.0, 10 * depth),
        "pyramid": lambda x, y, z: depth * ((z < -1) | (np.maximum(abs(x), abs(y)) + z > radius)),
    }
    shape = str(rng.choice(list(profiles)))
    return shape, profiles[shape]
