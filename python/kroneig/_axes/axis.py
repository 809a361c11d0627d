"""One direction of a rectangular grid."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._base.checks import choice, integer, real_number
from .._base.types import Array
from .elements import weak_derivative
from .mesh import Mesh
from .spectral import spectral_matrix
from .stencils import difference_matrix

_BOUNDARY_CONDITIONS = ("dirichlet", "neumann", "periodic")
SCHEMES = ("fd2", "fd4", "fd6", "fd8", "spectral", "fem")


@dataclass(frozen=True)
class Axis:
    """An interval with ``n`` equally spaced unknowns, a boundary condition and a scheme.

    Parameters
    ----------
    a, b : float
        The ends, ``a < b``.
    n : int
        The number of unknowns.
    bc : {"dirichlet", "neumann", "periodic"}
        The condition at both ends.
    scheme : {"fd2", "fd4", "fd6", "fd8", "spectral", "fem"}
        Central differences of that order; a sine, cosine or Fourier series; or linear finite
        elements.
    phase : float
        The Bloch phase of a periodic axis: ``u(x + b - a) = exp(1j * phase) * u(x)``.

    Examples
    --------
    >>> Axis(0, 1, 3).points
    array([0.25, 0.5 , 0.75])
    >>> Axis(0, 4, 3).derivative(2).toarray()[1]
    array([ 1., -2.,  1.])
    """

    a: float
    b: float
    n: int
    bc: str = "dirichlet"
    scheme: str = "fd2"
    phase: float = 0.0

    def __post_init__(self) -> None:
        """Check the fields, and store the numbers as plain Python ones."""
        choice("bc", self.bc, _BOUNDARY_CONDITIONS)
        choice("scheme", self.scheme, SCHEMES)
        for name in ("a", "b", "phase"):
            object.__setattr__(self, name, real_number(name, getattr(self, name)))
        fewest = 2 if (self.bc, self.scheme) == ("neumann", "fem") else 1
        object.__setattr__(self, "n", integer("n", self.n, fewest))
        if not 0 < self.b - self.a < math.inf:
            raise ValueError(f"an axis needs a < b and a finite length, got a={self.a}, b={self.b}")
        if self.phase and self.bc != "periodic":
            raise ValueError(f'a Bloch phase needs bc="periodic", got bc="{self.bc}"')

    @property
    def points(self) -> Array:
        """The positions of the unknowns.

        Dirichlet leaves out both ends, and periodic leaves out ``b``. Neumann takes the centres
        of ``n`` cells, or with ``"fem"`` the nodes, both ends among them.
        """
        first, cells = _layout(self)
        # Dividing first puts the middle point of a symmetric interval at exactly zero.
        fractions = (np.arange(self.n) + first) / cells
        return np.minimum(self.a + (self.b - self.a) * fractions, self.b)

    @property
    def weights(self) -> Array:
        """Quadrature weights: ``sum(weights * f(points))`` approximates the integral of ``f``.

        Each is the spacing, halved for a node on a Neumann end. A unit vector divided by
        ``sqrt(weights)`` is a normalised wave function; with ``"fem"``, a vector normalised by
        the mass matrix is one already.
        """
        weights = np.full(self.n, mesh_of(self).step)
        if (self.bc, self.scheme) == ("neumann", "fem"):
            weights[[0, -1]] /= 2
        return weights

    def derivative(self, order: int = 1) -> sparse.csr_array | Array:
        """Return the matrix of a derivative, with the boundary condition built in.

        Parameters
        ----------
        order : int
            From 0 to 4, or to 2 with ``"fem"``.

        Returns
        -------
        scipy.sparse.csr_array or numpy.ndarray
            Dense for ``"spectral"``, otherwise sparse. Even orders are exactly Hermitian, and
            odd orders on a periodic axis exactly skew-Hermitian.

        Notes
        -----
        Differences and series continue a function oddly through a Dirichlet end and evenly
        through a Neumann end.

        With ``"fem"`` the result is the weak form: entry (i, j) is the integral of hat i times
        the derivative of hat j. So order 0 is the mass matrix ``M``, order 2 is minus the
        stiffness matrix, and ``solve(M, D @ u)`` is the derivative at the nodes.
        """
        order = integer("order", order, 0, 2 if self.scheme == "fem" else 4)
        return scaled_derivative(self, order, 1.0)


def mesh_of(axis: Axis) -> Mesh:
    """Return the spacing and boundary rule of an axis."""
    return Mesh(axis.n, (axis.b - axis.a) / _layout(axis)[1], axis.bc, axis.phase)


def scaled_derivative(axis: Axis, order: int, scale: float) -> sparse.csr_array | Array:
    """Return ``scale * axis.derivative(order)``, with the row sums that scaling later spoils."""
    mesh = mesh_of(axis)
    if axis.scheme == "fem":
        return weak_derivative(mesh, order, scale)
    if order == 0:
        identity = scale * sparse.eye_array(axis.n, format="csr")
        return identity.toarray() if axis.scheme == "spectral" else identity
    if axis.scheme == "spectral":
        return spectral_matrix(mesh, order, scale)
    return difference_matrix(mesh, order, int(axis.scheme.removeprefix("fd")), scale)


def _layout(axis: Axis) -> tuple[float, int]:
    """Return the distances from ``a`` to the first point and to ``b``, in steps."""
    if axis.bc == "dirichlet":
        return 1.0, axis.n + 1
    if axis.bc == "periodic":
        return 0.0, axis.n
    return (0.0, axis.n - 1) if axis.scheme == "fem" else (0.5, axis.n)
