"""Refusal, before any work, of requests that cannot fit in memory."""

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_OWN_PROCESS = Path("/proc/self")

_CGROUP_LIMITS = {
    "memory.max": r"^(\d+)",
    "memory.high": r"^(\d+)",  # Beyond it a process is not killed, but slowed almost to a halt.
    "memory.limit_in_bytes": r"^(\d+)",
    "memory.stat": r"hierarchical_memory_limit (\d+)",  # Covers the groups that a container hides.
}
"""The files that hold a limit, and where: two of cgroup v2, then two of v1."""

_ALWAYS_FITS = 2**26
"""Requests this small are frequent, and not worth reading the system's limits for."""

_USABLE_PART = 0.8
"""Leaves room for what the process holds already, and for the error of an estimate."""


class TooLargeError(MemoryError, ValueError):
    """A request that cannot fit: out of memory, and equally an argument out of range."""


def available_bytes() -> float:
    """Return the least of physical memory, the cgroups' limits and the free address space."""
    if sys.platform == "win32":
        status = _MemoryStatus(dwLength=ctypes.sizeof(_MemoryStatus))
        if not ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.pointer(status)):
            raise ctypes.WinError()
        return int(min(status.ullTotalPhys, status.ullAvailVirtual))
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    limits = [page * os.sysconf("SC_PHYS_PAGES"), *_cgroup_limits()]
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        used_pages = _text(_OWN_PROCESS / "statm").partition(" ")[0]
        limits.append(address_space - page * int(used_pages or 0))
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


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX."""

    _fields_ = (
        ("dwLength", ctypes.c_uint32),
        ("dwMemoryLoad", ctypes.c_uint32),
        ("ullTotalPhys", ctypes.c_uint64),
        ("ullAvailPhys", ctypes.c_uint64),
        ("ullTotalPageFile", ctypes.c_uint64),
        ("ullAvailPageFile", ctypes.c_uint64),
        ("ullTotalVirtual", ctypes.c_uint64),
        ("ullAvailVirtual", ctypes.c_uint64),
        ("ullAvailExtendedVirtual", ctypes.c_uint64),
    )


def _cgroup_limits() -> Iterator[int]:
    for folder in _cgroup_folders():
        for name, pattern in _CGROUP_LIMITS.items():
            yield from map(int, re.findall(pattern, _text(folder / name)))


def _cgroup_folders() -> Iterator[Path]:
    """Yield the process's own cgroup and all above it, since Slurm and systemd limit those."""
    own_groups = _own_cgroups()
    for controller, top_group, mount_point in _cgroup_mounts():
        group = own_groups.get(controller, top_group)
        is_visible = group.is_relative_to(top_group) and ".." not in group.parts
        steps = group.relative_to(top_group).parts if is_visible else ()
        yield from (mount_point.joinpath(*steps[:depth]) for depth in range(len(steps) + 1))


def _own_cgroups() -> dict[str, PurePosixPath]:
    """Return the process's group under each controller. That of cgroup v2 has the empty name."""
    lines = re.findall(r"^\d+:([^:]*):(.+)$", _text(_OWN_PROCESS / "cgroup"), re.MULTILINE)
    return {name: PurePosixPath(group) for names, group in lines for name in names.split(",")}


def _cgroup_mounts() -> Iterator[tuple[str, PurePosixPath, Path]]:
    """Yield the controller, the top group and the place of each mount that may limit memory."""
    line = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$"
    mounts = re.findall(line, _text(_OWN_PROCESS / "mountinfo"), re.MULTILINE)
    for top_group, mount_point, kind, options in mounts:
        if kind == "cgroup2" or "memory" in options.split(","):
            controller = "" if kind == "cgroup2" else "memory"
            yield controller, PurePosixPath(_unescaped(top_group)), Path(_unescaped(mount_point))


def _unescaped(path: str) -> str:
    """Undo mountinfo's octal codes for spaces and backslashes, which systemd's names contain."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _text(path: Path) -> str:
    """Return nothing for a file that this system lacks or hides."""
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
