"""A call that Ctrl-C has abandoned, and the thread on which a worker's objects live and die."""

import os
import threading
from pathlib import Path
from queue import SimpleQueue

import pytest

from helpers import run_python
from kroneig._base.interruptible import Worker

CHILDREN = Path(__file__).with_name("children.py")
needs_posix = pytest.mark.skipif(os.name != "posix", reason="sends itself SIGINT")


@needs_posix
@pytest.mark.parametrize("blas_threads", ["1", "2"])
def test_the_exit_waits_for_an_abandoned_call(blas_threads):
    output = run_python(CHILDREN, "exit_during_lapack", OPENBLAS_NUM_THREADS=blas_threads)
    assert output.split() == ["interrupted", "finished"]


@needs_posix
def test_a_second_interrupt_ends_that_wait():
    with pytest.raises(AssertionError, match=r"^exit 130\s+interrupted\s+(assert|$)"):
        run_python(CHILDREN, "interrupt_the_exit")


def test_what_a_worker_holds_is_made_used_and_destroyed_on_its_thread():
    threads = SimpleQueue()

    class Witness:
        def note(self):
            threads.put(threading.current_thread())

        __init__ = __del__ = note

    worker = Worker()
    worker.run(lambda held: held.update(witness=Witness()))
    worker.run(lambda held: held["witness"].note())
    del worker
    made, used, destroyed = (threads.get(timeout=60) for _ in range(3))
    assert made is used is destroyed is not threading.current_thread()
