"""A potential of high rank, kept as a table of values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._typing import EPS, Array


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
        left, weights, right = np.linalg.svd(self.values, full_matrices=False)
        profiles = [
            (weights[t] * left[:, t], right[t]) for t in np.flatnonzero(weights > EPS * weights[0])
        ]
        if self.sampling is None:
            return list(profiles)
        return [
            tuple(e.T @ sp.diags_array(f) @ e for e, f in zip(self.sampling, pair, strict=True))
            for pair in profiles
        ]
