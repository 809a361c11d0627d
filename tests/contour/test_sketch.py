import numpy as np
import pytest
import scipy.linalg as sl
from bench.paper.embedding import least_columns, subspace
from numpy.testing import assert_allclose, assert_array_equal

import kroneig as ke


def test_all_forms_are_the_same_matrix():
    omega = ke.KhatriRao((7, 5), 4, rng=0)
    assert_allclose(omega.toarray(), sl.khatri_rao(*omega.factors) / 2)
    assert_allclose(omega.tolowrank().toarray(), omega.toarray())
    assert_array_equal(ke.KhatriRao((7, 5), 4, rng=0).toarray(), omega.toarray())


@pytest.mark.parametrize("phase", [1, 1 + 2j])
def test_sketch_is_the_product_with_the_transpose(phase):
    rng, omega = np.random.default_rng(0), ke.KhatriRao((7, 5), 4, rng=1)
    X = ke.BlockLowRank((rng.random((7, 2)), phase * rng.random((5, 3))), rng.random((3, 2, 3)))
    product = omega.toarray().T @ X.toarray()
    assert_allclose(omega.sketch(X), product)
    assert_allclose(omega.sketch(X.toarray()), product)
    assert_allclose(omega.sketch(X.grid(1)), product[:, 1])
    assert_allclose(omega.sketch(X.grid(1).ravel()), product[:, 1])


def test_the_matrix_is_never_formed():
    ones = np.ones((10**6, 1))
    omega = ke.KhatriRao((10**6, 10**6), 2, rng=0)
    sums = np.prod([factor.sum(axis=0) for factor in omega.factors], axis=0)
    assert_allclose(omega.sketch(ke.BlockLowRank((ones, ones), [[1]]))[:, 0], sums / np.sqrt(2))
    with pytest.raises(MemoryError, match="Use sketch"):
        omega.toarray()


def test_the_mean_outer_product_is_the_identity():
    columns = 100_000
    omega = ke.KhatriRao((3, 4), columns, rng=0).toarray()
    # No entry of a column's outer product has a variance above 8.
    assert abs(omega @ omega.T - np.eye(12)).max() < 4 * np.sqrt(8 / columns)


def test_the_measures_depend_on_the_span_alone():
    rng, omega = np.random.default_rng(0), ke.KhatriRao((8, 6), 20, rng=1)
    X = rng.standard_normal((48, 3)) @ rng.standard_normal((3, 5))
    sketched = omega.toarray().T @ sl.orth(X)
    for given in X, ke.BlockLowRank.from_array(X, (8, 6)):
        assert_allclose(omega.distortion(given), sl.norm(sketched.T @ sketched - np.eye(3), 2))
        assert_allclose(omega.pseudoinverse_norm(given), sl.norm(sl.pinv(sketched), 2))
    assert ke.KhatriRao((8, 6), 2, rng=0).pseudoinverse_norm(X) == np.inf


@pytest.mark.parametrize(
    ("rank_one", "structured", "reference"),
    [
        (False, False, (8, 15, 23, 35)),
        (False, True, (9, 17, 23, 37)),
        (True, True, (17, 27, 39, 62)),
    ],
)
def test_figure_1_of_the_paper(rank_one, structured, reference):
    """The reference is an independent run of the paper's experiment, with 1000 trials too."""
    rng = np.random.default_rng(0)
    found = [
        least_columns(subspace(k, rank_one, rng), structured, 1000, rng) for k in (4, 8, 12, 20)
    ]
    assert_allclose(found, reference, rtol=0.08, atol=1.5)


def test_the_proven_bound_grows_as_the_theorem_says():
    bound = ke.KhatriRao.sufficient_columns
    assert_allclose(bound(4 * 10**6, 0.5, 0.1) / bound(10**6, 0.5, 0.1), 8, rtol=1e-2)
    assert_allclose(bound(10, 1e-4, 0.1) / bound(10, 2e-4, 0.1), 4, rtol=1e-2)
    assert bound(1, 0.5, 0.1) < bound(2, 0.5, 0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda omega: ke.KhatriRao((3,) * 7, 2), "1 to 6 axes"),
        (lambda omega: ke.KhatriRao((3, 4), 0), "columns"),
        (lambda omega: omega.sketch(np.ones(11)), "does not match"),
        (lambda omega: omega.distortion(np.zeros(12)), "spans no subspace"),
        (lambda omega: omega.sufficient_columns(2, 0, 0.1), "distortion"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(ke.KhatriRao((3, 4), 2, rng=0))
