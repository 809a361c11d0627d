"""What the targets are measured against."""

import runpy
from pathlib import Path

import numpy as np
from scipy.sparse.linalg import eigsh, lobpcg

from kroneig import gallery

from ..measure import RunError, Timing, timed
from ..peers.full_grid import sine_preconditioner

YARDSTICK = "Y"
SHIFT_INVERT = "scipy-step36"
SKETCH = "sketch-"
UNPROVED = "unproved"
"""The row itself with ``prove=False``, timed in turn with it in the same process."""


def yardstick(budget: float) -> Timing:
    """SciPy's LOBPCG with a sine transform: four pairs of `quadratic` at n=1023, to 1e-4."""
    H = gallery.quadratic(1023)
    A, inverse = H.tosparse(), sine_preconditioner(H.axes, kinetic=1, shift=0, workers=2)
    timing, _ = timed(
        lambda: np.random.default_rng(0).standard_normal((A.shape[0], 4)),
        lambda start: lobpcg(A, start, M=inverse, tol=1e-4, largest=False, maxiter=200),
        budget,
    )
    return timing


def shift_invert(budget: float) -> Timing:
    """SciPy's `eigsh` on the assembled `step36`, shifted to the bottom of the potential."""
    A = gallery.step36(400).tosparse().tocsc()
    return timed(lambda: A, lambda A: eigsh(A, 5, sigma=-100), budget)[0]


def sketch(path: Path | None, problem: str, budget: float) -> Timing:
    """Time a NumPy prototype of `eigsh`: a file that offers ``lowest(*problem(name, n))``."""
    if path is None:
        raise RunError("needs --sketch")
    names = runpy.run_path(str(path))
    arguments = names["problem"](problem, 3000)
    return timed(lambda: arguments, lambda given: names["lowest"](*given), budget)[0]
