"""Eigenvalues from SciPy alone, so that these tests do not depend on the package's solvers."""

import numpy as np
import pytest
from scipy import linalg
from scipy.sparse.linalg import eigsh


@pytest.fixture(scope="session")
def lowest():
    """Give the k lowest eigenvalues; by shift and invert if a value below them is given."""

    def solve(H, k, below=None):
        A = H.tosparse()
        M = None if H.mass is None else H.mass.tosparse()
        if below is None:
            dense_mass = None if M is None else M.toarray()
            return linalg.eigvalsh(A.toarray(), dense_mass, subset_by_index=(0, k - 1))
        start = np.random.default_rng(0).standard_normal(A.shape[0])
        return np.sort(eigsh(A, k, M, sigma=below, v0=start, return_eigenvectors=False).real)

    return solve
