"""Pictures of results. Matplotlib is optional, so only this module imports it, and late."""

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base import checks as _checks
from .._base.types import Array
from .coordinates import axes_of, read_modes
from .record import Record
from .views import View, views_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEFAULT_MODES = 12  # Three rows of panels, which fit a screen.
_PANEL_INCHES = 2.3  # Four of them fit a page.
_CURVE_ASPECT = 0.7  # Height over width: a curve needs more room across.
_MOST_STRETCH = 4  # A box that is longer than this is drawn as a square.
_MARGIN = 0.05  # Keeps a curve's extremes off the frame.
_TITLE_CHARACTERS = 26  # As many as fit over a panel.
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plots need Matplotlib: pip install 'kroneig[plot]'") from error
    return plt


def plot_modes(result: Record, modes: Any, axes: Any, at: Any, limits: Sequence[Any]) -> "Figure":
    count = len(result.eigenvalues)
    chosen = read_modes(slice(_DEFAULT_MODES) if modes is None else modes, count) if count else []
    if not chosen:
        raise ValueError(f"there is no mode to plot: the result has {count}, and modes is {modes}")
    views = views_of(result.eigenvectors[chosen], axes_of(result), axes, at, limits)
    if any(view.squared for view in views):  # They share one colour bar.
        views = [v if v.squared else v._replace(grids=v.grids**2, squared=True) for v in views]
    figure, panels = _panels(len(chosen), views)
    for view, own in zip(views, panels, strict=True):
        for panel, j, grid, place in zip(own, chosen, view.grids, view.places, strict=True):
            if grid.ndim == 1:
                _draw_curve(panel, view, grid, limits[1])
            else:
                _draw_image(panel, view, grid)
            level = f"$λ_{{{j}}}$ = {result.eigenvalues[j]:.6g}" if view is views[0] else ""
            title = f"{level}\n{textwrap.fill(place, _TITLE_CHARACTERS)}"
            panel.set_title(title.strip(), fontsize="medium")
    _label(figure, views, panels)
    _flag_failure(figure, result)
    return figure


def plot_history(result: Record) -> "Figure":
    figure: Figure = pyplot().figure(figsize=(8, 3), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    steps = result.history
    iterations = [step.iteration for step in steps]
    for label, pick in (("largest", np.max), ("smallest", np.min)):
        norms = [
            pick(step.residual_norms) if len(step.residual_norms) else np.nan for step in steps
        ]
        left.plot(iterations, norms, ".-", label=label)
    if any((step.residual_norms > 0).any() for step in steps):
        left.set_yscale("log", nonpositive="mask")
    for axis in range(len(result.eigenvectors.dims)):
        ranks = [step.ranks[axis] for step in steps]
        right.plot(iterations, ranks, (".-", ".--")[axis % 2], label=f"{_ORDINALS[axis]} axis")
    for panel, label in ((left, "residual norm"), (right, "rank")):
        panel.set(xlabel=f"step of {result.method}", ylabel=label)
        panel.legend()
    right.set_ylim(bottom=0)
    right.locator_params(integer=True, min_n_ticks=1)
    _flag_failure(figure, result)
    return figure


def plot_levels(parameters: Sequence[Any], levels: Array, joined: bool) -> "Figure":
    """Draw each column of `levels` against the parameters, or against their positions."""
    figure: Figure = pyplot().figure(figsize=(5, 3.6), layout="constrained")
    panel = figure.subplots()
    try:
        x, label = np.array([_checks.real_number("p", p) for p in parameters]), "parameter"
    except (TypeError, ValueError):
        x, label = np.arange(len(parameters)), "point of the sweep"
    order = np.argsort(x, kind="stable")
    if levels.size:
        panel.plot(x[order], levels[order], ".-" if joined else ".", color="C0", lw=1, ms=4)
    panel.set(xlabel=label, ylabel="eigenvalue")
    return figure


def _draw_curve(panel: Any, view: View, values: Array, ylim: Any) -> None:
    (x,) = view.sides
    whole = (0 if view.squared else -1) - _MARGIN, 1 + _MARGIN
    try:
        ylim = whole if ylim is None else _checks.interval(ylim)
    except (TypeError, ValueError) as error:
        raise type(error)(f"ylim is not a valid interval: {error}") from None
    panel.plot(x.points, values)
    panel.set(xlim=(x.low, x.high), ylim=ylim, box_aspect=None)
    panel.grid(alpha=0.3)


def _draw_image(panel: Any, view: View, grid: Array) -> None:
    x, y = view.sides
    style: dict[str, Any] = {"cmap": "magma", "vmin": 0}
    style = style if view.squared else {"cmap": "RdBu_r", "vmin": -1}
    style |= {"vmax": 1, "origin": "lower", "extent": (x.low, x.high, y.low, y.high)}
    panel.imshow(
        grid.T, aspect="auto", interpolation="spline36", interpolation_stage="data", **style
    )


def _aspect(view: View) -> float:
    """Return the ratio of a panel's height to its width."""
    if len(view.sides) == 1:
        return _CURVE_ASPECT
    width, height = (side.high - side.low for side in view.sides)
    return height / width if 1 / _MOST_STRETCH <= height / width <= _MOST_STRETCH else 1


def _panels(count: int, views: list[View]) -> "tuple[Figure, list[list[Any]]]":
    """Lay out the modes in bands, with a row for each view and ticks along the outer edges."""
    bands = math.ceil(count / max(4, math.isqrt(count * len(views))))
    columns, aspects = math.ceil(count / bands), [_aspect(view) for view in views]
    width = _PANEL_INCHES / math.sqrt(max(aspects))
    # In inches: room for the level, and for each line that names a slice.
    lines = max(len(textwrap.wrap(place, _TITLE_CHARACTERS)) for place in views[0].places)
    text = 0.3 + 0.2 * lines
    size = (columns * width + 1.6, bands * sum(width * aspect + text for aspect in aspects) + 0.6)
    figure: Figure = pyplot().figure(figsize=size, layout="constrained")
    cells = figure.add_gridspec(bands * len(views), columns, height_ratios=aspects * bands)
    panels: list[list[Any]] = [[] for _ in views]
    for j in range(count):
        band, column = divmod(j, columns)
        for row, aspect in enumerate(aspects):
            panel = figure.add_subplot(cells[band * len(views) + row, column], box_aspect=aspect)
            lowest = j + columns >= count
            panel.tick_params(labelleft=column == 0, labelbottom=lowest or len(views) > 1)
            panels[row].append(panel)
    return figure, panels


def _label(figure: "Figure", views: list[View], panels: list[list[Any]]) -> None:
    quantity = "|ψ|² / max |ψ|²" if views[0].squared else "ψ / max |ψ|"
    if len(views) == 1:
        across, up, *_ = *(side.name for side in views[0].sides), quantity
        figure.supxlabel(across, fontsize="medium")
        figure.supylabel(up, fontsize="medium")
    else:
        for view, own in zip(views, panels, strict=True):
            for panel in own:
                panel.set_xlabel(view.sides[0].name, labelpad=0)
                if panel.get_subplotspec().is_first_col():
                    panel.set_ylabel(view.sides[1].name)
    if images := panels[0][0].images:
        slender = 25 * len(views)
        figure.colorbar(images[0], ax=figure.axes, label=quantity, shrink=0.8, aspect=slender)


def _flag_failure(figure: "Figure", result: Record) -> None:
    if not result.converged:
        figure.suptitle(f"not converged ({result.reason})", color="C3")
