"""Figure 3 and the table: the contour method on the quadratic potential."""

import time
import warnings
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import kroneig as ke
from kroneig import gallery

from ..measure import RunError, duration, in_own_process, timed
from .page import Page, Scale, panels

_CENTRE, _RADIUS = 12.606, 9
_NODE = _CENTRE + _RADIUS * np.exp(0.25j * np.pi)
_SHOWN = 100
_SOLVERS = {
    "sparse direct": {"solver": "direct", "maxiter": 1},
    "BiCGstab, 1e-6": {"solver": "bicgstab", "solver_tol": 1e-6, "maxiter": 1},
    "BiCGstab, 1e-10": {"solver": "bicgstab", "solver_tol": 1e-10, "maxiter": 1},
    "projection, all passes": {"solver": "projection", "tol": 5e-8},
}
# The largest n at which one node is timed, and the n of the whole run, for each scale.
_POINTS = {
    "direct": ((100, 1000, 2000), (40, 100, 1000)),
    "bicgstab": ((100, 1000, 3000), (24, 50, 3000)),
    "projection": ((100, 1000, 3000), (300, 3000, 3000)),
}
# The interval, and n for each scale.
_CONTOURS = {
    "quadratic": ((_CENTRE - _RADIUS, _CENTRE + _RADIUS), (24, 100, 3000)),
    "gaussian": ((-70, -10), (32, 100, 3000)),
    "mathieu": ((-0.68, 0.2), (32, 100, 300)),
}


def figure_3(scale: Scale) -> Page:
    n = (120, 300, 300)[scale]
    A, rng = gallery.quadratic(n), np.random.default_rng(3)
    X = ke.contour(A, (_CENTRE - _RADIUS, _CENTRE + _RADIUS), tol=0).eigenvectors
    grids = {f"eigenvector {j + 1}": X.grid(j) for j in range(len(X))}
    grids["all four, side by side"] = np.hstack(list(grids.values()))
    inverse = splu((_NODE * sp.eye_array(n * n) - A.tosparse()).tocsc(), "MMD_AT_PLUS_A")
    loads = {"Khatri–Rao ω": ke.KhatriRao(A.dims, 1, rng).toarray()}
    loads["unstructured ω"] = rng.standard_normal(n * n)
    solutions = {name: inverse.solve(b).reshape(n, n) for name, b in loads.items()}

    figure, axes = panels(sharey=True)
    table = [[f"n = {n}", "singular values above 1e-10 of the largest"]]
    for ax, matrices, shown in zip(axes, (grids, solutions), (16, _SHOWN), strict=True):
        for name, matrix in matrices.items():
            values = np.linalg.svd(matrix, compute_uv=False)
            ax.semilogy(np.arange(shown) + 1, values[:shown] / values[0], ".-", label=name)
            table.append([name, str((values > 1e-10 * values[0]).sum())])
        ax.set(xlabel="index", ylabel="singular value / largest")
        ax.legend()
    axes[0].set_title("eigenvectors as matrices")
    axes[1].set_title("solutions at one node")
    return Page(table, figure)


def table(scale: Scale) -> Page:
    """Time one node at each size, then run the whole contour once, in a process of its own."""
    sizes = ((100,), (1000,), (1000, 2000, 3000))[scale]
    rows = [["solver", *(f"a node, n={n}" for n in sizes), "whole run: n", "time"]]
    rows[0] += ["worst residual", "worst error", "memory"]
    for name, options in _SOLVERS.items():
        largest, n = (choices[scale] for choices in _POINTS[options["solver"]])
        nodes = [_one_node(size, options) if size <= largest else "not run" for size in sizes]
        try:
            rows.append([name, *nodes, str(n), *in_own_process(7200, _whole_run, n, options)])
        except RunError as error:
            rows.append([name, *nodes, str(n), str(error), "", "", ""])
    return Page(rows)


def whole_contours(scale: Scale) -> Page:
    """Run the paper's BiCGstab through all passes, with the other options at their defaults."""
    rows = [["problem", "n", "eigenvalues", "passes", "time", "worst residual", "worst error"]]
    for name, (interval, sizes) in _CONTOURS.items():
        A, start = getattr(gallery, name)(sizes[scale]), time.process_time()
        result = ke.contour(A, interval, solver="bicgstab", threads=1)
        seconds = time.process_time() - start
        errors = result.eigenvalues - ke.eigsh(A, interval=interval, tol=1e-10).eigenvalues
        counts = map(str, (sizes[scale], len(errors), len(result.history)))
        worst = (f"{abs(each).max():.0e}" for each in (result.residual_norms, errors))
        rows.append([name, *counts, duration(seconds), *worst])
    return Page(rows)


def _one_node(n: int, options: dict[str, Any]) -> str:
    A, b = gallery.quadratic(n), ke.KhatriRao((n, n), 6, rng=0).tolowrank()
    start = time.process_time()
    if options["solver"] == "direct":
        matrix = (A.tosparse() - _NODE * sp.eye_array(n * n)).tocsc()
        splu(matrix, "MMD_AT_PLUS_A", options={"SymmetricMode": True}).solve(b.toarray())
    else:
        tol = options.get("solver_tol", 1e-10)
        ke.solve(A, b, shift=_NODE, method=options["solver"], tol=tol, threads=1)
    return duration(time.process_time() - start)


def _whole_run(n: int, options: dict[str, Any]) -> list[str]:
    def run(A: ke.KronOperator) -> ke.EigenResult:
        interval = _CENTRE - _RADIUS, _CENTRE + _RADIUS
        return ke.contour(
            A, interval, columns=6, nodes=40, rule="trapezoid", strict=False, threads=1, **options
        )

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # One pass need not reach the tolerance.
        timing, result = timed(lambda: gallery.quadratic(n), run, 0)
    exact = ke.eigsh(gallery.quadratic(n), k=4, tol=1e-10).eigenvalues
    return [
        duration(timing.cpu_seconds),
        f"{result.residual_norms.max():.0e}",
        f"{abs(result.eigenvalues - exact).max():.0e}",
        f"{timing.megabytes:.0f} MB",
    ]
