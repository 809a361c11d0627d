"""Eigenvalues of the gallery from outside the package, for the benchmarks and the tests."""

from pathlib import Path
from typing import Any

import numpy as np

# At n=3000, from the reference runs of Bujanović, Grubišić, Kressner and Lam
# (github.com/PMF-ZNMZR/khatri-rao-embedding). The last two of `gaussian` are from a dense solve in
# a product basis of the low modes of cuts through the well.
QUADRATIC = (5.06462567803, 12.47854198869, 12.60718283369, 20.01935999032)
GAUSSIAN = (-36.8760806898, -24.8611084196, -24.8611084196, -15.13908422004)
GAUSSIAN += (-14.08999221379, -14.08992418045)
MATHIEU = (-0.51978376776,)

# From a Legendre-Galerkin basis of 40 x 40.
QUADRATIC_CONTINUOUS = (5.064626129372, 12.47854581982, 12.60718666592, 20.01936720678)

# From SciPy's shift-invert eigsh on the whole grid, with n=1000 and n=400.
HELIUM_FD2 = (-2.23830441357, -1.81612751278, -1.70470864948, -1.64359979059)
STEP36_FD2 = (-74.33501928368, -72.8173294241, -42.95720292257, -42.44966291679, -37.30551532915)


def henon_heiles_fd2() -> Any:
    """Return the lowest 200 at n=3000."""
    return np.loadtxt(Path(__file__).with_name("henon_heiles.txt")).ravel()
