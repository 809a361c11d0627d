"""One row or baseline, as it runs in its own process."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

import kroneig as ke

from ..measure import RunError, Timing, residual_norms, timed
from . import baselines
from .rows import ROWS, Row


class Measured(NamedTuple):
    timing: Timing
    error: float | None = None
    residual: float | None = None


def measure(name: str, budget: float, sketch: Path | None) -> Measured:
    if name == baselines.YARDSTICK:
        return Measured(baselines.yardstick(budget))
    if name == baselines.SHIFT_INVERT:
        return Measured(baselines.shift_invert(budget))
    if name.startswith(baselines.SKETCH):
        return Measured(baselines.sketch(sketch, name.removeprefix(baselines.SKETCH), budget))
    return measure_row(ROWS[name], budget)


def measure_row(row: Row, budget: float) -> Measured:
    solver = getattr(ke, row.solver)
    if row.with_build:
        timing, result = timed(lambda: row.build, lambda f: solver(f(), **row.options), budget)
    else:
        timing, result = timed(row.build, lambda H: solver(H, **row.options), budget)
    if row.values is None:
        return Measured(timing, residual=result.residual_norms.max())
    values, X = result
    if len(values) != len(row.values):
        raise RunError(f"{len(values)} eigenvalues instead of {len(row.values)}")
    if not (result.complete or row.options.get("prove") is False):
        raise RunError("not proved complete")
    norms = result.residual_norms
    if math.isfinite(row.residual):
        norms = residual_norms(row.build(), values, X.factors, X.core)
    return Measured(timing, np.abs(values - row.values).max(), norms.max())
