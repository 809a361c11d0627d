"""The fallback for vectors that are not of low rank: iteration on whole grids, one a row."""

import math
from functools import partial
from typing import cast

import numpy as np

from .._base.limits import fits
from .._base.types import TINY, Array
from .._pencil.problem import Problem
from .._pencil.targets import LEAST_GUARDS, Target, guards_for, settled_window
from .._pencil.tolerances import FIRST_SAFETY
from .._running.monitor import Findings, Monitor, Outcome, Stop
from .._tensors import factors as _factors
from .._tensors.grid_term import GridTerm
from .._tensors.lowrank import BlockLowRank
from .._tensors.translation import compile_sums
from .costs import Allowance, davidson_work
from .dense import block_of_unknowns
from .factorisation import Action
from .mean_field import is_narrow, mean_field_inverse

_STEPS, _PLAIN_STEPS = 8, 60
"""A round ends with a restart, and a chance to widen or give way. Plain Krylov steps gain less."""

_LEAST_GAIN = 1.01
"""Stands in for the gain of a round that had none, to keep the forecast finite."""

_VECTORS_PER_PAIR, _OTHER_VECTORS = 16, 60
"""The memory, in grids: Davidson's search space with its images, and what does not grow with it."""

_WIDENING = 2
"""A block that is too narrow grows by one pair in so many: fewer rounds against dearer ones."""

_WIDEST_PER_PAIR, _WIDEST_EXTRA = 4, 100
"""Stagnation widens the block no further than this, since it may have another cause."""


class FullGrid:
    """Block Davidson for all pairs from the lowest up, preconditioned by the mean field."""

    def __init__(
        self,
        problem: Problem,
        target: Target,
        monitor: Monitor,
        allowance: Allowance,
        values: Array,
        X: BlockLowRank,
    ) -> None:
        self.problem, self.target, self.monitor = problem, target, monitor
        self.values, self.rows, self.tol = (
            values,
            problem.to_unknowns(X.toarray().T),
            monitor.options.tol,
        )
        self.count = max(len(values), target.k + guards_for(target.k))
        self.origin, self.allowance = values[0], allowance
        self.steps, self.precondition = _PLAIN_STEPS, cast(Action, np.asarray)
        if not is_narrow(problem):
            inverse = mean_field_inverse(problem, np.ptp(values))
            self.steps, self.precondition = _STEPS, partial(self._on_unknowns, inverse)
        self.stiffness = partial(self._on_unknowns, _for_grids(problem))
        self.mass: Action = lambda rows: rows
        if problem.has_mass:
            mass = compile_sums(problem.dims, problem.dtype, problem.mass, problem.mass_grids)
            self.mass = partial(self._on_unknowns, mass.apply_to_grids)
        last = monitor.history[-1].residual_norms if monitor.history else np.zeros(0)
        self.worst, self.excess = max(last, default=math.inf), math.inf
        monitor.method = "full grid"
        monitor.reset_patience()

    @staticmethod
    def fits(problem: Problem, count: float) -> bool:
        """Whether there is room to follow `count` pairs."""
        vectors = _VECTORS_PER_PAIR * count + _OTHER_VECTORS
        return fits(problem.dtype.itemsize * math.prod(problem.dims) * vectors)

    def converge(self) -> Findings | None:
        """Return None to leave the rest to a factorisation, once that promises to be faster."""
        done, stop, gives_way = False, None, False
        while not (done or stop or gives_way):
            before = self.worst
            wanted, converged = self._improve()
            enclosed = encloses(wanted.stop, self.count, self.problem.size)
            done = converged and enclosed
            stop = None if done else self.monitor.exhausted()
            gives_way = not done and not self._may_go_on(before / self.worst, stop)
            if not (done or gives_way) and (self.monitor.idle or not enclosed):
                self._widen(enclosed)
        return None if gives_way else self._findings(wanted, stop)

    def _may_go_on(self, gain: float, stop: Stop | None) -> bool:
        work = davidson_work(self.problem, self.count, self.steps)
        self.allowance.spent += work
        rounds = math.log(max(self.excess, 1)) / math.log(max(gain, _LEAST_GAIN))
        return self.allowance.permits(math.inf if stop else work, rounds * work)

    def follow(self, count: int, starts: BlockLowRank | None) -> None:
        """Go on with at least `count` pairs, and with further vectors."""
        self.count, self.worst = max(self.count, count + guards_for(count)), math.inf
        if starts is not None:
            self.rows = np.concatenate([self.rows, self.problem.to_unknowns(starts.toarray().T)])

    def rough_pairs(self, everything: bool) -> tuple[Array, BlockLowRank]:
        return self.values, block_of_unknowns(self.problem, self.rows[: len(self.values)])

    def _improve(self) -> tuple[slice, bool]:
        """Take a round of steps; return the wanted pairs, and whether all have converged."""
        problem, start = self.problem, self.rows
        if self.count > len(start):
            noise = self.monitor.options.rng.standard_normal(
                (self.count - len(start), problem.size)
            )
            start = np.concatenate([start, self.precondition(noise.astype(problem.dtype))])
        tolerances = np.pad(self._tolerances(), (0, self.count))[: self.count]
        self.values, self.rows, residuals, _ = problem.kernels.davidson(
            self.stiffness,
            self.mass if problem.has_mass else None,
            self.precondition,
            self.origin,
            start,
            tolerances * self._mass_lengths().min(),
            self.steps,
        )
        residuals, tolerances = residuals / self._mass_lengths(), self._tolerances()
        wanted = settled_window(problem, self.target, self.tol, self.values).wanted
        self.excess = max(float((residuals / tolerances).max()), TINY)
        self.worst = max(self.excess * float(tolerances.min()), TINY)
        self.monitor.record(self.values[wanted], residuals[wanted], problem.dims, self.worst)
        return wanted, bool((residuals <= tolerances).all())

    def _widen(self, enclosed: bool) -> None:
        if not enclosed:
            self.monitor.reset_patience()
        wider = widened(self.count, self.target, enclosed, self.problem.size)
        self.count = wider if self.fits(self.problem, wider) else self.count

    def _tolerances(self) -> Array:
        window = settled_window(self.problem, self.target, self.tol, self.values)
        threshold = FIRST_SAFETY * self.problem.threshold(self.tol, self.values[window.wanted])
        return np.asarray(
            np.maximum(threshold, self.problem.guard_accuracy * window.distances(self.values))
        )

    def _mass_lengths(self) -> Array:
        has_mass = self.problem.has_mass
        return np.linalg.norm(self.mass(self.rows), axis=1) if has_mass else np.ones(1)

    def _on_unknowns(self, act: Action, rows: Array) -> Array:
        grids = self.problem.to_grids(rows)
        images = act(grids.reshape(len(rows), *self.problem.dims))
        return self.problem.to_unknowns(images.reshape(grids.shape))

    def _findings(self, wanted: slice, stop: Stop | None) -> Findings:
        values, rows = self.values, self.rows
        residuals = np.linalg.norm(self.stiffness(rows) - values[:, None] * self.mass(rows), axis=1)
        return grid_findings(self.problem, values, rows, residuals, wanted, stop)


def _for_grids(problem: Problem) -> Action:
    """Return A on whole grids, where one table costs less than any two diagonal terms."""
    table, others = np.zeros(problem.dims), []
    for term in problem.terms:
        if not term.weight.imag and all(
            f is None or (f.ndim == 1 and np.isrealobj(f)) for f in term.factors
        ):
            diagonals = map(_factors.diagonal, term.factors, problem.dims)
            table += term.weight.real * math.prod(np.ix_(*diagonals))
        else:
            others.append(term)
    grids = [*problem.grids, GridTerm(table)] if table.any() else problem.grids
    return compile_sums(problem.dims, problem.dtype, others, grids).apply_to_grids


def grid_findings(
    problem: Problem, values: Array, rows: Array, residuals: Array, wanted: slice, stop: Stop | None
) -> Findings:
    """Report on the lowest pairs, whose vectors are whole grids."""
    X = block_of_unknowns(problem, rows[wanted])
    if problem.exchange:  # What lies outside the class shows whether the symmetry holds.
        residuals = residuals.copy()
        residuals[wanted] = problem.residual_norms(X, values[wanted])
    duals = problem.dual_norms(residuals, values, lambda: block_of_unknowns(problem, rows))
    outcome = Outcome(values[wanted], X, residuals[wanted], stop)
    return Findings(outcome, values, duals, wanted, values)


def encloses(inside: int, count: int, size: int) -> bool:
    """Whether `count` pairs reach beyond those `inside` the window."""
    return inside + LEAST_GUARDS <= count or count >= size


def widened(count: int, target: Target, enclosed: bool, size: int) -> int:
    """Return more pairs to follow: to reach past the window, or past a cluster that slows them."""
    wider = min(size, count + max(LEAST_GUARDS, count // _WIDENING))
    return wider if not enclosed or wider < _WIDEST_PER_PAIR * target.k + _WIDEST_EXTRA else count
