"""The margins and floors that all solvers put on their tolerances."""

from .._base.types import EPS

FIRST_SAFETY = 0.5
"""Estimates must fall to this part of a tolerance, since they are good to about a factor of 2."""

TIGHTENING = 0.3
"""A margin that proved too wide shrinks by this: a trade of failed checks for needless work."""

TRUNCATION_SHARE = 0.5
"""What the final truncation may add, as a part of that goal; the sum stays within the tolerance."""

FLOOR = 8 * EPS
"""The residual that rounding leaves, over the size of the entries involved."""

LEAST_NORM = 1e-150
"""Stands in for a zero norm where its square, or that of its inverse, must stay in range."""
