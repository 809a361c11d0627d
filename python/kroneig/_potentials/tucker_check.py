"""Set an approximation against the function on a subgrid, and say where it fails."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._base.types import EPS, Array
from .cross import VALUE_ROUNDING, allowance, worst_and_spread
from .field import Field
from .separated import Separated

# Interpolating along one axis after another magnifies the errors of the fibres, up to this much.
_MAGNIFICATION = 10


def check(
    field: Field, approximation: Separated, tolerance: float, subgrid: Sequence[Array]
) -> tuple[float, Array]:
    """Return the largest error, and the indices of a choice of the failures, the worst first.

    Summands that cancel count with their rounding errors, as on two axes.
    """
    on_subgrid = approximation.mapped(lambda axis, functions: functions[subgrid[axis]])
    moduli = on_subgrid.moduli()
    peaks = moduli.mapped(lambda _, functions: functions.max(axis=0, keepdims=True))
    most_rounding = EPS * peaks.whole((1,) * len(subgrid)).item()
    error, done, failures = 0.0, 0, [np.empty((0, len(subgrid) + 1))]
    for rows, values in field.blocks(*subgrid):
        in_block = partial(_on_first_axis, slice(done, done + len(rows)))
        done += len(rows)
        misfit = on_subgrid.mapped(in_block).whole(values.shape)
        misfit -= values
        largest = np.abs(misfit, out=misfit).max()
        error = max(error, largest)
        if largest + most_rounding <= _MAGNIFICATION * tolerance:
            continue
        magnitude = moduli.mapped(in_block).whole(values.shape)
        allowed = allowance(tolerance, values, magnitude)
        allowed += (_MAGNIFICATION - 1) * (tolerance + VALUE_ROUNDING * np.abs(values))
        excess = (misfit + EPS * magnitude - allowed).reshape(len(rows), -1)
        places = np.unravel_index(excess.argmax(axis=1), values.shape[1:])
        others = [indices[place] for indices, place in zip(subgrid[1:], places, strict=True)]
        worst = excess.max(axis=1)
        failures.append(np.column_stack([rows, *others, worst])[~(worst <= 0)])
    return float(error), worst_and_spread(np.concatenate(failures))


def _on_first_axis(rows: slice, axis: int, functions: Array) -> Array:
    return functions if axis else functions[rows]
