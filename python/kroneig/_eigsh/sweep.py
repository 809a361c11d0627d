"""A family of eigenproblems, each started from its neighbour's solution."""

import inspect
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._base.errors import ConvergenceError
from .._results.phases import continued_from
from .._results.result import EigenResult
from .._results.sweeps import SweepResult as SweepResult  # Earlier pickles name it here.
from .._running.options import Options, read_options
from .._running.tasks import read_executor, submit
from .eigsh import eigsh

_Task = Callable[[EigenResult | None], EigenResult]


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
        one row a point), ``errors``, ``plot()`` and ``save(path)``. The sign or phase of each
        vector continues that of the point before.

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
    results = tuple(_continuous(_best_result(outcomes[index]) for index in range(len(points))))
    # Around sigma or in an interval, levels come and go, and the j-th is not always the same.
    same_levels = all(common.get(name) is None for name in ("sigma", "interval"))
    same_levels &= str(common.get("which", "SA")).upper() in ("SA", "LA")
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


def _continuous(results: Iterable[EigenResult | None]) -> Iterator[EigenResult | None]:
    previous = None
    for result in results:
        if result is not None and previous is not None:
            X = continued_from(previous.eigenvectors, result.eigenvectors)
            result = replace(result, eigenvectors=X)
        previous = previous if result is None else result
        yield result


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
