"""Oblique cells, and paths through the Brillouin zone."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest

import kroneig as ke

HEXAGONAL = np.array([[1, 0], [0.5, np.sqrt(0.75)]])
RECIPROCAL = 2 * np.pi * np.linalg.inv(HEXAGONAL).T
PATH = [("Γ", (0, 0)), ("M", (0.5, 0)), ("K", (2 / 3, 1 / 3)), ("Γ", (0, 0))]
STAR = [(1, 0), (0, 1), (1, 1)]


def honeycomb(x, y):
    return 10 * sum(np.cos(gx * x + gy * y) for gx, gy in STAR @ RECIPROCAL)


def plane_waves(point, k):
    waves = np.array(list(itertools.product(range(-7, 8), repeat=2)))
    H = np.diag((((waves + point) @ RECIPROCAL) ** 2).sum(axis=1))
    for g in [*STAR, *np.negative(STAR)]:
        H += 5 * (waves[:, None] - waves == g).all(axis=2)
    return np.linalg.eigvalsh(H)[:k]


@pytest.fixture(scope="module")
def graphene():
    return ke.bands(honeycomb, HEXAGONAL, PATH, k=3, n=15, steps=9)


def test_bands_are_those_of_plane_waves_and_meet_at_the_dirac_point(graphene):
    expected = [plane_waves(point, 3) for point in graphene.parameters]
    np.testing.assert_allclose(graphene.eigenvalues, expected, atol=1e-8)
    at_K = graphene.eigenvalues[graphene.parameters.index((2 / 3, 1 / 3))]
    assert at_K[1] - at_K[0] < 1e-8


def test_the_plot_is_against_distance_with_named_points(graphene, tmp_path):
    graphene.save(tmp_path / "bands.npz")
    plt.switch_backend("agg")
    figure = ke.load(tmp_path / "bands.npz").plot()
    (panel,) = figure.axes
    legs = np.pi * np.array([0, 2 / np.sqrt(3), 2 / 3, 4 / 3])
    np.testing.assert_allclose(panel.get_xticks(), legs.cumsum())
    np.testing.assert_allclose(panel.lines[0].get_xdata(), graphene.distances)
    assert [label.get_text() for label in panel.get_xticklabels()] == list("ΓMKΓ")
    plt.close(figure)


@pytest.mark.parametrize(("scheme", "error"), [("fd2", 1e-2), ("fem", 1e-2), ("fd8", 1e-7)])
def test_a_skewed_box_leaves_an_oscillator_alone(scheme, error):
    axes = [ke.Axis(-7, 7, 150, scheme=scheme)] * 2
    H = ke.schrodinger(lambda x, y: x * x + 4 * y * y, axes, directions=HEXAGONAL)
    np.testing.assert_allclose(ke.eigsh(H, k=2).eigenvalues, [3, 5], rtol=error)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"cell": [[1, 0], [2, 0]]}, ValueError, "linearly independent"),
        ({"cell": [[1, 0, 0], [0, 1, 0]]}, ValueError, "cell must be 2 real"),
        ({"path": [(0, 0), (0.5, 0)]}, TypeError, "path must list"),
        ({"path": [("A", (0,)), ("B", (1,))]}, ValueError, "needs 2 real"),
        ({"path": PATH[:1] * 2}, ValueError, "stays in place"),
        ({"kinetic": (1, 2)}, ValueError, "one number as kinetic"),
    ],
)
def test_refusals(change, error, message):
    with pytest.raises(error, match=message):
        ke.bands(**{"V": None, "cell": HEXAGONAL, "path": PATH, "n": 5} | change)
