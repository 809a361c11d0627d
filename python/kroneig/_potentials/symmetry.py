"""Find and enforce the symmetry of a table under the exchange of its dimensions."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from .._base.types import Array
from .cross import VALUE_ROUNDING

Swap: TypeAlias = tuple[int, int]


def is_symmetric(values: Array, swap: Swap, tolerance: float) -> bool:
    """Tell whether a swap changes no value by more than the tolerance and its rounding error."""
    turned = np.moveaxis(values, swap, (0, 1))
    return all(
        (np.abs(layer - turned[:, i]) <= tolerance + VALUE_ROUNDING * np.abs(layer)).all()
        for i, layer in enumerate(turned)
    )


def mirror(values: Array, swaps: Iterable[Swap]) -> None:
    """Give each entry, in place, the value of the one that the swaps sort its index to.

    The swaps must be all those within some groups of dimensions, in ascending order.
    """
    for swap in reversed(list(swaps)):
        turned = np.moveaxis(values, swap, (0, 1))
        for i, layer in enumerate(turned):
            layer[:i] = turned[:i, i]
