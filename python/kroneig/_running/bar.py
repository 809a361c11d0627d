"""A progress bar that names the phase, and whose clock runs on during a long call."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .._base.phases import listening

_SECONDS_BETWEEN_TICKS = 0.5
"""The clock shows whole seconds, and should skip none."""

_PHASES_OF_METHODS = {"eigsh": "search", "full grid": "whole grid", "dense": "dense solve"}


@contextmanager
def progress_bar(solver: str, method: Callable[[], str]) -> Iterator[Any]:
    """Show the announced phases, or else the present `method`, which may change at any time."""
    from tqdm.auto import tqdm

    phases: tuple[str, ...] = ()
    finished = threading.Event()

    def title() -> str:
        return f"{solver} ({', '.join(phases) or _PHASES_OF_METHODS.get(method(), 'iterating')})"

    def hear(announced: tuple[str, ...]) -> None:
        nonlocal phases
        phases = announced
        bar.set_description_str(title())

    def tick() -> None:
        while not finished.wait(_SECONDS_BETWEEN_TICKS):
            bar.set_description_str(title())

    with tqdm(desc=title(), unit=" steps") as bar, listening(hear):
        clock = threading.Thread(target=tick, daemon=True)
        with suppress(RuntimeError):  # Without a thread to spare, the steps still move it.
            clock.start()
        try:
            yield bar
        finally:
            finished.set()
            if clock.is_alive():
                clock.join()
            bar.set_description_str(title(), refresh=False)
