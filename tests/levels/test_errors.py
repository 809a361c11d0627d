"""The stated errors cover the true ones, and meet the accuracy."""

import numpy as np
import pytest
from bench.known_levels import CURVED, ONE_AXIS, THREE_AXES, TWO_AXES, in_other_units

import kroneig as ke

LOOSE = {"Fock-Darwin": 1e-5, "two remote wells": 1e-5}
CASES = [
    *((name, accuracy) for name in ONE_AXIS for accuracy in (1e-3, 1e-9)),
    *((name, LOOSE.get(name, 1e-3 if "hydrogen" in name else 1e-8)) for name in TWO_AXES),
    *((name, 1e-2 if name in ("hydrogen", "H2+") else 1e-4) for name in THREE_AXES),
    *((name, 1e-2) for name in CURVED),
]
KNOWN = ONE_AXIS | TWO_AXES | THREE_AXES | CURVED


def assert_covered(known, accuracy):
    exact = np.array(known.exact, float)
    result = ke.levels(known.V, known.box, len(exact), accuracy=accuracy, **known.options)
    assert result.converged
    assert (abs(result.eigenvalues - exact) <= result.errors + known.uncertainty).all()
    assert result.errors.max() <= 1.01 * accuracy * (max(np.ptp(exact), abs(exact).max()) or 1)


@pytest.mark.parametrize(("name", "accuracy"), CASES)
def test_known_levels(name, accuracy):
    assert_covered(KNOWN[name], accuracy)


@pytest.mark.parametrize("seed", [*range(12), 268])
def test_the_same_in_any_units_and_place(seed):
    rng = np.random.default_rng(seed)
    known = in_other_units(ONE_AXIS[rng.choice(list(ONE_AXIS))], rng)
    assert_covered(known, 10 ** rng.uniform(-8, -2))


def test_the_values_of_the_quartic_oscillator_are_those_of_a_basis():
    raising = np.diag(np.sqrt(np.arange(1, 120) / 6), -1)  # For the frequency 3.
    x, p = raising + raising.T, 3 * (raising - raising.T)
    H = (np.linalg.matrix_power(x, 4) - p @ p)[:100, :100]
    np.testing.assert_allclose(np.linalg.eigvalsh(H)[:2], ONE_AXIS["quartic"].exact, atol=1e-11)
