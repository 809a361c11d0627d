"""Sweeps, against the closed form for two coupled oscillators."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import kroneig as ke

COUPLINGS = [0.5, 0.1, 0.2, 0.3, 0.4]


@pytest.fixture(scope="module")
def coupled():
    def build(c, n=48):
        axis = ke.Axis(-8, 8, n, scheme="spectral")
        return ke.schrodinger(lambda x, y: x**2 + y**2 + 2 * c * x * y, (axis, axis))

    return build


def exact(couplings):
    slow, fast = np.sqrt(1 - np.array(couplings)), np.sqrt(1 + np.array(couplings))
    return np.c_[slow + fast, 3 * slow + fast]


def test_results_come_in_the_order_of_the_parameters(coupled, capsys):
    levels = ke.sweep(coupled, iter(COUPLINGS), k=2)
    assert (levels.parameters, levels.errors) == (tuple(COUPLINGS), {})
    assert_allclose([result.eigenvalues for result in levels], exact(COUPLINGS), atol=1e-9)
    assert_allclose(np.loadtxt(repr(levels).splitlines()[2:])[:, 1:], exact(COUPLINGS))
    assert_array_equal(pickle.loads(pickle.dumps(levels)).eigenvalues, levels.eigenvalues)
    line = levels.plot().axes[0].lines[1]
    assert_allclose(line.get_xydata(), np.c_[sorted(COUPLINGS), exact(sorted(COUPLINGS))[:, 1]])
    assert capsys.readouterr() == ("", "")


def test_warm_starts_save_steps():
    def build(depth):
        axis = ke.Axis(-5, 5, 300)
        return ke.schrodinger(lambda x, y: -depth * np.exp(-(x**2) - y**2), (axis, axis))

    cold, warm = ke.sweep(build, [50, 50.001], k=3)
    assert len(warm.history) < len(cold.history)


@pytest.mark.parametrize("count", [1, 3, 4])
def test_any_number_of_axes(count):
    def build(stiffness):
        V = {(a,): lambda x, a=a: (stiffness + a) * x**2 for a in range(count)}
        return ke.schrodinger(V, [ke.Axis(-7, 7, 40, scheme="spectral")] * count)

    stiffness = np.array([1.0, 1.2, 1.4])
    ground = np.sqrt(np.add.outer(stiffness, range(count))).sum(axis=1)
    with ThreadPoolExecutor(2) as pool:
        levels = ke.sweep(build, stiffness, k=2, executor=pool)
    assert_allclose(levels.eigenvalues, np.c_[ground, ground + 2 * np.sqrt(stiffness)])
    assert_allclose(levels.plot().axes[0].lines[0].get_ydata(), ground)


def test_warm_starts_save_steps_on_three_axes():
    def build(depth):
        well = [(lambda x: -depth * np.exp(-(x**2)), *[lambda x: np.exp(-(x**2))] * 2)]
        return ke.schrodinger(well, [ke.Axis(-5, 5, 100)] * 3)

    cold, warm = ke.sweep(build, [50, 50.001], k=1)
    assert len(warm.history) < len(cold.history)


def test_exchange_holds_at_every_point(coupled):
    levels = ke.sweep(coupled, COUPLINGS[:2], k=1, exchange={(0, 1): -1})
    assert_allclose(levels.eigenvalues, exact(COUPLINGS[:2])[:, 1:])


def test_a_loaded_result_starts_a_solve(tmp_path):
    cold = ke.eigsh(ke.gallery.gaussian(300), k=3)
    cold.save(tmp_path / "modes.npz")
    (warm,) = ke.sweep(ke.gallery.gaussian, [300], k=3, v0=ke.load(tmp_path / "modes.npz"))
    assert len(warm.history) < len(cold.history)
    assert_allclose(warm.eigenvalues, cold.eigenvalues, rtol=0, atol=1e-9)


def test_the_grid_and_the_mass_may_change(coupled):
    def build(n):
        return coupled(0.3, n), ke.KronOperator([(np.full(n, n), np.ones(n))])

    levels = ke.sweep(build, [44, 48], k=2)
    assert_allclose(levels.eigenvalues * [[44], [48]], exact([0.3, 0.3]), atol=1e-9)


def test_bands_pass_between_real_and_complex_operators():
    def build(phase):
        cell = ke.Axis(0, 1, 41, "periodic", "spectral", phase)
        return ke.schrodinger(None, (cell, ke.Axis(0, 1, 40, scheme="spectral")))

    phases = np.array([0, 1, np.pi, 2])
    wanted = np.c_[phases, 2 * np.pi - phases] ** 2 + np.pi**2
    wanted[:, 1] = np.minimum(wanted[:, 1], phases**2 + 4 * np.pi**2)
    assert_allclose(ke.sweep(build, phases, k=2).eigenvalues, wanted, atol=1e-9)


def test_an_interval_gives_rows_of_different_lengths(coupled):
    levels = ke.sweep(lambda p: p[0] * coupled(0.3), [(1,), (3,), (1.5,)], interval=(0, 4))
    (first, second), nan = exact([0.3])[0], np.nan
    assert_allclose(levels.eigenvalues, [[first, second], [nan, nan], [1.5 * first, nan]])
    line = levels.plot().axes[0].lines[0]
    assert (list(line.get_xdata()), line.get_linestyle()) == ([0, 1, 2], "None")


def test_a_point_that_fails_does_not_lose_the_others(coupled):
    couplings = [0.1, np.nan, 0.3]
    with pytest.raises(ke.ConvergenceError, match=r"1 of 3 points.*not finite") as caught:
        ke.sweep(coupled, couplings, k=2)
    with pytest.warns(RuntimeWarning, match="point 1, with parameter nan"):
        returned = ke.sweep(coupled, couplings, k=2, strict=False)
    for levels in (caught.value.result, returned):
        assert_allclose(levels.eigenvalues, exact(couplings), atol=1e-9)
        assert levels[1] is None
        assert list(levels.errors) == [1]


def test_a_point_that_does_not_converge_keeps_its_best_result():
    with pytest.raises(ke.ConvergenceError, match="step limit") as caught:
        ke.sweep(ke.gallery.gaussian, [300], k=2, maxiter=1)
    assert not caught.value.result[0].converged
    assert np.isnan(caught.value.result.eigenvalues).all()


def test_the_number_of_workers_changes_no_bit(coupled, capsys):
    found = []
    for workers in (1, 3):
        with ThreadPoolExecutor(workers) as pool:
            found.append(ke.sweep(coupled, COUPLINGS, k=2, executor=pool, progress=True))
    assert_array_equal(found[0].eigenvalues, found[1].eigenvalues)
    assert_allclose(found[0].eigenvalues, exact(COUPLINGS), atol=1e-9)
    assert "5/5" in capsys.readouterr().err


def test_on_a_dask_cluster(coupled, tmp_path):
    couplings = [0.5, 0.1, np.nan, 0.3, 0.4]
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        Client(cluster) as client,
    ):
        executor = client.get_executor()
        with pytest.warns(RuntimeWarning, match="not finite"):
            levels = ke.sweep(coupled, couplings, k=2, executor=executor, strict=False)
        assert_allclose(levels.eigenvalues, exact(couplings), atol=1e-9)

        def with_a_spin(c):
            return ke.kron(coupled(c), np.eye(2))

        levels = ke.sweep(with_a_spin, [0.1, 0.2], k=2, executor=executor)
        assert_allclose(levels.eigenvalues, exact([0.1, 0.2])[:, [0, 0]], atol=1e-9)
        assert levels[1].axes[2] is None

        # Dask reuses the result of an equal task while a future of it lives, as these do.
        futures, submit = [], client.submit
        client.submit = lambda *a, **k: futures.append(submit(*a, **k)) or futures[-1]

        def build(path):
            return coupled(float(path.read_text()))

        for coupling in (0.1, 0.4):
            (tmp_path / "coupling").write_text(str(coupling))
            levels = ke.sweep(build, [tmp_path / "coupling"], k=2, executor=executor)
            assert_allclose(levels.eigenvalues, exact([coupling]), atol=1e-9)


def test_no_parameters_give_no_results(coupled):
    assert ke.sweep(coupled, []).eigenvalues.shape == (0, 0)


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"build": 3}, TypeError, "build must be"),
        ({"build": np.eye}, TypeError, "must be a KronOperator"),
        ({"parameters": 3}, TypeError, "parameters must be"),
        ({"executor": 4}, TypeError, "get_executor"),
        ({"tolerance": 1}, TypeError, "tolerance"),
        ({"tol": -1}, ValueError, "tol must be"),
        ({"k": 0}, ValueError, "k must be"),
        ({"return_eigenvectors": False}, ValueError, "return_eigenvectors"),
    ],
)
def test_bad_input_is_named(change, kind, message):
    with pytest.raises(kind, match=message):
        ke.sweep(**{"build": ke.gallery.quadratic, "parameters": [10, 20]} | change)
