"""Schrödinger operators on a rectangle, as short sums of Kronecker products."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any, TypeAlias

import numpy as np

from .._axes.axis import Axis, scaled_derivative
from .._axes.factors import Matrix, PointFactors, factors_for
from .._base.checks import per_axis, real_number
from .._base.types import Array
from .._tensors.grid_term import GridTerm
from .._tensors.kron_operator import KronOperator, assemble
from .potential import read_potential, read_vector_potential
from .separation import Pair, Separated, is_constant, with_fewest_terms

Term: TypeAlias = tuple[Matrix | None, Matrix | None]


def schrodinger(
    V: Any,
    axes: Sequence[Axis],
    kinetic: float | Sequence[float] = 1.0,
    vector_potential: Sequence[Any] | None = None,
) -> KronOperator:
    """Discretise ``cx (-i d/dx - Ax)**2 + cy (-i d/dy - Ay)**2 + V`` on a rectangle.

    Parameters
    ----------
    V : callable, array_like, list of pairs, float or None
        The real potential: a function ``V(x, y)``, written for arrays or for numbers; a table
        indexed ``[ix, iy]``, or labelled by xarray or pandas; or pairs ``(f, g)`` that mean the
        sum of all ``f(x) * g(y)``, where each is a function, an array of values at the points,
        a number, or None for 1.
    axes : pair of Axis
        The x axis and the y axis. They may differ in every respect.
    kinetic : float or pair of float
        The coefficient ``hbar**2 / (2 m)``, for both axes or for each. Not negative.
    vector_potential : pair of callable, optional
        ``(Ax, Ay)``, real functions of ``(x, y)``; pairs, a number or None will do for either.
        A Neumann end then means that ``(-i d/dn - An) u`` vanishes.

    Returns
    -------
    KronOperator
        With the attributes ``axes``; ``mass``, which is None unless an axis has finite elements;
        and ``separation``, which reports how the potential is represented.

    Raises
    ------
    ValueError
        If a value of a potential is masked, not finite or not real, if a function has no meaning
        at a single point, or if ``V`` neither separates nor fits in a table.

    Warns
    -----
    UserWarning
        If a potential may be misread: its values depend on which points share a call, y goes to
        an optional parameter, its coordinates are not those of the axes, a point misses a pole
        only by rounding, or a vector potential is not periodic along a periodic axis.

    Notes
    -----
    A function or table is separated into ``f(x) + g(y)`` and as few products as keep the
    eigenvalues to about 1e-11 of the scale of the low spectrum. If that takes more than about
    40, it stays a table. Up to 4e7 values every one is checked. Beyond that a function is checked
    on a sample, which can miss a feature narrower than 1/1000 of the box in both directions; pairs
    are exact at any size.

    Examples
    --------
    >>> axis = Axis(-1, 1, 100)
    >>> H = schrodinger(lambda x, y: (x**2 + y**2 - x * y) / 2, (axis, axis))
    >>> H.dims, H.separation.rank
    ((100, 100), 1)
    """
    return discretise("V", V, axes, kinetic, vector_potential)


def discretise(
    name: str, V: Any, axes: Sequence[Axis], kinetic: Any, vector_potential: Any = None
) -> KronOperator:
    """Do the work of `schrodinger`; messages speak of ``V`` by the given name."""
    axes = per_axis("axes", axes)
    if not all(isinstance(axis, Axis) for axis in axes):
        raise TypeError(f"axes must be a pair of Axis objects, such as (axis, axis), not {axes!r}")
    cx, cy = _kinetic_pair(kinetic)
    x = factors_for(axes[0])
    y = x if axes[1] == axes[0] else factors_for(axes[1])
    box_energy = _box_energy(axes, (cx, cy))

    potential = read_potential(name, V, x, y, box_energy)
    Ax, Ay = read_vector_potential(vector_potential, x, y)
    Ay_from_y = _swapped(Ay.pairs)
    squares = _square(Ax.pairs, cx, x) + _swapped(_square(Ay_from_y, cy, y))
    checked = potential.fully_checked and Ax.fully_checked and Ay.fully_checked
    potential = replace(potential, pairs=potential.pairs + squares, fully_checked=checked)
    potential = with_fewest_terms(potential, (len(x.samples), len(y.samples)), box_energy)

    # The kinetic factors stay apart from V, whose digits a diagonal of size 1/h**2 would swallow.
    Kx = scaled_derivative(x.axis, 2, -cx)
    Ky = Kx if y is x and cy == cx else scaled_derivative(y.axis, 2, -cy)
    terms: list[Term] = [(Kx, y.mass), (x.mass, Ky), *_potential_terms(potential, x, y)]
    terms += _drift_terms(Ax.pairs, cx, x, y) + _swapped(_drift_terms(Ay_from_y, cy, y, x))
    grids = []
    if potential.table is not None:
        terms += _twisted_terms(potential.table, x, y)
        terms += _swapped(_twisted_terms(potential.table.T, y, x))
        grids.append(_grid_term(potential.table, x, y))

    dims = (x.axis.n, y.axis.n)
    mass = None if x.mass is None and y.mass is None else assemble(dims, [(x.mass, y.mass)])
    return assemble(dims, terms, grids, axes=axes, mass=mass, separation=potential.report())


def _kinetic_pair(kinetic: Any) -> tuple[float, ...]:
    given = per_axis("kinetic", list(kinetic)) if np.iterable(kinetic) else (kinetic, kinetic)
    return tuple(real_number("kinetic", c, minimum=0) for c in given)


def _box_energy(axes: Sequence[Axis], kinetic: Sequence[float]) -> float:
    """Return the scale of the spacing of the lowest levels in the empty box."""
    energies = [c * (np.pi / (axis.b - axis.a)) ** 2 for axis, c in zip(axes, kinetic, strict=True)]
    return min((energy for energy in energies if energy > 0), default=0.0)


def _swapped(pairs: Sequence[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    return [(second, first) for first, second in pairs]


def _potential_terms(potential: Separated, x: PointFactors, y: PointFactors) -> list[Term]:
    along_x, along_y = potential.additive_part((len(x.samples), len(y.samples)))
    terms: list[Term] = []
    if along_x.any():
        terms.append((x.multiplier(along_x), y.mass))
    if along_y.any():
        terms.append((x.mass, y.multiplier(along_y)))
    return terms + [(x.multiplier(f), y.multiplier(g)) for f, g in potential.couplings]


def _square(component: list[Pair], c: float, along: PointFactors) -> list[Pair]:
    """Return ``c * A**2`` for the component of the vector potential along the first axis."""
    pairs = [
        ((c if one is other else 2 * c) * one[0] * other[0], one[1] * other[1])
        for one, other in combinations_with_replacement(component, 2)
    ]
    if not pairs or not (defect := along.gauge_defect()):
        return pairs
    at_ends = defect * np.bincount([0, along.axis.n - 1])
    return pairs + [(at_ends * f, g) for f, g in pairs]


def _drift_terms(
    component: list[Pair], c: float, along: PointFactors, across: PointFactors
) -> list[Term]:
    """Return ``i c (A d/dx + d/dx A)`` for the component along the first axis."""
    return [
        (1j * along.drift(c * g[0] * f), across.mass)
        if is_constant(g)
        else (1j * along.drift(c * f), across.multiplier(g))
        for f, g in component
    ]


def _twisted_terms(table: Array, along: PointFactors, across: PointFactors) -> list[Term]:
    """Move the rows that feel a Bloch phase out of the table, since a grid term is real."""
    terms: list[Term] = []
    for sample in along.twisted_samples():
        indicator = np.zeros(len(table))
        indicator[sample] = 1
        terms.append((along.multiplier(indicator), across.multiplier(table[sample])))
        table[sample] = 0
    return terms


def _grid_term(table: Array, x: PointFactors, y: PointFactors) -> GridTerm:
    x.apply_quadrature(table)
    y.apply_quadrature(table.T)
    if x.mass is None and y.mass is None:
        return GridTerm(table)
    return GridTerm(table, (x.sampling(), y.sampling()))
