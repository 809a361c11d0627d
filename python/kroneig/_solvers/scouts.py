"""Modes of each axis that reach wherever a low state could hide."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from .. import _factors
from .._compile import Term, kernel_factor
from .._factors import Factor
from .._typing import AXES, Array

if TYPE_CHECKING:
    from .. import _core_baseline as core
    from .problem import Problem

_BLOCKS = 24
_MODES_PER_EXTREME = 3
_MOST_EXTREMES = 16


class Scouts:
    """The low modes of two kinds of one-axis operator.

    The envelope replaces the potential by its minimum over the other axis. It bounds A from below,
    so every state below an energy has weight on its modes below that energy. Couplings that are no
    potential are followed to their extremes instead.
    """

    def __init__(self, problem: "Problem") -> None:
        self.dims, self.dtype, self.kernels = problem.dims, problem.dtype, problem.kernels
        self.pencil, self.metric, self.grids = problem.pencil, problem.metric, problem.grids
        self.own: list[list[Term]] = [[], []]
        self.couplings: list[Term] = []
        for term in problem.terms:
            alone = [a for a in AXES if _factors.equal(term.factors[1 - a], self.metric[1 - a])]
            (self.own[alone[0]] if alone else self.couplings).append(term)

    def modes(self, energy: float, most: int, seed: int) -> tuple[Array, ...]:
        """Return unit columns on each axis: those below an energy, up to `most`, and one more."""
        counts = [
            min(each.count_below(np.array([energy]))[0] + 1, most) for each in self._envelopes
        ]
        lowest = self.kernels.modes_of_both_axes(self._envelopes, counts, seed)
        columns = (np.hstack([lowest[axis], *self._extreme_modes[axis]]) for axis in AXES)
        return tuple(c / np.sqrt(np.einsum("ij,ij->j", c.conj(), c).real) for c in columns)

    @cached_property
    def _envelopes(self) -> "list[core.AxisPencil]":
        potentials = [
            sum(
                (w * self._lumped(pair[a], a) for w, pair in self.own[a]), np.zeros(self.dims[a])
            ).real
            for a in AXES
        ]
        kinetic = [self._pencil(a, -potentials[a]).levels(1)[0] for a in AXES]
        return [self._pencil(a, self._floor(a, potentials[1 - a]) + kinetic[1 - a]) for a in AXES]

    def _pencil(self, axis: int, potential: Array) -> "core.AxisPencil":
        """Return the terms that act on this axis alone, plus a potential."""
        n, metric = self.dims[axis], self.metric[axis]
        if _factors.is_diagonal(metric):
            multiplier = potential if metric is None else potential * metric
        else:
            half = sp.diags_array(potential / 2) @ metric
            multiplier = half + half.conj().T
        factors = [kernel_factor(multiplier, n, self.dtype), *self._own_factors[axis]]
        weights = np.array([1, *(weight for weight, _ in self.own[axis])])
        total = self.kernels.Factor.combine(factors, weights)
        return self.kernels.AxisPencil(total, self.pencil.metric(axis))

    @cached_property
    def _own_factors(self) -> "list[list[core.Factor]]":
        return [
            [kernel_factor(pair[a], self.dims[a], self.dtype) for _, pair in self.own[a]]
            for a in AXES
        ]

    def _lumped(self, factor: Factor, axis: int) -> Array:
        """Return the potential within a factor: its row sums, which a stencil does not change."""
        if isinstance(factor, np.ndarray) and factor.ndim == 2:
            return np.zeros(self.dims[axis])
        return np.asarray(_row_sums(factor, self.dims[axis]) / self._volumes[axis])

    @cached_property
    def _volumes(self) -> list[Array]:
        """The row sums of the metric, or part of its diagonal where they are less."""
        return [
            np.maximum(_row_sums(m, n).real, 0.5 * _factors.tosparse(m, n).diagonal().real)
            if m is not None
            else np.ones(n)
            for m, n in zip(self.metric, self.dims, strict=True)
        ]

    def _floor(self, axis: int, other_potential: Array) -> Array:
        """Return the minimum over the other axis of all that depends on it."""
        other = 1 - axis
        own = [
            np.ones(self.dims[axis]),
            *((w * self._lumped(p[axis], axis)).real for w, p in self.couplings),
        ]
        across = [other_potential, *(self._lumped(p[other], other).real for _, p in self.couplings)]
        left, right = np.column_stack(own), np.column_stack(across)
        if not self.grids:
            return self.kernels.row_minima(left, right[_extreme_rows(right)])
        table = self.kernels.product(left, right.T).real
        for grid in self.grids:
            values = grid.values
            if grid.sampling is not None:
                ex, ey = (abs(e) for e in grid.sampling)
                values = ex.T @ values @ ey / np.outer(*self._volumes)
            table += values.T if axis else values
        return np.asarray(table.min(axis=1))

    @cached_property
    def _extreme_modes(self) -> list[list[Array]]:
        found: list[list[Array]] = [[], []]
        general = [t for t in self.couplings if not all(map(_factors.is_diagonal, t.factors))]
        for axis in AXES:
            for state in self._extreme_states(
                1 - axis, [term.factors[1 - axis] for term in general]
            ):
                field = self.kernels.AxisPencil(
                    self.pencil.mean_field(axis, state), self.pencil.metric(axis)
                )
                found[axis].append(field.modes(_MODES_PER_EXTREME, 0)[1])
        return found

    def _extreme_states(self, axis: int, factors: list[Factor]) -> list[Array]:
        """Return the lowest and highest eigenvectors of the factors' Hermitian parts."""
        states: list[Array] = []
        for factor in factors:
            if factor is None or len(states) >= _MOST_EXTREMES:
                continue
            part = kernel_factor((factor + factor.conj().T) / 2, self.dims[axis], self.dtype)
            for sign in (1, -1) if part.norm else ():
                signed = self.kernels.Factor.combine([part], np.array([sign]))
                state = self.kernels.AxisPencil(signed, self.pencil.metric(axis)).modes(1, 0)[1]
                state = state / np.linalg.norm(state)
                if all(abs((known.conj() * state).sum()) < 0.9 for known in states):
                    states.append(state)
        return states


def _row_sums(factor: Any, size: int) -> Array:
    if _factors.is_diagonal(factor):
        return np.ones(size) if factor is None else np.asarray(factor)
    return np.asarray(factor @ np.ones(size))


def _extreme_rows(profiles: Array) -> Array:
    """Return the places where some profile is least or greatest within a stretch of the axis."""
    size = len(profiles)
    length = -(-size // _BLOCKS)
    starts = np.minimum(np.arange(0, size, length), size - length)
    stretches = np.take(profiles.T, starts[:, None] + np.arange(length), axis=1)
    return np.unique([stretches.argmin(axis=2) + starts, stretches.argmax(axis=2) + starts])
