"""Points, derivatives and argument checks of an axis."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse

from kroneig import Axis, schrodinger

SCHEMES = ["fd2", "fd4", "fd6", "fd8", "spectral", "fem"]
ENDS = [("dirichlet", 0), ("neumann", 0), ("periodic", 0), ("periodic", 0.7), ("periodic", np.pi)]
# Fornberg, Math. Comp. 51 (1988): the centre and one side of the second difference.
STENCILS = {
    "fd2": [-2, 1],
    "fd4": [-5 / 2, 4 / 3, -1 / 12],
    "fd6": [-49 / 18, 3 / 2, -3 / 20, 1 / 90],
    "fd8": [-205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560],
}


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def wavenumbers(axis):
    """Those of the n lowest modes of the continuous problem."""
    length, j = axis.b - axis.a, np.arange(axis.n)
    if axis.bc == "periodic":
        return np.sort(abs(2 * np.pi * np.r_[j, -1 - j] + axis.phase))[: axis.n] / length
    return np.pi * (j + (axis.bc == "dirichlet")) / length


@pytest.mark.parametrize(
    ("axis", "points", "weights"),
    [
        (Axis(1, 5, 3), [2, 3, 4], [1, 1, 1]),
        (Axis(1, 5, 2, "periodic"), [1, 3], [2, 2]),
        (Axis(1, 5, 2, "neumann"), [2, 4], [2, 2]),
        (Axis(1, 5, 3, "neumann", "fem"), [1, 3, 5], [1, 2, 1]),
    ],
)
def test_points_and_weights(axis, points, weights):
    assert_array_equal(axis.points, points)
    assert_array_equal(axis.weights, weights)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("bc", "phase"), ENDS)
def test_spectrum_is_the_symbol_of_the_scheme_down_to_one_point(scheme, bc, phase):
    for n in range(2 if (bc, scheme) == ("neumann", "fem") else 1, 11):
        axis = Axis(0, 2e-9, n, bc, scheme, phase)
        h = 2e-9 / (n + (bc == "dirichlet") - ((bc, scheme) == ("neumann", "fem")))
        angle = wavenumbers(axis) * h
        if scheme == "spectral":
            symbol = angle**2
        elif scheme == "fem":
            symbol = 6 * (1 - np.cos(angle)) / (2 + np.cos(angle))
        else:
            centre, *side = STENCILS[scheme]
            symbol = -centre - 2 * sum(c * np.cos(j * angle) for j, c in enumerate(side, 1))
        K, M = -dense(axis.derivative(2)), dense(axis.derivative(0))
        assert_array_equal(K, K.conj().T)
        assert np.iscomplexobj(K) == (phase == 0.7)
        assert_allclose(linalg.eigvalsh(K, M) * h**2, symbol, rtol=0, atol=1e-13)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("bc", "phase"), ENDS)
def test_derivatives_of_a_wave_have_the_order_of_the_scheme(scheme, bc, phase):
    def error(n, order):
        axis = Axis(0, 1, n, bc, scheme, phase)
        k = 4 * np.pi + phase
        part = {"dirichlet": np.imag, "neumann": np.real, "periodic": np.asarray}[bc]
        wave = np.exp(1j * k * axis.points)
        wanted = axis.derivative(0) @ part((1j * k) ** order * wave)
        misfit = (axis.derivative(order) @ part(wave) - wanted) / axis.derivative(0).diagonal()
        if scheme == "fem":  # A weak form holds in the mean, and not at a boundary node.
            misfit = misfit[1:-1]
        return abs(misfit).max() / k**order

    for order in (1, 2) if scheme == "fem" else (1, 2, 3, 4):
        if scheme == "spectral":
            assert error(12, order) < 1e-12
        else:
            accuracy = 2 if scheme == "fem" else int(scheme[2])
            assert np.log2(error(30, order) / error(60, order)) > accuracy - 0.3


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("n", [1, 2, 3, 8])
def test_periodic_momentum_is_exactly_hermitian(scheme, n):
    momentum = -1j * dense(Axis(0, 1, n, "periodic", scheme, 0.3).derivative(1))
    assert_array_equal(momentum, momentum.conj().T)


@pytest.mark.parametrize("scheme", [*STENCILS, "fem"])
@pytest.mark.parametrize("bc", ["neumann", "periodic"])
def test_rows_of_the_kinetic_factor_sum_to_exactly_zero(scheme, bc):
    axes = Axis(-0.3, 1.1, 37, bc, scheme), Axis(0, 1, 1)
    rows = schrodinger(None, axes, kinetic=(6.1e-39, 0)).tosparse().toarray()
    assert rows.any()
    assert [math.fsum(row) for row in rows] == [0] * 37


def test_an_axis_is_an_immutable_value():
    axis = Axis(np.float32(0), 1, np.int8(100), "periodic", phase=1)
    assert repr(axis) == "Axis(a=0.0, b=1.0, n=100, bc='periodic', scheme='fd2', phase=1.0)"
    assert {axis, pickle.loads(pickle.dumps(axis))} == {Axis(0, 1, 100, "periodic", "fd2", 1)}
    assert axis != dataclasses.replace(axis, phase=2)
    with pytest.raises(AttributeError):
        axis.n = 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, 1, 5), "a < b"),
        ((0, np.inf, 5), "^b "),
        ((0, 1, 0), "^n "),
        ((0, 1, 2.5), "^n "),
        ((0, 1, 1, "neumann", "fem"), "^n "),
        ((0, 1, 5, "robin"), "bc must be one of"),
        ((0, 1, 5, "neumann", "fd3"), "scheme must be one of"),
        ((0, 1, 5, "dirichlet", "fd2", 1), "phase needs"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Axis(*arguments)


def test_derivatives_that_cannot_be_had_are_refused():
    with pytest.raises(ValueError, match="order"):
        Axis(0, 1, 5, scheme="fem").derivative(3)
    with pytest.raises(MemoryError, match="spectral"):
        Axis(0, 1, 10**7, scheme="spectral").derivative(2)
