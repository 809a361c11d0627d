"""SuperLU's failures become errors that say what to do."""

import numpy as np
import pytest
import scipy.sparse as sp

import kroneig as ke
from kroneig._inputs import read_problem
from kroneig._whole_grid import factorisation, shift_invert


def test_a_shift_on_an_eigenvalue_moves_on():
    a, m = sp.diags_array([1.0, 2, 3]).tocsr(), sp.eye_array(3, format="csr")
    with pytest.raises(factorisation.SingularError):
        factorisation.SparseLU(a - 2 * m, pivoting=0)
    step = 1 / factorisation._FIRST_STEP
    shift, inverse = factorisation.inverse_from_below(a, m, 2.0, step)
    assert shift < 1
    np.testing.assert_allclose(inverse(np.ones((1, 3)))[0], 1 / (a.diagonal() - shift))


def test_an_estimate_of_a_count_survives_a_singular_shift(monkeypatch):
    monkeypatch.setattr(shift_invert, "_aside", lambda *_: 0.0)
    problem = read_problem(ke.KronOperator([(np.arange(1.0, 4), np.ones(2))]))
    assert shift_invert.pivots_below(problem, [1.0, 2.5]) == [0, 4]


def test_a_workspace_that_overflows_is_a_refusal(monkeypatch):
    """SuperLU does this on complex matrices from about seven million unknowns."""

    def overflowing(*_, **__):
        raise SystemError("gstrf was called with invalid arguments")

    monkeypatch.setattr(factorisation, "splu", overflowing)
    H = ke.gallery.quadratic(20)
    with pytest.raises(MemoryError, match=r"400 unknowns.*coarser grid"):
        ke.contour(H, (0, 10), solver="direct")
    assert ke.eigsh(H, 1).complete  # The comparison stands in.
