"""Differential operators on unusual grids: graded, long and thin, or with one short axis."""

import numpy as np
import scipy.sparse as sp
from scipy.interpolate import CubicHermiteSpline

import kroneig as ke

from ..soak.reference import Array
from .lattices import chain


def graded_hydrogen() -> ke.KronOperator:
    """Return hydrogen in a plane, by finite volumes whose size grows away from the nucleus."""
    n, reach = 200, np.arcsinh(3e4)
    points = np.sinh(np.linspace(-reach, reach, n + 2)) / 1000
    volumes = (points[2:] - points[:-2]) / 2
    jumps = (sp.eye_array(n + 1, n) - sp.eye_array(n + 1, n, k=-1)) @ sp.diags_array(volumes**-0.5)
    kinetic = jumps.T @ sp.diags_array(0.5 / np.diff(points)) @ jumps
    radii = np.hypot.outer(points[1:-1], points[1:-1])
    coulomb = ke.schrodinger(-1 / radii, [ke.Axis(-1, 1, n)] * 2, kinetic=0)
    return ke.KronOperator([(kinetic, None), (None, kinetic)]) + coulomb


def repelling_pair() -> ke.KronOperator:
    """Return two particles on a segment, whose Coulomb repulsion is capped where they meet."""
    half_length = 9.44863062312885
    axes = [ke.Axis(-half_length, half_length, 100)] * 2
    return ke.schrodinger(lambda x, y: 34 / abs(x - y).clip(1e-4), axes, kinetic=0.5)


def wire_with_dents() -> ke.KronOperator:
    def V(across: Array, along: Array) -> Array:
        return 10 * across**2 - sum(
            depth * np.exp(-((across - x0) ** 2) / 0.09 - (along - y0) ** 2 / 4)
            for depth, x0, y0 in ((15, 0.3, 100), (10, -0.5, -230))
        )

    return ke.schrodinger(V, [ke.Axis(-1, 1, 40), ke.Axis(-400, 400, 1000)])


def coupled_channels() -> ke.KronOperator:
    line = ke.Axis(-60, 60, 2000)
    thresholds, coupling = 20.0 * np.arange(3), 10 * np.exp(-((line.points - 7) ** 2))
    return ke.KronOperator([(thresholds, None), (chain(3), coupling), (None, -line.derivative(2))])


def diamagnetic_hydrogen() -> ke.KronOperator:
    """Return the states with m = 0 in 20 Legendre polynomials, in Rydberg units."""
    radial, waves = ke.Axis(0, 60, 1000), 20
    r, degrees = radial.points, np.arange(waves)
    cosines, weights = np.polynomial.legendre.leggauss(waves + 1)
    legendre = np.polynomial.legendre.legvander(cosines, waves - 1) * np.sqrt(degrees + 0.5)
    sine_squared = (legendre.T * weights * (1 - cosines**2)) @ legendre
    allowed = np.isin(np.subtract.outer(degrees, degrees), (-2, 0, 2))
    return ke.KronOperator(
        [
            (-radial.derivative(2), None),
            (-2 / r, None),
            (1 / r**2, degrees * (degrees + 1.0)),
            (r**2 / 400, sp.csr_array(allowed * (sine_squared + sine_squared.T) / 2)),
        ]
    )


def kirchhoff_plate() -> tuple[ke.KronOperator, ke.KronOperator]:
    """Return a unit square with free edges, in 40 x 40 bicubic Hermite elements."""
    cells, poisson = 40, 0.3
    nodes, unknowns = np.linspace(0, 1, cells + 1), np.eye(2 * cells + 2)
    basis = CubicHermiteSpline(nodes, unknowns[::2], unknowns[1::2])
    offsets, weights = np.polynomial.legendre.leggauss(4)
    points = np.add.outer(nodes[:-1], (1 + offsets) / (2 * cells)).ravel()
    roots = np.sqrt(np.tile(weights, cells) / (2 * cells))[:, None]
    value, slope, curvature = (roots * basis(points, order) for order in range(3))
    mass, twist, bending = (samples.T @ samples for samples in (value, slope, curvature))
    mixed = curvature.T @ value
    stiffness = (
        ke.KronOperator([(bending, mass), (mass, bending)])
        + poisson * ke.KronOperator([(mixed, mixed.T), (mixed.T, mixed)])
        + 2 * (1 - poisson) * ke.KronOperator([(twist, twist)])
    )
    return stiffness, ke.KronOperator([(mass, mass)])
