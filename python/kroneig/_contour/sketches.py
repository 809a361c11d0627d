"""Khatri–Rao columns as the right-hand sides of a pencil's shifted systems."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import khatri_rao
from scipy.sparse.linalg import splu

from .._base.types import Array
from .._pencil.problem import Problem
from .._subspace.space import Space
from .._tensors import factors as _factors
from .._tensors.cores import superdiagonal
from .._tensors.factors import Factor
from .._tensors.khatri_rao import KhatriRao
from .._tensors.lowrank import BlockLowRank


class Sketch(NamedTuple):
    """The Kronecker products of the columns j of all factors, without the core of a block."""

    factors: Sequence[Array]

    @property
    def columns(self) -> int:
        return int(self.factors[0].shape[1])

    def block(self, chosen: slice) -> BlockLowRank:
        factors = [factor[:, chosen].copy() for factor in self.factors]
        return BlockLowRank._of(factors, superdiagonal(factors[0].shape[1], len(factors)))

    def coordinates(self, space: Space) -> Array:
        """Return the cores of the projections on a space."""
        overlaps = map(space.problem.kernels.adjoint_product, space.bases(), self.factors)
        return np.ascontiguousarray(reduce(khatri_rao, overlaps).T).reshape(-1, *space.ranks)


def draw_sketch(problem: Problem, columns: int, rng: np.random.Generator) -> Sketch:
    """Return ``R Ω``, where ``R Rᴴ`` is the metric, which is M or imitates it.

    The rows of the sketch that belong to M-orthonormal eigenvectors then have about unit length.
    """
    first, *others = KhatriRao(problem.dims, columns, rng).factors
    return Sketch(list(map(_times_root, problem.metric, (first / columns**0.5, *others))))


def _times_root(metric: Factor, columns: Array) -> Array:
    if _factors.is_diagonal(metric):
        return columns if metric is None else np.sqrt(metric.real)[:, None] * columns
    # Without pivoting, the LU factors of a definite matrix are L and D Lᴴ.
    options = {"SymmetricMode": True, "Equil": False}
    factors = splu(sp.csc_array(metric), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    pivots = np.sqrt(factors.U.diagonal().real)
    return np.asarray((factors.L @ (pivots[:, None] * columns))[factors.perm_r])
