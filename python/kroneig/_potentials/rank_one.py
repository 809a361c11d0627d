"""Write a small matrix, or a small tensor of three dimensions, as few outer products."""

from typing import TypeAlias

import numpy as np

from .._base.types import Array
from .._tensors.cores import transformed
from .table import singular_vectors, unfolded

Vectors: TypeAlias = tuple[Array, ...]

# Products whose factors are more nearly dependent than this cancel each other.
_MOST_CONDITION = 1e3


def split_matrix(matrix: Array, noise: float, symmetric: bool = False) -> list[Vectors]:
    """Return the singular pairs above the noise; if ``symmetric``, equal up to their sign."""
    if symmetric:
        weights, vectors = np.linalg.eigh(matrix)
        roots = vectors * np.sqrt(np.abs(weights))
        kept = np.flatnonzero(np.abs(weights) > noise)
        return [(np.sign(weights[t]) * roots[:, t], roots[:, t]) for t in kept]
    left, weights, right = np.linalg.svd(matrix, full_matrices=False)
    return [(weights[t] * left[:, t], right[t]) for t in np.flatnonzero(weights > noise)]


def split_tensor(tensor: Array, noise: float, most: int) -> list[Vectors] | None:
    """Return the shortest sum that slicing along one dimension gives; None if over ``most``."""
    bases = []
    for place in range(tensor.ndim):
        vectors, weights = singular_vectors(tensor, place)
        bases.append(vectors[:, weights > noise])
        if bases[-1].shape[1] > most:
            return None
    small = transformed(tensor[None], [basis.T for basis in bases])[0]
    if not small.size:
        return []
    sums = [
        _by_slices(small, place, basis, noise)
        for place, size in enumerate(small.shape)
        for basis in (np.eye(size), *_diagonalising_bases(np.moveaxis(small, place, 0)))
    ]
    shortest = min(sums, key=len)
    return [tuple(map(np.matmul, bases, v)) for v in shortest] if len(shortest) <= most else None


def _by_slices(tensor: Array, place: int, basis: Array, noise: float) -> list[Vectors]:
    """Expand one dimension in a basis, and split the matrix that goes with each of its vectors."""
    slices = np.linalg.solve(basis, unfolded(tensor, place))
    return [
        (*pair[:place], vector, *pair[place:])
        for vector, entries in zip(basis.T, slices, strict=True)
        for pair in split_matrix(entries.reshape(np.delete(tensor.shape, place)), noise)
    ]


def _diagonalising_bases(tensor: Array) -> list[Array]:
    """Return the first factors, if the tensor may be a sum of one product for each of its rows.

    They are then the eigenvectors of the quotient of any two mixtures of its slices (Jennrich).
    """
    rng, bases = np.random.default_rng(0), []
    for turned in (tensor, tensor.swapaxes(1, 2)):
        if turned.shape[0] == turned.shape[1] and min(turned.shape) > 1:
            one, other = np.moveaxis(turned @ rng.standard_normal((turned.shape[2], 2)), 2, 0)
            vectors = np.linalg.eig(one @ np.linalg.pinv(other))[1]
            if np.isrealobj(vectors) and np.linalg.cond(vectors) < _MOST_CONDITION:
                bases.append(vectors)
    return bases
