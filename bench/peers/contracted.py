"""The contracted basis: the lowest m modes of each 1-D operator, then a dense solve."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg

import kroneig as ke

from ..measure import RunError, apply_factor, residual_norms
from .cases import Case

LARGEST_M = 64
_FIRST_M = 32
_WINDOW = 0.4


def solve(case: Case, H: ke.KronOperator, m: int, through_well: bool) -> tuple[Any, Any, Any]:
    """Return the eigenvalues, the two bases and the cores."""
    U, V = (_modes(H, axis, m, through_well) for axis in (0, 1))
    small = sum(
        np.kron(weight * U.T @ apply_factor(Ax, U), V.T @ apply_factor(Ay, V))
        for weight, (Ax, Ay) in H._terms
    )
    for grid in H._grids:
        left, right = ((W[:, :, None] * W[:, None]).reshape(len(W), -1) for W in (U, V))
        small += (left.T @ grid.values @ right).reshape((m,) * 4).swapaxes(1, 2).reshape(m * m, -1)
    if case.sigma is None:
        values, vectors = linalg.eigh(small, subset_by_index=(0, case.k - 1), overwrite_a=True)
    else:
        window = (case.sigma - _WINDOW, case.sigma + _WINDOW)
        values, vectors = linalg.eigh(small, subset_by_value=window, overwrite_a=True)
    chosen = np.sort(np.argsort(abs(values - (case.sigma or 0)))[: case.k])
    return values[chosen], (U, V), vectors.T[chosen].reshape(-1, m, m)


def tune(case: Case, n: int, residual: float, hint: dict[str, Any] | None) -> dict[str, Any]:
    """Find the better kind of 1-D operator, and the smallest m that reaches the residual."""
    H = case.operator(n)

    @cache
    def reached(m: int, through_well: bool) -> float:
        norms = residual_norms(H, *solve(case, H, m, through_well))
        return norms.max() if len(norms) == case.k else np.inf

    top = min(n, LARGEST_M)
    guess = min(hint["m"] if hint else _FIRST_M, top)
    kind = hint["through_well"] if hint else bool(reached(guess, True) < reached(guess, False))
    m = _smallest(lambda m: reached(m, kind) <= residual, guess, top)
    if m is None:
        raise RunError(f"residual {reached(top, kind):.0e} at m={top}")
    return {"m": m, "through_well": kind}


def _smallest(passes: Callable[[int], bool], guess: int, top: int) -> int | None:
    """Bracket the answer, then bisect. Try the near ones first, as a trial costs about ``m**6``."""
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


def _modes(H: ke.KronOperator, axis: int, m: int, through_well: bool) -> Any:
    """Take the terms along this axis alone, and with `through_well` a cut through the others.

    The cut follows the line on which the other terms are lowest.
    """
    n = H.dims[axis]
    diagonal, off_diagonal, couplings = np.zeros(n), np.zeros(n - 1), []
    for weight, factors in H._terms:
        own, other = factors[axis], factors[1 - axis]
        if other is not None and own is not None:
            couplings.append((weight * own, other))
        elif own is not None and own.ndim == 1:
            diagonal += weight * own
        elif own is not None:
            diagonal += weight * own.diagonal()
            off_diagonal += weight * own.diagonal(1)
    if through_well:
        tables = [np.moveaxis(grid.values, axis, 0) for grid in H._grids]
        floor = sum(np.minimum(f.min() * g, f.max() * g) for f, g in couplings)
        line = np.argmin(floor + sum(table.min(axis=0) for table in tables))
        diagonal += sum(f * g[line] for f, g in couplings) + sum(t[:, line] for t in tables)
    return linalg.eigh_tridiagonal(diagonal, off_diagonal, select="i", select_range=(0, m - 1))[1]
