"""Functions on one axis between its points, as its scheme and its boundary condition mean them."""

import math

import numpy as np

from .._axes.axis import Axis, UnevenAxis, mesh_of
from .._axes.mesh import Mesh
from .._base.types import Array

_WAVES_AT_ONCE = 2**20  # Entries of the table of waves, which so stays at 16 MB.


def interpolated(axis: Axis, columns: Array, x: Array) -> Array:
    """Return the values at the 1-D coordinates `x` of functions given at the axis's points."""
    if isinstance(axis, UnevenAxis):
        return axis.point_scheme.interpolated(columns, x)
    mesh = mesh_of(axis)
    steps = (x - axis.points[0]) / mesh.step
    if axis.scheme == "spectral":
        return _series(mesh, columns, steps)
    order = 2 if axis.scheme == "fem" else int(axis.scheme.removeprefix("fd"))
    return _polynomial(mesh, columns, steps, order)


def _continued(mesh: Mesh, columns: Array, indices: Array) -> Array:
    inside, factor = mesh.fold(indices)
    return np.asarray(factor[:, None] * columns[inside])


def _polynomial(mesh: Mesh, columns: Array, steps: Array, order: int) -> Array:
    """Evaluate Lagrange's polynomial through the `order` nearest points."""
    left = np.floor(steps).astype(int)
    offsets = np.arange(order) - (order // 2 - 1)

    def share(offset: int) -> Array:
        others = offsets[offsets != offset]
        weights = np.prod(((steps - left)[:, None] - others) / (offset - others), axis=1)
        return np.asarray(weights[:, None] * _continued(mesh, columns, left + offset))

    return np.asarray(sum(map(share, offsets.tolist())))


def _series(mesh: Mesh, columns: Array, steps: Array) -> Array:
    """Sum the Fourier series of one period, which between walls includes the mirror image."""
    period, phase = mesh.period
    indices = np.arange(period)
    values = _continued(mesh, columns, indices)
    untwisted = np.exp(-1j * phase * indices / period)[:, None] * values
    coefficients = np.fft.fft(untwisted, axis=0) / period
    cycles = indices + phase / (2 * np.pi)
    cycles[2 * cycles > period] -= period

    def summed(part: Array) -> Array:
        waves = np.exp(np.outer(part, 2j * np.pi / period * cycles))
        # The points cannot tell which way the shortest wave runs, so it stands.
        waves.imag[:, 2 * cycles == period] = 0
        return np.asarray(waves @ coefficients)

    parts = np.array_split(steps, math.ceil(len(steps) * period / _WAVES_AT_ONCE) or 1)
    sums = np.concatenate([summed(part) for part in parts])
    return sums if np.iscomplexobj(values) else sums.real
