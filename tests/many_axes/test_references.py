"""Published and independently computed levels; bench/references.py names their sources.

A sine series gives the levels of the equation itself, and their errors go as the square of `tol`.
The gallery's tests have `quadratic3` and `gaussian3`, and bench.targets has the dear problems.
"""

from itertools import combinations

import numpy as np
import pytest
from bench import references

import kroneig as ke
from kroneig import gallery


def spectral(half_width, n, count):
    return [ke.Axis(-half_width, half_width, n, scheme="spectral")] * count


def assert_levels(H, expected, error, **options):
    result = ke.eigsh(H, np.size(expected), **{"tol": 1e-4, **options})
    assert result.complete or options.get("prove") is False
    np.testing.assert_allclose(result.eigenvalues, expected, rtol=0, atol=error)


@pytest.mark.parametrize(
    ("axes", "error", "options"),
    [(3, 1e-8, {}), (4, 1e-8, {}), (6, 1e-7, {"tol": 1e-3, "prove": False})],
)
def test_henon_heiles_chain(axes, error, options):
    H = gallery.henon_heiles_chain(30, axes=axes, scheme="spectral")
    assert_levels(H, references.HENON_HEILES_CHAIN[axes], error, **options)


def test_bilinear_oscillators():
    frequencies = np.sqrt(np.arange(1, 7) / 2)
    axes = spectral(6.5, 30, 6)
    V = {(j,): omega * axes[j].points ** 2 / 2 for j, omega in enumerate(frequencies)}
    V |= dict.fromkeys(combinations(range(6), 2), lambda p, q: 0.1 * p * q)
    H = ke.schrodinger(V, axes, kinetic=frequencies / 2)
    assert_levels(H, references.BILINEAR_OSCILLATORS, 1e-9)


def test_woods_saxon():
    def V(x, y, z):
        t = np.exp((np.sqrt(x * x + y * y + z * z) - 7) / 0.6)
        return -50 * (1 - 5 / 3 * t / (1 + t)) / (1 + t)

    # V has a slight cusp at the origin, which limits the series.
    assert_levels(ke.schrodinger(V, spectral(9, 48, 3)), references.WOODS_SAXON, 1e-7)


@pytest.mark.parametrize(
    ("exchange", "expected"),
    [({(0, 1): -1}, references.LITHIUM_ON_A_LINE), (None, references.LITHIUM_WITHOUT_SYMMETRY)],
)
def test_lithium_on_a_line(exchange, expected):
    V = dict.fromkeys([(0,), (1,), (2,)], lambda x: -3 / np.hypot(1, x))
    V |= dict.fromkeys([(0, 1), (0, 2), (1, 2)], lambda x, y: 1 / np.hypot(1, x - y))
    H = ke.schrodinger(V, spectral(12, 64, 3), kinetic=0.5)
    assert_levels(H, expected, 5e-5, exchange=exchange, prove=exchange is None)


def test_planar_hydrogen_on_a_uniform_grid():
    H = ke.schrodinger(lambda x, y: -1 / np.hypot(x, y), [ke.Axis(-20, 20, 1000)] * 2, kinetic=0.5)
    ground, *excited = ke.eigsh(H, 4, tol=1e-4, prove=False, return_eigenvectors=False)
    assert ground == pytest.approx(references.PLANAR_HYDROGEN_FD2, abs=5e-4)
    # The two states that vanish at the nucleus do not feel the cusp.
    assert excited[:2] == pytest.approx(references.PLANAR_HYDROGEN[1:3], abs=5e-5)
