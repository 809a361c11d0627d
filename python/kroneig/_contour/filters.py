"""The rational filter of a rule, applied to low-rank vectors by one of three linear solvers."""

import math
from abc import ABC, abstractmethod
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._base.types import Array
from .._counting.shifted import lowest_modes
from .._linear.galerkin import Galerkin, add_modes_below
from .._pencil.problem import Problem
from .._running.options import read_options
from .._running.tasks import groups, results
from .._subspace.space import Space
from .._tensors.lowrank import BlockLowRank
from .quadrature import Rule
from .sketches import Sketch

if TYPE_CHECKING:
    from .. import _core_baseline as core

_COLUMNS_PER_TASK = 4
"""Each task projects the pencil anew: more columns share that cost, fewer keep workers busy."""
_WELL_MODES_PER_RANK, _WELL_MODES_EXTRA = 2, 16
"""Bound the modes that look for wells beyond the mean field: each enlarges every later solve."""
_WELL_MODES_CUTOFF = 0.1
"""Directions of theirs that are weaker than this are left to the growth, to keep the ranks low."""


class Filter(ABC):
    """Computes sums ``Σ w (z M - A)⁻¹ b`` over the nodes, as cores in a space.

    The right-hand sides b are the columns of a sketch, each with the same rows of weights, or the
    residuals of Ritz pairs. `accuracy` is the relative residual of each linear solve.
    """

    grows = False
    """Whether the space must hold the answer beforehand, and so has to grow between passes."""

    patience = 3
    """Passes without gain that are borne: few, since each solves on the whole grid."""

    failed = False
    """Whether a linear solve has missed its accuracy."""

    def __init__(self, space: Space, rule: Rule, executor: Executor | None) -> None:
        self.space, self.rule, self.executor = space, rule, executor
        self.problem, self.threads = space.problem, space.options.threads

    def begin(self, cores: Array) -> None:  # noqa: B027
        """Prepare a pass in which these are the vectors known so far."""

    def projected(self, cores: Array) -> "core.Projected":
        """Return the pencil on the space that holds the sums of this pass."""
        return self.space.project(cores)

    @abstractmethod
    def of_sketch(self, sketch: Sketch, weights: Array, accuracy: float) -> Array: ...

    @abstractmethod
    def of_residuals(self, values: Array, cores: Array, accuracy: float) -> Array:
        """Return what the filter adds to ``ρ(value) x``; see `Rule.at`."""


class ProjectionFilter(Filter):
    """Galerkin solves on one product basis for all nodes. It is real if the problem is."""

    grows = True
    patience = 8  # Passes are cheap, and gain nothing until the bases reach the states.

    def __init__(self, space: Space, rule: Rule, executor: Executor | None) -> None:
        super().__init__(space, rule, executor)
        self.galerkin = Galerkin(space, rule.centre)
        # The bases start from the modes that can reach into the interval.
        problem, top = self.problem, rule.centre + rule.radius + self.problem.margin
        add_modes_below(space, top)
        most = _WELL_MODES_PER_RANK * max(space.ranks) + _WELL_MODES_EXTRA
        most = min(most, math.ceil(most ** (2 / len(problem.dims))))  # As large a core as on two.
        space.extend(lowest_modes(problem, top, most, space.options.seed()), _WELL_MODES_CUTOFF)

    def begin(self, cores: Array) -> None:
        if not cores.any():
            lowest = Sketch([modes[:, :1] for modes in self.problem.mean_field.modes])
            cores = lowest.coordinates(self.space)
        self._density = self.space.padded(cores if cores.any() else np.ones_like(cores))
        self.galerkin.project(self._density)

    def projected(self, cores: Array) -> "core.Projected":
        return self.galerkin.projected

    def of_sketch(self, sketch: Sketch, weights: Array, accuracy: float) -> Array:
        return self._sums(None, sketch.coordinates(self.space), weights[None], accuracy)

    def of_residuals(self, values: Array, cores: Array, accuracy: float) -> Array:
        return self._sums(values, cores, self.rule.at(values)[:, None], accuracy)

    def _sums(self, values: Array | None, cores: Array, weights: Array, accuracy: float) -> Array:
        weights = np.broadcast_to(weights, (len(cores), *weights.shape[1:]))
        if self.executor is None:
            return _galerkin_sums(self.galerkin, values, cores, self.rule.nodes, weights, accuracy)
        shared = self.problem, self.space.block(self._density), self.galerkin.near, self.rule
        tasks = [
            partial(
                _galerkin_task,
                *shared,
                None if values is None else values[group],
                self.space.padded(cores[group]),
                weights[group],
                accuracy,
            )
            for group in groups(len(cores), _COLUMNS_PER_TASK)
        ]
        sums = []
        for block, near in results(tasks, self.executor, self.threads):
            sums.append(self.space.coordinates(block))
            self.galerkin.near = max(self.galerkin.near, near)
        return np.concatenate(sums)


def _galerkin_sums(
    galerkin: Galerkin,
    values: Array | None,
    cores: Array,
    nodes: Array,
    weights: Array,
    accuracy: float,
) -> Array:
    """Solve for the vectors themselves, or their residuals if they have values."""
    space, projected = galerkin.space, galerkin.projected
    if values is None:
        rhs = projected.to_right_sides(space.flat(cores))
    else:
        rows = projected.to_rows(space.flat(cores))
        rhs = projected.apply(rows) - values[:, None] * projected.apply_mass(rows)
    flat_weights = np.array(weights).reshape(-1, len(nodes))
    return space.cores(projected, galerkin.sums(rhs, nodes, flat_weights, accuracy))


def _galerkin_task(
    problem: Problem,
    density: BlockLowRank,
    near: int,
    rule: Rule,
    values: Array | None,
    cores: Array,
    weights: Array,
    accuracy: float,
) -> tuple[BlockLowRank, int]:
    """Do the same in another process, which rebuilds the space from the bases of `density`."""
    space = Space(problem, read_options())
    galerkin = Galerkin(space, rule.centre, near)
    galerkin.project(space.absorb(density))
    cores = space.coordinates(density._with_core(cores))
    sums = _galerkin_sums(galerkin, values, cores, rule.nodes, weights, accuracy)
    return space.block(sums), galerkin.near
