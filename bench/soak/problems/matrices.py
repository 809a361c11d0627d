"""Operators made of random matrices, with no physics behind them."""

from typing import Any

import numpy as np
from numpy.random import Generator

import kroneig as ke

from .. import factors
from .problem import Problem, draw_dims


def random_factors(rng: Generator, field: type = float) -> Problem:
    """Draw a Kronecker sum, coupled by terms with every kind of factor."""
    nx, ny = dims = draw_dims(rng)
    terms = [(factors.stiff(rng, nx, field), None), (None, factors.stiff(rng, ny, field))]
    return Problem(ke.KronOperator(terms + _couplings(rng, dims, field)))


def complex_factors(rng: Generator) -> Problem:
    return random_factors(rng, complex)


def no_identity(rng: Generator) -> Problem:
    field = _field(rng)
    nx, ny = dims = draw_dims(rng)
    terms = [
        (factors.stiff(rng, nx, field), factors.definite(rng, ny, field)),
        (factors.definite(rng, nx, field), factors.stiff(rng, ny, field)),
    ]
    return Problem(ke.KronOperator(terms + _couplings(rng, dims, field)))


def unstructured(rng: Generator) -> Problem:
    """Draw terms of which none dominates, so that no eigenvector need be of low rank."""
    return Problem(ke.KronOperator(_couplings(rng, draw_dims(rng), _field(rng))))


def pencil(rng: Generator) -> Problem:
    field = _field(rng)
    A = (random_factors(rng, field) if rng.random() < 0.5 else no_identity(rng)).A
    count = rng.choice([1, 1, 2, 3])
    terms = [tuple(factors.definite(rng, n, field) for n in A.dims) for _ in range(count)]
    return Problem(A, ke.KronOperator(terms), f"{count} term(s) in M")


def many_factors(rng: Generator) -> Problem:
    """Draw general factors on one, three or four axes: mostly complex, and half of them pencils."""
    dims = draw_dims(rng, *[(300, 500, 1), (7, 10, 3), (4, 6, 4)][rng.choice([0, 1, 1, 2, 2])])
    field = complex if rng.random() < 0.7 else float
    has_identities = rng.random() < 0.6
    terms = []
    for axis, size in enumerate(dims):
        term = [None if has_identities else factors.definite(rng, n, field) for n in dims]
        term[axis] = factors.stiff(rng, size, field)
        terms.append(tuple(term))
    A = ke.KronOperator(terms + _couplings(rng, dims, field))
    count = rng.choice([0, 0, 1, 2])
    mass = [tuple(factors.definite(rng, n, field) for n in dims) for _ in range(count)]
    note = (
        f"{field.__name__}, {count} term(s) in M, {'with' if has_identities else 'no'} identities"
    )
    return Problem(A, ke.KronOperator(mass) if mass else None, note)


def separable(rng: Generator) -> Problem:
    """Draw a larger Kronecker sum whose eigenvalues have high multiplicities."""
    parts, levels = [], []
    for n in rng.integers(30, 120, 2):
        levels.append(np.floor(np.arange(n) / rng.choice([1, 1, 2, 3])) ** rng.choice([1, 2]))
        rotation = np.linalg.qr(factors.normal(rng, (n, n), _field(rng)))[0]
        rotated = rotation * levels[-1] @ factors.adjoint(rotation)
        parts.append(rotated if rng.random() < 0.7 else rng.permutation(levels[-1]))
    A = ke.KronOperator([(parts[0], None), (None, parts[1])])
    return Problem(A, spectrum=np.sort(np.add.outer(*levels), axis=None))


def _field(rng: Generator) -> type:
    return complex if rng.random() < 0.25 else float


def _couplings(rng: Generator, dims: tuple[int, ...], field: type) -> list[tuple[Any, ...]]:
    """Return Hermitian terms, and pairs of terms of which only the sum is Hermitian."""
    terms = []
    for _ in range(rng.integers(1, 4)):
        draw = factors.hermitian if rng.random() < 0.7 else factors.general
        first, *others = (draw(rng, n, field) for n in dims)
        terms.append((10 ** rng.uniform(-1, 0.7) * first, *others))
        if draw is factors.general:
            terms.append(tuple(map(factors.adjoint, terms[-1])))
    return terms
