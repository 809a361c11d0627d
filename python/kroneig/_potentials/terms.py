"""Collect the Kronecker terms and grid terms of an operator from functions on its samples."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._axes.cells import Matrix
from .._axes.factors import PointFactors
from .._base.types import Array
from .._tensors.factors import canonical
from .._tensors.grid_term import GridTerm
from .cross import VALUE_ROUNDING
from .separated import Product, Separated, is_constant
from .symmetry import Swap, is_symmetric, mirror
from .table import Table, in_singular_basis


class Terms:
    """The terms so far. Each has the mass factor on every axis that it does not touch."""

    def __init__(self, factors: Sequence[PointFactors]) -> None:
        self.factors = factors
        self.products: list[tuple[Matrix | None, ...]] = []
        self.grids: list[GridTerm] = []

    def add(self, matrices: dict[int, Matrix]) -> None:
        """Add the product of these matrices, each on its axis."""
        self.products.append(self._padded(matrices))

    def add_potential(self, potential: Separated) -> None:
        """Add the multiplication by a function. Its plain tables are overwritten.

        Its Tucker tensors must be in their singular basis.
        """
        for axis, parts in potential.one_axis_parts().items():
            if (total := sum(parts[1:], parts[0])).any():
                self.add(self._multipliers({axis: total}))
        for product in potential.couplings:
            self.add(self._multipliers(product))
        for table in potential.tables:
            self._add_table(table, {})

    def add_product(self, matrices: dict[int, Matrix], functions: Product) -> None:
        """Add matrices on some axes times functions of others."""
        self.add(matrices | self._multipliers(functions))

    def add_drift(self, axis: int, component: Sequence[Product]) -> None:
        """Add ``i (a d/dx + d/dx a)``, where a is c times the vector potential along the axis."""
        along = self.factors[axis]
        for product in component:
            across = {a: f for a, f in product.items() if a != axis and not is_constant(f)}
            constants = [f[0] for a, f in product.items() if a != axis and a not in across]
            own = product.get(axis, np.ones(len(along.samples)))
            self.add_product({axis: 1j * along.drift(np.prod(constants) * own)}, across)

    def _padded(self, matrices: dict[int, Matrix]) -> tuple[Matrix | None, ...]:
        return tuple(matrices.get(axis, own.mass) for axis, own in enumerate(self.factors))

    def _multipliers(self, product: Product) -> dict[int, Matrix]:
        return {axis: self.factors[axis].multiplier(f) for axis, f in product.items()}

    def _add_table(self, table: Table, beside: dict[int, Matrix]) -> None:
        """Add a table, times matrices on some of the other axes."""
        if len(table.axes) == 1:
            self.add(beside | self._multipliers({table.axes[0]: table.whole()}))
            return
        if given := table.fibres:
            table = replace(table, fibres=tuple(fibres.copy() for fibres in given))
        own = [self.factors[axis] for axis in table.axes]
        rows = table.fibres or [np.moveaxis(table.values, place, 0) for place in range(len(own))]
        for place, axis in enumerate(table.axes):
            # A grid term is real, so the samples that feel a Bloch phase get terms of their own.
            for sample in own[place].twisted_samples():
                indicator = np.zeros(len(rows[place]))
                indicator[sample] = 1
                layer = _layer(table, place, rows[place][sample])
                self._add_table(layer, beside | self._multipliers({axis: indicator}))
                rows[place][sample] = 0
        # Corrections of the ends, made axis by axis, would break a symmetry in the corners.
        swaps = [] if given else _symmetries_of_corrected_axes(table.values, own)
        for factors, values in zip(own, rows, strict=True):
            factors.apply_quadrature(values)
        mirror(table.values, swaps)
        if given and (beside or not all(map(np.array_equal, given, rows))):
            table = in_singular_basis(table)
        has_elements = any(factors.mass is not None for factors in own)
        sampling = tuple(factors.sampling() for factors in own) if has_elements else None
        others = tuple(f for axis, f in enumerate(self._padded(beside)) if axis not in table.axes)
        axes = table.axes if others else None
        others = tuple(canonical("a factor", factor)[0] for factor in others)
        self.grids.append(GridTerm(table.values, sampling, table.fibres, axes, others))


def _symmetries_of_corrected_axes(values: Array, factors: Sequence[PointFactors]) -> list[Swap]:
    swaps = itertools.combinations(range(len(factors)), 2)
    equal = [(a, b) for a, b in swaps if factors[a] is factors[b] and factors[a].corrects_ends]
    if not equal:
        return []
    # Sums that cancel leave errors of the size of the values on a typical line.
    rounding = VALUE_ROUNDING * np.median(np.abs(values[len(values) // 2]))
    return [swap for swap in equal if is_symmetric(values, swap, rounding)]


def _layer(table: Table, place: int, row: Array) -> Table:
    """Return the function of the other axes at one sample, given its row of values or fibres."""
    axes = table.axes[:place] + table.axes[place + 1 :]
    if table.fibres is None:
        return Table(axes, row.copy())
    fibres = table.fibres[:place] + table.fibres[place + 1 :]
    return Table(axes, np.tensordot(table.values, row, (place, 0)), fibres)
