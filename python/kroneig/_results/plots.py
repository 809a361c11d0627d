"""Pictures of modes."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base import checks as _checks
from .._base.types import Array
from .._potentials.anywhere import Function
from .._tensors.same_grids import Axes
from .charts import flagged
from .coordinates import axes_of, names, physical, read_modes
from .figures import figure_of, new_figure, read_panels
from .lettering import Unit, read_labels, read_units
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
_LABEL_DIGITS = 2  # A peak is named to about a hundredth of what is shown of its axis.
_CONTOUR_QUANTILES = np.linspace(0.05, 0.85, 5)  # By area, so that no pole or wall takes them all.
_POTENTIAL_STYLE = {"linewidths": 0.5, "colors": "0.5", "linestyles": "solid"}


class Options(NamedTuple):
    """As `EigenResult.plot` takes them."""

    axes: Any
    at: Any
    limits: Sequence[Any]
    ax: Any
    labels: Any
    units: Any
    V: Any


def plot_modes(result: Record, modes: Any, options: Options) -> "Figure":
    given = None if options.ax is None else read_panels(options.ax)
    count = len(result.eigenvalues)
    usual = slice(len(given) if given else _DEFAULT_MODES)
    chosen = read_modes(usual if modes is None else modes, count) if count else []
    if not chosen:
        raise ValueError(f"there is no mode to plot: the result has {count}, and modes is {modes}")
    painter = _Painter(axes_of(result), options)
    views = views_of(result.eigenvectors[chosen], painter.axes, *options[:3])
    if any(view.squared for view in views):  # They share one colour bar.
        views = [v if v.squared else v._replace(grids=v.grids**2, squared=True) for v in views]
    potentials = [[painter.potential(view, cut) for cut in view.cuts] for view in views]
    panels = (
        _new_panels(len(chosen), views) if given is None else _shared(given, len(chosen), views)
    )
    for view, own, values in zip(views, panels, potentials, strict=False):
        for place, (panel, j) in enumerate(zip(own, chosen, strict=True)):
            level = f"$λ_{{{j}}}$ = {painter.energy.written(result.eigenvalues[j])}"
            painter.draw(panel, view, place, level if view is views[0] else "", values[place])
    figure = figure_of(panels[0][0])
    if given is None and (images := panels[0][0].images):
        label, slender = _quantity(views[0]), 25 * len(views)
        figure.colorbar(images[0], ax=figure.axes, label=label, shrink=0.8, aspect=slender)
    if given and len(given) < len(chosen):
        given[0].set_title("")
        given[0].legend(fontsize="small")
    return flagged(figure, result)


class _Painter:
    def __init__(self, axes: Axes, options: Options) -> None:
        units = read_units(options.units)
        self.axes, self.energy, self._ylim = axes, units["energy"], options.limits[1]
        self._units = [units["length"] if axis else Unit() for axis in axes]
        self._names = read_labels(options.labels, names(axes))
        self._V = None if options.V is None else _read_potential(options.V, axes)

    def potential(self, view: View, cut: dict[int, float]) -> Array | None:
        if self._V is None:
            return None
        points = {a: np.array([x]) for a, x in cut.items()}
        points |= {side.axis: side.points for side in view.sides}
        drawn = [side.axis for side in view.sides]
        if not set(drawn) <= set(physical(self.axes)) <= points.keys():
            raise ValueError("V is drawn only on a slice of physical axes: fix the others with at")
        values = np.ma.masked_invalid(self._V([points[a] for a in physical(self.axes)]))
        values = values.reshape([len(points[a]) for a in sorted(drawn)])
        return values.transpose(np.argsort(drawn))

    def draw(self, panel: Any, view: View, place: int, level: str, V: Array | None) -> None:
        if len(view.sides) == 1:
            self._draw_curve(panel, view, view.grids[place], level, V)
        else:
            self._draw_image(panel, view, view.grids[place], V)
        where = textwrap.fill(self._place(view, view.cuts[place]), _TITLE_CHARACTERS)
        panel.set_title(f"{level}\n{where}".strip(), fontsize="medium")
        labels = [self._units[side.axis].label(self._names[side.axis]) for side in view.sides]
        across, up, *_ = *labels, _quantity(view)
        for axis, label in ((panel.xaxis, across), (panel.yaxis, up)):
            if axis.get_major_ticks()[0].label1.get_visible():
                axis.set_label_text(label)

    def _draw_curve(self, panel: Any, view: View, values: Array, level: str, V: Any) -> None:
        (x,), is_first = view.sides, not panel.lines
        size = self._units[x.axis].size
        whole = (0 if view.squared else -1) - _MARGIN, 1 + _MARGIN
        ylim = whole if self._ylim is None else _checks.interval(self._ylim, "ylim")
        panel.plot(x.points / size, values, label=level)
        panel.set(xlim=(x.low / size, x.high / size), ylim=ylim)
        panel.grid(alpha=0.3)
        if V is not None and V.count() and is_first:
            low, high = np.quantile(V.compressed(), [0.01, 0.99])
            shape = (V - low) / ((high - low) or 1) * (1 - whole[0] - _MARGIN) + whole[0] + _MARGIN
            panel.plot(x.points / size, shape, color="0.5", lw=0.8, label="V, not to scale")

    def _draw_image(self, panel: Any, view: View, grid: Array, V: Any) -> None:
        sizes = [self._units[side.axis].size for side in view.sides]
        x, y = (
            np.r_[s.low, s.points, s.high] / size for s, size in zip(view.sides, sizes, strict=True)
        )
        style: dict[str, Any] = {"cmap": "magma", "vmin": 0}
        style = style if view.squared else {"cmap": "RdBu_r", "vmin": -1}
        style |= {"vmax": 1, "origin": "lower", "extent": (x[0], x[-1], y[0], y[-1])}
        panel.set_box_aspect(_aspect(view))
        panel.imshow(
            grid.T, aspect="auto", interpolation="spline36", interpolation_stage="data", **style
        )
        if V is not None and min(V.shape) > 1 and (heights := _contour_heights(V)).size:
            panel.contour(x[1:-1], y[1:-1], V.T, heights, **_POTENTIAL_STYLE)

    def _place(self, view: View, cut: dict[int, float]) -> str:
        """Write a slice as ``(x, y, 0.4)``, with a dot for an axis that is summed over."""
        entries = ["·" if a in view.summed else name for a, name in enumerate(self._names)]
        for a, x in cut.items():
            x /= self._units[a].size
            if a in view.widths:
                width = view.widths[a] / self._units[a].size
                x = round(x, _LABEL_DIGITS - math.floor(math.log10(width)))
            entries[a] = f"{x + 0:g}"
        return f"({', '.join(entries)})" if cut or view.summed else ""


def _read_potential(V: Any, axes: Axes) -> Callable[[Sequence[Array]], Array]:
    grid = [axis.points for axis in axes if axis]
    if not grid:
        raise ValueError("V needs physical axes, which only operators from schrodinger have")
    if not (isinstance(V, np.ndarray) and V.shape == tuple(map(len, grid))):
        return Function("V", V, len(grid)).real

    def nearest(points: Sequence[Array]) -> Array:
        places = (np.interp(x, own, range(len(own))) for x, own in zip(points, grid, strict=True))
        return np.asarray(V[np.ix_(*(each.round().astype(int) for each in places))], float)

    return nearest


def _contour_heights(V: Any) -> Array:
    """Lie between distinct values, so that a step gets a line and a plateau none."""
    distinct = np.unique(V.compressed())
    if len(distinct) < 2:
        return np.zeros(0)
    places = np.unique((_CONTOUR_QUANTILES * (len(distinct) - 1)).astype(int))
    return np.unique(distinct[places] / 2 + distinct[places + 1] / 2)


def _quantity(view: View) -> str:
    return "|ψ|² / max |ψ|²" if view.squared else "ψ / max |ψ|"


def _aspect(view: View) -> float:
    """Return the ratio of a panel's height to its width."""
    if len(view.sides) == 1:
        return _CURVE_ASPECT
    width, height = (side.high - side.low for side in view.sides)
    return height / width if 1 / _MOST_STRETCH <= height / width <= _MOST_STRETCH else 1


def _shared(given: list[Any], count: int, views: list[View]) -> list[list[Any]]:
    """Give each view a row of the caller's panels. Curves may share one; later views may go."""
    if len(given) == 1 and len(views[0].sides) == 1:
        return [given * count]
    if len(given) >= count * len(views):
        return [given[row * count :][:count] for row in range(len(views))]
    if len(given) < count:
        raise ValueError(f"ax has {len(given)} panel(s), but modes names {count} modes")
    return [given[:count]]


def _new_panels(count: int, views: list[View]) -> list[list[Any]]:
    """Lay out the modes in bands, with a row for each view and ticks along the outer edges."""
    bands = math.ceil(count / max(4, math.isqrt(count * len(views))))
    columns, aspects = math.ceil(count / bands), [_aspect(view) for view in views]
    width = _PANEL_INCHES / math.sqrt(max(aspects))
    # In inches: room for the level, and for the line that names a slice and its own labels.
    text = 0.3 + 0.2 * bool(views[0].cuts[0] or views[0].summed) + 0.3 * (len(views) > 1)
    figure = new_figure(columns * width + 1.6, bands * sum(width * a + text for a in aspects) + 0.6)
    cells = figure.add_gridspec(bands * len(views), columns, height_ratios=aspects * bands)
    panels: list[list[Any]] = [[] for _ in views]
    for j in range(count):
        band, column = divmod(j, columns)
        for row in range(len(views)):
            panel = figure.add_subplot(cells[band * len(views) + row, column])
            lowest = j + columns >= count
            panel.tick_params(labelleft=column == 0, labelbottom=lowest or len(views) > 1)
            panels[row].append(panel)
    return panels
