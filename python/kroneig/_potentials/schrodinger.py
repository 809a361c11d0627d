"""Schrödinger operators on a box, as short sums of Kronecker products."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._axes.axis import Axis
from .._axes.factors import PointFactors, factors_for
from .._base.checks import per_axis, real_number
from .._tensors.kron_operator import KronOperator, assemble
from .kinetic import add_kinetic, as_products, read_kinetic, typical
from .merging import with_fewest_terms
from .oblique import Oblique
from .potential import read_potential, read_vector_potential
from .separated import Product, Separated, total_of
from .separation import report
from .terms import Terms
from .walls import free_points


def schrodinger(
    V: Any,
    axes: Axis | Sequence[Axis],
    kinetic: Any = 1.0,
    vector_potential: Sequence[Any] | None = None,
    *,
    directions: ArrayLike | None = None,
) -> KronOperator:
    """Discretise ``V`` plus the sum over the axes of ``(-i d/dx - A) c (-i d/dx - A)``.

    Parameters
    ----------
    V : callable, array_like, list of tuple, dict, float or None
        The real potential, as one of these:

        - a function of one, two or three axes, written for arrays or for numbers, or a
          ``RegularGridInterpolator``, which passes a table with its coordinates;
        - a table indexed ``[ix, iy, ...]``, or labelled by xarray or pandas;
        - products ``(f, g, ...)`` that mean the sum of all ``f(x) * g(y) * ...``, where each
          factor is a function, an array of values at the points, a number, or None for 1;
        - a dictionary from tuples of axes to any of those on just these axes, in the order of the
          key, which means their sum: ``{(0,): trap, (1,): trap, (0, 1): repulsion}``.

        ``np.inf`` is a hard wall: those points leave the problem, and the modes are zero there.
    axes : Axis or tuple of Axis
        One to six axes. They may differ in every respect.
    kinetic : float, callable, or a tuple of them
        The coefficient ``c = hbar**2 / (2 m)``, for all axes or for each. Not negative. A function
        takes all coordinates, or in a tuple also that of its own axis alone. The flux ``c du/dx``
        stays continuous at a step.
    vector_potential : tuple, optional
        ``q A / hbar``: one real component for each axis, in any form of ``V`` that comes to a few
        products. A Neumann end then means that ``(-i d/dn - An) u`` vanishes.
    directions : array_like, optional
        For an oblique cell: the direction of each axis, one in each row. An axis then measures the
        distance along its direction, while a function ``V`` takes Cartesian coordinates.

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
    return discretise("V", V, axes, kinetic, vector_potential, directions)


def discretise(
    name: str,
    V: Any,
    axes: Axis | Sequence[Axis],
    kinetic: Any,
    vector_potential: Any = None,
    directions: Any = None,
) -> KronOperator:
    """Do the work of `schrodinger`; messages speak of ``V`` by the given name."""
    axes = (axes,) if isinstance(axes, Axis) else per_axis("axes", axes)
    if not all(isinstance(axis, Axis) for axis in axes):
        raise TypeError(f"axes must be a tuple of Axis objects, such as (axis, axis), not {axes!r}")
    distinct = {axis: factors_for(axis) for axis in set(axes)}
    factors = [distinct[axis] for axis in axes]
    terms = Terms(factors)
    if directions is not None:
        oblique = Oblique(directions, axes, kinetic, vector_potential)
        c = real_number("kinetic", kinetic, minimum=0)
        oblique.add_mixed_derivatives(terms, c)
        V, kinetic = oblique.along_axes(name, V), oblique.coefficients(c)
    coefficients = read_kinetic(kinetic, factors)
    box_energy = _box_energy(axes, list(map(typical, coefficients)))

    parts = [read_potential(name, V, factors, box_energy)]
    dims = tuple(axis.n for axis in axes)
    free = free_points(name, parts[0].walls, dims)
    components = read_vector_potential(vector_potential, factors)
    drifts = []
    for axis, (component, own) in enumerate(zip(components, factors, strict=True)):
        weights = as_products(coefficients[axis], axis, own) if component.products else []
        drifts.append([_times(w, product) for w in weights for product in component.products])
        square = _square(component.products, weights, axis, own)
        parts.append(replace(component, products=square, error=0.0))
    shape = tuple(len(own.samples) for own in factors)
    potential = with_fewest_terms(total_of(parts), shape, box_energy)

    if not add_kinetic(terms, coefficients):
        potential = replace(potential, fully_checked=False)
    terms.add_potential(replace(potential, tables=[]))
    for axis, drift in enumerate(drifts):
        terms.add_drift(axis, drift)
    terms.add_potential(Separated(tables=potential.tables))

    masses = [own.mass for own in factors]
    mass = None if all(own is None for own in masses) else assemble(dims, [masses])
    return assemble(
        dims, terms.products, terms.grids, axes=axes, mass=mass, separation=report(potential)
    )._within(free)


def _box_energy(axes: Sequence[Axis], kinetic: Sequence[float]) -> float:
    """Return the scale of the spacing of the lowest levels in the empty box."""
    energies = [c * (np.pi / (axis.b - axis.a)) ** 2 for axis, c in zip(axes, kinetic, strict=True)]
    return min((energy for energy in energies if energy > 0), default=0.0)


def _times(first: Product, second: Product) -> Product:
    return first | {axis: first.get(axis, 1.0) * factor for axis, factor in second.items()}


def _square(
    component: list[Product], weights: list[Product], axis: int, along: PointFactors
) -> list[Product]:
    """Return ``c * A**2`` for the component of the vector potential along an axis."""
    products = [
        _times(_times(c | {axis: c[axis] * (1 if one is other else 2)}, one), other)
        for c in weights
        for one, other in combinations_with_replacement(component, 2)
    ]
    if not products or not any(defects := along.gauge_defects()):
        return products
    at_ends = np.bincount([0, along.axis.n - 1], defects)
    return products + [product | {axis: at_ends * product[axis]} for product in products]
