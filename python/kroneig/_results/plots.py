"""Pictures of results. Matplotlib is optional, so only this module imports it, and late."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._axes.axis import mesh_of
from .._base import checks as _checks
from .._base.types import BOTH_AXES, Array
from .._tensors.lowrank import BlockLowRank
from .record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PIXELS = 512  # Along an axis: more than a panel shows, and far fewer than a large grid has.
_DEFAULT_MODES = 12
_MOST_MODES = 100  # More panels are too slow to draw and too many to read.
_PANEL_INCHES = 2.3


class _View(NamedTuple):
    """The rows of a factor that are drawn, and the interval that they cover."""

    rows: Array
    low: float
    high: float


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plots need Matplotlib: pip install 'kroneig[plot]'") from error
    return plt


def plot_modes(result: Record, modes: Any, limits: Sequence[Any]) -> "Figure":
    chosen = _read_modes(modes, len(result.eigenvalues))
    X = result.eigenvectors[chosen]
    x, y = (_view(result, X, axis, limits[axis]) for axis in BOTH_AXES)
    grids = x.rows @ X.core @ y.rows.T
    if grids.imag.any():
        grids, label, style = abs(grids) ** 2, "|ψ|² / max |ψ|²", {"cmap": "magma", "vmin": 0}
    else:
        grids, label, style = grids.real, "ψ / max |ψ|", {"cmap": "RdBu_r", "vmin": -1}
    style |= {"vmax": 1, "origin": "lower", "extent": (x.low, x.high, y.low, y.high)}
    style |= {"interpolation": "spline36", "interpolation_stage": "data"}
    aspect = (y.high - y.low) / (x.high - x.low)
    figure, panels = _panels(len(chosen), aspect if 1 / 4 <= aspect <= 4 else 1)
    for panel, j, grid in zip(panels, chosen, grids, strict=True):
        image = panel.imshow(grid.T / (abs(grid).max() or 1), aspect="auto", **style)
        panel.set_title(f"$λ_{{{j}}}$ = {result.eigenvalues[j]:.6g}", fontsize="medium")
    names = ("x", "y") if result.axes else ("first index", "second index")
    figure.supxlabel(names[0], fontsize="medium")
    figure.supylabel(names[1], fontsize="medium")
    figure.colorbar(image, ax=panels, label=label, shrink=0.8, aspect=25)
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
    for axis, name in enumerate(("first axis", "second axis")):
        right.plot(
            iterations, [step.ranks[axis] for step in steps], (".-", ".--")[axis], label=name
        )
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


def _read_modes(modes: Any, count: int) -> list[int]:
    modes = slice(_DEFAULT_MODES) if modes is None else modes
    given = range(count)[modes] if isinstance(modes, slice) else np.ravel(modes).tolist()
    if not count or not given:
        raise ValueError(f"there is no mode to plot: the result has {count}, and modes is {modes}")
    if len(given) > _MOST_MODES:
        raise ValueError(f"modes names {len(given)} modes, but a figure holds {_MOST_MODES}")
    return [_checks.integer("each of modes", j, -count, count - 1) % count for j in given]


def _view(result: Record, X: BlockLowRank, axis: int, limits: Any) -> _View:
    points, step = np.arange(X.dims[axis], dtype=float), 1.0
    if result.axes is not None:
        points, step = result.axes[axis].points, mesh_of(result.axes[axis]).step
    name = ("xlim", "ylim")[axis]
    try:
        low, high = (-math.inf, math.inf) if limits is None else _checks.interval(limits)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name} is not a valid interval: {error}") from None
    first, end = np.searchsorted(points, low), np.searchsorted(points, high, side="right")
    if first == end:
        raise ValueError(f"{name} holds none of the points from {points[0]:g} to {points[-1]:g}")
    rows = _sampled(X.factors[axis][first:end], np.moveaxis(X.core, axis + 1, 0))
    return _View(rows, points[first] - step / 2, points[end - 1] + step / 2)


def _sampled(factor: Array, cores: Array) -> Array:
    """Keep the heaviest row under each pixel, so that no narrow mode falls between samples."""
    if len(factor) <= _PIXELS:
        return factor
    weights = np.linalg.qr(cores.reshape(len(cores), -1).T).R.T
    edges = np.linspace(0, len(factor), _PIXELS + 1).astype(int)
    heaviest = [
        start + np.linalg.norm(factor[start:end] @ weights, axis=1).argmax()
        for start, end in pairwise(edges)
    ]
    return factor[heaviest]


def _panels(count: int, aspect: float) -> "tuple[Figure, list[Any]]":
    """Lay out panels of this ratio of height to width, with ticks along the outer edges."""
    rows = math.ceil(count / max(4, math.isqrt(count)))
    columns = math.ceil(count / rows)
    width = _PANEL_INCHES / math.sqrt(aspect)
    size = (columns * width + 1.6, rows * (width * aspect + 0.3) + 0.6)
    figure: Figure = pyplot().figure(figsize=size, layout="constrained")
    panels = [figure.add_subplot(rows, columns, j + 1, box_aspect=aspect) for j in range(count)]
    for j, panel in enumerate(panels):
        panel.tick_params(labelleft=j % columns == 0, labelbottom=j + columns >= count)
    return figure, panels


def _flag_failure(figure: "Figure", result: Record) -> None:
    if not result.converged:
        figure.suptitle(f"not converged ({result.reason})", color="C3")
