"""The time of SciPy's fastest right answer to a case, for a user who knows the spectrum."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .cases import Case
from .problems.particles import class_basis
from .reference import Array
from .time_limit import OutOfTime, time_limit
from .verdicts import Clock, energy_scales

# LAPACK and SuperLU cannot be interrupted, so each is tried only where even this pace could win.
_SPARSE_SECONDS_PER_BAND_FLOP = 1e-10
_DENSE_SECONDS_PER_CUBE = 3e-11


def scipy_seconds(case: Case, clock: Clock, patience: float) -> float | None:
    """Return the least time of the methods that come out right, or None if none does in time."""
    A, M = _pencil(case)
    times: list[float] = []

    def best() -> float:
        return min(times, default=patience)

    def attempt(method: Callable[[Case, Any, Any], Array], A: Any, M: Any) -> None:
        with suppress(OutOfTime, RuntimeError, la.LinAlgError), time_limit(best()):
            started = clock()
            values = method(case, A, M)
            seconds = clock() - started
            if _agree(case, np.sort(values.real)):
                times.append(seconds)

    if len(case.expected) < A.shape[0] - 1:
        if _SPARSE_SECONDS_PER_BAND_FLOP * _band_flops(A) < best():
            attempt(_shift_invert, A, M)
        if M is None and not case.request.keys() & {"sigma", "interval"}:
            attempt(_lanczos, A, M)
    if len(case.expected) and _DENSE_SECONDS_PER_CUBE * A.shape[0] ** 3 < best():
        attempt(_dense, A.toarray(), None if M is None else M.toarray())
    return min(times, default=None)


def _pencil(case: Case) -> tuple[Any, Any]:
    A, M = case.matrices
    if exchange := case.request.get("exchange"):
        basis = class_basis(case.A.dims, exchange)
        A = basis.T @ A @ basis
    if M is None:
        return sp.csc_array(A), None
    return sp.csc_array(A, dtype=np.result_type(A.dtype, M.dtype)), sp.csc_array(M)


def _band_flops(A: Any) -> float:
    """Return the cost of a factorisation within the envelope of the reordered matrix."""
    place = np.argsort(reverse_cuthill_mckee(A, symmetric_mode=True))
    rows, columns = (place[indices] for indices in A.nonzero())
    widths = np.zeros(A.shape[0], int)
    np.maximum.at(widths, rows, rows - columns)
    return float(widths @ widths)


def _shift_invert(case: Case, A: Any, M: Any) -> Array:
    """Shift to the middle of the wanted values. A runaway level gets a shift of its own."""
    if not len(case.expected):
        return sla.eigsh(A, 1, M, np.mean(case.request["interval"]), v0=_start(A))[0][:0]
    scales = energy_scales(case)
    cuts = 1 + np.flatnonzero(np.diff(case.expected) > np.minimum(scales[1:], scales[:-1]))
    found = []
    for wanted, scale in zip(np.split(case.expected, cuts), np.split(scales, cuts), strict=True):
        # The exact middle may be an eigenvalue.
        shift = (wanted[0] + wanted[-1]) / 2 - 1e-6 * scale[0]
        found.append(sla.eigsh(A, len(wanted), M, shift, v0=_start(A))[0])
    return np.concatenate(found)


def _lanczos(case: Case, A: Any, M: Any) -> Array:
    which = case.request.get("which", "SA")
    return sla.eigsh(A, len(case.expected), M, which=which, v0=_start(A))[0]


def _dense(case: Case, A: Array, M: Array | None) -> Array:
    count = len(case.expected)
    first = np.searchsorted(case.spectrum, case.expected[0])
    first += case.levels.skipped if case.levels else 0
    first = len(A) - count if "which" in case.request else first
    return la.eigh(A, M, subset_by_index=(first, first + count - 1))[0]


def _start(A: Any) -> Array:
    return np.random.default_rng(0).standard_normal(A.shape[0])


def _agree(case: Case, values: Array) -> bool:
    return bool((abs(values - case.expected) <= 1e-5 * energy_scales(case)).all())
