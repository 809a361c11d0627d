"""A Schrödinger equation before any grid: its box, its coefficients and its symmetry."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._axes.axis import read_ends
from .._axes.mesh import Ends
from .._base import checks as _checks
from .._base.types import Array
from .._pencil.exchange import read_exchange
from .._potentials.anywhere import Function
from .._potentials.kinetic import arguments_of, split_kinetic

_MOST_AXES = 3
"""The errors are estimated on whole grids, which beyond this do not fit."""


class OutOfReachError(Exception):
    """No further grid is affordable, or would help. The message says why."""


class Equation:
    """`box` has a row of two ends for each axis. `leaders` names the axis whose grid each has."""

    def __init__(
        self, V: Any, box: Any, kinetic: Any, vector_potential: Any, bc: Any, exchange: Any
    ) -> None:
        self.box = _read_box(box)
        count = self.count = len(self.box)
        self.ends = _read_conditions(bc, self.box)
        self.V = Function("V", V, count)
        self.kinetic = [
            Function("kinetic", {arguments_of(kinetic, a, count): c} if callable(c) else c, count)
            for a, c in enumerate(split_kinetic(kinetic, count))
        ]
        self.vector_potential, self.exchange = vector_potential, exchange
        given = () if vector_potential is None else vector_potential
        components = given and _checks.per_axis("vector_potential", given, count)
        self.components = [Function("vector_potential", A, count) for A in components]
        symmetry = read_exchange(exchange, (_MOST_AXES,) * count)
        self.leaders = [symmetry.leader(axis) for axis in range(count)]
        for axis, leader in enumerate(self.leaders):
            if (*self.box[axis], self.ends[axis]) != (*self.box[leader], self.ends[leader]):
                raise ValueError(
                    f"exchange swaps the axes {leader} and {axis}, whose box or bc differ"
                )

    def masses(self, axis: int, points: Sequence[Array]) -> Array:
        """Return the kinetic coefficient of an axis on a product of points."""
        values = self.kinetic[axis].checked(points)
        if not (values > 0).all():
            raise ValueError(f"kinetic must be positive, not {values.min():g}")
        return values

    def kinetic_at(self, point: Array) -> Array:
        return np.array([self.masses(a, list(point[:, None])).item() for a in range(self.count)])


def _read_box(box: Any) -> Array:
    rows = list(box) if np.iterable(box) else [box]
    rows = [rows] if len(rows) == 2 and not any(map(np.iterable, rows)) else rows
    if not 1 <= len(rows) <= _MOST_AXES:
        raise ValueError(f"box has {len(rows)} axes, but levels takes 1 to {_MOST_AXES}")
    ends = np.array([_checks.interval(row, f"box[{a}]", True) for a, row in enumerate(rows)])
    if (empty := np.flatnonzero(ends[:, 0] == ends[:, 1])).size:
        raise ValueError(f"box[{empty[0]}] is empty: it needs a < b")
    return ends


def _read_conditions(bc: Any, box: Array) -> list[Ends]:
    """One word serves all ends. Otherwise each axis has an entry, or one axis a pair."""
    is_shared = isinstance(bc, str) or (
        len(box) == 1 and isinstance(bc, tuple | list) and len(bc) == 2
    )
    entries = [bc] * len(box) if is_shared else _checks.per_axis("bc", bc, len(box))
    ends = list(map(read_ends, entries))
    for axis, (own, (a, b)) in enumerate(zip(ends, box, strict=True)):
        if "periodic" in own and math.isinf(b - a):
            raise ValueError(f"bc is periodic along axis {axis}, whose box is infinite")
    return ends
