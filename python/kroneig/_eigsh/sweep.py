"""A family of eigenproblems, each started from its neighbour's solution."""

import inspect
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from .._base.errors import ConvergenceError
from .._base.types import Array
from .._results.plots import plot_levels
from .._results.result import SAMPLED_POTENTIAL, EigenResult
from .._results.table import Table
from .._running.options import Options, read_options
from .._running.tasks import read_executor, submit
from .eigsh import eigsh

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Task = Callable[[EigenResult | None], EigenResult]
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

    @property
    def eigenvalues(self) -> Array:
        """One row a point. NaN fills the row of a failed point, and the end of a short row."""
        rows = [r.eigenvalues if r is not None and r.converged else () for r in self._results]
        table = np.full((len(rows), max(map(len, rows), default=0)), np.nan)
        for line, row in zip(table, rows, strict=True):
            line[: len(row)] = row
        return table

    def plot(self) -> "Figure":
        """Draw the level diagram, and return the figure."""
        return plot_levels(self.parameters, self.eigenvalues, self._same_levels)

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


def sweep(
    build: Callable[[Any], Any],
    parameters: Iterable[Any],
    *,
    executor: Executor | None = None,
    **eigsh_options: Any,
) -> SweepResult:
    """Solve ``build(p)`` with `eigsh` for each parameter, warm-started along the way.

    Parameters
    ----------
    build : callable
        Returns a `KronOperator`, or a pair ``(A, M)``, for one parameter.
    parameters : iterable
        Of any kind. A warm start saves the more, the closer neighbours are.
    executor : concurrent.futures.Executor, optional
        Runs short stretches of the parameters side by side, `build` included. Each solve then
        takes one thread, unless ``threads`` is given.
    **eigsh_options
        As for `eigsh`, whose stopping rule each point meets. ``v0`` starts the first point, and
        ``progress`` counts points.

    Returns
    -------
    sequence of EigenResult
        In the order of the parameters. It also has ``parameters``, ``eigenvalues`` (an array with
        one row a point), ``errors`` and ``plot()``.

    Raises
    ------
    ConvergenceError
        If a point fails in any way, but only after all others have run: its ``result`` is the
        whole sweep. With ``strict=False`` that is returned with a warning. If no point gets as far
        as a result, the error of the first is raised.

    Examples
    --------
    >>> import kroneig as ke
    >>> dot = lambda B: ke.gallery.fock_darwin(40, B=B, scheme="spectral")
    >>> ke.sweep(dot, [0.0, 1.5], k=2).eigenvalues.round(6)
    array([[1.  , 2.  ],
           [1.25, 1.75]])
    """
    shared = _read_arguments(build, parameters, executor, eigsh_options)
    points = tuple(parameters)
    common = eigsh_options | {"strict": True, "progress": False}
    common["threads"] = shared.threads or (None if executor is None else 1)
    v0 = common.pop("v0", None)
    tasks = [
        partial(_solve, build, p, common | {"rng": shared.seed(), "v0": None if index else v0})
        for index, p in enumerate(points)
    ]
    with closing(_run(tasks, executor)) as finished:
        outcomes = dict(_with_bar(finished, len(tasks)) if shared.progress else finished)
    errors = {i: outcomes[i] for i in sorted(outcomes) if isinstance(outcomes[i], Exception)}
    results = tuple(_best_result(outcomes[index]) for index in range(len(points)))
    # Around sigma or in an interval, levels come and go, and the j-th is not always the same.
    same_levels = all(common.get(name) is None for name in ("sigma", "interval"))
    same_levels &= common.get("which", "SA") in ("SA", "LA")
    return _judged(SweepResult(points, errors, results, same_levels), shared.strict)


def _read_arguments(build: Any, parameters: Any, executor: Any, options: dict[str, Any]) -> Options:
    if not callable(build):
        raise TypeError(f"build must be a function of one parameter, not {type(build).__name__}")
    if not np.iterable(parameters):
        raise TypeError(f"parameters must be iterable, not {type(parameters).__name__}")
    read_executor(executor)
    try:
        inspect.signature(eigsh).bind(None, **options)
    except TypeError as error:
        raise TypeError(f"sweep takes the options of eigsh, and {error}") from None
    if not options.get("return_eigenvectors", True):
        raise ValueError(
            "return_eigenvectors must be True, since warm starts need the vectors. "
            "The attribute eigenvalues of the sweep holds the values alone."
        )
    shared = inspect.signature(read_options).parameters
    return read_options(**{name: value for name, value in options.items() if name in shared})


def _solve(
    build: Callable[[Any], Any], p: Any, options: dict[str, Any], previous: EigenResult | None
) -> EigenResult:
    A = build(p)
    if isinstance(A, tuple) and len(A) == 2:
        A, options = A[0], options | {"M": A[1]}
    if previous is not None:
        X = previous.eigenvectors
        options = options | {"v0": X if len(X) and X.dims == getattr(A, "dims", None) else None}
    result: EigenResult = eigsh(A, **options)
    return result


def _run(
    tasks: Sequence[_Task], executor: Executor | None
) -> Generator[tuple[int, Any], None, None]:
    """Yield the index and the result or error of each task, as it finishes.

    The tasks form chains, in which each gets the last result before it. The chains do not depend
    on the number of workers or on their timing, so neither do the results.
    """
    length = max(len(tasks), 1) if executor is None else min(max(len(tasks) // 4, 2), 8)
    pending: dict[Future[EigenResult], tuple[int, EigenResult | None]] = {}

    def start(index: int, previous: EigenResult | None) -> None:
        pending[_submit(executor, partial(tasks[index], previous))] = index, previous

    try:
        for index in range(0, len(tasks), length):
            start(index, None)
        while pending:
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                index, previous = pending.pop(future)
                outcome: EigenResult | Exception
                try:
                    outcome = previous = future.result()
                except Exception as error:
                    outcome = error
                yield index, outcome
                if (index + 1) % length and index + 1 < len(tasks):
                    start(index + 1, previous)
    finally:
        for future in pending:
            future.cancel()


def _submit(executor: Executor | None, task: Callable[[], EigenResult]) -> Future[EigenResult]:
    """Run a task, here if there is no executor. A broken executor fails only this task."""
    future: Future[EigenResult] = Future()
    try:
        if executor is not None:
            return submit(executor, task)
        future.set_result(task())
    except Exception as error:
        future.set_exception(error)
    return future


def _with_bar(finished: Iterable[tuple[int, Any]], total: int) -> Iterator[tuple[int, Any]]:
    from tqdm.auto import tqdm

    return iter(tqdm(finished, desc="sweep", total=total, unit=" points"))


def _best_result(outcome: EigenResult | Exception) -> EigenResult | None:
    best = outcome.result if isinstance(outcome, ConvergenceError) else outcome
    return best if isinstance(best, EigenResult) else None


def _judged(levels: SweepResult, strict: bool) -> SweepResult:
    if not levels.errors:
        return levels
    first = next(iter(levels.errors.values()))
    if all(result is None for result in levels):
        raise first
    if strict:
        message = f"{levels._failures()}\nThe result of this error holds all points."
        raise ConvergenceError(message, levels) from first
    warnings.warn(levels._failures(), RuntimeWarning, stacklevel=3)
    return levels
