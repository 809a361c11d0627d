"""Band structures: a sweep along a path through the Brillouin zone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._axes.axis import Axis
from .._base import checks as _checks
from .._base.errors import ConvergenceError
from .._base.types import Array
from .._potentials.oblique import read_vectors
from .._potentials.schrodinger import schrodinger
from .._results.charts import Path
from .._results.sweeps import SweepResult
from .._tensors.kron_operator import KronOperator
from .sweep import sweep


def bands(
    V: Any,
    cell: ArrayLike,
    path: Sequence[tuple[str, ArrayLike]],
    k: int = 6,
    *,
    n: int | Sequence[int] = 32,
    steps: int = 60,
    kinetic: Any = 1.0,
    scheme: str = "spectral",
    **sweep_options: Any,
) -> SweepResult:
    """Find the lowest bands of a periodic potential along a path through the Brillouin zone.

    Parameters
    ----------
    V : callable, array_like, float or None
        As for `schrodinger`. A function takes Cartesian coordinates.
    cell : array_like
        The primitive vectors, one in each row, at any angles.
    path : sequence of (str, coordinates)
        The corners with their names, in units of the reciprocal vectors.
    k : int
        The number of bands.
    n : int or tuple of int
        The points along each vector.
    steps : int
        About so many wave vectors are spread evenly along the path. The corners are among them.
    kinetic, scheme
        As for `schrodinger` and `Axis`. `kinetic` may vary only in a rectangular cell.
    **sweep_options
        As for `sweep`.

    Returns
    -------
    sequence of EigenResult
        As from `sweep`. Its ``parameters`` are the wave vectors in the units of `path`, and
        ``distances`` their distances along it, against which ``plot()`` draws the bands.

    Examples
    --------
    >>> free = bands(None, [[2 * np.pi]], [("Γ", [0]), ("X", [0.5])], k=1, steps=2)
    >>> free.distances, abs(free.eigenvalues.T).round(8)
    (array([0.  , 0.25, 0.5 ]), array([[0.    , 0.0625, 0.25  ]]))
    """
    directions, lengths = read_vectors("cell", cell)
    sizes = _checks.per_axis("n", n, len(lengths)) if np.iterable(n) else [n] * len(lengths)
    axes = [Axis(0, a, size, "periodic", scheme) for a, size in zip(lengths, sizes, strict=True)]
    reciprocal = 2 * np.pi * np.linalg.inv(directions * lengths[:, None]).T
    points, route = _walk(
        *_read_path(path, len(axes)), reciprocal, _checks.integer("steps", steps, 1)
    )
    is_plain = np.array_equal(directions, np.eye(len(axes)))
    build = partial(_operator, V, axes, kinetic, None if is_plain else directions)
    try:
        return replace(sweep(build, points, k=k, **sweep_options), _path=route)
    except ConvergenceError as error:
        if isinstance(error.result, SweepResult):
            error.result = replace(error.result, _path=route)
        raise


def _operator(
    V: Any, axes: Sequence[Axis], kinetic: Any, directions: Array | None, point: Sequence[float]
) -> KronOperator:
    twisted = [replace(axis, phase=2 * np.pi * f) for axis, f in zip(axes, point, strict=True)]
    return schrodinger(V, twisted, kinetic, directions=directions)


def _read_path(path: Any, count: int) -> tuple[list[str], Array]:
    corners = list(path.items() if isinstance(path, dict) else path) if np.iterable(path) else []
    is_named = all(
        isinstance(c, tuple | list) and len(c) == 2 and isinstance(c[0], str) for c in corners
    )
    if len(corners) < 2 or not is_named:
        raise TypeError(f'path must list two or more corners such as ("X", (0.5, 0)), not {path!r}')
    places = [np.ravel(_checks.numeric_array(f"the corner {n} of path", at)) for n, at in corners]
    if any(len(at) != count or np.iscomplexobj(at) for at in places):
        raise ValueError(
            f"each corner of path needs {count} real coordinate(s), as cell has vectors"
        )
    return [name for name, _ in corners], np.array(places)


def _walk(
    names: list[str], corners: Array, reciprocal: Array, steps: int
) -> tuple[list[tuple[float, ...]], Path]:
    legs = np.linalg.norm(np.diff(corners, axis=0) @ reciprocal, axis=1)
    if not legs.all():
        raise ValueError(f"path stays in place after its corner {names[legs.argmin()]}")
    counts = np.maximum(np.round(steps * legs / legs.sum()), 1).astype(int)
    parts = [
        np.linspace(*ends, m + 1)[1:] for ends, m in zip(pairwise(corners), counts, strict=True)
    ]
    distances = np.r_[0, np.repeat(legs / counts, counts).cumsum()]
    marks = zip(np.r_[0, counts.cumsum()].tolist(), names, strict=True)
    points = np.vstack([corners[:1], *parts]).tolist()
    return list(map(tuple, points)), Path(tuple(distances.tolist()), tuple(marks))
