"""Unpacking, tables, integrals and wave functions."""

import pickle
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kroneig as ke


def test_a_result_unpacks_indexes_and_pickles(bloch):
    w, X = bloch
    assert w is bloch[0] is bloch.eigenvalues
    assert X is bloch[1] is bloch.eigenvectors
    copy = pickle.loads(pickle.dumps(bloch))
    assert_array_equal(copy.eigenvectors.toarray(), X.toarray())
    assert (copy.axes, repr(copy)) == (bloch.axes, repr(bloch))


@pytest.mark.parametrize("unit", [1, 1e-19])
def test_the_table_shows_twelve_digits_in_any_unit(oscillator, unit):
    result = replace(oscillator, eigenvalues=unit * oscillator.eigenvalues)
    title, verdict, _, *rows = repr(result).splitlines()
    assert "22 x 20" in title
    assert verdict.startswith("converged (tolerance reached) after 3 step(s), 0.75 s; NOT PROVED")
    assert_allclose(np.loadtxt(rows)[:, 1], result.eigenvalues, rtol=1e-11)
    assert_allclose(np.loadtxt(rows)[:, 2], result.residual_norms, rtol=0.06)


def test_the_html_table_is_well_formed_and_shows_a_failure(oscillator):
    failed = replace(oscillator, converged=False, reason="a < b")
    page = ElementTree.fromstring(f"<div>{failed._repr_html_().replace('<br>', '')}</div>")
    assert "NOT CONVERGED (a < b)" in page.find("p").text
    assert_allclose([float(row[1].text) for row in page.find("table/tbody")], failed.eigenvalues)


def test_a_long_table_is_shortened_unless_it_is_printed(dense_result):
    result = dense_result(ke.gallery.quadratic(9), 70)
    assert len(str(result).splitlines()) == 73
    assert len(repr(result).splitlines()) == 54
    assert repr(result).split()[-3:] == str(result).split()[-3:]


def test_an_empty_result_has_empty_integrals(empty, oscillator):
    assert "0 eigenpair(s)" in repr(empty)
    result = replace(empty, axes=oscillator.axes)
    assert result.expectation(lambda x, y: abs(x - y)).shape == (0,)
    assert len(result.wavefunctions()) == 0


def test_moments_have_the_axes_the_right_way_round(oscillator):
    x, y = (axis.points for axis in oscillator.axes)
    for x_squared in (lambda x, y: x**2, [(x**2, 1)], ke.KronOperator([(x**2, np.ones(20))])):
        assert_allclose(oscillator.expectation(x_squared), [0.5, 1.5, 2.5], rtol=1e-5)
    assert_allclose(oscillator.expectation(np.tile(y**2, (22, 1))), 1 / 6, rtol=1e-5)


@pytest.mark.parametrize("name", ["oscillator", "bloch"])
@pytest.mark.parametrize("imaginary", [0, 1j])
def test_matrix_elements_of_any_operator(request, name, imaginary):
    result = request.getfixturevalue(name)
    rng = np.random.default_rng(0)
    terms = [
        [rng.random((n, n)) + imaginary * rng.random((n, n)) for n in result.eigenvectors.dims]
        for _ in range(2)
    ]
    X = result.eigenvectors.toarray()
    wanted = X.conj().T @ sum(np.kron(*term) for term in terms) @ X
    assert_allclose(result.matrix_elements(ke.KronOperator(terms)), wanted, atol=1e-11)
    assert_allclose(result.expectation(ke.KronOperator(terms)), wanted.diagonal(), atol=1e-11)


def test_a_hermitian_operator_has_real_expectation_values(bloch, bloch_operator):
    energies = bloch.expectation(bloch_operator)
    assert energies.dtype == np.float64
    assert_allclose(energies, bloch.eigenvalues)
    assert_allclose(bloch.matrix_elements(bloch_operator.mass), np.eye(3), atol=1e-13)


def test_a_function_of_high_rank_is_summed_over_the_grid(oscillator):
    x, y = (axis.points for axis in oscillator.axes)
    inside = np.hypot(x[:, None] - 0.3, y) < 2
    wanted = inside.ravel() @ oscillator.eigenvectors.toarray() ** 2
    assert_allclose(oscillator.expectation(lambda x, y: np.hypot(x - 0.3, y) < 2), wanted)


def test_finite_elements_integrate_functions_and_refuse_point_values(dense_result):
    axis = ke.Axis(0, 1, 19, scheme="fem")
    result = dense_result(ke.schrodinger(None, (axis, axis)), 1)
    assert_allclose(result.expectation(lambda x, y: x**2), 1 / 3 - 0.5 / np.pi**2, rtol=1e-4)
    with pytest.raises(ValueError, match="weak form"):
        result.expectation(ke.KronOperator([(axis.points**2, None)], (19, 19)))


@pytest.mark.parametrize("scheme", ["fd2", "spectral", "fem"])
def test_wave_functions_match_the_closed_form(dense_result, scheme):
    axes = ke.Axis(0, 3, 29, scheme=scheme), ke.Axis(0, 0.5, 6, "neumann", scheme)
    psi = dense_result(ke.schrodinger(None, axes), 1).wavefunctions().grid(0)
    wanted = np.outer(np.sqrt(2 / 3) * np.sin(np.pi * axes[0].points / 3), np.full(6, np.sqrt(2)))
    assert_allclose(abs(psi), wanted, rtol=1e-3 if scheme == "fem" else 1e-10)


def test_what_cannot_be_integrated_is_named(oscillator):
    without_axes = replace(oscillator, axes=None)
    with pytest.raises(ValueError, match="physical axes"):
        without_axes.wavefunctions()
    with pytest.raises(TypeError, match="has axes"):
        without_axes.expectation(np.hypot)
    with pytest.raises(ValueError, match="dims"):
        oscillator.expectation(ke.gallery.quadratic(5))
    with pytest.raises(TypeError, match="operator must be"):
        oscillator.matrix_elements("x")
