"""One contender on one problem, as it runs in its own process."""

from typing import Any

import numpy as np

import kroneig as ke

from ..measure import RunError, Timing, timed
from ..residuals import residual_norms
from . import contracted, full_grid
from .cases import Case

FULL_GRID = {
    "shift-invert": full_grid.shift_invert,
    "lobpcg-amg": full_grid.lobpcg_multigrid,
    "lobpcg-sine": full_grid.lobpcg_sine,
    "primme": full_grid.primme_sine,
}
CONTENDERS = ("kroneig", "contracted", *FULL_GRID)
Settings = dict[str, Any]


def tune(contender: str, case: Case, n: int, residual: float, hint: Settings | None) -> Settings:
    """Find the cheapest settings that reach the residual. `hint` is those of a smaller size."""
    if contender == "contracted":
        return contracted.tune(case, n, residual, hint)
    # The unit of kroneig's tolerance is the width of the wanted eigenvalues.
    H, loosest = case.operator(n), hint["tol"] if hint else residual
    for tol in (loosest / step for step in (1, 3, 10, 30, 100)):
        if _kroneig(case, H, tol).residual_norms.max() <= residual:
            return {"tol": tol}
    raise RunError("at rounding level")


def run(
    contender: str, case: Case, n: int, residual: float, settings: Settings, budget: float
) -> dict[str, Any]:
    """Time the solve with its factorisations and preconditioners, but not the assembly."""
    if contender in FULL_GRID:
        timing, values, norms = _on_the_full_grid(contender, case, n, residual, budget)
    else:
        timing, values, norms = _on_the_factors(contender, case, n, settings, budget)
    if len(values) != case.k or not norms.max() <= residual:
        raise RunError(f"residual {norms.max():.1e}")
    return timing._asdict() | {"values": sorted(values.tolist()), "residual": float(norms.max())}


def _on_the_full_grid(
    contender: str, case: Case, n: int, residual: float, budget: float
) -> tuple[Timing, Any, Any]:
    H, solve = case.operator(n), FULL_GRID[contender]
    A = H.tosparse()
    timing, (values, X) = timed(lambda: A, lambda A: solve(case, A, H.axes, residual), budget)
    return timing, values, np.linalg.norm(A @ X - X * values, axis=0) / np.linalg.norm(X, axis=0)


def _on_the_factors(
    contender: str, case: Case, n: int, settings: Settings, budget: float
) -> tuple[Timing, Any, Any]:
    def solve(H: ke.KronOperator) -> tuple[Any, Any, Any]:
        if contender == "contracted":
            return contracted.solve(case, H, **settings)
        values, X = _kroneig(case, H, **settings)
        return values, X.factors, X.core

    timing, pairs = timed(lambda: case.operator(n), solve, budget)
    return timing, pairs[0], residual_norms(case.operator(n), *pairs)


def _kroneig(case: Case, H: ke.KronOperator, tol: float) -> ke.EigenResult:
    return ke.eigsh(H, case.k, sigma=case.sigma, tol=tol)
