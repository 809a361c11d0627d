"""The filters that solve each node's systems on the whole grid, as the paper does."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from .._base.limits import require_memory
from .._base.types import Array
from .._linear.sylvester import solve_by_bicgstab, used_parts
from .._pencil.problem import Problem
from .._pencil.tolerances import FLOOR, LEAST_NORM
from .._running.monitor import Monitor
from .._running.options import read_options
from .._running.tasks import groups, results
from .._subspace.space import Space
from .._tensors.lowrank import BlockLowRank, side_by_side
from .._whole_grid.factorisation import PIVOTING, SparseLU, estimated_fill
from .filters import Filter
from .quadrature import Rule
from .sketches import Sketch

_COLUMNS_AT_ONCE = 6
"""Columns solved side by side share a preconditioner and the threads, but each takes memory."""
_MAXITER, _PATIENCE = 60, 8
"""The limits at one node: lower than those of `solve`, as a further pass can mend a rough one."""
_RHS_ERROR = 0.1
"""The truncation of a right-hand side, as a part of the accuracy, so that the solve dominates."""
_SUM_ERROR = 0.3
"""What a recompression may disturb the residuals, as a part of what a typical node's solve does."""
_COMPLEX_BYTES = np.dtype(complex).itemsize
_COPIES_OF_SUMS = 4
"""An allowance of memory for a sum, its right-hand side, a solution and its term."""


class _NodeFilter(Filter):
    """The sums arrive as single vectors on bases of their own, and the space absorbs them."""

    def of_sketch(self, sketch: Sketch, weights: Array, accuracy: float) -> Array:
        rhs = [sketch.block(column) for column in groups(sketch.columns, 1)]
        return self._absorbed(rhs, np.tile(weights, (len(rhs), 1, 1)), accuracy)

    def of_residuals(self, values: Array, cores: Array, accuracy: float) -> Array:
        images = (
            self.problem.pencil.image(x._parts, 1, -values[j : j + 1])
            for j, x in enumerate(self.space.block(cores))
        )
        rhs = [BlockLowRank._wrap(image.truncate(_RHS_ERROR * accuracy)[0]) for image in images]
        return self._absorbed(rhs, self.rule.at(values)[:, None], accuracy)

    def _absorbed(self, rhs: list[BlockLowRank], weights: Array, accuracy: float) -> Array:
        parts = [self.space.absorb(total) for total in self._sums(rhs, weights, accuracy)]
        return np.concatenate([self.space.padded(part) for part in parts])

    @abstractmethod
    def _sums(
        self, rhs: list[BlockLowRank], weights: Array, accuracy: float
    ) -> Iterator[BlockLowRank]:
        """Yield the sums of each right-hand side, whose weights are indexed [rhs, sum, node]."""


class BicgstabFilter(_NodeFilter):
    """Low-rank BiCGstab. A task takes its columns through all nodes, recompressing after each."""

    def _sums(
        self, rhs: list[BlockLowRank], weights: Array, accuracy: float
    ) -> Iterator[BlockLowRank]:
        tasks = [
            partial(_bicgstab_task, self.problem, self.rule, rhs[group], weights[group], accuracy)
            for group in groups(len(rhs), 1 if self.executor else _COLUMNS_AT_ONCE)
        ]
        for sums, failed in results(tasks, self.executor, self.threads):
            self.failed |= failed
            yield from sums


def _bicgstab_task(
    problem: Problem, rule: Rule, rhs: list[BlockLowRank], weights: Array, accuracy: float
) -> tuple[list[BlockLowRank], bool]:
    nodes, real = rule.nodes, problem.dtype.kind != "c"
    if not real:
        nodes, weights = np.append(nodes, nodes.conj()), np.dstack([weights, weights.conj()]) / 2
    b = side_by_side(rhs)
    lengths = problem.kernels.Expansion([b._parts]).norms()
    allowed = _SUM_ERROR * accuracy * lengths[:, None] * np.abs(weights).mean(axis=2) + LEAST_NORM
    sums: list[list[BlockLowRank]] = [[] for _ in rhs]
    failed = False
    for q, node in enumerate(nodes):
        monitor = Monitor("a node", read_options(accuracy), _MAXITER, _PATIENCE)
        solutions, stop = solve_by_bicgstab(problem, b, complex(node), monitor)
        failed |= stop is not None
        for j, x in enumerate(solutions):
            term = BlockLowRank._wrap(used_parts(x)) @ -weights[None, j, :, q]
            parts = [*sums[j], term._real_part() if real else term]
            sums[j] = [_recompressed(problem, parts, rule.centre, allowed[j])]
    return [total for (total,) in sums], failed


def _recompressed(
    problem: Problem, parts: list[BlockLowRank], shift: float, allowed: Array
) -> BlockLowRank:
    """Add blocks, and truncate by the effect on ``(A - shift M) x``, which must stay small."""
    space = Space(problem, read_options())
    total = sum(map(space.padded, [space.absorb(part) for part in parts]), np.zeros(1))
    return space.compress(total, np.full(len(total), shift), allowed) if total.any() else parts[0]


class DirectFilter(_NodeFilter):
    """A sparse LU factorisation of the assembled pencil at each node, which is one task."""

    def __init__(self, space: Space, rule: Rule, executor: Executor | None) -> None:
        super().__init__(space, rule, executor)
        self._require_memory(1)
        self._pencil = self.problem.assembled()

    def _require_memory(self, sums: int) -> None:
        problem = self.problem
        require_memory(
            _COMPLEX_BYTES * problem.size * (estimated_fill(problem) + _COPIES_OF_SUMS * sums),
            f"solver='direct' on {problem.size:,} unknowns",
            "Use solver='projection'.",
        )

    def _sums(
        self, rhs: list[BlockLowRank], weights: Array, accuracy: float
    ) -> Iterator[BlockLowRank]:
        problem, rule = self.problem, self.rule
        self._require_memory(math.prod(weights.shape[:2]))
        tasks = [
            partial(_direct_task, *self._pencil, rhs, node, weights[:, :, q])
            for q, node in enumerate(rule.nodes)
        ]
        for rows in sum(results(tasks, self.executor, self.threads), np.zeros(1)):
            yield BlockLowRank.from_array(rows.T, problem.dims, FLOOR)


def _direct_task(a: Any, m: Any, rhs: list[BlockLowRank], node: complex, weights: Array) -> Array:
    """Return the terms of one node and its conjugate, indexed [rhs, sum, unknown]."""
    rows = np.hstack([b.toarray() for b in rhs]).astype(complex).T
    factors = SparseLU(node * m - a, PIVOTING)

    def term(transpose: str, weights: Array) -> Array:
        return np.asarray(weights[:, :, None] * factors.solve(rows, transpose)[:, None])

    if a.dtype.kind != "c":
        return np.ascontiguousarray(term("N", weights).real)
    return np.asarray((term("N", weights) + term("H", weights.conj())) / 2)
