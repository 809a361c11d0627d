"""Block Davidson on operators that Python applies."""

import numpy as np
import pytest
import scipy.linalg as la
from bench.soak.factors import definite, hermitian, normal

from helpers import assert_close, assert_orthonormal


def test_davidson_on_python_functions(kernels, field, rng):
    a = hermitian(rng, 50, field, "dense") + np.diag(np.arange(1.0, 51))
    for m in (None, definite(rng, 50, field, "dense")):
        apply_mass = None if m is None else lambda x, m=m: x @ m.T
        actions = (lambda x: x @ a.T, apply_mass, lambda x: x / np.arange(1, 51))
        start = normal(rng, (3, 50), field)
        values, rows, _, _ = kernels.davidson(*actions, 0, start, np.full(3, 1e-9), 200)
        assert_close(values, la.eigvalsh(a, m)[:3])
        assert_orthonormal(rows.T, m)
    with pytest.raises(ValueError, match="keep their shape"):
        kernels.davidson(lambda x: x[:, 1:], *actions[1:], 0, start, np.ones(3), 1)
