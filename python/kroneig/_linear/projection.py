"""`solve` by Galerkin projection on a product subspace that grows by the residuals."""

import numpy as np

from .._base.types import Array
from .._pencil.model import nearer_the_top
from .._pencil.problem import Problem
from .._pencil.targets import Interval
from .._pencil.tolerances import FIRST_SAFETY, LEAST_NORM, TIGHTENING, TRUNCATION_SHARE
from .._running.monitor import Monitor, Stop
from .._subspace.space import Space
from .._tensors.cores import lengths, scaled
from .._tensors.lowrank import BlockLowRank
from .galerkin import Galerkin, add_modes_below, require_room
from .sylvester import rounding_level, true_norms

_VECTORS_PER_SYSTEM = 16
"""An allowance of memory for a solution, its residual and the work of the projected solve."""
_ROUGH_SOLVE, _FINE_SOLVE = 1e-4, 1e-10
"""The accuracy of a projected solve. Until the bases are complete, they limit what it can gain."""
_LEAST_GOAL = 1e-100
"""Keeps the goal of a zero solution positive when tol is 0."""


def solve_by_projection(
    problem: Problem, b: BlockLowRank, shift: complex, monitor: Monitor
) -> tuple[BlockLowRank, Stop | None]:
    """Solve by Galerkin projection on bases that grow by the residuals, which it estimates."""
    if b.dtype.kind == "c":
        problem = problem.as_complex()
    if nearer_the_top(problem, Interval(shift.real, shift.real)):
        return _Projection(problem.negated, -b, -shift, monitor).run()
    return _Projection(problem, b, shift, monitor).run()


class _Projection:
    """One solve. Complex cores on real bases reach the kernels as real and imaginary parts."""

    def __init__(self, problem: Problem, b: BlockLowRank, shift: complex, monitor: Monitor) -> None:
        self.problem, self.shift, self.monitor = problem, shift, monitor
        self.energy = shift.real - abs(shift.imag)  # A real shift that is about as hard.
        self.split = bool(shift.imag) and problem.dtype.kind != "c"
        self.lengths = problem.kernels.Expansion([b._parts]).norms()
        self.lengths[self.lengths == 0] = 1
        self.b = b._with_core(scaled(1 / self.lengths, b.core))
        self.space = Space(problem, monitor.options)
        self.galerkin = Galerkin(self.space, shift.real)
        self.vectors = _VECTORS_PER_SYSTEM * len(b)
        self.safety = FIRST_SAFETY

    def run(self) -> tuple[BlockLowRank, Stop | None]:
        x, solution = self._start(), None
        while solution is None:
            x = self._refined(x)
            settled = (self._estimate(x) <= self.safety * self._goals(x)).all()
            if stop := self.space.obstacle(self.vectors) or self.monitor.exhausted():
                solution = self._compressed(x)
            elif settled:
                solution = self._verified(x)
            if solution is None:
                self._grow(x)
        return solution._with_core(scaled(self.lengths, solution.core)), stop

    def _start(self) -> Array:
        """Open the bases with those of b and the low modes, and return the first guess, zero."""
        require_room(self.problem, self.energy, self.vectors, f"a solve with shift {self.shift:g}")
        self.rhs = self.space.absorb(self.b)
        add_modes_below(self.space, self.energy)
        return np.zeros_like(self.rhs)

    def _estimate(self, x: Array) -> Array:
        """Record and return the estimated lengths of the residuals on the whole grid."""
        estimates = self.space.estimate(*self._residual_terms(x))
        residuals: Array = np.linalg.norm(estimates.reshape(-1, len(x)), axis=0)
        self.monitor.record(np.empty(0), residuals, self.space.ranks)
        return residuals

    def _verified(self, x: Array) -> BlockLowRank | None:
        """Return the solution if its true residuals bear out the estimates."""
        solution = self._compressed(x)
        if (true_norms(self.problem, self.b, self.shift, solution)[0] <= self._goals(x)).all():
            return solution
        self.safety *= TIGHTENING
        return None

    def _grow(self, x: Array) -> None:
        if not self.space.complete:
            terms, idle = self._residual_terms(x), self.monitor.idle > 0
            values = np.full(len(terms[0]), self.energy)
            self.space.grow(self.galerkin.projected, values, *terms, sketch_outside=idle)
            self.space.complete_if_close()

    def _residual_terms(self, x: Array) -> tuple[Array, Array, Array]:
        return self._parts(x), self._parts(-self.shift * x), self._parts(-self.rhs)

    def _goals(self, x: Array) -> Array:
        rounding = rounding_level(self.problem, self.shift, lengths(x))
        return np.maximum(np.maximum(self.monitor.options.tol, rounding), _LEAST_GOAL)

    def _refined(self, x: Array) -> Array:
        """Solve the projected equation for a correction, whose errors shrink with it."""
        x, self.rhs = self.space.padded(x), self.space.padded(self.rhs)
        self.galerkin.project(self._parts(x))
        projected, flat = self.galerkin.projected, self.space.flat
        rows = projected.to_rows(flat(self._parts(x)))
        masses = self._parts(self.shift * self._whole(projected.apply_mass(rows)))
        rhs = projected.apply(rows) - masses - projected.to_right_sides(flat(self._parts(self.rhs)))
        # The sums with these weights are the u and v of the solution u + i v.
        weights = np.array([[1], [-1j]] if self.shift.imag else [[1]], complex)
        accuracy = _FINE_SOLVE if self.space.complete else _ROUGH_SOLVE
        sums = self.galerkin.sums(
            rhs, np.array([self.shift], complex), np.tile(weights, (len(rhs), 1)), accuracy
        )
        sums[~(abs(sums) < 1 / LEAST_NORM).all(axis=1)] = 0  # The system is singular.
        cores = self.space.cores(projected, sums)
        steps = self._whole(cores[::2] + 1j * cores[1::2] if self.shift.imag else cores)
        return np.asarray(x + steps)

    def _compressed(self, x: Array) -> BlockLowRank:
        allowed = TRUNCATION_SHARE * self.safety * self._goals(x)
        sizes = np.maximum(lengths(x), LEAST_NORM)
        parts = self._parts(scaled(1 / sizes, x))
        # The compression knows only the real part of the shift.
        scale = self.problem.scale(np.zeros(0)) + LEAST_NORM
        allowed = allowed / sizes * (scale / (scale + abs(self.shift.imag)))
        X = self.space.compress(
            parts, np.full(len(parts), self.shift.real), np.resize(allowed, len(parts))
        )
        return X._with_core(scaled(sizes, self._whole(X.core)))

    def _parts(self, array: Array) -> Array:
        return np.concatenate([array.real, array.imag]) if self.split else array

    def _whole(self, parts: Array) -> Array:
        half = len(parts) // 2
        return parts[:half] + 1j * parts[half:] if self.split else parts
