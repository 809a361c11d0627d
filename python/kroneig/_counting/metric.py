"""One axis with its metric N, and the factors that merely multiply by a function there."""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._base.types import EPS, Array
from .._native import kernels
from .._pencil.hermitian import least_eigenvalue
from .._tensors import factors as _factors
from .._tensors.factors import Factor
from .._tensors.translation import Translator

if TYPE_CHECKING:
    from .. import _core_baseline as core

Combination = list[tuple[float, Factor]]
"""A sum of Hermitian factors of one axis, with their weights."""

_ROUGHNESS = 10
"""Samples this much larger than their local means belong to a stencil, not to a function."""

_END_ROWS = 4
"""An end cuts the widest stencil in so many rows, whose sums then look like a deep well."""

_BISECTION_ERROR = 0.03
"""The error of a level from bisection, as a part of its gap."""


class _Samples(NamedTuple):
    """``xᴴ N x = Σ nodes[i] |x_i|² + Σ |edges[e]| |x_i + phase x_j|²``, with positive weights."""

    nodes: Array
    rows: Array
    columns: Array
    edges: Array
    order: Array  # Sorts the nodes, then the edges, along the axis.

    def at_nodes(self, on_edges: Array) -> Array:
        """Add to each node the weighted values of its edges."""
        weighted, size = np.abs(self.edges) * on_edges, len(self.nodes)
        return np.bincount(self.rows, weighted, size) + np.bincount(self.columns, weighted, size)


class Metric:
    """A diagonal N samples vectors at the nodes, and a finite-element one at the edges too.

    A factor of the same pattern weighs those samples by a function. So sums of Kronecker products
    of such factors are ordered as their functions are.
    """

    def __init__(
        self, factor: Factor, size: int, dtype: np.dtype[Any], translate: Translator
    ) -> None:
        self.factor, self.size, self.kernels = factor, size, kernels(dtype)
        self.translate = partial(translate, size=size, dtype=dtype)
        self.kernel = self.translate(factor)
        self._samples = _samples_of(factor, size)

    def values(self, factor: Factor) -> Array | None:
        """Return the function by which a Hermitian factor multiplies, if it does."""
        samples = self._samples
        if samples is None:
            return None
        if not len(samples.edges):
            diagonal = _factors.is_diagonal(factor)
            return _factors.diagonal(factor, self.size).real / samples.nodes if diagonal else None
        matrix = _factors.tosparse(factor, self.size)
        diagonal = matrix.diagonal().real
        ratios = np.asarray(matrix[samples.rows, samples.columns]).ravel() / samples.edges
        if matrix.count_nonzero() != np.count_nonzero(diagonal) + 2 * np.count_nonzero(ratios):
            return None
        shared = samples.at_nodes(ratios.real)
        values: Array = np.r_[(diagonal - shared) / samples.nodes, ratios.real][samples.order]
        means = (diagonal + shared) / (samples.nodes + 2 * samples.at_nodes(np.ones(len(ratios))))
        smooth = np.abs(values).max() <= _ROUGHNESS * np.abs(means).max()
        return values if smooth and (np.abs(ratios.imag) <= 4 * EPS * abs(ratios)).all() else None

    def multiplier(self, values: Array) -> Factor:
        """Return the factor that has these `values`."""
        samples = self._samples
        assert samples is not None
        if not len(samples.edges):
            return values * samples.nodes
        on_nodes, on_edges = np.split(values[np.argsort(samples.order)], [self.size])
        places, shape = (samples.rows, samples.columns), (self.size, self.size)
        upper = sp.csr_array((on_edges * samples.edges, places), shape=shape)
        diagonal = sp.diags_array(on_nodes * samples.nodes + samples.at_nodes(on_edges))
        return sp.csr_array(upper + upper.conj().T + diagonal)

    def potential(self, parts: Combination) -> Array:
        """Guess, at the samples, the potential within a sum of stencils and multipliers."""
        samples = self._samples
        assert samples is not None
        total = np.zeros(len(samples.order))
        for weight, factor in parts:
            if (values := self.values(factor)) is not None:
                total += weight * values
            elif _factors.is_sparse(factor) and self.size > 4 * _END_ROWS:
                volumes = samples.nodes + 2 * samples.at_nodes(np.ones(len(samples.edges)))
                sums = (factor @ np.ones(self.size)).real / volumes
                sums[:_END_ROWS], sums[-_END_ROWS:] = sums[_END_ROWS], sums[-_END_ROWS - 1]
                total += weight * np.concatenate([sums, sums[samples.rows]])[samples.order]
        return total

    def combined(self, parts: Combination) -> "core.Factor":
        factors = [self.translate(factor) for _, factor in parts]
        weights = np.array([0.0, *(weight for weight, _ in parts)])
        return self.kernels.Factor.combine([self.kernel, *factors], weights)

    def pencil(self, operator: "core.Factor") -> "core.AxisPencil":
        return self.kernels.AxisPencil(operator, self.kernel)

    def enclosure(self, factor: Factor) -> tuple[float, float]:
        """Return values between which the eigenvalues of a factor lie, against the metric."""
        if (values := self.values(factor)) is not None:
            return float(values.min()), float(values.max())
        low, negated = (_below(self.pencil(self.combined([(s, factor)]))) for s in (1, -1))
        return low, -negated

    def square(self, factor: Factor, centre: float) -> Factor:
        """Return an upper bound of ``F N⁻¹ F``, where F is the factor less ``centre N``."""
        if (values := self.values(factor)) is not None:
            return self.multiplier((values - centre) ** 2)
        metric = _factors.tosparse(self.factor, self.size)
        shifted: Any = (
            _factors.tosparse(factor, self.size) if _factors.is_diagonal(factor) else factor
        )
        shifted = shifted - centre * metric
        # 1/x lies under its chord over the spectrum of N against the lumped metric, (least, 1].
        lumped = abs(metric).sum(axis=1)
        inverse: Any = sp.diags_array(1 / lumped)
        if not _factors.is_diagonal(self.factor):
            least = least_eigenvalue(self.factor, lumped)
            inverse = inverse + (inverse - inverse @ metric @ inverse) / least
        square = shifted @ (inverse @ shifted)
        return (square + square.conj().T) / 2


def _samples_of(metric: Factor, size: int) -> _Samples | None:
    """Return None unless the metric is strictly diagonally dominant."""
    diagonal, nowhere = _factors.diagonal(metric, size).real, np.zeros(0, int)
    if _factors.is_diagonal(metric):
        samples = _Samples(diagonal, nowhere, nowhere, np.zeros(0), np.arange(size))
    else:
        upper = sp.coo_array(sp.triu(metric, 1))
        order = np.argsort(np.r_[np.arange(size), upper.col - 0.5], kind="stable")
        samples = _Samples(diagonal, upper.row, upper.col, upper.data, order)
        samples = samples._replace(nodes=diagonal - samples.at_nodes(np.ones(upper.nnz)))
    return samples if (samples.nodes > diagonal / _ROUGHNESS**2).all() else None


def resembles_mass(factor: Factor, size: int) -> bool:
    """Whether a factor could be a metric with samples."""
    return _factors.is_hermitian(factor) and _samples_of(factor, size) is not None


def _below(pencil: "core.AxisPencil") -> float:
    """Return a value just below the spectrum."""
    levels = pencil.levels(2)
    step = _BISECTION_ERROR * np.ptp(levels) + 8 * EPS * pencil.bounds()[1]
    while pencil.count_below(levels[:1] - step)[0]:
        step *= 4
    return float(levels[0] - step)
