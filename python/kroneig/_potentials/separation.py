"""Choose how a function is held: as one-axis parts and a few products, compressed, or whole."""

import math
from dataclasses import replace

import numpy as np

from .._base.types import FLOAT_BYTES, TINY, Array, Dims
from .._tensors.separation import Separation
from .cross import Cross, cross_approximation
from .field import MAX_TABLE_VALUES, SPOT_CHECK_SIDE, Field, spread
from .forms import candidate_forms
from .separated import Separated
from .table import Table
from .tucker_check import check
from .tucker_cross import tucker_cross

MOST_ARGUMENTS = 3
"""With more, no subgrid that can be checked is dense enough to mean anything."""

RELATIVE_TOLERANCE = 1e-11
"""An error in V shifts levels by at most as much. Each further digit costs products."""

# With no energy to go by, the error is this part of the largest value: just above rounding.
_FINEST_TOLERANCE = 1e-14
# Where the alternative is a refusal, even a slow operator of so many products is worth having.
_MAX_RANK_WITHOUT_TABLE = 128
# The same for the fibres of two axes, enough for a soft Coulomb force over 40 of its lengths,
# and for those of three, whose core then has a million entries.
_MAX_TUCKER_RANKS = {2: 512, 3: 100}
# A table is taken to be cheaper beyond one product for so many points of an axis, within bounds.
_POINTS_PER_PRODUCT, _ALWAYS_WORTHWHILE, _MOST_WORTHWHILE = 8, 4, 40
# The same for fibres, which are applied all at once.
_POINTS_PER_FIBRE, _FIBRES_ALWAYS_WORTHWHILE = 3, 8
# The values that give the energy scale, of which only the order of magnitude matters.
_SCALE_SIDES = {2: 64, 3: 32}
# The lowest value in so many says little: it may lie on a singularity that binds nothing so tight.
_VALUES_PER_OUTLIER = 1024


def separate_potential(name: str, potential: Field, box_energy: float, axes: int) -> Separated:
    """Separate a part of the potential of an operator on so many axes, or tabulate it.

    ``box_energy`` is the scale of the lowest levels without a potential.
    """
    shape = potential.shape
    fits = potential.stored or fits_in_table(shape)
    if len(shape) > MOST_ARGUMENTS:
        return _tabulated(potential)
    tolerance = RELATIVE_TOLERANCE * _low_energy_scale(potential, box_energy)
    if axes == 2:
        max_rank = worthwhile_products(shape) if fits else _MAX_RANK_WITHOUT_TABLE
        cross = cross_approximation(potential, tolerance, max_rank, additive=True, exhaustive=fits)
        separated = cross and _from_cross(cross, shape, fits)
    else:
        max_rank = _MAX_TUCKER_RANKS[len(shape)]
        if fits:
            worthwhile = max(_FIBRES_ALWAYS_WORTHWHILE, max(shape) // _POINTS_PER_FIBRE)
            max_rank = min(max_rank, worthwhile)
        separated = _compressed(potential, tolerance, max_rank, products_only=False)
    if separated is not None:
        return separated
    if fits:
        return _tabulated(potential)
    other_forms = "pairs (f, g)"
    if len(shape) > 2:
        other_forms = "products (f, g, h) or as a dictionary such as {(0,): trap, (0, 1): pair}"
    raise ValueError(
        f"{name} does not separate accurately with {max_rank} functions of each axis, and a table "
        f"of its {' x '.join(map(str, shape))} values would take "
        f"{FLOAT_BYTES * 1e-9 * math.prod(shape):.3g} GB. Use fewer points "
        "(with a scheme of higher order), smooth its steps and poles, lower its walls, or give it "
        f"as {other_forms}."
    )


def separate_component(name: str, component: Field, wavenumber: float) -> Separated:
    """Write a component of a vector potential as products, accurately beside ``wavenumber``."""
    separated = _as_products(component, RELATIVE_TOLERANCE * wavenumber, _MAX_RANK_WITHOUT_TABLE)
    if separated is None:
        raise ValueError(
            f"{name} does not separate accurately into few enough products of functions of one "
            "axis. Choose a smoother gauge or fewer points, or give the products."
        )
    return separated


def separate_coefficient(name: str, coefficient: Field, typical: float) -> Separated:
    """Write a coefficient as a few products, or else as a table."""
    shape = coefficient.shape
    if len(shape) == 1:
        return Separated([{0: coefficient.table()}])
    fits = coefficient.stored or fits_in_table(shape)
    max_rank = worthwhile_products(shape) if fits else _MAX_RANK_WITHOUT_TABLE
    separated = _as_products(coefficient, RELATIVE_TOLERANCE * typical, max_rank)
    if separated is not None and len(separated.products) <= max_rank:
        return separated
    if not fits:
        raise ValueError(
            f"{name} does not separate into few enough products, and its "
            f"{' x '.join(map(str, shape))} values are too many for a table. Use fewer points, or "
            "smooth its steps."
        )
    return _tabulated(coefficient)


def _as_products(field: Field, tolerance: float, max_rank: int) -> Separated | None:
    shape = field.shape
    if len(shape) == 2:
        fits = field.stored or fits_in_table(shape)
        cross = cross_approximation(field, tolerance, max_rank, additive=False, exhaustive=fits)
        return cross and _from_cross(cross, shape, fits)
    if len(shape) > MOST_ARGUMENTS:
        return None
    return _compressed(field, tolerance, min(max_rank, _MOST_WORTHWHILE), products_only=True)


def report(potential: Separated) -> Separation:
    """Summarise for the user."""
    return Separation(
        rank=len(potential.couplings),
        error=potential.error,
        fully_checked=potential.fully_checked,
        kept_as_grid=any(table.fibres is None for table in potential.tables),
        tucker_ranks=tuple(table.values.shape for table in potential.tables if table.fibres),
        checked_subgrid=potential.subgrid,
    )


def fits_in_table(shape: Dims) -> bool:
    """Tell whether all values of a function may be computed and kept."""
    return math.prod(shape) <= MAX_TABLE_VALUES


def worthwhile_products(shape: Dims) -> int:
    """Return the number of products beyond which a table of two axes is cheaper to apply."""
    return min(_MOST_WORTHWHILE, max(_ALWAYS_WORTHWHILE, min(shape) // _POINTS_PER_PRODUCT))


def _tabulated(potential: Field) -> Separated:
    return Separated(tables=[Table(tuple(range(len(potential.shape))), potential.table())])


def _from_cross(cross: Cross, shape: Dims, exhaustive: bool) -> Separated:
    products = [{0: f, 1: g} for f, g in zip(cross.left, cross.right, strict=True)]
    subgrid = None if exhaustive else tuple(min(size, SPOT_CHECK_SIDE) for size in shape)
    return Separated(products, [], cross.error, exhaustive, subgrid)


def _compressed(
    field: Field, tolerance: float, max_rank: int, *, products_only: bool
) -> Separated | None:
    """Return the cheapest form of the Tucker interpolant that keeps its accuracy."""
    tolerance = tolerance or _FINEST_TOLERANCE * np.abs(_some_values(field)).max() or TINY
    if (cross := tucker_cross(field, tolerance, max_rank)) is None:
        return None
    subgrid = None if cross.checked == field.shape else cross.checked
    for form in candidate_forms(cross.table, tolerance, products_only):
        error, misfits = check(field, form, tolerance, cross.telling)
        if not len(misfits):
            error = max(error, cross.error)
            return replace(form, error=error, fully_checked=subgrid is None, subgrid=subgrid)
    return None


def _some_values(field: Field) -> Array:
    rng = np.random.default_rng(0)
    return field.block(*(spread(n, _SCALE_SIDES[len(field.shape)], rng) for n in field.shape))


def _low_energy_scale(potential: Field, box_energy: float) -> float:
    """Estimate the kinetic energy of the ground state, which neither walls nor offsets change.

    On d axes, a state confined to the lowest fraction p of the box has about
    ``box_energy / p**(2 / d)`` of it, and the ground state takes the p with the least total energy.
    """
    levels = np.sort(_some_values(potential), None)
    power = 2 / len(potential.shape)
    kinetic = box_energy * len(levels) ** power / np.arange(1, len(levels) + 1) ** power
    skipped = len(levels) // _VALUES_PER_OUTLIER
    return float(kinetic[skipped + np.argmin((levels + kinetic)[skipped:])])
