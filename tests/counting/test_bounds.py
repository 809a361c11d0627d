"""Each count lies on its side of the dense one, at energies that hug the eigenvalues."""

import functools

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from bench.soak import factors
from bench.soak.problems import BROAD_KINDS

import kroneig as ke
from helpers import dense
from kroneig._counting.comparison import Comparison
from kroneig._counting.fences import Fence, Levels
from kroneig._counting.inertia import inertia
from kroneig._counting.planner import Planner
from kroneig._counting.shifted import split
from kroneig._counting.splitting import Splitting
from kroneig._inputs import read_problem
from kroneig._tensors.factors import canonical
from kroneig._tensors.translation import Term


def energies(spectrum, rng):
    """Yield energies just beside low eigenvalues, and within their gaps."""
    for j in rng.choice(min(8, len(spectrum) - 1), 3):
        gap = spectrum[j + 1] - spectrum[j]
        yield from spectrum[j] + np.ptp(spectrum[:9]) * np.array([-1e-9, 1e-9])
        yield spectrum[j] + rng.uniform(0.02, 0.5) * gap


def check(splitting, level, count):
    """Return whether some comparison short of the whole space is sharp."""
    planner, sharp = Planner(splitting), False
    for order in (6, 24, 80):
        comparison = Comparison(splitting, planner.plan(order))
        most = comparison.at_most(level)
        assert count <= planner.at_most(level, planner.plan(order))
        assert comparison.at_least(level) <= count <= most
        assert count == 0 or comparison.floor < level
        sharp |= most == count and len(comparison.levels) < np.prod(splitting.dims)
    return sharp


def random_terms(rng, dims, field):
    def term(own):
        return [own.get(axis) for axis in range(len(dims))]

    terms = [term({axis: factors.stiff(rng, n, field)}) for axis, n in enumerate(dims)]
    for _ in range(3):
        axes = rng.choice(len(dims), rng.integers(1, len(dims) + 1), replace=False)
        draw, kind = (
            rng.choice([factors.hermitian, factors.general]),
            rng.choice(["diagonal", None]),
        )
        own = {int(axis): draw(rng, dims[axis], field, kind) for axis in axes}
        terms += [term(own), term({axis: factors.adjoint(f) for axis, f in own.items()})]
    return terms


@pytest.mark.parametrize("dims", [(150,), (60, 4), (15, 14), (7, 6, 5), (4, 4, 3, 4)], ids=str)
def test_the_comparison_on_any_number_of_axes(dims, field, rng):
    sharp = []
    for _ in range(4):
        terms = random_terms(rng, dims, field)
        A = sum(functools.reduce(np.kron, map(dense, term, dims)) for term in terms)
        spectrum = la.eigvalsh(A)
        given = [Term(1.0, tuple(canonical("f", f)[0] for f in term)) for term in terms]
        splitting = Splitting(dims, given, (), [None] * len(dims), field, has_walls=False)
        sharp += [check(splitting, E, (spectrum < E).sum()) for E in energies(spectrum, rng)]
    assert np.mean(sharp) > 0.5


def physical(rng, kind):
    """Draw a pencil with a remote well, on axes of any scheme."""
    schemes = rng.choice(["fd2", "fd4", "spectral", "fem", "fem"], 2)
    ends = rng.choice(["dirichlet", "neumann", "periodic"], 2)
    axes = [
        ke.Axis(-3, 3, n, str(b), str(s)) for n, b, s in zip((17, 15), ends, schemes, strict=True)
    ]
    (a, b), depth = rng.uniform(-2.5, 2.5, 2), rng.uniform(2, 20)

    def well(x, y):
        return depth * np.exp(-2 * ((x - a) ** 2 + (y - b) ** 2))

    def V(x, y):
        return x * x + y * y + x * y - well(x, y) + (kind == "table") * 3 * (x > y)

    field = (lambda x, y: np.sin(np.pi * y / 3), lambda x, y: 2 * np.cos(np.pi * x / 3))
    A = ke.schrodinger(V, axes, vector_potential=field if kind == "field" else None)
    density = ke.schrodinger(lambda x, y: 1 + well(y, x) / 4, axes, kinetic=0)
    return A, density if kind == "density" else A.mass


@pytest.mark.parametrize("kind", ["well", "table", "field", "density", "pencil", "no_identity"])
def test_both_counts_on_pencils(kind, rng):
    sharp, decided = [], []
    for _ in range(4):
        drawn = BROAD_KINDS[kind](rng) if kind in BROAD_KINDS else None
        A, M = (drawn.A, drawn.M) if drawn else physical(rng, kind)
        problem, spectrum = read_problem(A, M), la.eigvalsh(A.toarray(), M and M.toarray())
        assert 0 < problem.mass_floor <= (la.eigvalsh(M.toarray())[0] * (1 + 1e-12) if M else 1)
        a, m = problem.assembled()
        assert la.eigvalsh(m.toarray(), np.diag(np.kron(*problem.mass_minorant)))[0] > 1 - 1e-12
        for E in list(energies(spectrum, rng))[:6]:
            count = (spectrum < E).sum()
            sharp.append(check(*split(problem, E), count))
            for margin in (1e-14, 1e-9 * problem.mass_floor):
                most, least = (inertia(a, m, E, margin, side) for side in (True, False))
                assert most is None or most >= count
                assert least is None or least <= count
            decided.append(least == most == count)
    assert np.mean(sharp) > 0.2
    assert np.mean(decided) > 0.2


def test_pivots_that_grow_are_not_trusted():
    """At the centre of a band the first pivots nearly vanish, and later ones are mere noise."""
    hop = 2 * sp.eye_array(20) - factors.laplacian(20)
    a = ke.KronOperator([(hop, None), (None, 0.73 * hop)]).tosparse()
    m = sp.eye_array(400, format="csr")
    assert inertia(a, m, 0.0, 1e-13, True) is None
    assert inertia(a, m, 0.0, 1e-3, True) == (la.eigvalsh(a.toarray()) < 1e-3).sum()


def test_a_singular_shift_is_passed_over():
    a, m = sp.diags_array([1.0, 2, 3]).tocsr(), sp.eye_array(3, format="csr")
    assert inertia(a, m, 1.5, 0.5, True) == 1


def test_pinned_values_are_within_their_slack_of_the_eigenvalues(rng):
    """Rough Ritz vectors of a diagonal matrix, with slacks around what the condition allows."""
    outcomes = []
    for _ in range(300):
        spectrum = np.sort(rng.uniform(-5, 5, 20))
        first, last = 8, 8 + rng.integers(1, 5)
        X = np.eye(20)[:, first:last] + 10 ** rng.uniform(-3, -1) * rng.normal(
            size=(20, last - first)
        )
        values, mix = la.eigh(X.T * spectrum @ X, X.T @ X)
        residuals = la.norm(spectrum[:, None] * (X @ mix) - X @ mix * values, axis=0)
        slack = residuals.max() ** 2 * 10 ** rng.uniform(-1.5, 2)
        low, high = Fence(spectrum[first - 1], 0, 0), Fence(spectrum[last], len(values), 0)
        pinned = Levels(values, residuals, np.full(len(values), slack)).are_pinned(low, high)
        outcomes.append((pinned, abs(values - spectrum[first:last]).max() <= slack))
    assert set(outcomes) == {(True, True), (False, True), (False, False)}
