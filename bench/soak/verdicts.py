"""The verdict on a solver's answer."""

import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

import kroneig as ke

from .cases import Case
from .levels import ROUNDING, residual_floors, residuals
from .reference import Array
from .requests import KNOWN_LEVELS
from .time_limit import OutOfTime, time_limit

RIGHT, LOUD, WRONG, CRASH = "right", "loud failure", "quietly wrong", "other exception"
TIMED_OUT = "timed out"

Clock = Callable[[], float]


class Outcome(NamedTuple):
    verdict: str
    method: str = ""
    detail: str = ""
    proved: bool = False
    seconds: float | None = None  # Of the solve alone; a lower bound if it timed out.


def run(
    case: Case, seconds: float | None = None, clock: Clock = time.perf_counter, **options: Any
) -> Outcome:
    """Solve a case, within so many seconds if given, and judge the answer."""
    started = clock()
    try:
        with time_limit(seconds):
            start = case.warm_start()
            started = clock()
            result = case.solve(v0=start, **options)
            elapsed = clock() - started
    except ke.ConvergenceError as error:
        return Outcome(LOUD, detail=str(error))
    except OutOfTime:
        return Outcome(TIMED_OUT, seconds=clock() - started)
    fault = find_fault(case, result)
    # The soak also runs on versions that prove nothing.
    proved = getattr(result, "complete", False)
    return Outcome(WRONG if fault else RIGHT, result.method, fault, proved, elapsed)


def find_fault(case: Case, result: ke.EigenResult) -> str:
    """Say what is wrong with an answer that claims to have converged, if anything is."""
    values, X = result.eigenvalues, result.eigenvectors.toarray()
    if len(values) != len(case.expected):
        return _mismatch(case, values)
    if not len(values):
        return ""
    A, M = case.matrices
    MX = X if M is None else M @ X
    if not (defect := abs(X.conj().T @ MX - np.eye(len(values))).max()) < 1e-9:
        return f"the vectors are orthonormal only to {defect:.0e}"
    if (defect := _asymmetry(case, X)) > 1e-9:
        return f"the vectors are in their symmetry class only to {defect:.0e}"
    reported = result.residual_norms / np.linalg.norm(MX, axis=0)
    true = residuals(A, X, MX, values)
    if case.levels is None:
        return _fault_of_block(case, values, reported, true)
    return _fault_of_any_pair(case, values, reported, true, residual_floors(A, X, MX))


def energy_scales(case: Case) -> Array:
    """Return the energy against which the error of each expected value is measured."""
    if case.levels is None:
        return np.full(len(case.expected), _scale(case))
    return case.levels.scales[_places(case)]


def _places(case: Case) -> list[int]:
    return [case.levels.index_of(value) for value in case.expected]


def _asymmetry(case: Case, X: Array) -> float:
    grids = X.reshape(*case.A.dims, -1)
    defects = [
        abs(grids.swapaxes(*pair) - sign * grids).max()
        for group, sign in case.request.get("exchange", {}).items()
        for pair in pairwise(group)
    ]
    return float(max(defects, default=0) / abs(X).max())


def _fault_of_block(case: Case, values: Array, reported: Array, true: Array) -> str:
    """Judge with one scale, and with the rounding of a dense reference."""
    A, M = case.matrices
    rounding = ROUNDING * abs(A).sum(axis=1).max() / (1 if M is None else M.diagonal().real.min())
    scale = _scale(case)
    separation = 1e-9 * scale if case.problem.matrices else 0
    if not np.allclose(reported, true, rtol=1e-3, atol=rounding + separation):
        return f"reported residuals {reported}, true ones {true}"
    if true.max() > 1e-5 * scale + rounding:
        return f"a residual of {true.max():.0e} at a scale of {scale:.0e}"
    tolerance = np.linalg.norm(true) + 1e-7 * scale + rounding
    right = any(abs(values - answer).max() <= tolerance for answer in _answers(case, tolerance))
    return "" if right else _mismatch(case, values)


def _fault_of_any_pair(
    case: Case, values: Array, reported: Array, true: Array, floors: Array
) -> str:
    """Judge each pair by its own scale and floor, so that nothing huge excuses the others."""
    scales, places = energy_scales(case), _places(case)
    # A bad vector has a large residual and a large floor, and neither may excuse its value.
    tolerances = np.minimum(true, 1e-5 * scales) + 1e-7 * scales + case.levels.floors[places]
    answers = _answers(case, tolerances.min())
    if not any((abs(values - answer) <= tolerances).all() for answer in answers):
        return _mismatch(case, values)
    if not (true <= 1e-5 * scales + floors).all():
        return f"right values, but residuals of {true / scales} times their scales"
    # The operator holds a separated potential, and the reference the one that was given.
    if not (abs(reported - true) <= 1e-3 * true + 1e-8 * scales + floors).all():
        return f"right values, but reported residuals {reported}, true ones {true}"
    return ""


def _mismatch(case: Case, values: Array) -> str:
    return f"found {values}, expected {case.expected}"


def _scale(case: Case) -> float:
    """Return the width of the wanted values together with the nearest end of the spectrum."""
    spectrum = case.spectrum[::-1] if "which" in case.request else case.spectrum
    return float(np.ptp(np.concatenate([spectrum[:KNOWN_LEVELS], case.expected]))) or 1.0


def _answers(case: Case, tolerance: float) -> list[Array]:
    """Return the right answers: several, if levels on both sides of sigma are equally near."""
    if "sigma" not in case.request:
        return [case.expected]
    runs = np.lib.stride_tricks.sliding_window_view(case.spectrum, len(case.expected))
    distances = np.sort(abs(runs - case.request["sigma"]))
    least = np.sort(abs(case.expected - case.request["sigma"]))
    return list(runs[(distances <= least + tolerance).all(axis=1)])
