"""Refusal, before any work, of requests that cannot fit in memory."""

import contextlib
import os
import sys
from pathlib import Path

_ASSUMED_BYTES = 16 * 2**30
"""A guess for Windows, where the memory is not looked up."""

_ALWAYS_FITS = 2**26
"""Requests this small are frequent, and not worth reading the system's limits for."""

_USABLE_PART = 0.8
"""Leaves room for what the process holds already, and for the error of an estimate."""


class TooLargeError(MemoryError, ValueError):
    """A request that cannot fit: out of memory, and equally an argument out of range."""


def available_bytes() -> float:
    """Return the least of physical memory, the container's limit and the free address space."""
    if sys.platform == "win32":
        return _ASSUMED_BYTES
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    limits = [page * os.sysconf("SC_PHYS_PAGES")]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        with contextlib.suppress(OSError):
            address_space -= page * int(Path("/proc/self/statm").read_text().split()[0])
        limits.append(address_space)
    return min(limits)


def fits(nbytes: float) -> bool:
    return nbytes <= _ALWAYS_FITS or nbytes <= _USABLE_PART * available_bytes()


def require_memory(nbytes: float, what: str, remedy: str = "") -> None:
    if not fits(nbytes):
        raise TooLargeError(
            f"{what} would need {format_bytes(nbytes)} of memory, "
            f"and {format_bytes(available_bytes())} is available. {remedy}".strip()
        )


def format_bytes(nbytes: float) -> str:
    return f"{nbytes / 1e9:,.1f} GB" if nbytes >= 1e8 else f"{nbytes / 1e6:.1f} MB"
