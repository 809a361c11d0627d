"""The front door."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal, overload

import numpy as np

from .._base import checks as _checks
from .._base.types import Array, Seed
from .._inputs import read_problem, read_start, require_room_for
from .._pencil.problem import Problem
from .._pencil.targets import Interval, Nearest, Target
from .._results.record import Step
from .._results.result import EigenResult
from .._running.monitor import Monitor, Outcome, monitored
from .._running.options import DEFAULT_TOL, read_options
from .._tensors.kron_operator import KronOperator
from .._tensors.lowrank import BlockLowRank, side_by_side
from .._whole_grid.dense import block_of_unknowns
from .strategy import MAXITER, PATIENCE, find_pairs

_ORTHOGONAL = 1e-10
"""Pairs from the two ends that overlap by more than this belong to one multiple level."""


@overload
def eigsh(
    A: KronOperator, *args: Any, return_eigenvectors: Literal[True] = True, **options: Any
) -> EigenResult: ...
@overload
def eigsh(
    A: KronOperator, *args: Any, return_eigenvectors: Literal[False], **options: Any
) -> Array: ...
def eigsh(  # type: ignore[misc]
    A: KronOperator,
    k: int = 6,
    M: KronOperator | None = None,
    sigma: float | None = None,
    which: str = "SA",
    *,
    interval: tuple[float, float] | None = None,
    exchange: Mapping[tuple[int, ...], int] | None = None,
    return_eigenvectors: bool = True,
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
    ncv: int | None = None,
    mode: str = "normal",
) -> EigenResult | Array:
    """Find eigenpairs of a Hermitian sum of Kronecker products, ``A x = λ M x``.

    Parameters
    ----------
    A : KronOperator
        Hermitian as a whole; its terms need not be.
    k : int
        How many pairs, up to the size of `A`. Ignored with `interval`.
    M : KronOperator, optional
        Positive definite. By default ``A.mass``, or else the identity.
    sigma : float, optional
        Find the `k` eigenvalues nearest to it.
    which : {"SA", "LA", "SM", "LM", "BE"}
        The lowest, the highest, the least or greatest in modulus, or half from each end. With
        `sigma`, both ``"SA"`` and SciPy's ``"LM"`` mean the nearest.
    interval : (float, float), optional
        Find all eigenvalues in it, with their multiplicities, the ends included. They may be
        infinite.
    exchange : dict, optional
        For identical particles: ``{(0, 1): -1}`` keeps only the states that are odd under each swap
        within that group of axes, and ``+1`` the even ones. The count is then of those states.
    return_eigenvectors : bool
        If false, return only the array of eigenvalues.
    prove : bool, optional
        Whether to count the eigenvalues, which proves that none is missing and sets the result's
        ``complete``. By default it counts where that takes seconds at most. If true, it counts at
        any cost that fits in memory, or else raises. If false, a state can be missed.
    tol : float
        The largest residual ``‖A x - λ M x‖ / ‖M x‖``, as a fraction of the spread of the wanted
        eigenvalues, or of the lowest four if that is more. A vector then errs by about `tol`, and
        an eigenvalue by ``tol**2`` times that spread. Zero asks for all that rounding allows.
    maxiter : int, optional
        A limit on the outer steps; by default 100.
    max_rank : int, optional
        A limit on the size of the basis of each axis; by default what memory allows.
    v0 : EigenResult, BlockLowRank or array, optional
        Vectors to start from, such as the result for a nearby operator.
    rng : int or numpy.random.Generator, optional
        The source of random numbers; by default a fixed seed.
    threads : int, optional
        By default one for each available core, up to 8.
    progress : bool
        Show a progress bar that names the phase.
    callback : callable, optional
        Called with each new entry of ``history``.
    strict : bool
        If false, a failure to converge warns and returns the best result.
    ncv, mode
        For programs written for SciPy: `ncv` has no effect, and `mode` must be ``"normal"``.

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
    >>> eigsh(gallery.quadratic(3000), k=2).eigenvalues.round(8)
    array([ 5.06462568, 12.47854199])
    """
    options = read_options(tol, maxiter, max_rank, rng, threads, progress, callback, strict, prove)
    _check_scipy_options(ncv, mode)
    with monitored("eigsh", options, MAXITER, PATIENCE) as monitor:
        problem = read_problem(A, M, exchange)
        which = _checks.choice("which", which, ("SA", "LA", "SM", "LM", "BE"))
        target = _read_target(problem, k, sigma, which, interval)
        require_room_for(int(k) if interval is None else 1, problem, options.max_rank)
        start = read_start(v0, problem)
        if target is None:
            outcome = _from_both_ends(problem, int(k), which, monitor, start)
        else:
            outcome = find_pairs(problem, target, monitor, start)
        result = monitor.result(A, M, problem, outcome)
    return result if return_eigenvectors else result.eigenvalues


def _check_scipy_options(ncv: Any, mode: Any) -> None:
    if ncv is not None:
        _checks.integer("ncv", ncv, 1)
    if _checks.choice("mode", mode, ("normal", "buckling", "cayley")) != "normal":
        raise ValueError(
            f"mode={mode!r} is not supported: sigma always means the nearest eigenvalues. "
            "For those on one side of it, use interval."
        )


def _read_target(problem: Problem, k: Any, sigma: Any, which: Any, interval: Any) -> Target | None:
    """Return None if both ends of the spectrum are involved."""
    if interval is not None:
        if sigma is not None or which != "SA":
            raise ValueError("interval asks for all eigenvalues in it: give no sigma or which")
        return Interval(*_checks.spectral_interval(interval))
    k = _checks.integer("k", k, 1, problem.size)
    if sigma is not None:
        if which not in ("SA", "LM"):
            raise ValueError(
                f"sigma asks for the nearest eigenvalues, which={which!r} for others. "
                "For one side of sigma, use interval."
            )
        return Nearest(k, _checks.real_number("sigma", sigma))
    centres = {"SA": -math.inf, "LA": math.inf, "SM": 0.0}
    return Nearest(k, centres[which]) if which in centres else None


def _from_both_ends(
    problem: Problem, k: int, which: str, monitor: Monitor, start: BlockLowRank | None
) -> Outcome:
    def end(count: int, side: float) -> Outcome:
        monitor.reset_patience()
        return find_pairs(problem, Nearest(count, side), monitor, start)

    deciding = []
    if 2 * k > problem.size:
        parts = [end(problem.size, -math.inf)]
    elif which == "BE":
        parts = [
            end(count, side)
            for count, side in ((k // 2, -math.inf), (k - k // 2, math.inf))
            if count
        ]
    else:
        side = math.copysign(
            math.inf, problem.mean_field.bottom - problem.negated.mean_field.bottom
        )
        parts, deciding = [end(k, side)], [end(1, -side)]
        if deciding[0].stop or abs(deciding[0].values[0]) > np.abs(parts[0].values).min():
            parts, deciding = [*parts, end(k, -side)], []
    stop = next((part.stop for part in parts if part.stop), None)
    complete = all(part.complete for part in parts + deciding)
    values, X = parts[0][:2]
    if len(parts) > 1:
        values, X = _merged(problem, sorted(parts, key=lambda part: part.values[0]))
    if len(values) < k:  # The two ends are one multiple eigenvalue.
        return end(k, -math.inf)
    order = (
        np.argsort(-np.abs(values), kind="stable")[:k]
        if which == "LM"
        else np.arange(k) - (k - k // 2)
    )
    chosen = np.sort(order % len(values))
    values, X = values[chosen], X[chosen]
    return Outcome(values, X, problem.residual_norms(X, values), stop, complete)


def _merged(problem: Problem, parts: list[Outcome]) -> tuple[Array, BlockLowRank]:
    """Return the pairs of both ends as one orthonormal block."""
    values = np.concatenate([part.values for part in parts])
    if problem.has_walls or problem.free is not None:  # Mixing would leave rounding errors on them.
        grids = np.hstack([part.vectors.toarray() for part in parts]).T
        X = block_of_unknowns(problem, problem.to_unknowns(grids))
        overlap = abs(problem.gram(X, 0, 1) - np.eye(len(X))).max()
        return values if overlap < _ORTHOGONAL else values[:0], X
    return problem.rayleigh_ritz(side_by_side([part.vectors for part in parts]))
