"""Identical particles on a line, judged by the matrix projected on their symmetry class."""

import math
from itertools import combinations, permutations
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

import kroneig as ke

from ..reference import Array, lowest_eigenvalues
from ..requests import KNOWN_LEVELS
from .assembly import assemble
from .problem import Problem

_SIZES = {3: (11, 17), 4: (7, 9)}
_GROUPS = {3: [[(0, 1, 2)], [(0, 1)], [(0, 2)]], 4: [[(0, 1, 2, 3)], [(0, 1), (2, 3)], [(0, 1, 3)]]}


def identical(rng: Generator) -> Problem:
    """Draw three or four particles in one or two wells, with soft, short or no forces."""
    count = int(rng.choice([3, 3, 4]))
    axes = [ke.Axis(-4, 4, int(rng.integers(*_SIZES[count])))] * count
    exchange = {group: int(rng.choice([1, -1])) for group in _GROUPS[count][rng.integers(3)]}
    offset, depth = rng.choice([0, 2]), rng.uniform(2, 8)
    strength = rng.uniform(-1, 3) * (rng.random() < 0.85)
    is_short = rng.random() < 0.3

    def well(x: Array) -> Array:
        return -depth / np.hypot(1, abs(x) - offset)

    def force(x: Array, y: Array) -> Array:
        return strength * (np.exp(-4 * (x - y) ** 2) if is_short else 1 / np.hypot(1, x - y))

    def V(*x: Array) -> Array:
        return sum(map(well, x)) + sum(force(*pair) for pair in combinations(x, 2))

    parts = dict.fromkeys(combinations(range(count), 1), well)
    A = ke.schrodinger(parts | dict.fromkeys(combinations(range(count), 2), force), axes, 0.5)
    matrix, _ = assemble(V, axes, 0.5)
    basis, below = class_basis(A.dims, exchange), -count * depth + 6 * min(strength, 0)
    return Problem(
        A,
        note=f"wells at ±{offset}, a {'short' if is_short else 'soft'} force of {strength:.2f}",
        spectrum=lowest_eigenvalues(basis.T @ matrix @ basis, None, KNOWN_LEVELS, below),
        matrices=(matrix, None),
        exchange=exchange,
    )


def class_basis(dims: tuple[int, ...], exchange: dict[tuple[int, ...], int]) -> Any:
    """Return sparse orthonormal columns: the symmetrised images of the points in sorted order."""
    places, indices = np.arange(math.prod(dims)).reshape(dims), np.indices(dims)
    identity = sp.eye_array(places.size, format="csr")
    basis, is_sorted = identity, np.ones(dims, bool)
    for group, sign in exchange.items():
        is_sorted &= (np.diff(indices[list(group)], axis=0) >= (sign < 0)).all(axis=0)
        basis = sum(
            sign ** sum(a > b for a, b in combinations(order, 2))
            * basis[np.moveaxis(places, group, order).ravel()]
            for order in permutations(group)
        )
    basis = basis[:, places[is_sorted]]
    return basis @ sp.diags_array(basis.power(2).sum(axis=0) ** -0.5)
