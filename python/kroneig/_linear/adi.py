"""ADI on the Kronecker-sum model of a pencil, corrected on its lowest product modes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ellipj, ellipkm1

from .._base.caching import cached_property
from .._base.types import BOTH_AXES, EPS, Array
from .._pencil.hermitian import separable_mass
from .._pencil.problem import Problem
from .._tensors.lowrank import BlockLowRank
from .._tensors.translation import Term
from .._whole_grid.dense import dense_eigh

if TYPE_CHECKING:
    from .. import _core_baseline as core

ACCURACY = 0.03
"""The error of one run of ADI by default: a preconditioner may be rough; each step adds rank."""
CLEARANCE = 0.5
"""A shift keeps this part of a `height` below the bottom: nearer is sharper, but less definite."""
_DENSE_SIZES = (128, 256, 512, 768)
"""The sizes of a coarse space that takes a dense eigensolve, whose cost is cubic."""
_DIAGONAL_SIZES = (16, 128, 1024, 8192)
"""Those for a Kronecker sum, which is diagonal on products of modes and so affords more."""
_DENSE_REACH, _DIAGONAL_REACH = 4, 10
"""How far each kind extends, in multiples of the reach: ADI's shift is wrong for levels nearby."""
_FILLED = 0.7
"""The part of a rectangle of modes whose sums are low too: 1/2 for an oscillator, π/4 for a box."""
_AXIS_EXCESS = 2
"""The lowest n sums take more than √n levels of an axis, as they fill no square."""
_MOST_AXIS_MODES = 256
"""Bounds the cost of the modes of one axis, at the price of a poorer coarse space."""
_SUM_ROUNDINGS = 64
"""A defect within so many ``eps ‖A‖`` is taken for the rounding errors of measuring it."""
_LEAST_GAP = 1e-100
"""Keeps the inverse of a distance between levels, and its square, finite when A is zero."""
_GRID_WORK = 2e10
"""The operations that may go into projecting a tabulated potential on the coarse space."""
_WORK_PER_POINT = 5
"""That takes roughly so many operations a point, times the size to the power 3/2."""
_LEAST_SIZE = 4
"""Leaves a coarse space for the lowest levels however large the table is."""


def wachspress_shifts(low: float, high: float, steps: int) -> Array:
    """Return Wachspress's p, with the least maximum of ``|Π (x - p) / (x + p)|`` on [low, high]."""
    complement = (low / high) ** 2
    arguments = (np.arange(steps) + 0.5) / steps * ellipkm1(complement)
    # SciPy's dn is accurate only up to half the quarter period; symmetry gives the rest.
    dn = ellipj(np.minimum(arguments, arguments[::-1]), 1 - complement)[2]
    return np.where(arguments <= arguments[::-1], high * dn, low / dn)[::-1]


@dataclass(frozen=True)
class _CoarseSpace:
    """Ritz pairs on the lowest products of modes. Without `vectors` the products are exact."""

    levels: list[Array]
    modes: list[Array]
    places: Array
    values: Array
    vectors: Array | None


class SeparableModel:
    """The Kronecker sum that imitates a pencil, and the preconditioners made from it.

    They invert the pencil on its lowest product modes, the model on the other products of the same
    modes (at least `least_modes` an axis), and leave the rest to ADI.
    """

    def __init__(self, problem: Problem, least_modes: int = 0) -> None:
        self.problem, self.field, self.least_modes = problem, problem.mean_field, least_modes
        self._coarse = _COARSE_SPACES.setdefault(problem, {}).setdefault(least_modes, {})
        self.least_gap = max(problem.rounding(np.array([self.field.bottom])), _LEAST_GAP)

    @cached_property
    def is_exact(self) -> bool:
        """Whether the pencil is a Kronecker sum, to rounding, on one random vector."""
        problem, rng = self.problem, np.random.default_rng(0)
        if not problem.mass_is_a_product:
            return False
        gaussians = [rng.standard_normal((size, 1)) for size in problem.dims]
        u, v = (g / np.sqrt(np.square(g).sum()) for g in gaussians)
        one, (hx, hy) = np.ones((1, 1, 1)), self.field.operators
        defect = problem.pencil.image((u, one, v), 1, np.array([self.field.offset]))
        defect.add((hx.apply(u), one, problem.pencil.metric(1).apply(v)), -1)
        defect.add((problem.pencil.metric(0).apply(u), one, hy.apply(v)), -1)
        return bool(defect.norms()[0] <= _SUM_ROUNDINGS * EPS * problem.norm)

    def height(self, count: int) -> float:
        """Return how far the lowest `count` levels reach above the bottom; never zero."""
        levels = np.sort(np.add.outer(*self._axis_levels(count)), axis=None)[:count]
        return max(float(np.ptp(levels)), self.field.spacing, self.least_gap)

    def adi(self, shift: complex, steps: int | None = None) -> "core.Adi":
        """Return plain ADI for a shift whose real part is below the bottom."""
        adi_shifts = self._adi_shifts(shift, steps, ACCURACY)
        problem = self._in_field_of(shift)
        pencils = problem.mean_field.pencils
        return problem.kernels.Adi(pencils, adi_shifts, shift + self.field.offset, None)

    def corrected_adi(
        self,
        shift: complex,
        reach: float,
        gain: Callable[[Array], Array],
        steps: int | None = None,
        accuracy: float = ACCURACY,
    ) -> "core.Adi":
        """Return ADI, replaced by ``gain(eigenvalue)`` well beyond `reach` above the bottom."""
        adi_shifts, coarse = self._adi_shifts(shift, steps, accuracy), self._coarse_space(reach)
        total = shift + self.field.offset
        x, y = (
            (
                (coarse.levels[a][:, None] - adi_shifts[a])
                / (coarse.levels[a][:, None] + adi_shifts[1 - a] - total)
            ).prod(axis=1)
            for a in BOTH_AXES
        )
        sums = np.add.outer(*coarse.levels).ravel()
        by_adi = (1 - np.outer(x, y).ravel()) / (sums - total)
        weights = gain(sums - self.field.offset) - by_adi
        gains, vectors = np.zeros(0), np.zeros((0, len(sums)))
        if coarse.vectors is not None:
            gains, vectors = gain(coarse.values), coarse.vectors
            weights[coarse.places] = -by_adi[coarse.places]
        problem = self._in_field_of(shift)
        correction = coarse.modes, weights, vectors, gains
        return problem.kernels.Adi(problem.mean_field.pencils, adi_shifts, total, correction)

    def coarse_values(self, reach: float) -> Array:
        """Return the eigenvalues on the coarse space that `corrected_adi` uses for this reach."""
        return self._coarse_space(reach).values

    def coarse_vectors(self, reach: float, chosen: Array) -> BlockLowRank:
        """Return the eigenvectors that belong to some of `coarse_values`."""
        coarse = self._coarse_space(reach)
        if coarse.vectors is None:
            return _products(coarse.modes, coarse.places[chosen])
        u, v = coarse.modes
        return BlockLowRank._wrap((u, coarse.vectors[chosen].reshape(-1, len(u.T), len(v.T)), v))

    def _in_field_of(self, shift: complex) -> Problem:
        return self.problem.as_complex() if isinstance(shift, complex) else self.problem

    @cached_property
    def _width(self) -> float:
        return float(
            max(self.field.pencils[a].bounds()[1] - self.field.levels[a][0] for a in BOTH_AXES)
        )

    def _adi_shifts(self, shift: complex, steps: int | None, accuracy: float) -> list[Array]:
        low = max(abs(self.field.bottom - shift), self.least_gap) / 2
        high = low + self._width
        needed = math.ceil(math.log(4 / accuracy) * math.log(4 * high / low) / math.pi**2)
        shifts = wachspress_shifts(low, high, steps or needed)
        return [levels[0] + (shifts - low) for levels in self.field.levels]

    def _axis_levels(self, count: int) -> list[Array]:
        """Return enough levels of each axis for about the lowest `count` sums."""
        wanted = [
            max(_AXIS_EXCESS * math.isqrt(count), -(-count // size))
            for size in self.problem.dims[::-1]
        ]
        return [self.field.pencils[a].levels(min(wanted[a], _MOST_AXIS_MODES)) for a in BOTH_AXES]

    def _coarse_space(self, reach: float) -> _CoarseSpace:
        """Choose among a few sizes, so that nearby shifts share one space."""
        sizes = _DIAGONAL_SIZES if self.is_exact else _DENSE_SIZES
        top = (_DIAGONAL_REACH if self.is_exact else _DENSE_REACH) * reach
        wanted = _FILLED * math.prod(
            int(pencil.count_below(levels[:1] + top)[0])
            for pencil, levels in zip(self.field.pencils, self.field.levels, strict=True)
        )
        size = next((size for size in sizes if size >= wanted), sizes[-1])
        if points := sum(grid.values.size for grid in self.problem.grids):
            affordable = int((_GRID_WORK / (_WORK_PER_POINT * points)) ** (2 / 3))
            size = min(size, max(_LEAST_SIZE, affordable))
        if size not in self._coarse:
            self._coarse[size] = self._project(size)
        return self._coarse[size]

    def _project(self, size: int) -> _CoarseSpace:
        problem = self.problem
        sums = np.add.outer(*self._axis_levels(size))
        lowest = np.unravel_index(np.argsort(sums, axis=None, kind="stable")[:size], sums.shape)
        counts = [max(int(lowest[a].max()) + 1, self.least_modes) for a in BOTH_AXES]
        pairs = [self.field.pencils[a].modes(counts[a], 0) for a in BOTH_AXES]
        levels, modes = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        sums = np.add.outer(*levels)
        places = np.argsort(sums, axis=None, kind="stable")[:size]
        if self.is_exact:
            return _CoarseSpace(levels, modes, places, sums.flat[places] - self.field.offset, None)
        products = _products(modes, places)
        mass = problem.gram(products, 0, 1) if problem.has_mass else None
        values, mix = dense_eigh(problem.gram(products), mass)
        vectors = np.zeros((len(values), sums.size), problem.dtype)
        vectors[:, places] = mix.T
        return _CoarseSpace(levels, modes, places, values, vectors)


def _products(modes: list[Array], places: Array) -> BlockLowRank:
    """Return some products of modes, which are numbered row by row."""
    rows, columns = np.divmod(places, modes[1].shape[1])
    u, v = modes[0][:, : rows.max() + 1], modes[1][:, : columns.max() + 1]
    cores = np.zeros((len(places), u.shape[1], v.shape[1]), u.dtype)
    cores[np.arange(len(places)), rows, columns] = 1
    return BlockLowRank._wrap((u, cores, v))


_COARSE_SPACES: WeakKeyDictionary[Problem, dict[int, dict[int, _CoarseSpace]]] = WeakKeyDictionary()


def with_own_metric(problem: Problem) -> Problem:
    """Return ``A = Hx ⊗ My + Mx ⊗ Hy`` as a pencil with the mass ``Mx ⊗ My``, if it has that form.

    That makes it a Kronecker sum, and leaves the solutions of ``A x = b`` as they are.
    """
    if len(problem.terms) != 2 or problem.grids or SeparableModel(problem).is_exact:
        return problem
    first, second = (term.factors for term in problem.terms)
    for crossed in ((first[0], second[1]), (second[0], first[1])):
        mass = [Term(1.0, crossed)]
        try:
            metric = separable_mass(mass, problem.dims)
        except ValueError:
            continue
        pencil = Problem(problem.dims, problem.dtype, problem.terms, (), mass, metric)
        if (
            all(pencil.pencil.metric(axis).hermitian for axis in BOTH_AXES)
            and SeparableModel(pencil).is_exact
        ):
            return pencil
    return problem
