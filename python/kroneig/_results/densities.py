"""Integrals of |ψ|² over some axes, taken on the factors."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._axes.axis import Axis
from .._base.limits import require_memory
from .._base.types import FLOAT_BYTES, Array
from .._tensors import factors as _factors
from .._tensors.cores import lengths, transformed
from .._tensors.lowrank import BlockLowRank
from .._tensors.same_grids import Axes
from .coordinates import read_axes
from .observables import measure, normalised

_ENTRIES_AT_ONCE = 2**18  # Of the grids that are squared together: they stay in the cache.


def density(X: BlockLowRank, axes: Axes, given: Any) -> Array:
    kept = read_axes(given, len(axes))
    shape = [X.dims[axis] for axis in kept]
    # Beside the densities, one grid and its square are held.
    require_memory(
        (FLOAT_BYTES * len(X) + 2 * X.dtype.itemsize) * math.prod(shape),
        f"{len(X)} densities of shape {tuple(shape)}",
        "Keep fewer axes, or take fewer modes at a time.",
    )
    others = [axis for axis in range(len(axes)) if axis not in kept]
    X = normalised(X, axes)
    cores = ready_to_sum(X, axes, others)
    return summed_squares(cores, kept, [X.factors[axis] for axis in kept])


def ready_to_sum(X: BlockLowRank, axes: Axes, over: Sequence[int]) -> Array:
    """Return cores in which a plain sum of squares integrates over these axes."""
    roots = [
        _root(_overlaps(axis, factor)) if index in over else None
        for index, (axis, factor) in enumerate(zip(axes, X.factors, strict=True))
    ]
    return transformed(X.core, roots)


def summed_squares(cores: Array, kept: Sequence[int], factors: Sequence[Array]) -> Array:
    """Expand the kept axes by their factors, and sum the squared moduli over the others."""
    if not kept:
        return lengths(cores) ** 2
    totals = np.zeros((len(cores), *map(len, factors)))
    for total, core in zip(totals, cores, strict=True):
        parts = components(core, kept)
        count = max(_ENTRIES_AT_ONCE // total.size, 1)
        for start in range(0, len(parts), count):
            grids = transformed(parts[start : start + count], factors)
            for plane in (grids.real, grids.imag) if np.iscomplexobj(grids) else (grids,):
                total += np.einsum("j...,j...->...", plane, plane)
    return totals


def components(core: Array, kept: Sequence[int]) -> Array:
    """Return few tensors on the kept axes whose squares sum as those of the core's slices do."""
    ranks = [core.shape[axis] for axis in kept]
    slices = np.moveaxis(core, kept, range(-len(kept), 0)).reshape(-1, math.prod(ranks))
    if len(slices) > slices.shape[1]:
        slices = np.asarray(np.linalg.qr(slices, mode="r"))
    return slices.reshape(-1, *ranks)


def _overlaps(axis: Axis | None, factor: Array) -> Array:
    """Return the integrals of the products of the columns."""
    weights = _factors.tosparse(measure(axis), len(factor))
    return np.asarray(factor.conj().T @ (weights @ factor))


def _root(overlaps: Array) -> Array:
    weights, vectors = np.linalg.eigh(overlaps)
    return np.asarray((vectors * np.sqrt(weights.clip(0))).conj().T)
