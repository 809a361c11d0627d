"""The kinetic energy ``-d/dx c d/dx`` of each axis, for a constant c and for a varying one."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from .._axes.axis import gradient_of, scaled_derivative
from .._axes.cells import Gradient
from .._axes.factors import PointFactors
from .._base.checks import axis_names, per_axis, real_number
from .._base.types import Array
from .._tensors.grid_term import GridTerm
from .field import Field
from .sampling import Sampler
from .separated import Product, Separated, is_constant
from .separation import MOST_ARGUMENTS, separate_coefficient
from .terms import Terms
from .values import first_point

# A step between two points is located by so many values in all, within these bounds for each face.
_VALUES, _LEAST_SAMPLES, _MOST_SAMPLES = 2_000_000, 2, 64


class Varying(NamedTuple):
    """A coefficient of some axes: on the faces of the one that it moves along, and on samples."""

    name: str
    axes: tuple[int, ...]
    on_faces: Field
    on_samples: Callable[[], Field]


Coefficient: TypeAlias = float | Varying


def split_kinetic(kinetic: Any, count: int) -> list[Any]:
    """Return a number or a function for each axis."""
    is_many = np.iterable(kinetic) and not callable(kinetic)
    given = per_axis("kinetic", list(kinetic), count) if is_many else [kinetic] * count
    return [
        c if callable(c) or isinstance(c, Varying) else real_number("kinetic", c, minimum=0)
        for c in given
    ]


def arguments_of(kinetic: Any, axis: int, count: int) -> tuple[int, ...]:
    """Return the axes of a function: all, unless it is one for each axis and takes one argument."""
    if not callable(kinetic):
        try:
            inspect.signature(kinetic[axis]).bind(*range(count))
        except TypeError:
            return (axis,)
        except ValueError:  # A ufunc has no signature.
            return (axis,) if getattr(kinetic[axis], "nin", 0) == 1 else tuple(range(count))
    return tuple(range(count))


def read_kinetic(kinetic: Any, factors: Sequence[PointFactors]) -> list[Coefficient]:
    return [
        _sampled(c, axis, arguments_of(kinetic, axis, len(factors)), factors) if callable(c) else c
        for axis, c in enumerate(split_kinetic(kinetic, len(factors)))
    ]


def typical(c: Coefficient) -> float:
    if not isinstance(c, Varying):
        return c
    return float(c.on_faces.block(*(np.array([size // 3]) for size in c.on_faces.shape)).item())


def harmonic_mean(values: Array, shares: Array, axis: int) -> Array:
    """Average along an axis that has a run of values for each row of shares."""
    runs = np.moveaxis(values, axis, -1).reshape(*np.delete(values.shape, axis), *shares.shape)
    with np.errstate(divide="ignore"):
        resistances = np.divide(shares, runs, out=np.zeros(runs.shape), where=shares > 0)
        return np.asarray(np.moveaxis(1 / resistances.sum(axis=-1), -1, axis))


def as_products(c: Coefficient, axis: int, along: PointFactors) -> list[Product]:
    """Return the coefficient of an axis on the samples."""
    if not isinstance(c, Varying):
        return [{axis: np.full(len(along.samples), c)}]
    separated = _expanded(separate_coefficient(c.name, c.on_samples(), typical(c)))
    return [{axis: np.ones(len(along.samples))} | p for p in separated.moved_to(c.axes).products]


def add_kinetic(terms: Terms, coefficients: Sequence[Coefficient]) -> bool:
    """Add the term of each axis. Return whether the functions were checked everywhere."""
    # The kinetic factors stay apart from V, whose digits a diagonal of size 1/h**2 would swallow.
    constant: dict[Any, Any] = {}
    checked = True
    for axis, (own, c) in enumerate(zip(terms.factors, coefficients, strict=True)):
        if isinstance(c, Varying):
            checked &= _add_varying(terms, axis, c)
            continue
        if (own.axis, c) not in constant:
            constant[own.axis, c] = scaled_derivative(own.axis, 2, -c)
        terms.add({axis: constant[own.axis, c]})
    return checked


def _sampled(
    function: Any, axis: int, axes: tuple[int, ...], factors: Sequence[PointFactors]
) -> Varying:
    if len(axes) > MOST_ARGUMENTS:
        raise ValueError(
            f"kinetic is a function of {len(axes)} axes, but may take {MOST_ARGUMENTS}. "
            "Give one for each axis, as a function of that axis alone."
        )
    names, place = axis_names(len(factors)), axes.index(axis)
    points = {names[a]: factors[a].samples for a in axes}
    affordable = _VALUES // math.prod(map(len, points.values())) // 2 * 2
    gradient = gradient_of(factors[axis].axis, min(max(affordable, _LEAST_SAMPLES), _MOST_SAMPLES))
    faces, run = gradient.samples.shape
    across = Sampler("kinetic", function, **points | {names[axis]: gradient.samples.ravel()})

    def on_faces(*indices: Array) -> Array:
        rows = indices[place]
        runs = (rows[:, None] * run + np.arange(run)).ravel()
        values = _not_negative(across, *indices[:place], runs, *indices[place + 1 :])
        return harmonic_mean(values, gradient.shares[rows], place)

    def on_samples() -> Field:
        sampler = Sampler("kinetic", function, **points)
        shape = tuple(map(len, points.values()))
        return Field(shape, lambda *at: _not_negative(sampler, *at), slow=sampler.is_slow)

    shape = tuple(faces if a == axis else len(factors[a].samples) for a in axes)
    return Varying("kinetic", axes, Field(shape, on_faces, slow=across.is_slow), on_samples)


def _not_negative(sampler: Sampler, *indices: Array) -> Array:
    values = sampler(*indices)
    if (values < 0).any():
        points = {c: x[at] for (c, x), at in zip(sampler.points.items(), indices, strict=True)}
        raise ValueError(f"kinetic is negative at {first_point(values < 0, points)}")
    return values


def _add_varying(terms: Terms, axis: int, c: Varying) -> bool:
    own = terms.factors[axis]
    gradient = gradient_of(own.axis)
    if not len(gradient.samples):  # A single point between Neumann ends.
        return True
    separated = separate_coefficient(c.name, c.on_faces, typical(c))
    twisted = any(terms.factors[a].twisted_samples() for a in c.axes)
    if twisted or np.iscomplexobj(gradient.matrix):  # A grid term is real.
        separated = _expanded(separated)
    separated = separated.moved_to(c.axes)
    products = [{axis: np.ones(len(gradient.samples))} | each for each in separated.products]
    # The usual stencil is narrower, and mixing the two could make the sum indefinite.
    is_usual = all(is_constant(product[axis]) for product in products)
    for product in products:
        along = product.pop(axis)
        matrix = (
            scaled_derivative(own.axis, 2, -along[0]) if is_usual else gradient.stiffness(along)
        )
        terms.add_product({axis: matrix}, product)
    for table in separated.tables:
        _add_table(terms, axis, gradient, table.values)
    return separated.fully_checked


def _add_table(terms: Terms, axis: int, gradient: Gradient, values: Array) -> None:
    """Keep the least value as a plain term, by which the solvers judge the size of the entries."""
    least, size = values.min(), float(np.abs(sparse.csr_array(gradient.matrix).data).max())
    terms.add({axis: gradient.stiffness(np.full(len(gradient.samples), least))})
    values = (values - least) * size**2
    sampling = [own.sampling() for own in terms.factors]
    sampling[axis] = sparse.csr_array(gradient.matrix / size)
    for other, own in enumerate(terms.factors):
        if other != axis:
            own.apply_quadrature(np.moveaxis(values, other, 0))
    terms.grids.append(GridTerm(values, tuple(sampling)))


def _expanded(separated: Separated) -> Separated:
    products = [
        dict(zip(table.axes, profiles, strict=True))
        for table in separated.tables
        for profiles in GridTerm(table.values).products()
    ]
    return replace(separated, products=separated.products + products, tables=[])
