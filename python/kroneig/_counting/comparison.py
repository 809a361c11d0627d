"""Counts from the lowest eigenvectors of S, which need no factorisation of the whole grid.

This is the method of intermediate problems of Bazley and Fox, turned into a count by the
Birman–Schwinger principle. docs/method.md has the argument.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from .._base.caching import cached_property
from .._base.interruptible import interruptible
from .._base.types import EPS, Array
from .._native import kernels
from .._pencil.mean_field import products_below
from .planner import ROUNDING, Plan, sum_number
from .splitting import Splitting

Result = TypeVar("Result")

_GAP_KEPT = 0.9
"""The unknown modes of an axis are checked to lie above this part of the way to the next level."""

_MODE_ERROR = 1e-5
"""Residuals lower the bound, so they should stay within this part of the levels' range."""

_LONG_CALL = 300
"""From this order the dense algebra goes to a thread on which it does not delay Ctrl-C."""


class _Axis(NamedTuple):
    """S on one axis is at least `levels` on `modes` and `ceiling` off them, less `error`."""

    levels: Array
    modes: Array
    ceiling: float
    error: float
    gram: Array  # Indexed [factor, factor, mode, mode]; factor 0 is the metric.

    @property
    def bottom(self) -> float:
        return float(self.levels.min(initial=self.ceiling))


class Comparison:
    """Bounds on the number of eigenvalues of S + W below an energy.

    P holds the products of modes whose levels lie below the cutoff: at most ``plan.order``.
    With identical particles it holds their combinations in the symmetry class.
    """

    def __init__(self, splitting: Splitting, plan: Plan) -> None:
        self.splitting, self.kernels = splitting, kernels(splitting.dtype)
        requests = list(zip(splitting.pencils, plan.levels, splitting.factors, strict=True))
        found = self.kernels.project_modes(requests, 0)
        self.rounding = ROUNDING * splitting.rounding([each[1] for each in found])
        self.axes = [self._checked(axis, *each) for axis, each in enumerate(found)]
        bottom = sum(axis.bottom for axis in self.axes)
        levels = [axis.levels for axis in self.axes]
        ceiling = min(axis.ceiling - axis.bottom for axis in self.axes) + bottom
        self.cutoff = min(ceiling, sum_number(levels, plan.order))
        if splitting.exchange and self.cutoff < math.inf:  # Rounding must not split a tie.
            self.cutoff -= ROUNDING * EPS * sum(abs(own).max(initial=0) for own in levels)
        self.chosen, self.levels = products_below(levels, self.cutoff)
        self._class = splitting.exchange.isometry(self.chosen) if splitting.exchange else None
        if self._class is not None:
            self.levels = self.levels @ self._class.power(2)
        # With W = 0, or with P the whole space, the Ritz values are the eigenvalues.
        self.is_exact = splitting.is_a_sum or self.cutoff == math.inf

    @property
    def floor(self) -> float:
        """A lower bound of the spectrum."""
        return float(self.levels.min(initial=self.cutoff)) - self._allowance

    @property
    def mode_error(self) -> float:
        """What the residuals of the modes cost. More modes make those that matter better."""
        return sum(axis.error for axis in self.axes)

    @property
    def _allowance(self) -> float:
        return self.rounding + self.mode_error + self.splitting.truncation

    def at_most(self, energy: float) -> float:
        """Return an upper bound, which is infinite if the cutoff is too low."""
        energy += self._allowance
        if not self.cutoff > energy:
            return math.inf
        if not (self.levels < energy).any():
            return 0
        if self.is_exact:
            return int((self._ritz_values < energy).sum())
        excess = np.eye(len(self.levels)) - self._response(energy)
        # It is definite on the modes above the energy, so their Schur complement has its inertia.
        high = self.levels > energy
        coupling = self.kernels.whitened(excess[high][:, high], excess[high][:, ~high])
        if coupling is not None:
            excess = excess[~high][:, ~high] - self.kernels.adjoint_product(coupling, coupling)
        return self._in_time(lambda: int((np.linalg.eigvalsh(excess) <= 0).sum()))

    def at_least(self, energy: float) -> int:
        """Return a lower bound: each Ritz value lies above its eigenvalue."""
        return int((self._ritz_values < energy - self.rounding - self.splitting.truncation).sum())

    def ritz_pairs(self) -> tuple[Array, Array]:
        """Return the Ritz values on P, and their coefficients as columns."""
        return self._in_time(lambda: np.linalg.eigh(np.diag(self.levels) + self._first_moment))

    def suspects(self, energy: float) -> Array:
        """Return orthonormal coefficients of the directions that `at_most` cannot exclude."""
        energy += self._allowance

        def directions() -> Array:
            values, vectors = np.linalg.eigh(self._response(energy))
            depths = np.sqrt(self.cutoff - self.levels)[:, None]
            return np.linalg.qr(vectors[:, values >= 1] / depths)[0]

        return self._in_time(directions)

    def tensors(self, coefficients: Array) -> tuple[list[Array], Array]:
        """Return vectors on P as the factors and the cores of Tucker tensors."""
        ranks = self.chosen.max(axis=0) + 1
        coefficients = coefficients if self._class is None else self._class @ coefficients
        cores = np.zeros((coefficients.shape[1], *ranks), coefficients.dtype)
        cores[(slice(None), *self.chosen.T)] = coefficients.T
        return [axis.modes[:, :rank] for axis, rank in zip(self.axes, ranks, strict=True)], cores

    def _checked(
        self, axis: int, levels: Array, modes: Array, residuals: Array, gram: Array
    ) -> _Axis:
        """Keep the modes up to the last gap below which Sturm counts find no others."""
        pencil, count = self.splitting.pencils[axis], len(levels)
        errors = np.sqrt(np.cumsum(np.r_[0, residuals**2]))
        kept, ceiling = count, math.inf
        if count < len(modes):
            # The last modes may be rough, if the end of the block cuts a cluster.
            accurate = errors <= _MODE_ERROR * np.ptp(levels) + self.rounding
            for kept in reversed(range(min(count, max(accurate.sum(), count // 2 + 1)))):
                low = levels[kept - 1] + 2 * errors[kept] if kept else -math.inf
                high = levels[kept] - residuals[kept] - self.rounding
                trials = low + (high - low) * np.array([0.5, _GAP_KEPT]) if kept else np.r_[high]
                if low < high and (pencil.count_below(trials) == kept).all():
                    ceiling = trials[-1]
                    break
            else:
                kept, ceiling = 0, pencil.bounds()[0]
        sides = len(gram) // count, count
        gram = gram.reshape(sides + sides).transpose(0, 2, 1, 3)[:, :, :kept, :kept]
        skew = np.linalg.norm(gram[0, 0] - np.eye(kept)) * np.abs(levels[:kept]).max(initial=0)
        return _Axis(levels[:kept], modes[:, :kept], ceiling, 2 * (errors[kept] + skew), gram)

    def _response(self, energy: float) -> Array:
        """Return an upper bound of ``√D Pᴴ (W + c)⁻¹ P √D``, by the Gauss–Radau rule."""
        c, depths, first = self.cutoff - energy, self.cutoff - self.levels, self._first_moment
        second, sizes = self._second_moment
        # More on this diagonal only weakens the bound, and covers the errors of both moments.
        precision = ROUNDING * EPS * len(depths) * math.sqrt(max(self.splitting.dims))
        ridge = precision * (sizes * (sizes + c) + c**2)
        reach = self.kernels.whitened(second + c * first + np.diag(ridge), first * np.sqrt(depths))
        # Without the moments, W ≥ 0 still gives a bound.
        gain = 0 if reach is None else self.kernels.adjoint_product(reach, reach)
        return np.asarray((np.diag(depths + precision * depths.max()) - gain) / c)

    @cached_property
    def _ritz_values(self) -> Array:
        if self.splitting.is_a_sum or not len(self.levels):
            return self.levels
        matrix = np.diag(self.levels) + self._first_moment
        return self._in_time(lambda: np.linalg.eigvalsh(matrix))

    @cached_property
    def _first_moment(self) -> Array:
        """``Pᴴ W P``."""
        weights, at = self._terms
        stacks = [axis.gram[0, own] for axis, own in zip(self.axes, at, strict=True)]
        return self._block(weights, stacks) + self._table_moment(1)

    @cached_property
    def _second_moment(self) -> tuple[Array, Array]:
        """An upper bound of ``Pᴴ W N⁻¹ W P``, and the lengths of ``W P`` without cancellation."""
        weights, at = self._terms
        stacks = [axis.gram[own][:, own] for axis, own in zip(self.axes, at, strict=True)]
        lengths = (np.sqrt(abs(np.einsum("ttii->ti", stack))) for stack in stacks)
        sizes = abs(weights) @ math.prod(
            each[:, own] for each, own in zip(lengths, self.chosen.T, strict=True)
        )
        sizes = sizes if self._class is None else sizes @ abs(self._class)
        parts = [self._block(np.outer(weights, weights), stacks), self._table_moment(2)]
        sizes = sizes + np.sqrt(abs(parts[1].diagonal()))
        # The square of a sum is at most the squares over shares that add up to one.
        shares = np.sqrt([abs(part.trace()) for part in parts])
        return sum(
            (
                part * (shares.sum() / share)
                for part, share in zip(parts, shares, strict=True)
                if share
            ),
            np.zeros_like(parts[0]),
        ), sizes

    @property
    def _terms(self) -> tuple[Array, Array]:
        positions = np.array(self.splitting.positions, int).reshape(-1, len(self.axes))
        return np.array(self.splitting.weights), positions.T

    def _table_moment(self, power: int) -> Array:
        """Project a power of the table: each line along the last axis is a term."""
        table = self.splitting.table
        if table is None:
            return np.zeros((len(self.levels),) * 2)
        sampled = [e @ axis.modes for e, axis in zip(table.isometries, self.axes, strict=True)]
        *first, last = ((u.conj()[:, :, None] * u[:, None]).reshape(len(u), -1) for u in sampled)
        lines = table.values.reshape(-1, len(last))
        sums = kernels(float).product(lines**power, last.view(float)).view(last.dtype)
        places = np.unravel_index(np.arange(len(lines)), table.values.shape[:-1] or (1,))
        return self._on_p([*map(np.ndarray.__getitem__, first, places), sums])

    def _block(self, weights: Array, stacks: Sequence[Array]) -> Array:
        flat = [s.reshape(weights.size, s.shape[-1] ** 2) for s in stacks]
        return self._on_p([weights.reshape(-1, 1) * flat[0], *flat[1:]])

    def _on_p(self, stacks: Sequence[Array]) -> Array:
        block = self.kernels.kronecker_block(stacks, self.chosen)
        return block if self._class is None else np.asarray(self._class.T @ block @ self._class)

    def _in_time(self, call: Callable[[], Result]) -> Result:
        return call() if len(self.levels) < _LONG_CALL else interruptible(call)
