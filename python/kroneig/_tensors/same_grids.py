"""The warning for operands whose unknowns stand for different points."""

import numpy as np

from .._axes.axis import Axis
from .._base import checks as _checks

Axes = tuple[Axis | None, ...]

# Relative to the box: ends that were computed in two ways may differ by rounding.
_SAME_POINT = 1e-12


def warn_of_different_grids(subject: str, first: Axes | None, second: Axes | None) -> None:
    """Warn if the unknowns of two things of equal dims do not stand for the same values."""
    if first is None or second is None:
        return
    for label, one, other in zip(_checks.axis_names(len(first)), first, second, strict=True):
        if one is None or other is None or one == other:
            continue
        if np.abs(one.points - other.points).max() > _SAME_POINT * (one.b - one.a):
            difference = "lie on different boxes or points"
        elif (one.scheme == "fem") != (other.scheme == "fem"):
            difference = "mix finite elements with point values"
        else:
            continue
        _checks.warn(
            f"{subject} {difference}: the {label} axes are {one} and {other}. They are combined "
            "index by index. Build both on the same axes."
        )
        return
