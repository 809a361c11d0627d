"""The checks that A is Hermitian and M definite, and the terms in which that holds exactly."""

from typing import Any

import numpy as np

from .. import _factors
from .._compile import Term, compile_sums, kernel_factor
from .._factors import Factor
from .._native import kernels
from .._operator import KronOperator
from .._typing import AXES, EPS, Dims

SINGULAR = 64 * EPS
"""A mass matrix with unit diagonal counts as singular if an eigenvalue lies below this."""


def hermitian_terms(name: str, operator: KronOperator) -> list[Term]:
    """Return terms with an exactly Hermitian sum, or refuse an operator that is not Hermitian."""
    rounding = max(1024 * EPS, 16 * operator._precision)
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
        raise ValueError(
            f"{name} is not Hermitian: {len(others)} term(s) differ from their conjugate "
            f"transposes, and their sum does so by {defect / size:.1e} of its size. "
            "A one-sided boundary stencil or a complex potential is a common cause."
        )
    if defect <= 8 * EPS * size:
        return exact + others
    return exact + [Term(w / 2, pair) for w, pair in others + adjoints]


def _hermitian_part(factor: Factor, rounding: float) -> Any:
    """Return NotImplemented unless the factor is Hermitian to rounding."""
    if factor is None:
        return None
    mirrored = factor.conj().T if factor.dtype.kind == "c" else factor.T
    mirrored = mirrored if isinstance(mirrored, np.ndarray) else mirrored.tocsr()
    if _factors.equal(factor, mirrored):
        return factor
    defect = abs(factor - mirrored).max()
    if defect > rounding * abs(factor).max():
        return NotImplemented
    return _factors.canonical("a factor", (factor + mirrored) / 2)[0] if defect else factor


def _typical_image(terms: list[Term], operator: KronOperator) -> float:
    """Return the length of the image of random product vectors: about the Frobenius norm."""
    rng = np.random.default_rng(0)
    u, v = (rng.standard_normal((size, 2)) for size in operator.dims)
    pencil = compile_sums(operator.dims, operator.dtype, terms, ())
    return float(pencil.image((u, np.eye(2)[None], v)).norms()[0])


def separable_mass(terms: list[Term], dims: Dims) -> tuple[Factor, ...]:
    """Return definite factors whose Kronecker product is M, if M is one, and else resembles it."""
    means = [[1.0 if f is None else _diagonal(f).mean() for f in term.factors] for term in terms]
    mean = sum(term.weight * x * y for term, (x, y) in zip(terms, means, strict=True))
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
                    t.weight * m[1 - axis] / mean.real**axis
                    for t, m in zip(terms, means, strict=True)
                ],
                dims[axis],
            )
            for axis in AXES
        )
    for factor in metric:
        _require_definite(factor)
    return metric


def not_definite() -> ValueError:
    return ValueError("M is singular or indefinite, but a mass matrix must be positive definite")


def _diagonal(factor: Factor) -> Any:
    return factor if factor.ndim == 1 else factor.diagonal()


def _sum(factors: list[Factor], weights: list[complex], size: int) -> Factor:
    total: Any = sum(w * _factors.tosparse(f, size) for w, f in zip(weights, factors, strict=True))
    return _factors.canonical("M", (total + total.conj().T) / 2)[0]


def _require_definite(factor: Factor) -> None:
    if factor is None:
        return
    diagonal = _diagonal(factor).real
    if not (diagonal > 0).all():
        raise not_definite()
    pair = (kernel_factor(f, len(diagonal), factor.dtype) for f in (factor, diagonal))
    if kernels(factor.dtype).AxisPencil(*pair).count_below(np.array([SINGULAR]))[0]:
        raise not_definite()
