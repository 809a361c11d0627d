"""What `complete`, `prove` and an exact count say, and what happens when no count is possible."""

import numpy as np
import pytest
from bench.soak.factors import laplacian

import kroneig as ke
from faults.cases import SOLVERS, coupled, dense_spectrum, lowest, membrane
from helpers import assert_close
from kroneig._counting import bracket


@pytest.fixture
def no_factorisation(monkeypatch):
    monkeypatch.setattr(bracket, "can_factorise", lambda *_, **__: False)


@pytest.fixture
def no_count(monkeypatch, no_factorisation):
    monkeypatch.setattr(bracket, "fits", lambda _: False)


@pytest.mark.usefixtures("no_factorisation")
@pytest.mark.parametrize("name", sorted(set(ke.gallery.__all__) - {"step36"}))
def test_the_comparison_alone_proves_the_gallery(name):
    assert ke.eigsh(
        getattr(ke.gallery, name)(), 3, tol=1e-5 if name == "quadratic6" else 1e-7
    ).complete


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_solver_says_whether_it_has_counted(solver):
    H = coupled()
    spectrum = dense_spectrum(H)
    for prove in (None, True, False):
        result = lowest(solver, H, 3, spectrum, prove=prove)
        assert result.complete is (prove is not False)
        assert ("NOT PROVED" in str(result)) is (prove is False)
        assert_close(result.eigenvalues, spectrum[:3], 1e-10)
    with pytest.raises(TypeError, match="prove"):
        lowest(solver, H, 3, spectrum, prove="yes")


@pytest.mark.usefixtures("no_count")
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_proof_out_of_reach_is_said_or_raised(solver):
    H = coupled()
    spectrum = dense_spectrum(H)
    result = lowest(solver, H, 3, spectrum)
    assert (result.converged, result.complete) == (True, False)
    assert "NOT PROVED" in str(result)
    with pytest.raises(ke.ConvergenceError, match="could not prove") as caught:
        lowest(solver, H, 3, spectrum, prove=True)
    assert_close(caught.value.result.eigenvalues, spectrum[:3], 1e-10)
    with pytest.warns(RuntimeWarning, match="could not prove"):
        assert not lowest(solver, H, 3, spectrum, prove=True, strict=False).complete


@pytest.mark.parametrize("which", ["SA", "LA", "SM", "LM", "BE"])
def test_every_target_is_proved(which):
    assert ke.eigsh(
        coupled((40, 30)) - 50 * ke.KronOperator([(None, None)], (40, 30)), 3, which=which
    ).complete


@pytest.mark.parametrize(("rows", "sigma"), [(500, None), (5000, None), (500, -1.0), (40, 0.02)])
def test_k_may_cut_a_cluster_of_any_size(rows, sigma):
    """A chain in each of many rows that do not talk to one another."""
    chain = laplacian(60)
    levels = np.linalg.eigvalsh(chain.toarray())
    result = ke.eigsh(ke.KronOperator([(chain, None)], (60, rows)), 5, sigma=sigma)
    assert result.complete
    assert_close(
        result.eigenvalues, np.full(5, levels[np.argmin(abs(levels - (sigma or 0)))]), 1e-10
    )


def test_a_sweep_says_where_it_is_not_proved():
    proved, unproved = (
        ke.sweep(lambda s: s * coupled(), [1, 2], k=2, prove=p) for p in (None, False)
    )
    assert all(result.complete for result in proved)
    assert "NOT PROVED" not in str(proved)
    assert "NOT PROVED complete at 2 point(s)" in str(unproved)


def test_a_sampled_potential_is_named_in_the_result(tmp_path):
    axis = ke.Axis(-1, 1, 20000)
    sampled = ke.schrodinger(lambda x, y: x * x + y * y, (axis, axis))
    exact = ke.schrodinger([(np.square, 1), (1, np.square)], (axis, axis))
    assert "not checked" not in str(ke.eigsh(exact, 1))
    ke.eigsh(exact + 2 * sampled, 1).save(tmp_path / "modes.npz")
    loaded = ke.load(tmp_path / "modes.npz")
    assert loaded.complete
    assert "V was not checked everywhere" in str(loaded)


@pytest.mark.parametrize("scheme", ["fd2", "fem"])
def test_an_exact_count_includes_both_ends(scheme):
    H = ke.schrodinger(lambda x, y: x * y, [ke.Axis(0, 3, n, "neumann", scheme) for n in (24, 21)])
    w = dense_spectrum(H)
    for low, high in [(-9, -8), (-9, 40), (90, 200), (w[2], w[7]), (w[3], w[3]), (-9, 1e9)]:
        found = ke.count(H, (low, high), exact=True)
        assert (found.estimate, found.standard_error) == (((low <= w) & (w <= high)).sum(), 0)


def test_an_exact_count_of_thousands_among_nine_million():
    A, spectrum = membrane((3000, 3000))
    assert ke.count(A, (1e-3, 5e-3), exact=True).estimate == np.ptp(
        spectrum.searchsorted([1e-3, 5e-3])
    )


@pytest.mark.usefixtures("no_count")
def test_an_exact_count_out_of_reach_gives_both_bounds():
    with pytest.raises(ke.ConvergenceError, match="at least 0 eigenvalues and at most 357"):
        ke.count(coupled(), (0, 20), exact=True)


@pytest.mark.parametrize("dims", [(20, 8), (60, 12)])
def test_an_end_of_an_interval_does_not_split_coinciding_levels(dims):
    A = ke.KronOperator([(laplacian(dims[0]), None)], dims)
    level = np.linalg.eigvalsh(laplacian(dims[0]).toarray())[0]
    for ends in [(-1, level), (level, level), (level, 1.5 * level)]:
        assert len(ke.eigsh(A, interval=ends).eigenvalues) == dims[1]
