"""The paper's low-rank LOBPCG."""

import math
from collections.abc import Callable
from typing import Any

from .._base import checks as _checks
from .._base.limits import require_memory
from .._base.types import Array, Seed
from .._eigsh.strategy import direct_pairs, is_direct
from .._inputs import read_problem, read_start, require_room_for, require_two_axes
from .._pencil.problem import Problem
from .._pencil.targets import Nearest
from .._results.record import Step
from .._results.result import EigenResult
from .._running.monitor import Monitor, Outcome, monitored
from .._running.options import DEFAULT_TOL, read_options
from .._tensors.kron_operator import KronOperator
from .._tensors.lowrank import BlockLowRank
from .descent import LEAST_GUARDS, Descent, Settings
from .preconditioners import coarse_guess, read_preconditioner, suits_factorisation
from .quotients import FoldedQuotient, Quotient

_MAXITER = 1000
"""Only a backstop, and high because steps are many with a rough preconditioner or with sigma."""
_PATIENCE = 40
"""Steps without gain that are borne: several windows of `Progress`, so that remedies come first."""
_MOST_ADI_STEPS = 200
"""Refuses a mistaken argument: the steps needed grow only as the logarithm of the condition."""
_GUARD_SHARE = 0.25
"""Vectors beyond k, as a part of it: they widen the gap that sets the rate, but cost each step."""
_LARGEST_PER_PAIR, _LARGEST_EXTRA = 4, 32
"""A block grows to at most 4 k + 32: room for a cluster, against the cubic cost of a step."""
_ROOM_PER_VECTOR = 5
"""Nor beyond a fifth of the space, which must hold directions and steps too."""
_COPIES = 16
"""An allowance of memory, in cores and in columns of each factor, for one vector of the block."""


def lobpcg(
    A: KronOperator,
    k: int = 6,
    M: KronOperator | None = None,
    sigma: float | None = None,
    *,
    block_size: int | None = None,
    truncation: float | None = None,
    adi_steps: int | None = None,
    preconditioner: KronOperator | Callable[[BlockLowRank], BlockLowRank] | None = None,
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
    """Find the lowest eigenpairs, or those nearest `sigma`, by LOBPCG on low-rank blocks.

    This is Knyazev's method as in Algorithm 2 of Bujanović, Grubišić, Kressner and Lam, "Subspace
    embedding with random Khatri–Rao products and its application to eigensolvers". Before it
    reports success, it counts, and takes up any state that it lacks. `eigsh` is usually faster.

    Parameters
    ----------
    A, k, M
        As for `eigsh`.
    sigma : float, optional
        Find the `k` eigenvalues of A nearest to it, by folding the spectrum.
    block_size : int, optional
        How many vectors to iterate on, at least `k`. By default a few more than `k`, and more
        again if progress is slow.
    truncation : float, optional
        One relative tolerance for all truncations, as in the paper. It limits the residuals that
        can be reached. By default the tolerances follow the residuals.
    adi_steps : int, optional
        The steps in each run of ADI; by default enough for an error of 3%.
    preconditioner : KronOperator or callable, optional
        A positive definite Kronecker sum that resembles A (with `sigma`, its folded form), to be
        inverted by ADI; or a function that applies such an inverse to a `BlockLowRank`. By default
        it is derived from A.
    prove, tol, v0, rng, threads, progress, callback, strict
        As for `eigsh`.
    maxiter : int, optional
        A limit on the steps; by default 1000.
    max_rank : int, optional
        A limit on the ranks of the iterates; with `truncation`, of the residuals and steps too.

    Returns
    -------
    EigenResult
        Ascending eigenvalues and M-orthonormal eigenvectors; it unpacks as ``w, X``.

    Raises
    ------
    ConvergenceError
        With the reason and a remedy, and the best result as its ``result``.

    Examples
    --------
    >>> from kroneig import gallery
    >>> lobpcg(gallery.quadratic(300), k=2).eigenvalues.round(3)
    array([ 5.065, 12.478])
    """
    options = read_options(tol, maxiter, max_rank, rng, threads, progress, callback, strict, prove)
    sigma = None if sigma is None else _checks.real_number("sigma", sigma)
    steps = (
        None if adi_steps is None else _checks.integer("adi_steps", adi_steps, 1, _MOST_ADI_STEPS)
    )
    with monitored("lobpcg", options, _MAXITER, _PATIENCE) as monitor:
        problem = read_problem(A, M).about(sigma)
        require_two_axes("lobpcg", problem, "Use eigsh.")
        derived = preconditioner is None and steps is None
        settings = _read_settings(problem, k, block_size, truncation, options.max_rank, derived)
        start = read_start(v0, problem)

        def descend(problem: Problem, sigma: float | None) -> Outcome:
            quotient = Quotient(problem) if sigma is None else FoldedQuotient(problem, sigma)
            precondition = read_preconditioner(
                preconditioner, problem, sigma, settings.block_size, steps
            )
            guesses = []
            if sigma is not None and preconditioner is None:
                guesses.append(coarse_guess(problem, sigma, settings.block_size))
            return Descent(quotient, precondition, settings, monitor).run(start, guesses)

        if is_direct(problem, settings.block_size):
            target = Nearest(settings.k, -math.inf if sigma is None else sigma)
            outcome = direct_pairs(problem, target, monitor)
        elif sigma is None or preconditioner is not None:
            outcome = descend(problem, sigma)
        else:
            outcome = _from_nearer_end(descend, problem, sigma, monitor)
        return monitor.result(A, M, problem, outcome)


def _from_nearer_end(
    descend: Callable[[Problem, float | None], Outcome],
    problem: Problem,
    sigma: float,
    monitor: Monitor,
) -> Outcome:
    """Fold where the preconditioner is best, and not at all for a `sigma` beyond the spectrum."""
    bottom, top = problem.mean_field.bottom, -problem.negated.mean_field.bottom
    if sigma - bottom > top - sigma:
        with monitor.negating(problem.negated):
            return _from_nearer_end(descend, problem.negated, -sigma, monitor).negated()
    if sigma < bottom - problem.margin:
        lowest = descend(problem, None)
        if lowest.stop or sigma <= lowest.values[0]:
            return lowest
    return descend(problem, sigma)


def _read_settings(
    problem: Problem, k: Any, block_size: Any, truncation: Any, max_rank: int | None, derived: bool
) -> Settings:
    k = _checks.integer("k", k, 1, problem.size)
    room = require_room_for(k, problem, max_rank)
    if block_size is None:
        size = min(k + max(LEAST_GUARDS, int(_GUARD_SHARE * k)), room)
        most = min(_LARGEST_PER_PAIR * k + _LARGEST_EXTRA, room // _ROOM_PER_VECTOR)
        largest = size if truncation else max(size, most)
    else:
        size = largest = _checks.integer("block_size", block_size, k, room)
    if truncation is not None:
        truncation = _checks.real_number("truncation", truncation)
        if not 0 < truncation < 1:
            raise ValueError(f"truncation must lie between 0 and 1, not {truncation:g}")
    entries = _COPIES * size * (min(size**2, problem.size) + sum(problem.dims))
    require_memory(
        problem.dtype.itemsize * entries, f"a block of {size:,} vectors", "Ask for fewer."
    )
    return Settings(k, size, largest, truncation, derived and suits_factorisation(problem, size))
