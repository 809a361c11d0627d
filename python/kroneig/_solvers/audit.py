"""A second opinion for the solvers that do not look for missed states themselves."""

import math

import numpy as np

from .._errors import ConvergenceError
from .._lowrank import BlockLowRank
from .._typing import Array
from .hermitian import SINGULAR, not_definite
from .monitor import Monitor, Outcome
from .options import Options, read_options
from .problem import Problem
from .strategy import MAXITER, PATIENCE, find_pairs
from .targets import Interval, Nearest, Target


def missed_states(
    problem: Problem,
    values: Array,
    X: BlockLowRank,
    options: Options,
    *,
    sigma: float | None = None,
    interval: tuple[float, float] | None = None,
) -> BlockLowRank | None:
    """Return rough wanted eigenvectors that the M-orthonormal pairs lack, if there are any.

    Wanted are the lowest ``len(values)``, or those nearest `sigma`, or all in `interval`.
    """
    centre = -math.inf if sigma is None else sigma
    target: Target = Nearest(len(values), centre) if interval is None else Interval(*interval)
    start = X if len(X) and X.dtype == problem.dtype else None
    found, vectors, _, _ = quiet_solve(
        "the search for missed states", problem, target, options, start
    )
    if interval is None:
        origin = min(values[0], found[0]) if sigma is None else sigma
        theirs, ours = (np.sort(np.abs(each - origin)) for each in (values, found))
        if (theirs - ours <= 2 * problem.acceptable(options.tol, values)).all():
            return None
    elif len(found) <= len(values):
        return None
    images = problem.pencil.image(vectors._parts, 0, np.ones(len(found))).assemble()
    overlaps = X.inner(BlockLowRank._wrap(images))
    shares, mix = np.linalg.eigh(overlaps.conj().T @ overlaps)
    return vectors @ mix[:, : max(1, int((shares < 0.5).sum()))]


class MassPencil(Problem):
    """A mass matrix against its separable model. Only the sign of its lowest value matters."""

    def scale(self, values: Array) -> float:
        # A density has a continuous spectrum, whose spacing would ask for far too much.
        return float(np.abs(values).max(initial=0))


def require_definite(mass: MassPencil) -> None:
    """Refuse a mass matrix of several terms that is singular or indefinite."""
    lowest = quiet_solve("the check of M", mass, Nearest(1), read_options(0.2), None)
    if lowest.values[0] <= max(SINGULAR, mass.rounding(lowest.values)):
        raise not_definite()


def quiet_solve(
    purpose: str, problem: Problem, target: Target, options: Options, start: BlockLowRank | None
) -> Outcome:
    monitor = Monitor(purpose, options.unlimited(), MAXITER, PATIENCE)
    outcome = find_pairs(problem, target, monitor, start)
    if outcome.stop is not None:
        raise ConvergenceError(f"{purpose} did not converge ({outcome.stop})")
    return outcome
