"""The pickles of the first release, commit dd92336, which name its private modules."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import kroneig as ke
from faults.cases import check_pairs, dense_spectrum
from helpers import assert_close, run_python

FIXTURE = Path(__file__).parents[1] / "data" / "release1.pickle"


@pytest.fixture(scope="module")
def old():
    return pickle.loads(FIXTURE.read_bytes())


def test_they_open_before_the_package_is_imported():
    code = (
        "import pickle; print(pickle.loads(b'ckroneig._solvers.count\\nCountResult\\n.').__name__)"
    )
    assert run_python("-c", code).strip() == "CountResult"


def test_operators_and_axes_are_whole(old):
    assert old["axes"] == (ke.Axis(-1, 1, 9, scheme="fem"), ke.Axis(0, 2, 8, "periodic", phase=0.5))
    rebuilt = ke.schrodinger(lambda x, y: x * y, old["axes"])
    assert_close(old["operator"].toarray(), rebuilt.toarray())
    assert_close(old["operator"].mass.toarray(), rebuilt.mass.toarray())
    assert old["operator"].separation.rank == 1
    assert_close(old["table"] @ np.arange(324.0), old["matrices"]["table"])
    for name in ("factors", "sketch"):
        assert_close(old[name].toarray(), old["matrices"][name])
    assert_close(ke.eigsh(2 * old["table"], 2).eigenvalues, 2 * dense_spectrum(old["table"])[:2])


def test_results_are_whole_and_claim_no_proof(old, tmp_path):
    result, H = old["result"], old["operator"]
    check_pairs(result, H)
    assert (result.converged, result.complete, result.axes) == (True, False, old["axes"])
    assert result.history[0].iteration == 1
    assert "NOT PROVED" in str(result)
    result.save(tmp_path / "again.npz")
    assert_close(ke.load(tmp_path / "again.npz").eigenvalues, dense_spectrum(H)[:2])
    assert_close(old["block"].toarray(), result.eigenvectors.toarray())
    assert_close(old["sweep"].eigenvalues[:, 0], result.eigenvalues[0] * np.array([1, 2]))
    assert old["count"].estimate == (dense_spectrum(H) < 20).sum()
    assert_close(old["solution"].x.toarray().shape, (72, 2))


def test_errors_and_functions(old):
    assert isinstance(old["error"], ke.ConvergenceError)
    assert not old["error"].result.converged
    assert isinstance(old["too_large"], MemoryError)
    *functions, problem = old["functions"]
    assert all(function is getattr(ke, function.__name__) for function in functions)
    assert problem is ke.gallery.quadratic
