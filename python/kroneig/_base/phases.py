"""Long computations name themselves here, for a progress bar that may be listening."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[tuple[str, ...]], None]
"""Is told the phases that are under way, the outermost first."""

_state: ContextVar[tuple[Listener, tuple[str, ...]] | None] = ContextVar("phases", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _state.set((listener, ()))
    try:
        yield
    finally:
        _state.reset(token)


@contextmanager
def phase(name: str) -> Iterator[None]:
    """Name what a block does, or as a decorator a function."""
    if (state := _state.get()) is None:
        yield
        return
    listener, outer = state
    token = _state.set((listener, (*outer, name)))
    try:
        listener((*outer, name))
        yield
    finally:
        _state.reset(token)
        listener(outer)
