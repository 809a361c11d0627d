"""The sign or phase of eigenvectors: by a rule, and continuous from one result to the next."""

import math

import numpy as np

from .._base.types import Array
from .._tensors.cores import lengths, scaled, transformed
from .._tensors.lowrank import BlockLowRank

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
    peaks = _peak_values(X, _ROWS)
    missed = abs(peaks) ** 2 * math.prod(X.dims) < _MISSED * lengths(X.core) ** 2
    if missed.any() and max(X.dims) > _ROWS:
        peaks[missed] = _peak_values(X[missed], max(X.dims))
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


def _peak_values(X: BlockLowRank, most_rows: int) -> Array:
    """Fix one axis after another where the density, summed over the later ones, is largest."""
    factors = []
    for factor in X.factors:
        rows = np.linspace(0, len(factor) - 1, min(most_rows, len(factor))).round().astype(int)
        factors.append(np.linalg.qr(factor[rows]))
    cores = transformed(X.core, [own.R for own in factors])
    for basis, _ in factors:
        lines = cores.reshape(len(cores), basis.shape[1], -1)
        grams = lines @ lines.conj().swapaxes(1, 2)
        densities = ((basis @ grams) * basis.conj()).real.sum(axis=2)
        best = (densities * np.linspace(1, 1 + _TILT, len(basis))).argmax(axis=1)
        cores = basis[best][:, None] @ lines
    return np.asarray(cores.ravel(), X.dtype)
