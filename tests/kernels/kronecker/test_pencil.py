"""Factors of every kind, and pencils made of them."""

from typing import Any, NamedTuple

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from bench.soak.factors import KINDS, definite, general, hermitian, normal

from helpers import as_grid, assert_close, columns, dense, kron_sum, random_parts


class Example(NamedTuple):
    pencil: Any
    A: Any
    M: Any
    metric: list


@pytest.fixture(params=["no table", "table", "sampled table"])
def make(request, kernels, as_kernel, field, rng):
    """Give a function of dims that returns a random pencil and its assembled matrices."""

    def assembled(terms, factors, dims):
        total = sp.csr_array((np.prod(dims),) * 2)
        for weight, (i, j) in terms:
            x, y = map(dense, (factors[0][i], factors[1][j]), dims)
            total = total + weight * sp.kron(sp.csr_array(x), sp.csr_array(y))
        return total

    def make(dims, kinds=KINDS):
        factors = [
            [None, definite(rng, n, field, "tridiagonal")]
            + [general(rng, n, field, kind) for kind in kinds]
            for n in dims
        ]
        count = len(factors[0])
        terms = [(normal(rng, (), field), (i, (i + 3) % count)) for i in range(count)]
        terms += [(0.5, (0, 0)), (2.0, terms[1][1])]
        mass = [(1.0, (1, 1)), (normal(rng, (), field), (2, 0))]
        A, M = (assembled(part, factors, dims) for part in (terms, mass))
        tables = []
        if request.param == "table":
            tables = [(normal(rng, dims), None)]
            A = A + sp.diags_array(tables[0][0].ravel())
        if request.param == "sampled table":
            E = [sp.random_array((n + 3, n), density=min(1, 2 / n), random_state=rng) for n in dims]
            E = [e.tocsr().sorted_indices() for e in E]
            values = normal(rng, [e.shape[0] for e in E])
            tables = [(values, [(e.indptr, e.indices, e.data, e.shape[1]) for e in E])]
            A = A + sp.kron(*E).T @ sp.diags_array(values.ravel()) @ sp.kron(*E)
        lists = [[as_kernel(f, n) for f in axis] for axis, n in zip(factors, dims, strict=True)]
        pencil = kernels.Pencil(lists, terms, mass, (1, 1), [as_grid(*each) for each in tables])
        return Example(pencil, A, M, [dense(axis[1]) for axis in factors])

    return make


@pytest.mark.parametrize(
    ("dims", "ranks", "kinds"),
    [((11, 7), (3, 4), KINDS), ((1, 3), (2, 2), KINDS), ((260, 12), (9, 5), KINDS[:3])],
)
def test_pencil(make, field, rng, dims, ranks, kinds):
    pencil, A, M, _ = make(dims, kinds)
    x = random_parts(rng, dims, ranks, 5, field)
    X, a, m = columns(x), normal(rng, (), field), normal(rng, 5, field)
    assert_close(columns(pencil.image(x).assemble()), A @ X)
    assert_close(pencil.image(x, a, m).norms(), la.norm(a * (A @ X) + M @ X * m, axis=0))
    assert_close(columns(pencil.image(x, 0, m).truncate(0)[0]), M @ X * m)
    for a, m in [(1, 0), (0, 1), (0.3, -2)]:
        assert_close(pencil.gram(x, a, m), X.conj().T @ ((a * A + m * M) @ X))
    assert_close(pencil.apply_to_grids(X.T.reshape(5, *dims)), (A @ X).T.reshape(5, *dims))


def test_mean_field_is_a_partial_trace(make, field, rng):
    dims = (9, 6)
    pencil, A, _, metric = make(dims)
    for axis, pattern in enumerate(["iajb,ba->ij", "aibj,ba->ij"]):
        w = normal(rng, (dims[1 - axis], 2), field)
        density, identity = w @ w.conj().T, np.eye(dims[axis])
        trace = np.einsum(pattern, A.toarray().reshape(dims + dims), density)
        expected = trace / np.trace(metric[1 - axis] @ density)
        assert_close(pencil.mean_field(axis, [w, w]).apply(identity), expected)
        assert_close(pencil.metric(axis).apply(identity), metric[axis])


def test_norms_are_upper_bounds(kernels, as_kernel, field, rng):
    x, y, table = hermitian(rng, 7, field), hermitian(rng, 5, field), normal(rng, (7, 5))
    factors = [[as_kernel(None, f.shape[0]), as_kernel(f)] for f in (x, y)]
    pencil = kernels.Pencil(factors, [(-3, (1, 1))], [(2, (0, 0))], (0, 0), [as_grid(table)])
    exact = la.norm(np.diag(table.ravel()) - 3 * kron_sum([(x, y)], (7, 5)), 2)
    assert exact <= pencil.norms()[0] <= 5 * exact
    assert pencil.norms()[1] == 2


def test_an_empty_sum_maps_to_zero(kernels, as_kernel, field, rng):
    pencil = kernels.Pencil([[as_kernel(None, 4)], [as_kernel(None, 3)]], [], [], (0, 0), [])
    image = pencil.image(random_parts(rng, (4, 3), (2, 2), 2, field))
    assert_close(image.norms(), np.zeros(2))
    for block in (image.assemble(), image.truncate(0.1)[0]):
        assert_close(columns(block), np.zeros((12, 2)))
