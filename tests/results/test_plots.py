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
