"""Input as people have it gives the result of clean input, and a wrong kind is refused by name."""

import functools
import pickle
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from bench.soak.factors import laplacian

import kroneig as ke
from faults.cases import DIMS, check, check_lowest, dense_spectrum, lowest, membrane
from helpers import assert_close

# Twice the diagonal overflows int8.
FACTORS = [50 * laplacian(n).toarray() + np.diag(np.arange(n) % 5) for n in DIMS]


def read_only(matrix):
    matrix = matrix.copy()
    matrix.setflags(write=False)
    return matrix


def as_matrix(matrix):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PendingDeprecationWarning)
        return np.matrix(matrix)


def unsorted_with_duplicates(matrix):
    csr = sp.csr_array(matrix[:, ::-1])
    columns = len(matrix) - 1 - csr.indices
    return sp.csr_array((np.repeat(csr.data / 2, 2), np.repeat(columns, 2), 2 * csr.indptr))


def duplicates_that_overflow(matrix):
    coo = sp.coo_array(matrix.astype(np.int8))
    parts = np.concatenate([coo.data, coo.data, -coo.data])
    return sp.coo_array((parts, (np.tile(coo.row, 3), np.tile(coo.col, 3))))


def long_indices(matrix):
    csr = sp.csr_array(matrix)
    csr.indices, csr.indptr = csr.indices.astype(np.int64), csr.indptr.astype(np.int64)
    return csr


FORMS = {
    "list": lambda m: m.astype(int).tolist(),
    "int8": lambda m: m.astype(np.int8),
    "sparse int8": lambda m: sp.csr_array(m.astype(np.int8)),
    "float32": lambda m: m.astype(np.float32),
    "long double": lambda m: m.astype(np.longdouble),
    "complex": lambda m: m.astype(complex),
    "Fortran": np.asfortranarray,
    "strided": lambda m: np.repeat(m[::-1], 2, axis=1)[::-1, ::2],
    "byte-swapped": lambda m: m.astype(m.dtype.newbyteorder()),
    **{f.__name__: f for f in (read_only, as_matrix, long_indices)},
    **{f.__name__: f for f in (unsorted_with_duplicates, duplicates_that_overflow)},
    **{
        f"{layout}_{kind}": getattr(sp, f"{layout}_{kind}")
        for layout in ("bsr", "coo", "csc", "csr", "dia", "dok", "lil")
        for kind in ("array", "matrix")
    },
}


def build(form):
    x, y = map(form, FACTORS)
    return ke.KronOperator([(x, None), (None, y), (x, None), (x, y)])


@functools.cache
def clean_spectrum():
    x, y = map(np.linalg.eigvalsh, FACTORS)
    return np.sort(2 * x[:, None] + y + np.outer(x, y), axis=None)


def contents(given):
    stored = (given.data, given.indices, given.indptr) if hasattr(given, "indptr") else given
    return pickle.dumps(stored)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_of_a_factor_gives_the_same_operator(form):
    """Solvers see only the stored terms, so that these being equal settles it for all of them."""
    given = form(FACTORS[0])
    before = contents(given)
    ke.KronOperator([(given, given)])
    assert contents(given) == before
    for term, clean in zip(build(form).terms, build(np.array).terms, strict=True):
        for factor, expected in zip(term, clean, strict=True):
            assert type(factor) is type(expected)
            assert factor is None or (factor.dtype == float and (factor != expected).nnz == 0)


@pytest.mark.parametrize("form", ["int8", "float32", "unsorted_with_duplicates"])
def test_awkward_input_is_solved(solver, form):
    A, spectrum = build(FORMS[form]), clean_spectrum()
    options = {"maxiter": np.int64(200), "rng": np.uint8(1), "tol": np.float32(1e-7)}
    check(lowest(solver, A, np.int8(3), spectrum, **options), spectrum[:3], A)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_symmetry_only_to_rounding(solver, dtype):
    def rounded(matrix):
        return np.where(np.triu(matrix, 1), np.nextafter(matrix.astype(dtype), 0), matrix).astype(
            dtype
        )

    result = lowest(solver, build(rounded), 3, clean_spectrum())
    assert_close(result.eigenvalues, clean_spectrum()[:3], 1000 * np.finfo(dtype).eps)


def test_a_product_of_antisymmetric_factors(solver):
    x, y = (sp.diags_array([-1.0, 1.0], offsets=[-1, 1], shape=(n, n)) for n in DIMS)
    A = membrane()[0] + 0.3 * ke.KronOperator([(x, y)])
    check_lowest(solver, A, 3, dense_spectrum(A))


def test_an_exchange_of_quanta(solver):
    a, b = (np.diag(np.sqrt(np.arange(1, n)), 1) for n in DIMS)
    A = ke.KronOperator([(a.T @ a, None), (None, b.T @ b), (0.2 * a.T, b), (0.2 * a, b.T)])
    check_lowest(solver, A, 5, np.array([0, 0.8, 1.2, 1.6, 2, 2.4]))


@pytest.mark.parametrize("n", [21, 100_000])
def test_a_one_sided_stencil_is_refused(solver, n):
    stencil = laplacian(n)
    stencil[0, 1] = -2
    with pytest.raises(ValueError, match="A is not Hermitian"):
        lowest(solver, ke.KronOperator([(stencil, None), (None, laplacian(n))]), 1, [0, 1])


def bad_masses():
    (nx, ny), (tx, ty) = DIMS, map(laplacian, DIMS)
    free = tx.toarray()
    free[0, 0] = free[-1, -1] = 1
    return {
        "zero": [(np.zeros(nx), None)],
        "negative": [(-np.ones(nx), None)],
        "a massless point": [(np.arange(nx), None)],
        "a singular factor": [(free, ty)],
        "an indefinite factor": [(None, ty - 0.1 * sp.eye_array(ny))],
        "an indefinite sum": [(None, None), (-0.07 * tx, ty)],
        "a singular sum": [(None, None), (-np.eye(nx)[3], np.eye(ny)[5])],
    }


@pytest.mark.parametrize("terms", bad_masses().values(), ids=bad_masses())
def test_a_mass_that_is_not_definite_is_refused(solver, terms):
    A, spectrum = membrane()
    with pytest.raises(ValueError, match="M is singular or indefinite"):
        lowest(solver, A, 3, spectrum, M=ke.KronOperator(terms, DIMS))


def test_a_definite_product_of_negative_factors_is_a_mass(solver):
    A = membrane()[0]
    M = ke.KronOperator([tuple(-np.linspace(1, 2, n) for n in DIMS)])
    check_lowest(solver, A, 3, dense_spectrum(A, M), M)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"tol": -1}, ValueError),
        ({"tol": np.nan}, ValueError),
        ({"maxiter": 0}, ValueError),
        ({"max_rank": 2.5}, TypeError),
        ({"threads": -1}, ValueError),
        ({"rng": "seed"}, TypeError),
        ({"callback": 3}, TypeError),
        ({"M": np.eye(357)}, TypeError),
        ({"M": membrane(DIMS[::-1])[0]}, ValueError),
    ],
)
def test_a_bad_option_is_named(solver, options, error):
    A, spectrum = membrane()
    with pytest.raises(error, match=f"^{next(iter(options))} "):
        lowest(solver, A, 3, spectrum, **options)
