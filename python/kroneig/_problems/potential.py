"""Read the forms in which users give potentials and vector potentials."""

from typing import Any

import numpy as np

from .._typing import Array
from .factors import PointFactors
from .sampling import Field, Sampler, real_values
from .separation import (
    Separated,
    separate_component,
    separate_potential,
)

_FORMS = "a function V(x, y), an (nx, ny) array, a list of pairs (f, g), a number or None"


def read_potential(V: Any, x: PointFactors, y: PointFactors, box_energy: float) -> Separated:
    """Return any form of ``V`` on the samples of the two axes."""
    if V is None:
        return Separated()
    if callable(V):
        return separate_potential(_sampled("V", V, x, y), box_energy)
    dims = (x.axis.n, y.axis.n)
    if _is_list_of_pairs(V) and not _is_nested_table(V, dims):
        return _read_pairs("V", V, x, y)
    table = _as_numbers("V", V, _FORMS)
    if table.ndim == 0:
        return _read_constant("V", table, x, y)
    if table.shape != dims:
        raise ValueError(f"V has shape {table.shape}, but the axes need {dims}, indexed [ix, iy]")
    table = real_values("V", table, {"x": x.axis.points, "y": y.axis.points})
    field = Field(
        (len(x.samples), len(y.samples)),
        lambda rows, columns: y.from_nodes(x.from_nodes(table, rows).T, columns).T,
    )
    return separate_potential(field, box_energy, stored=True)


def read_vector_potential(A: Any, x: PointFactors, y: PointFactors) -> list[Separated]:
    """Return the two components of a vector potential as sums of products."""
    if A is None:
        return [Separated(), Separated()]
    if not isinstance(A, list | tuple) or len(A) != 2:
        raise TypeError("vector_potential must be a pair (Ax, Ay) of functions of (x, y)")
    return [_read_component(index, component, x, y) for index, component in enumerate(A)]


def _read_component(index: int, component: Any, x: PointFactors, y: PointFactors) -> Separated:
    name = f"vector_potential[{index}]"
    if component is None:
        return Separated()
    if callable(component):
        axis = (x, y)[index].axis
        return separate_component(name, _sampled(name, component, x, y), 1 / (axis.b - axis.a))
    if _is_list_of_pairs(component):
        return _read_pairs(name, component, x, y)
    if not np.isscalar(component):
        raise TypeError(f"{name} must be a function of (x, y), pairs (f, g), a number or None")
    return _read_constant(name, component, x, y)


def _sampled(name: str, function: Any, x: PointFactors, y: PointFactors) -> Field:
    sampler = Sampler(name, function, x=x.samples, y=y.samples)
    return Field((len(x.samples), len(y.samples)), sampler)


def _is_list_of_pairs(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(
        isinstance(item, list | tuple) and len(item) == 2 for item in value
    )


def _is_nested_table(pairs: Any, dims: tuple[int, int]) -> bool:
    """Recognise a table of two columns written as nested lists, which looks like pairs."""
    return (len(pairs), 2) == dims and all(np.isscalar(entry) for pair in pairs for entry in pair)


def _read_pairs(name: str, pairs: Any, x: PointFactors, y: PointFactors) -> Separated:
    sampled = [
        (_read_function(f"{name}[{i}][0]", f, "x", x), _read_function(f"{name}[{i}][1]", g, "y", y))
        for i, (f, g) in enumerate(pairs)
    ]
    return Separated([(f, g) for f, g in sampled if f.any() and g.any()])


def _read_constant(name: str, value: Any, x: PointFactors, y: PointFactors) -> Separated:
    values = _read_function(name, value, "x", x)
    return Separated([(values, np.ones(len(y.samples)))] if values.any() else [])


def _read_function(name: str, function: Any, coordinate: str, factors: PointFactors) -> Array:
    """Return a function of one coordinate at the samples of its axis; None stands for 1."""
    samples = np.arange(len(factors.samples))
    if callable(function):
        return Sampler(name, function, **{coordinate: factors.samples})(samples)
    forms = f"a function of {coordinate}, an array, a number or None"
    values = _as_numbers(name, 1.0 if function is None else function, forms)
    n = factors.axis.n
    if values.shape not in ((), (n,)):
        raise ValueError(f"{name} has shape {values.shape}, but the {coordinate} axis needs ({n},)")
    values = real_values(name, np.broadcast_to(values, n), {coordinate: factors.axis.points})
    return factors.from_nodes(values[:, None], samples)[:, 0]


def _as_numbers(name: str, value: Any, forms: str) -> Array:
    """Convert without a copy, and leave NaN for the check that can name its point."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be {forms}, got a ragged sequence") from error
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must be {forms}, got {type(value).__name__}")
    return array
