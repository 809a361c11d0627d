"""Figures 4 to 7: low-rank LOBPCG with the paper's settings, beside this package's defaults."""

import time
import warnings
from typing import Any

import numpy as np
import scipy.sparse as sp

import kroneig as ke
from kroneig import gallery

from ..measure import duration
from .page import Page, Scale, panels

_SIGMA = -0.2
_STEPS = (30, 45, 60)
_SETTINGS = {"k": 4, "block_size": 6, "adi_steps": 8, "max_rank": 50}


def figure_4(scale: Scale) -> Page:
    A = gallery.quadratic((60, 3000, 3000)[scale])
    return _convergence(A, _one_axis(A, lambda x: x**2 / 2), _SETTINGS, _STEPS[scale])


def figure_5(scale: Scale) -> Page:
    # The paper makes A definite by a shift that it does not state; 50 is the well's depth.
    A = gallery.gaussian((60, 300, 3000)[scale])
    return _convergence(A, _one_axis(A, lambda x: 0 * x + 50 / 2), _SETTINGS, _STEPS[scale])


def figure_6(scale: Scale) -> Page:
    A = gallery.mathieu(100)
    lowest = ke.eigsh(A, k=100, tol=1e-4).eigenvalues
    nearest = ke.eigsh(A, k=100, sigma=_SIGMA, tol=1e-4).eigenvalues
    folded, index = np.sort((nearest - _SIGMA) ** 2), np.arange(1, 101)
    figure, (ax,) = panels(1)
    ax.plot(index, lowest, "C4x", markersize=4, label="A")
    ax.plot(index, folded, "C1o", markersize=4, fillstyle="none", label="(A + 0.2 I)²")
    ax.set(xlabel="index", ylabel="eigenvalue", title="the 100 lowest eigenvalues, n = 100")
    ax.legend()
    at = int(np.argmin(abs(lowest - _SIGMA)))
    rows = [[str(j + 1), f"{lowest[j]:.6f}"] for j in range(at - 1, at + 2)]
    return Page([["index", "eigenvalue, around the gap"], *rows], figure)


def figure_7(scale: Scale) -> Page:
    A = gallery.mathieu((40, 100, 3000)[scale])
    K = _one_axis(A, lambda x: np.cos(x) - _SIGMA / 2)
    settings = {"k": 1, "sigma": _SIGMA, "block_size": 3, "adi_steps": 12, "max_rank": 120}
    return _convergence(A, K @ K, settings, (20, 120, 450)[scale])


def _one_axis(A: ke.KronOperator, potential: Any) -> Any:
    axis = A.axes[0]
    return sp.diags_array(potential(axis.points)) - axis.derivative(2)


def _convergence(A: ke.KronOperator, K: Any, settings: dict[str, Any], steps: int) -> Page:
    """Precondition by the Kronecker sum of K and start from a raw sketch, as the paper does."""
    wanted = {"k": settings["k"], "sigma": settings.get("sigma")}
    exact = ke.eigsh(A, tol=1e-10, **wanted).eigenvalues
    start = ke.KhatriRao(A.dims, settings["block_size"], rng=0).tolowrank()
    paper = settings | {"truncation": 1e-7, "v0": start, "tol": 0, "maxiter": steps}
    paper["preconditioner"] = ke.KronOperator([(K, None), (None, K)])

    figure, axes = panels(3)
    table = [[f"n = {A.dims[0]}", "steps", "time", "worst residual", "worst error"]]
    table[0] += ["largest rank", "last rank"]
    for colour, (name, options) in enumerate(
        {"paper's settings": paper, "defaults": wanted}.items()
    ):
        started = time.process_time()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # The paper runs a set number of steps.
            result = ke.lobpcg(A, strict=False, threads=1, **options)
        history, seconds = result.history, time.process_time() - started
        ranks = [max(step.ranks) for step in history]
        errors = [np.maximum(abs(step.eigenvalues - exact), 1e-14) for step in history]
        curves = [step.residual_norms for step in history], errors, ranks
        for ax, curve in zip(axes, curves, strict=True):
            lines = ax.plot(np.arange(len(history)) + 1, curve, f"C{colour}", linewidth=1)
        lines[0].set_label(name)
        worst = result.residual_norms.max(), abs(result.eigenvalues - exact).max()
        effort = str(len(history)), duration(seconds)
        table.append([name, *effort, *(f"{x:.0e}" for x in worst), str(max(ranks)), str(ranks[-1])])
    titles = "residuals", "errors of the eigenvalues", "rank"
    for ax, title, kind in zip(axes, titles, ("log", "log", "linear"), strict=True):
        ax.set(title=title, xlabel="step", yscale=kind)
    axes[2].legend()
    return Page(table, figure)
