"""Checks that exit during a call on a worker, and so need a process of their own."""

import atexit
import contextlib
import os
import signal
import sys
import threading
import time

import numpy as np
import scipy.linalg as sl

from kroneig._base.interruptible import interruptible


def abandon(work):
    def call():
        os.kill(os.getpid(), signal.SIGINT)
        interrupted.wait()
        work()
        print("finished")

    interrupted = threading.Event()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    with contextlib.suppress(KeyboardInterrupt):
        interruptible(call)
    print("interrupted")
    atexit.register(interrupted.set)


def exit_during_lapack():
    def work():
        time.sleep(0.3)
        sl.eigh(np.random.default_rng(0).standard_normal((300, 300)))

    abandon(work)


def interrupt_the_exit():
    def work():
        time.sleep(1)
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(60)

    abandon(work)


if __name__ == "__main__":
    globals()[sys.argv[1]]()
