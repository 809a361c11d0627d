"""Time a solve in a process of its own."""

import multiprocessing
import os
import platform
import resource
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from importlib.metadata import version
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_info

from kroneig._native import BUILD

OUT = Path(__file__).parent / "out"
_MOST_RUNS = 25
_LEAST_ROUNDS = 5


class RunError(Exception):
    """A run gave no answer; the message says why."""


class BrokenRunError(RunError):
    """It failed for a reason that says nothing of its speed, such as a missing package."""


class Timing(NamedTuple):
    """Medians over the runs, and the peak memory of the process up to the end of the first."""

    seconds: float
    cpu_seconds: float
    runs: int
    megabytes: float


def timed(
    prepare: Callable[[], Any], solve: Callable[[Any], Any], budget: float
) -> tuple[Timing, Any]:
    """Repeat ``solve(prepare())`` for about `budget` seconds; time only `solve`.

    Each run gets a fresh input, since an operator remembers its checks.
    """
    clocks, megabytes, deadline = [], 0.0, time.perf_counter() + budget
    while True:
        given = prepare()
        wall, cpu = time.perf_counter(), time.process_time()
        answer = solve(given)
        clocks.append((time.perf_counter() - wall, time.process_time() - cpu))
        megabytes = megabytes or _peak_megabytes()
        if len(clocks) == _MOST_RUNS or time.perf_counter() + clocks[-1][0] > deadline:
            wall, cpu = map(statistics.median, zip(*clocks, strict=True))
            return Timing(wall, cpu, len(clocks), megabytes), answer


def timed_alternately(
    prepare: Callable[[], Any], solves: Sequence[Callable[[Any], Any]], budget: float
) -> list[tuple[Timing, Any]]:
    """Time solves in turn, so that a drift in the machine's speed cancels in their ratios."""
    rounds, deadline = [], time.perf_counter() + budget
    answers: list[Any] = [None] * len(solves)
    order = list(range(len(solves)))
    while len(rounds) < _LEAST_ROUNDS or time.perf_counter() < deadline:
        timings = {}
        for place in order:
            timings[place], answers[place] = timed(prepare, solves[place], 0)
        rounds.append(timings)
        order.reverse()
    return [(_median([each[place] for each in rounds]), a) for place, a in enumerate(answers)]


def in_own_process(limit: float, function: Callable[..., Any], *arguments: Any) -> Any:
    """Return ``function(*arguments)`` from a new interpreter, which is ended after `limit` s."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(sender, function, arguments))
    process.start()
    sender.close()
    try:
        if not receiver.poll(limit):
            raise RunError(f"> {limit:.0f} s")
        answer = receiver.recv()
    except EOFError:
        raise BrokenRunError("the process died") from None
    finally:
        process.kill()
        process.join()
    if isinstance(answer, RunError):
        raise answer
    return answer


def allowed_seconds(scipy_seconds: float) -> float:
    """Return the most that a solve may take on a problem that SciPy can do."""
    return 2 * scipy_seconds + 0.3


def hardware() -> str:
    """Describe the machine and the libraries in one line."""
    processor = _system_field("/proc/cpuinfo", "model name") or platform.machine()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    blas = ", ".join(sorted({pool.get("architecture") or "unknown" for pool in threadpool_info()}))
    return (
        f"{processor}, {cores} cores, {memory / 1e9:.0f} GB; Python {platform.python_version()}, "
        f"NumPy {version('numpy')}, SciPy {version('scipy')} (BLAS for {blas}), "
        f"kroneig's {BUILD} build"
    )


def duration(seconds: float) -> str:
    number, unit = (1e3 * seconds, "ms") if seconds < 0.9995 else (seconds, "s")
    return f"{float(f'{number:.3g}'):g} {unit}"


def markdown_row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(cells) + " |"


def _median(timings: Sequence[Timing]) -> Timing:
    wall = statistics.median(timing.seconds for timing in timings)
    cpu = statistics.median(timing.cpu_seconds for timing in timings)
    return Timing(wall, cpu, len(timings), timings[0].megabytes)


def _serve(sender: Connection, function: Callable[..., Any], arguments: Sequence[Any]) -> None:
    try:
        sender.send(function(*arguments))
    except RunError as error:
        sender.send(error)
    except Exception as error:
        sender.send(BrokenRunError(f"{type(error).__name__}: {error}"))


def _peak_megabytes() -> float:
    # On Linux, ru_maxrss starts from the parent's size.
    if kilobytes := _system_field("/proc/self/status", "VmHWM"):
        return 1024e-6 * int(kilobytes.split()[0])
    unit = 1e-6 if sys.platform == "darwin" else 1024e-6
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _system_field(path: str, name: str) -> str | None:
    lines = Path(path).read_text().splitlines() if Path(path).exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(name)), None)
