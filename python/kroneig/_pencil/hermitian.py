"""The checks that A is Hermitian and M definite, and the terms in which that holds exactly."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.types import EPS, Array, Dims
from .._native import kernels
from .._tensors import factors as _factors
from .._tensors.cores import superdiagonal, transformed
from .._tensors.factors import Factor
from .._tensors.grid_term import GridTerm
from .._tensors.kron_operator import KronOperator
from .._tensors.lowrank import BlockLowRank
from .._tensors.translation import Term, compile_sums, kernel_factor

SINGULAR = 64 * EPS
"""A mass matrix with unit diagonal counts as singular if an eigenvalue lies below this."""

_TRIAL_RATIOS = 0.83 ** np.arange(1, 9)
_LEAST_ENTRY = 1e-200
"""A least eigenvalue is sought in steps of a sixth, several to a sweep, down to this."""

_ASSEMBLY_ROUNDING, _INPUT_ROUNDINGS = 1024 * EPS, 16
"""The asymmetry that passes as rounding: from the user's assembly, or from a shorter type."""

_HARMLESS_DEFECT = 8 * EPS
"""An asymmetry like the rounding of one product is not worth doubling the terms."""

_TEST_VECTORS = 2
"""Random product vectors for a norm, of which only the order of magnitude matters."""


class NotHermitianError(ValueError):
    """An operator differs from its conjugate transpose."""


class NotDefiniteError(ValueError):
    """A mass matrix is singular or indefinite."""


def hermitian_terms(name: str, operator: KronOperator) -> list[Term]:
    """Return terms with an exactly Hermitian sum, or refuse an operator that is not Hermitian."""
    rounding = max(_ASSEMBLY_ROUNDING, _INPUT_ROUNDINGS * operator._precision)
    exact, others = [], []
    for weight, factors in operator._terms:
        parts = [_hermitian_part(factor, rounding) for factor in factors]
        if weight.imag or any(part is NotImplemented for part in parts):
            others.append(Term(weight, factors))
        else:
            exact.append(Term(weight, tuple(parts)))
    if not others:
        return exact
    adjoints = [Term(w.conjugate(), tuple(map(_factors.adjoint, pair))) for w, pair in others]
    size = sum(_typical_image([term], operator) for term in others)
    defect = _typical_image(others + [Term(-w, pair) for w, pair in adjoints], operator)
    if defect > rounding * size:
        raise NotHermitianError(
            f"{name} is not Hermitian: {len(others)} term(s) differ from their conjugate "
            f"transposes, and their sum does so by {defect / size:.1e} of its size. "
            "A one-sided boundary stencil or a complex potential is a common cause."
        )
    if defect <= _HARMLESS_DEFECT * size:
        return exact + others
    return exact + [Term(w / 2, pair) for w, pair in others + adjoints]


def _hermitian_part(factor: Factor, rounding: float) -> Any:
    """Return NotImplemented unless the factor is Hermitian to rounding."""
    if _factors.is_hermitian(factor):
        return factor
    mirrored = factor.conj().T
    defect = abs(factor - mirrored).max()
    if defect > rounding * abs(factor).max():
        return NotImplemented
    return _factors.canonical("a factor", (factor + mirrored) / 2)[0] if defect else factor


def _typical_image(terms: list[Term], operator: KronOperator) -> float:
    """Return the length of the image of random product vectors: about the Frobenius norm."""
    rng = np.random.default_rng(0)
    columns = [rng.standard_normal((size, _TEST_VECTORS)) for size in operator.dims]
    core = superdiagonal(_TEST_VECTORS, len(columns)).sum(axis=0, keepdims=True)
    pencil = compile_sums(operator.dims, operator.dtype, terms, ())
    return float(pencil.image(BlockLowRank._of(columns, core)._parts).norms()[0])


def separable_mass(terms: list[Term], dims: Dims) -> tuple[Factor, ...]:
    """Return definite factors whose Kronecker product is M, if M is one, and else resembles it."""
    means = [[d.mean() for d in map(_factors.diagonal, term.factors, dims)] for term in terms]
    mean = sum(term.weight * math.prod(own) for term, own in zip(terms, means, strict=True))
    if not mean.real > 0:
        raise not_definite()
    if (
        len(terms) == 1
        and terms[0].weight == 1
        and all(m.real > 0 and not m.imag for m in means[0])
    ):
        metric = terms[0].factors
    else:
        metric = tuple(
            _sum(
                [term.factors[axis] for term in terms],
                [
                    t.weight * math.prod(m[:axis] + m[axis + 1 :]) / (mean.real if axis else 1)
                    for t, m in zip(terms, means, strict=True)
                ],
                dims[axis],
            )
            for axis in range(len(dims))
        )
    for factor in metric:
        _require_definite(factor)
    return metric


def marginal_terms(grids: Sequence[GridTerm]) -> list[Term]:
    """Return a few terms with the same mean along each axis as some tables."""
    terms = []
    for grid in grids:
        fibres = grid.fibres or [None] * grid.values.ndim
        means = [
            np.full((1, size), 1 / size) if own is None else own.mean(axis=0, keepdims=True)
            for own, size in zip(fibres, grid.samples, strict=True)
        ]
        flat, total = list(map(np.ones, grid.samples)), transformed(grid.values[None], means).item()
        terms.append(Term((1 - len(flat)) * total, grid._as_factors(tuple(flat))))
        for side, own in enumerate(fibres):
            profile = transformed(grid.values[None], [*means[:side], own, *means[side + 1 :]])
            profiles = *flat[:side], profile.ravel(), *flat[side + 1 :]
            terms.append(Term(1.0, grid._as_factors(profiles)))
    return terms


def not_definite() -> ValueError:
    return NotDefiniteError(
        "M is singular or indefinite, but a mass matrix must be positive definite"
    )


def least_eigenvalue(factor: Factor, weights: Array | None = None) -> float:
    """Return a close lower bound of the spectrum of a definite factor, against diagonal weights.

    It is 0 if the factor is singular or indefinite.
    """
    if factor is None and weights is None:
        return 1.0
    size = len(weights) if factor is None and weights is not None else factor.shape[0]
    least = float(
        (_factors.diagonal(factor, size).real / (1 if weights is None else weights)).min()
    )
    if _factors.is_diagonal(factor) or least <= 0:
        return max(least, 0.0)
    pencil = kernels(factor.dtype).AxisPencil(
        *(kernel_factor(each, size, factor.dtype) for each in (factor, weights))
    )
    while least > _LEAST_ENTRY:
        trials = least * _TRIAL_RATIOS
        if (passed := np.flatnonzero(pencil.count_below(trials) == 0)).size:
            return float(trials[passed[0]])
        least = trials[-1]
    return 0.0


def _sum(factors: list[Factor], weights: list[complex], size: int) -> Factor:
    total: Any = sum(w * _factors.tosparse(f, size) for w, f in zip(weights, factors, strict=True))
    return _factors.canonical("M", (total + total.conj().T) / 2)[0]


def _require_definite(factor: Factor) -> None:
    if factor is None:
        return
    diagonal = _factors.diagonal(factor, factor.shape[0]).real
    if not (diagonal > 0).all():
        raise not_definite()
    pair = (kernel_factor(f, len(diagonal), factor.dtype) for f in (factor, diagonal))
    if kernels(factor.dtype).AxisPencil(*pair).count_below(np.array([SINGULAR]))[0]:
        raise not_definite()
