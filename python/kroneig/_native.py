"""The build of the C++ core that suits this processor, and its thread count."""

import contextlib
import importlib
import importlib.util
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core_baseline

if TYPE_CHECKING:
    from ._core_baseline import Kernels


def usable_builds() -> list[str]:
    """Return the installed builds that this processor can run, the fastest last."""
    if _core_baseline.processor_has_avx2() and importlib.util.find_spec("kroneig._core_avx2"):
        return ["baseline", "avx2"]
    return ["baseline"]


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


@contextlib.contextmanager
def using_threads(count: int | None = None) -> Iterator[None]:
    """Let the kernels called from this thread use `count` threads."""
    previous = core.set_threads(count or default_threads())
    try:
        yield
    finally:
        core.set_threads(previous)
