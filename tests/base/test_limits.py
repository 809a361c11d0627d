"""The memory that is available, on imitations of Linux's files and of Windows."""

import ctypes
import struct
import sys
from types import SimpleNamespace

import pytest

import kroneig as ke
from kroneig._base import limits

LIMIT = 10**8
NO_LIMIT_IN_V1 = 2**63 - 4096
V1, V2 = "cgroup cgroup rw,cpu,memory", "cgroup2 cgroup2 rw,nsdelegate"

needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no cgroups")


@pytest.fixture
def imitate(tmp_path, monkeypatch):
    """Put the process into some groups, and mount a hierarchy from `top` down with some files."""
    monkeypatch.setattr(limits, "_OWN_PROCESS", tmp_path)

    def set_up(groups, kind, files, top="/"):
        mount = tmp_path / "control groups"
        place = str(mount).replace(" ", r"\040")
        (tmp_path / "cgroup").write_text(f"{groups}\n")
        (tmp_path / "mountinfo").write_bytes(
            b"25 1 8:1 / /not-utf8-\xff rw - ext4 /dev/sda1 rw\n"
            + f"36 25 0:32 {top} {place} rw,relatime shared:9 - {kind}\n".encode()
        )
        for name, content in files.items():
            (mount / name).parent.mkdir(parents=True, exist_ok=True)
            (mount / name).write_text(f"{content}\n")

    return set_up


@needs_posix
@pytest.mark.parametrize("tightest", ["", "slurm/", "slurm/job:7/", "slurm/job:7/step/"])
@pytest.mark.parametrize(
    ("groups", "kind", "name", "unlimited"),
    [
        ("0::/slurm/job:7/step", V2, "memory.max", "max"),
        ("0::/slurm/job:7/step", V2, "memory.high", "max"),
        (
            "5:pids:/other\n4:cpu,memory:/slurm/job:7/step\n0::/other",
            V1,
            "memory.limit_in_bytes",
            NO_LIMIT_IN_V1,
        ),
    ],
)
def test_the_least_limit_along_the_own_path(imitate, groups, kind, name, unlimited, tightest):
    found = {"slurm/": 2 * LIMIT, "slurm/job:7/step/": unlimited, "other/": 1, tightest: LIMIT}
    imitate(groups, kind, {folder + name: limit for folder, limit in found.items()})
    assert limits.available_bytes() == LIMIT


@needs_posix
@pytest.mark.parametrize(
    ("group", "top", "folder"),
    [
        ("/docker/abc", "/docker/abc", ""),
        ("/docker/abc/job", "/docker/abc", "job/"),
        (r"/a\x2db.scope/job", r"/a\134x2db.scope", "job/"),
        ("/docker/abc", "/", ""),
        ("/elsewhere", "/docker/abc", ""),
        ("/../elsewhere", "/", ""),
    ],
)
def test_a_container_that_sees_a_part_of_the_hierarchy(imitate, group, top, folder):
    files = {f"{folder}memory.max": LIMIT, "../elsewhere/memory.max": 1}
    imitate(f"0::{group}", V2, files, top)
    assert limits.available_bytes() == LIMIT


@needs_posix
def test_a_limit_above_the_container(imitate):
    statistics = f"cache 1\nhierarchical_memory_limit {LIMIT}\nhierarchical_memsw_limit 2"
    files = {"memory.limit_in_bytes": NO_LIMIT_IN_V1, "memory.stat": statistics}
    imitate("4:memory:/pod/abc", V1, files, "/pod/abc")
    assert limits.available_bytes() == LIMIT


@needs_posix
def test_files_that_are_missing_or_odd_set_no_limit(imitate):
    without_cgroups = limits.available_bytes()
    imitate("nonsense", V2, {"memory.max": "", "memory.high/folder": 1})
    assert limits.available_bytes() == without_cgroups > LIMIT
    imitate("3:pids:/", "cgroup cgroup rw,pids", {"memory.limit_in_bytes": 1})
    assert limits.available_bytes() == without_cgroups


@needs_posix
def test_a_request_beyond_the_limit_of_a_job_is_refused(imitate):
    imitate("0::/job", V2, {"job/memory.max": LIMIT})
    with pytest.raises(MemoryError, match=r"0\.1 GB is available"):
        ke.gallery.quadratic(70).toarray()


@pytest.mark.parametrize(("physical", "free_addresses"), [(2**38, 2**47), (2**33, 2**31)])
def test_windows_is_asked_for_its_memory(monkeypatch, physical, free_addresses):
    layout = struct.Struct("=2I7Q")

    def fill(status):
        assert layout.unpack(ctypes.string_at(status, layout.size))[0] == layout.size
        answer = layout.pack(layout.size, 50, physical, 1, 2, 3, 4, free_addresses, 0)
        ctypes.memmove(status, answer, layout.size)
        return 1

    libraries = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", libraries, raising=False)
    monkeypatch.setattr(limits, "sys", SimpleNamespace(platform="win32"))
    assert limits.available_bytes() == min(physical, free_addresses)
