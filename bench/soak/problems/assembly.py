"""Sparse Schrödinger pencils from V itself.

An operator holds V as products, and in their sum a wall can cancel the digits of the room.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

import kroneig as ke

from ..reference import Array

Potential = Callable[[Array, Array], Array]


def assemble(V: Potential | Array, axes: list[ke.Axis], kinetic: float) -> tuple[Any, Any]:
    """Return A and M for "fd2" on both axes, or for "fem" between Dirichlet ends on both."""
    (Mx, Kx), (My, Ky) = ((axis.derivative(0), -kinetic * axis.derivative(2)) for axis in axes)
    stiffness = sp.kron(Kx, My) + sp.kron(Mx, Ky)
    if axes[0].scheme != "fem":
        table = on_grid(V, *(axis.points for axis in axes)) if callable(V) else V
        return sp.csr_array(stiffness + sp.diags_array(table.ravel())), None
    hats = [_hats_at_gauss_points(axis.n) for axis in axes]
    if callable(V):
        nodes = (np.linspace(axis.a, axis.b, axis.n + 2) for axis in axes)
        values = on_grid(V, *(h @ t for h, t in zip(hats, nodes, strict=True)))
    else:
        values = hats[0] @ np.pad(V, 1, "edge") @ hats[1].T
    sampling = sp.kron(hats[0][:, 1:-1], hats[1][:, 1:-1], format="csr")
    weight = axes[0].weights[0] * axes[1].weights[0] / 4
    potential = sampling.T @ sp.diags_array(weight * values.ravel()) @ sampling
    return sp.csr_array(stiffness + potential), sp.csr_array(sp.kron(Mx, My))


def on_grid(V: Potential, x: Array, y: Array) -> Array:
    return V(*np.meshgrid(x, y, indexing="ij"))


def _hats_at_gauss_points(n: int) -> Any:
    """Return the matrix from `n` inner nodes and both ends to two points in each cell."""
    fractions = 0.5 + np.array([[-0.5], [0.5]]) / np.sqrt(3)
    left, right = (sp.eye_array(n + 1, n + 2, k=k) for k in (0, 1))
    return sp.csr_array(sp.kron(left, 1 - fractions) + sp.kron(right, fractions))
