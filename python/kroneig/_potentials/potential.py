"""Read the forms in which users give potentials and vector potentials."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._axes.factors import PointFactors
from .._base.checks import as_numbers, axis_names
from .._base.limits import TooLargeError
from .._base.types import Array
from . import labels, poles, walls
from .arrays import field_of_table, read_array
from .entries import is_list_of_products, read_key
from .field import Field
from .sampling import Sampler
from .seam import check_seams
from .separated import Separated, total_of
from .separation import MOST_ARGUMENTS, separate_component, separate_potential
from .values import InfiniteError

Grid: TypeAlias = dict[str, PointFactors]
"""Some of the axes by the names of their coordinates, in the order of a function's arguments."""


class _Factor(NamedTuple):
    """A function of one coordinate at the samples of its axis, and what was given for it.

    If it has hard walls, `values` is its finite part, and `walled` its values at the points.
    """

    values: Array
    source: Sampler | Array
    walled: Array | None = None

    def at_points(self, factors: PointFactors) -> Array:
        if self.walled is not None:
            return self.walled
        if isinstance(self.source, Sampler):
            return walls.values_at_points(self.source, [factors], self.values)
        return self.source


def read_potential(
    name: str, V: Any, factors: Sequence[PointFactors], box_energy: float
) -> Separated:
    """Return any form of ``V`` on the samples of the axes."""
    separate = partial(separate_potential, box_energy=box_energy, axes=len(factors))
    return _Reader(factors, separate, is_vector_potential=False).read(name, V)


def read_vector_potential(A: Any, factors: Sequence[PointFactors]) -> list[Separated]:
    """Return the components of a vector potential as sums of products."""
    if A is None:
        return [Separated()] * len(factors)
    if not isinstance(A, list | tuple) or len(A) != len(factors):
        components = ", ".join(f"A{name}" for name in axis_names(len(factors)))
        kind = "pair" if len(factors) == 2 else "tuple"
        raise TypeError(f"vector_potential must be a {kind} ({components}), one for each axis")
    read = []
    for index, (component, along) in enumerate(zip(A, factors, strict=True)):
        separate = partial(separate_component, wavenumber=1 / (along.axis.b - along.axis.a))
        reader = _Reader(factors, separate, is_vector_potential=True)
        read.append(reader.read(f"vector_potential[{index}]", component))
    return read


class _Reader:
    """Reads one function of all the axes. What it meets again on equal axes, it remembers."""

    def __init__(
        self,
        factors: Sequence[PointFactors],
        separate: Callable[[str, Field], Separated],
        is_vector_potential: bool,
    ) -> None:
        self._axes = list(zip(axis_names(len(factors)), factors, strict=True))
        self._separate, self._must_be_periodic = separate, is_vector_potential
        self._may_have_walls = not is_vector_potential
        self._known: dict[tuple[Any, ...], Separated] = {}

    def read(self, name: str, given: Any) -> Separated:
        if not isinstance(given, Mapping):
            return self._read_part(name, given, dict(self._axes))
        parts = []
        # The list keeps each entry alive, and so its id unique.
        for key, entry in list(given.items()):
            axes = read_key(name, key, len(self._axes))
            grid = dict(self._axes[axis] for axis in axes)
            identity = (_identity(entry, grid), *(factors.axis for factors in grid.values()))
            if (part := self._known.get(identity)) is None:
                part = self._known[identity] = self._read_part(f"{name}[{key!r}]", entry, grid)
            else:
                part = replace(
                    part, tables=[replace(t, values=t.values.copy()) for t in part.tables]
                )
            parts.append(part.moved_to(axes))
        return total_of(parts)

    def _read_part(self, name: str, given: Any, grid: Grid) -> Separated:
        if given is None:
            return Separated()
        if is_list_of_products(name, given, tuple(f.axis.n for f in grid.values())):
            return self._read_products(name, given, grid)
        if len(grid) == 1:
            factor = self._read_factor(name, given, *next(iter(grid.items())))
            return self._sum_of(name, [[factor]], grid)
        if callable(given):
            return self._read_function(name, given, grid)
        table = as_numbers(name, given, _forms(grid))
        if table.ndim == 0:
            constant, source, _ = self._read_factor(name, given, *next(iter(grid.items())))
            assert not isinstance(source, Sampler)
            return Separated([{0: constant}] if constant.any() else [], walls=walls.wall_of(source))
        axes = {c: factors.axis for c, factors in grid.items()}
        table = read_array(name, given, table, axes, self._may_have_walls)
        field = field_of_table(walls.finite_part(table), list(grid.values()))
        separated = self._separate(name, field._replace(equal_axes=_equal_axes(grid)))
        if self._must_be_periodic:
            check_seams(name, separated.products, None, grid)
        return replace(separated, walls=walls.wall_of(table))

    def _read_function(self, name: str, function: Any, grid: Grid) -> Separated:
        if len(grid) > MOST_ARGUMENTS:
            raise ValueError(
                f"{name} is a function of {len(grid)} axes, but only one of up to {MOST_ARGUMENTS} "
                "can be sampled and checked. Give a dictionary of functions of a few axes each, "
                "such as {(0,): trap, (0, 1): pair}, or a list of products."
            )
        sampler = Sampler(name, function, **{c: factors.samples for c, factors in grid.items()})
        shape = tuple(len(factors.samples) for factors in grid.values())
        field = Field(shape, sampler, slow=sampler.is_slow, equal_axes=_equal_axes(grid))
        try:
            separated = self._separate(name, field)
            poles.check_function(sampler, separated, [factors.axis for factors in grid.values()])
        except InfiniteError as infinite:
            if not self._may_have_walls:
                raise
            try:
                finite, walled = walls.read_walls(sampler, list(grid.values()))
            except TooLargeError as error:  # It may as well be a pole.
                raise TooLargeError(f"{infinite} {error}") from None
            field = field._replace(block=lambda *at: finite[np.ix_(*at)], stored=True, slow=False)
            separated = replace(self._separate(name, field), walls=walls.wall_of(walled))
        if self._must_be_periodic:
            check_seams(name, separated.products, sampler, grid)
        return replace(separated, fully_checked=separated.fully_checked and sampler.fully_checked)

    def _read_products(self, name: str, products: Any, grid: Grid) -> Separated:
        read = []
        for i, product in enumerate(products):
            places = enumerate(zip(product, grid.items(), strict=True))
            read.append(
                [self._read_factor(f"{name}[{i}][{a}]", f, *axis) for a, (f, axis) in places]
            )
            labels.check_order_of_product(f"{name}[{i}]", product, list(grid))
        return self._sum_of(name, read, grid)

    def _sum_of(self, name: str, read: list[list[_Factor]], grid: Grid) -> Separated:
        found = []
        for own in read:
            if any(f.walled is not None for f in own):
                at_points = list(map(_Factor.at_points, own, grid.values()))
                points = {c: factors.axis.points for c, factors in grid.items()}
                found += walls.wall_of_product(name, at_points, points)
        read = [factors for factors in read if all(f.values.any() for f in factors)]
        products = [dict(enumerate(f.values for f in factors)) for factors in read]
        sources = [[f.source for f in factors] for factors in read]
        if self._must_be_periodic:
            check_seams(name, products, sources, grid)
        samplers = [source for own in sources for source in own if isinstance(source, Sampler)]
        return Separated(
            products, fully_checked=all(s.fully_checked for s in samplers), walls=found
        )

    def _read_factor(
        self, name: str, given: Any, coordinate: str, factors: PointFactors
    ) -> _Factor:
        """Read a function of one coordinate; None stands for 1."""
        samples = np.arange(len(factors.samples))
        if callable(given):
            sampler = Sampler(name, given, **{coordinate: factors.samples})
            values = sampler.with_walls(samples) if self._may_have_walls else sampler(samples)
            if np.isinf(values).any():
                finite, walled = walls.read_walls(sampler, [factors])
                return _Factor(finite, sampler, walled)
            poles.check_function(sampler, values, [factors.axis])
            return _Factor(values, sampler)
        forms = f"a function of {coordinate}, an array, a number or None"
        values = as_numbers(name, 1.0 if given is None else given, forms)
        values = read_array(name, given, values, {coordinate: factors.axis}, self._may_have_walls)
        finite = factors.from_nodes(walls.finite_part(values), samples)
        return _Factor(finite, values, values if np.isinf(values).any() else None)


def _identity(entry: Any, grid: Grid) -> tuple[Any, ...]:
    """Return what is equal for entries that mean the same on equal axes."""
    if hasattr(entry, "__func__"):  # Each mention of a method makes a new object.
        return id(entry.__func__), id(entry.__self__)
    # Labels are read against the names of the coordinates.
    return (id(entry), *grid) if labels.is_labelled(entry) else (id(entry),)


def _equal_axes(grid: Grid) -> frozenset[int]:
    """Return the places of the axes that occur more than once. Of three, those are all equal."""
    axes = [factors.axis for factors in grid.values()]
    return frozenset(place for place, axis in enumerate(axes) if axes.count(axis) > 1)


def _forms(grid: Grid) -> str:
    products = "pairs (f, g)" if len(grid) == 2 else f"products of {len(grid)} factors"
    return (
        f"a function of ({', '.join(grid)}), an array of the grid's shape, a list of {products}, "
        "a dictionary from tuples of axes to these, a number or None"
    )
