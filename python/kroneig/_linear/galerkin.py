"""Shifted linear systems on a product subspace, and `solve` by letting that subspace grow."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._base.limits import require_memory
from .._base.types import AXES, Array, Dims
from .._pencil.model import modes_below, nearer_the_top
from .._pencil.problem import Problem
from .._pencil.targets import Interval
from .._running.monitor import Monitor, Stop
from .._subspace.space import Space
from .._tensors.lowrank import BlockLowRank
from .sylvester import rounding_level, true_norms

if TYPE_CHECKING:
    from .. import _core_baseline as core

_STEPS = 200
_NEAR = 64
_WIDENINGS = ((20, 256), (80, 768))
"""After solves of more than so many steps, it pays to treat so many coordinates exactly."""
_VECTORS_PER_SYSTEM = 16


class Galerkin:
    """Solves ``(z M - A) x = load`` on the present bases of a space, for many z at once.

    The preconditioner is exact on the coordinates whose levels are nearest to `centre`. It takes
    more of them whenever the solves have been slow.
    """

    def __init__(self, space: Space, centre: float, near: int = _NEAR) -> None:
        self.space, self.centre, self.near = space, centre, near
        self._resolvent: core.Resolvent | None = None
        self._final = False

    def project(self, cores: Array) -> None:
        """Follow the bases, in coordinates that suit these vectors."""
        if not self._final:
            self.projected, self._resolvent = self.space.project(cores), None
            self._final = self.space.complete

    def sums(self, loads: Array, nodes: Array, weights: Array, accuracy: float) -> Array:
        """Return ``Σ w (z M - A)⁻¹ load``, averaged with the same sum over the conjugates.

        Each load has the same number of consecutive rows of `weights`, and each gives one sum.
        """
        if self._resolvent is None:
            levels = self.projected.diagonal() / self.projected.mass_diagonal()
            nearest = np.argsort(np.abs(levels - self.centre), kind="stable")
            nearest = nearest if len(nearest) < 1.3 * self.near else nearest[: self.near]
            self._resolvent = self.space.problem.kernels.Resolvent(self.projected, nearest)
        rows, steps = self._resolvent.sum(loads, nodes, weights, accuracy, _STEPS)
        near = max((near for many, near in _WIDENINGS if steps > many), default=0)
        if self.near < min(near, loads.shape[1]):
            self.near, self._resolvent = near, None
        return rows


def require_room(problem: Problem, energy: float, vectors: float, what: str) -> None:
    """Refuse at once if this many vectors would not fit on the modes below an energy."""
    ranks = _mode_counts(problem, energy)
    size = min(problem.size, max(math.prod(ranks), vectors))
    require_memory(
        problem.dtype.itemsize * (vectors * size + 8.0 * np.dot(ranks, problem.dims)),
        f"{what}, at ranks of {ranks} or more,",
        "Ask for less, or stay nearer to an end of the spectrum.",
    )


def add_modes_below(space: Space, energy: float) -> None:
    """Add the modes on which ``A - energy M`` is indefinite: growth is slow to find those."""
    pencils, seed = space.problem.mean_field.pencils, space.options.seed()
    counts = [min(count, space.limit) for count in _mode_counts(space.problem, energy)]
    space.extend(tuple(pencils[a].modes(counts[a], seed)[1] for a in AXES))


def _mode_counts(problem: Problem, energy: float) -> Dims:
    field = problem.mean_field
    counts = modes_below(field, energy) if energy > field.bottom else [0, 0]
    return tuple(min(count + 4, n) for count, n in zip(counts, problem.dims, strict=True))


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
        self.b = b._with_core(b.core / self.lengths[:, None, None])
        self.space = Space(problem, monitor.options)
        self.galerkin = Galerkin(self.space, shift.real)

    def run(self) -> tuple[BlockLowRank, Stop | None]:
        space, monitor, vectors = self.space, self.monitor, _VECTORS_PER_SYSTEM * len(self.b)
        require_room(self.problem, self.energy, vectors, f"a solve with shift {self.shift:g}")
        right = space.absorb(self.b)
        add_modes_below(space, self.energy)
        x, caution = np.zeros_like(right), 0.5
        while True:
            x, right = space.padded(x), space.padded(right)
            self.galerkin.project(self._parts(x) if x.any() else np.ones((1, *space.ranks)))
            x = self._refined(x, right)
            terms = self._parts(x), self._parts(-self.shift * x), self._parts(-right)
            residuals = np.linalg.norm(space.estimate(*terms).reshape(-1, len(x)), axis=0)
            monitor.record(np.empty(0), residuals, space.ranks)
            goals = self._goals(x)
            stop = space.obstacle(vectors) or monitor.exhausted()
            if stop or (residuals <= caution * goals).all():
                solution = self._compressed(x, 0.5 * caution * goals)
                true = true_norms(self.problem, self.b, self.shift, solution)[0]
                if stop or (true <= goals).all():
                    return solution._with_core(solution.core * self.lengths[:, None, None]), stop
                caution *= 0.3
            if not space.complete:
                values = np.full(len(terms[0]), self.energy)
                space.grow(self.galerkin.projected, values, *terms, probing=monitor.idle > 0)
                space.complete_if_close()

    def _goals(self, x: Array) -> Array:
        rounding = rounding_level(self.problem, self.shift, np.linalg.norm(x, axis=(1, 2)))
        return np.maximum(np.maximum(self.monitor.options.tol, rounding), 1e-100)

    def _refined(self, x: Array, right: Array) -> Array:
        """Solve the projected equation for a correction, whose errors shrink with it."""
        projected, flat = self.galerkin.projected, self.space.flat
        rows = projected.to_rows(flat(self._parts(x)))
        masses = self._parts(self.shift * self._whole(projected.apply_mass(rows)))
        loads = projected.apply(rows) - masses - projected.to_loads(flat(self._parts(right)))
        # The sums with these weights are the u and v of the solution u + i v.
        weights = np.array([[1], [-1j]] if self.shift.imag else [[1]], complex)
        accuracy = 1e-10 if self.space.complete else 1e-4
        sums = self.galerkin.sums(
            loads, np.array([self.shift], complex), np.tile(weights, (len(loads), 1)), accuracy
        )
        cores = self.space.cores(projected, sums)
        steps = self._whole(cores[::2] + 1j * cores[1::2] if self.shift.imag else cores)
        return np.asarray(x + steps)

    def _compressed(self, x: Array, allowed: Array) -> BlockLowRank:
        sizes = np.maximum(np.linalg.norm(x, axis=(1, 2)), 1e-150)
        parts = self._parts(x / sizes[:, None, None])
        # The compression knows only the real part of the shift.
        scale = self.problem.scale(np.zeros(0)) + 1e-150
        allowed = allowed / sizes * (scale / (scale + abs(self.shift.imag)))
        X = self.space.compress(
            parts, np.full(len(parts), self.shift.real), np.resize(allowed, len(parts))
        )
        return X._with_core(self._whole(X.core) * sizes[:, None, None])

    def _parts(self, array: Array) -> Array:
        return np.concatenate([array.real, array.imag]) if self.split else array

    def _whole(self, parts: Array) -> Array:
        half = len(parts) // 2
        return parts[:half] + 1j * parts[half:] if self.split else parts
