"""The kernels and BLAS in a process that has threads, forks and exits."""

import os
from pathlib import Path

import pytest

from helpers import run_python

needs_posix = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and interval timers")


def child(*arguments, blas_threads=2):
    script = Path(__file__).with_name("children.py")
    return run_python(script, *arguments, timeout=600, OPENBLAS_NUM_THREADS=str(blas_threads))


@pytest.mark.parametrize("work", ["solve", "blas", "lapack", "callback"])
def test_daemon_threads_that_ask_for_the_gil_during_exit(work):
    child("exit_during", work)


def test_daemon_threads_that_are_inside_blas_at_exit():
    child("exit_at_once", blas_threads=1)


def test_exit_handlers_may_solve_and_wait_for_solves():
    assert child("join_at_exit").strip() == "300"


@needs_posix
def test_a_child_forked_beside_solves_has_a_working_blas_with_all_its_threads():
    child("fork_beside_solves")


@needs_posix
def test_a_child_forked_from_a_thread_hears_signals():
    child("fork_from_a_thread")


def test_blas_gets_its_threads_back_when_the_last_solve_ends():
    child("overlapping_solves")


def test_the_bits_do_not_depend_on_the_threads_of_blas():
    assert child("print_bits", blas_threads=1) == child("print_bits", blas_threads=2)
