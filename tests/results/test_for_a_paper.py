"""Signs that do not flip, pictures with labels and units, and sweeps on disk."""

from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest

import kroneig as ke
from helpers import assert_close

AXIS = ke.Axis(-6, 6, 60)


def trap(x, y, tilt=0.0):
    return x * x + 2 * y * y + tilt * x * y


@pytest.mark.parametrize("solver", [ke.eigsh, ke.lobpcg])
@pytest.mark.parametrize("field", [0, 0.5])
def test_the_phase_does_not_depend_on_the_seed(solver, field):
    H = ke.schrodinger(
        lambda x, y: trap(x, y, 0.3), (AXIS, AXIS), vector_potential=(0, lambda x, y: field * x)
    )
    first, second = (solver(H, k=4, rng=seed).eigenvectors.toarray() for seed in (1, 2))
    assert_close(first, second, 1e-5)
    assert_close(first.real.max(axis=0), abs(first).max(axis=0), 1e-2)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_narrow_ground_state_is_positive(count):
    axes = [ke.Axis(-100, 100, 4000)] * count
    H = ke.schrodinger({a: lambda x: 1e3 * (x - 37.9) ** 2 for a in range(count)}, axes)
    assert all(ke.eigsh(H, k=1, rng=seed).values_at(*[37.9] * count) > 0 for seed in range(3))


@pytest.mark.parametrize("parallel", [False, True])
def test_a_dipole_element_keeps_its_sign_along_a_sweep(parallel):
    def build(skew):  # The higher peak of the second state changes sides.
        return ke.schrodinger(lambda x, y: trap(x, y) + skew * x**3 + 0.1 * x**4, (AXIS, AXIS))

    with ThreadPoolExecutor(2) as pool:
        sweep = ke.sweep(build, np.linspace(-0.3, 0.3, 8), k=2, executor=pool if parallel else None)
    dipoles = np.array([result.matrix_elements(lambda x, y: x)[0, 1] for result in sweep])
    assert (dipoles * dipoles[0] > 0.3).all()


def test_a_sweep_is_saved_whole(tmp_path):
    def build(p):
        return ke.schrodinger(lambda x, y: trap(x, y, 1 / p["c"]), (AXIS, AXIS))

    parameters = [{"c": c, "at": (1, 2j), "name": ["a", None]} for c in (1, 0, 2.5)]
    with pytest.warns(RuntimeWarning, match="1 of 3 points failed"):
        sweep = ke.sweep(build, parameters, k=2, strict=False)
    sweep.save(tmp_path / "sweep.npz")
    loaded = ke.load(tmp_path / "sweep.npz")
    assert (loaded.parameters, repr(loaded), loaded[1]) == (sweep.parameters, repr(sweep), None)
    np.testing.assert_array_equal(loaded[2].eigenvectors.toarray(), sweep[2].eigenvectors.toarray())


def test_other_parameters_are_saved_as_text(tmp_path):
    sweep = ke.sweep(lambda axis: ke.schrodinger(None, axis), [AXIS], k=1)
    with pytest.warns(UserWarning, match="type Axis were saved as their text"):
        sweep.save(tmp_path / "sweep.npz")
    assert ke.load(tmp_path / "sweep.npz").parameters == (str(AXIS),)


def test_labels_and_units_stand_by_the_panels():
    axis = ke.Axis(-6e-9, 6e-9, 40)
    result = ke.eigsh(ke.schrodinger(lambda x, y: trap(x, y) * 1e-4, (axis, axis), 1e-40), k=6)
    figure = result.plot(labels=("u", "v"), units={"length": ("nm", 1e-9), "energy": ("E0", 1e-22)})
    panels = figure.axes[:6]
    assert [p.get_xlabel() for p in panels] == [""] * 3 + ["u (nm)"] * 3
    assert [p.get_ylabel() for p in panels] == ["v (nm)", "", ""] * 2
    assert panels[0].get_xlim() == pytest.approx((-6, 6), abs=0.2)
    assert panels[0].get_title().endswith(f"= {result.eigenvalues[0] / 1e-22:.6g} E0")


@pytest.mark.parametrize(
    "V", [trap, trap(AXIS.points[:, None], AXIS.points)], ids=["function", "table"]
)
def test_contours_of_the_potential_in_the_callers_panel(V):
    figure, (left, right) = plt.subplots(1, 2)
    assert ke.eigsh(ke.schrodinger(V, (AXIS, AXIS)), k=2).plot(1, ax=right, V=V) is figure
    assert (len(figure.axes), len(left.images), len(right.images)) == (2, 0, 1)
    lowest = right.collections[0].get_paths()[0].vertices
    assert np.ptp(trap(*lowest.T)) < 0.05 * trap(*lowest.T).mean()


def test_curves_share_a_panel_and_uneven_axes_show_where_the_states_are():
    result = ke.levels(lambda x: (x - 50) ** 2, [(0, 1000)], k=2)
    panel = plt.figure().subplots()
    result.plot([0, 1], ax=panel)
    x, ground = panel.lines[0].get_data()
    assert_close(ground, np.exp(-((x - 50) ** 2) / 2), 1e-3)
    assert (len(panel.lines), len(panel.get_legend().texts)) == (2, 2)
    assert 44 < x[0] < x[-1] < 56


def test_a_level_diagram_with_units():
    sweep = ke.sweep(lambda c: ke.schrodinger(np.square, AXIS, c), [1.0, 2.0], k=1)
    panel = plt.figure().subplots()
    sweep.plot(ax=panel, labels=("c", "E"), units={"parameter": "J m²", "energy": ("meV", 1e-3)})
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("c (J m²)", "E (meV)")
    assert_close(panel.lines[0].get_ydata(), 1e3 * sweep.eigenvalues[:, 0])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"ax": "left"}, TypeError, "Matplotlib Axes"),
        ({"units": "nm"}, TypeError, "units must be a dict"),
        ({"units": {"time": "s"}}, ValueError, "each key of units"),
        ({"units": {"length": ("nm", -1)}}, ValueError, "must be positive"),
        ({"labels": list("abc")}, ValueError, "labels has 3 entries"),
        ({"V": trap, "axes": 0}, ValueError, "only on a slice"),
    ],
)
def test_refusals(oscillator, options, error, message):
    with pytest.raises(error, match=message):
        oscillator.plot(**options)
