"""The one way in which solvers count steps, test convergence and report."""

import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._base.types import Array, Dims
from .._native import using_threads
from .._pencil.problem import Problem
from .._results.phases import with_positive_peaks
from .._results.record import Step
from .._results.result import EigenResult
from .._tensors.kron_operator import KronOperator
from .._tensors.lowrank import BlockLowRank
from .bar import progress_bar
from .options import Options

_PROGRESS = 0.8
"""A step stagnates unless it beats the best residual by this factor: noise gains a little too."""

_PATIENCE = 10
"""Stagnant steps before giving up: time lost on a hopeless solve, against ending a slow one."""


class Stop(Enum):
    """Why a solver stopped short, and the remedy."""

    STEP_LIMIT = "Raise maxiter, or continue from the error's result with v0."
    RANK_LIMIT = "Raise max_rank, or loosen tol."
    MEMORY_LIMIT = "The vectors are not of low rank. Use a coarser grid, or loosen tol."
    STAGNATION = "The residuals have stopped falling. Loosen tol."
    ROUNDING = (
        "The states live on huge entries, whose rounding errors blur the levels. Lower the wall or "
        "penalty; for a hard wall, give schrodinger np.inf."
    )
    FAILED_NODE = "A linear solve at a node of the contour failed. Use solver='projection'."
    MISSED_STATES = "A count shows further eigenvalues. Use eigsh without limits, or ask for more."
    NO_PROOF = "End the request in a wider gap, use a coarser grid, or do without the proof."

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


class Outcome(NamedTuple):
    """Ascending, M-orthonormal pairs with their true residuals, and any reason for failure."""

    values: Array
    vectors: BlockLowRank
    residuals: Array
    stop: Stop | None = None
    complete: bool = False

    def meets(self, problem: Problem, tol: float) -> bool:
        """Whether the true residuals pass the stopping rule."""
        measured = self.residuals / problem.mass_image_norms(self.vectors)
        return bool((measured <= problem.limits(tol, self.values, self.vectors, measured)).all())

    def negated(self) -> "Outcome":
        values, vectors, residuals = -self.values[::-1], self.vectors[::-1], self.residuals[::-1]
        return self._replace(values=values, vectors=vectors, residuals=residuals)


class Findings(NamedTuple):
    """An outcome among all the Ritz pairs that were followed, for a count to examine.

    They are either those nearest the target's centre, or all from the lowest up. Then `ceilings`
    holds upper bounds of the eigenvalues, and pairs under the wanted ones need no residuals.
    The residuals are bounds in the norm of M⁻¹.
    """

    outcome: Outcome
    values: Array
    residuals: Array
    wanted: slice
    ceilings: Array | None


class Monitor:
    """The history of one solve, its progress bar and its verdict."""

    def __init__(self, method: str, options: Options, maxiter: int, patience: int) -> None:
        self.method, self.options, self.patience = method, options, patience
        self.maxiter = options.maxiter or maxiter
        self.history: list[Step] = []
        self.bar: Any = None
        self._negated = False
        self._from_the_top: Problem | None = None
        self._started = time.perf_counter()
        self._best, self.idle = np.inf, 0  # `idle` counts the stagnant steps in a row.

    def record(
        self, values: Array, residuals: Array, ranks: Dims, worst: float | None = None
    ) -> None:
        """Note one step. `residuals` may be estimates; `worst`, if given, tracks progress."""
        if self._negated:
            values, residuals = -values[::-1], residuals[::-1]
        seconds = time.perf_counter() - self._started
        step = Step(len(self.history) + 1, values.copy(), residuals.copy(), tuple(ranks), seconds)
        self.history.append(step)
        worst = float(residuals.max(initial=0)) if worst is None else worst
        self.idle = 0 if worst < _PROGRESS * self._best else self.idle + 1
        self._best = worst if self.idle == 0 else self._best
        if self.bar is not None:
            self.bar.set_postfix_str(f"residual {worst:.1e}, ranks {step.ranks}", refresh=False)
            self.bar.update()
        if self.options.callback is not None:
            self.options.callback(step)

    @contextmanager
    def negating(self, negated: Problem) -> Iterator[None]:
        """Record the steps of a solve on -A as those of A, and judge it by the top levels."""
        self._negated = True
        self._from_the_top = None if negated.has_walls else negated  # They spoil the mean field.
        yield
        self._negated = False

    def reset_patience(self) -> None:
        """Forget the best residual, because the wanted vectors have changed."""
        self._best, self.idle = np.inf, 0

    def exhausted(self) -> Stop | None:
        """Return a reason to give up, if there is one."""
        if len(self.history) >= self.maxiter:
            return Stop.STEP_LIMIT
        return Stop.STAGNATION if self.idle >= self.patience else None

    def result(
        self, A: KronOperator, M: KronOperator | None, problem: Problem, outcome: Outcome
    ) -> EigenResult:
        """Judge the pairs by their true residuals, and fail loudly."""
        values, X, residuals, stop, complete = outcome
        measured = residuals / problem.mass_image_norms(X)
        top = self._from_the_top
        least_scale = max(top.mean_field.spacing, top.scale(-values)) if top else 0
        asked = self.options.tol * max(problem.scale(values), least_scale)
        limits = np.maximum(asked, problem.limits(self.options.tol, values, X, measured))
        failed = ~(measured <= limits)
        stop = stop or (Stop.STAGNATION if failed.any() else None)
        at_rounding = (measured > asked).any()
        reason = str(stop or ("rounding level reached" if at_rounding else "tolerance reached"))
        X = with_positive_peaks(X)
        result = EigenResult(
            *(values, X, residuals, stop is None, reason, tuple(self.history), self.method, A.axes),
            complete=complete and stop is None,
            _potential_checked=A._fully_checked and (M is None or M._fully_checked),
        )
        if stop is not None:
            detail = "the search for further eigenvalues is unfinished"
            if failed.any():
                worst = np.argmax(np.where(failed, measured, 0))
                detail = (
                    f"{failed.sum()} of {len(values)} residuals are too large, "
                    f"the worst being {measured[worst]:.1e} for a limit of {limits[worst]:.1e}"
                )
            self.fail(stop, f"{detail}, at ranks {X.ranks}", result)
        elif self.options.prove and not complete:
            self.fail(Stop.NO_PROOF, "no count that fits in memory rules out further ones", result)
        return result

    def fail(self, stop: Stop, detail: str, result: object) -> None:
        """Raise `ConvergenceError`, or with ``strict=False`` only warn."""
        what = f"did not converge ({stop}) after {len(self.history)} step(s)"
        if stop is Stop.NO_PROOF:
            what = "could not prove that no eigenvalue is missing"
        message = f"{self.method} {what}: {detail}. {stop.value}"
        if self.options.strict:
            raise ConvergenceError(message, result)
        warnings.warn(message, RuntimeWarning, stacklevel=4)


@contextmanager
def monitored(
    method: str, options: Options, maxiter: int, patience: int = _PATIENCE
) -> Iterator[Monitor]:
    """Run a solve on the threads that were asked for, with a bar if one was."""
    monitor = Monitor(method, options, maxiter, patience)
    with using_threads(options.threads), ExitStack() as stack:
        if options.progress:
            monitor.bar = stack.enter_context(progress_bar(method, lambda: monitor.method))
        yield monitor
