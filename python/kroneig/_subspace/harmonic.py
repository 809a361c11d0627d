"""Eigenpairs in the middle of a spectrum, by block Davidson with harmonic extraction."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg as sl
from scipy.linalg import lapack

from .._base.types import Array
from .._native import kernels


class Operators(NamedTuple):
    """Each acts on rows. The preconditioner also gets the Ritz value of each."""

    stiffness: Callable[[Array], Array]
    mass: Callable[[Array], Array]
    precondition: Callable[[Array, Array], Array]


def nearest_pairs(
    operators: Operators, centre: float, start: Array, tolerances: Array, max_steps: int
) -> tuple[Array, Array, Array, int]:
    """Return one pair near `centre` for each tolerance: values, rows, residuals, and the steps."""
    count, ops = len(tolerances), kernels(start)
    space = masses = shifted = start[:0]
    fresh = start
    for step in range(max_steps + 1):
        fresh = ops.new_rows(fresh, space)
        space, masses = (
            np.concatenate([space, fresh]),
            np.concatenate([masses, operators.mass(fresh)]),
        )
        images = operators.stiffness(fresh) - centre * masses[len(shifted) :]
        shifted = np.concatenate([shifted, images])
        nearest = _harmonic_order(shifted, masses)
        x, mx, ax = (ops.product(nearest(count), rows) for rows in (space, masses, shifted))
        offsets, mix = ops.eigh(_inner(x, ax), _inner(x, mx))
        x, mx, ax = (ops.product(mix.T, rows) for rows in (x, mx, ax))
        residuals = ax - offsets[:, None] * mx
        norms = np.linalg.norm(residuals, axis=1) / np.linalg.norm(mx, axis=1)
        open_pairs = norms > np.resize(tolerances, len(norms))
        if not open_pairs.any() or not len(fresh) or step == max_steps:
            break
        if len(space) > 5 * count + 20:
            kept = nearest(2 * count + 8)
            space, masses, shifted = (ops.product(kept, rows) for rows in (space, masses, shifted))
        fresh = operators.precondition(residuals[open_pairs], centre + offsets[open_pairs])
    return centre + offsets, x, norms, step


def _inner(left: Array, right: Array) -> Array:
    return kernels(left).product_adjoint(left, right).conj()


def _harmonic_order(shifted: Array, masses: Array) -> Callable[[int], Array]:
    """Return a function that gives orthonormal coefficients of the nearest harmonic vectors.

    They are the dominant eigenvectors of the least-squares solution of ``shifted @ T = masses``.
    Unlike Ritz vectors, these are never mixtures of states from both sides of the centre.
    """
    size = len(shifted)
    triangle = kernels(shifted).triangle(shifted.T, masses.T)
    inverse = sl.lstsq(triangle[:, :size], triangle[:, size:], cond=1e-17, lapack_driver="gelsy")[0]
    form, vectors = sl.schur(inverse)
    sizes = np.abs(sl.eigvals(form))

    def nearest(count: int) -> Array:
        chosen = np.zeros(size, int)
        chosen[np.argsort(-sizes, kind="stable")[:count]] = 1
        reorder = lapack.ztrsen if np.iscomplexobj(form) else lapack.dtrsen
        return np.asarray(reorder(chosen, form, vectors, job="N")[1][:, :count].T)

    return nearest
