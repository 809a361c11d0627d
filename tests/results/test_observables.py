"""Integrals on any number of axes, against assembled matrices and closed forms."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kroneig as ke


def between(result, matrices):
    X = result.eigenvectors.toarray()
    return X.conj().T @ reduce(np.kron, matrices) @ X


def test_the_table_names_every_axis(mixed):
    X = mixed.eigenvectors
    dims, ranks = (" x ".join(map(str, sizes)) for sizes in (X.dims, X.ranks))
    assert f"3 eigenpair(s) on {dims} points, ranks {ranks}\n" in repr(mixed)


def test_matrix_elements_of_any_operator(mixed, rng):
    factors = [rng.random((n, n, 2)) @ [1, 1j] for n in mixed.eigenvectors.dims]
    operator, wanted = ke.KronOperator([factors]), between(mixed, factors)
    assert_allclose(mixed.matrix_elements(operator), wanted)
    assert_allclose(mixed.expectation(operator), wanted.diagonal())
    energies = mixed.expectation(operator + ke.KronOperator([[f.conj().T for f in factors]]))
    assert energies.dtype == np.float64
    assert_allclose(energies, 2 * wanted.diagonal().real)


def test_a_potential_passes_over_plain_indices(mixed):
    axes = [axis for axis in mixed.axes if axis]
    X = np.moveaxis(
        mixed.eigenvectors.toarray().reshape(*mixed.eigenvectors.dims, 3),
        [index for index, axis in enumerate(mixed.axes) if axis],
        range(len(axes)),
    )
    V = [(np.cos, np.exp, np.square, np.sin)[: len(axes)]]
    operator = ke.schrodinger(V, axes, kinetic=0).toarray()
    X = X.reshape(len(operator), -1, 3)
    wanted = np.einsum("asi,asj->ij", X.conj(), np.tensordot(operator, X, 1))
    assert_allclose(mixed.matrix_elements(V), wanted)


def test_every_form_of_a_potential_on_three_axes(result_of, rng):
    axes = ke.Axis(0, 1, 7), None, ke.Axis(-1, 1, 8), ke.Axis(1, 2, 9)
    factors = [rng.standard_normal((n, 2)) for n in (7, 2, 8, 9)]
    result = result_of(factors, rng.standard_normal((2,) * 5), axes)
    squares = (result.eigenvectors.toarray().reshape(7, 2, 8, 9, 2) ** 2).sum(axis=1)
    points = np.ix_(*(axis.points for axis in axes if axis))

    def smooth(x, y, z):
        return x * np.sin(z) + y**2

    def rough(x, y, z):
        return abs(x + 2 * y - z)

    for function, form in [
        (smooth, smooth),
        (smooth, [(lambda x: x, None, np.sin), (None, np.square, None)]),
        (smooth, {(0, 2): lambda x, z: x * np.sin(z), (1,): np.square}),
        (rough, rough),
        (rough, rough(*points)),
    ]:
        assert_allclose(result.expectation(form), np.tensordot(function(*points), squares, 3))


@pytest.mark.parametrize(("count", "n"), [(1, 100), (3, 1000), (6, 200)])
def test_moments_of_an_oscillator_whose_grid_would_not_fit(trap, count, n):
    result, last = trap(count, n), count - 1
    norms = result.expectation(1.0)
    assert_allclose(result.expectation({(last,): np.square}) / norms, [0.5] * count + [1.5])
    if count > 1:
        exchange = result.matrix_elements({(0, last): lambda u, v: u * v})
        assert_allclose(exchange[1] / norms[1], 0.5 * np.eye(count + 1)[count], atol=1e-12)


def test_a_spin_beside_finite_elements(dense_result):
    H = ke.schrodinger(None, (ke.Axis(0, 1, 39, scheme="fem"),))
    spin = np.diag([-1.0, 1.0])
    result = dense_result(ke.kron(H, np.eye(2)) + ke.kron(H.mass, spin), 2)
    assert_allclose(result.expectation(ke.kron(H.mass, spin)), [-1, 1])
    assert_allclose(result.expectation(lambda x: x), 0.5)
    assert_allclose(result.density(1), np.eye(2), atol=1e-12)
    with pytest.raises(ValueError, match=r"axis 0.*weak form"):
        result.expectation(ke.kron(np.eye(39), spin))
