"""Different ends, uneven points and radial axes, against closed forms."""

import pickle

import numpy as np
import pytest
from scipy import special

import kroneig as ke

MIXED = [("dirichlet", "neumann"), ("neumann", "dirichlet")]
ORDERS = {"fd2": 2, "fem": 2, "gauss1": 2, "gauss2": 4, "gauss3": 6}


def graded(cells):
    t = np.linspace(0, 1, cells + 1)
    return np.pi * t * (1 + t) / 2


def lowest(V, axes, k=3, **options):
    return ke.eigsh(ke.schrodinger(V, axes, **options), k=k)


@pytest.mark.parametrize("bc", MIXED)
@pytest.mark.parametrize(
    ("scheme", "error"), [("fd2", 2e-2), ("fem", 2e-2), ("fd6", 1e-6), ("spectral", 1e-11)]
)
def test_different_ends(bc, scheme, error):
    result = lowest(None, ke.Axis(0, np.pi, 60, bc, scheme))
    np.testing.assert_allclose(result.eigenvalues, [0.25, 2.25, 6.25], atol=error)
    x = np.array([0, 0.4, np.pi])
    wave = (np.sin if bc[0] == "dirichlet" else np.cos)(x / 2) * np.sqrt(2 / np.pi)
    np.testing.assert_allclose(result.values_at(x, modes=0), wave, atol=error)


@pytest.mark.parametrize("scheme", ORDERS)
@pytest.mark.parametrize(
    ("bc", "phase", "exact"),
    [
        ("dirichlet", 0, 4),
        ("neumann", 0, 1),
        (MIXED[0], 0, 2.25),
        ("periodic", 1, (2 - 1 / np.pi) ** 2),
    ],
)
def test_uneven_points_keep_the_order_of_their_scheme(scheme, bc, phase, exact):
    results = [lowest(None, ke.Axis.from_points(graded(m), bc, scheme, phase)) for m in (12, 24)]
    coarse, fine = (abs(result.eigenvalues[1] - exact) for result in results)
    assert np.log2(coarse / fine) == pytest.approx(ORDERS[scheme], abs=0.35)


@pytest.mark.parametrize("scheme", ["fd2", "fem", "gauss1", "gauss4"])
def test_values_on_uneven_points_are_those_of_the_function(scheme):
    axis = ke.Axis.from_points(graded(50), scheme=scheme)
    result, x = lowest(None, (axis, axis), k=1), np.array([0, 0.31, 2.0])
    np.testing.assert_allclose(
        result.values_at(x, 1.0)[0], np.sin(x) * np.sin(1) * 2 / np.pi, atol=2e-3
    )
    np.testing.assert_allclose(
        result.density(0)[0], np.sin(axis.points) ** 2 * 2 / np.pi, atol=2e-3
    )
    assert result.expectation(lambda x, y: x) == pytest.approx(np.pi / 2, abs=2e-3)


@pytest.mark.parametrize("bc", ["dirichlet", "neumann", MIXED[1]])
@pytest.mark.parametrize(("scheme", "error"), [("fd2", 1e-2), ("fem", 1e-2), ("gauss4", 1e-5)])
def test_a_pure_gauge_changes_no_level(bc, scheme, error):
    axis = ke.Axis.from_points(graded(60), bc, scheme)
    gauged = lowest(None, axis, vector_potential=[lambda x: 0.5 + 0.1 * x])
    np.testing.assert_allclose(gauged.eigenvalues, lowest(None, axis).eigenvalues, atol=error)


@pytest.mark.parametrize(("scheme", "error"), [("fd2", 2e-4), ("fem", 2e-4), ("gauss6", 1e-10)])
@pytest.mark.parametrize("m", [0, 1, 3])
def test_the_disc_and_the_ball(scheme, error, m):
    disc = lowest(lambda r: m * m / r**2, ke.Axis.radial(1, 240, scheme=scheme), k=2)
    np.testing.assert_allclose(disc.eigenvalues, special.jn_zeros(m, 2) ** 2, rtol=error)
    ball = lowest(lambda r: m * (m + 1) / r**2, ke.Axis.radial(1, 240, 3, scheme=scheme), k=1)
    assert abs(special.spherical_jn(m, np.sqrt(ball.eigenvalues[0]))) < error


def test_a_disc_with_a_free_rim_on_a_radius_and_an_angle():
    axes = (
        ke.Axis.radial(1, 24, bc="neumann", scheme="gauss6"),
        ke.Axis(0, 2 * np.pi, 9, "periodic", "spectral"),
    )
    result = lowest(None, axes, k=5, kinetic=(1, lambda r, phi: 1 / r**2))
    first, second = (special.jnp_zeros(m, 1)[0] ** 2 for m in (1, 2))
    np.testing.assert_allclose(result.eigenvalues, [0, first, first, second, second], atol=1e-8)
    assert result.values_at(0.3, 1.0, modes=0) == pytest.approx(np.pi**-0.5)


def test_new_axes_survive_files_and_pickles(tmp_path):
    axes = (
        ke.Axis(0, 1, 5, MIXED[0]),
        ke.Axis.radial(2, 4, 3),
        ke.Axis.from_points(graded(4), "periodic", phase=1),
    )
    lowest(None, axes).save(tmp_path / "a.npz")
    assert ke.load(tmp_path / "a.npz").axes == axes == pickle.loads(pickle.dumps(axes))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ke.Axis(0, 1, 5, ("periodic", "neumann")), "both ends or at neither"),
        (lambda: ke.Axis(0, 1, 5, ("neumann",)), "a pair"),
        (lambda: ke.Axis.from_points([0, 2, 1]), "1 follows 2"),
        (lambda: ke.Axis.from_points([0, 1]), "between the two Dirichlet ends"),
        (lambda: ke.Axis.from_points(np.eye(3)), "shape"),
        (lambda: ke.Axis.from_points([0, 1, 2], scheme="fd4"), "scheme must be"),
        (lambda: ke.Axis.radial(-1, 5), "radius must be positive"),
        (lambda: ke.Axis.radial(1, 5, 1), "dimension must be"),
        (lambda: ke.Axis.radial(1, 5, scheme="gauss2"), "multiple of 2"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
