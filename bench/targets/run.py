"""One row or baseline, as it runs in its own process."""

import math
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import kroneig as ke

from ..measure import RunError, Timing, timed, timed_alternately
from ..residuals import UnaffordableError, residual_norms
from . import baselines
from .rows import ROWS, Row


class Measured(NamedTuple):
    timing: Timing
    error: float | None = None
    residual: float | None = None
    remarks: tuple[str, ...] = ()
    unproved_seconds: float | None = None


def measure(name: str, budget: float, sketch: Path | None) -> Measured:
    if name == baselines.YARDSTICK:
        return Measured(baselines.yardstick(budget))
    if name == baselines.SHIFT_INVERT:
        return Measured(baselines.shift_invert(budget))
    if name.startswith(baselines.SKETCH):
        return Measured(baselines.sketch(sketch, name.removeprefix(baselines.SKETCH), budget))
    return measure_row(ROWS[name], budget)


def measure_row(row: Row, budget: float) -> Measured:
    def prepare() -> ke.KronOperator | None:
        return None if row.with_build else row.build()

    def solve(H: ke.KronOperator | None, **options: Any) -> Any:
        return getattr(ke, row.solver)(H or row.build(), **row.options, **options)

    if baselines.UNPROVED not in row.within:
        return _checked(row, *timed(prepare, solve, budget))
    proved, (unproved, _) = timed_alternately(prepare, [solve, partial(solve, prove=False)], budget)
    return _checked(row, *proved)._replace(unproved_seconds=unproved.seconds)


def _checked(row: Row, timing: Timing, result: Any) -> Measured:
    if row.values is None:
        return Measured(timing, residual=result.residual_norms.max())
    (values, X), count = result, row.options.get("k", len(row.values))
    if len(values) != count:
        raise RunError(f"{len(values)} eigenvalues instead of {count}")
    if row.needs_proof and not result.complete:
        raise RunError("not proved complete")
    norms, remarks = result.residual_norms, [] if result.complete else ["unproved"]
    if math.isfinite(row.residual):
        try:
            norms = residual_norms(row.build(), values, X.factors, X.core)
        except UnaffordableError:
            remarks.append("residual as reported")
    error = np.abs(values[: len(row.values)] - row.values).max()
    return Measured(timing, error, norms.max(), tuple(remarks))
