"""Multiple, negative, trivial and badly scaled spectra."""

import numpy as np
import pytest
import scipy.constants as si
import scipy.sparse.linalg as sla
from bench.soak.factors import hermitian, laplacian

import kroneig as ke
from faults.cases import (
    DIMS,
    OSCILLATOR_LEVELS,
    check,
    check_lowest,
    coupled,
    dense_spectrum,
    lowest,
    membrane,
    oscillator,
)
from helpers import assert_close


def test_multiplicities_from_one_to_six(solver):
    check_lowest(solver, oscillator(), 21, OSCILLATOR_LEVELS)


@pytest.mark.usefixtures("search_alone")
def test_landau_levels(solver):
    axes = (ke.Axis(-7, 7, 24, scheme="spectral"),) * 2
    gauge = (lambda x, y: -y / 2, lambda x, y: x / 2)
    H = ke.schrodinger(None, axes, kinetic=0.5, vector_potential=gauge)
    result = check_lowest(solver, H, 20, dense_spectrum(H))
    assert result.eigenvectors.dtype == complex
    assert_close(result.eigenvalues[:8], np.full(8, 0.5), 1e-4)


def test_lowest_means_by_value_and_not_by_size(solver):
    check_lowest(solver, oscillator(-10), 6, OSCILLATOR_LEVELS - 10)


def multiples_of_the_identity():
    rng = np.random.default_rng(0)
    product = ke.KronOperator([tuple(hermitian(rng, n, kind="dense") for n in DIMS)])
    yield pytest.param(ke.KronOperator([(None, None)], DIMS), 1, id="identity")
    yield pytest.param(ke.KronOperator([(np.zeros((21, 21)), None)], DIMS), 0, id="zero")
    yield pytest.param(ke.KronOperator([], DIMS), 0, id="no terms")
    yield pytest.param(product - product, 0, id="cancelling")


@pytest.mark.parametrize(("A", "value"), list(multiples_of_the_identity()))
def test_a_spectrum_of_one_point(solver, A, value):
    if solver == "contour":
        check(ke.contour(A, (value + 1, value + 2)), [], A, iterative=False)
        result = ke.contour(A, (value - 1, value + 1))
        check(result, np.full(A.shape[0], value), A, scale=1, iterative=False)
    else:
        check(getattr(ke, solver)(A, 4), np.full(4, value), A, scale=1)


@pytest.mark.parametrize("dims", [(1, 400), (400, 1)])
def test_an_axis_of_one_point(solver, dims):
    A, spectrum = membrane(dims)
    check_lowest(solver, A, 3, spectrum, tol=1e-13)


@pytest.mark.parametrize(("n", "k"), [(3, 8), (3, 9), (1, 1)])
def test_nearly_all_pairs_of_a_tiny_problem(solver, n, k):
    A, spectrum = membrane((n, n))
    check_lowest(solver, A, k, spectrum, iterative=False)


@pytest.fixture(scope="module")
def free_membrane():
    H = ke.schrodinger(None, [ke.Axis(0, 1, n, "neumann", "fem") for n in DIMS])
    return H, dense_spectrum(H)


@pytest.mark.parametrize("solver", ["eigsh", "lobpcg"])
def test_sigma_exactly_on_an_eigenvalue(solver, free_membrane):
    H, spectrum = free_membrane
    check(getattr(ke, solver)(H, 3, sigma=0), spectrum[:3], H)
    check(getattr(ke, solver)(H, 1, sigma=spectrum[3]), spectrum[3:4], H)


@pytest.mark.parametrize("solver", ["eigsh", "contour"])
def test_an_interval_includes_a_zero_mode_on_its_end(solver, free_membrane):
    H, spectrum = free_membrane
    check(getattr(ke, solver)(H, interval=(0, 50)), spectrum[spectrum < 50], H)


@pytest.mark.parametrize(
    ("solver", "options"),
    [("eigsh", {}), ("contour", {"columns": 10}), ("contour", {"columns": 60})],
)
def test_an_interval_gives_all_its_values_and_no_others(solver, options):
    H, solve = oscillator(), getattr(ke, solver)
    check(solve(H, interval=(0.5, 6.5), **options), OSCILLATOR_LEVELS[:21], H)
    check(solve(H, interval=(1.2, 1.8), **options), [], H)


@pytest.mark.parametrize("tol", [1e-15, 0])
def test_an_unreachable_tolerance_stops_at_rounding_level(solver, tol):
    H = coupled((90, 70))
    spectrum = np.sort(sla.eigsh(H.tosparse(), 4, sigma=-5, v0=np.ones(H.shape[0]))[0])
    result = lowest(solver, H, 3, spectrum, tol=tol)
    check(result, spectrum[:3], H, tol=1e-12)
    assert result.reason == "rounding level reached"
    assert result.residual_norms.max() < 1e-13 * sla.norm(H.tosparse(), 1)


def test_an_electron_in_a_box_in_si_units(solver):
    kinetic, side = si.hbar**2 / (2 * si.m_e), 1e-9
    H = ke.schrodinger(None, (ke.Axis(0, side, 60, scheme="fd8"),) * 2, kinetic=kinetic)
    spectrum = kinetic * (np.pi / side) ** 2 * np.array([2, 5, 5, 8])
    result = check_lowest(solver, H, 3, spectrum, tol=1e-7)
    assert result.eigenvalues[0] / 1.2e-19 == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("c", [1e-30, 1e-9, 1e9, 1e30])
def test_any_scale(solver, c):
    A, spectrum = membrane((50, 50))
    inside = ke.KronOperator([(c * laplacian(50), None), (None, c * laplacian(50))])
    check_lowest(solver, c * A if abs(np.log10(c)) < 10 else inside, 3, c * spectrum)


def test_the_axes_are_the_right_way_round(solver):
    axes = ke.Axis(-6, 6, 40, scheme="spectral"), ke.Axis(-4, 4, 60, scheme="spectral")
    H = ke.schrodinger(lambda x, y: x**2 + 9 * y**2, axes)
    result = check_lowest(solver, H, 2, np.array([4.0, 6, 8]))
    assert_close(result.expectation(lambda x, y: x**2), [0.5, 1.5], 1e-6)
    x, y = np.meshgrid(*(axis.points for axis in axes), indexing="ij")
    excited = abs(x) * np.exp(-(x**2 + 3 * y**2) / 2)
    assert_close(abs(result.eigenvectors.grid(1)), excited / np.linalg.norm(excited), 1e-5)
    panel = result.plot(1).axes[0]
    assert panel.get_xlim()[1] > 5 > panel.get_ylim()[1]
    (picture,) = [*panel.images, *panel.collections]
    drawn = abs(picture.get_array())
    assert_close(drawn / drawn.max(), excited.T / excited.max(), 1e-5)
