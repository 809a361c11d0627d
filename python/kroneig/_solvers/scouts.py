"""Modes of each axis that reach wherever a low state could hide."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from .. import _factors
from .._compile import kernel_factor
from .._factors import Factor
from .._typing import AXES, Array

if TYPE_CHECKING:
    from .. import _core_baseline as core
    from .problem import Problem

_BLOCKS = 24
_END_ROWS = 4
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
        self.terms, self.field = problem.terms, problem.mean_field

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
        """Split A into a potential and two kinetic parts, however its terms are grouped."""
        profiles = [
            np.column_stack(
                [self._lumped(term.factors[a], a) for term in self.terms]
                or [np.zeros(self.dims[a])]
            )
            for a in AXES
        ]
        kinetic = [self._kinetic_part(axis, profiles[axis]) for axis in AXES]
        least = [self._pencil(axis, kinetic[axis]).levels(1)[0] for axis in AXES]
        profiles[0] = profiles[0] * ([term.weight for term in self.terms] or 1)
        return [
            self._pencil(
                a, self._sum(a, self._floor(a, profiles) + least[1 - a], [kinetic[a]], [1])
            )
            for a in AXES
        ]

    def _kinetic_part(self, axis: int, profiles: Array) -> "core.Factor":
        """Return the terms less their potentials, averaged over the other axis."""
        state = self.field.modes[1 - axis][:, 0]
        factors, weights, potential = [], [], np.zeros(self.dims[axis])
        for (weight, pair), profile in zip(self.terms, profiles.T, strict=False):
            own, other = pair[axis], pair[1 - axis]
            if _factors.equal(own, self.metric[axis]) or (
                _factors.is_diagonal(own) and _factors.is_diagonal(self.metric[axis])
            ):
                continue
            if not _factors.equal(other, self.metric[1 - axis]):
                weight *= (state.conj() * _image(other, state)).sum()
            factors.append(kernel_factor(own, self.dims[axis], self.dtype))
            weights.append(weight)
            potential += (weight * profile).real
        return self._sum(axis, -potential, factors, weights)

    def _sum(
        self, axis: int, potential: Array, factors: "list[core.Factor]", weights: list[complex]
    ) -> "core.Factor":
        metric = self.metric[axis]
        if _factors.is_diagonal(metric):
            multiplier = _image(metric, potential)
        else:
            half = sp.diags_array(potential / 2) @ metric
            multiplier = half + half.conj().T
        first = kernel_factor(multiplier, self.dims[axis], self.dtype)
        return self.kernels.Factor.combine([first, *factors], np.array([1, *weights]))

    def _pencil(self, axis: int, operator: "core.Factor") -> "core.AxisPencil":
        return self.kernels.AxisPencil(operator, self.pencil.metric(axis))

    def _lumped(self, factor: Factor, axis: int) -> Array:
        """Return the potential within a factor: its row sums, which a stencil does not change."""
        n = self.dims[axis]
        if isinstance(factor, np.ndarray) and factor.ndim == 2:
            return np.zeros(n)
        sums = _image(factor, np.ones(n)) / self._volumes[axis]
        if _factors.values(factor).size > 4 * n > 8 * _END_ROWS:
            # Where an end cuts a wide stencil, the sums would look like a deep well.
            sums = np.pad(sums[_END_ROWS:-_END_ROWS], _END_ROWS, "edge")
        return np.asarray(sums)

    @cached_property
    def _volumes(self) -> list[Array]:
        """The row sums of the metric, or part of its diagonal where they are less."""
        return [
            np.maximum(_image(m, np.ones(n)).real, 0.5 * _factors.tosparse(m, n).diagonal().real)
            if m is not None
            else np.ones(n)
            for m, n in zip(self.metric, self.dims, strict=True)
        ]

    def _floor(self, axis: int, profiles: list[Array]) -> Array:
        """Return the minimum of the potential over the other axis."""
        left, right = profiles[axis].real, profiles[1 - axis].real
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
        general = [
            term
            for term in self.terms
            if not all(map(_factors.is_diagonal, term.factors))
            and not any(map(_factors.equal, term.factors, self.metric))
        ]
        for axis in AXES:
            for state in self._extreme_states(
                1 - axis, [term.factors[1 - axis] for term in general]
            ):
                field = self._pencil(axis, self.pencil.mean_field(axis, state))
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
                state = self._pencil(axis, signed).modes(1, 0)[1]
                state = state / np.linalg.norm(state)
                if all(abs((known.conj() * state).sum()) < 0.9 for known in states):
                    states.append(state)
        return states


def _image(factor: Factor, vector: Array) -> Array:
    if factor is None:
        return vector
    return np.asarray(factor * vector if factor.ndim == 1 else factor @ vector)


def _extreme_rows(profiles: Array) -> Array:
    """Return the places where some profile is least or greatest within a stretch of the axis."""
    size = len(profiles)
    length = -(-size // _BLOCKS)
    starts = np.minimum(np.arange(0, size, length), size - length)
    stretches = np.take(profiles.T, starts[:, None] + np.arange(length), axis=1)
    return np.unique([stretches.argmin(axis=2) + starts, stretches.argmax(axis=2) + starts])
