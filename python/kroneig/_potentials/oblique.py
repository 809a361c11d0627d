"""Axes that are not at right angles: each measures the distance along a direction of its own."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._axes.axis import Axis, ends_of
from .._base.checks import numeric_array
from .._base.types import Array
from .interpolators import as_function
from .terms import Terms

# Of the volume that the unit directions span: a flatter cell is a mistake.
_LEAST_VOLUME = 1e-6


def read_vectors(name: str, given: Any, count: int | None = None) -> tuple[Array, Array]:
    """Return the unit vectors of the rows of a square matrix, and their lengths."""
    vectors = np.atleast_2d(numeric_array(name, given))
    count = count or len(vectors)
    if vectors.shape != (count, count) or np.iscomplexobj(vectors):
        raise ValueError(
            f"{name} must be {count} real vector(s) of {count} components, one in each row, "
            f"not of shape {vectors.shape}"
        )
    lengths = np.linalg.norm(vectors, axis=1)
    if not lengths.all() or abs(np.linalg.det(vectors / lengths[:, None])) < _LEAST_VOLUME:
        raise ValueError(f"the vectors of {name} must be linearly independent")
    return vectors / lengths[:, None], lengths


class Oblique:
    """The Laplacian is the sum of ``inverse_metric[i, j]`` times the derivatives along i and j."""

    def __init__(
        self, directions: Any, axes: Sequence[Axis], kinetic: Any, vector_potential: Any
    ) -> None:
        self._directions = read_vectors("directions", directions, len(axes))[0]
        if np.iterable(kinetic) or callable(kinetic) or vector_potential is not None:
            raise ValueError("directions goes with one number as kinetic, and no vector_potential")
        if any("neumann" in ends_of(axis) for axis in axes):
            raise ValueError("directions needs periodic or Dirichlet axes, not Neumann or radial")
        self._inverse_metric = np.linalg.inv(self._directions @ self._directions.T)

    def along_axes(self, name: str, V: Any) -> Any:
        """Turn a function of Cartesian coordinates into one of the distances along the axes."""
        if isinstance(V, dict):
            raise TypeError(f"with directions, {name} must be one function, a table or a number")
        if not callable(V):
            return V
        function, columns = as_function(V), self._directions.T.tolist()
        return lambda *s: function(
            *(sum(e * t for e, t in zip(column, s, strict=True)) for column in columns)
        )

    def coefficients(self, kinetic: float) -> list[float]:
        return list(kinetic * self._inverse_metric.diagonal())

    def add_mixed_derivatives(self, terms: Terms, kinetic: float) -> None:
        slopes = [own.drift(np.full(len(own.samples), 0.5)) for own in terms.factors]
        for i, j in itertools.combinations(range(len(slopes)), 2):
            if weight := -2 * kinetic * self._inverse_metric[i, j]:
                terms.add({i: weight * slopes[i], j: slopes[j]})
