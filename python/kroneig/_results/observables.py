"""Integrals over eigenvectors, taken on their factors."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._axes.axis import Axis, UnevenAxis
from .._base import checks as _checks
from .._base.types import Array
from .._native import using_threads
from .._pencil.hermitian import hermitian_terms
from .._potentials.complex_parts import real_parts
from .._potentials.schrodinger import discretise
from .._potentials.values import ComplexError
from .._tensors import factors as _factors
from .._tensors.cores import scaled
from .._tensors.kron import kron
from .._tensors.kron_operator import KronOperator
from .._tensors.lowrank import BlockLowRank
from .._tensors.same_grids import Axes, warn_of_different_grids
from .._tensors.walls import grids_of, require_zero_on_walls
from .coordinates import physical


def matrix_elements(given: Any, X: BlockLowRank, axes: Axes | None) -> Array:
    return _gram(*_read_operator(given, X, axes))


def expectation(given: Any, X: BlockLowRank, axes: Axes | None) -> Array:
    operator, X = _read_operator(given, X, axes)
    values = _gram(operator, X).diagonal()
    return np.array(values.real if np.isrealobj(values) or _is_hermitian(operator) else values)


def wavefunctions(X: BlockLowRank, axes: Axes | None) -> BlockLowRank:
    if axes is None:
        raise ValueError(
            "wave functions need physical axes, which only operators from schrodinger have. "
            "On an even grid, divide the eigenvectors by the root of the volume of a cell."
        )
    return normalised(X, axes)


def normalised(X: BlockLowRank, axes: Axes) -> BlockLowRank:
    """Return the eigenvectors as values at the points, scaled to ``∫|ψ|² = 1``."""
    X = as_values(X, axes)
    integrals = _gram(KronOperator([list(map(measure, axes))], X.dims), X).diagonal().real
    return X._with_core(scaled(1 / np.sqrt(integrals), X.core))


def as_values(X: BlockLowRank, axes: Axes) -> BlockLowRank:
    """Take out the roots of the weights that the unknowns of uneven axes carry."""
    factors = [
        f / np.sqrt(axis.weights)[:, None]
        if isinstance(axis, UnevenAxis) and axis.scheme != "fem"
        else f
        for axis, f in zip(axes, X.factors, strict=True)
    ]
    return X._of(factors, X.core)


def measure(axis: Axis | None) -> _factors.Factor:
    """Return the factor that integrates the product of two functions on an axis."""
    if axis is None:
        return None
    return axis.derivative(0) if axis.scheme == "fem" else axis.weights


def _gram(operator: KronOperator, X: BlockLowRank) -> Array:
    if operator._free is not None:
        require_zero_on_walls(operator._free, grids_of(X))
    with using_threads():
        return operator._compiled(X.dtype).gram(X._parts, 1, 0)


def _is_hermitian(operator: KronOperator) -> bool:
    try:
        hermitian_terms("operator", operator)
    except ValueError:
        return False
    return True


def _read_operator(
    given: Any, X: BlockLowRank, axes: Axes | None
) -> tuple[KronOperator, BlockLowRank]:
    """Return the operator, and the vectors with their axes in its order."""
    if isinstance(given, KronOperator):
        if given.dims != X.dims:
            raise ValueError(f"operator has dims {given.dims}, but the eigenvectors have {X.dims}")
        if axes is not None:
            _require_weak_form(given, axes)
        warn_of_different_grids("operator and the eigenvectors", given.axes, axes)
        return given, X
    if axes is None or sp.issparse(given):
        raise TypeError(
            f"operator must be a KronOperator, not {type(given).__name__}. A function or a table "
            "of values will do only if the result has axes, as after schrodinger."
        )
    operator = _read_potential(given, axes)
    plain = [index for index, axis in enumerate(axes) if axis is None]
    if not plain:
        return operator, X
    identity = KronOperator([[None] * len(plain)], [X.dims[index] for index in plain])
    order = physical(axes) + plain
    core = np.ascontiguousarray(X.core.transpose(0, *(index + 1 for index in order)))
    return kron(operator, identity), X._of([X.factors[index] for index in order], core)


def _read_potential(given: Any, axes: Axes) -> KronOperator:
    try:
        operator = _multiplication(given, [axis for axis in axes if axis])
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"operator must be a KronOperator or a valid potential V: {error}") from error
    if not operator._fully_checked:
        _checks.warn(
            "operator was checked only on a sample of the points, which can miss a small feature. "
            "Give it as products (f, g, ...), or as a dictionary such as {(0,): f}."
        )
    return operator


def _multiplication(given: Any, axes: list[Axis]) -> KronOperator:
    try:
        return discretise("operator", given, axes, kinetic=0)
    except ComplexError:
        first, *others = (w * discretise("operator", f, axes, 0) for w, f in real_parts(given))
        return sum(others, first)


def _require_weak_form(operator: KronOperator, axes: Axes) -> None:
    """Refuse point values, which mass-normalised vectors would weigh with 1/h instead of 1."""
    for index, axis in enumerate(axes):
        if axis is None or (operator.axes and operator.axes[index]):
            continue
        pointwise = any(_factors.is_diagonal(term.factors[index]) for term in operator._terms)
        if pointwise and axis.scheme == "fem" and axis.n > 1:
            raise ValueError(
                f"operator has a diagonal or identity factor on axis {index}, but finite elements "
                "need a weak form. Give a function, or use axis.derivative(0) in place of "
                "the identity. For the plain product of the vectors, write X.inner(operator @ X)."
            )
