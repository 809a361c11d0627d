"""Shorten a sum of products and tables that was put together from several sources."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from .._base.types import EPS, Array, Dims
from .field import Field
from .forms import FEW_PRODUCTS
from .separated import Product, Separated, total_of
from .separation import (
    MOST_ARGUMENTS,
    RELATIVE_TOLERANCE,
    fits_in_table,
    separate_potential,
    worthwhile_products,
)
from .table import Table, in_singular_basis

# A ratio of singular values that rounding errors alone do not reach.
_INDEPENDENT = 1e-14
# Orthogonal fibres spread the rounding error of the highest wall; it may be so many tolerances.
_ROUNDING_LIMIT = 1000
# The core that products fill has their number to the power of the axes, and this many at most.
_MOST_CORE_ENTRIES = 2**24


def with_fewest_terms(potential: Separated, shape: Dims, box_energy: float) -> Separated:
    """Sum the parts of each single axis, and merge couplings where that makes them cheaper."""
    # In sorted order, the same parts give identical particles exactly the same sum.
    singles = [
        {axis: sum(parts if len(shape) == 2 else np.sort(parts, axis=0), np.zeros(shape[axis]))}
        for axis, parts in potential.one_axis_parts().items()
    ]
    rest = replace(potential, products=potential.couplings)
    if len(shape) == 2:
        rest = _separated_anew(rest, shape, box_energy)
    else:
        rest = _with_long_sums_compressed(rest, RELATIVE_TOLERANCE * box_energy)
    return total_of([Separated(singles), rest])


def _separated_anew(potential: Separated, shape: Dims, box_energy: float) -> Separated:
    """On two axes: mend redundant products, or too many, or a table beside them."""
    couplings, tables = potential.products, [table.values for table in potential.tables]
    left, right = (np.array([product[axis] for product in couplings]) for axis in range(2))
    if tables:
        tables += [left.T @ right] if couplings else []
        return replace(potential, products=[], tables=[Table((0, 1), sum(tables[1:], tables[0]))])
    if not couplings or not fits_in_table(shape):
        return potential
    if len(left) <= worthwhile_products(shape) and _independent(left) and _independent(right):
        return potential
    total = Field(shape, lambda rows, columns: left[:, rows].T @ right[:, columns])
    fewer = separate_potential("V", total, box_energy, axes=2)
    if not fewer.tables and len(fewer.couplings) >= len(couplings):
        return potential
    return total_of([replace(potential, products=[]), fewer])


def _independent(functions: Array) -> bool:
    """Tell whether the rows and the constant are clearly linearly independent."""
    varying = functions - functions.mean(axis=1, keepdims=True)
    varying /= np.abs(varying).max(axis=1, keepdims=True)
    singular_values = np.linalg.svd(varying, compute_uv=False)
    return bool(singular_values[-1] > _INDEPENDENT * singular_values[0])


def _with_long_sums_compressed(potential: Separated, tolerance: float) -> Separated:
    """Make a Tucker tensor of many products on the same axes. No value is sampled for it."""
    groups: dict[tuple[int, ...], list[Product]] = defaultdict(list)
    for product in potential.products:
        groups[tuple(sorted(product))].append(product)
    parts = [replace(potential, products=[])]
    for axes, products in groups.items():
        count = len(products)
        if (
            count <= FEW_PRODUCTS
            or len(axes) > MOST_ARGUMENTS
            or count ** len(axes) > _MOST_CORE_ENTRIES
            or EPS * sum(map(_peak, products)) > _ROUNDING_LIMIT * tolerance
        ):
            parts.append(Separated(products))
            continue
        core = np.zeros((count,) * len(axes))
        np.fill_diagonal(core, 1)
        fibres = tuple(np.column_stack([product[axis] for product in products]) for axis in axes)
        table = in_singular_basis(Table(axes, core, fibres), tolerance)
        parts.append(Separated(tables=[table], error=len(axes) * tolerance))
    return total_of(parts)


def _peak(product: Product) -> float:
    return float(np.prod([np.abs(factor).max() for factor in product.values()]))
