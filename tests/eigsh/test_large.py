"""The paper's problems at full size. The values are from the reference runs of its authors."""

import numpy as np
import pytest
import scipy.linalg as la
from bench import references

import kroneig as ke
from helpers import assert_close

QUADRATIC = [5.06462567803, 12.47854198869, 12.60718283369, 20.01935999032]
GAUSSIAN = [-36.87608068980, -24.86110841960, -24.86110841960, -15.13908422004]
MATHIEU = [-0.51978376776]


@pytest.mark.parametrize(
    ("name", "request_", "expected"),
    [
        ("quadratic", {"k": 4}, QUADRATIC),
        ("gaussian", {"k": 4}, GAUSSIAN),
        ("mathieu", {"k": 1, "sigma": -0.2}, MATHIEU),
        ("mathieu", {"interval": (-0.68, 0.2)}, MATHIEU),
    ],
)
def test_nine_million_unknowns(name, request_, expected):
    result = ke.eigsh(getattr(ke.gallery, name)(3000), **request_)
    assert_close(result.eigenvalues, expected, 1e-9, scale=1)
    assert result.residual_norms.max() <= 1e-5


def test_a_tighter_tolerance():
    assert ke.eigsh(ke.gallery.quadratic(3000), 4, tol=1e-10).residual_norms.max() < 1e-7


def test_a_fine_grid_keeps_the_digits_of_the_potential():
    """Against the continuous values, from a Legendre–Galerkin method; the grid errs by 7e-9."""
    axis = ke.Axis(-1, 1, 100_000)
    half_square = axis.points**2 / 2
    pairs = [(half_square, None), (None, half_square), (-axis.points / 2, axis.points)]
    result = ke.eigsh(ke.schrodinger(pairs, (axis, axis)), 4)
    continuous = [5.064626129372, 12.47854581982, 12.60718666592, 20.01936720678]
    assert_close(result.eigenvalues, continuous, 1e-8, scale=1)


def test_hundreds_of_pairs():
    """Two coupled oscillators, against the closed form of their normal modes."""
    axis = ke.Axis(-11, 11, 90, scheme="spectral")
    H = ke.schrodinger(lambda x, y: (x * x + y * y + 0.2 * x * y) / 2, (axis, axis), kinetic=0.5)
    quanta = np.arange(40) + 0.5
    levels = np.sort(np.add.outer(np.sqrt(1.1) * quanta, np.sqrt(0.9) * quanta), None)
    assert_close(ke.eigsh(H, 200).eigenvalues, levels[:200], 1e-9, scale=1)


def test_a_varying_density_is_a_mass_matrix():
    """Against a coarse spectral grid, solved densely."""

    def pencil(n, scheme):
        axes = (ke.Axis(0, 2, n, scheme=scheme),) * 2
        return ke.schrodinger(None, axes), ke.schrodinger(density, axes, kinetic=0)

    def density(x, y):
        return 1 + 8 * np.exp(-10 * ((x - 1.2) ** 2 + (y - 0.8) ** 2))

    expected = la.eigvalsh(*(each.toarray() for each in pencil(26, "spectral")))[:3]
    K, M = pencil(2000, "fem")
    assert_close(ke.eigsh(K, 3, M).eigenvalues, expected, 1e-5)


@pytest.mark.parametrize("depth", [1.05, 30])
def test_a_density_that_is_negative_on_a_small_spot_is_refused(depth):
    axes = (ke.Axis(0, 2, 400),) * 2
    dip = lambda x: depth * np.exp(-300 * (x - 1.7) ** 2), lambda y: np.exp(-300 * (y - 0.4) ** 2)
    M = ke.schrodinger(1, axes, kinetic=0) - ke.schrodinger([dip], axes, kinetic=0)
    with pytest.raises(ValueError, match="M is singular or indefinite"):
        ke.eigsh(ke.schrodinger(None, axes), 2, M)


def test_strongly_coupled_oscillators_stay_of_low_rank():
    """Their residuals hold one new direction a step, and some sixty are lacking."""
    H = ke.schrodinger(lambda x, y: 5 * (x - y) ** 2 + (x + y) ** 2 / 5, [ke.Axis(-8, 8, 600)] * 2)
    result = ke.eigsh(H, 12)
    assert result.complete
    assert result.method == "eigsh"
    assert len(result.history) < 16
    odd = 2 * np.arange(12) + 1
    exact = np.sort(np.add.outer(np.sqrt(10) * odd, np.sqrt(0.4) * odd), axis=None)[:12]
    np.testing.assert_allclose(result.eigenvalues, exact, rtol=1e-3)


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_a_search_that_stalls_at_the_rounding_level_is_not_handed_on(seed):
    result = ke.eigsh(ke.gallery.clamped_plate(1000), 4, rng=seed)
    assert result.complete
    assert result.method == "eigsh"
    assert max(result.history[-1].ranks) < 300
    np.testing.assert_allclose(result.eigenvalues, references.CLAMPED_PLATE_CONTINUOUS, rtol=3e-5)
