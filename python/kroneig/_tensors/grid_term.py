"""A potential of high rank, kept as a table of values or as a Tucker tensor."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._base.limits import require_memory
from .._base.types import EPS, FLOAT_BYTES, Array, Dims
from . import factors as _factors
from .cores import transformed
from .factors import Factor

_LOWER_VALUES, _LOST_DIGITS = 0.01, 1e-8
"""This quantile of a table, which passes over its zero crossings, must keep half its digits."""

_Product = tuple[Array, ...]


@dataclass(frozen=True, eq=False)
class GridTerm:
    """``E.T @ diag(table.ravel()) @ E`` on some axes, with ``E = kron(*sampling)``.

    Attributes
    ----------
    values
        The real table; or with `fibres`, its Tucker core.
    sampling
        A sparse matrix for each dimension of `values`; by default the identity.
    fibres
        Orthonormal columns for each dimension of `values`, with one row for each sample.
    axes
        The axes that those dimensions stand for, ascending; by default the first ones.
    others
        The Hermitian factors on the remaining axes, in their order.
    """

    values: Array
    sampling: tuple[Any, ...] | None = None
    fibres: tuple[Array, ...] | None = None
    axes: tuple[int, ...] | None = None
    others: tuple[Factor, ...] = ()

    @property
    def own_axes(self) -> tuple[int, ...]:
        return self.axes or tuple(range(self.values.ndim))

    @property
    def samples(self) -> Dims:
        """The shape of the table."""
        return tuple(map(len, self.fibres)) if self.fibres else self.values.shape

    def scaled(self, scalar: float) -> "GridTerm":
        return replace(self, values=scalar * self.values)

    def spread(self, own: Any, others: Any = None) -> tuple[Any, ...]:
        """Return one entry for each axis, from those of its own axes and of the rest."""
        mine, rest = iter(own), iter(self.others if others is None else others)
        axes = range(self.values.ndim + len(self.others))
        return tuple(next(mine if axis in self.own_axes else rest) for axis in axes)

    def table(self) -> Array:
        if self.fibres is None:
            return self.values
        require_memory(2 * FLOAT_BYTES * math.prod(self.samples), f"a table of {self.samples}")
        return np.asarray(transformed(self.values[None], self.fibres)[0])

    def tosparse(self, dims: Dims) -> Any:
        if self.sampling is None and not self.others:
            return sp.diags_array(self.table().ravel())
        sampling = self.sampling or [None] * self.values.ndim
        right, left = (
            _factors.kronecker_product(self.spread(sampling, others), dims)
            for others in (self.others, [None] * len(self.others))
        )
        shape = self.spread(self.samples, np.delete(dims, self.own_axes))
        table = self.table().reshape(self.spread(self.samples, [1] * len(self.others)))
        return left.T @ sp.diags_array(np.broadcast_to(table, shape).ravel()) @ right

    def products(self) -> list[tuple[Factor, ...]]:
        """Return Kronecker terms that sum to this one, to rounding."""
        return [self._as_factors(each) for each in self._profiles()]

    def leading_products(self, most: int) -> tuple[list[tuple[Factor, ...]], float]:
        """Return the largest of those, and a bound on the entries of the table that they leave."""
        profiles = self._profiles()
        sizes = np.array([math.prod(abs(f).max() for f in each) for each in profiles])
        order = np.argsort(-sizes)
        return [self._as_factors(profiles[t]) for t in order[:most]], sizes[order[most:]].sum()

    def _as_factors(self, profiles: _Product) -> tuple[Factor, ...]:
        if self.sampling is None:
            return self.spread(profiles)
        pairs = zip(self.sampling, profiles, strict=True)
        return self.spread(e.T @ sp.diags_array(f) @ e for e, f in pairs)

    def _profiles(self) -> list[_Product]:
        """Take the table line by line if a wall's rounding errors would reach the lower values."""
        values = self.values
        noise = EPS * float(np.linalg.norm(values))
        if self.fibres:
            cores = _singular_products(values, noise)
            return [tuple(map(np.matmul, self.fibres, each)) for each in cores]
        if noise <= _LOST_DIGITS * np.quantile(np.abs(values), _LOWER_VALUES):
            return list(_singular_products(values, noise))
        units = [np.eye(size) for size in values.shape[:-1]]
        lines = map(tuple, np.argwhere(values.any(axis=-1)))
        return [(*map(np.ndarray.__getitem__, units, at), values[at]) for at in lines]


def _singular_products(values: Array, noise: float) -> Iterator[_Product]:
    """Split off one axis after another by singular vectors."""
    if values.ndim == 1:
        yield (values,)
        return
    left, weights, right = np.linalg.svd(values.reshape(len(values), -1), full_matrices=False)
    for t in np.flatnonzero(weights > noise):
        for rest in _singular_products(weights[t] * right[t].reshape(values.shape[1:]), noise):
            yield left[:, t], *rest
