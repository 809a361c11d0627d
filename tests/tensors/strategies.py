"""Hypothesis strategies for operators and blocks, each paired with its dense form."""

import numpy as np
from bench.soak.factors import KINDS, general, normal
from hypothesis import strategies as st

import kroneig as ke
from helpers import columns, kron_sum, random_parts
from kroneig._tensors.grid_term import GridTerm
from kroneig._tensors.kron_operator import assemble

dims = st.shared(st.tuples(st.integers(1, 7), st.integers(1, 7)), key="dims")
counts = st.shared(st.integers(0, 4), key="count")
fields = st.sampled_from([float, complex])
generators = st.integers(0, 2**32).map(np.random.default_rng)
scalars = st.sampled_from([0, 1, -1, 2.5, 1j, 0.3 - 2j, np.float32(3), np.int8(-128), 1e-30])


@st.composite
def blocks(draw):
    ranks = draw(st.tuples(st.integers(0, 8), st.integers(0, 8)))
    u, core, v = random_parts(draw(generators), draw(dims), ranks, draw(counts), draw(fields))
    u = u.real if draw(st.booleans()) else u
    return ke.BlockLowRank((u, v), core), columns((u, core, v))


@st.composite
def operators(draw):
    """Draw terms from a few factors an axis, so that they repeat and get merged."""
    rng, shape = draw(generators), draw(dims)
    kinds = st.lists(st.sampled_from(KINDS), min_size=2, max_size=2)
    pools = [
        [None, np.full(n, 0.5), *(general(rng, n, draw(fields), kind) for kind in draw(kinds))]
        for n in shape
    ]
    choices = draw(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), max_size=6))
    terms = [(pools[0][i], pools[1][j]) for i, j in choices]
    if draw(st.integers(0, 3)) < 3:
        return ke.KronOperator(terms, shape), kron_sum(terms, shape)
    table = normal(rng, shape)
    matrix = kron_sum(terms, shape) + np.diag(table.ravel())
    return assemble(shape, terms, [GridTerm(table)]), matrix
