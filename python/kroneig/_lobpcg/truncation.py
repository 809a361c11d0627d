"""How far LOBPCG truncates its blocks."""

import math

import numpy as np

from .._base.types import EPS, TINY, Array
from .._pencil.problem import Problem
from .._pencil.tolerances import FLOOR, TIGHTENING
from .._running.options import Options
from .._subspace.space import Space
from .._tensors.lowrank import BlockLowRank

_DIRECTION_ERROR = 1e-2
"""The first relative error of residuals, directions and steps: a trade of ranks against steps."""
_ITERATE_ERROR = 0.03
"""What truncation may add to an iterate's residual, as a part of it: less than a step gains."""
_HARMLESS = 0.1
"""An error this small in the energy norm, relative to the direction, needs no tightening."""


class Truncation:
    """By the paper's one `fixed` tolerance, or else by tolerances that follow the residuals."""

    def __init__(
        self, problem: Problem, options: Options, fixed: float | None, height: float
    ) -> None:
        self.problem, self.tol, self.fixed, self.height = problem, options.tol, fixed, height
        self.error = fixed or _DIRECTION_ERROR
        self.iterate_rank = options.max_rank or max(problem.dims)
        self.direction_rank = self.iterate_rank if fixed else max(problem.dims)

    def tighten(self, values: Array) -> None:
        """Truncate less, as far as what is lost could matter in the energy norm."""
        if not self.fixed:
            height_over_norm = FLOOR * self.height / self.problem.rounding(values)
            safe = _HARMLESS * math.sqrt(height_over_norm)
            self.error = min(self.error, max(TIGHTENING * self.error, safe))

    def by_residuals(
        self, space: Space, values: Array, cores: Array, norms: Array, scale: float
    ) -> BlockLowRank:
        """Truncate iterates by the effect on their residuals, which `A` may magnify."""
        least = max(self.tol, EPS) * scale or TINY
        allowed = _ITERATE_ERROR * np.clip(norms, least, max(least, scale))
        X = space.compress_pairs(values, cores, allowed)
        return X if max(X.ranks) <= self.iterate_rank else X.truncate(0, self.iterate_rank)

    def to_rank(self, directions: BlockLowRank) -> BlockLowRank:
        """Hold preconditioned residuals to the rank limit too, as the paper does."""
        if max(directions.ranks) <= self.direction_rank or not self.fixed:
            return directions
        whole = self.problem.kernels.Expansion([directions._parts])
        parts, _ = whole.truncate(self.error, max_rank=self.direction_rank, normalise=True)
        return BlockLowRank._wrap(parts)

    def by_lengths(self, block: BlockLowRank) -> BlockLowRank:
        """Truncate a block whose factors are orthonormal, each vector relative to its length."""
        (u, v), kernels = block.factors, self.problem.kernels
        small = kernels.Expansion([(np.eye(u.shape[1]), block.core, np.eye(v.shape[1]))])
        (left, cores, right), lengths = small.truncate(
            self.error, max_rank=self.direction_rank, normalise=True
        )
        return BlockLowRank._wrap(
            (kernels.product(u, left), lengths[:, None, None] * cores, kernels.product(v, right))
        )
