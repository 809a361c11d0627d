"""Checks that fork, take signals or cap memory, and so need a process of their own."""

import os
import resource
import signal
import sys
import threading
import time
from functools import partial

import numpy as np
import pytest

import kroneig as ke
from faults.cases import SOLVERS, coupled, lowest, membrane
from kroneig._pencil import checked


def fork():
    H = coupled((700, 500))
    spectrum = ke.eigsh(H, 2, threads=2).eigenvalues  # This starts the workers.
    if child := os.fork():
        assert os.waitpid(child, 0)[1] == 0
        return
    signal.alarm(500)
    for solver in SOLVERS:
        result = lowest(solver, H, 1, spectrum, threads=2)
        np.testing.assert_allclose(result.eigenvalues, spectrum[:1], rtol=1e-9)


def longest_deafness(call, duration):
    """Interrupt a call after `duration`, and return the longest time in which it took no signal.

    All times are processor times, which other work on the machine does not stretch.
    """
    heard = [time.process_time()]

    def handler(*_):
        heard.append(time.process_time())
        if heard[-1] > heard[0] + duration:
            signal.setitimer(signal.ITIMER_PROF, 0)
            raise KeyboardInterrupt

    signal.signal(signal.SIGPROF, handler)
    signal.setitimer(signal.ITIMER_PROF, 0.02, 0.02)
    try:
        call()
    except KeyboardInterrupt:
        return np.diff([*heard, time.process_time()]).max()
    raise AssertionError(f"{call} ended before it was interrupted")


def interrupt(duration=0.7):
    H = ke.gallery.henon_heiles(3000)
    spectrum = np.linspace(1, 25, 301)
    calls = [partial(lowest, solver, H, 300, spectrum, threads=2) for solver in SOLVERS]
    calls.append(partial(ke.eigsh, membrane((48, 48))[0], 2000))  # LAPACK
    walled = ke.schrodinger(
        [(lambda x: 1e20 * (x > 0), lambda y: 1.0 * (y > 0))], (ke.Axis(-1, 1, 420),) * 2
    )
    calls.append(partial(ke.eigsh, walled))  # SuperLU
    for call in calls:
        assert longest_deafness(call, duration) < 2, call  # One second on each of two threads.
    A, spectrum = membrane()
    np.testing.assert_allclose(ke.eigsh(A, 2).eigenvalues, spectrum[:2])


def resident_megabytes():
    with open("/proc/self/statm") as sizes:
        return int(sizes.read().split()[1]) * resource.getpagesize() / 1e6


def factorisations():
    """Each of these calls makes some 40 MB of sparse factors."""
    H, sizes = ke.gallery.quadratic(50), []
    for _ in range(6):
        ke.contour(H, (3.6, 21.6), solver="direct", tol=1e-3, prove=False)
        sizes.append(resident_megabytes())
    assert sizes[-1] - sizes[1] < 25, sizes


def fork_during_a_solve():
    """Neither a small solve nor a child may wait for what another thread is computing."""
    entered, released, original = threading.Event(), threading.Event(), checked.find_mean_field

    def held_up(*arguments):
        if threading.current_thread() is not threading.main_thread():
            entered.set()
            released.wait()
        return original(*arguments)

    checked.find_mean_field = held_up
    other = threading.Thread(target=ke.eigsh, args=(coupled(), 1))
    other.start()
    entered.wait()
    child = os.fork()
    signal.alarm(60)
    assert ke.eigsh(coupled(), 1).complete
    if not child:
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
    released.set()


def memory():
    huge, large, modest = (
        ke.schrodinger(None, (ke.Axis(0, 1, n),) * 2) for n in (10**6, 10**5, 150)
    )
    X = ke.BlockLowRank((np.ones((10**6, 1)),) * 2, [[1]])
    requests = [X.toarray, partial(X.grid, 0), huge.toarray, huge.tosparse]
    requests += [ke.KhatriRao(huge.dims, 2).toarray, modest.toarray]
    requests += [
        partial(lowest, solver, large, 10**6, np.linspace(20, 1e8, 10**6 + 1)) for solver in SOLVERS
    ]
    requests += [partial(ke.eigsh, large, interval=(0, 1e8)), partial(ke.eigsh, modest, 10**4)]
    requests += [partial(ke.contour, large, (0, 30), solver="direct")]
    with open("/proc/self/statm") as sizes:
        cap = int(sizes.read().split()[0]) * resource.getpagesize() + 2 * 10**9
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    for request in requests:
        with pytest.raises(MemoryError, match=r"would need [\d,.]+ GB"):
            request()
    assert abs(ke.eigsh(large, 1, threads=2).eigenvalues[0] - 2 * np.pi**2) < 1e-7


if __name__ == "__main__":
    globals()[sys.argv[1]]()
