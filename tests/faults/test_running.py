"""Repeatability, threads, processes, interrupts and limits."""

import os
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import kroneig as ke
from faults.cases import check, check_pairs, coupled, lowest
from helpers import run_python

CHILDREN = Path(__file__).with_name("children.py")
needs_posix = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and interval timers")

# Long enough that the kernels use a second thread.
LONG = (700, 300)


@pytest.fixture(scope="module")
def spectrum():
    """Only to place the interval for `contour`."""
    return ke.eigsh(coupled(LONG), 3).eigenvalues


def bits(result):
    X = result.eigenvectors
    return [a.tobytes() for a in (result.eigenvalues, result.residual_norms, X.core, *X.factors)]


def test_the_same_bits_again_and_from_several_threads_at_once(solver, spectrum):
    shared = coupled(LONG)

    def solve(H):
        return bits(lowest(solver, H, 2, spectrum, rng=7, threads=2))

    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    alone = solve(coupled(LONG))
    with ThreadPoolExecutor(2) as pool:
        assert all(each == alone for each in pool.map(solve, [shared] * 2, timeout=600))
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


def test_operators_results_and_errors_pickle(solver, spectrum):
    H = coupled()
    result = lowest(solver, H, 2, spectrum)
    copies = pickle.loads(pickle.dumps((H, result, ke.ConvergenceError("why", result))))
    check(lowest(solver, copies[0], 2, spectrum), result.eigenvalues, H)
    assert bits(copies[1]) == bits(copies[2].result) == bits(result)
    assert str(copies[2]) == "why"


@needs_posix
def test_a_child_solves_after_fork():
    run_python(CHILDREN, "fork", timeout=600)


@needs_posix
def test_an_interrupt_stops_any_solve_within_a_second():
    run_python(CHILDREN, "interrupt", timeout=600, OPENBLAS_NUM_THREADS="1")


@needs_posix
def test_solves_do_not_wait_for_one_another():
    run_python(CHILDREN, "fork_during_a_solve")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the size of the process")
def test_sparse_factors_are_freed():
    run_python(CHILDREN, "factorisations")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
def test_what_cannot_fit_is_refused_with_its_size():
    run_python(CHILDREN, "memory", timeout=600, OPENBLAS_NUM_THREADS="1")


@pytest.mark.parametrize(
    ("limit", "reason"), [({"maxiter": 1}, "step limit"), ({"max_rank": 4}, "rank limit")]
)
def test_a_limit_raises_with_the_best_result(solver, spectrum, limit, reason):
    H = coupled((60, 50))
    with pytest.raises(ke.ConvergenceError, match=f"{reason}.*{next(iter(limit))}") as caught:
        lowest(solver, H, 2, spectrum, tol=1e-12, **limit)
    best = caught.value.result
    assert (best.converged, best.reason) == (False, reason)
    check_pairs(best, H)
    np.testing.assert_allclose(best.eigenvalues, spectrum[:2], rtol=0.2)
    assert max(best.eigenvectors.ranks) <= limit.get("max_rank", 60)
    with pytest.warns(RuntimeWarning, match=reason):
        lenient = lowest(solver, H, 2, spectrum, tol=1e-12, strict=False, **limit)
    assert bits(lenient) == bits(best)
