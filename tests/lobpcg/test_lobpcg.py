"""What is particular to LOBPCG. tests/faults puts it through the cases that all solvers share."""

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh

import kroneig as ke
from faults.cases import check, coupled, dense_spectrum, membrane


def nearest(spectrum, k, sigma):
    return np.sort(spectrum[np.argsort(abs(spectrum - sigma))[:k]])


def shift_invert(A, k, below):
    return np.sort(eigsh(A.tosparse(), k, sigma=below, v0=np.cos(np.arange(A.shape[0])))[0])


def test_the_papers_first_example():
    """The values are from the reference runs of Bujanović, Grubišić, Kressner and Lam."""
    result = ke.lobpcg(ke.gallery.quadratic(3000), 4)
    expected = [5.06462567803, 12.47854198869, 12.60718283369, 20.01935999032]
    np.testing.assert_allclose(result.eigenvalues, expected, rtol=0, atol=1e-9)
    assert result.residual_norms.max() <= 1e-5
    assert len(result.history) <= 12


def test_the_papers_settings():
    A = ke.gallery.quadratic(80)
    result = ke.lobpcg(
        A,
        4,
        block_size=6,
        truncation=1e-7,
        max_rank=50,
        adi_steps=8,
        preconditioner=ke.schrodinger(None, A.axes),
        v0=ke.KhatriRao(A.dims, 6, rng=0).tolowrank(),
        tol=1e-4,
    )
    check(result, shift_invert(A, 4, 0), A, tol=1e-7)


def test_a_coarse_truncation_cannot_pass_for_convergence():
    with pytest.raises(ke.ConvergenceError, match="stagnation"):
        ke.lobpcg(coupled(), 2, truncation=1e-3)


@pytest.mark.parametrize(
    "A",
    [
        lambda: ke.gallery.gaussian(60),
        lambda: ke.gallery.helium(48),
        lambda: ke.gallery.step36(40),
        lambda: ke.gallery.clamped_plate(40),
        lambda: ke.gallery.fock_darwin(30),
    ],
    ids=["gaussian", "helium", "step36", "plate", "magnetic"],
)
def test_gallery(A):
    A = A()
    check(ke.lobpcg(A, 3), shift_invert(A, 3, -100 if A.axes[0].b < 8 else -3), A)


def test_a_remote_well_is_not_missed():
    A = ke.gallery.remote_well(120)
    check(ke.lobpcg(A, 4), shift_invert(A, 4, -900), A)


def test_a_start_that_lacks_the_lowest_state():
    A, spectrum = membrane()
    check(ke.lobpcg(A, 3, block_size=3, v0=ke.eigsh(A, 4).eigenvectors[1:]), spectrum[:3], A)


def test_dependent_start_vectors():
    A = coupled()
    start = ke.KhatriRao(A.dims, 1, rng=0).tolowrank() @ np.array([[1, 1, 0, 2, 1e-200]])
    check(ke.lobpcg(A, 3, v0=start), dense_spectrum(A)[:3], A)


@pytest.mark.parametrize("sigma", [-1e9, 2, 31, 250, 1e9])
def test_folding_finds_the_nearest(sigma):
    A = coupled()
    spectrum = dense_spectrum(A)
    check(ke.lobpcg(A, 3, sigma=sigma), nearest(spectrum, 3, sigma), A)


def test_folding_parts_eigenvalues_that_are_equally_far():
    A = coupled()
    pair = dense_spectrum(A)[6:8]
    check(ke.lobpcg(A, 2, sigma=pair.mean()), pair, A)


@pytest.mark.parametrize("sigma", [None, 20])
@pytest.mark.parametrize("terms", [1, 2])
def test_pencils(rng, terms, sigma):
    A = coupled()
    M = ke.KronOperator([tuple(rng.uniform(0.5, 1.5, n) for n in A.dims) for _ in range(terms)])
    check(ke.lobpcg(A, 3, M, sigma), nearest(dense_spectrum(A, M), 3, sigma or -100), A, M)


def test_a_function_as_preconditioner_sees_only_open_pairs():
    A, sizes = coupled(), []
    inverse = np.linalg.inv(A.toarray())

    def precondition(R):
        sizes.append(len(R))
        return ke.BlockLowRank.from_array(inverse @ R.toarray(), A.dims)

    check(ke.lobpcg(A, 4, block_size=5, preconditioner=precondition), dense_spectrum(A)[:4], A)
    assert sizes[0] == 5 > sizes[-1]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"block_size": 2}, ValueError, "block_size must be between 3"),
        ({"truncation": 0}, ValueError, "truncation must lie"),
        ({"adi_steps": 0}, ValueError, "adi_steps must be"),
        ({"max_rank": 1}, ValueError, "max_rank=1 leaves room"),
        ({"sigma": 1j}, ValueError, "sigma must be real"),
        ({"preconditioner": "adi"}, TypeError, "preconditioner must be"),
        ({"preconditioner": -coupled()}, ValueError, "preconditioner must be positive"),
        ({"preconditioner": coupled((5, 6))}, ValueError, "preconditioner has dims"),
        ({"preconditioner": lambda R: R[:1]}, ValueError, "preconditioner must return"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        ke.lobpcg(coupled(), 3, **options)
