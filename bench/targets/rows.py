"""The targets: what is solved, how fast, how accurately and in how much memory."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

import kroneig as ke
from kroneig import gallery

from .. import references
from ..known_levels import THREE_AXES, TWO_AXES, Known
from ..references import GAUSSIAN, MATHIEU, QUADRATIC, QUADRATIC3
from . import operators
from .baselines import SHIFT_INVERT, SKETCH, UNPROVED
from .baselines import YARDSTICK as Y


@dataclass(frozen=True)
class Row:
    """A call ``solver(build(), **options)``, and the limits that it must keep.

    `within` maps a baseline, or another row, to the largest allowed ratio of the times.
    `values` may be only the first of the `k` eigenvalues.
    """

    build: Callable[[], Any]
    solver: str
    options: dict[str, Any]
    within: dict[str, float] = field(default_factory=dict)
    values: Any = None
    error: float = 1e-9
    residual: float = 1e-5
    megabytes: float = math.inf
    with_build: bool = False
    needs_proof: bool = True


def _from_a_callable() -> ke.KronOperator:
    axis = ke.Axis(-1, 1, 3000)
    return ke.schrodinger(lambda x, y: (x**2 + y**2 - x * y) / 2, (axis, axis))


def _eigsh_rows() -> dict[str, Row]:
    quadratic = Row(gallery.quadratic, "eigsh", {"k": 4}, {f"{SKETCH}quadratic": 1 / 10}, QUADRATIC)
    gaussian = Row(gallery.gaussian, "eigsh", {"k": 4}, {f"{SKETCH}gaussian": 1 / 6}, GAUSSIAN[:4])
    mathieu = Row(gallery.mathieu, "eigsh", _IN_THE_GAP, {Y: 1 / 50}, MATHIEU)
    henon_heiles, levels = partial(gallery.henon_heiles, 3000), references.henon_heiles_fd2()
    # The error is that of the grid, and rounding puts the residual near eps n⁴.
    plate = Row(
        partial(gallery.clamped_plate, 1000),
        "eigsh",
        {"k": 4},
        {Y: 1 / 16},
        references.CLAMPED_PLATE_CONTINUOUS,
        0.5,
        math.inf,
    )
    return {
        "eigsh-quadratic": _with_a_cheap_proof(quadratic),
        "eigsh-gaussian": _with_a_cheap_proof(gaussian),
        "eigsh-mathieu": mathieu,
        "eigsh-interval": replace(mathieu, options={"interval": _GAP}, within={}),
        "eigsh-tight": replace(quadratic, options={"k": 4, "tol": 1e-10}, within={}, residual=1e-7),
        "eigsh-henon-50": Row(henon_heiles, "eigsh", {"k": 50}, {Y: 1 / 40}, levels[:50]),
        "eigsh-henon-200": Row(henon_heiles, "eigsh", {"k": 200}, {Y: 1 / 4}, levels),
        "eigsh-plate": plate,
        "eigsh-n3e4": _on_a_long_axis(30_000, {}),
        "eigsh-n3e5": _on_a_long_axis(300_000, {"eigsh-n3e4": 13}),
        "eigsh-n1e6": _on_a_long_axis(10**6, {Y: 0.6}),
    }


def _with_a_cheap_proof(row: Row) -> Row:
    return replace(row, within=row.within | {UNPROVED: 1.3})


def _on_a_long_axis(n: int, within: dict[str, float]) -> Row:
    """Judge by the eigenvalues alone, since rounding puts the residual near ``eps n²``."""
    values = _extrapolated(QUADRATIC, 3000, references.QUADRATIC_CONTINUOUS, n)
    build = partial(gallery.quadratic, n)
    return Row(build, "eigsh", {"k": 4}, within, values, 1e-8, math.inf, megabytes=3000)


def _extrapolated(values: Any, known_n: int, limits: Any, n: int) -> Any:
    """Return the eigenvalues of "fd2" on another grid: their errors go as the step squared."""
    return limits + np.subtract(values, limits) * ((known_n + 1) / (n + 1)) ** 2


def _many_axes_rows() -> dict[str, Row]:
    def row(build: Any, k: int, within: dict[str, float], values: Any, **rest: Any) -> Row:
        options = {"k": k} | rest.pop("options", {})
        return Row(build, "eigsh", options, within, values, with_build=True, **rest)

    def longer(n: int, shorter: str) -> Row:
        values = _extrapolated(QUADRATIC3, 1000, references.QUADRATIC3_CONTINUOUS, n)
        build = partial(gallery.quadratic3, n)
        return row(build, 4, {shorter: 15}, values, error=1e-8, residual=math.inf, megabytes=3000)

    dear = partial(row, needs_proof=False)
    return {
        "axes-quadratic3": row(gallery.quadratic3, 4, {Y: 1 / 40}, QUADRATIC3, megabytes=300),
        "axes-gaussian3": row(
            gallery.gaussian3, 4, {Y: 1 / 25}, references.GAUSSIAN3, megabytes=300
        ),
        "axes-hydrogen3": dear(
            operators.hydrogen, 5, {Y: 1.5}, references.HYDROGEN3, megabytes=1500
        ),
        "axes-quadratic6": dear(
            gallery.quadratic6,
            7,
            {Y: 1 / 2},
            references.QUADRATIC6,
            options={"tol": 1e-6},
            error=1e-8,
            megabytes=2000,
        ),
        "axes-n1e4": longer(10**4, "axes-quadratic3"),
        "axes-n1e5": longer(10**5, "axes-n1e4"),
        # The error is that of the grid, as for hydrogen.
        "value-h2plus": dear(
            operators.hydrogen_molecular_ion,
            1,
            {},
            references.HYDROGEN_MOLECULAR_ION,
            options={"tol": 1e-4},
            error=3e-4,
            residual=math.inf,
        ),
    }


def _rows_with_build() -> dict[str, Row]:
    row = partial(Row, solver="eigsh", with_build=True)
    return {
        "build-callable": row(
            _from_a_callable, options={"k": 4}, within={Y: 1 / 20}, values=QUADRATIC
        ),
        "build-helium": row(
            partial(gallery.helium, 1000),
            options={"k": 4},
            within={Y: 1 / 12},
            values=references.HELIUM_FD2,
        ),
        "build-step36": row(
            gallery.step36, options={"k": 5}, within={SHIFT_INVERT: 1}, values=references.STEP36_FD2
        ),
    }


def _levels_rows() -> dict[str, Row]:
    def row(known: Known, accuracy: float, limit: float) -> Row:
        options = {"box": known.box, "k": len(known.exact), "accuracy": accuracy} | known.options
        error = accuracy * max(np.ptp(known.exact), np.abs(known.exact).max())
        limits = {Y: limit}, known.exact, error, math.inf
        return Row(lambda: known.V, "levels", options, *limits, needs_proof=len(known.box) < 3)

    return {
        "levels-oscillators": row(TWO_AXES["coupled oscillators"], 1e-8, 1 / 20),
        "levels-henon": row(TWO_AXES["Henon-Heiles"], 1e-8, 1 / 20),
        "levels-helium": row(TWO_AXES["helium on a line"], 1e-8, 1 / 20),
        "levels-hydrogen2": row(TWO_AXES["planar hydrogen"], 1e-4, 1),
        "levels-hydrogen3": row(THREE_AXES["hydrogen"], 1e-3, 5),
    }


def _lobpcg_rows() -> dict[str, Row]:
    row = partial(Row, megabytes=400)
    return {
        "lobpcg-quadratic": row(gallery.quadratic, "lobpcg", {"k": 4}, {Y: 1 / 40}, QUADRATIC),
        "lobpcg-gaussian": row(gallery.gaussian, "lobpcg", {"k": 4}, {Y: 1 / 8}, GAUSSIAN[:4]),
        "lobpcg-mathieu": row(gallery.mathieu, "lobpcg", _IN_THE_GAP, {Y: 2}, MATHIEU, 1e-8),
    }


def _contour_rows() -> dict[str, Row]:
    circle = {"interval": (12.606 - 9, 12.606 + 9), "nodes": 40, "columns": 6, "tol": 5e-8}
    paper = Row(gallery.quadratic, "contour", circle, {Y: 1 / 3}, QUADRATIC, 1e-9, 1e-6, 400)
    # The node nearest to the real axis on the side of the spectrum, which is the hardest.
    node = {"shift": 12.606 + 9 * np.exp(1j * np.pi / 40), "method": "bicgstab", "tol": 1e-10}
    node["b"] = ke.KhatriRao((3000, 3000), 6, rng=0).tolowrank()
    well = {"interval": (-70, -10)}
    return {
        "contour-quadratic": paper,
        "contour-gaussian": Row(gallery.gaussian, "contour", well, {Y: 5}, GAUSSIAN),
        "contour-mathieu": Row(gallery.mathieu, "contour", {"interval": _GAP}, {Y: 5}, MATHIEU),
        "contour-bicgstab": Row(
            partial(gallery.gaussian, 300),
            "contour",
            well | {"solver": "bicgstab"},
            {Y: 4},
            references.GAUSSIAN_300,
        ),
        "solve-bicgstab": Row(gallery.quadratic, "solve", node, {Y: 0.6}, residual=1e-10),
    }


def _on_two_threads(name: str, row: Row) -> dict[str, Row]:
    def on(threads: int, within: dict[str, float]) -> Row:
        return replace(row, options=row.options | {"threads": threads}, within=within)

    one, two = f"threads1-{name}", f"threads2-{name}"
    return {one: on(1, {}), two: on(2, {one: 1 / 1.6})}


_GAP = (-0.68, 0.2)
_IN_THE_GAP = {"k": 1, "sigma": -0.2}

ROWS = _eigsh_rows() | _rows_with_build() | _many_axes_rows() | _levels_rows()
ROWS |= _lobpcg_rows() | _contour_rows()
for _name in (
    "eigsh-mathieu",
    "eigsh-henon-50",
    "eigsh-n3e5",
    "lobpcg-gaussian",
    "contour-quadratic",
):
    ROWS |= _on_two_threads(_name, ROWS[_name])
