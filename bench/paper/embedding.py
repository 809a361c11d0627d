"""Figures 1 and 2: how many columns a sketch needs to embed a subspace of R^400."""

import bisect
from typing import Any

import numpy as np

import kroneig as ke

from .page import Page, Scale, panels

_DIMS = (20, 20)
_TRIALS = (200, 1000, 1000)
_SUBSPACES = {"random U": False, "rank-one columns": True}
_SKETCHES = {"Gaussian": False, "Khatri–Rao": True}


def subspace(k: int, rank_one: bool, rng: np.random.Generator) -> Any:
    if not rank_one:
        return np.linalg.qr(rng.standard_normal((400, k)))[0]
    u, V = rng.standard_normal((20, 1)), np.linalg.qr(rng.standard_normal(_DIMS))[0]
    return np.kron(u / np.linalg.norm(u), V[:, :k])


def least_columns(U: Any, structured: bool, trials: int, rng: np.random.Generator) -> int:
    """Return the least width at which ``‖(ΩᵀU)†‖ ≥ 5`` in fewer than 1 of 50 trials."""
    widths = range(U.shape[1], 4 * U.shape[1] + 12)
    rows = _sketched_rows(U, structured, trials, widths[-1], rng)

    def enough(width: int) -> bool:
        return bool(np.mean(_pseudoinverse_norms(rows[:, :width]) >= 5) < 1 / 50)

    return widths[0] + bisect.bisect_left(widths, True, key=enough)


def figure_1(scale: Scale) -> Page:
    rng, ks = np.random.default_rng(1), range(4, 21, (4, 1, 1)[scale])
    figure, axes = panels(sharey=True)
    table = [["least ℓ for k =", *map(str, range(4, 21, 4))]]
    for ax, (kind, rank_one) in zip(axes, _SUBSPACES.items(), strict=True):
        bases = [subspace(k, rank_one, rng) for k in ks]
        for name, structured in _SKETCHES.items():
            least = [least_columns(U, structured, _TRIALS[scale], rng) for U in bases]
            ax.plot(ks, least, "o-", markersize=3, label=name)
            table.append([f"{name}, {kind}", *map(str, least[:: 4 // ks.step])])
        ax.set(title=kind, xlabel="k", ylabel="least ℓ", xticks=range(4, 21, 4))
        ax.legend(loc="upper left")
    return Page(table, figure)


def figure_2(scale: Scale) -> Page:
    rng, widths = np.random.default_rng(2), range(8, 29)
    figure, axes = panels(sharey=True)
    table = [["‖(ΩᵀU)†‖ for k = 8, ℓ = 16", "largest", "95th percentile", "median"]]
    for ax, (kind, rank_one) in zip(axes, _SUBSPACES.items(), strict=True):
        U = subspace(8, rank_one, rng)
        for colour, (name, structured) in enumerate(_SKETCHES.items()):
            rows = _sketched_rows(U, structured, _TRIALS[scale], widths[-1], rng)
            norms = [_pseudoinverse_norms(rows[:, :width]) for width in widths]
            curves = np.percentile(norms, [100, 95, 50], axis=1)
            for curve, style, label in zip(curves, (":", "--", "-"), table[0][1:], strict=True):
                ax.semilogy(widths, curve, f"C{colour}{style}", label=f"{name}, {label}")
            table.append([f"{name}, {kind}", *(f"{x:.1f}" for x in curves[:, widths.index(16)])])
        ax.set(title=kind, xlabel="ℓ", ylabel="‖(ΩᵀU)†‖", xticks=widths[::4])
    axes[0].legend()
    return Page(table, figure)


def _sketched_rows(
    U: Any, structured: bool, trials: int, width: int, rng: np.random.Generator
) -> Any:
    """Return ``ΩᵀU`` of each trial, unscaled. For a Gaussian Ω that is Gaussian itself."""
    if not structured:
        return rng.standard_normal((trials, width, U.shape[1]))
    rows = ke.KhatriRao(_DIMS, trials * width, rng).sketch(U) * np.sqrt(trials * width)
    return rows.reshape(trials, width, -1)


def _pseudoinverse_norms(rows: Any) -> Any:
    least = np.linalg.eigvalsh(rows.swapaxes(1, 2) @ rows)[:, 0]
    return np.sqrt(rows.shape[1] / np.maximum(least, 1e-15))
