"""Derivatives of the Fourier, sine or cosine series through the values at the points."""

import numpy as np
from scipy import linalg

from .._base.limits import require_memory
from .._base.types import FLOAT_BYTES, Array
from .mesh import Mesh

# Held at once: the Toeplitz and the Hankel part, and the temporaries of their sum.
_MATRICES = 4
# The same for the indices and factors that fold a whole period back, for each face.
_MATRICES_OF_A_FOLD = 8


def spectral_matrix(mesh: Mesh, order: int, scale: float) -> Array:
    """Return ``scale`` times the derivative of the given order, as a dense matrix."""
    n = mesh.n
    require_memory(_MATRICES * FLOAT_BYTES * n * n, f"a spectral derivative on {n} points")
    scale = scale / mesh.step**order
    period, phase = mesh.period
    column = scale * _periodic_column(period, phase, order)
    if mesh.is_periodic:
        return _toeplitz(column if isinstance(mesh.twist, complex) else column.real, order)
    # Together with its mirror image the function is periodic; the image adds a Hankel matrix.
    (gap, sign), column = mesh.left_mirror, column.real
    image = linalg.hankel(column[gap : gap + n], column[gap + n - 1 : gap + 2 * n - 1])
    matrix: Array = _toeplitz(column[:n], order) + sign * image
    return matrix


def half_step_column(mesh: Mesh) -> Array:
    """Return the weights of ``u[i - j]``, over one period, in the slope at ``i + 1/2``."""
    period, phase = mesh.period
    require_memory(
        _MATRICES_OF_A_FOLD * FLOAT_BYTES * period**2, f"a spectral derivative on {mesh.n} points"
    )
    column = _periodic_column(period, phase, 1, shift=0.5)
    return column if isinstance(mesh.twist, complex) else column.real


def _periodic_column(n: int, phase: float, order: int, shift: float = 0.0) -> Array:
    """Return the first column of the derivative on ``n`` points with unit spacing."""
    wavenumbers = (2 * np.pi * np.arange(n) + phase) / n
    wavenumbers[wavenumbers > np.pi] -= 2 * np.pi
    bloch_wave = np.exp(1j * phase * np.arange(n) / n)
    symbol = (1j * wavenumbers) ** order * np.exp(1j * shift * wavenumbers)
    column: Array = np.fft.ifft(symbol) * bloch_wave
    return column


def _toeplitz(column: Array, order: int) -> Array:
    """Return the exactly Hermitian (even order) or skew-Hermitian matrix with this column."""
    row = (-1) ** order * column.conj()
    return linalg.toeplitz(np.r_[(column[0] + row[0]) / 2, column[1:]], row)
