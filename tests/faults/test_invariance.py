"""Scaling, shifting and swapping the axes change the answer only as they must."""

import numpy as np
import pytest
from bench.soak.factors import KINDS, adjoint, general, stiff
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import kroneig as ke
from faults.cases import SOLVERS, check_lowest
from helpers import kron_sum

pytestmark = pytest.mark.parametrize("solver", SOLVERS)
few = settings(max_examples=3)


@st.composite
def problems(draw):
    """Draw Hermitian terms, their dense spectrum, and a k that does not cut a cluster."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    dims = draw(st.tuples(st.integers(17, 19), st.integers(16, 18)))
    field, k = draw(st.sampled_from([float, complex])), draw(st.integers(1, 4))
    x, y = (general(rng, n, field, draw(st.sampled_from(KINDS))) for n in dims)
    terms = [(stiff(rng, dims[0], field), None), (None, stiff(rng, dims[1], field))]
    terms += [(x, y), (adjoint(x), adjoint(y))]
    spectrum = np.linalg.eigvalsh(kron_sum(terms, dims))
    assume(spectrum[k] - spectrum[k - 1] > 1e-3)
    return terms, spectrum, k


@few
@given(problems(), st.floats(-30, 30))
def test_scaling(solver, problem, exponent):
    (terms, spectrum, k), c = problem, 10**exponent
    A = ke.KronOperator(terms)
    plain, scaled = (check_lowest(solver, s * A, k, s * spectrum) for s in (1, c))
    assert abs(len(plain.history) - len(scaled.history)) <= 1 + len(plain.history) // 5


@few
@given(problems(), st.sampled_from([-1e6, -3.5, 40, 1e6]))
def test_shifting(solver, problem, shift):
    terms, spectrum, k = problem
    A = ke.KronOperator(terms)
    A = A + shift * ke.KronOperator([(None, None)], A.dims)
    check_lowest(solver, A, k, spectrum + shift, scale=1 + 1e-5 * abs(shift))


@few
@given(problems())
def test_swapping_the_axes_transposes_the_vectors(solver, problem):
    terms, spectrum, k = problem
    X, Y = (
        check_lowest(solver, ke.KronOperator([term[::order] for term in terms]), k, spectrum)[1]
        for order in (1, -1)
    )
    mirrored = ke.BlockLowRank(Y.factors[::-1], Y.core.transpose(0, 2, 1))
    np.testing.assert_allclose(np.linalg.svd(X.inner(mirrored))[1], 1, rtol=1e-6)
