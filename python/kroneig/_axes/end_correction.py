"""Keep high orders of convergence where a potential meets a Dirichlet or Neumann end.

The schemes mirror the problem at such an end, which puts a kink into a potential with a slope
there. Summing ``V |u|**2`` over the points then errs by ``h**4`` (Dirichlet) or ``h**2``
(Neumann), whatever the stencil. Changing ``V`` slightly at the two outermost points cancels the
first two terms of that error's Euler-Maclaurin expansion.
"""

from functools import cache

import numpy as np
from scipy import special

from .._base.types import Array
from .mesh import Ends

# Values in the polynomial fit at an end: more raise its order, and need a smoother potential.
_FITTED_POINTS = 8


def correct_ends(values: Array, ends: Ends) -> None:
    """Correct, in place, the first and last two rows of a table with one function a column."""
    if "periodic" in ends or len(values) < _FITTED_POINTS + 2:
        return
    for bc, inward in zip(ends, (values, values[::-1]), strict=True):
        near = inward[:_FITTED_POINTS] - inward[0]
        change = (_correction_matrix(bc) @ near.reshape(len(near), -1)).reshape(2, *near.shape[1:])
        # A fit through a jump would overshoot, and a change within the fit's error is noise.
        uncertainty = np.abs(np.diff(near, _FITTED_POINTS - 2, axis=0)).max(axis=0)
        inward[:2] += np.where(uncertainty < np.abs(change).max(axis=0), change, 0)


@cache
def _correction_matrix(bc: str) -> Array:
    """Map the values nearest to an end to the changes of the outermost two."""
    # The distance of the first point from the end, and the leading powers of x in |u|**2.
    first, density_powers = (1.0, [2, 4]) if bc == "dirichlet" else (0.5, [0, 2])
    x = first + np.arange(_FITTED_POINTS)
    # For x**(m - 1), integral minus sum is B_m(first) / m, with B_m the Bernoulli polynomial.
    m = np.add.outer(density_powers, np.arange(_FITTED_POINTS)) + 1
    bernoulli = special.bernoulli(int(m.max()))[m] * (1 if first == 1 else 2.0 ** (1 - m) - 1)
    changes = np.linalg.solve(x[:2] ** np.array(density_powers)[:, None], bernoulli / m)
    matrix: Array = changes @ np.linalg.inv(np.vander(x, increasing=True))
    return matrix
