"""The front door for the levels of an equation."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._base import checks as _checks
from .._base.errors import ConvergenceError
from .._base.types import Seed
from .._results.record import Step
from .._results.result import EigenResult
from .._running.monitor import Monitor, monitored
from .._running.options import read_options
from .equation import Equation, OutOfReachError
from .ladder import Answer, Ladder
from .solution import Solver, reordered
from .wells import Wells

_MOST_STATES = 2000
"""Each is examined on the whole grid."""


def levels(
    V: Any,
    box: Sequence[Any],
    k: int = 6,
    *,
    kinetic: Any = 1.0,
    vector_potential: Sequence[Any] | None = None,
    bc: Any = "dirichlet",
    exchange: Mapping[tuple[int, ...], int] | None = None,
    accuracy: float = 1e-6,
    rng: Seed = None,
    threads: int | None = None,
    progress: bool = False,
    callback: Callable[[Step], object] | None = None,
    strict: bool = True,
) -> EigenResult:
    """Find the lowest levels of a Schrödinger equation, each with an estimate of its error.

    It chooses the grids, and how far they reach where the box is infinite.

    Parameters
    ----------
    V, kinetic, vector_potential
        As for `schrodinger`, but made of functions and numbers: there is no grid for a table.
    box : sequence of (float, float)
        The ends of each of one to three axes. They may be infinite.
    k : int
        How many levels, with their multiplicities.
    bc : str, or a sequence with one condition or one pair for each axis
        At the finite ends, as for `Axis`.
    exchange
        As for `eigsh`.
    accuracy : float
        The largest error, as a part of the spread of the levels or of their size, whichever is
        more. A constant in V does not count: the size is at most their kinetic energy.
    rng, threads, progress, callback, strict
        As for `eigsh`. A step is the solve on one grid.

    Returns
    -------
    EigenResult
        Its ``errors`` are estimates, not bounds. The vectors, their residuals, ``axes`` and
        ``complete`` are those of the last grid.

    Raises
    ------
    ConvergenceError
        If the accuracy is out of reach, or fewer than `k` states are bound. Its ``result`` holds
        the bound ones with their errors, if it got that far.

    Examples
    --------
    >>> well = levels(lambda x: -6 / np.cosh(x) ** 2, [(-np.inf, np.inf)], k=2)
    >>> well.eigenvalues.round(6), bool(well.errors.max() < 4e-6)
    (array([-4., -1.]), True)
    """
    options = read_options(None, None, None, rng, threads, progress, callback, strict)
    k, accuracy = (
        _checks.integer("k", k, 1, _MOST_STATES),
        _checks.real_number("accuracy", accuracy),
    )
    if not 0 < accuracy < 1:
        raise ValueError(f"accuracy must lie between 0 and 1, not {accuracy:g}")
    equation = Equation(V, box, kinetic, vector_potential, bc, exchange)
    with monitored("levels", options, 1) as monitor:
        result, complaint = _find(equation, k, accuracy, monitor)
    if complaint and (options.strict or result is None):
        raise ConvergenceError(f"levels {complaint}", result)
    if complaint:
        warnings.warn(f"levels {complaint}", RuntimeWarning, stacklevel=2)
    assert result is not None
    return result


def _find(
    equation: Equation, k: int, accuracy: float, monitor: Monitor
) -> tuple[EigenResult | None, str]:
    """Return what was found, and what is wrong with it."""
    solver, ladder, wanted, obstacle = (
        Solver(equation, monitor.options, monitor.record),
        None,
        k,
        "",
    )
    width = 0.0
    try:
        wells = Wells(equation)
        if wells.first is None:
            if np.isfinite(equation.box).all():  # Then V has no finite, real value. This says so.
                equation.V.checked(list(equation.box.mean(axis=1)[:, None]))
            return None, (
                "found no bound state, since V has no well where it was sampled. If it has a "
                "narrow one far from the origin, or binds without one, give a finite box."
            )
        ladder = Ladder(equation, wells, accuracy, solver)
        while wanted and (bound := ladder.climb(wells.first, wanted)) < wanted:
            assert solver.last is not None
            wanted, width = bound, max(axis.b - axis.a for axis in solver.last.axes)
    except OutOfReachError as error:
        obstacle = str(error)
    best = ladder.best if ladder and wanted else None
    if best is None and solver.last and not wanted:
        best = Answer(solver.last, np.zeros(0), np.zeros(0))
    reason = "fewer bound states" if wanted < k else "accuracy out of reach" * bool(obstacle)
    result = best and _result(best, reason, monitor)
    return result, " It ".join(
        filter(None, [_fewer(wanted, k, width), _short(accuracy, best, obstacle)])
    )


def _fewer(bound: int, k: int, width: float) -> str:
    return (bound < k) * (
        f"found only {bound} bound state(s), but k is {k}. The others can escape to where V is "
        f"lower, or fill a box as wide as {width:.3g}. Ask for fewer, or give a finite box."
    )


def _short(accuracy: float, best: Answer | None, obstacle: str) -> str:
    if not obstacle:
        return ""
    got = f" The best levels are good to about {best.accuracy:.1e}." if best else ""
    return f"cannot reach accuracy={accuracy:g}: {obstacle}.{got}"


def _result(answer: Answer, failure: str, monitor: Monitor) -> EigenResult:
    order = np.argsort(answer.values, kind="stable")
    result = reordered(answer.solution.result, order, answer.values[order])
    return replace(
        result,
        errors=answer.errors[order],
        converged=not failure,
        reason=failure or "accuracy reached",
        complete=result.complete and not failure,
        history=tuple(monitor.history),
        method="levels",
    )
