"""What `sweep` and `bands` return."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from .._base.types import Array
from . import sweep_files
from .charts import Path, plot_levels
from .result import SAMPLED_POTENTIAL, EigenResult
from .table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVELS_SHOWN = 6


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult(Sequence[EigenResult | None]):
    """The results of `sweep`, as a sequence in the order of the parameters.

    A point that failed holds its best result, marked as not converged, or else None.

    Attributes
    ----------
    parameters : tuple
    errors : dict
        The exception of each point that failed, by its index.
    """

    parameters: tuple[Any, ...]
    errors: dict[int, Exception]
    _results: tuple[EigenResult | None, ...]
    _same_levels: bool
    _path: Path | None = None

    @property
    def eigenvalues(self) -> Array:
        """One row a point. NaN fills the row of a failed point, and the end of a short row."""
        rows = [r.eigenvalues if r is not None and r.converged else () for r in self._results]
        table = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
        for line, row in zip(table, rows, strict=True):
            line[: len(row)] = row
        return table

    @property
    def distances(self) -> Array | None:
        """Of each point along the path of `bands`; None after `sweep`."""
        return np.array(self._path.distances) if self._path else None

    def plot(self, *, ax: Any = None, labels: Any = None, units: Any = None) -> "Figure":
        """Draw the level diagram, and return the figure.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        labels : (str, str), optional
            The names of the parameter and of the levels.
        units : dict, optional
            As for `EigenResult.plot`, with the keys ``"parameter"`` and ``"energy"``.
        """
        data = self.parameters, self.eigenvalues, self._same_levels, self._path
        return plot_levels(*data, ax, labels, units)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all points to one ``.npz`` file, which `load` reads.

        Parameters that are not made of numbers, strings, arrays, lists, tuples and dictionaries
        are saved as their text, with a warning.
        """
        data = self.parameters, self.errors, self._results, self._same_levels, self._path
        sweep_files.save(path, *data)

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> EigenResult | None: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[EigenResult | None]: ...
    def __getitem__(self, index: Any) -> Any:
        return self._results[index]

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def _table(self) -> Table:
        levels = self.eigenvalues
        shown = levels[:, :_LEVELS_SHOWN]
        caption = [f"sweep: {len(self)} point(s), up to {levels.shape[1]} eigenvalue(s) each"]
        caption += [self._failures()] if self.errors else []
        found = [result for result in self._results if result is not None]
        if unproved := sum(not result.complete for result in found):
            caption.append(f"NOT PROVED complete at {unproved} point(s): a level may be missing")
        if not all(result._potential_checked for result in found):
            caption.append(SAMPLED_POTENTIAL)
        rows = [
            [f"{p:.6g}" if isinstance(p, float) else str(p), *(f"{value:#.8g}" for value in row)]
            for p, row in zip(self.parameters, shown, strict=True)
        ]
        return Table(caption, ["parameter", *map(str, range(shown.shape[1]))], rows).shortened()

    def _failures(self) -> str:
        index, error = next(iter(self.errors.items()))
        return (
            f"{len(self.errors)} of {len(self)} points failed. The first is point {index}, "
            f"with parameter {self.parameters[index]}: {type(error).__name__}: {error}"
        )
