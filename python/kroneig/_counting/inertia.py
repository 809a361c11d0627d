"""Counts from the pivots of a sparse factorisation, by Sylvester's law of inertia."""

from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._base.types import EPS, Array
from .._whole_grid.factorisation import SingularError, SparseLU

_WALL_RATIO = 1e3
"""A diagonal entry this many times the least row of the matrix, both over M, is a wall."""

_WALL_MARGIN = 1e-10
"""A wall is moved by this part of itself: more than its rounding, too little to shift a level."""

_RETRIES = (1.0, 0.61, 0.37)
"""Parts of the margin. A pivot that nearly vanishes does so at few shifts."""


def inertia(a: Any, m: Any, energy: float, margins: Array, from_above: bool) -> int | None:
    """Bound the number of eigenvalues below an energy; None if rounding leaves it open.

    The diagonal of ``a - energy m`` is moved by `margins` before it is factorised, down for an
    upper bound and up for a lower one. The rounding errors are checked to be less than that.
    """
    shifted, masses = a - energy * m, m.diagonal().real
    rows, diagonal = abs(shifted).sum(axis=1), abs(shifted.diagonal())
    walls = diagonal * (diagonal > _WALL_RATIO * (masses * (rows / masses).min() + margins))
    formed = abs(a) + abs(energy) * abs(m)
    for part in _RETRIES:
        lowering = part * (margins + _WALL_MARGIN * walls)
        try:
            factors = SparseLU(shifted - sp.diags_array(lowering if from_above else -lowering), 0)
        except SingularError:
            continue
        if (count := factors.read(partial(_checked_count, formed, lowering))) is not None:
            return count
    return None


def _checked_count(formed: Any, allowed: Array, factors: Any) -> int | None:
    """Count the negative pivots if the matrix is within ``diag(allowed)`` of ``L D Lᴴ``.

    The difference is Hermitian, and Gershgorin's discs bound it: those of the error of Gaussian
    elimination (Higham, Accuracy and Stability of Numerical Algorithms, theorem 9.3), of
    ``L (U - D Lᴴ)``, and of forming the matrix.
    """
    if (factors.perm_r != factors.perm_c).any():
        return None
    lower, upper = factors.L, factors.U
    pivots, order = upper.diagonal().real, np.argsort(factors.perm_c)
    scales = 1 / np.sqrt(allowed)
    lengths = np.bincount(lower.indices, minlength=len(pivots))
    unit = EPS * (2 if lower.dtype.kind == "c" else 0.5)
    with np.errstate(all="ignore"):
        asymmetry = abs(upper - sp.diags_array(pivots) @ lower.conj().T) @ scales[order]
        lower = abs(lower)
        errors = unit * (lengths + 4) * (lower @ (abs(upper) @ scales[order])) + lower @ asymmetry
        errors += 4 * EPS * (formed @ scales)[order]
    return int((pivots < 0).sum()) if (errors < (allowed * scales)[order]).all() else None
