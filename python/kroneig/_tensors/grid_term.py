"""A potential of high rank, kept as a table of values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._base.types import EPS, Array

_LOWER_VALUES, _LOST_DIGITS = 0.01, 1e-8
"""This quantile of a table, which passes over its zero crossings, must keep half its digits."""


@dataclass(frozen=True, eq=False)
class GridTerm:
    """``E.T @ diag(values.ravel()) @ E`` with ``E = kron(*sampling)``, the identity by default."""

    values: Array
    sampling: tuple[Any, ...] | None = None

    def scaled(self, scalar: float) -> "GridTerm":
        return GridTerm(scalar * self.values, self.sampling)

    def tosparse(self) -> Any:
        diagonal = sp.diags_array(self.values.ravel())
        if self.sampling is None:
            return diagonal
        sampling = sp.kron(self.sampling[0], self.sampling[1], format="csr")
        return sampling.T @ diagonal @ sampling

    def pairs(self) -> list[tuple[Any, ...]]:
        """Return Kronecker terms that sum to this one, to rounding."""
        profiles = self._profiles()
        if self.sampling is None:
            return list(profiles)
        return [
            tuple(e.T @ sp.diags_array(f) @ e for e, f in zip(self.sampling, pair, strict=True))
            for pair in profiles
        ]

    def _profiles(self) -> list[tuple[Array, Array]]:
        """Take the table row by row if a wall's rounding errors would reach the lower values."""
        left, weights, right = np.linalg.svd(self.values, full_matrices=False)
        if EPS * weights[0] > _LOST_DIGITS * np.quantile(np.abs(self.values), _LOWER_VALUES):
            rows = np.flatnonzero(self.values.any(axis=1))
            return list(zip(np.eye(len(self.values))[rows], self.values[rows], strict=True))
        kept = np.flatnonzero(weights > EPS * weights[0])
        return [(weights[t] * left[:, t], right[t]) for t in kept]
