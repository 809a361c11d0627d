"""The check that a mass matrix of several terms is positive definite."""

import math

from .._pencil.hermitian import SINGULAR, not_definite
from .._pencil.problem import Problem
from .bracket import AFFORDABLE, Bracket

_TRIALS = (2.0**-3, 2.0**-10, 2.0**-20, 2.0**-33, SINGULAR)
"""Few, since a bound that is too low by a factor of a thousand costs a proof little."""

_BUDGET = AFFORDABLE._replace(comparison=AFFORDABLE.comparison / 20)
"""A density that a small comparison cannot decide is left to a factorisation, or to the solve."""


def definite_share(mass: Problem) -> float:
    """Return a positive lower bound of a pencil's spectrum, which lies about 1.

    Return 0 if no count decides, and raise if it is singular or indefinite.
    """
    for share in _TRIALS:
        bracket = Bracket(mass, share, share / 2, _BUDGET)
        while bracket.most and not bracket.least and bracket.work(True) < math.inf:
            bracket.tighten(True)
            bracket.complement(True)
        if not bracket.most:
            # A comparison in the pencil's own units may know a far higher bound.
            comparison = bracket.comparison if bracket.level == share else None
            return max(share, comparison.floor) if comparison else share
    if bracket.least or bracket.pivots:
        raise not_definite()
    return 0.0
