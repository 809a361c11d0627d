"""The sign or phase of eigenvectors: by a rule, and continuous from one result to the next."""

import math

import numpy as np

from .._base.types import Array
from .._tensors.cores import lengths, scaled, transformed
from .._tensors.lowrank import BlockLowRank
from .densities import components

_ROWS = 96
"""Of an axis: enough to find a high point of most vectors, at no cost beside a solve."""

_TILT = 0.01
"""Later rows count so much more, which decides between the equal peaks of a symmetric problem."""

_MISSED = 0.1
"""A high point whose square is under this part of the mean shows that the rows miss the vector."""

_LEAST_OVERLAP = 0.1
"""With less, a vector has no forerunner, and keeps the phase of the rule."""


def with_positive_peaks(X: BlockLowRank) -> BlockLowRank:
    """Make each vector real and positive at a peak."""
    if not X.core.size:
        return X
    peaks = _peak_values(X)
    missed = abs(peaks) ** 2 * math.prod(X.dims) < _MISSED * lengths(X.core) ** 2
    if missed.any() and max(X.dims) > _ROWS:
        peaks[missed] = [_peak_values(_on_heaviest_rows(x))[0] for x in X[missed]]
    return _divided_by_phases(X, peaks)


def continued_from(previous: BlockLowRank, X: BlockLowRank) -> BlockLowRank:
    """Give each vector a positive overlap with the previous one that is most like it."""
    if previous.dims != X.dims or not (len(previous) and len(X)):
        return X
    overlaps = previous.inner(X)
    sizes = np.sqrt(np.outer(*(abs(each.inner(each).diagonal()) for each in (previous, X))))
    best = (overlaps / sizes)[abs(overlaps / sizes).argmax(axis=0), np.arange(len(X))]
    best = best.real if X.dtype.kind == "f" else best
    return _divided_by_phases(X, best * (abs(best) > _LEAST_OVERLAP))


def _divided_by_phases(X: BlockLowRank, values: Array) -> BlockLowRank:
    values = np.where(values, values, 1)
    return X._with_core(scaled(abs(values) / values, X.core))


def _on_heaviest_rows(x: BlockLowRank) -> BlockLowRank:
    """Keep the rows of each axis on which a narrow vector lives."""
    factors = []
    for axis, factor in enumerate(x.factors):
        weights = np.linalg.norm(factor @ components(x.core[0], [axis]).T, axis=1)
        factors.append(factor[weights >= weights.max() / 2])
    return x._of(factors, x.core)


def _peak_values(X: BlockLowRank) -> Array:
    """Search the plane of the last two axes, with each earlier one where its density is largest."""
    rows = (np.linspace(0, n - 1, min(_ROWS, n)).round().astype(int) for n in X.dims)
    factors = [factor[own] for factor, own in zip(X.factors, rows, strict=True)]
    cores = X.core
    if len(factors) > 2:
        factorised = list(map(np.linalg.qr, factors))
        factors, cores = [q for q, _ in factorised], transformed(cores, [r for _, r in factorised])
    for basis in factors[:-2]:
        lines = cores.reshape(len(cores), basis.shape[1], -1)
        densities = ((basis @ (lines @ lines.conj().swapaxes(1, 2))) * basis.conj()).real.sum(
            axis=2
        )
        best = (densities * _tilts(len(basis), 1)).argmax(axis=1)
        cores = (basis[best][:, None] @ lines).reshape(len(cores), *cores.shape[2:])
    planes = transformed(cores, factors[-2:])
    # Unequal tilts, since identical particles have peaks that are mirror images.
    tilts = math.prod(np.ix_(*map(_tilts, planes.shape[1:], (0.5, 0.2))))
    best = (abs(planes) * tilts).reshape(len(planes), -1).argmax(axis=1)
    return np.asarray(planes.reshape(len(planes), -1)[np.arange(len(planes)), best], X.dtype)


def _tilts(count: int, share: float) -> Array:
    return np.linspace(1, 1 + share * _TILT, count)
