"""Ctrl-C during a long call into LAPACK or SuperLU.

Such a call runs on a worker thread while the caller waits. An interrupt frees the caller at once,
but cannot stop the call, so the interpreter waits for it before it unloads those libraries.
"""

import atexit
import os
import sys
import threading
import traceback
import weakref
from collections.abc import Callable
from concurrent.futures import Future, wait
from queue import SimpleQueue
from typing import Any, TypeVar

Result = TypeVar("Result")
Held = dict[str, Any]

_SECONDS_BETWEEN_SIGNAL_CHECKS = 0.1  # Ctrl-C feels prompt, and waiting costs next to nothing.
_EXIT_STATUS_OF_AN_INTERRUPT = 130  # As shells report it: 128 + SIGINT.

_queues: "dict[threading.Thread, SimpleQueue[Any]]" = {}
_exiting = threading.Event()


class Worker:
    """A thread that lives as long as this object, and holds things from one call to the next.

    SciPy frees a sparse factorisation only on the thread that made it (scipy#15921).
    """

    def __init__(self) -> None:
        self._calls: SimpleQueue[Any] = SimpleQueue()
        self._held: Held | None = None
        thread = threading.Thread(target=_serve, args=(self._calls,), daemon=True)
        _queues[thread] = self._calls
        try:
            if _exiting.is_set():
                raise RuntimeError("nobody would wait for a new thread")
            thread.start()
        except RuntimeError:
            _queues.pop(thread, None)
            self._held = {}
        weakref.finalize(self, self._calls.put, None).atexit = False

    def run(self, call: Callable[[Held], Result]) -> Result:
        """Run a call that releases the GIL. It gets what earlier calls have left here."""
        return _awaited(self.start(call))

    def start(self, call: Callable[[Held], Result]) -> "Future[Result]":
        outcome: Future[Result] = Future()
        if self._held is None:
            self._calls.put((call, outcome))
        else:
            _answer((call, outcome), self._held)
        return outcome


def interruptible(call: Callable[[], Result]) -> Result:
    """Run one call on a worker of its own."""
    return Worker().run(lambda _: call())


def side_by_side(first: Callable[[], object], second: Callable[[], object]) -> None:
    """Run two calls that release the GIL at the same time."""
    outcome = Worker().start(lambda _: first())
    second()
    _awaited(outcome)


def _awaited(outcome: "Future[Result]") -> Result:
    while not wait([outcome], _SECONDS_BETWEEN_SIGNAL_CHECKS).done:
        pass
    return outcome.result()


def _serve(calls: "SimpleQueue[Any]") -> None:
    held: Held = {}
    while _answer(calls.get(), held):
        pass
    held.clear()
    _queues.pop(threading.current_thread(), None)


def _answer(request: Any, held: Held) -> bool:
    if request is None:
        return False
    call, outcome = request
    try:
        outcome.set_result(call(held))
    except BaseException as error:
        traceback.clear_frames(error.__traceback__)  # They would carry held things to the caller.
        outcome.set_exception(error)
    return True


@atexit.register
def _wait_for_workers() -> None:
    _exiting.set()
    try:
        for thread, calls in _queues.copy().items():
            calls.put(None)
            if thread.is_alive():
                thread.join()
    except KeyboardInterrupt:
        sys.stdout.flush()
        os._exit(_EXIT_STATUS_OF_AN_INTERRUPT)
