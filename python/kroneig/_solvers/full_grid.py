"""The last resort for vectors that are not of low rank: a sparse factorisation of the whole grid."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from .. import _factors
from .._limits import fits
from .._lowrank import BlockLowRank
from .._typing import Array
from .dense import block_of_grids
from .harmonic import Operators, nearest_pairs
from .interruptible import interruptible
from .monitor import Monitor, Outcome
from .problem import Problem
from .targets import GUARD_ACCURACY, Target, guards_for, settled_window

_LARGEST = 1_500_000
_STEPS = 8


def estimated_fill(problem: Problem) -> float:
    """Return a generous guess of the entries per row in the LU factors of the assembled pencil."""
    widths = [
        max(
            (
                _factors.tosparse(term.factors[axis], n).nnz / n
                for term in (*problem.terms, *problem.mass)
            ),
            default=1,
        )
        for axis, n in enumerate(problem.dims)
    ]
    return min(problem.size, 8 * max(widths) * min(max(widths), 10) * math.log2(problem.size) / 6)


def suits_full_grid(problem: Problem, count: float) -> bool:
    """Whether the factors of the assembled pencil are likely to fit, and to come in minutes."""
    fill = estimated_fill(problem)
    entries = problem.size * (3 * fill + 30 * count)
    return problem.size * fill <= 200 * _LARGEST and fits(problem.dtype.itemsize * entries)


def full_grid_pairs(problem: Problem, target: Target, monitor: Monitor, guess: Array) -> Outcome:
    """Shift and invert on a block from a random start. `guess` roughly locates the lowest values."""
    a, m = problem.assembled()
    tol, rng = monitor.options.tol, monitor.options.rng
    if target.centre == -math.inf:
        centre, inverse = _below_spectrum(a, m, guess[0], problem.margin + np.ptp(guess))
    else:
        centre = (
            target.centre
            + 1e-4 * min(problem.margin, problem.scale(guess))
            + problem.rounding(guess)
        )
        inverse = _factorised(a - centre * m, definite=False).solve
    operators = Operators(
        lambda rows: (a @ rows.T).T,
        lambda rows: (m @ rows.T).T,
        lambda rows, _: interruptible(lambda: inverse(rows.T)).T,
    )
    monitor.method = "full grid"
    monitor.reset_patience()
    rows, count = np.zeros((0, problem.size), problem.dtype), max(target.k, len(guess))
    count, tolerances = count + 2 * guards_for(count), np.zeros(0)
    while True:
        noise = rng.standard_normal((max(count - len(rows), 0), problem.size)).astype(rows.dtype)
        start = np.concatenate([rows, operators.precondition(noise, guess)])
        tolerances = np.pad(tolerances, (0, count - len(tolerances)))
        values, rows, residuals, _ = nearest_pairs(operators, centre, start, tolerances, _STEPS)
        window = settled_window(problem, target, tol, values)
        wanted = values[window.wanted]
        threshold = 0.3 * problem.threshold(tol, wanted)
        tolerances = np.maximum(threshold, GUARD_ACCURACY * window.distances(values))
        worst = float((residuals / tolerances).max()) * threshold
        monitor.record(wanted, residuals[window.wanted], problem.dims, worst)
        enclosed = len(wanted) + guards_for(len(wanted)) <= len(values) or count == problem.size
        stop = None if enclosed and worst <= threshold else monitor.exhausted()
        if stop is not None or (enclosed and worst <= threshold):
            values, X = problem.rayleigh_ritz(block_of_grids(rows[window.wanted], problem.dims))
            return Outcome(values, X, problem.residual_norms(X, values), stop)
        if not enclosed or monitor.idle:
            count = min(problem.size, count + count // 2)
        if not enclosed:
            monitor.reset_patience()


def _factorised(matrix: Any, definite: bool) -> Any:
    pivoting = {"diag_pivot_thresh": 0 if definite else 0.01, "options": {"SymmetricMode": True}}
    return interruptible(lambda: splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", **pivoting))


def _below_spectrum(
    a: Any, m: Any, value: float, step: float
) -> tuple[float, Callable[[Array], Array]]:
    """Step down until the pivots are all positive, which proves that no eigenvalue lies below."""
    while True:
        value -= 0.137 * step
        factors = _factorised(a - value * m, definite=True)
        if (factors.perm_r == factors.perm_c).all() and (factors.U.diagonal().real > 0).all():
            return value, factors.solve
        step *= 3
