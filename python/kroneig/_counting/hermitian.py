"""A Hermitian sum of Kronecker products, rewritten with real weights and Hermitian factors."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.types import Dims
from .._tensors import factors as _factors
from .._tensors.factors import Factor
from .._tensors.translation import Term, Translator
from .couplings import Coupling
from .metric import Combination

_Parts = list[tuple[complex, Factor]]
"""Hermitian factors with the phases, 1 or ±i, that make them sum to a factor."""


def hermitian_couplings(
    terms: Sequence[Term],
    metric: Sequence[Factor],
    dims: Dims,
    dtype: np.dtype[Any],
    translate: Translator,
) -> list[Coupling]:
    """Return the Hermitian part of a sum."""

    def parts_of(factor: Factor, size: int) -> _Parts:
        return (
            [(1, factor)] if translate(factor, size, dtype).hermitian else _hermitian_parts(factor)
        )

    distinct = [[factor] for factor in metric]
    weights: dict[tuple[int, ...], float] = defaultdict(float)
    for weight, factors in terms:
        for choice in itertools.product(*map(parts_of, factors, dims)):
            if share := (weight * math.prod(phase for phase, _ in choice)).real:
                weights[tuple(map(_place, distinct, (part for _, part in choice)))] += share
    return [
        Coupling(weight, {axis: distinct[axis][p] for axis, p in enumerate(at) if p})
        for at, weight in weights.items()
        if weight
    ]


def merged(parts: Combination) -> Combination:
    """Sum the weights of equal factors, so that stencils which cancel do so exactly."""
    factors: list[Factor] = []
    weights: dict[int, float] = defaultdict(float)
    for weight, factor in parts:
        weights[_place(factors, factor)] += weight
    return [(weight, factors[place]) for place, weight in weights.items() if weight]


def _hermitian_parts(factor: Factor) -> _Parts:
    """Write a factor as h + i k. Its adjoint gives the same h and k, with another phase."""
    parts: _Parts = []
    for phase, sign in ((1, 1), (1j, -1)):
        part = (factor + sign * factor.conj().T) / (2 * phase)
        entries = _factors.values(part).ravel()
        if entries.any():
            part = _factors.canonical("a factor", part)[0]
            entries = _factors.values(part).ravel()
            first = entries[np.flatnonzero(entries)[0]]
            flip = part is not None and (first.real or first.imag) < 0
            parts.append((-phase, -part) if flip else (phase, part))
    return parts


def _place(known: list[Factor], factor: Factor) -> int:
    for place, other in enumerate(known):
        if _factors.equal(other, factor):
            return place
    known.append(factor)
    return len(known) - 1
