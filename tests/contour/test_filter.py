"""The quadrature rules, and one application of their filters."""

import numpy as np
import pytest
import scipy.linalg as sl
from numpy.testing import assert_allclose

from kroneig._contour.filters import ProjectionFilter
from kroneig._contour.node_filters import BicgstabFilter, DirectFilter
from kroneig._contour.quadrature import RULES, quadrature
from kroneig._contour.sketches import draw_sketch
from kroneig._inputs import read_problem
from kroneig._running.options import read_options
from kroneig._subspace.space import Space


def test_the_trapezoid_rule_has_its_closed_form():
    x = np.linspace(-3, 3, 61)
    assert_allclose(quadrature("trapezoid", 12, (1, 5))(3 + 2 * x), 1 / (1 + x**12), atol=1e-14)


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("nodes", [16, 41, 512])
def test_each_filter_is_a_step_from_half_the_nodes(name, nodes):
    rule = quadrature(name, nodes, (-1, 1))
    assert len(rule.nodes) == (nodes + 1) // 2
    assert (rule.nodes.imag > 0).all()
    assert_allclose(abs(rule.nodes), 1)
    x = np.array([-1e6, -2, -1, -0.5, 0, 0.5, 1, 2, 1e6])
    assert_allclose(rule(x), [0, 0, 0.5, 1, 1, 1, 0.5, 0, 0], atol=5e-4)


def test_zolotarevs_edge_is_the_steepest():
    outside = np.geomspace(1.05, 100, 500)
    leak = {name: abs(quadrature(name, 24, (-1, 1))(outside)).max() for name in RULES}
    assert 100 * leak["zolotarev"] < leak["gauss"] < leak["trapezoid"]


def _filtered(case, kind, rule, columns):
    """Return the right-hand sides and the filter's image of them, as arrays."""
    problem = read_problem(case.A, case.M)
    space = Space(problem, read_options())
    space.extend(tuple(np.eye(n) for n in problem.dims))
    filter = kind(space, rule, None)
    filter.begin(np.zeros((0, 0, 0)))
    sketch = draw_sketch(problem, columns, np.random.default_rng(3))
    cores = filter.of_sketch(sketch, rule.moments(1), 1e-11)
    return sl.khatri_rao(*sketch.factors), space.block(cores).toarray()


@pytest.mark.parametrize("kind", [ProjectionFilter, BicgstabFilter, DirectFilter])
def test_the_filter_matches_the_dense_one(case, kind):
    rule = quadrature("gauss", 4, case.around(1, 4))
    rhs, Z = _filtered(case, kind, rule, 2)
    exact = case.vectors * rule(case.values) @ (case.vectors.conj().T @ rhs)
    assert_allclose(Z, exact, rtol=0, atol=1e-8 * abs(exact).max())


@pytest.mark.parametrize("name", RULES)
def test_the_bound_of_the_structural_theorem(case, name):
    """tan ∠(uⱼ, span Z) ≤ ‖ρ(Λ⊥) (U⊥ᴴΩ) (UᴴΩ)† eⱼ‖ / |ρ(λⱼ)|, in the inner product of M."""
    rule = quadrature(name, 8, case.around(1, 5))
    rhs, Z = _filtered(case, DirectFilter, rule, 7)
    rho, sketch = rule(case.values), case.vectors.conj().T @ rhs
    inside, outside = np.split(np.argsort(-abs(rho)), [4])
    leak = rho[outside, None] * sketch[outside] @ np.linalg.pinv(sketch[inside])
    bounds = np.linalg.norm(leak, axis=0) / abs(rho[inside])

    basis = np.linalg.qr(case.vectors.conj().T @ case.m @ Z)[0]
    cosines = np.linalg.norm(basis[inside], axis=1)
    tangents = np.sqrt(1 - cosines**2) / cosines
    assert sorted(inside) == [1, 2, 3, 4]
    assert (tangents <= bounds).all()
    assert tangents.max() < 0.3
