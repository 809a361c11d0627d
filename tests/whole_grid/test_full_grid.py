"""Vectors that are not of low rank."""

import numpy as np
import pytest
from bench.soak.reference import lowest_eigenvalues

import kroneig as ke
from helpers import assert_close, assert_orthonormal


def steps(x, y):
    return np.where(np.hypot(x, y) < 0.75, np.where(x * y > 0, -100, -5), 0)


def walls(x, y):
    return np.where(np.hypot(x, y) < 0.8, 0, 1e5)


@pytest.mark.parametrize(
    ("V", "axis", "request_", "chosen"),
    [
        (steps, {}, {"k": 5}, slice(5)),
        (steps, {"scheme": "fem"}, {"k": 3}, slice(3)),
        (steps, {"bc": "periodic", "phase": 0.7}, {"interval": (-99, -40)}, slice(4)),
        (steps, {}, {"k": 2, "sigma": 60.0}, None),
        (walls, {}, {"k": 4}, slice(4)),
    ],
)
@pytest.mark.usefixtures("impatient")
def test_a_rough_potential_moves_to_the_full_grid(V, axis, request_, chosen):
    A = ke.schrodinger(V, (ke.Axis(-1, 1, 110, **axis), ke.Axis(-1, 1, 101, **axis)))
    matrix, mass = A.tosparse(), A.mass and A.mass.tosparse()
    levels = lowest_eigenvalues(matrix, mass, 8 if chosen else 36, -101.0)
    expected = levels[chosen or np.sort(np.argsort(abs(levels - 60))[:2])]
    result = ke.eigsh(A, **request_)
    assert result.method == "full grid"
    assert_close(result.eigenvalues, expected, 1e-10)
    X = result.eigenvectors.toarray()
    assert_orthonormal(X, mass)
    residuals = matrix @ X - (X if mass is None else mass @ X) * result.eigenvalues
    assert_close(result.residual_norms, np.linalg.norm(residuals, axis=0), 1e-10, scale=1)


def test_a_rank_limit_is_named_instead():
    with pytest.raises(ke.ConvergenceError, match="max_rank") as caught:
        ke.eigsh(ke.gallery.step36(110), 2, max_rank=12)
    assert max(caught.value.result.eigenvectors.ranks) <= 12


def test_disorder_hides_no_localised_state(rng):
    """Anderson's model: each low state sits in a well of its own."""
    axis = ke.Axis(0, 103, 102)
    A = ke.schrodinger(rng.uniform(0, 8, (102, 102)), (axis, axis))
    assert_close(
        ke.eigsh(A, 6).eigenvalues, lowest_eigenvalues(A.tosparse(), None, 6, 0)[:6], 1e-10
    )
