"""Bring a potential into the form f(x) + g(y) + a few products, or keep it as a table."""

import math
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from .._base.types import FLOAT_BYTES, Array
from .._tensors.separation import Separation
from .cross import cross_approximation
from .field import MAX_TABLE_VALUES, Field, spread

Pair: TypeAlias = tuple[Array, Array]

# An error in V shifts levels by at most as much. Each further digit costs products.
_RELATIVE_TOLERANCE = 1e-11
# Where the alternative is a refusal, even a slow operator of so many products is worth having.
_MAX_RANK_WITHOUT_TABLE = 128
# A table is taken to be cheaper beyond one product for so many points of an axis, within bounds.
_POINTS_PER_PRODUCT, _ALWAYS_WORTHWHILE, _MOST_WORTHWHILE = 8, 4, 40
# A ratio of singular values that rounding errors alone do not reach.
_INDEPENDENT = 1e-14
# The side of the subgrid for the energy scale, of which only the order of magnitude matters.
_SCALE_SIDE = 64
# The lowest value in so many says little: it may lie on a singularity that binds nothing so tight.
_VALUES_PER_OUTLIER = 1024


@dataclass(frozen=True)
class Separated:
    """A function on the samples of two axes: a sum of products, plus perhaps a table."""

    pairs: list[Pair] = field(default_factory=list)
    table: Array | None = None
    error: float = 0.0
    fully_checked: bool = True

    @property
    def couplings(self) -> list[Pair]:
        """The products in which neither function is constant."""
        return [(f, g) for f, g in self.pairs if not (is_constant(f) or is_constant(g))]

    def additive_part(self, shape: tuple[int, int]) -> Pair:
        """Gather the other products as ``f(x) + g(y)``."""
        along_x, along_y = np.zeros(shape[0]), np.zeros(shape[1])
        for f, g in self.pairs:
            if is_constant(g):
                along_x += g[0] * f
            elif is_constant(f):
                along_y += f[0] * g
        return along_x, along_y

    def report(self) -> Separation:
        """Summarise for the user."""
        is_grid = self.table is not None
        return Separation(len(self.couplings), self.error, self.fully_checked, is_grid)


def is_constant(values: Array) -> bool:
    """Tell whether all values are exactly equal."""
    return bool(values[0] == values[len(values) // 3] and values.min() == values.max())


def separate_potential(potential: Field, box_energy: float, *, stored: bool = False) -> Separated:
    """Separate a potential if its rank is low, and tabulate it otherwise.

    ``box_energy`` is the scale of the lowest levels without a potential. A table that is
    ``stored`` in memory already is never too large.
    """
    fits = stored or _fits(potential.shape)
    tolerance = _RELATIVE_TOLERANCE * _low_energy_scale(potential, box_energy)
    max_rank = _worthwhile_rank(potential.shape) if fits else _MAX_RANK_WITHOUT_TABLE
    cross = cross_approximation(potential, tolerance, max_rank, additive=True, exhaustive=fits)
    if cross is not None:
        return Separated(list(zip(cross.left, cross.right, strict=True)), None, cross.error, fits)
    if fits:
        return Separated(table=potential.table())
    height, width = potential.shape
    gigabytes = FLOAT_BYTES * 1e-9 * height * width
    raise ValueError(
        f"V does not separate accurately into {max_rank} products f(x) g(y), and a table of its "
        f"{height} x {width} values would take {gigabytes:.3g} GB. Use fewer points "
        "(with a scheme of higher order), smooth V, or give it as pairs (f, g)."
    )


def separate_component(name: str, component: Field, wavenumber: float) -> Separated:
    """Separate a component of a vector potential, accurately relative to ``wavenumber``."""
    fits = _fits(component.shape)
    tolerance = _RELATIVE_TOLERANCE * wavenumber
    max_rank = _MAX_RANK_WITHOUT_TABLE
    cross = cross_approximation(component, tolerance, max_rank, additive=False, exhaustive=fits)
    if cross is None:
        raise ValueError(
            f"{name} does not separate accurately into {max_rank} products f(x) g(y). "
            "Choose a smoother gauge or fewer points."
        )
    return Separated(list(zip(cross.left, cross.right, strict=True)), None, cross.error, fits)


def with_fewest_terms(potential: Separated, shape: tuple[int, int], box_energy: float) -> Separated:
    """Separate the sum anew if it has redundant products, or too many, or a table beside them."""
    couplings = potential.couplings
    if not couplings or (potential.table is None and not _fits(shape)):
        return potential
    left, right = (np.array(functions) for functions in zip(*couplings, strict=True))
    along_x, along_y = potential.additive_part(shape)
    additive = [(along_x, np.ones(shape[1])), (np.ones(shape[0]), along_y)]
    if potential.table is not None:
        return replace(potential, pairs=additive, table=potential.table + left.T @ right)
    if len(left) <= _worthwhile_rank(shape) and _independent(left) and _independent(right):
        return potential
    total = Field(shape, lambda rows, columns: left[:, rows].T @ right[:, columns])
    fewer = separate_potential(total, box_energy)
    if fewer.table is None and len(fewer.couplings) >= len(couplings):
        return potential
    error = potential.error + fewer.error
    return replace(potential, pairs=additive + fewer.pairs, table=fewer.table, error=error)


def _fits(shape: tuple[int, int]) -> bool:
    return math.prod(shape) <= MAX_TABLE_VALUES


def _worthwhile_rank(shape: tuple[int, int]) -> int:
    """Return the number of products beyond which a table is cheaper to apply."""
    return min(_MOST_WORTHWHILE, max(_ALWAYS_WORTHWHILE, min(shape) // _POINTS_PER_PRODUCT))


def _independent(functions: Array) -> bool:
    """Tell whether the rows and the constant are clearly linearly independent."""
    varying = functions - functions.mean(axis=1, keepdims=True)
    varying /= np.abs(varying).max(axis=1, keepdims=True)
    singular_values = np.linalg.svd(varying, compute_uv=False)
    return bool(singular_values[-1] > _INDEPENDENT * singular_values[0])


def _low_energy_scale(potential: Field, box_energy: float) -> float:
    """Estimate the kinetic energy of the ground state, which neither walls nor offsets change.

    A state confined to the lowest fraction p of the box has about ``box_energy / p`` of it, and
    the ground state takes the p with the least total energy.
    """
    rng = np.random.default_rng(0)
    subgrid = (spread(size, _SCALE_SIDE, rng) for size in potential.shape)
    levels = np.sort(potential.block(*subgrid), None)
    kinetic = box_energy * len(levels) / np.arange(1, len(levels) + 1)
    skipped = len(levels) // _VALUES_PER_OUTLIER
    return float(kinetic[skipped + np.argmin((levels + kinetic)[skipped:])])
