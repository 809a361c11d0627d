"""Type aliases shared by the whole package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Dims: TypeAlias = tuple[int, ...]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

BOTH_AXES = (0, 1)
"""For the methods that work on two axes only."""
MOST_AXES = 6
"""A core has the product of the ranks as its size, which beyond this is out of reach."""
EPS = float(np.finfo(float).eps)
FLOAT_BYTES = np.dtype(float).itemsize
TINY = 1e-290
"""Stands in for zero in a divisor or a tolerance; EPS times it does not yet underflow."""
