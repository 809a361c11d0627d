"""What the figures hold."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kroneig as ke


def images(figure):
    return [image for panel in figure.axes for image in panel.images]


def test_real_modes_have_x_across_and_a_symmetric_colour_scale(oscillator):
    figure = oscillator.plot()
    figure.canvas.draw()
    for j, image in zip(range(3), images(figure), strict=True):
        grid = oscillator.eigenvectors.grid(j)
        assert_allclose(image.get_array(), grid.T / abs(grid).max(), atol=1e-12)
        assert (image.origin, image.get_clim(), image.cmap.name) == ("lower", (-1, 1), "RdBu_r")
        assert_allclose(image.get_extent(), [-5 + 5 / 23, 5 - 5 / 23, -3 + 1 / 7, 3 - 1 / 7])


def test_complex_modes_are_densities(bloch):
    (image,) = images(bloch.plot(-1))
    density = abs(bloch.eigenvectors.grid(2)) ** 2
    assert_allclose(image.get_array(), density.T / density.max(), atol=1e-12)
    assert image.get_clim() == (0, 1)


def test_without_axes_the_indices_serve_and_a_failure_shows(oscillator):
    figure = replace(oscillator, axes=None, converged=False).plot([0, 2])
    assert [image.get_extent() for image in images(figure)] == [[-0.5, 21.5, -0.5, 19.5]] * 2
    assert any("not converged" in text.get_text() for text in figure.texts)


def test_a_narrow_mode_on_a_million_points_is_found_and_can_be_enlarged(oscillator):
    axis = ke.Axis(0, 1, 10**6)
    u, v = (np.exp(-(((axis.points[:, None] - at) / 2e-5) ** 2)) for at in (0.3001, 0.7))
    result = replace(
        oscillator,
        eigenvalues=np.ones(1),
        eigenvectors=ke.BlockLowRank((u, v), [[1.0]]),
        axes=(axis, axis),
    )
    pixels = images(result.plot())[0].get_array()
    assert np.argwhere(pixels > 0.5).tolist() == [[int(0.7 * 512), int(0.3001 * 512)]]
    pixels = images(result.plot(xlim=(0.3, 0.3002), ylim=(0.6999, 0.7001)))[0].get_array()
    assert pixels.mean() == pytest.approx(np.pi * (2e-5 / 2e-4) ** 2, rel=0.02)


def test_the_history_shows_residuals_and_ranks(oscillator, empty):
    left, right = oscillator.plot_history().axes
    assert left.get_yscale() == "log"
    assert_allclose(left.lines[0].get_ydata(), [0.5, np.nan, oscillator.residual_norms.max()])
    assert list(right.lines[1].get_ydata()) == [3, 3, oscillator.eigenvectors.ranks[1]]
    assert not len(empty.plot_history().axes[0].lines[0].get_ydata())


def test_bad_requests_are_named(oscillator, empty):
    with pytest.raises(ValueError, match="no mode to plot"):
        empty.plot()
    with pytest.raises(ValueError, match="modes must be between -3 and 2"):
        oscillator.plot(3)
    with pytest.raises(ValueError, match="ylim holds none"):
        oscillator.plot(ylim=(4, 5))
    with pytest.raises(TypeError, match="xlim"):
        oscillator.plot(xlim=4)


def test_matplotlib_is_optional(oscillator, monkeypatch):
    check = "import sys, kroneig; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"kroneig\[plot\]"):
        oscillator.plot()


def unit(grid):
    return grid / abs(grid).max()


def test_one_axis_gives_curves(trap):
    result = trap(1, 101)
    figure, x = result.plot(), result.axes[0].points
    figure.canvas.draw()
    for j, panel in zip(range(2), figure.axes, strict=True):
        assert_allclose(panel.lines[0].get_xydata().T, [x, unit(x**j * np.exp(-(x**2) / 2))])
    panel = trap(1, 5000).plot(0, xlim=(0, 3), ylim=(0, 0.5)).axes[0]
    x, values = panel.lines[0].get_data()
    assert_allclose(values, unit(np.exp(-(x**2) / 2)))
    assert (len(x), panel.get_ylim()) == (512, (0, 0.5))


@pytest.mark.parametrize(("count", "n", "planes"), [(3, 1001, 2), (4, 201, 2), (6, 201, 3)])
def test_slices_show_the_node_of_every_mode(trap, count, n, planes):
    figure = trap(count, n).plot()
    grids = np.array([image.get_array() for image in images(figure)])
    grids = grids.reshape(count + 1, planes, -1)
    assert_allclose(abs(grids).max(axis=2), 1)
    assert_allclose(np.ptp(grids, axis=2).max(axis=1), [1] + [2] * count, atol=1e-3)
    assert figure.axes[0].get_title().endswith(", 0)")


def test_a_slice_passes_through_a_narrow_mode_off_the_centre(result_of):
    axis = ke.Axis(0, 1, 99)
    factor = np.exp(-(((axis.points[:, None] - [0.2, 0.9]) / 0.01) ** 2))
    core = np.zeros((2, 2, 2))
    core[0, 1, 0], core[1, 0, 1] = 1, 0.9
    result = result_of([factor] * 3, core, (axis,) * 3)
    top, bottom, _ = result.plot().axes
    assert (top.get_title()[-11:], bottom.get_title()) == ("(x, y, 0.2)", "(x, 0.9, z)")
    assert result.plot(xlim=(0.5, 1)).axes[1].get_title() == "(x, 0.2, z)"


def test_a_chosen_slice_is_scaled_by_the_whole_mode(trap):
    result = trap(3, 40)
    found = [image.get_array() for image in images(result.plot([1, 2], at=(None, 0, None)))]
    top = abs(result.wavefunctions().grid(1)).max()
    assert_allclose(found[0], unit(result.values_at(None, 0, None, modes=1).T), atol=1e-12)
    assert abs(found[1]).max() < 1e-12  # The nodal plane.
    line = result.plot(1, at=(None, 1.0, 0.5)).axes[0].lines[0]
    assert_allclose(line.get_ydata(), result.values_at(None, 1.0, 0.5, modes=1) / top, atol=1e-12)


@pytest.mark.parametrize("mixed", [3, 6], indirect=True)
def test_chosen_axes_show_the_projected_density(mixed):
    (image,) = images(mixed.plot(1, axes=(2, 0)))
    assert_allclose(image.get_array(), unit(mixed.density((0, 2), modes=1)))
    line = mixed.plot(1, axes=1).axes[0].lines[0]
    assert_allclose(line.get_ydata(), unit(mixed.density(1, modes=1)))
    assert len(mixed.plot_history().axes[1].lines) == len(mixed.axes)


@pytest.mark.parametrize("mixed", [3], indirect=True)
def test_a_spin_is_summed_over_unless_it_is_fixed(mixed):
    squares = abs(mixed.eigenvectors.grid(0)) ** 2
    assert_allclose(images(mixed.plot(0))[0].get_array(), unit(squares.sum(axis=1)).T)
    (image,) = images(mixed.plot(0, at=(None, 1, None)))
    assert_allclose(unit(image.get_array()), unit(squares[:, 1]).T)


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"axes": (0, 1, 2)}, ValueError, "one or two axes"),
        ({"axes": 0, "at": (1, None, None)}, ValueError, "which at fixes"),
        ({"at": (0, 0, 0)}, ValueError, "fixes every axis"),
        ({"at": (None, 0)}, ValueError, "at has 2 entries"),
        ({"at": (None, None, 8)}, ValueError, r"at\[2\] holds 8.0, which is outside"),
        ({"at": (None, None, [0, 1])}, TypeError, "one number"),
        ({"modes": [0] * 51}, ValueError, "a figure holds 50"),
        ({"axes": 0, "ylim": 1}, TypeError, "ylim"),
    ],
)
def test_a_bad_view_is_named(trap, options, kind, message):
    with pytest.raises(kind, match=message):
        trap(3, 9).plot(**options)
