from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from bench.references import GAUSSIAN, MATHIEU, QUADRATIC
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import kroneig as ke
from kroneig._contour import passes


def test_the_papers_example(unaided):
    w, _ = result = ke.contour(
        ke.gallery.quadratic(3000), (12.606 - 9, 12.606 + 9), nodes=40, columns=6, tol=5e-8
    )
    assert_allclose(w, QUADRATIC, rtol=0, atol=1e-9)
    assert result.residual_norms.max() <= 1e-6


@pytest.mark.parametrize(
    ("name", "interval", "values"),
    [("gaussian", (-70, -10), GAUSSIAN), ("mathieu", (-0.68, 0.2), MATHIEU)],
)
def test_the_papers_harder_potentials(name, interval, values, unaided):
    result = ke.contour(getattr(ke.gallery, name)(3000), interval)
    assert_allclose(result.eigenvalues, values, rtol=0, atol=1e-9)


@pytest.mark.parametrize("solver", ["projection", "direct"])
def test_each_kind_of_pencil(case, solver, unaided):
    case.check(ke.contour(case.A, case.around(2, 5), case.M, solver=solver, nodes=8), 2, 5)


@pytest.mark.parametrize("case", ["complex", "elements"], indirect=True)
def test_passes_with_bicgstab(case, unaided):
    options = {"solver": "bicgstab", "nodes": 8, "columns": 2}
    case.check(ke.contour(case.A, case.around(2, 3), case.M, **options), 2, 3)


@pytest.mark.parametrize("rule", ["trapezoid", "gauss", "zolotarev"])
@pytest.mark.parametrize("moments", [1, 3])
def test_rules_and_moments(plain, rule, moments, unaided):
    plain.check(ke.contour(plain.A, plain.around(3, 12), rule=rule, moments=moments), 3, 12)


def test_one_pass_with_exact_solves_reaches_the_papers_accuracy():
    paper = {"columns": 6, "nodes": 40, "rule": "trapezoid", "solver": "direct", "maxiter": 1}
    result = ke.contour(ke.gallery.quadratic(30), (12.606 - 9, 12.606 + 9), **paper)
    assert len(result.eigenvalues) == 4
    assert result.residual_norms.max() < 1e-7


def test_moments_stand_in_for_columns(plain, unaided):
    one_pass = {"solver": "direct", "maxiter": 1, "rule": "trapezoid", "nodes": 128}
    plain.check(ke.contour(plain.A, plain.around(1, 6), columns=3, moments=3, **one_pass), 1, 6)


@pytest.mark.parametrize("columns", [1, 10, 60])
def test_any_number_of_columns_gives_every_copy_and_nothing_else(columns, unaided):
    axis = ke.Axis(-8, 8, 48, scheme="spectral")
    H = ke.schrodinger(lambda x, y: (x**2 + y**2) / 2, (axis, axis), kinetic=0.5)
    levels = np.repeat(np.arange(1, 7), np.arange(1, 7))
    assert_allclose(ke.contour(H, (0.5, 6.5), columns=columns).eigenvalues, levels, atol=1e-9)
    assert len(ke.contour(H, (1.2, 1.8), columns=columns).eigenvalues) == 0


@pytest.mark.parametrize("span", [(40, 46), (-7, -2)], ids=["deep", "near the top"])
def test_far_from_the_bottom(plain, span):
    plain.check(ke.contour(plain.A, plain.around(*span)), *span)


def test_intervals_far_wider_or_narrower_than_the_spacing(plain):
    plain.check(ke.contour(plain.A, (-1e12, plain.around(1, 4)[1])), 0, 4)
    plain.check(ke.contour(plain.A, (plain.values[3], plain.values[3])), 3, 4)
    plain.check(ke.contour(plain.A, (plain.values[2], plain.values[5])), 2, 6)
    plain.check(ke.contour(plain.A, (-1e6, -1e3)), 0, 0)


def test_a_remote_well():
    result = ke.contour(ke.gallery.remote_well(600), (-500, -50))
    assert_allclose(result.eigenvalues[:2], [-428.09383857, -102.54749054])


def test_states_that_the_sketch_misses_are_added(plain, monkeypatch):
    monkeypatch.setattr(passes.Passes, "_sketched", lambda *_: np.zeros((0, 0, 0)))
    plain.check(ke.contour(plain.A, plain.around(2, 7)), 2, 7)


def test_part_of_an_interval_is_not_passed_off_as_all(plain):
    with pytest.raises(ke.ConvergenceError, match="step limit") as caught:
        ke.contour(plain.A, plain.around(1, 9), columns=2, maxiter=1, solver="direct")
    assert not caught.value.result.converged


@pytest.mark.parametrize(("n", "disorder"), [(32, 1e4), (24, 1e5)])
def test_a_failed_node_is_reported(n, disorder):
    """No Kronecker sum preconditions a random potential in the middle of its spectrum."""
    A = ke.schrodinger(disorder * np.random.default_rng(0).random((n, n)), [ke.Axis(0, 1, n)] * 2)
    levels = np.linalg.eigvalsh(A.tosparse().toarray())[n * n // 2 - 1 :]
    interval = levels[:2].mean(), levels[1:3].mean()
    with pytest.raises(ke.ConvergenceError, match="failed node"):
        ke.contour(A, interval, solver="bicgstab", nodes=4, columns=2)


def test_the_rank_limit_keeps_the_best_result():
    A = ke.gallery.gaussian(60)
    with pytest.raises(ke.ConvergenceError, match="rank limit") as caught:
        ke.contour(A, (-50, -20), max_rank=4)
    w, X = result = caught.value.result
    assert len(w) == 3
    assert max(X.ranks) <= 4
    true = np.linalg.norm(A.tosparse() @ X.toarray() - X.toarray() * w, axis=0)
    assert_allclose(result.residual_norms, true)


def test_a_warm_start_saves_passes():
    A = ke.gallery.gaussian(200)
    cold = ke.contour(A, (-50, -20))
    warm = ke.contour(A, (-50, -20), v0=cold)
    assert_allclose(warm.eigenvalues, cold.eigenvalues, rtol=0, atol=1e-10)
    assert len(warm.history) < len(cold.history)


@pytest.mark.parametrize("solver", ["projection", "direct"])
def test_the_number_of_workers_changes_no_bit(plain, solver):
    def on(workers):
        with ThreadPoolExecutor(workers) as pool:
            return ke.contour(plain.A, plain.around(1, 4), solver=solver, nodes=8, executor=pool)

    alone, together = on(1), on(3)
    plain.check(together, 1, 4)
    assert_array_equal(alone.eigenvectors.core, together.eigenvectors.core)


def test_on_a_dask_cluster(plain, unaided):
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        Client(cluster) as client,
    ):
        for solver in ("projection", "bicgstab", "direct"):
            options = {
                "solver": solver,
                "nodes": 8,
                "columns": 3,
                "executor": client.get_executor(),
            }
            plain.check(ke.contour(plain.A, plain.around(1, 3), **options), 1, 3)


@pytest.mark.parametrize(
    "request_",
    [{"interval": (0, 1e8)}, {"solver": "direct"}, {"columns": 10**7}],
    ids=["millions of eigenvalues", "direct", "columns"],
)
def test_what_cannot_fit_is_refused(request_):
    axis = ke.Axis(-1, 1, 30_000)
    with pytest.raises(MemoryError, match=r"would need [\d,.]+ GB"):
        ke.contour(ke.schrodinger(None, (axis, axis)), **{"interval": (0, 20)} | request_)


@pytest.mark.parametrize(
    "change",
    [
        {"interval": (2, 1)},
        {"interval": (0, np.nan)},
        {"interval": 3},
        {"columns": 0},
        {"nodes": 1},
        {"nodes": 8.5},
        {"rule": "simpson"},
        {"solver": "gmres"},
        {"solver_tol": 0},
        {"moments": 17},
        {"executor": 2},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(plain, change):
    with pytest.raises((TypeError, ValueError), match=next(iter(change))):
        ke.contour(plain.A, **{"interval": (0, 1)} | change)
