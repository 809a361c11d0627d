"""The forms of a potential, finite elements, units and bad input."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from kroneig import Axis, schrodinger

AXES = Axis(-1, 2, 7), Axis(0, 1, 9, "neumann")
X, Y = np.meshgrid(AXES[0].points, AXES[1].points, indexing="ij")


def matrix(*arguments, **keywords):
    return schrodinger(*arguments, **keywords).tosparse().toarray()


def masked(x, y):
    values = np.zeros_like(x)
    values[y > 0.5] = 3
    return values


def in_place(x, y):
    x -= 1
    return x * y


@pytest.mark.parametrize(
    ("V", "values"),
    [
        (None, 0 * X),
        ([], 0 * X),
        (np.int8(3), 3 + 0 * X),
        (lambda x, y: 3, 3 + 0 * X),
        (lambda x, y: x**2, X**2),
        (lambda x, y: y + 0j, Y),
        (lambda x, y: x > y, X > Y),
        (lambda x, y: math.sin(x * y), np.sin(X * Y)),
        (lambda x, y: x if x > y else 2, np.where(X > Y, X, 2)),
        (lambda x, y: np.linalg.norm([x, y]), np.hypot(X, Y)),
        (lambda x, y: np.sum(x * y), X * Y),
        (masked, 3 * (Y > 0.5)),
        (in_place, (X - 1) * Y),
        ((X * Y).tolist(), X * Y),
        (np.asfortranarray(X * Y).astype(">f8"), X * Y),
        (np.full((7, 9), 100, np.int8), 100 + 0 * X),
        ([(math.exp, Y[0]), (None, np.cos), (list(X[:, 0]), 2)], np.exp(X) * Y + np.cos(Y) + 2 * X),
    ],
)
def test_every_form_of_potential(V, values):
    Dx, Dy = (axis.derivative(2).toarray() for axis in AXES)
    wanted = np.diag(values.ravel()) - 2 * np.kron(Dx, np.eye(9)) - np.kron(np.eye(7), Dy) / 4
    found = matrix(V, AXES, kinetic=(2, 0.25))
    assert found.dtype == np.float64
    assert_allclose(found, wanted, rtol=0, atol=1e-10)


def test_a_nested_list_with_two_columns_is_a_table():
    H = schrodinger([[1, 2], [3, 5]], (Axis(0, 1, 2),) * 2, kinetic=0)
    assert_array_equal(H.tosparse().diagonal(), [1, 2, 3, 5])


@pytest.mark.parametrize("scheme", ["fd2", "fd4", "fem"])
def test_arrays_of_the_caller_are_neither_changed_nor_kept(scheme):
    axis = Axis(0, 1, 12, scheme=scheme)
    x = axis.points
    for V, array in [([(x, x)], x), (table := np.exp(5 * abs(x[:, None] - x)), table)]:
        before = array.copy()
        H = schrodinger(V, (axis, axis))
        built = H.tosparse().toarray()
        assert_array_equal(array, before)
        array *= 2
        assert_array_equal(H.tosparse().toarray(), built)


def element_rule(axis):
    """Return the Gauss points, their weight, and all hats at them, from the nodes alone."""
    nodes = np.unique(np.r_[axis.a, axis.points, axis.b])
    h = nodes[1] - nodes[0]
    x = (nodes[:-1, None] + h * (1 + np.polynomial.legendre.leggauss(2)[0]) / 2).ravel()
    hats = np.maximum(0, 1 - abs(x[:, None] - axis.points) / h).astype(complex)
    if axis.bc == "periodic":
        hats[:, 0] += np.exp(1j * axis.phase) * np.maximum(0, 1 - (axis.b - x) / h)
    return x, h / 2, hats


@pytest.mark.parametrize(
    "other",
    [
        Axis(0, 1, 7, "neumann", "fem"),
        Axis(0, 1, 7, "dirichlet", "fem"),
        Axis(0, 1, 7, "periodic", "fem"),
        Axis(0, 1, 7, "periodic", "fem", np.pi),
        Axis(0, 1, 7),
    ],
)
@pytest.mark.parametrize("is_grid", [False, True])
def test_elements_against_dense_quadrature(other, is_grid):
    def V(x, y):
        return abs(x - y) if is_grid else x * np.exp(y) + x**2

    axes = Axis(0, 1.2, 8, "periodic", "fem", 0.9), other
    x, wx, Ex = element_rule(axes[0])
    y, wy, Ey = element_rule(other) if other.scheme == "fem" else (other.points, 1, np.eye(7))
    E = np.kron(Ex, Ey)
    H = schrodinger(V, axes, kinetic=0)
    assert H.separation.kept_as_grid == is_grid
    wanted = wx * wy * (E.conj().T * V(x[:, None], y).ravel()) @ E
    assert_allclose(H.tosparse().toarray(), wanted, rtol=0, atol=1e-14)
    assert_allclose(H.mass.tosparse().toarray(), wx * wy * E.conj().T @ E, rtol=0, atol=1e-14)


def test_values_at_the_nodes_are_interpolated_on_elements():
    axes = Axis(0, 1, 5, "neumann", "fem"), Axis(0, 2, 6, "neumann", "fem")
    x, y = (axis.points for axis in axes)
    wanted = matrix(lambda x, y: (1 + x) * y, axes)
    assert_allclose(matrix(np.outer(1 + x, y), axes), wanted, rtol=0, atol=1e-14)
    assert_allclose(matrix([(1 + x, y)], axes), wanted, rtol=0, atol=1e-14)


@pytest.mark.parametrize("scheme", ["fd2", "fd8", "spectral", "fem"])
def test_si_units_change_nothing_but_the_scale(scheme):
    def build(metre, joule):
        def V(x, y):
            return joule * np.cos((x + 2 * y) / metre)

        axis = Axis(0, metre, 12, scheme=scheme)
        A = (lambda x, y: x * y / metre**3, lambda x, y: x / metre**2)
        H = schrodinger(V, (axis, axis), 0.06 * joule * metre**2, A)
        return H.separation.rank, H.tosparse().toarray() / joule / metre ** (2 * (scheme == "fem"))

    (rank, plain), (si_rank, si) = build(1, 1), build(1e-9, 1e-19)
    assert si_rank == rank
    assert_allclose(si, plain, rtol=0, atol=1e-12 * abs(plain).max())


@pytest.mark.parametrize("scheme", ["fd2", "fd6", "spectral", "fem"])
@pytest.mark.parametrize("n", [2, 3, 11])
def test_magnetic_operators_are_exactly_hermitian(scheme, n):
    axes = Axis(0, 1, n, "periodic", scheme, 0.4), Axis(0, 1, n, "neumann", scheme)
    A = (lambda x, y: np.cos(2 * np.pi * x) + y, lambda x, y: x * (1 - x) * y)
    H = matrix(lambda x, y: x * y, axes, vector_potential=A)
    assert_array_equal(H, H.conj().T)


def test_a_vector_potential_adds_few_terms_and_a_zero_one_none():
    symmetric_gauge = (lambda x, y: -y, lambda x, y: x)
    axes = (Axis(-1, 1, 20),) * 2
    assert len(schrodinger(lambda x, y: x**2, axes, 1, symmetric_gauge).terms) == 6
    assert schrodinger(None, axes, 1, (lambda x, y: 0, 0)).dtype == np.float64


def test_a_grid_potential_combines_with_a_vector_potential():
    A = (lambda x, y: x * y, None)
    values = np.random.default_rng(0).standard_normal((7, 9))
    wanted = matrix(None, AXES, 1, A) + np.diag(values.ravel())
    assert_allclose(matrix(values, AXES, 1, A), wanted, rtol=0, atol=1e-12)


def test_the_operator_knows_its_problem_and_pickles():
    H = pickle.loads(pickle.dumps(schrodinger(lambda x, y: x * y, list(AXES))))
    assert (H.axes, H.mass, H.separation.rank) == (AXES, None, 1)


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"V": lambda x, y: 1 / np.hypot(x, y)}, ValueError, "not finite at x=0, y=0.*Move"),
        ({"V": lambda x, y: 1 / math.hypot(x, y)}, ValueError, "not finite at x=0, y=0"),
        ({"V": lambda x, y: math.log(x)}, ValueError, "V failed when called at x=-0.8"),
        ({"V": np.where(np.eye(9), -np.inf, 0)}, ValueError, "not finite at x=-0.8, y=-0.8"),
        ({"V": [(1, np.reciprocal)]}, ValueError, r"V\[0\]\[1\] is not finite at y=0"),
        ({"V": lambda x, y: 1j * x}, ValueError, "V is complex"),
        ({"V": 1j}, ValueError, "V is complex"),
        ({"V": lambda x: x}, TypeError, "V failed when called"),
        ({"V": lambda x, y: None}, TypeError, "V must give numbers"),
        ({"V": lambda x, y: [x, y]}, ValueError, "one number a point"),
        ({"V": np.ones((9, 8))}, ValueError, r"V has shape \(9, 8\)"),
        ({"V": [(np.ones(8), 1)]}, ValueError, r"V\[0\]\[0\] has shape"),
        ({"V": (np.sin, np.cos)}, TypeError, "list of pairs"),
        ({"V": "x**2"}, TypeError, "V must be"),
        ({"axes": (AXES[0], 9)}, TypeError, "axes must be a tuple of Axis"),
        ({"axes": (AXES[0],) * 7}, ValueError, "axes has 7 entries"),
        ({"kinetic": (1, 2, 3)}, ValueError, "kinetic"),
        ({"kinetic": -0.5}, ValueError, "kinetic must be at least 0"),
        ({"kinetic": np.nan}, ValueError, "kinetic"),
        ({"vector_potential": np.hypot}, TypeError, "vector_potential must be a pair"),
        ({"vector_potential": (0, lambda x, y: 1j)}, ValueError, r"potential\[1\] is complex"),
    ],
)
def test_bad_input_is_named(change, kind, message):
    with pytest.raises(kind, match=message):
        schrodinger(**{"V": None, "axes": (Axis(-1, 1, 9),) * 2} | change)
