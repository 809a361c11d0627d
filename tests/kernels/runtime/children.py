"""Checks that exit, fork or set the environment, and so need a process of their own."""

import atexit
import contextlib
import hashlib
import os
import signal
import sys
import threading
import time

import numpy as np
from threadpoolctl import threadpool_info

import kroneig as ke
from kroneig._native import core, using_threads

SQUARE = np.random.default_rng(0).standard_normal((300, 300))


def call_back():
    def apply(rows):
        return rows * np.arange(300.0)

    core.real.davidson(apply, None, np.copy, 0.0, SQUARE[:2], np.zeros(2), 10**6)


WORK = {
    "solve": lambda: ke.eigsh(ke.gallery.henon_heiles(300), 20, threads=2),
    "blas": lambda: core.complex.product(SQUARE, SQUARE),
    "lapack": lambda: core.real.eigh(SQUARE),
    "callback": call_back,
}


def keep_busy(work, stop=None):
    """Start a daemon thread that repeats some work, and give it time to get going."""

    def repeat():
        with using_threads(2):
            started.set()
            while not (stop and stop.is_set()):
                WORK[work]()

    started, thread = threading.Event(), threading.Thread(target=repeat, daemon=True)
    thread.start()
    started.wait()
    time.sleep(0.3)
    return thread


class SlowToDie:
    """Draws out the exit, so that the daemon threads ask for the GIL during it."""

    def __del__(self, sleep=time.sleep):
        sleep(0.3)


def exit_during(work):
    for _ in range(2):
        keep_busy(work)
    sys.modules["slow to die"] = SlowToDie()


def exit_at_once():
    for _ in range(4):
        threading.Thread(
            target=core.real.product, args=[np.ones((4000, 4000))] * 2, daemon=True
        ).start()
    time.sleep(0.3)


def join_at_exit():
    stop = threading.Event()
    atexit.register(lambda: print(len(core.real.eigh(SQUARE)[0])))
    atexit.register(keep_busy("lapack", stop).join)
    atexit.register(stop.set)


def in_a_child(check):
    if child := os.fork():
        return os.waitpid(child, 0)[1]
    signal.alarm(100)
    try:
        check()
        os._exit(0)
    finally:
        os._exit(1)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def fork_beside_solves():
    def check():
        assert blas_threads() == before
        with using_threads(2):
            WORK["blas"]()

    before = blas_threads()
    keep_busy("blas")
    keep_busy("lapack")
    assert blas_threads() == {1}
    assert not any(in_a_child(check) for _ in range(10))


def hear_a_signal():
    """A deaf kernel leaves the handler to run after it has returned, and so returns its result."""

    def interrupt(*_):
        raise KeyboardInterrupt

    large, results = np.ones((3000, 3000)), []
    signal.signal(signal.SIGVTALRM, interrupt)
    with using_threads(1), contextlib.suppress(KeyboardInterrupt):
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
        results.extend(map(core.real.product, [large], [large]))  # No Python runs in between.
    assert not results


def fork_from_a_thread():
    statuses = []
    thread = threading.Thread(target=lambda: statuses.append(in_a_child(hear_a_signal)))
    thread.start()
    thread.join()
    assert statuses == [0]


def overlapping_solves():
    """The first solve to start is not the last one to end."""

    def solve(name):
        with using_threads():
            entered[name].set()
            leave[name].wait()

    before = blas_threads()
    entered, leave = ({name: threading.Event() for name in "ab"} for _ in range(2))
    threads = {name: threading.Thread(target=solve, args=[name], daemon=True) for name in "ab"}
    for name in "ab":
        threads[name].start()
        entered[name].wait()
    for name in "ab":
        assert blas_threads() == {1}
        leave[name].set()
        threads[name].join()
    assert blas_threads() == before


def print_bits():
    axis = ke.Axis(-6, 6, 150, scheme="spectral")
    H = ke.schrodinger(lambda x, y: x**2 + y**2 + x * y, (axis, axis))
    small = ke.schrodinger(None, (ke.Axis(0, 1, 25), ke.Axis(0, 1, 24)))
    for result in (
        ke.eigsh(H, 2, rng=0, threads=2),
        ke.eigsh(small, 200, rng=0, threads=2),
    ):
        X = result.eigenvectors
        arrays = result.eigenvalues, X.core, *X.factors
        print(hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest())


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
