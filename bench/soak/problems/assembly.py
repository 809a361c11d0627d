"""Sparse Schrödinger pencils from V itself.

An operator holds V as products, and in their sum a wall can cancel the digits of the room.
"""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
import scipy.sparse as sp

import kroneig as ke

from ..reference import Array

Potential = Callable[..., Array]


def assemble(V: Potential | Array, axes: list[ke.Axis], kinetic: float) -> tuple[Any, Any]:
    """Return A and M for "fd2" on all axes, or for "fem" between Dirichlet ends on all."""
    masses = [axis.derivative(0) for axis in axes]
    stiffness = sum(
        _kron([*masses[:place], -kinetic * axis.derivative(2), *masses[place + 1 :]])
        for place, axis in enumerate(axes)
    )
    if axes[0].scheme != "fem":
        table = on_grid(V, *(axis.points for axis in axes)) if callable(V) else V
        return sp.csr_array(stiffness + sp.diags_array(table.ravel())), None
    hats = [_hats_at_gauss_points(axis.n) for axis in axes]
    if callable(V):
        nodes = (np.linspace(axis.a, axis.b, axis.n + 2) for axis in axes)
        values = on_grid(V, *(h @ t for h, t in zip(hats, nodes, strict=True)))
    else:
        values = np.pad(V, 1, "edge")
        for h in hats:
            values = (h @ values.reshape(h.shape[1], -1)).T
    sampling = _kron([h[:, 1:-1] for h in hats])
    weight = math.prod(axis.weights[0] / 2 for axis in axes)
    potential = sampling.T @ sp.diags_array(weight * values.ravel()) @ sampling
    return sp.csr_array(stiffness + potential), _kron(masses)


def on_grid(V: Potential, *points: Array) -> Array:
    return V(*np.meshgrid(*points, indexing="ij"))


def _kron(factors: list[Any]) -> Any:
    return sp.csr_array(reduce(partial(sp.kron, format="csr"), factors))


def _hats_at_gauss_points(n: int) -> Any:
    """Return the matrix from `n` inner nodes and both ends to two points in each cell."""
    fractions = 0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3)
    left, right = (sp.eye_array(n + 1, n + 2, k=k) for k in (0, 1))
    return sp.csr_array(sp.kron(left, 1 - fractions) + sp.kron(right, fractions))
