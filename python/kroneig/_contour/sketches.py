"""Khatri–Rao columns as the right-hand sides of a pencil's shifted systems."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from .._base.types import AXES, Array
from .._pencil.problem import Problem
from .._subspace.space import Space
from .._tensors import factors as _factors
from .._tensors.factors import Factor
from .._tensors.khatri_rao import KhatriRao
from .._tensors.lowrank import BlockLowRank


class Sketch(NamedTuple):
    """The columns ``kron(x[:, j], y[:, j])``, without the cubic core of a `BlockLowRank`."""

    x: Array
    y: Array

    @property
    def columns(self) -> int:
        return int(self.x.shape[1])

    def block(self, chosen: slice) -> BlockLowRank:
        x, y = self.x[:, chosen].copy(), self.y[:, chosen].copy()
        core = np.zeros((x.shape[1],) * 3)
        np.fill_diagonal(core, 1)
        return BlockLowRank._wrap((x, core, y))

    def coordinates(self, space: Space) -> Array:
        """Return the cores of the projections on a space."""
        bases = space.block(np.zeros((0, 0, 0))).factors
        x, y = (space.problem.kernels.adjoint_product(bases[a], self[a]).T for a in AXES)
        return np.ascontiguousarray(x[:, :, None] * y[:, None, :])


def draw_sketch(problem: Problem, columns: int, rng: np.random.Generator) -> Sketch:
    """Return ``R Ω``, where ``R Rᴴ`` is the metric, which is M or imitates it.

    The rows of the sketch that belong to M-orthonormal eigenvectors then have about unit length.
    """
    x, y = KhatriRao(problem.dims, columns, rng).factors
    return Sketch(
        _times_root(problem.metric[0], x / columns**0.5), _times_root(problem.metric[1], y)
    )


def _times_root(metric: Factor, columns: Array) -> Array:
    if _factors.is_diagonal(metric):
        return columns if metric is None else np.sqrt(metric.real)[:, None] * columns
    # Without pivoting, the LU factors of a definite matrix are L and D Lᴴ.
    options = {"SymmetricMode": True, "Equil": False}
    factors = splu(sp.csc_array(metric), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    pivots = np.sqrt(factors.U.diagonal().real)
    return np.asarray((factors.L @ (pivots[:, None] * columns))[factors.perm_r])
