"""Automatic separation: its rank, its accuracy, and what it must not lose."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kroneig import Axis, schrodinger


def represented(H):
    """Return the potential in an fd2 operator; the first two terms are the kinetic ones."""
    total = np.zeros(H.dims)
    for term in H.terms[2:]:
        f, g = (np.ones(n) if a is None else a for a, n in zip(term, H.dims, strict=True))
        total += np.outer(f, g)
    return total


def table(V, axes):
    return V(axes[0].points[:, None], axes[1].points)


@pytest.mark.parametrize("n", [6, 101, 1200])
@pytest.mark.parametrize(
    ("V", "half_width", "rank"),
    [
        (lambda x, y: (x**2 + y**2) / 2, 10, 0),
        (lambda x, y: 1e6 + x**2 + 9 * y**2, 10, 0),
        (lambda x, y: (x**2 + y**2 - x * y) / 2, 1, 1),
        (lambda x, y: -50 * np.exp(-(x**2) - y**2), 5, 1),
        (lambda x, y: np.cos(x) + np.cos(y) - 6 * np.exp(-(x**2 + y**2) / 9), 25, 1),
        (lambda x, y: (x**2 + y**2) / 2 + (x**2 * y - y**3 / 3) / 80**0.5, 8, 1),
        (lambda x, y: np.cos(3 * x - y), 2, 2),
        (lambda x, y: (x - y) ** 2 + x**2 / 100, 50, 1),
    ],
)
def test_rank_is_minimal(V, half_width, rank, n):
    axes = Axis(-half_width, half_width, n), Axis(-half_width, half_width, n + 3)
    H = schrodinger(V, axes)
    report, values = H.separation, table(V, axes)
    assert (report.rank, report.fully_checked, report.kept_as_grid) == (rank, True, False)
    assert max(report.error, abs(represented(H) - values).max()) < 4e-15 * abs(values).max()


def test_a_smooth_potential_is_cut_off_at_the_scale_of_its_levels():
    def V(x, y):
        return -10 / np.sqrt(1 + x**2 + y**2)

    axes = Axis(-4, 4, 300), Axis(-5, 5, 280)
    H = schrodinger(V, axes)
    error = abs(represented(H) - table(V, axes)).max()
    assert 5 < H.separation.rank < 20
    assert error < 3e-11
    assert H.separation.error == pytest.approx(error, abs=1e-14)


@pytest.mark.parametrize("height", [1e4, 1e12])
@pytest.mark.parametrize(
    "inside",
    [
        lambda x, y: (abs(x) < 0.6) & (abs(y - 0.1) < 0.5),
        lambda x, y: x**2 + y**2 < 0.7,
        lambda x, y: (x < 0) | (y < 0),
        lambda x, y: x * y > 0,
    ],
)
def test_walls_do_not_spoil_the_well(height, inside):
    def V(x, y):
        return np.where(inside(x, y), np.sin(x * y) + x, height)

    axes = Axis(-1, 1, 200), Axis(-1, 1, 190)
    added = schrodinger(V, axes).tosparse() - schrodinger(None, axes).tosparse()
    assert_allclose(added.diagonal(), table(V, axes).ravel(), rtol=1e-14, atol=1e-10)


def test_coulomb_potential_on_an_even_grid():
    def V(x, y):
        return -1 / np.hypot(x, y)

    axes = (Axis(-15, 15, 400),) * 2
    H = schrodinger(V, axes, kinetic=0.5)
    assert not H.separation.kept_as_grid
    assert abs(represented(H) - table(V, axes)).max() < 1e-11


def test_wells_of_a_single_point_are_found():
    axes = Axis(-1, 1, 1500), Axis(-1, 1, 1400)
    values = table(lambda x, y: x**2 + x * y, axes)
    values[[3, 777, 1234], [1000, 5, 641]] -= [1e-8, 1.0, 1e3]
    H = schrodinger(values, axes)
    assert H.separation.rank <= 4
    assert_allclose(represented(H), values, rtol=1e-14, atol=1e-9)


def test_high_rank_stays_a_grid():
    axes = Axis(0, 1, 60), Axis(0, 1, 50)
    values = np.random.default_rng(0).standard_normal((60, 50))
    H = schrodinger(values, axes, kinetic=0)
    assert (H.separation.kept_as_grid, H.separation.rank, H.separation.error) == (True, 0, 0)
    assert np.array_equal(H.tosparse().diagonal(), values.ravel())


def test_redundant_pairs_are_merged():
    axes = Axis(0, 1, 50), Axis(0, 2, 40)
    H = schrodinger([(np.sin, np.cos), (np.exp, np.cos), (lambda x: 1 + np.sin(x), np.cos)], axes)
    wanted = table(lambda x, y: (1 + 2 * np.sin(x) + np.exp(x)) * np.cos(y), axes)
    assert H.separation.rank == 1
    assert_allclose(represented(H), wanted, rtol=0, atol=1e-14)


def test_beyond_the_size_of_a_table_a_sample_is_checked():
    def V(x, y):
        return x**2 + y**2 - 900 * np.exp(-600 * ((x - 6) ** 2 + (y + 6) ** 2))

    axis = Axis(-8, 8, 100_000)
    H = schrodinger(V, (axis, axis))
    assert (H.separation.rank, H.separation.fully_checked) == (1, False)
    i, j = np.searchsorted(axis.points, [6, -6])
    at_well = sum((1 if f is None else f[i]) * (1 if g is None else g[j]) for f, g in H.terms[2:])
    assert at_well == pytest.approx(V(axis.points[i], axis.points[j]), abs=1e-11)


def test_high_rank_beyond_the_size_of_a_table_is_refused():
    axis = Axis(-1, 1, 100_000)
    with pytest.raises(ValueError, match=r"does not separate.*80 GB"):
        schrodinger(lambda x, y: abs(x - y), (axis, axis))
