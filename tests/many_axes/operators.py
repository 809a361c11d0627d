"""Random operators on any number of axes, each with a matrix that was assembled without them."""

import itertools
from functools import reduce

import numpy as np
import scipy.sparse as sp
from bench.soak.factors import laplacian, normal

import kroneig as ke
from helpers import dense
from kroneig._tensors.grid_term import GridTerm
from kroneig._tensors.kron_operator import assemble


def on(dims, own):
    return tuple(own.get(axis) for axis in range(len(dims)))


def matrix_of(terms, dims):
    return sum(reduce(np.kron, map(dense, term, dims)) for term in terms)


def hermitian(rng, size, field=float):
    matrix = normal(rng, (size, size), field)
    return (matrix + matrix.conj().T) / size**0.5


def chain_terms(dims, coupling=0.7):
    """Return unequal oscillators, each coupled to the next, and all of them to one well."""
    x = [np.linspace(-1, 1, n) for n in dims]
    terms = [on(dims, {a: laplacian(n) * n**2 / 16}) for a, n in enumerate(dims)]
    terms += [on(dims, {a: (2 + a) * x[a] ** 2}) for a in range(len(dims))]
    terms += [on(dims, {a: coupling * x[a], a + 1: x[a + 1]}) for a in range(len(dims) - 1)]
    return [*terms, tuple(np.exp(-((own - 0.2) ** 2)) for own in x)]


def particles(n, count, spectators=(), wall=0.0):
    x, dims = np.linspace(-2, 2, n), (n,) * count + spectators
    terms = [on(dims, {a: laplacian(size) * size**2 / 30}) for a, size in enumerate(dims)]
    terms += [on(dims, {a: x**2 + 0.3 * x}) for a in range(count)]
    for a, b in itertools.combinations(range(count), 2):
        terms += [on(dims, {a: np.cos(x), b: np.cos(x)}), on(dims, {a: np.sin(x), b: np.sin(x)})]
        terms += [on(dims, {a: wall * (x > 1), b: 1.0 * (x > 1)})] * bool(wall)
    for a, size in enumerate(spectators, count):
        terms += [on(dims, {b: x, a: np.linspace(0, 1, size)}) for b in range(count)]
    return terms, dims


def elements(size):
    return sp.diags_array([1 / 6, 2 / 3, 1 / 6], offsets=[-1, 0, 1], shape=(size, size))


def grid_term(rng, dims, axes, tucker, sampled=False, others=None):
    """Return a smooth potential on some axes as a table or a Tucker tensor, and its matrix."""
    sampling = [
        sp.csr_array(np.vstack([np.eye(n), np.eye(n - 1, n) + np.eye(n - 1, n, 1)]) / 2)
        if sampled
        else sp.eye_array(n, format="csr")
        for n in np.take(dims, axes)
    ]
    points = [e @ np.linspace(-1, 1, e.shape[1]) for e in sampling]
    fibres = [np.linalg.qr(np.vander(own, min(3, len(own))))[0] for own in points]
    core = (
        rng.standard_normal([f.shape[1] for f in fibres]) * np.prod(np.take(dims, axes)) ** 0.5 / 5
    )
    table = (reduce(np.kron, fibres) @ core.ravel()).reshape([len(f) for f in fibres])
    rest = [axis for axis in range(len(dims)) if axis not in axes]
    others = tuple(others or [None] * len(rest))
    E = reduce(sp.kron, sampling).toarray()
    matrix = reduce(np.kron, map(dense, others, np.take(dims, rest)), E.T * table.ravel() @ E)
    order = [*axes, *rest]
    places = (
        np.arange(len(matrix)).reshape(np.take(dims, order)).transpose(np.argsort(order)).ravel()
    )
    term = GridTerm(
        core if tucker else table,
        tuple(sampling) if sampled else None,
        tuple(fibres) if tucker else None,
        tuple(axes),
        others,
    )
    return assemble(dims, [], [term]), matrix[np.ix_(places, places)]


def random_block(rng, dims, rank, count, field=float):
    factors = [normal(rng, (n, min(rank, n)), field) for n in dims]
    core = normal(rng, (count, *(f.shape[1] for f in factors)), field)
    return ke.BlockLowRank(factors, core), reduce(np.kron, factors) @ core.reshape(count, -1).T
