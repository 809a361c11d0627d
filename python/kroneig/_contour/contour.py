"""All eigenpairs in an interval, by contour integration of a Khatri–Rao sketch."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple

from .._base import checks as _checks
from .._base.types import Array, Seed
from .._eigsh.strategy import direct_pairs, is_direct
from .._inputs import read_problem, read_start, require_two_axes
from .._linear.galerkin import require_room
from .._pencil.model import nearer_the_top
from .._pencil.problem import Problem
from .._pencil.targets import Interval
from .._results.record import Step
from .._results.result import EigenResult
from .._running.monitor import Monitor, Outcome, monitored
from .._running.options import DEFAULT_TOL, read_options
from .._running.tasks import read_executor
from .._subspace.space import Space
from .._tensors.kron_operator import KronOperator
from .._tensors.lowrank import BlockLowRank
from .circle import expected_count, fitted_rule, read_rule
from .filters import Filter, ProjectionFilter
from .node_filters import BicgstabFilter, DirectFilter
from .passes import OVERSAMPLING, SPARE_DIRECTIONS, VECTORS_PER_COLUMN, Passes

_FILTERS: dict[str, type[Filter]] = {
    "projection": ProjectionFilter,
    "bicgstab": BicgstabFilter,
    "direct": DirectFilter,
}
_MAXITER = 100
"""Only a backstop: a run that gains nothing exhausts the patience of its filter first."""


class _Settings(NamedTuple):
    columns: int | None
    rule: tuple[str, int]
    filter: type[Filter]
    solver_tol: float | None
    moments: int
    executor: Executor | None


def contour(
    A: KronOperator,
    interval: tuple[float, float],
    M: KronOperator | None = None,
    *,
    columns: int | None = None,
    nodes: int = 16,
    rule: str = "zolotarev",
    solver: str = "projection",
    solver_tol: float | None = None,
    moments: int = 1,
    executor: Executor | None = None,
    prove: bool | None = None,
    tol: float = DEFAULT_TOL,
    maxiter: int | None = None,
    max_rank: int | None = None,
    v0: EigenResult | BlockLowRank | Array | None = None,
    rng: Seed = None,
    threads: int | None = None,
    progress: bool = False,
    callback: Callable[[Step], object] | None = None,
    strict: bool = True,
) -> EigenResult:
    """Find all eigenpairs of ``A x = λ M x`` in an interval, by contour integration.

    The first pass is Algorithm 1 of Bujanović, Grubišić, Kressner and Lam, "Subspace embedding with
    random Khatri–Rao products and its application to eigensolvers": a quadrature of the resolvent
    on a circle filters a Khatri–Rao sketch. Further passes filter the Ritz vectors until they
    converge, as FEAST does. A count then checks that the interval holds no others.

    Parameters
    ----------
    A : KronOperator
        Hermitian as a whole.
    interval : (float, float)
        The ends are included.
    M : KronOperator, optional
        Positive definite. By default ``A.mass``, or else the identity.
    columns : int, optional
        The width of the first sketch; by default it follows an estimate of the number of
        eigenvalues. A sketch that proves too narrow is widened.
    nodes : int
        On the whole circle, rounded up to an even number. Real problems solve at half of them.
    rule : {"zolotarev", "gauss", "trapezoid"}
        The first has the steepest edge; the last damps distant eigenvalues most.
    solver : {"projection", "bicgstab", "direct"}
        For the shifted systems: Galerkin on one growing product basis for all nodes, low-rank
        BiCGstab with an ADI preconditioner (on two axes only), or a sparse LU factorisation.
    solver_tol : float, optional
        The relative residual of those solves. By default each pass chooses its own.
    moments : int
        How many vectors each column yields, as in the methods of Sakurai and Sugiura and of Beyn.
    executor : concurrent.futures.Executor, optional
        Runs the solves, each task on `threads` threads (by default one).
    prove, tol, maxiter, max_rank, v0, rng, threads, progress, callback, strict
        As for `eigsh`. `maxiter` counts the passes.

    Returns
    -------
    EigenResult
        It is empty if the interval is.

    Raises
    ------
    ConvergenceError
        If a residual stays too large, or the interval may hold further eigenvalues.

    Examples
    --------
    >>> from kroneig import gallery
    >>> contour(gallery.quadratic(3000), (10, 15)).eigenvalues.round(8)
    array([12.47854199, 12.60718283])
    """
    options = read_options(tol, maxiter, max_rank, rng, threads, progress, callback, strict, prove)
    target = Interval(*_checks.spectral_interval(interval))
    settings = _Settings(
        None if columns is None else _checks.integer("columns", columns, 1),
        read_rule(rule, nodes),
        _FILTERS[_checks.choice("solver", solver, _FILTERS)],
        _read_solver_tol(solver_tol),
        _checks.integer("moments", moments, 1, nodes),
        read_executor(executor),
    )
    with monitored("contour", options, _MAXITER, settings.filter.patience) as monitor:
        problem = read_problem(A, M)
        if settings.filter is BicgstabFilter:
            require_two_axes("solver='bicgstab'", problem, "Use solver='projection'.")
        start = read_start(v0, problem)
        if is_direct(problem):
            outcome = direct_pairs(problem, target, monitor)
        elif nearer_the_top(problem, target):
            with monitor.negating(problem.negated):
                outcome = _integrate(problem.negated, target.negated(), monitor, settings, start)
            outcome = outcome.negated()
        else:
            outcome = _integrate(problem, target, monitor, settings, start)
        return monitor.result(A, M, problem, outcome)


def _read_solver_tol(given: object) -> float | None:
    tol = None if given is None else _checks.real_number("solver_tol", given)
    if tol is not None and not 0 < tol < 1:
        raise ValueError(f"solver_tol must lie between 0 and 1, not {given!r}")
    return tol


def _integrate(
    problem: Problem,
    target: Interval,
    monitor: Monitor,
    settings: _Settings,
    start: BlockLowRank | None,
) -> Outcome:
    expected = expected_count(problem, target)
    if is_direct(problem, expected):
        return direct_pairs(problem, target, monitor)
    oversampled = OVERSAMPLING * expected + SPARE_DIRECTIONS
    columns = settings.columns or math.ceil(oversampled / settings.moments)
    columns = min(columns, problem.size)
    directions = max(expected, columns * settings.moments)
    require_room(
        problem,
        target.high,
        VECTORS_PER_COLUMN * directions,
        f"following about {directions:,.0f} vectors",
    )
    rule = fitted_rule(problem, target, *settings.rule)
    filter = settings.filter(Space(problem, monitor.options), rule, settings.executor)
    passes = Passes(filter, target, monitor, settings.moments, settings.solver_tol)
    return passes.run(columns, start)
