"""Time one row beside SciPy, and judge it."""

import statistics
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import eigsh

from ..measure import allowed_seconds, timed
from ..soak.reference import Array, factorised, negative_pivots
from .rows import Row

_MOST_ROUNDS = 5


class Comparison(NamedTuple):
    unknowns: int
    ours: float
    theirs: float
    method: str
    proved: bool
    misses: list[str]


def scipy_solver(row: Row) -> Callable[[], Array]:
    """Assemble the pencil and count an interval now, and return what is left for SciPy to do."""
    A, M = (None if part is None else sp.csc_array(part.tosparse()) for part in row.pencil())
    k, shift = row.request.get("k"), row.request.get("sigma", row.below)
    if ends := row.request.get("interval"):
        under_low, under_high = (negative_pivots(factorised(A, M, end)) for end in ends)
        k, shift = under_high - under_low, sum(ends) / 2
    which = "SA" if shift is None else "LM"
    return lambda: np.sort(eigsh(A, k, M, shift, which, return_eigenvectors=False).real)


def compare(row: Row, budget: float) -> Comparison:
    """Alternate the two solvers, for as many rounds as fit in `budget` seconds."""
    solve_with_scipy = scipy_solver(row)
    rounds: list[tuple[float, float]] = []
    while not rounds or (len(rounds) < _MOST_ROUNDS and np.sum([*rounds, rounds[-1]]) < budget):
        own, result = timed(row.pencil, row.solve, 0)
        other, expected = timed(lambda: None, lambda _: solve_with_scipy(), 0)
        rounds.append((own.seconds, other.seconds))
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    failures = {
        "values": not _agree(result.eigenvalues, expected),
        "time": ours > allowed_seconds(theirs),
        "lead": row.must_lead and ours >= theirs,
    }
    misses = [name for name, failed in failures.items() if failed]
    unknowns = int(np.prod(result.eigenvectors.dims))
    return Comparison(unknowns, ours, theirs, result.method, result.complete, misses)


def _agree(values: Array, expected: Array) -> bool:
    tolerance = 1e-7 * (abs(expected) + np.ptp(expected))
    return len(values) == len(expected) and bool((abs(values - expected) <= tolerance).all())
