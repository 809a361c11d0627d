"""The margins and floors that `solve`, `contour` and `lobpcg` put on their tolerances."""

FIRST_SAFETY = 0.5
"""Estimates must fall to this part of a tolerance, since they are good to about a factor of 2."""
TIGHTENING = 0.3
"""A margin that proved too wide shrinks by this: a trade of failed checks for needless work."""
TRUNCATION_SHARE = 0.5
"""What the final truncation may add, as a part of that goal; the sum stays within the tolerance."""
ROUNDINGS = 8
"""The floor of a residual in units of ``eps ‖A‖ ‖x‖``, as in the eigensolvers' stopping rule."""
LEAST_NORM = 1e-150
"""Stands in for a zero norm where its square, or that of its inverse, must stay in range."""
