"""States that the start does not see, and warm starts."""

import numpy as np
import pytest
from bench.hard.hidden_states import defect_in_a_gap, in_the_landau_gauge, second_dot, well_far_up
from bench.soak.reference import lowest_eigenvalues

import kroneig as ke
from helpers import assert_close
from kroneig._counting import bracket

AXIS = ke.Axis(-8, 8, 120)


def with_well(depth, x0=6.0, y0=-6.0):
    def V(x, y):
        return x * x + y * y - depth * np.exp(-20 * ((x - x0) ** 2 + (y - y0) ** 2))

    return ke.schrodinger(V, (AXIS, AXIS))


def reference(A, k):
    return lowest_eigenvalues(A.tosparse(), None, k, -1000.0)[:k]


@pytest.mark.parametrize("place", [(6, -6), (-7.3, 0.4), (3.1, 7.2)])
def test_a_remote_well_is_found_wherever_it_sits(place):
    A = with_well(300, *place)
    assert_close(ke.eigsh(A, 3).eigenvalues, reference(A, 3), 1e-10)


def test_a_remote_well_is_found_among_plain_matrices():
    x, T = AXIS.points, -AXIS.derivative(2)
    well = np.diag(-300 * np.exp(-20 * (x - 6) ** 2)), np.diag(np.exp(-20 * (x + 6) ** 2))
    one_axis = T.toarray() + np.diag(x * x)
    A = ke.KronOperator([(one_axis, np.eye(120)), (np.eye(120), one_axis), well])
    assert_close(ke.eigsh(A, 3).eigenvalues, reference(A, 3), 1e-10)


def test_a_warm_start_finds_a_level_that_has_crossed_in():
    before, A = ke.eigsh(with_well(100), 3), with_well(200)
    after = ke.eigsh(A, 3, v0=before)
    assert after.eigenvalues[0] < before.eigenvalues[0] - 1
    assert_close(after.eigenvalues, reference(A, 3), 1e-10)


def test_a_warm_start_saves_steps():
    A = ke.gallery.gaussian(300)
    cold = ke.eigsh(A, 3)
    for start in (cold, cold.eigenvectors):
        warm = ke.eigsh(A, 3, v0=start)
        assert len(warm.history) <= len(cold.history) // 2
        assert_close(warm.eigenvalues, cold.eigenvalues)


def test_a_rank_limit_restarts():
    A = ke.gallery.gaussian(120)
    result = ke.eigsh(A, 3, max_rank=24)
    assert max(max(step.ranks) for step in result.history) <= 24
    assert_close(result.eigenvalues, reference(A, 3), 1e-11)


@pytest.mark.parametrize("scheme", ["fd4", "fd8"])
def test_the_ends_of_a_wide_stencil_hide_no_well(scheme):
    """The well alone, on a small box, gives the reference; the trap's levels start at 2."""

    def V(x, y):
        return x * x + y * y - 175 * np.exp(-20 * ((x - 6) ** 2 + (y + 6) ** 2))

    axis = ke.Axis(-8, 8, 1500, scheme=scheme)
    around = [ke.Axis(c - 1.8, c + 1.8, 40, scheme="spectral") for c in (6, -6)]
    expected = np.linalg.eigvalsh(ke.schrodinger(V, around).toarray())[0]
    found = ke.eigsh(ke.schrodinger(V, (axis, axis)), 2).eigenvalues
    assert_close(found, [expected, 2], 1e-2, scale=1)


@pytest.mark.parametrize(
    ("build", "request_", "expected", "error"),
    [
        (second_dot, {"k": 2}, [-0.08163734, 2.82840881], 1e-8),
        (in_the_landau_gauge, {"k": 1}, [-2.918], 1e-3),
        (defect_in_a_gap, {"interval": (-3.4, -2.0)}, [-2.089], 1e-3),
        (well_far_up, {"k": 1, "sigma": 56.243}, [56.2426], 1e-4),
    ],
)
def test_the_count_finds_what_the_iteration_misses(build, request_, expected, error):
    """The values are from SciPy's shift-invert."""
    result = ke.eigsh(build(), **request_)
    assert result.complete
    assert_close(result.eigenvalues, expected, error, scale=1)


@pytest.mark.parametrize("limit", [{}, {"maxiter": 60}, {"max_rank": 70}], ids=str)
def test_the_comparison_supplies_the_missed_state(monkeypatch, limit):
    monkeypatch.setattr(bracket, "can_factorise", lambda *_: False)
    result = ke.eigsh(in_the_landau_gauge(), 1, **limit)
    assert result.complete
    assert_close(result.eigenvalues, [-2.918], 1e-3, scale=1)


def test_a_sweep_finds_a_level_that_crosses_in():
    levels = ke.sweep(in_the_landau_gauge, [60, 80], k=1)
    assert_close(levels.eigenvalues[:, 0], [2.332, -2.918], 1e-3, scale=1)


def test_a_state_that_is_known_to_lack_is_never_left_out_quietly():
    steps = len(ke.eigsh(in_the_landau_gauge(), 1, prove=False).history)
    with pytest.raises(ke.ConvergenceError, match="maxiter"):
        ke.eigsh(in_the_landau_gauge(), 1, maxiter=steps)
