"""The residuals of vectors in Tucker form, without the package's kernels."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import kroneig as ke

_MOST_ENTRIES = 5e7


class UnaffordableError(Exception):
    """A residual does not fit in memory as one array."""


def residual_norms(H: ke.KronOperator, values: Any, factors: Sequence[Any], cores: Any) -> Any:
    """Return each ``‖H x - value x‖ / ‖x‖``, where x is a core multiplied by the factors."""
    # For each axis, the images of its basis under each distinct factor.
    images = [
        {id(A): apply_factor(A, U) for A in (None, *(term.factors[axis] for term in H._terms))}
        for axis, U in enumerate(factors)
    ]
    if not H._grids:
        images = [_in_a_common_basis(own) for own in images]
    shape = [max(map(len, own.values())) for own in images]
    if math.prod(shape) > _MOST_ENTRIES:
        raise UnaffordableError
    table = sum(_table(grid, H.dims) for grid in H._grids)
    norms = []
    for value, core in zip(values, cores, strict=True):
        x = mode_products(core, [own[id(None)] for own in images])
        residual = np.zeros(shape, np.result_type(x, H.dtype))
        _add_to_corner(residual, (table - value) * x)
        for weight, term in H._terms:
            matrices = [own[id(A)] for own, A in zip(images, term, strict=True)]
            _add_to_corner(residual, mode_products(weight * core, matrices))
        norms.append(np.linalg.norm(residual) / np.linalg.norm(x))
    return np.array(norms)


def apply_factor(factor: Any, block: Any) -> Any:
    if factor is None:
        return block
    return factor[:, None] * block if factor.ndim == 1 else factor @ block


def mode_products(core: Any, matrices: Sequence[Any]) -> Any:
    """Multiply each leading dimension of a core by a matrix, or by None for the identity."""
    for axis, matrix in enumerate(matrices):
        if matrix is not None:
            core = np.moveaxis(np.tensordot(matrix, core, (1, axis)), 0, axis)
    return core


def _in_a_common_basis(blocks: dict[int, Any]) -> dict[int, Any]:
    """Return the coordinates of each block in one orthonormal basis, without trailing zeros."""
    coordinates = np.linalg.qr(np.hstack(list(blocks.values())), mode="r")
    parts = enumerate(zip(blocks, np.hsplit(coordinates, len(blocks)), strict=True), 1)
    return {key: part[: count * part.shape[1]] for count, (key, part) in parts}


def _add_to_corner(total: Any, part: Any) -> None:
    total[tuple(map(slice, part.shape))] += part


def _table(grid: Any, dims: Sequence[int]) -> Any:
    if grid.sampling or any(other is not None for other in grid.others):
        raise NotImplementedError("only a potential at the points is checked")
    shape = [n if axis in grid.own_axes else 1 for axis, n in enumerate(dims)]
    return mode_products(grid.values, grid.fibres or ()).reshape(shape)
