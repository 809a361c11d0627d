"""One direction of a rectangular grid."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._base.caching import cached_property
from .._base.checks import choice, integer, numeric_array, real_number
from .._base.types import Array
from . import elements
from .cells import Cells, Gradient, Matrix
from .mesh import Ends, Mesh, bloch_factor
from .spectral import spectral_matrix
from .staggered import staggered_gradient
from .stencils import difference_matrix
from .uneven import GaussScheme, NodeScheme

SCHEMES = ("fd2", "fd4", "fd6", "fd8", "spectral", "fem")
MOST_DEGREE = 16
"""Of Gauss cells. Beyond it, more cells gain as much and cost less."""

_UNEVEN_SCHEMES = ("fd2", "fem", *(f"gauss{p}" for p in range(1, MOST_DEGREE + 1)))
_WALLS = ("dirichlet", "neumann")
_MOST_DIMENSIONS = 12  # The weights of a higher power of the radius would span too many decades.


@dataclass(frozen=True)
class Axis:
    """An interval with ``n`` equally spaced unknowns, a boundary condition and a scheme.

    Parameters
    ----------
    a, b : float
        The ends, ``a < b``.
    n : int
        The number of unknowns.
    bc : {"dirichlet", "neumann", "periodic"} or a pair of the first two
        The condition at both ends, or at ``a`` and at ``b``.
    scheme : {"fd2", "fd4", "fd6", "fd8", "spectral", "fem"}
        Central differences of that order; a sine, cosine or Fourier series; or linear finite
        elements.
    phase : float
        The Bloch phase of a periodic axis: ``u(x + b - a) = exp(1j * phase) * u(x)``.

    See Also
    --------
    from_points, radial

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
    bc: str | Ends = "dirichlet"
    scheme: str = "fd2"
    phase: float = 0.0

    def __post_init__(self) -> None:
        """Check the fields, and store the numbers as plain Python ones."""
        _normalise(self, SCHEMES)
        if self.scheme == "fem" and self.bc == "neumann":
            integer("n", self.n, 2)

    @staticmethod
    def from_points(
        points: ArrayLike, bc: str | Ends = "dirichlet", scheme: str = "fd2", phase: float = 0.0
    ) -> "Axis":
        """Return an axis on uneven points.

        Parameters
        ----------
        points : array
            Ascending, from one end to the other. An end is an unknown only if it is Neumann, or
            the first of a periodic axis.
        bc, phase
            As for `Axis`.
        scheme : {"fd2", "fem", "gauss1", ..., "gauss16"}
            Differences or linear elements at the points; or, for order 2p, p Gauss points between
            each two of them. That order survives a step or a kink on one of `points`.

        Examples
        --------
        >>> axis = Axis.from_points([0, 1, 3, 7])
        >>> axis.points, axis.weights
        (array([1., 3.]), array([1.5, 3. ]))
        """
        return uneven_axis(points, bc, scheme, phase)

    @staticmethod
    def radial(
        radius: float, n: int, dimension: int = 2, bc: str = "dirichlet", scheme: str = "fd2"
    ) -> "Axis":
        """Return the radius of polar, cylindrical or spherical coordinates.

        Its second derivative is ``r**(1 - d) d/dr r**(d - 1) d/dr``, and its weights include
        ``r**(d - 1)``. The angular term is part of V: ``kinetic`` times ``m**2 / r**2``, or
        ``l (l + 1) / r**2`` in space. V is never evaluated at the centre.

        Parameters
        ----------
        radius : float
        n : int
            The number of unknowns; for ``"gauss4"`` a multiple of 4, and so on.
        dimension : int
            2 for a disc or a cylinder, and 3 for a ball.
        bc : {"dirichlet", "neumann"}
            The condition at `radius`.
        scheme : {"fd2", "fem", "gauss1", ..., "gauss16"}
            As in `from_points`, on equal cells. Differences take their centres.

        Examples
        --------
        >>> Axis.radial(4, 4).points
        array([0.5, 1.5, 2.5, 3.5])
        """
        radius, n = real_number("radius", radius), integer("n", n, 1)
        dimension = integer("dimension", dimension, 2, _MOST_DIMENSIONS)
        bc, scheme = choice("bc", bc, _WALLS), choice("scheme", scheme, _UNEVEN_SCHEMES)
        degree = _degree(scheme, dimension)
        if radius <= 0:
            raise ValueError(f"radius must be positive, not {radius:g}")
        if n % (degree or 1):
            raise ValueError(f"n must be a multiple of {degree} for scheme {scheme!r}, not {n}")
        count = (
            n // degree if degree else integer("n", n, 1 + (bc == "neumann")) - (bc == "neumann")
        )
        return uneven_axis(np.linspace(0, radius, count + 1), ("neumann", bc), scheme, 0, dimension)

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

        On even points each is the spacing, halved for a node on a Neumann end. A unit vector
        divided by ``sqrt(weights)`` is a normalised wave function; with ``"fem"``, a vector
        normalised by the mass matrix is one already.
        """
        weights = np.full(self.n, mesh_of(self).step)
        for end, bc in zip((0, -1), ends_of(self), strict=True):
            weights[end] /= 1 + ((bc, self.scheme) == ("neumann", "fem"))
        return weights

    def derivative(self, order: int = 1) -> sparse.csr_array | Array:
        """Return the matrix of a derivative, with the boundary condition built in.

        Parameters
        ----------
        order : int
            From 0 to 4; to 2 with ``"fem"``, and on an uneven or radial axis.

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

        Otherwise, on an uneven or radial axis, it acts on values times ``sqrt(weights)``, as the
        eigenvectors are, and order 1 is the skew-Hermitian part of the derivative.
        """
        is_short = self.scheme == "fem" or isinstance(self, UnevenAxis)
        return scaled_derivative(self, integer("order", order, 0, 2 if is_short else 4), 1.0)


@dataclass(frozen=True, repr=False)
class UnevenAxis(Axis):
    """An axis of cells between `nodes`, which is radial if `dimension` exceeds 1."""

    nodes: tuple[float, ...] = field(kw_only=True)
    dimension: int = field(default=1, kw_only=True)

    def __post_init__(self) -> None:
        _normalise(self, _UNEVEN_SCHEMES)
        n = _unknowns(len(self.nodes) - 1, ends_of(self), _degree(self.scheme, self.dimension))
        if (self.a, self.b, self.n) != (self.nodes[0], self.nodes[-1], n):
            raise ValueError("a, b and n of an uneven axis follow from its points: make a new one")

    @property
    def points(self) -> Array:
        return self.point_scheme.points.copy()

    @property
    def weights(self) -> Array:
        return self.point_scheme.weights.copy()

    @cached_property
    def point_scheme(self) -> NodeScheme | GaussScheme:
        nodes, degree = np.array(self.nodes), _degree(self.scheme, self.dimension)
        twist = bloch_factor(self.phase)
        cells = Cells(nodes[:-1], np.diff(nodes), ends_of(self), twist, self.dimension)
        return GaussScheme(cells, degree) if degree else NodeScheme(cells, nodes)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "point_scheme"}

    def __repr__(self) -> str:
        kind = "uneven" if self.dimension == 1 else f"radial in {self.dimension} dimensions"
        return f"<Axis, {kind}: {self.n} points from {self.a:g} to {self.b:g}, {self.scheme}>"


def uneven_axis(points: Any, bc: Any, scheme: Any, phase: Any, dimension: int = 1) -> UnevenAxis:
    nodes = numeric_array("points", points)
    if nodes.ndim != 1 or len(nodes) < 2 or np.iscomplexobj(nodes):
        raise ValueError(f"points must be two or more real numbers, not of shape {nodes.shape}")
    if (wrong := np.flatnonzero(np.diff(nodes) <= 0)).size:
        before, after = nodes[wrong[0] : wrong[0] + 2]
        raise ValueError(f"points must ascend, but {after:g} follows {before:g}")
    scheme = choice("scheme", scheme, _UNEVEN_SCHEMES)
    n = _unknowns(len(nodes) - 1, read_ends(bc), _degree(scheme, dimension))
    if not n:
        raise ValueError("points must include one between the two Dirichlet ends")
    fields = nodes[0], nodes[-1], n, bc, scheme, phase
    return UnevenAxis(*fields, nodes=tuple(nodes.tolist()), dimension=dimension)


def read_ends(bc: Any) -> Ends:
    if not isinstance(bc, tuple | list):
        return (choice("bc", bc, (*_WALLS, "periodic")),) * 2
    if len(bc) != 2:
        raise ValueError(f"bc must be one condition or a pair (left, right), not {bc!r}")
    left, right = (read_ends(end if isinstance(end, str) else None)[0] for end in bc)
    if left != right and "periodic" in (left, right):
        raise ValueError(f"bc must be periodic at both ends or at neither, not {bc!r}")
    return left, right


def ends_of(axis: Axis) -> Ends:
    return (axis.bc, axis.bc) if isinstance(axis.bc, str) else axis.bc


def mesh_of(axis: Axis) -> Mesh:
    """Return the spacing and boundary rule of an axis; of an uneven one, the least spacing."""
    if isinstance(axis, UnevenAxis):
        step = np.diff(axis.points).min(initial=axis.point_scheme.cells.widths.min())
    else:
        step = (axis.b - axis.a) / _layout(axis)[1]
    return Mesh(axis.n, float(step), ends_of(axis), axis.phase)


def cells_of(axis: Axis) -> Cells:
    """Return the cells of an uneven axis or of finite elements."""
    if isinstance(axis, UnevenAxis):
        return axis.point_scheme.cells
    mesh, count = mesh_of(axis), round(_layout(axis)[1])
    lefts = axis.a + mesh.step * np.arange(count)
    return Cells(lefts, np.full(count, mesh.step), mesh.ends, mesh.twist)


def gradient_of(axis: Axis, samples: int = 2) -> Gradient:
    """Return the slopes on the faces. Low orders read a coefficient at so many points for each."""
    if axis.scheme == "fem":
        return elements.gradient(cells_of(axis), samples)
    if isinstance(axis, UnevenAxis):
        return axis.point_scheme.gradient(samples)
    return staggered_gradient(mesh_of(axis), axis.points[0], axis.scheme, samples)


def scaled_derivative(axis: Axis, order: int, scale: float) -> Matrix:
    """Return ``scale * axis.derivative(order)``, with the row sums that scaling later spoils."""
    if axis.scheme == "fem":
        return elements.weak_derivative(cells_of(axis), order, scale)
    if order == 0:
        identity = scale * sparse.eye_array(axis.n, format="csr")
        return identity.toarray() if axis.scheme == "spectral" else identity
    if isinstance(axis, UnevenAxis):
        if order == 1:
            return scale * axis.point_scheme.skew_derivative()
        gradient = gradient_of(axis)
        return gradient.stiffness(np.full(len(gradient.samples), -scale))
    if axis.scheme == "spectral":
        return spectral_matrix(mesh_of(axis), order, scale)
    return difference_matrix(mesh_of(axis), order, int(axis.scheme.removeprefix("fd")), scale)


def _normalise(axis: Axis, schemes: tuple[str, ...]) -> None:
    left, right = read_ends(axis.bc)
    fields = {
        "bc": left if left == right else (left, right),
        "scheme": choice("scheme", axis.scheme, schemes),
        **{name: real_number(name, getattr(axis, name)) for name in ("a", "b", "phase")},
        "n": integer("n", axis.n, 1),
    }
    vars(axis).update(fields)
    if not 0 < axis.b - axis.a < math.inf:
        raise ValueError(f"an axis needs a < b and a finite length, got a={axis.a}, b={axis.b}")
    if axis.phase and axis.bc != "periodic":
        raise ValueError(f'a Bloch phase needs bc="periodic", got bc="{axis.bc}"')


def _degree(scheme: str, dimension: int) -> int:
    """Return the number of Gauss points of a cell; 0 if the unknowns are at the nodes."""
    if scheme.startswith("gauss"):
        return int(scheme.removeprefix("gauss"))
    return int(scheme == "fd2" and dimension > 1)


def _unknowns(cells: int, ends: Ends, degree: int) -> int:
    return degree * cells or len(elements.free_nodes(cells, ends))


def _layout(axis: Axis) -> tuple[float, float]:
    """Return the distances from ``a`` to the first point and to ``b``, in steps."""
    if axis.bc == "periodic":
        return 0.0, axis.n
    gaps = {"dirichlet": 1.0, "neumann": 0.0 if axis.scheme == "fem" else 0.5}
    left, right = map(gaps.__getitem__, ends_of(axis))
    return left, left + axis.n - 1 + right
