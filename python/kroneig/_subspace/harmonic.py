"""Eigenpairs in the middle of a spectrum, by block Davidson with harmonic extraction."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg as sl
from scipy.linalg import lapack

from .._base.types import Array
from .._native import kernels

_MOST_PER_PAIR, _MOST_EXTRA = 5, 20
"""The search space restarts beyond this size: extraction costs the cube of it."""

_KEPT_PER_PAIR, _KEPT_EXTRA = 2, 8
"""A thick restart keeps the neighbours of the pairs too, which would otherwise slow them."""

_RANK_CUTOFF = 1e-17
"""Below rounding: the tiny singular values belong to the very pairs that are sought."""


class Operators(NamedTuple):
    """Each acts on rows. The preconditioner also gets the Ritz value of each."""

    stiffness: Callable[[Array], Array]
    mass: Callable[[Array], Array]
    precondition: Callable[[Array, Array], Array]


class _RitzPairs(NamedTuple):
    values: Array
    rows: Array
    residuals: Array
    norms: Array


def nearest_pairs(
    operators: Operators, centre: float, start: Array, tolerances: Array, max_steps: int
) -> tuple[Array, Array, Array, int]:
    """Return one pair near `centre` for each tolerance: values, rows, residuals, and the steps."""
    count, space = len(tolerances), _SearchSpace(operators, centre, start[:0])
    grew, steps = space.expand(start), 0
    pairs = space.extract(count)
    while (open_pairs := _unconverged(pairs, tolerances)).any() and grew and steps < max_steps:
        space.restart_if_full(count)
        corrections = operators.precondition(pairs.residuals[open_pairs], pairs.values[open_pairs])
        grew, steps = space.expand(corrections), steps + 1
        pairs = space.extract(count)
    return pairs.values, pairs.rows, pairs.norms, steps


class _SearchSpace:
    """Orthonormal rows, with their images under M and under ``A - centre M``."""

    def __init__(self, operators: Operators, centre: float, empty: Array) -> None:
        self.operators, self.centre, self.kernels = operators, centre, kernels(empty)
        self.rows = self.masses = self.shifted = empty

    def expand(self, candidates: Array) -> bool:
        """Add what is new in some rows, and return whether anything was."""
        new = self.kernels.new_rows(candidates, self.rows)
        masses = self.operators.mass(new)
        shifted = self.operators.stiffness(new) - self.centre * masses
        self.rows = np.concatenate([self.rows, new])
        self.masses = np.concatenate([self.masses, masses])
        self.shifted = np.concatenate([self.shifted, shifted])
        self._nearest = _harmonic_order(self.shifted, self.masses)
        return len(new) > 0

    def extract(self, count: int) -> _RitzPairs:
        """Apply Rayleigh–Ritz to the span of the nearest harmonic vectors."""
        x, mx, ax = self._harmonic_vectors(count)
        offsets, mix = self.kernels.eigh(_inner(x, ax), _inner(x, mx))
        x, mx, ax = (self.kernels.product(mix.T, rows) for rows in (x, mx, ax))
        residuals = ax - offsets[:, None] * mx
        norms = np.linalg.norm(residuals, axis=1) / np.linalg.norm(mx, axis=1)
        return _RitzPairs(self.centre + offsets, x, residuals, norms)

    def restart_if_full(self, count: int) -> None:
        if len(self.rows) > _MOST_PER_PAIR * count + _MOST_EXTRA:
            kept = _KEPT_PER_PAIR * count + _KEPT_EXTRA
            self.rows, self.masses, self.shifted = self._harmonic_vectors(kept)

    def _harmonic_vectors(self, count: int) -> list[Array]:
        mix = self._nearest(count)
        return [self.kernels.product(mix, rows) for rows in (self.rows, self.masses, self.shifted)]


def _unconverged(pairs: _RitzPairs, tolerances: Array) -> Array:
    return pairs.norms > np.resize(tolerances, len(pairs.norms))


def _inner(left: Array, right: Array) -> Array:
    return kernels(left).product_adjoint(left, right).conj()


def _harmonic_order(shifted: Array, masses: Array) -> Callable[[int], Array]:
    """Return a function that gives orthonormal coefficients of the nearest harmonic vectors.

    They are the dominant eigenvectors of the least-squares solution of ``shifted @ T = masses``.
    Unlike Ritz vectors, these are never mixtures of states from both sides of the centre.
    """
    size = len(shifted)
    triangle = kernels(shifted).triangle(shifted.T, masses.T)
    left, right = triangle[:, :size], triangle[:, size:]
    inverse = sl.lstsq(left, right, cond=_RANK_CUTOFF, lapack_driver="gelsy")[0]
    form, vectors = sl.schur(inverse)
    sizes = np.abs(sl.eigvals(form))

    def nearest(count: int) -> Array:
        chosen = np.zeros(size, int)
        chosen[np.argsort(-sizes, kind="stable")[:count]] = 1
        reorder = lapack.ztrsen if np.iscomplexobj(form) else lapack.dtrsen
        return np.asarray(reorder(chosen, form, vectors, job="N")[1][:, :count].T)

    return nearest
