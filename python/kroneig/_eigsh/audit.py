"""A second opinion for the solvers that follow no guard pairs, which a count needs."""

from typing import NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._pencil.problem import Problem
from .._pencil.targets import Interval, Target
from .._running.monitor import Monitor, Outcome
from .._running.options import Options
from .._tensors.lowrank import BlockLowRank
from .strategy import MAXITER, PATIENCE, find_pairs


class Audit(NamedTuple):
    """Rough wanted eigenvectors that were lacking, or else whether a count has proved the pairs."""

    missed: BlockLowRank | None
    complete: bool = False


def audit(problem: Problem, outcome: Outcome, target: Target, options: Options) -> Audit:
    """Let the default solver go on from some pairs, and see whether it finds better ones."""
    values, X = outcome.values, outcome.vectors
    start = X if len(X) and X.dtype == problem.dtype else None
    found = quiet_solve("the search for missed states", problem, target, options, start)
    if isinstance(target, Interval):
        if len(found.values) <= len(values):
            return Audit(None, found.complete and len(found.values) == len(values))
    else:
        origin = np.clip(target.centre, min(values[0], found.values[0]), None)
        theirs, ours = (np.sort(np.abs(each - origin)) for each in (values, found.values))
        if (theirs - ours <= 2 * problem.acceptable(options.tol, values)).all():
            return Audit(None, found.complete)
    shares, mix = problem.shares_within(X, found.vectors)
    return Audit(found.vectors @ mix[:, : max(1, int((shares < 0.5).sum()))])


def quiet_solve(
    purpose: str, problem: Problem, target: Target, options: Options, start: BlockLowRank | None
) -> Outcome:
    monitor = Monitor(purpose, options.unlimited(), MAXITER, PATIENCE)
    outcome = find_pairs(problem, target, monitor, start)
    if outcome.stop is not None:
        raise ConvergenceError(f"{purpose} did not converge ({outcome.stop})")
    return outcome
