import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

import kroneig as ke
from helpers import assert_close, random_block
from kroneig._linear.adi import wachspress_shifts
from kroneig._linear.solve import _METHODS

DIMS = (37, 30)
GENERAL = [method for method in _METHODS if method != "adi"]


def axes(**options):
    return ke.Axis(-3, 3, DIMS[0], **options), ke.Axis(-2, 3, DIMS[1], **options)


def well(x, y):
    return -12 * np.exp(-(x**2) - y**2) + x * y / 4


def two_terms(**options):
    return ke.schrodinger([(np.square, 1), (1, np.cos)], axes(**options))


def check(A, b, shift, M=None, **options):
    """Compare the solution and its reported residuals with the assembled system."""
    result = ke.solve(A, b, M, shift=shift, tol=1e-10, **options)
    M = M or A.mass
    matrix = (A.tosparse() - shift * (M.tosparse() if M else sp.identity(A.shape[0]))).tocsc()
    x, right = result.x.toarray(), b.toarray()
    assert result.converged
    assert_close(x, spsolve(matrix.astype(complex), right).reshape(x.shape), 1e-7)
    residuals = np.linalg.norm(matrix @ x - right, axis=0) / np.linalg.norm(right, axis=0)
    assert_close(result.residual_norms, residuals, 1e-12, scale=1)
    assert residuals.max() <= 1.01e-10
    return result


@pytest.mark.parametrize("method", _METHODS)
@pytest.mark.parametrize("shift", [0, 6.3, 5 + 0.5j], ids=["definite", "indefinite", "complex"])
def test_two_terms(rng, method, shift):
    result = check(two_terms(), random_block(rng, DIMS, (2, 3), 2), shift, method=method)
    assert result.x.dtype == np.result_type(shift, float)


@pytest.mark.parametrize("method", _METHODS)
@pytest.mark.parametrize("options", [{"scheme": "fem"}, {"bc": "periodic", "phase": 0.4}], ids=str)
def test_pencils_and_complex_operators(rng, method, options):
    check(two_terms(**options), random_block(rng, DIMS, (1, 2), 1), 2.5, method=method)


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("shift", [-20, 0.7, -2 + 1j])
def test_many_terms(rng, method, shift):
    b = random_block(rng, DIMS, (2, 1), 2, complex if shift == -20 else float)
    check(ke.schrodinger(well, axes()), b, shift, method=method)


@pytest.mark.parametrize("method", GENERAL)
def test_tabulated_potential_and_mass_of_two_terms(rng, method):
    A = ke.schrodinger(rng.uniform(0, 5, DIMS), axes())
    M = ke.KronOperator([(None, None), tuple(rng.uniform(0, 1, n) for n in DIMS)])
    check(A, random_block(rng, DIMS, (1, 1), 1), 1j, M, method=method)


def test_adi_finds_the_metric_of_a_two_term_equation(rng):
    (kx, ky), (mx, my) = (
        [-axis.derivative(2) for axis in axes()],
        [rng.uniform(1, 3, n) for n in DIMS],
    )
    A = ke.KronOperator([(kx, my), (mx, ky)])
    check(A, random_block(rng, DIMS, (1, 1), 1), 0, method="adi")


@pytest.mark.parametrize("method", _METHODS)
def test_each_right_hand_side_has_its_own_scale(rng, method):
    b = random_block(rng, DIMS, (2, 2), 3) @ np.diag([1e12, 0, 1e-12])
    A = two_terms()
    x = ke.solve(A, b, method=method, tol=1e-10).x.toarray()
    for found, expected in zip(x.T, spsolve(A.tosparse().tocsc(), b.toarray()).T, strict=True):
        assert_close(found, expected, 1e-8)


def test_bicgstab_converges_around_the_gaussian_well():
    A, b = ke.gallery.gaussian(50), ke.KhatriRao((50, 50), 1, rng=0).tolowrank()
    for angle in np.pi * np.array([0.025, 0.975]):
        result = check(A, b, -40 + 30 * np.exp(1j * angle), method="bicgstab")
        assert len(result.history) <= 12


@pytest.mark.parametrize("method", _METHODS)
def test_a_singular_system_fails_loudly(method):
    A = ke.schrodinger(None, axes(bc="neumann"))
    with pytest.raises(ke.ConvergenceError, match="may be an eigenvalue"):
        ke.solve(A, np.ones(DIMS), method=method)


@pytest.mark.parametrize("method", _METHODS)
@pytest.mark.parametrize(
    ("limit", "reason"), [({"maxiter": 1}, "step limit"), ({"max_rank": 4}, "rank limit")]
)
def test_limits_keep_the_best_result(rng, method, limit, reason):
    """The grid is too large for the modes that the preconditioner treats exactly."""
    A = ke.schrodinger(None, (ke.Axis(0, 1, 70), ke.Axis(0, 1, 60)))
    b = random_block(rng, A.dims, (20, 20) if "maxiter" in limit else (1, 1), 1)
    with pytest.warns(RuntimeWarning, match=reason):
        result = ke.solve(A, b, method=method, tol=1e-12, strict=False, **limit)
    defect = A.tosparse() @ result.x.toarray() - b.toarray()
    assert not result.converged
    assert_close(
        result.residual_norms, [np.linalg.norm(defect) / np.linalg.norm(b.toarray())], 1e-4
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "adi"}, "two-term"),
        ({"method": "cg"}, "method must be one of"),
        ({"shift": np.nan}, "shift must be finite"),
        ({"b": np.ones(5)}, "b must be"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        ke.solve(
            ke.schrodinger(well, axes()), **{"b": np.ones(DIMS), "method": "bicgstab", **options}
        )


@pytest.mark.parametrize("high", [1e2, 1e7, 1e13])
def test_wachspress_shifts_meet_zolotarevs_bound(high):
    """The bound is that of Beckermann and Townsend, and sharp for many steps."""
    x, shifts = np.geomspace(1, high, 5000)[:, None], wachspress_shifts(1, high, 24)
    error = abs(((x - shifts) / (x + shifts)).prod(axis=1)).max() ** 2
    assert 0.9 < error / (4 * np.exp(-(np.pi**2) * 24 / np.log(4 * high))) < 1.001
