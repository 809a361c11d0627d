"""The first derivative half way between the points of an even axis."""

import numpy as np
from scipy import sparse

from .._base.types import Array
from .cells import Gradient, evenly_shared, midpoints, nudge
from .mesh import Mesh
from .spectral import half_step_column
from .stencils import lagrange_weights


def staggered_gradient(mesh: Mesh, first_point: float, scheme: str, samples: int) -> Gradient:
    """Second-order differences read a coefficient at so many points; the others at the face."""
    left, right = mesh.ends
    before = np.arange(-(left == "dirichlet"), mesh.n - (right == "neumann"))
    offsets, weights = _stencil(mesh, scheme)
    columns, factors = mesh.fold(before[:, None] + offsets)
    rows = np.repeat(np.arange(len(before)), len(offsets))
    entries = (factors * weights / mesh.step).ravel(), (rows, columns.ravel())
    slopes = sparse.csr_array(entries, shape=(len(before), mesh.n))
    starts = first_point + mesh.step * before[:, None]
    if scheme == "fd2":
        return evenly_shared(slopes, starts + mesh.step * midpoints(samples))
    faces = starts + mesh.step / 2
    beside = faces + nudge(faces, mesh.step) * np.array([-1, 1])
    return evenly_shared(slopes.toarray() if scheme == "spectral" else slopes, beside)


def _stencil(mesh: Mesh, scheme: str) -> tuple[Array, Array]:
    """Return offsets from the point before a face, and their weights."""
    if scheme == "spectral":
        column = half_step_column(mesh)
        return -np.arange(len(column)), column
    reach = int(scheme.removeprefix("fd")) // 2
    offsets = np.arange(1 - reach, reach + 1)
    return offsets, lagrange_weights(offsets - 0.5, 1)
