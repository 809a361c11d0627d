"""What every kind of problem returns."""

from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

import kroneig as ke

from ..levels import Levels
from ..reference import Array


@dataclass(frozen=True)
class Problem:
    """A pencil, with what is known about it beforehand."""

    A: ke.KronOperator
    M: ke.KronOperator | None = None
    note: str = ""
    below: float | None = None  # A value under the spectrum, which allows a sparse reference.
    spectrum: Array | None = None  # The eigenvalues from the lowest up, if they are at hand.
    levels: Levels | None = None  # A stretch of the spectrum, to which requests must keep.
    hidden: int | None = None  # The index of a level that is easy to miss.
    neighbour: ke.KronOperator | None = None  # A similar operator, without that level.
    matrices: tuple[Any, Any] | None = None  # The pencil, where summing its terms loses digits.
    exchange: dict[tuple[int, ...], int] | None = None  # The class to which `spectrum` belongs.
    most_pairs: int = 10  # The largest k of a request.


def assembled(A: ke.KronOperator, M: ke.KronOperator | None = None) -> tuple[Any, Any]:
    M = M or A.mass
    return A.tosparse(), M and M.tosparse()


def draw_dims(rng: Generator, least: int = 17, most: int = 26, axes: int = 2) -> tuple[int, ...]:
    return tuple(rng.integers(least, most + 1, axes).tolist())
