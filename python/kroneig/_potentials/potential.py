"""Read the forms in which users give potentials and vector potentials."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._axes.axis import Axis
from .._axes.factors import PointFactors
from .._base.checks import as_numbers
from .._base.types import Array
from . import labels, poles
from .field import Field
from .sampling import Sampler
from .seam import check_seams
from .separation import Separated, separate_component, separate_potential
from .values import real_values, require_unmasked

_FORMS = "a function V(x, y), an (nx, ny) array, a list of pairs (f, g), a number or None"


class _Factor(NamedTuple):
    """A function of one coordinate at the samples of its axis, and what was given for it."""

    values: Array
    source: Sampler | Array


def read_potential(
    name: str, V: Any, x: PointFactors, y: PointFactors, box_energy: float
) -> Separated:
    """Return any form of ``V`` on the samples of the two axes."""
    if V is None:
        return Separated()
    shape = (len(x.samples), len(y.samples))
    if callable(V):
        sampler = Sampler(name, V, x=x.samples, y=y.samples)
        return _vetted(separate_potential(Field(shape, sampler), box_energy), sampler, x, y)
    dims = (x.axis.n, y.axis.n)
    if _is_list_of_pairs(V) and not _is_nested_table(V, dims):
        return _sum_of(_read_pairs(name, V, x, y))
    table = as_numbers(name, V, _FORMS)
    if table.ndim == 0:
        return _read_constant(name, V, x, y)
    table = _read_array(name, V, table, x=x.axis, y=y.axis)
    field = Field(shape, lambda rows, columns: y.from_nodes(x.from_nodes(table, rows).T, columns).T)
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
        sampler = Sampler(name, component, x=x.samples, y=y.samples)
        field = Field((len(x.samples), len(y.samples)), sampler)
        separated = _vetted(separate_component(name, field, 1 / (axis.b - axis.a)), sampler, x, y)
        check_seams(name, separated.pairs, sampler, (x, y))
        return separated
    if _is_list_of_pairs(component):
        pairs = _read_pairs(name, component, x, y)
        separated = _sum_of(pairs)
        check_seams(name, separated.pairs, [(f.source, g.source) for f, g in pairs], (x, y))
        return separated
    if not np.isscalar(component):
        raise TypeError(f"{name} must be a function of (x, y), pairs (f, g), a number or None")
    return _read_constant(name, component, x, y)


def _vetted(separated: Separated, sampler: Sampler, x: PointFactors, y: PointFactors) -> Separated:
    poles.check_function(sampler, separated, (x.axis, y.axis))
    return replace(separated, fully_checked=separated.fully_checked and sampler.fully_checked)


def _is_list_of_pairs(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(
        isinstance(item, list | tuple) and len(item) == 2 for item in value
    )


def _is_nested_table(pairs: Any, dims: tuple[int, int]) -> bool:
    """Recognise a table of two columns written as nested lists, which looks like pairs."""
    return (len(pairs), 2) == dims and all(np.isscalar(entry) for pair in pairs for entry in pair)


def _read_pairs(
    name: str, pairs: Any, x: PointFactors, y: PointFactors
) -> list[tuple[_Factor, _Factor]]:
    """Return the pairs whose products are not zero."""
    read = []
    for i, (f, g) in enumerate(pairs):
        pair = f"{name}[{i}]"
        read.append((_read_factor(f"{pair}[0]", f, "x", x), _read_factor(f"{pair}[1]", g, "y", y)))
        labels.check_order_of_pair(pair, (f, g))
    return [(f, g) for f, g in read if f.values.any() and g.values.any()]


def _sum_of(pairs: Sequence[tuple[_Factor, _Factor]]) -> Separated:
    sources = [factor.source for pair in pairs for factor in pair]
    checked = all(source.fully_checked for source in sources if isinstance(source, Sampler))
    return Separated([(f.values, g.values) for f, g in pairs], fully_checked=checked)


def _read_constant(name: str, value: Any, x: PointFactors, y: PointFactors) -> Separated:
    values = _read_factor(name, value, "x", x).values
    return Separated([(values, np.ones(len(y.samples)))] if values.any() else [])


def _read_factor(name: str, given: Any, coordinate: str, factors: PointFactors) -> _Factor:
    """Read a function of one coordinate; None stands for 1."""
    samples = np.arange(len(factors.samples))
    if callable(given):
        sampler = Sampler(name, given, **{coordinate: factors.samples})
        values = sampler(samples)
        poles.check_function(sampler, values, [factors.axis])
        return _Factor(values, sampler)
    forms = f"a function of {coordinate}, an array, a number or None"
    values = as_numbers(name, 1.0 if given is None else given, forms)
    values = _read_array(name, given, values, **{coordinate: factors.axis})
    return _Factor(factors.from_nodes(values[:, None], samples)[:, 0], values)


def _read_array(name: str, given: Any, values: Array, **axes: Axis) -> Array:
    """Return ``values``, the bare entries of ``given``, at the points of the axes."""
    points = {coordinate: axis.points for coordinate, axis in axes.items()}
    shape = tuple(axis.n for axis in axes.values())
    values = labels.aligned(name, given, values, axes)
    if values.shape not in ((), shape):
        index = ", ".join(f"i{coordinate}" for coordinate in axes)
        raise ValueError(f"{name} has shape {values.shape}, but needs {shape}, indexed [{index}]")
    require_unmasked(name, given, points)
    real = real_values(name, np.broadcast_to(values, shape), points)
    if values.ndim:
        poles.check_array(name, real, points)
    return real
