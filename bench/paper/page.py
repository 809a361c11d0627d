"""What each experiment takes and hands back."""

from enum import IntEnum
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ..measure import markdown_row


class Scale(IntEnum):
    """How large a run is: an index into the choices of each size."""

    QUICK = 0
    DEFAULT = 1
    FULL = 2


class Page(NamedTuple):
    """The rows of a table, its header first, and any picture."""

    rows: list[list[str]]
    figure: Figure | None = None

    def text(self) -> str:
        header, *body = self.rows
        return "\n".join(map(markdown_row, [header, ["---"] * len(header), *body]))


def panels(count: int = 2, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(9, 3.4), dpi=90, layout="constrained")
    axes = figure.subplots(1, count, squeeze=False, **options)[0]
    for ax in axes:
        ax.grid(alpha=0.25)
    return figure, axes
