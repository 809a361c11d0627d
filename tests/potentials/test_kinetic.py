"""A mass that depends on position."""

import numpy as np
import pytest
from bench.known_levels import HBAR2_2M, round_well, square_well
from scipy import linalg

import kroneig as ke
from helpers import assert_close


def lowest(V, axes, kinetic, k=3, **options):
    return ke.eigsh(ke.schrodinger(V, axes, kinetic, **options), k=k).eigenvalues


@pytest.mark.parametrize(
    ("scheme", "n", "error"),
    [
        ("fd2", 800, 2e-3),
        ("fem", 800, 2e-3),
        ("fd4", 300, 1e-4),
        ("fd8", 150, 1e-6),
        ("spectral", 90, 1e-8),
    ],
)
def test_a_smooth_mass_converges_at_the_order_of_the_scheme(scheme, n, error):
    # With x = sinh(t) and u = w / √cosh(t), this is the oscillator -w'' + t² w.
    def V(x):
        return np.arcsinh(x / 4) ** 2 * 16 - (2 - x * x / (16 + x * x)) / 64

    found = lowest(V, ke.Axis(-10, 10, n, scheme=scheme), lambda x: 1 + x * x / 16)
    np.testing.assert_allclose(found, [1, 3, 5], atol=error)


@pytest.mark.parametrize("scheme", ["fd2", "fem"])
@pytest.mark.parametrize("step", [0.5, 0.437])
def test_the_flux_is_continuous_at_a_step(scheme, step):
    (E,) = lowest(None, ke.Axis(0, 1, 199, scheme=scheme), lambda x: np.where(x < step, 1, 9), k=1)
    q = np.sqrt(E)
    assert 1 / np.tan(q * step) + 3 / np.tan(q / 3 * (1 - step)) == pytest.approx(0, abs=2e-3)


def test_a_heterostructure_has_no_spurious_copies():
    inside, outside = HBAR2_2M / 0.067, HBAR2_2M / 0.092
    axis = ke.Axis(-30, 30, 2400, "neumann")
    V = {0: lambda x: 0.3 * (abs(x) > 5), 1: lambda y: 0.3 * (abs(y) > 5)}
    found = lowest(V, (axis, axis), [lambda x: np.where(abs(x) > 5, outside, inside)] * 2)
    first, second = square_well(0.3, 5, inside, outside)[:2]
    np.testing.assert_allclose(found, [2 * first, first + second, first + second], rtol=1e-4)


def test_the_spherical_dot_on_its_radius():
    inside, outside = HBAR2_2M / 0.024, HBAR2_2M / 0.067
    axis = ke.Axis.radial(30, 180, dimension=3, scheme="gauss6")
    found = lowest(lambda r: 0.7 * (r > 5), axis, lambda r: np.where(r > 5, outside, inside), k=1)
    assert found == pytest.approx(round_well(3, 0.7, 5, inside, outside)[:1], abs=1e-9)
    assert found == pytest.approx([0.25620740272], abs=1e-9)


@pytest.mark.parametrize("scheme", ["fd2", "fd4", "spectral", "fem"])
@pytest.mark.parametrize(("bc", "phase"), [("dirichlet", 0), ("neumann", 0), ("periodic", 0.9)])
@pytest.mark.parametrize("count", [2, 3])
def test_a_mass_of_high_rank_is_solved_as_scipy_solves_it(scheme, bc, phase, count):
    def c(*point):
        return np.where(sum(x * x for x in point) < 0.5, 0.3, 1.0)

    sizes = (26, 23) if count == 2 else (9, 8, 7)
    H = ke.schrodinger(None, [ke.Axis(-1, 1, n, bc, scheme, phase) for n in sizes], c)
    A, M = H.toarray(), H.mass and H.mass.toarray()
    assert_close(A, A.conj().T)
    result = ke.eigsh(H, k=4)
    assert_close(result.eigenvalues, linalg.eigh(A, M, eigvals_only=True)[:4], 1e-8)
    assert result.complete


def test_a_round_step_of_the_mass_converges():
    def inside(x, y):
        return x * x + y * y < 1

    axis = ke.Axis(-3, 3, 150)
    found = lowest(
        lambda *p: np.where(inside(*p), 0, 30),
        (axis, axis),
        lambda *p: np.where(inside(*p), 1, 0.5),
    )
    np.testing.assert_allclose(found, round_well(2, 30, 1, 1, 0.5)[:3], rtol=1e-2)


def test_a_varying_mass_and_a_pure_gauge():
    axes = [ke.Axis(-6, 6, 48, scheme="spectral")] * 2
    arguments = lambda x, y: x * x + y * y, axes, lambda x, y: 1 + np.exp(-x * x - y * y) / 2
    gauged = lowest(*arguments, vector_potential=(lambda x, y: 0.2 * y, lambda x, y: 0.2 * x))
    np.testing.assert_allclose(gauged, lowest(*arguments), atol=1e-7)


@pytest.mark.parametrize(
    ("kinetic", "count", "message"),
    [
        (lambda x, y: x, 2, "kinetic is negative at x="),
        (lambda x, y: np.nan * x, 2, "kinetic is not finite"),
        (lambda *p: 1.0, 4, "one for each axis"),
    ],
)
def test_refusals(kinetic, count, message):
    with pytest.raises(ValueError, match=message):
        ke.schrodinger(None, [ke.Axis(-1, 1, 5)] * count, kinetic)
