"""Figures and their panels. Matplotlib is optional, so only this module imports it, and late."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plots need Matplotlib: pip install 'kroneig[plot]'") from error
    return plt


def new_figure(width: float, height: float) -> "Figure":
    figure: Figure = pyplot().figure(figsize=(width, height), layout="constrained")
    return figure


def read_panels(ax: Any, count: int | None = None) -> list[Any]:
    panels = list(np.ravel(np.asarray(ax, dtype=object)))
    if not panels or not all(isinstance(panel, pyplot().Axes) for panel in panels):
        raise TypeError(f"ax must be one or more Matplotlib Axes, not {type(ax).__name__}")
    if count not in (None, len(panels)):
        raise ValueError(f"ax has {len(panels)} panel(s), but the picture needs {count}")
    return panels


def figure_of(panel: Any) -> "Figure":
    figure: Figure = panel.figure.figure  # The second step leaves any subfigure.
    return figure
