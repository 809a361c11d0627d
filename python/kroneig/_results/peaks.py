"""Where a mode is large, found without its grid."""

from collections.abc import Sequence

import numpy as np

from .._base.types import Array
from .._tensors.cores import transformed
from .densities import components

_CLIMBS = 8  # Rounds over all axes. A picture needs a high point, not the exact summit.
_TILT = 1e-4  # Of equal peaks, the later one is shown, which is the positive one.


def find_peaks(cores: Array, factors: Sequence[Array | None]) -> tuple[list[dict[int, int]], Array]:
    """Return for each core the row of each factor at a peak of ``|ψ|²``, and the heights.

    The squares are summed over an axis whose factor is None.
    """
    searched = {axis: np.linalg.qr(f) for axis, f in enumerate(factors) if f is not None}
    roots = [searched[axis].R if axis in searched else None for axis in range(len(factors))]
    bases = {axis: each.Q for axis, each in searched.items()}
    found = [_climb(transformed(core[None], roots), bases) for core in cores]
    return [rows for rows, _ in found], np.array([height for _, height in found])


def _climb(core: Array, bases: dict[int, Array]) -> tuple[dict[int, int], float]:
    """Move along one axis after another to its heaviest row.

    Axes without a row yet are summed over, so that the first round cannot end on a node.
    """
    rows: dict[int, int] = {}
    for _ in range(_CLIMBS):
        before = dict(rows)
        for axis, basis in bases.items():
            fixed = [
                bases[other][[rows[other]]] if other in rows and other != axis else None
                for other in range(core.ndim - 1)
            ]
            lines = basis @ components(transformed(core, fixed)[0], [axis]).T
            heights = np.linalg.norm(lines, axis=1) ** 2
            rows[axis] = int((heights * np.linspace(1, 1 + _TILT, len(heights))).argmax())
        if rows == before:
            break
    return rows, heights.max()
