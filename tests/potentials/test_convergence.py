"""Orders of convergence of eigenvalues, against solutions in closed form."""

import numpy as np
import pytest
from numpy.polynomial import legendre
from scipy import linalg

from kroneig import Axis, schrodinger

ORDERS = {"fd2": 2, "fd4": 4, "fd6": 6, "fd8": 8, "fem": 2}
ENDS = [("dirichlet", 0), ("neumann", 0), ("periodic", 0), ("periodic", 0.7)]
POINT = Axis(0, 1, 1, "periodic")


def observed_order(error, bc, scheme, cells):
    extra = (bc == "neumann" and scheme == "fem") - (bc == "dirichlet")
    return np.log2(abs(error(cells + extra) / error(2 * cells + extra)))


def manufactured(bc, phase):
    """Return a V on [0, 2 pi] whose lowest eigenvalue is 0.

    It is u''/u for u = w(x) exp(cos x), with w = 1 unless the ends call for something else.
    """
    if bc == "dirichlet":  # w = sin(x / 2)
        return lambda x, y: np.sin(x) ** 2 - 2 * np.cos(x) - 1.25
    if not phase:
        return lambda x, y: np.sin(x) ** 2 - np.cos(x)
    current = phase / (2 * np.pi * np.i0(2))  # w = exp(i theta), theta' = current exp(-2 cos x)
    return lambda x, y: np.sin(x) ** 2 - np.cos(x) - current**2 * np.exp(-4 * np.cos(x))


@pytest.mark.parametrize("scheme", [*ORDERS, "spectral"])
@pytest.mark.parametrize(("bc", "phase"), ENDS)
def test_order_with_a_potential(lowest, scheme, bc, phase):
    def error(n):
        axis = Axis(0, 2 * np.pi, n, bc, scheme, phase)
        return lowest(schrodinger(manufactured(bc, phase), (axis, POINT)), 1)[0]

    if scheme == "spectral":
        assert abs(error(40)) < 1e-12
    else:
        assert observed_order(error, bc, scheme, 32) == pytest.approx(ORDERS[scheme], abs=0.3)


def legendre_ground_state(V, bc):
    """Solve on [-1, 1] with polynomials, which need no mirror image at the ends."""
    x, w = legendre.leggauss(60)
    basis = np.eye(32) if bc == "neumann" else np.eye(32)[:, :-2] - np.eye(32)[:, 2:]
    u, du = legendre.legval(x, basis), legendre.legval(x, legendre.legder(basis))
    stiffness = (du * w) @ du.T + (u * w * V(x, 0)) @ u.T
    vector = linalg.eigh(stiffness, (u * w) @ u.T)[1][:, 0]
    return w @ ((vector @ du) ** 2 + V(x, 0) * (vector @ u) ** 2) / (w @ (vector @ u) ** 2)


@pytest.mark.parametrize("scheme", [*ORDERS, "spectral"])
@pytest.mark.parametrize(("bc", "ceiling"), [("dirichlet", 7), ("neumann", 5)])
def test_order_when_the_potential_has_a_slope_at_the_ends(lowest, scheme, bc, ceiling):
    def V(x, y):
        return 40 * x + 3 * x**2

    def error(n):
        H = schrodinger(V, (Axis(-1, 1, n, bc, scheme), POINT))
        return lowest(H, 1)[0] - legendre_ground_state(V, bc)

    assert observed_order(error, bc, scheme, 40) > min(ORDERS.get(scheme, 99), ceiling) - 0.3


@pytest.mark.parametrize("scheme", ["fd4", "spectral"])
@pytest.mark.parametrize("bc", ["dirichlet", "neumann"])
def test_a_wall_near_an_end_is_not_taken_for_a_slope(scheme, bc):
    axes = Axis(0, 1, 20, bc, scheme), POINT
    for start in range(9):
        wall = np.where(np.arange(20) > start, 1e12, 0.0)
        added = schrodinger([(wall, 1)], axes, kinetic=0).tosparse().diagonal()
        assert np.array_equal(added, wall)


@pytest.mark.parametrize("scheme", [*ORDERS, "spectral"])
@pytest.mark.parametrize("swap", [False, True])
def test_order_with_a_vector_potential_on_a_ring(lowest, scheme, swap):
    """Only the flux counts, and it acts as a Bloch phase of the opposite sign."""

    def error(n):
        ring = Axis(0, 2 * np.pi, n, "periodic", scheme, phase=1.0)
        if swap:
            H = schrodinger(0, (POINT, ring), 2.0, (None, lambda x, y: 0.4 + np.cos(y)))
        else:
            H = schrodinger(0, (ring, POINT), 2.0, (lambda x, y: 0.4 + np.cos(x), None))
        return lowest(H, 1)[0] - 2 * (1 / (2 * np.pi) - 0.4) ** 2

    if scheme == "spectral":
        assert abs(error(32)) < 1e-12
    else:
        order = observed_order(error, "periodic", scheme, 32)
        assert order == pytest.approx(ORDERS[scheme], abs=0.3)


@pytest.mark.parametrize("scheme", [*ORDERS, "spectral"])
@pytest.mark.parametrize(("bc", "ceiling"), [("dirichlet", 5), ("neumann", 3)])
def test_order_with_a_vector_potential_through_the_ends(lowest, scheme, bc, ceiling):
    """Between walls it is a pure gauge, so the levels are those of the empty box."""

    def error(n):
        H = schrodinger(None, (Axis(0, np.pi, n, bc, scheme), POINT), vector_potential=(0.8, 0))
        return lowest(H, 2)[int(bc == "neumann")] - 1

    assert observed_order(error, bc, scheme, 32) > min(ORDERS.get(scheme, 99), ceiling) - 0.3


@pytest.mark.parametrize("scheme", ["fd2", "fem"])
@pytest.mark.parametrize("bc", ["dirichlet", "neumann"])
def test_order_in_a_gauge_that_couples_the_axes(lowest, scheme, bc):
    gradient = (lambda x, y: np.cos(x + y) + y / 3, lambda x, y: np.cos(x + y) + x / 3)

    def error(n):
        axis = Axis(0, np.pi, n, bc, scheme)
        H = schrodinger(None, (axis, axis), vector_potential=gradient)
        return lowest(H, 1, below=-1)[0] - 2 * (bc == "dirichlet")

    assert observed_order(error, bc, scheme, 20) == pytest.approx(2, abs=0.3)
