"""Independent pieces of work, here or on a caller's executor."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any, TypeVar

from .._native import using_threads

Result = TypeVar("Result")


def read_executor(executor: Any) -> Executor | None:
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. "
            "For Dask, pass client.get_executor()."
        )
    return executor


def results(
    tasks: Sequence[Callable[[], Result]], executor: Executor | None, threads: int | None
) -> Iterator[Result]:
    """Yield the results in order. On an executor each task has `threads` threads, or else one."""
    if executor is None:
        yield from (task() for task in tasks)
        return
    futures = [submit(executor, partial(_on_threads, task, threads or 1)) for task in tasks]
    try:
        while futures:
            yield futures[0].result()
            del futures[0]
    finally:
        for future in futures:
            future.cancel()


def submit(executor: Executor, task: Callable[[], Result]) -> Future[Result]:
    """Submit with a unique argument: Dask would answer a task that looks known from its memory."""
    return executor.submit(_run, task, uuid.uuid4().hex)


def _run(task: Callable[[], Result], _: str) -> Result:
    return task()


def groups(count: int, size: int) -> list[slice]:
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]


def _on_threads(task: Callable[[], Result], threads: int) -> Result:
    with using_threads(threads):
        return task()
