"""ADI and BiCGstab for ``(A - shift M) x = b``. The iterations themselves run in C++."""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from .._base.limits import require_memory
from .._base.types import BOTH_AXES, EPS, Array
from .._native import kernels
from .._pencil.problem import Problem
from .._pencil.tolerances import FLOOR
from .._running.monitor import Monitor, Stop
from .._tensors.lowrank import BlockLowRank, Parts
from .adi import CLEARANCE, SeparableModel, with_own_metric

if TYPE_CHECKING:
    from .. import _core_baseline as core

_FINEST, _ROUGHEST = 1e-5, 3e-3
"""The range of the errors of ADI as a preconditioner: finer runs are longer, but save steps."""
_LEAD = 30
"""ADI's error stays this far below the last step's reduction, so as not to limit the next."""
_AXIS_MODES = 48
"""ADI runs at a safer shift than the true one, and so is right only on modes far above both."""
_OPENING_DIGITS = 120
"""The digits that the first run of ADI may gain, times the rank of b."""
_OPENING_MARGIN = 10
"""That run aims this far below tol, so that it can finish a two-term equation alone."""
_WORST_ROUNDING = 1e-4
"""No relative residual above this passes as rounding, or singular systems would pass too."""


def solve_by_bicgstab(
    problem: Problem, b: BlockLowRank, shift: complex, monitor: Monitor
) -> tuple[BlockLowRank, Stop | None]:
    """Solve by BiCGstab with an ADI preconditioner. Each step records true relative residuals.

    The iteration is van der Vorst's, truncated as by Benner and Breiten.
    """
    return _Iterations(SeparableModel(problem, _AXIS_MODES), b, shift, monitor).run(bicgstab=True)


def solve_by_adi(
    problem: Problem, b: BlockLowRank, shift: complex, monitor: Monitor
) -> tuple[BlockLowRank, Stop | None]:
    """Solve a two-term equation by ADI, restarted from the true residual."""
    model = SeparableModel(problem if shift else with_own_metric(problem), _AXIS_MODES)
    if not model.is_exact:
        raise ValueError(
            "method='adi' needs a two-term equation: A = kron(Hx, My) + kron(Mx, Hy) with definite "
            "Mx and My, and M = kron(Mx, My) if there is a shift. Use 'projection' or 'bicgstab'."
        )
    return _Iterations(model, b, shift, monitor).run(bicgstab=False)


def rounding_level(problem: Problem, shift: complex, growth: Array) -> Array:
    """Return the relative residuals that rounding may leave, where growth is ``‖x‖ / ‖b‖``."""
    norm = problem.norm + abs(shift) * problem.mass_norm
    return np.asarray(np.minimum(FLOOR * norm * growth, _WORST_ROUNDING))


def true_norms(
    problem: Problem, b: BlockLowRank, shift: complex, x: BlockLowRank
) -> tuple[Array, Array, Array]:
    """Return the lengths of each residual, right-hand side and solution, without cancellation."""
    problem = (
        problem.as_complex() if np.result_type(shift, b.dtype, x.dtype).kind == "c" else problem
    )
    # Vectors that use different columns of the factors are far cheaper apart.
    groups = defaultdict(list)
    for j, entries in enumerate(x.core):
        groups[np.concatenate(_used_columns(entries[None])).tobytes()].append(j)
    norms = np.zeros((3, len(x)))
    for group in groups.values():
        solution, rhs = used_parts(x[group]), used_parts(b[group])
        residual = problem.pencil.image(solution, 1, np.full(len(group), -shift))
        residual.add(rhs, -1)
        others = [problem.kernels.Expansion([parts]).norms() for parts in (rhs, solution)]
        norms[:, group] = residual.norms(), *others
    return norms[0], norms[1], norms[2]


class _Iterations:
    """One iteration of the kernels for each right-hand side, scaled to unit length."""

    def __init__(
        self, model: SeparableModel, b: BlockLowRank, shift: complex, monitor: Monitor
    ) -> None:
        problem, options = model.problem, monitor.options
        if np.result_type(shift, b.dtype, problem.dtype).kind == "c":
            problem, shift = problem.as_complex(), complex(shift)
        self.model, self.problem, self.b, self.shift = model, problem, b, shift
        self.monitor, self.tol = monitor, options.tol
        self.lengths = problem.kernels.Expansion([b._parts]).norms()
        self.lengths[self.lengths == 0] = 1
        Iteration = problem.kernels.SylvesterIteration
        max_rank = options.max_rank or max(problem.dims)
        self.iterations = self.active = [
            Iteration(problem.pencil, shift, used_parts(unit), self.tol, max_rank)
            for unit in b._with_core(b.core / self.lengths[:, None, None])
        ]
        self.worst = [1.0]  # The largest relative residual, at first and after each step.

    def run(self, *, bicgstab: bool) -> tuple[BlockLowRank, Stop | None]:
        solutions = self._step(self._opening_accuracy(), bicgstab=False)
        while self.active and not self.monitor.exhausted():
            solutions = self._step(self._next_accuracy(), bicgstab=bicgstab)
        return _side_by_side(solutions, self.lengths), self._blame() if self.active else None

    def _step(self, accuracy: float, *, bicgstab: bool) -> list[BlockLowRank]:
        """Advance the active iterations, retire the converged, and return the best iterates."""
        adi = _preconditioner(self.model, self.shift, min(accuracy, _ROUGHEST))
        self.problem.kernels.SylvesterIteration.advance(self.active, adi, bicgstab)
        solutions = [BlockLowRank._wrap(iteration.best()) for iteration in self.iterations]
        residuals = np.array([iteration.best_residual for iteration in self.iterations])
        growth = np.array([np.sqrt(np.square(abs(x.core)).sum()) for x in solutions])
        ranks = tuple(max(x.ranks[axis] for x in solutions) for axis in BOTH_AXES)
        self.monitor.record(np.empty(0), residuals, ranks)
        goals = np.maximum(self.tol, rounding_level(self.problem, self.shift, growth))
        self.active = [self.iterations[j] for j in np.flatnonzero(residuals > goals)]
        self.worst.append(max(residuals.max(), EPS))
        return solutions

    def _opening_accuracy(self) -> float:
        """ADI is cheap while the rank is that of b, and its errors raise the rank later."""
        affordable: float = 10 ** -(_OPENING_DIGITS / max(map(_used_rank, self.b)))
        return max(self.tol / _OPENING_MARGIN, affordable, EPS)

    def _next_accuracy(self) -> float:
        """ADI need do no better than tol asks, or than the rest of the preconditioner does."""
        before, now = self.worst[-2:]
        return max(self.tol / now, now / before / _LEAD, _FINEST)

    def _blame(self) -> Stop | None:
        binding = self.monitor.options.max_rank in self.monitor.history[-1].ranks
        return Stop.RANK_LIMIT if binding else self.monitor.exhausted()


def _preconditioner(model: SeparableModel, shift: complex, accuracy: float) -> "core.Adi":
    """Invert the pencil on its low modes, and leave ADI a model that is safely definite."""
    bottom, gap = model.field.bottom, model.height(1)
    safe = shift - max(0, shift.real - (bottom - CLEARANCE * gap))

    def gain(values: Array) -> Array:
        distances = values - shift
        return 1 / np.where(abs(distances) < model.least_gap, model.least_gap, distances)

    return model.corrected_adi(safe, max(shift.real - safe.real, gap), gain, accuracy=accuracy)


def _used_rank(vector: BlockLowRank) -> int:
    return max(BlockLowRank._wrap(used_parts(vector)).ranks)


def used_parts(block: BlockLowRank) -> Parts:
    used = [np.flatnonzero(marks) if marks.any() else [0] for marks in _used_columns(block.core)]
    factors = [factor[:, own] for factor, own in zip(block.factors, used, strict=True)]
    return BlockLowRank._of(factors, block.core[(slice(None), *np.ix_(*used))])._parts


def _used_columns(cores: Array) -> list[Array]:
    axes = range(cores.ndim)
    return [np.asarray(cores.any(axis=tuple(b for b in axes if b != a))) for a in axes[1:]]


def _side_by_side(vectors: list[BlockLowRank], weights: Array) -> BlockLowRank:
    """Join single vectors exactly: any truncation would have to be paid for in the residuals."""
    entries = len(vectors) * np.prod(np.sum([x.ranks for x in vectors], axis=0), dtype=float)
    require_memory(
        2 * vectors[0].dtype.itemsize * entries,
        f"the solutions for {len(vectors)} right-hand sides",
        "Solve for fewer at a time.",
    )
    cores = (
        np.multiply.outer(unit, x.core[0])
        for unit, x in zip(np.diag(weights), vectors, strict=True)
    )
    blocks = [x._with_core(core)._parts for x, core in zip(vectors, cores, strict=True)]
    return BlockLowRank._wrap(kernels(vectors[0].dtype).Expansion(blocks).assemble())
