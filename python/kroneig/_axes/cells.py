"""An axis as a row of cells, and derivatives on their faces."""

from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from .._base.types import EPS, Array
from .mesh import Ends

Matrix: TypeAlias = sparse.csr_array | Array

# A function is read this far to each side of a face, as parts of the cell and of the coordinate.
_BESIDE, _ROUNDING = 1e-12, 8 * EPS


class Cells(NamedTuple):
    """Integrals carry the weight ``x**(dimension - 1)``, which makes an axis radial."""

    lefts: Array
    widths: Array
    ends: Ends
    twist: complex
    dimension: int = 1

    @property
    def is_periodic(self) -> bool:
        return self.ends[0] == "periodic"

    def at(self, fractions: Array) -> Array:
        """Return the positions that lie these parts of the way through each cell, row by row."""
        return np.asarray(self.lefts[:, None] + self.widths[:, None] * fractions)

    def density(self, x: Array) -> Array:
        return x ** (self.dimension - 1)


class Gradient(NamedTuple):
    """``-d/dx c d/dx`` is ``matrix^H diag(c) matrix``, with one row and one c for each face.

    That c is the harmonic mean over a row of `samples`, weighted by `shares`: resistances add, so
    the flux stays continuous at a step.
    """

    matrix: Matrix
    samples: Array
    shares: Array

    def stiffness(self, c: Array) -> Matrix:
        """Return the exactly Hermitian ``-d/dx c d/dx``."""
        product = self.matrix.conj().T @ (sparse.diags_array(c) @ self.matrix)
        total = 0.5 * (product + product.conj().T)
        return total if isinstance(total, np.ndarray) else sparse.csr_array(total)


def evenly_shared(matrix: Matrix, samples: Array) -> Gradient:
    return Gradient(matrix, samples, np.broadcast_to(1 / samples.shape[1], samples.shape))


def midpoints(count: int) -> Array:
    """Return the centres of so many equal parts of the unit interval."""
    return (np.arange(count) + 0.5) / count


def nudge(x: Array, width: Array | float) -> Array:
    """Return a distance that steps clear of a jump at x, and that a smooth function ignores."""
    return np.asarray(np.maximum(_BESIDE * width, _ROUNDING * abs(x)))
