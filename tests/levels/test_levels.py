"""What `levels` returns, and what it says when it cannot."""

import numpy as np
import pytest
from bench.known_levels import CURVED, HALF, LINE

import kroneig as ke


def sech2(x):
    return 1 / np.cosh(x) ** 2


@pytest.fixture(scope="module")
def trap():
    return ke.levels(lambda x, y: (x - 3) ** 2 + 4 * y * y, [LINE, LINE], k=2, accuracy=1e-8)


def test_the_modes_are_those_of_the_equation(trap):
    x, y = np.array([2.2, 3, 4.1]), 0.3
    ground = 2**0.25 / np.sqrt(np.pi) * np.exp(-((x - 3) ** 2) / 2 - y * y)
    np.testing.assert_allclose(trap.values_at(x, y), [ground, 2**0.5 * (x - 3) * ground], atol=1e-4)
    np.testing.assert_allclose(trap.expectation(lambda x, y: x), 3, atol=1e-6)
    np.testing.assert_allclose(trap.density(0) @ trap.axes[0].weights, 1)
    assert trap.complete
    assert "estimated error" in str(trap)


def test_a_result_with_errors_is_saved_whole(trap, tmp_path):
    trap.save(tmp_path / "trap.npz")
    loaded = ke.load(tmp_path / "trap.npz")
    assert loaded.axes == trap.axes
    np.testing.assert_array_equal(loaded.errors, trap.errors)
    np.testing.assert_array_equal(loaded.values_at(3.3, 0.1), trap.values_at(3.3, 0.1))


@pytest.mark.parametrize(
    ("V", "axes", "k", "bound"),
    [
        (lambda x: -6 * sech2(x), 1, 3, [-4, -1]),  # The third lies exactly at the threshold.
        (lambda x: 9 * (1 - np.exp(-x)) ** 2, 1, 6, [2.75, 6.75, 8.75]),
        (lambda x: x * x - 0.01 * x**3, 1, 2, []),  # Resonances, which hardly leak.
        (lambda x, y: (x * x + y * y) / 2 + (x * x * y - y**3 / 3) / 9, 2, 2, []),
        (lambda x, y, z: -2 * np.exp(-x * x - y * y - z * z), 3, 1, []),  # It binds from 2.684.
    ],
)
def test_states_of_the_box_are_no_levels(V, axes, k, bound):
    with pytest.raises(ke.ConvergenceError, match=f"only {len(bound)} bound") as raised:
        ke.levels(V, [LINE] * axes, k)
    result = raised.value.result
    assert not result.converged
    assert len(result.eigenvalues) == len(bound)
    assert (abs(result.eigenvalues - bound) <= result.errors).all()


def test_a_barely_bound_state_is_told_from_the_continuum():
    result = ke.levels(lambda x: -2.01 * 3.01 * sech2(x), [LINE], 3, accuracy=1e-2)
    assert abs(result.eigenvalues[2] + 1e-4) <= result.errors[2] < 1e-4


def test_without_strict_it_warns_and_returns_the_bound_states():
    with pytest.warns(RuntimeWarning, match="only 1 bound"):
        result = ke.levels(lambda x: -2 * sech2(x), LINE, 2, strict=False)
    assert result.eigenvalues == pytest.approx([-1])


@pytest.mark.parametrize(
    ("V", "box", "message"),
    [
        (None, LINE, "no well"),
        (lambda x: x, LINE, "no well"),
        (np.cos, LINE, "go on for ever"),
        (lambda r: -1 / r**2, HALF, "no lowest level"),
        (lambda x: -1 / abs(x), LINE, "cannot reach"),
    ],
)
def test_equations_without_levels(V, box, message):
    with pytest.raises(ke.ConvergenceError, match=message):
        ke.levels(V, [box], 2)


@pytest.mark.parametrize(
    ("V", "box", "exact", "accuracy", "cause"),
    [
        (lambda x: x * x, [LINE], [1, 3], 1e-17, "rounding"),
        (*CURVED["round well"][:3], 1e-9, "crosses the axes"),
    ],
)
def test_an_accuracy_out_of_reach_leaves_the_best_levels(V, box, exact, accuracy, cause):
    with pytest.raises(ke.ConvergenceError, match=f"cannot reach.*{cause}") as raised:
        ke.levels(V, box, len(exact), accuracy=accuracy)
    result = raised.value.result
    assert (abs(result.eigenvalues - exact) <= result.errors).all()


def test_a_narrow_well_far_up_the_side_is_found():
    def V(x, y):
        return x * x + y * y + np.minimum(1e4 * ((x - 6) ** 2 + (y + 6) ** 2) - 900, 0)

    lowest = 2 * np.sqrt(1e4 + 1) - 900 + 72 * 1e4 / (1e4 + 1)
    result = ke.levels(V, [LINE, LINE], 1, accuracy=1e-3)
    assert result.eigenvalues[0] == pytest.approx(lowest, abs=10)  # The well is cut off.


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"box": [LINE] * 4}, ValueError, "box has 4 axes"),
        ({"box": [(1, 1)]}, ValueError, "box.0. is empty"),
        ({"box": [(2, 1)]}, ValueError, "box.0. must have low <= high"),
        ({"box": [(0, np.nan)]}, ValueError, "must be finite"),
        ({"box": 3}, TypeError, "box.0. must be a pair"),
        ({"bc": "periodic"}, ValueError, "box is infinite"),
        ({"accuracy": 0}, ValueError, "accuracy must lie"),
        ({"k": 0}, ValueError, "k must be"),
        ({"kinetic": 0}, ValueError, "kinetic must be positive"),
        ({"V": np.ones(5)}, TypeError, "RegularGridInterpolator"),
        ({"V": np.sqrt}, ValueError, "V is not finite"),
        ({"V": lambda x: 1j * x, "box": [(0, 1)]}, ValueError, "V is complex"),
        ({"V": None, "box": [LINE, HALF], "exchange": {(0, 1): 1}}, ValueError, "box or bc differ"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        ke.levels(**{"V": np.square, "box": [LINE], "k": 2} | change)
