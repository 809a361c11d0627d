import numpy as np
import pytest

import kroneig as ke


def test_the_estimate_is_within_its_error(case):
    found = ke.count(case.A, case.around(2, 12), case.M, columns=200, nodes=16)
    assert abs(found.estimate - 10) < 3.5 * found.standard_error < 4


def test_the_standard_error_is_the_scatter_of_the_estimates():
    A = ke.gallery.quadratic(100)
    found = [ke.count(A, (0, 22.2), columns=64, nodes=12, rng=seed) for seed in range(30)]
    estimates, errors = np.array([(each.estimate, each.standard_error) for each in found]).T
    assert abs(estimates.mean() - 4) < 3.5 * estimates.std() / np.sqrt(len(found))
    assert 0.6 < estimates.std() / np.sqrt(np.mean(errors**2)) < 1.5


@pytest.mark.parametrize(
    ("name", "interval", "number"),
    [
        ("gaussian", (-70, -10), 6),
        ("gaussian", (-36.9, -36.85), 1),
        ("gaussian", (-35, -27), 0),
        ("remote_well", (-500, -50), 3),
    ],
)
def test_on_fine_grids(name, interval, number):
    found = ke.count(getattr(ke.gallery, name)(1000), interval)
    assert abs(found.estimate - number) <= 3.5 * found.standard_error + 0.01
    assert found.standard_error < 0.4 * np.sqrt(number) + 0.01


def test_near_the_top(plain):
    found = ke.count(plain.A, (plain.around(-6, -2)[0], 1e9))
    assert abs(found.estimate - 6) < 3.5 * found.standard_error < 4


def test_a_tiny_problem_is_counted_exactly():
    levels = np.arange(5.0)
    found = ke.count(ke.KronOperator([(levels, None), (None, levels)]), (1, 2))
    assert (found.estimate, found.standard_error) == (5, 0)


def test_a_basis_that_may_not_grow_is_reported():
    with pytest.raises(ke.ConvergenceError, match="rank limit") as caught:
        ke.count(ke.gallery.gaussian(100), (-70, -10), max_rank=3)
    assert caught.value.result.estimate >= 0


def test_one_column_gives_no_standard_error(plain):
    with pytest.raises(ValueError, match="columns must be at least 2"):
        ke.count(plain.A, (0, 1), columns=1)
