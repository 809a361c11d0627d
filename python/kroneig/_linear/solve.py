"""Linear systems with a low-rank right-hand side."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base import checks as _checks
from .._base.types import Array, Seed
from .._inputs import read_block, read_problem, require_two_axes
from .._pencil.problem import Problem
from .._results.record import Step
from .._running.monitor import Monitor, Stop, monitored
from .._running.options import DEFAULT_TOL, read_options
from .._tensors.kron_operator import KronOperator
from .._tensors.lowrank import BlockLowRank
from .hard_walls import norms_within_walls, solve_within_walls
from .projection import solve_by_projection
from .sylvester import rounding_level, solve_by_adi, solve_by_bicgstab, true_norms

_Method = Callable[[Problem, BlockLowRank, complex, Monitor], tuple[BlockLowRank, Stop | None]]
_METHODS: dict[str, _Method] = {
    "projection": solve_by_projection,
    "bicgstab": solve_by_bicgstab,
    "adi": solve_by_adi,
}
_MAXITER = 200
"""Only a backstop: a solve that gains nothing runs out of patience first."""
_PATIENCE = 15
"""Steps without gain that are borne: residuals of indefinite systems do not fall steadily."""
_REMEASURED = 2
"""The factor on the rounding level at which the methods stop, as measuring again rounds again."""


@dataclass(frozen=True, eq=False)
class SolveResult:
    """The solutions of a linear system, and how they were found.

    Attributes
    ----------
    x : BlockLowRank
        One solution for each right-hand side.
    residual_norms : ndarray
        The true ``‖(A - shift M) x - b‖ / ‖b‖`` of each.
    converged : bool
    reason : str
        Why the solver stopped.
    history : tuple
        For each step its ``iteration``, ``residual_norms``, ``ranks`` and ``seconds``.
    """

    x: BlockLowRank
    residual_norms: Array
    converged: bool
    reason: str
    history: tuple[Step, ...] = field(repr=False)


def solve(
    A: KronOperator,
    b: Any,
    M: KronOperator | None = None,
    *,
    shift: complex = 0,
    method: str = "projection",
    tol: float = DEFAULT_TOL,
    maxiter: int | None = None,
    max_rank: int | None = None,
    rng: Seed = None,
    threads: int | None = None,
    progress: bool = False,
    callback: Callable[[Step], object] | None = None,
    strict: bool = True,
) -> SolveResult:
    """Solve ``(A - shift * M) x = b`` in low-rank form: a multiterm Sylvester equation.

    A solution is accepted when its true residual is at most ``tol * ‖b‖``, or has reached rounding
    level, ``8 eps ‖A - shift M‖ ‖x‖``, and that is below ``1e-4 ‖b‖``.

    Parameters
    ----------
    A : KronOperator
        Hermitian.
    b : BlockLowRank or array
        The right-hand sides; an array is compressed as by `BlockLowRank.from_array`.
    M : KronOperator, optional
        Hermitian and positive definite. By default ``A.mass``, or else the identity.
    shift : float or complex
    method : {"projection", "bicgstab", "adi"}
        Galerkin projection on a growing product basis; BiCGstab with an ADI preconditioner; or
        ADI alone, for two-term equations. The last two need exactly two axes. With hard walls, a
        sparse factorisation takes the place of all three, and `b` counts only on the free points.
    tol : float
        The residual wanted, relative to each right-hand side.
    maxiter, max_rank : int, optional
        Limits on the steps, and on the ranks of each solution.
    rng, threads, progress, callback, strict
        As for `eigsh`.

    Returns
    -------
    result
        Has ``x``, ``residual_norms`` (relative to b), ``converged``, ``reason`` and ``history``.

    Raises
    ------
    ConvergenceError
        If a residual stays too large, unless ``strict=False``. It carries the best result.

    Examples
    --------
    >>> from kroneig import gallery
    >>> b = BlockLowRank((np.ones((200, 1)), np.ones((200, 1))), [[1.0]])
    >>> result = solve(gallery.quadratic(200), b, shift=10 + 1j, method="bicgstab")
    >>> result.converged, bool(result.residual_norms[0] <= 1e-7)
    (True, True)
    """
    options = read_options(tol, maxiter, max_rank, rng, threads, progress, callback, strict)
    run = _METHODS[_checks.choice("method", method, _METHODS)]
    shift = _checks.number("shift", shift)
    problem = read_problem(A, M)
    if problem.free is not None:
        run = solve_within_walls
    elif run is not solve_by_projection:
        require_two_axes(f"method={method!r}", problem, "Use method='projection'.")
    rhs = read_block("b", b, problem)
    if not len(rhs):
        raise ValueError("b must hold at least one vector")
    with monitored("solve", options, _MAXITER, _PATIENCE) as monitor:
        x, stop = run(problem, rhs, shift, monitor)
        return _judge(problem, rhs, shift, x, stop, monitor)


def _judge(
    problem: Problem,
    b: BlockLowRank,
    shift: complex,
    x: BlockLowRank,
    stop: Stop | None,
    monitor: Monitor,
) -> SolveResult:
    """Let the true residuals decide, whatever the method believes."""
    tol = monitor.options.tol
    norms = true_norms if problem.free is None else norms_within_walls
    absolute, lengths, sizes = norms(problem, b, shift, x)
    lengths[lengths == 0] = 1
    residuals = absolute / lengths
    floor = _REMEASURED * rounding_level(problem, shift, sizes / lengths)
    met = residuals <= np.maximum(tol, floor)
    stop = None if met.all() else stop or Stop.STAGNATION
    reason = stop or ("tolerance reached" if (residuals <= tol).all() else "rounding level reached")
    result = SolveResult(x, residuals, stop is None, str(reason), tuple(monitor.history))
    if stop is not None:
        detail = (
            f"{(~met).sum()} of {len(b)} relative residuals exceed {tol:.1e}, the worst being "
            f"{residuals.max():.1e}; the shift may be an eigenvalue or lie deep in the spectrum"
        )
        monitor.fail(stop, detail, result)
    return result
