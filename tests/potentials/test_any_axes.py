"""Operators on one to six axes, against matrices assembled here and against closed forms."""

import math
from functools import reduce

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from kroneig import Axis, schrodinger

AXES = Axis(-1, 2, 5), Axis(0, 1, 6, "neumann"), Axis(0, 2, 4, "periodic", "fd4", 0.3)
X, Y, Z = np.meshgrid(*(axis.points for axis in AXES), indexing="ij")
NOISE = np.random.default_rng(0).standard_normal(X.shape)


def kron(matrices):
    return reduce(sparse.kron, map(sparse.csr_array, matrices)).tocsr()


def on_axis(matrix, place, axes):
    return kron(matrix if a == place else np.eye(axis.n) for a, axis in enumerate(axes))


def values_of(V, axes=AXES):
    H = schrodinger(V, axes, kinetic=0)
    return H.tosparse().diagonal().real.reshape(H.dims)


@pytest.mark.parametrize(
    ("V", "values"),
    [
        (None, 0 * X),
        ({}, 0 * X),
        (2.5, 2.5 + 0 * X),
        (lambda x, y, z: 3, 3 + 0 * X),
        (lambda x, y, z: z**2, Z**2),
        (lambda x, y, z: math.sin(x * y + z), np.sin(X * Y + Z)),
        (lambda x, y, z: np.linalg.norm([x, y, z]), np.sqrt(X**2 + Y**2 + Z**2)),
        (NOISE, NOISE),
        (NOISE.tolist(), NOISE),
        (xr.DataArray(NOISE.transpose(2, 0, 1), dims=("z", "x", "y")), NOISE),
        ([(np.exp, None, Z[0, 0]), (2, np.cos, 1)], np.exp(X) * Z + 2 * np.cos(Y)),
        ({(2, 0): lambda z, x: z * np.exp(x), (1,): np.cos, 0: 4}, Z * np.exp(X) + np.cos(Y) + 4),
        ({(2, 1): NOISE[0].T, (0, 2): [(np.sin, np.cos)]}, NOISE[0] + np.sin(X) * np.cos(Z)),
        ({(1, 2, 0): lambda y, z, x: x * y**2 * z**3, (0, 1): None}, X * Y**2 * Z**3),
    ],
)
def test_every_form_of_potential_on_three_axes(V, values):
    kinetic = (2, 0.25, 1)
    wanted = sparse.diags_array(values.ravel()) - sum(
        c * on_axis(axis.derivative(2), a, AXES)
        for a, (c, axis) in enumerate(zip(kinetic, AXES, strict=True))
    )
    assert abs(schrodinger(V, AXES, kinetic).tosparse() - wanted).max() < 1e-9


@pytest.mark.parametrize("form", ["function", "table", "product", "dictionary"])
def test_the_oscillator_on_one_axis(form, lowest):
    axis = Axis(-9, 9, 60, scheme="spectral")
    forms = {"function": np.square, "table": axis.points**2, "product": [(np.square,)]}
    H = schrodinger(forms.get(form, {(0,): np.square}), axis)
    assert H.axes == (axis,)
    assert_allclose(lowest(H, 3), [1, 3, 5], atol=1e-10)


def test_a_flux_through_a_ring(lowest):
    ring = Axis(0, 2 * np.pi, 15, "periodic", "spectral")
    assert_allclose(lowest(schrodinger(None, [ring], 1, [0.2]), 3), [0.04, 0.64, 1.44], atol=1e-12)


def test_six_axes_with_a_table_and_functions_of_a_few():
    axes = [Axis(0, 1 + a, 2 + a % 2) for a in range(6)]
    q = np.meshgrid(*(axis.points for axis in axes), indexing="ij")
    V = {(5, 0, 3): lambda a, b, c: np.sin(a + b * c), (4, 1): np.subtract}
    V[0, 1, 2, 3] = [(np.exp,) * 4]
    wanted = np.sin(q[5] + q[0] * q[3]) + q[4] - q[1] + np.exp(sum(q[:4]))
    assert_allclose(values_of(V, axes), wanted, rtol=1e-12)
    assert_array_equal(values_of(wanted, axes), wanted)


def test_a_dictionary_on_two_axes_is_the_sum_of_its_entries():
    table = NOISE[:, :, 0]
    V = {(0, 1): table, (1, 0): lambda y, x: x * y**2, (1,): np.cos}
    assert_allclose(values_of(V, AXES[:2]), table + (X * Y**2 + np.cos(Y))[:, :, 0], atol=1e-13)


def quadrature(axis):
    """Return the samples, their weight and the basis functions at them, from the points alone."""
    if axis.scheme != "fem":
        return axis.points, 1, np.eye(axis.n)
    nodes = np.unique(np.r_[axis.a, axis.points, axis.b])
    h = nodes[1] - nodes[0]
    x = (nodes[:-1, None] + h * (1 + np.polynomial.legendre.leggauss(2)[0]) / 2).ravel()
    hats = np.maximum(0, 1 - abs(x[:, None] - axis.points) / h).astype(complex)
    if axis.bc == "periodic":
        hats[:, 0] += np.exp(1j * axis.phase) * np.maximum(0, 1 - (axis.b - x) / h)
    return x, h / 2, np.where(hats.real**2 + hats.imag**2 > 1e-20, hats, 0)


@pytest.mark.parametrize("last", [Axis(0, 1, 4), Axis(0, 1, 4, "periodic", "fem", 2.0)])
@pytest.mark.parametrize(
    ("key", "function", "is_tucker", "is_table"),
    [
        ((0, 1, 2), lambda x, y, z: x * np.exp(y) * z + y, False, False),
        ((0, 1, 2), lambda x, y, z: np.exp(x * y * z), True, False),
        ((0, 1, 2), lambda x, y, z: abs(x - y) * (1 + z), False, True),
        ((1, 0), lambda y, x: np.cos(8 * x * y), True, False),
        ((1, 0), lambda y, x: abs(x - y), False, True),
    ],
)
def test_elements_with_bloch_phases_against_quadrature(key, function, is_tucker, is_table, last):
    axes = Axis(0, 1.2, 26, "periodic", "fem", 0.9), Axis(0, 1, 22, "neumann", "fem"), last
    samples, weights, bases = zip(*map(quadrature, axes), strict=True)
    grid, E = np.meshgrid(*samples, indexing="ij"), kron(bases)
    values = sparse.diags_array(function(*(grid[axis] for axis in key)).ravel())
    H = schrodinger({key: function}, axes, kinetic=(0, 0.1, 0))
    assert (bool(H.separation.tucker_ranks), H.separation.kept_as_grid) == (is_tucker, is_table)
    masses = [w * basis.conj().T @ basis for w, basis in zip(weights, bases, strict=True)]
    motion = kron([masses[0], -0.1 * axes[1].derivative(2), masses[2]])
    wanted = np.prod(weights) * E.conj().T @ values @ E + motion
    assert abs(H.tosparse() - wanted).max() < 1e-12
    assert abs(H.mass.tosparse() - kron(masses)).max() < 1e-15
    for fibres in (fibres for grid in H._grids for fibres in grid.fibres or ()):
        assert_allclose(fibres.T @ fibres, np.eye(fibres.shape[1]), atol=1e-13)


def test_a_magnetic_field_against_central_differences():
    axes = Axis(-1, 1, 9), Axis(0, 1, 8), Axis(-1, 2, 7)
    x, y, z = np.meshgrid(*(axis.points for axis in axes), indexing="ij")
    A = (lambda x, y, z: np.sin(x + y) * z - y, {(2, 0): lambda z, x: z * z * x, (1,): 0.3}, x * y)
    components = np.sin(x + y) * z - y, z * z * x + 0.3, x * y
    wanted = 0
    for place, (c, axis, values) in enumerate(zip((1, 2, 3), axes, components, strict=True)):
        slope = (np.eye(axis.n, k=1) - np.eye(axis.n, k=-1)) / (2 * axis.weights[0])
        D, a = on_axis(slope, place, axes), sparse.diags_array(values.ravel())
        wanted += c * (a @ a + 1j * (a @ D + D @ a) - on_axis(axis.derivative(2), place, axes))
    assert abs(schrodinger(None, axes, (1, 2, 3), A).tosparse() - wanted).max() < 1e-10


def test_an_oscillator_in_a_tilted_field(lowest):
    axis, (Bx, Bz) = Axis(-4.2, 4.2, 11, scheme="spectral"), (0.6, 0.8)
    A = (
        lambda x, y, z: -Bz * y / 2,
        lambda x, y, z: (Bz * x - Bx * z) / 2,
        lambda x, y, z: Bx * y / 2,
    )
    H = schrodinger(lambda x, y, z: (x * x + y * y + z * z) / 2, [axis] * 3, 0.5, A)
    across = np.hypot(1, 0.5)
    assert_allclose(lowest(H, 3), across + 0.5 + np.array([0, across - 0.5, 1]), atol=2e-4)


@pytest.mark.parametrize("scheme", ["fd2", "fd6", "fem"])
def test_identical_particles_are_sampled_once_and_stay_identical(scheme):
    calls = []

    def force(p, q):
        calls.append(1)
        return np.exp(-((p - q) ** 2) / 9) + p * p + q * q

    axes, swaps = [Axis(-1, 1, 30, scheme=scheme)] * 3, [(1, 0, 2), (0, 2, 1)]
    schrodinger({(0, 1): force}, axes)
    once = len(calls)
    pairs = dict.fromkeys([(0, 1), (2, 0), (1, 2)], force)
    for V in (pairs, lambda x, y, z: 1 / np.sqrt(0.02 + x * x + y * y + z * z)):
        A = schrodinger(V, axes, kinetic=1e-3).tosparse()
        for swap in swaps:
            order = np.arange(30**3).reshape(30, 30, 30).transpose(swap).ravel()
            assert abs(A - A[order][:, order]).max() < 1e-14 * abs(A).max()
    assert len(calls) < 2.5 * once


@pytest.mark.parametrize(
    ("V", "message"),
    [
        (lambda x, y, w=2.0: w * x * y, "z is passed for its optional parameter 'w'"),
        ({(2, 1): lambda r, w=2.0: w * r}, r"V\[\(2, 1\)\].* y is passed for its optional"),
        (lambda x, y, z: (x - x.min()) * y * z, "depends on the other points"),
        (lambda x, y, z: 1 / np.sqrt((x - 1e-16) ** 2 + (y - 0.25) ** 2 + z * z), "has a pole"),
        (xr.DataArray(NOISE, {"z": np.arange(4.0)}, ("x", "y", "z")), "coordinates of V along z"),
    ],
)
def test_doubtful_potentials_warn(V, message):
    with pytest.warns(UserWarning, match=message):
        schrodinger(V, AXES)


@pytest.mark.parametrize("A", [lambda x, y, z: y * z, {(2,): np.exp}, [(None, np.cos, np.exp)]])
def test_a_gauge_that_is_not_periodic_warns(A):
    with pytest.warns(UserWarning, match=r"vector_potential\[0\].* not periodic .* z axis"):
        schrodinger(None, AXES, 1, (A, None, None))


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"V": lambda *q: sum(q), "axes": AXES * 2}, ValueError, "6 axes.*Give a dictionary"),
        ({"V": lambda x, y: x}, TypeError, "V failed when called at x=.*z="),
        ({"V": np.hypot}, TypeError, "would use z for its output"),
        ({"V": lambda x, y, z: y / z}, ValueError, "not finite at .*z=0"),
        ({"V": lambda x, y, z: np.ma.masked_greater(x + y + z, 2)}, ValueError, "V is masked"),
        ({"V": lambda x, y, z: x * y * z / np.max(x * y * z)}, ValueError, "on the other points"),
        ({"V": [(np.sin, np.cos)]}, ValueError, r"V\[0\] has 2 factors"),
        ({"V": NOISE[0]}, ValueError, r"needs \(5, 6, 4\), indexed \[ix, iy, iz\]"),
        ({"V": {(0, 3): 1}}, ValueError, r"key \(0, 3\) of V must be between 0 and 2"),
        ({"V": {(1, 1): 1}}, ValueError, "each once"),
        ({"V": {(): 1}}, ValueError, "one or more axes"),
        ({"V": {"x": 1}}, TypeError, "key 'x' of V must be an integer"),
        ({"V": {(2, 1): NOISE[0]}}, ValueError, r"V\[\(2, 1\)\] has shape .* \[iz, iy\]"),
        ({"kinetic": (1, 2)}, ValueError, "kinetic has 2 entries"),
        ({"vector_potential": (0, 0)}, TypeError, r"\(Ax, Ay, Az\)"),
    ],
)
def test_bad_input_is_named(change, kind, message):
    with pytest.raises(kind, match=message):
        schrodinger(**{"V": None, "axes": AXES} | change)
