"""Pictures of numbers: the steps of a solve, and the levels of a sweep."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base import checks as _checks
from .._base.types import Array
from .figures import figure_of, new_figure, read_panels
from .lettering import read_labels, read_units
from .record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")


class Path(NamedTuple):
    """The distance of each point of a sweep along a path, and names for some, by their index."""

    distances: tuple[float, ...]
    names: tuple[tuple[int, str], ...]


def plot_history(result: Record, ax: Any) -> "Figure":
    left, right = new_figure(8, 3).subplots(1, 2, sharex=True) if ax is None else read_panels(ax, 2)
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
    return flagged(figure_of(left), result)


def flagged(figure: "Figure", result: Record) -> "Figure":
    if not result.converged:
        figure.suptitle(f"not converged ({result.reason})", color="C3")
    return figure


def plot_levels(
    parameters: Sequence[Any], levels: Array, joined: bool, path: Path | None, *options: Any
) -> "Figure":
    """Draw each column of `levels` against the path, the parameters, or their positions."""
    ax, labels, units = options
    x, across = (np.array(path.distances), "wave vector") if path else _positions(parameters)
    (across, up), units = read_labels(labels, [across, "eigenvalue"]), read_units(units)
    panel = new_figure(5, 3.6).subplots() if ax is None else read_panels(ax, 1)[0]
    x, order = x / units["parameter"].size, np.argsort(x, kind="stable")
    if levels.size:
        style = "." if not joined else "-" if path else ".-"
        # The next colour, so that a second sweep in the same panel can be told apart.
        colour = f"C{len({line.get_color() for line in panel.lines})}"
        panel.plot(x[order], levels[order] / units["energy"].size, style, c=colour, lw=1, ms=4)
    panel.set(xlabel=units["parameter"].label(across), ylabel=units["energy"].label(up))
    if path:
        panel.set_xticks([x[index] for index, _ in path.names], [name for _, name in path.names])
        panel.set_xlim(x[0], x[-1])
        panel.grid(axis="x")
    return figure_of(panel)


def _positions(parameters: Sequence[Any]) -> tuple[Array, str]:
    try:
        return np.array([_checks.real_number("p", p) for p in parameters]), "parameter"
    except (TypeError, ValueError):
        return np.arange(len(parameters)), "point of the sweep"
