"""The contracted basis: the lowest m modes of each 1-D operator, then a small eigenproblem."""

import math
import warnings
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import lobpcg

import kroneig as ke

from ..measure import RunError
from ..residuals import apply_factor, mode_products, residual_norms
from .cases import Case

LARGEST_M = 64
_FIRST_M = 32
_WINDOW = 0.4
_LINES_AN_AXIS = 65
"""On three axes, the line of a cut is chosen among so many positions on each other axis."""

Term = tuple[float, list[Any]]


def solve(
    case: Case, H: ke.KronOperator, m: int, through_well: bool, tol: float | None = None
) -> tuple[Any, Any, Any]:
    """Return the eigenvalues, the bases and the cores. With `tol`, the small solve is iterative."""
    bases = [_modes(H, axis, m, through_well) for axis in range(case.axes)]
    terms = [
        (
            weight,
            [
                None if A is None else U.T @ apply_factor(A, U)
                for A, U in zip(factors, bases, strict=True)
            ],
        )
        for weight, factors in H._terms
    ]
    if tol is None:
        values, vectors = _dense_pairs(case, terms, H._grids, bases)
    else:
        values, vectors = _iterated_pairs(case, terms, m, tol)
    chosen = np.sort(np.argsort(abs(values - (case.sigma or 0)))[: case.k])
    return values[chosen], bases, vectors.T[chosen].reshape(-1, *[m] * case.axes)


def tune(case: Case, n: int, residual: float, hint: dict[str, Any] | None) -> dict[str, Any]:
    """Find the better kind of 1-D operator, and the smallest m that reaches the residual."""
    H = case.operator(n)
    # A dense matrix of order m³ is out of reach.
    inner = {"tol": residual / 3} if case.axes > 2 else {}

    @cache
    def reached(m: int, through_well: bool) -> float:
        norms = residual_norms(H, *solve(case, H, m, through_well, **inner))
        return norms.max() if len(norms) == case.k else np.inf

    top = min(n, LARGEST_M)
    guess = min(hint["m"] if hint else _FIRST_M, top)
    kind = hint["through_well"] if hint else bool(reached(guess, True) < reached(guess, False))
    m = _smallest(lambda m: reached(m, kind) <= residual, guess, top)
    if m is None:
        raise RunError(f"residual {reached(top, kind):.0e} at m={top}")
    return {"m": m, "through_well": kind} | inner


def _smallest(passes: Callable[[int], bool], guess: int, top: int) -> int | None:
    """Bracket the answer, then bisect. Try the near ones first, as a trial costs up to ``m**6``."""
    fails = 4
    for works in np.minimum([guess, guess + 1, 4 * guess // 3, top], top).tolist():
        if passes(works):
            break
        fails = works
    else:
        return None
    while works - fails > 1:
        m = works - 1 if works == guess else (fails + works) // 2
        fails, works = (fails, m) if passes(m) else (m, works)
    return works


def _dense_pairs(case: Case, terms: list[Term], grids: Any, bases: list[Any]) -> tuple[Any, Any]:
    m = bases[0].shape[1]
    small = sum(
        reduce(np.kron, [np.eye(m) if A is None else A for A in factors], weight)
        for weight, factors in terms
    )
    for grid in grids:
        left, right = ((W[:, :, None] * W[:, None]).reshape(len(W), -1) for W in bases)
        small += (left.T @ grid.values @ right).reshape((m,) * 4).swapaxes(1, 2).reshape(m * m, -1)
    if case.sigma is None:
        return linalg.eigh(small, subset_by_index=(0, case.k - 1), overwrite_a=True)
    window = (case.sigma - _WINDOW, case.sigma + _WINDOW)
    return linalg.eigh(small, subset_by_value=window, overwrite_a=True)


def _iterated_pairs(case: Case, terms: list[Term], m: int, tol: float) -> tuple[Any, Any]:
    """Run LOBPCG from the lowest product states, with the diagonal as its preconditioner."""

    def apply(block: Any) -> Any:
        cores = block.reshape(*[m] * case.axes, -1)
        return sum(w * mode_products(cores, factors) for w, factors in terms).reshape(block.shape)

    diagonal = sum(
        reduce(np.kron, [np.ones(m) if A is None else A.diagonal() for A in factors], weight)
        for weight, factors in terms
    )
    start = np.zeros((len(diagonal), case.k))
    start[np.argsort(diagonal)[: case.k], range(case.k)] = 1
    inverse = sparse.diags_array(1 / (diagonal - case.below))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The caller judges the residuals.
        return lobpcg(apply, start, M=inverse, tol=tol, largest=False, maxiter=500)


def _modes(H: ke.KronOperator, axis: int, m: int, through_well: bool) -> Any:
    """Take the terms along this axis alone, and with `through_well` a cut through the others.

    The cut follows the line on which the other terms are lowest.
    """
    n = H.dims[axis]
    stride = 1 if len(H.dims) == 2 else math.ceil(n / _LINES_AN_AXIS)
    diagonal, off_diagonal, couplings = np.zeros(n), np.zeros(n - 1), []
    for weight, factors in H._terms:
        own, others = factors[axis], factors[:axis] + factors[axis + 1 :]
        if own is None:
            continue
        if any(other is not None for other in others):
            profiles = [(np.ones(n) if g is None else g)[n // 2 % stride :: stride] for g in others]
            couplings.append((weight * own, reduce(np.kron, profiles)))
        elif own.ndim == 1:
            diagonal += weight * own
        else:
            diagonal += weight * own.diagonal()
            off_diagonal += weight * own.diagonal(1)
    if through_well:
        tables = [np.moveaxis(grid.values, axis, 0) for grid in H._grids]
        floor = sum(np.minimum(f.min() * g, f.max() * g) for f, g in couplings)
        line = np.argmin(floor + sum(table.min(axis=0) for table in tables))
        diagonal += sum(f * g[line] for f, g in couplings) + sum(t[:, line] for t in tables)
    return linalg.eigh_tridiagonal(diagonal, off_diagonal, select="i", select_range=(0, m - 1))[1]
