"""The build of the C++ core that suits this processor, and the threads that it and BLAS use."""

import contextlib
import importlib
import importlib.util
import os
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

from . import _core_baseline

if TYPE_CHECKING:
    from ._core_baseline import Kernels


def usable_builds() -> list[str]:
    """Return the installed builds that this processor can run, the fastest last."""
    runnable = ["baseline", "avx2", "avx512"][: _core_baseline.instruction_sets()]
    return [name for name in runnable if importlib.util.find_spec(f"kroneig._core_{name}")]


def _choose_build() -> str:
    usable = usable_builds()
    wanted = os.environ.get("KRONEIG_ISA") or usable[-1]
    if wanted not in usable:
        raise ImportError(f"KRONEIG_ISA is {wanted!r}, but this machine can run only {usable}")
    return wanted


BUILD = _choose_build()
if TYPE_CHECKING:
    from . import _core_baseline as core
else:
    core = importlib.import_module(f"kroneig._core_{BUILD}")


def kernels(*operands: Any) -> "Kernels":
    """Return the real kernels, or the complex ones if any operand (array or dtype) is complex."""
    return core.complex if np.result_type(*operands).kind == "c" else core.real


def default_threads() -> int:
    if hasattr(os, "sched_getaffinity"):
        return min(len(os.sched_getaffinity(0)), 8)
    return min(os.cpu_count() or 1, 8)


class _SerialBlas:
    """Keeps BLAS on one thread while any solve runs.

    The kernels split their work themselves. The count is global to the process, so any other
    number would make the bits of one solve depend on the `threads` of another.
    """

    def __init__(self) -> None:
        # The core has loaded SciPy's BLAS. Libraries on OpenMP have a count for each thread.
        self._pools = ThreadpoolController().select(threading_layer="pthreads")
        self._no_pools = self._pools.select(user_api=[])
        self._lock = threading.RLock()  # A signal handler may solve.
        self._solves: dict[object, int] = {}  # The thread of each.
        self._displaced: dict[Any, int] = {}
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(
                before=self._lock.acquire,
                after_in_parent=self._lock.release,
                after_in_child=self._forget_other_threads,
            )

    def enter(self, solve: object) -> None:
        with self._lock:
            self._solves[solve] = threading.get_ident()
            for pool in self._pools.lib_controllers:
                if (count := pool.num_threads) != 1:
                    self._displaced.setdefault(pool, count)
                    self._resize(pool, 1)

    def leave(self, solve: object) -> None:
        with self._lock:
            self._solves.pop(solve, None)
            if not self._solves:
                for pool, count in self._displaced.items():
                    self._resize(pool, count)
                self._displaced.clear()

    def _resize(self, pool: Any, count: int) -> None:
        # threadpoolctl ignores all threads but the last one to resize, until that leaves a limit.
        with self._no_pools.limit():
            pool.set_num_threads(count)

    def _forget_other_threads(self) -> None:
        own = threading.get_ident()
        self._solves = {solve: thread for solve, thread in self._solves.items() if thread == own}
        self._lock.release()
        self.leave(None)


_serial_blas = _SerialBlas()


@contextlib.contextmanager
def using_threads(count: int | None = None) -> Iterator[None]:
    """Let the kernels called from this thread use `count` threads, and BLAS none of its own."""
    solve = object()
    previous = core.set_threads(count or default_threads())
    try:
        _serial_blas.enter(solve)
        yield
    finally:
        core.set_threads(previous)
        _serial_blas.leave(solve)
