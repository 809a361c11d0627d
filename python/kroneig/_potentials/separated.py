"""A function on the samples of the axes, as a sum of products and tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from .._base.types import Array, Dims
from .table import Table, outer

Product: TypeAlias = dict[int, Array]
"""A function for each of some axes, at least one; on the other axes it is 1."""


@dataclass(frozen=True)
class Separated:
    """A sum of products and tables, and how well it is known to match what was given.

    Attributes
    ----------
    error
        The largest deviation at the points checked.
    subgrid
        The shape of the subgrid that was checked, if that was not the whole grid.
    walls
        Boolean tables on the points of the axes, true where the function is infinite.
    """

    products: list[Product] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    error: float = 0.0
    fully_checked: bool = True
    subgrid: Dims | None = None
    walls: list[Table] = field(default_factory=list)

    @property
    def couplings(self) -> list[Product]:
        """The products that vary along more than one axis."""
        return [product for product in map(folded, self.products) if len(product) > 1]

    def one_axis_parts(self) -> dict[int, list[Array]]:
        """Return the other products, by the axis along which they vary."""
        parts = defaultdict(list)
        for product in map(folded, self.products):
            if len(product) == 1:
                [(axis, values)] = product.items()
                parts[axis].append(values)
        return dict(sorted(parts.items()))

    def moved_to(self, axes: Sequence[int]) -> "Separated":
        """Return the same function with ``axes[a]`` in place of each axis ``a``."""
        products = [{axes[axis]: f for axis, f in product.items()} for product in self.products]
        tables, walls = ([t.moved_to(axes) for t in each] for each in (self.tables, self.walls))
        return replace(self, products=products, tables=tables, walls=walls)

    def mapped(self, change: Callable[[int, Array], Array]) -> "Separated":
        """Apply ``change(axis, functions)`` to the products' factors and the tables' fibres."""
        products = [{axis: change(axis, f) for axis, f in p.items()} for p in self.products]
        tables = [
            Table(table.axes, table.values, tuple(map(change, table.axes, table.fibres or ())))
            for table in self.tables
        ]
        return Separated(products, tables)

    def moduli(self) -> "Separated":
        """Return the sum of the moduli of all summands, which sets its rounding errors."""
        moduli = self.mapped(lambda _, functions: np.abs(functions))
        return replace(moduli, tables=[replace(t, values=np.abs(t.values)) for t in moduli.tables])

    def whole(self, shape: Dims) -> Array:
        """Return a new array of the values at all samples, if all tables have fibres."""
        if not self.products and [table.axes for table in self.tables] == [(*range(len(shape)),)]:
            return self.tables[0].whole()
        total = np.zeros(shape)
        summands = [(p.keys(), outer([p[axis] for axis in sorted(p)])) for p in self.products]
        for axes, values in [*summands, *((table.axes, table.whole()) for table in self.tables)]:
            total += values.reshape([n if axis in axes else 1 for axis, n in enumerate(shape)])
        return total


def total_of(parts: Iterable[Separated]) -> Separated:
    """Add functions on the same axes. Of their subgrids, the coarsest is reported."""
    parts = list(parts)
    return Separated(
        [product for part in parts for product in part.products],
        [table for part in parts for table in part.tables],
        sum((part.error for part in parts), 0.0),
        all(part.fully_checked for part in parts),
        min((part.subgrid for part in parts if part.subgrid), key=max, default=None),
        [wall for part in parts for wall in part.walls],
    )


def is_constant(values: Array) -> bool:
    """Tell whether all values are exactly equal."""
    return bool(values[0] == values[len(values) // 3] and values.min() == values.max())


def folded(product: Product) -> Product:
    """Move the constant factors of a product into the first of the others."""
    varying = {axis: f for axis, f in sorted(product.items()) if not is_constant(f)}
    first = min(varying or product)
    varying[first] = product[first]
    for axis in product.keys() - varying.keys():
        varying[first] = product[axis][0] * varying[first]
    return varying
