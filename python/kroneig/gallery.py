"""Named problems with known eigenvalues.

Each function takes ``n``, the number of unknowns a side, and returns a `KronOperator`. ``scheme``
is that of `Axis`. All have zero boundary values.

Examples
--------
>>> quadratic(100).dims
(100, 100)
"""

import numpy as np
from scipy import sparse

from ._axes.axis import Axis, mesh_of, scaled_derivative
from ._base.checks import integer, real_number
from ._base.types import MOST_AXES, Array
from ._potentials.schrodinger import schrodinger
from ._tensors.kron_operator import KronOperator, assemble

__all__ = [
    "clamped_plate",
    "fock_darwin",
    "free_membrane",
    "gaussian",
    "gaussian3",
    "helium",
    "henon_heiles",
    "henon_heiles_chain",
    "mathieu",
    "quadratic",
    "quadratic3",
    "quadratic6",
    "quartic",
    "remote_well",
    "step36",
]


def quadratic(n: int = 3000, *, scheme: str = "fd2") -> KronOperator:
    """Coupled oscillators in a small box: ``-Δ + (x² + y² - xy)/2`` on [-1, 1]².

    From Bujanović, Grubišić, Kressner and Lam. The lowest eigenvalue is near 5.0646.
    """
    V = [(lambda x: x**2 / 2, 1), (1, lambda y: y**2 / 2), (lambda x: -x / 2, lambda y: y)]
    return schrodinger(V, _square(1, n, scheme))


def gaussian(n: int = 3000, *, scheme: str = "fd2") -> KronOperator:
    """A Gaussian well: ``-Δ - 50 exp(-x² - y²)`` on [-5, 5]².

    From Bujanović, Grubišić, Kressner and Lam. The lowest eigenvalue is near -36.876.
    """
    return schrodinger([(lambda x: -50 * _bell(x), _bell)], _square(5, n, scheme))


def mathieu(n: int = 3000, *, scheme: str = "fd2") -> KronOperator:
    """A lattice with a defect: ``-Δ + cos x + cos y - 6 exp(-x² - y²)`` on [-25, 25]².

    From Bujanović, Grubišić, Kressner and Lam, who seek the eigenvalue nearest -0.2: -0.5198.
    """
    V = [(np.cos, 1), (1, np.cos), (lambda x: -6 * _bell(x), _bell)]
    return schrodinger(V, _square(25, n, scheme))


def henon_heiles(n: int = 1000, *, scheme: str = "fd2") -> KronOperator:
    """The Hénon-Heiles system: ``-Δ/2 + (x² + y²)/2 + (x²y - y³/3)/√80`` on [-8, 8]².

    The lowest eigenvalue is near 0.99859.
    """
    strength = 1 / np.sqrt(80)
    V = [
        (lambda x: x**2 / 2, 1),
        (1, lambda y: y**2 * (1 / 2 - strength * y / 3)),
        (np.square, lambda y: strength * y),
    ]
    return schrodinger(V, _square(8, n, scheme), kinetic=0.5)


def quartic(n: int = 1000, *, scheme: str = "fd2") -> KronOperator:
    """An anharmonic oscillator: ``-Δ + r² + r⁴`` on [-4.5, 4.5]².

    The lowest eigenvalue is near 2.9521.
    """
    along_axis = np.polynomial.Polynomial([0, 0, 1, 0, 1])
    V = [(along_axis, 1), (1, along_axis), (lambda x: 2 * x**2, np.square)]
    return schrodinger(V, _square(4.5, n, scheme))


def helium(n: int = 400, *, scheme: str = "fd2") -> KronOperator:
    """Two electrons on a line: ``-Δ/2 - 2 s(x) - 2 s(y) + s(x - y)`` on [-20, 20]².

    Here ``s(x) = 1/√(1 + x²)``. The repulsion has a high rank and stays a table, which limits
    ``n`` to about 6000. The lowest eigenvalue is near -2.2383.
    """

    def soft_coulomb(x: Array) -> Array:
        return np.asarray(1 / np.sqrt(1 + x**2))

    def V(x: Array, y: Array) -> Array:
        attraction: Array = 2 * soft_coulomb(x) + 2 * soft_coulomb(y)
        return soft_coulomb(x - y) - attraction

    return schrodinger(V, _square(20, n, scheme), kinetic=0.5)


def fock_darwin(
    n: int = 1000, *, B: float = 1.0, omega: float = 1.0, scheme: str = "fd2"
) -> KronOperator:
    """A quantum dot in a magnetic field: ``(-i∇ - A)²/2 + ω²r²/2`` with ``A = B (-y, x)/2``.

    With ``Ω² = ω² + B²/4``, the eigenvalues are ``(2m + 1 + |l|) Ω + l B/2`` for integers ``l``
    and ``m ≥ 0``; ``omega=0`` gives Landau levels. The box reaches ``8/√Ω`` from the centre.
    """
    B, omega = real_number("B", B), real_number("omega", omega)
    if B == omega == 0:
        raise ValueError("B and omega must not both be zero: nothing would confine the particle")
    V = [(lambda x: (omega * x) ** 2 / 2, 1), (1, lambda y: (omega * y) ** 2 / 2)]
    A = ([(1, lambda y: -B / 2 * y)], [(lambda x: B / 2 * x, 1)])
    axes = _square(8 / np.sqrt(np.hypot(omega, B / 2)), n, scheme)
    return schrodinger(V, axes, kinetic=0.5, vector_potential=A)


def clamped_plate(n: int = 200) -> KronOperator:
    """A clamped plate: ``Δ²`` on [0, 1]² with ``u = ∂u/∂n = 0``, by second-order differences.

    The lowest eigenvalue tends to 1294.934.
    """
    axis = Axis(0, 1, n)
    n = axis.n
    # The axis mirrors u oddly, which is a hinged edge; the even image of a clamp adds 2 / h**4.
    clamps = np.bincount([0, n - 1]) * (2 / mesh_of(axis).step ** 4)
    fourth = axis.derivative(4) + sparse.diags_array(clamps)
    mixed = (scaled_derivative(axis, 2, -2.0), scaled_derivative(axis, 2, -1.0))
    return assemble((n, n), [(fourth, None), (None, fourth), mixed], axes=(axis, axis))


def free_membrane(n: int = 31, *, scheme: str = "fem") -> KronOperator:
    """A membrane free of any potential, with a fixed rim: ``-Δ`` on [-1, 1]².

    The default is the mesh of 32² bilinear elements of deal.II's tutorial step-36, on which the
    lowest eigenvalue is 4.93877.
    """
    return schrodinger(None, _square(1, n, scheme))


def step36(n: int = 400, *, scheme: str = "fd2") -> KronOperator:
    """A disc with four sectors: ``-Δ + V`` on [-1, 1]², from deal.II's tutorial step-36.

    Within ``r < 0.75``, ``V`` is -100 where ``xy > 0`` and -5 elsewhere; outside it is 0. It stays
    a table, which limits ``n`` to about 6000. The lowest eigenvalue is near -74.3.
    """

    def V(x: Array, y: Array) -> Array:
        return np.where(x**2 + y**2 < 0.75**2, np.where(x * y > 0, -100.0, -5.0), 0.0)

    return schrodinger(V, _square(1, n, scheme))


def remote_well(n: int = 600, *, scheme: str = "fd2") -> KronOperator:
    """A narrow well far up the side of an oscillator, which is easy to miss.

    ``-Δ + x² + y² - 900 exp(-60 ((x - 6)² + (y + 6)²))`` on [-8, 8]². The lowest eigenvalue is
    near -428; a solver that overlooks the well reports 2.
    """
    well = (lambda x: -900 * np.exp(-60 * (x - 6) ** 2), lambda y: np.exp(-60 * (y + 6) ** 2))
    return schrodinger([(np.square, 1), (1, np.square), well], _square(8, n, scheme))


def quadratic3(n: int = 1000, *, scheme: str = "fd2") -> KronOperator:
    """Three coupled oscillators: ``-Δ + (x² + y² + z² - xy - yz)/2`` on [-1, 1]³.

    The lowest eigenvalue is near 7.5968.
    """
    axes = _cube(1, n, scheme, 3)
    return schrodinger(lambda x, y, z: (x * x + y * y + z * z - x * y - y * z) / 2, axes)


def gaussian3(n: int = 1000, *, scheme: str = "fd2") -> KronOperator:
    """A Gaussian well in space: ``-Δ - 50 exp(-r²)`` on [-5, 5]³.

    The lowest eigenvalue is near -30.723.
    """
    return schrodinger(lambda x, y, z: -50 * np.exp(-x * x - y * y - z * z), _cube(5, n, scheme, 3))


def quadratic6(n: int = 200, *, scheme: str = "fd2") -> KronOperator:
    """Six coupled oscillators: ``-Δ + Σ qᵢ²/2 - Σ qᵢqᵢ₊₁/2`` on [-1, 1]⁶.

    The lowest eigenvalue is near 15.193.
    """
    V = _chain(6, lambda q: q * q / 2, lambda p, q: -p * q / 2)
    return schrodinger(V, _cube(1, n, scheme, 6))


def henon_heiles_chain(n: int = 200, *, axes: int = 3, scheme: str = "fd2") -> KronOperator:
    """A Hénon-Heiles chain: ``-Δ/2 + Σ qᵢ²/2 + 0.111803 Σ (qᵢ²qᵢ₊₁ - qᵢ₊₁³/3)``.

    It has two to six ``axes``, each [-6, 6]: in a much larger box the cubic terms open deeper
    wells in the corners. On three axes the lowest eigenvalue tends to 1.49716.
    """
    axes = integer("axes", axes, 2, MOST_AXES)
    V = _chain(axes, lambda q: q * q / 2, lambda p, q: 0.111803 * (p * p * q - q**3 / 3))
    return schrodinger(V, _cube(6, n, scheme, axes), kinetic=0.5)


def _chain(count: int, site: object, link: object) -> dict[tuple[int, ...], object]:
    sites: dict[tuple[int, ...], object] = {(axis,): site for axis in range(count)}
    return sites | {(axis, axis + 1): link for axis in range(count - 1)}


def _square(half_width: float, n: int, scheme: str) -> tuple[Axis, ...]:
    return _cube(half_width, n, scheme, 2)


def _cube(half_width: float, n: int, scheme: str, count: int) -> tuple[Axis, ...]:
    return (Axis(-half_width, half_width, n, scheme=scheme),) * count


def _bell(x: Array) -> Array:
    return np.exp(-np.square(x))
