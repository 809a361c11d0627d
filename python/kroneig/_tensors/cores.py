"""Stacks of tensors, indexed ``[vector, i1, ..., id]``, outside the hot loops."""

import math
from collections.abc import Iterable

import numpy as np

from .._base.types import Array


def transformed(cores: Array, matrices: Iterable[Array | None]) -> Array:
    """Apply one matrix along each axis; None leaves it alone."""
    for axis, matrix in enumerate(matrices, 1):
        if matrix is None:
            continue
        before, size, after = cores.shape[:axis], cores.shape[axis], cores.shape[axis + 1 :]
        if after:
            cores = matrix @ cores.reshape(math.prod(before), size, math.prod(after))
        else:
            cores = cores.reshape(math.prod(before), size) @ matrix.T
        cores = cores.reshape(*before, len(matrix), *after)
    return cores


def at_rows(cores: Array, matrices: Iterable[Array]) -> Array:
    """Contract each tensor with row p of every matrix; the result is indexed ``[p, vector]``."""
    first, *others = matrices
    out = np.empty((len(first), len(cores)), np.result_type(cores, first, *others))
    for j, core in enumerate(cores):
        part = np.tensordot(first, core, 1)
        for matrix in others:
            part = np.einsum("pi,pi...->p...", matrix, part)
        out[:, j] = part
    return out


def lengths(cores: Array) -> Array:
    """Return the Frobenius norm of each tensor."""
    return np.asarray(np.linalg.norm(cores.reshape(len(cores), math.prod(cores.shape[1:])), axis=1))


def scaled(weights: Array, cores: Array) -> Array:
    """Multiply each tensor by its weight."""
    return np.asarray(weights.reshape(-1, *[1] * (cores.ndim - 1)) * cores)


def superdiagonal(count: int, axes: int) -> Array:
    """Return the cores that make vector j the product of the columns j of all factors."""
    cores = np.zeros((count,) * (axes + 1))
    np.fill_diagonal(cores, 1)
    return cores
