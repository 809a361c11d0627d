"""Schrödinger operators on a box, as short sums of Kronecker products."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from .._axes.axis import Axis, scaled_derivative
from .._axes.factors import PointFactors, factors_for
from .._base.checks import per_axis, real_number
from .._tensors.kron_operator import KronOperator, assemble
from .merging import with_fewest_terms
from .potential import read_potential, read_vector_potential
from .separated import Product, Separated, total_of
from .separation import report
from .terms import Terms
from .walls import free_points


def schrodinger(
    V: Any,
    axes: Axis | Sequence[Axis],
    kinetic: float | Sequence[float] = 1.0,
    vector_potential: Sequence[Any] | None = None,
) -> KronOperator:
    """Discretise ``V`` plus the sum over the axes of ``c (-i d/dx - A)**2`` on a box.

    Parameters
    ----------
    V : callable, array_like, list of tuple, dict, float or None
        The real potential, as one of these:

        - a function of one, two or three axes, written for arrays or for numbers;
        - a table indexed ``[ix, iy, ...]``, or labelled by xarray or pandas;
        - products ``(f, g, ...)`` that mean the sum of all ``f(x) * g(y) * ...``, where each
          factor is a function, an array of values at the points, a number, or None for 1;
        - a dictionary from tuples of axes to any of those on just these axes, in the order of the
          key, which means their sum: ``{(0,): trap, (1,): trap, (0, 1): repulsion}``.

        ``np.inf`` is a hard wall: those points leave the problem, and the modes are zero there.
    axes : Axis or tuple of Axis
        One to six axes. They may differ in every respect.
    kinetic : float or tuple of float
        The coefficient ``hbar**2 / (2 m)``, for all axes or for each. Not negative.
    vector_potential : tuple, optional
        One real component for each axis, in any form of ``V`` that comes to a few products.
        A Neumann end then means that ``(-i d/dn - An) u`` vanishes.

    Returns
    -------
    KronOperator
        With the attributes ``axes``; ``mass``, which is None unless an axis has finite elements;
        and ``separation``, which reports how the potential is represented.

    Raises
    ------
    ValueError
        If a value of a potential is masked, not real, or neither finite nor a hard wall, if a
        function has no meaning at a single point or takes more than three axes, or if ``V`` neither
        separates nor fits in a table.

    Warns
    -----
    UserWarning
        If a potential may be misread: its values depend on which points share a call, a coordinate
        goes to an optional parameter, its labels are not those of the axes, a point misses a pole
        only by rounding, or a vector potential is not periodic along a periodic axis.

    Notes
    -----
    A function or table is separated into parts of single axes and as few products as keep the
    eigenvalues to about 1e-10 of the scale of the low spectrum. If that takes many, it becomes a
    Tucker tensor (on three or more axes) or stays a table. Every value is checked up to 4e7 of
    them for a function of two axes, and up to at least 4e6 for one of three. Beyond that it is
    checked on a subgrid, which can miss a feature narrower in all directions than 1/1000 of the
    box, or 1/80 on three axes. Products are exact at any size.

    Examples
    --------
    >>> axis = Axis(-1, 1, 100)
    >>> H = schrodinger(lambda x, y: (x**2 + y**2 - x * y) / 2, (axis, axis))
    >>> H.dims, H.separation.rank
    ((100, 100), 1)
    >>> springs = {(a, a + 1): lambda p, q: (p - q) ** 2 for a in range(3)}
    >>> schrodinger(springs, [axis] * 4).separation.rank
    3
    """
    return discretise("V", V, axes, kinetic, vector_potential)


def discretise(
    name: str, V: Any, axes: Axis | Sequence[Axis], kinetic: Any, vector_potential: Any = None
) -> KronOperator:
    """Do the work of `schrodinger`; messages speak of ``V`` by the given name."""
    axes = (axes,) if isinstance(axes, Axis) else per_axis("axes", axes)
    if not all(isinstance(axis, Axis) for axis in axes):
        raise TypeError(f"axes must be a tuple of Axis objects, such as (axis, axis), not {axes!r}")
    coefficients = _coefficients(kinetic, len(axes))
    distinct = {axis: factors_for(axis) for axis in set(axes)}
    factors = [distinct[axis] for axis in axes]
    box_energy = _box_energy(axes, coefficients)

    parts = [read_potential(name, V, factors, box_energy)]
    dims = tuple(axis.n for axis in axes)
    free = free_points(name, parts[0].walls, dims)
    components = read_vector_potential(vector_potential, factors)
    for index, (component, c) in enumerate(zip(components, coefficients, strict=True)):
        square = _square(component.products, c, index, factors[index])
        parts.append(replace(component, products=square, error=0.0))
    shape = tuple(len(own.samples) for own in factors)
    potential = with_fewest_terms(total_of(parts), shape, box_energy)

    terms = Terms(factors)
    # The kinetic factors stay apart from V, whose digits a diagonal of size 1/h**2 would swallow.
    motions = list(zip(axes, coefficients, strict=True))
    matrices = {(axis, c): scaled_derivative(axis, 2, -c) for axis, c in set(motions)}
    for index, motion in enumerate(motions):
        terms.add({index: matrices[motion]})
    terms.add_potential(replace(potential, tables=[]))
    for index, (component, c) in enumerate(zip(components, coefficients, strict=True)):
        terms.add_drift(index, c, component.products)
    terms.add_potential(Separated(tables=potential.tables))

    masses = [own.mass for own in factors]
    mass = None if all(own is None for own in masses) else assemble(dims, [masses])
    return assemble(
        dims, terms.products, terms.grids, axes=axes, mass=mass, separation=report(potential)
    )._within(free)


def _coefficients(kinetic: Any, count: int) -> tuple[float, ...]:
    given = per_axis("kinetic", list(kinetic), count) if np.iterable(kinetic) else [kinetic] * count
    return tuple(real_number("kinetic", c, minimum=0) for c in given)


def _box_energy(axes: Sequence[Axis], kinetic: Sequence[float]) -> float:
    """Return the scale of the spacing of the lowest levels in the empty box."""
    energies = [c * (np.pi / (axis.b - axis.a)) ** 2 for axis, c in zip(axes, kinetic, strict=True)]
    return min((energy for energy in energies if energy > 0), default=0.0)


def _square(component: list[Product], c: float, axis: int, along: PointFactors) -> list[Product]:
    """Return ``c * A**2`` for the component of the vector potential along an axis."""
    products = []
    for one, other in combinations_with_replacement(component, 2):
        square = {axis: np.full(len(along.samples), c if one is other else 2 * c)}
        for each, factor in [*one.items(), *other.items()]:
            square[each] = square.get(each, 1.0) * factor
        products.append(square)
    if not products or not (defect := along.gauge_defect()):
        return products
    at_ends = defect * np.bincount([0, along.axis.n - 1])
    return products + [product | {axis: at_ends * product[axis]} for product in products]
