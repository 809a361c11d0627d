"""The lowest states on one grid, with their energies taken apart."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from .._axes.axis import UnevenAxis, gradient_of
from .._base.caching import cached_property
from .._base.errors import ConvergenceError
from .._base.types import EPS, Array
from .._eigsh.eigsh import eigsh
from .._potentials.field import Field
from .._potentials.kinetic import Varying, harmonic_mean
from .._potentials.schrodinger import discretise
from .._potentials.walls import finite_part
from .._results.interpolation import interpolated
from .._results.observables import as_values
from .._results.result import EigenResult
from .._running.options import Options
from .._tensors.kron_operator import KronOperator
from .._tensors.lowrank import BlockLowRank, side_by_side
from .equation import Equation, OutOfReachError
from .pole_cells import Projection
from .wells import Well

_HARD = 1e20
"""V that is so many times the largest kinetic energy of the grid is as good as infinite."""

_STEPS = 40
"""Of a search, which usually takes five."""

_MOST_STARTS = 4
"""In further wells, which a search could miss where no count is made. Each adds to the ranks."""

_LEAST_SIZE = 0.01
"""The size of the levels counts as at least this part of their kinetic energy: one may be zero."""

_SCALE_OVER_GAP = 100
"""A level errs by its residual squared over a gap, of which this is a pessimistic guess."""

_ROUNDING, _COMPRESSION = 64 * EPS, 1e-10
"""Relative errors of a sum over the grid, and of an operator that holds V as products."""


class Tables(NamedTuple):
    """V at the points, and the kinetic coefficient of each axis on its faces or as a number.

    Around poles, V holds its `projections` instead.
    """

    V: Array
    kinetic: list[Any]
    projections: Sequence[Projection] = ()


class Request(NamedTuple):
    """`low_rank` keeps `eigsh` in its product subspace, which on few points is the fastest."""

    k: int
    tol: float
    prove: bool | None
    low_rank: bool


class Solution:
    """`energies` ascend, as do the rows of `kinetic`, which has a column for each axis."""

    def __init__(
        self,
        equation: Equation,
        axes: Sequence[UnevenAxis],
        tables: Tables,
        solve: Callable[[Any], EigenResult],
        tol: float,
    ) -> None:
        self.axes, self.tables, self._tol = axes, tables, tol
        self.slopes = [gradient_of(axis).matrix for axis in axes]
        kinetic = [_coefficient(equation, a, c, axes) for a, c in enumerate(tables.kinetic)]
        H = discretise("V", finite_part(tables.V), axes, kinetic, equation.vector_potential)
        # On uneven points, the last one of a wall could be taken for a pole.
        H = H._within(np.isfinite(tables.V) if np.isinf(tables.V).any() else None)
        self.result = solve(H)
        # As sums of squares, the energies lose no digits to the entries of narrow cells.
        parts = np.array([self._parts(state) for state in self.states()])
        self.kinetic, energies = parts[:, :-2], parts[:, :-1].sum(axis=1)
        self._rounding = _ROUNDING * (self.kinetic.sum(axis=1) + parts[:, -1])
        if equation.vector_potential is not None:
            energies = self.result.expectation(H).real
            self._rounding += _COMPRESSION * self.kinetic.sum(axis=1) + self._stiff_rounding()
        order = np.argsort(energies, kind="stable")
        self.energies, self.kinetic = energies[order], self.kinetic[order]
        self.result = reordered(self.result, order, self.energies)

    @cached_property
    def scale(self) -> float:
        """The spread of the levels or their size, to which a constant in V adds nothing."""
        pairs = zip(self.tables.kinetic, self.axes, strict=True)
        of_the_box = min(np.min(c) * (np.pi / (axis.b - axis.a)) ** 2 for c, axis in pairs)
        kinetic = max(self.kinetic.sum(axis=1).max(), of_the_box)
        size = np.clip(abs(self.energies).max(), _LEAST_SIZE * kinetic, kinetic)
        return float(max(np.ptp(self.energies), size))

    @property
    def noise(self) -> Array:
        """What rounding and the solver's tolerance may leave in each level."""
        return np.asarray(self._rounding.max() + _SCALE_OVER_GAP * self._tol**2 * self.scale)

    def states(self) -> Iterator[Array]:
        X = self.result.eigenvectors
        return (X.grid(j) for j in range(len(X)))

    def faces(self, axis: int, state: Array) -> tuple[Array, Any]:
        """Return the weighted slopes and the kinetic coefficient, with a column for each line."""
        c = self.tables.kinetic[axis]
        return self.slopes[axis] @ lines_of(state, axis), lines_of(c, axis) if np.ndim(c) else c

    def on(self, axes: Sequence[UnevenAxis]) -> BlockLowRank:
        """Interpolate the states to another grid."""
        X, factors = as_values(self.result.eigenvectors, tuple(self.axes)), []
        for old, new, factor in zip(self.axes, axes, X.factors, strict=True):
            points = new.points
            weights = np.sqrt(new.weights) * ((points > old.a) & (points < old.b))
            factors.append(weights[:, None] * interpolated(old, factor, points.clip(old.a, old.b)))
        return X._of(factors, X.core)

    def _parts(self, state: Array) -> list[float]:
        """Return the kinetic energy of each axis, the potential energy, and its size."""
        faces = (self.faces(axis, state) for axis in range(state.ndim))
        density, V = abs(state) ** 2, np.nan_to_num(self.tables.V, posinf=0)
        parts = [(c * abs(slopes) ** 2).sum() for slopes, c in faces]
        return list(np.r_[parts, (V * density).sum(), (abs(V) * density).sum()] / density.sum())

    def _stiff_rounding(self) -> float:
        sizes = (
            np.max(c) * ((abs(slopes) @ lines_of(abs(state), axis)) ** 2).sum()
            for state in self.states()
            for axis, (slopes, c) in enumerate(zip(self.slopes, self.tables.kinetic, strict=True))
        )
        return float(EPS * max(sizes))


def lines_of(grid: Array, axis: int) -> Array:
    return np.moveaxis(grid, axis, 0).reshape(grid.shape[axis], -1)


def reordered(result: EigenResult, order: Array, values: Array) -> EigenResult:
    X, residuals = result.eigenvectors[order], result.residual_norms[order]
    return replace(result, eigenvalues=values, eigenvectors=X, residual_norms=residuals)


def sampled(equation: Equation, axes: Sequence[UnevenAxis]) -> Tables:
    """Read the coefficients at the points of the axes."""
    points, kinetic = [axis.points for axis in axes], []
    for a, axis in enumerate(axes):
        if equation.kinetic[a].is_constant:
            kinetic.append(equation.masses(a, [x[:1] for x in points]).item())
            continue
        gradient = gradient_of(axis)
        values = equation.masses(a, [*points[:a], gradient.samples.ravel(), *points[a + 1 :]])
        kinetic.append(harmonic_mean(values, gradient.shares, a))
    return with_hard_walls(Tables(equation.V.checked(points, walls=True), kinetic), axes)


def with_hard_walls(tables: Tables, axes: Sequence[UnevenAxis]) -> Tables:
    pairs = zip(tables.kinetic, axes, strict=True)
    stiffest = max(np.max(c) / axis.weights.min() ** 2 for c, axis in pairs)
    return tables._replace(
        V=np.where(tables.V - tables.V.min() > _HARD * stiffest, np.inf, tables.V)
    )


class Solver:
    """Solves on one grid after another, from the states before and one in each of the `wells`."""

    def __init__(self, equation: Equation, options: Options, report: Callable[..., None]) -> None:
        self._equation, self._options, self._report = equation, options, report
        self.last: Solution | None = None
        self.wells: list[Well] = []
        self._asked: tuple[Any, ...] = ()

    def __call__(self, axes: Sequence[UnevenAxis], tables: Tables, request: Request) -> Solution:
        if self.last and self._asked == (list(axes), request):
            return self.last
        self._asked, (k, tol, prove, low_rank) = (list(axes), request), request
        options: dict[str, Any] = {"tol": tol, "prove": prove, "exchange": self._equation.exchange}
        options |= {"rng": self._options.seed(), "threads": self._options.threads}
        starts = [self.last.on(axes)[:k]] if self.last else []
        starts += [_state_in(well, axes) for well in self.wells[1 : _MOST_STARTS + 1]]
        options["v0"] = side_by_side(starts) if starts else None

        def solve(H: KronOperator) -> EigenResult:
            if low_rank:
                with suppress(ConvergenceError):
                    return cast(EigenResult, eigsh(H, k, maxiter=_STEPS, **options))
            return cast(EigenResult, eigsh(H, k, **options))

        try:
            self.last = Solution(self._equation, axes, tables, solve, tol)
        except (ConvergenceError, MemoryError) as error:
            points = " x ".join(str(axis.n) for axis in axes)
            raise OutOfReachError(f"the solve on {points} points failed ({error})") from error
        result = self.last.result
        self._report(result.eigenvalues, result.residual_norms, result.eigenvectors.ranks)
        return self.last


def _state_in(well: Well, axes: Sequence[UnevenAxis]) -> BlockLowRank:
    columns = [
        np.sqrt(axis.weights) * np.exp(-np.hypot(1, (axis.points - x) / length))
        for axis, x, length in zip(axes, well.centre, well.lengths, strict=True)
    ]
    return BlockLowRank._product([(own / np.linalg.norm(own))[:, None] for own in columns])


def _coefficient(equation: Equation, axis: int, c: Any, axes: Sequence[UnevenAxis]) -> Any:
    def stored(table: Array) -> Field:
        return Field(table.shape, lambda *indices: table[np.ix_(*indices)], stored=True)

    def on_samples() -> Field:
        return stored(equation.masses(axis, [own.points for own in axes]))

    every = tuple(range(len(axes)))
    return Varying("kinetic", every, stored(c), on_samples) if np.ndim(c) else c


def free_size(tables: Tables) -> int:
    return math.prod(tables.V.shape) - int(np.isinf(tables.V).sum())
