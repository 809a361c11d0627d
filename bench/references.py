"""Eigenvalues from outside the package, for the benchmarks and the tests."""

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
GAUSSIAN_300 = (-36.8813059983, *[-24.87400355551] * 2, -15.16162900186)  # Likewise, with n=300.
GAUSSIAN_300 += (-14.11346401312, -14.10668120829)

# The classical values, of the differential equation.
CLAMPED_PLATE_CONTINUOUS = (1294.93398, 5386.6566, 5386.6566, 11710.811)

# On three and more axes. These are of "fd2" with n=1000, and n=200 on six axes: QUADRATIC3 from a
# sine basis, and the others from a NumPy prototype that works in a product subspace.
QUADRATIC3 = (7.596794167920, 14.983915987523, 15.075282035533, 15.165843664332)
QUADRATIC6 = (15.19302074, 22.55425200, 22.59034841)
GAUSSIAN3 = (-30.7235117422, *[-19.3099114259] * 3)
HYDROGEN3 = (-0.4997945258, *[-0.1250048100] * 3, -0.1249793197)  # On [-20, 20]³.

# The rest are of the differential equations. This one is from a Legendre-Galerkin basis of 13³.
QUADRATIC3_CONTINUOUS = (7.59680025339, 14.983952449635, 15.07531850253, 15.165880140443)

# Computed without kroneig, at two resolutions. The chain is listed by its number of axes.
HENON_HEILES_CHAIN = {
    3: (1.49716008874, 2.477508099, 2.48861550983, 2.49040506120),
    4: (1.9957253379, 2.97260169, 2.98099044, 2.9871812546),
    6: (2.99285584, 3.9675678, 3.9714808),
}
LITHIUM_ON_A_LINE, LITHIUM_WITHOUT_SYMMETRY = -4.2105, -4.7207

# Computed likewise. The first is also in Vanden Berghe et al. (1989).
WOODS_SAXON = (-49.457788728, *[-48.951731624] * 3, *[-48.349481052] * 5)

# Closed forms. The six oscillators are the model of Rakhuba and Oseledets.
BILINEAR_OSCILLATORS = (3.816404066194, 4.503922291505, 4.798900586511)
PLANAR_HYDROGEN = (-2, *[-2 / 9] * 3)
# Computed without kroneig: the cusp costs "fd2" this much on [-20, 20]² with n=1000.
PLANAR_HYDROGEN_FD2 = -1.861

# With the nuclei 2 apart, and without their repulsion: Kullie, Phys. Rev. A 110, 052808.
HYDROGEN_MOLECULAR_ION = (-1.1026342144949,)


def henon_heiles_fd2() -> Any:
    """Return the lowest 200 at n=3000."""
    return np.loadtxt(Path(__file__).with_name("henon_heiles.txt")).ravel()
