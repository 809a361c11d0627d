"""Input as people type it."""

import numpy as np
import pytest
import qutip
from scipy import interpolate

import kroneig as ke
from helpers import assert_close

AXIS = ke.Axis(-5, 5, 24)
H = ke.schrodinger(lambda x, y: x * x + 2 * y * y + x * y, (AXIS, AXIS))
LEVELS = np.linalg.eigvalsh(H.toarray())


def test_whole_floats_and_either_case():
    assert ke.Axis(0, 1, 1e3, "Periodic", "FD4") == ke.Axis(0, 1, 1000, "periodic", "fd4")
    assert_close(ke.eigsh(H, k=2.0, which="sa").eigenvalues, LEVELS[:2])
    assert_close(ke.eigsh(H, k=2, which="lm").eigenvalues, LEVELS[-2:])
    with pytest.raises(TypeError, match="n must be an integer"):
        ke.Axis(0, 1, 10.5)


@pytest.mark.parametrize("solver", [ke.eigsh, ke.contour])
def test_infinite_ends(solver):
    assert_close(solver(H, interval=(-np.inf, 8)).eigenvalues, LEVELS[LEVELS < 8], 1e-10)
    assert_close(solver(H, interval=(LEVELS[-2] - 1, np.inf)).eigenvalues, LEVELS[-2:], 1e-10)
    assert ke.count(H, (-np.inf, 8), exact=True).estimate == (LEVELS < 8).sum()


def test_a_program_for_scipy():
    w, v = ke.eigsh(H, k=3, sigma=0, ncv=20, mode="normal")
    assert_close(H @ v[:, 0], w[0] * v[:, 0], 1e-6)
    for index in [
        np.s_[:, 1:],
        np.s_[3, 2],
        np.s_[5:9, [2, 0]],
        np.s_[..., -1],
        np.s_[[1, 2], [0, 1]],
    ]:
        assert_close(v[index], v.toarray()[index])
    with pytest.raises(ValueError, match="mode='cayley' is not supported"):
        ke.eigsh(H, mode="cayley")


@pytest.mark.parametrize("scheme", ["fd2", "fem"])
def test_numbers_transposes_and_adjoints(scheme):
    axes = ke.Axis(0, 1, 7, "periodic", scheme, phase=0.4), ke.Axis(0, 1, 6)
    A = ke.schrodinger(np.random.default_rng(0).random((7, 6)), axes)
    a, unit = A.toarray(), A.mass.toarray() if A.mass else np.eye(42)
    for operator, matrix in [
        (A + 2.0, a + 2 * unit),
        (3 - A, 3 * unit - a),
        (A - 1j, a - 1j * unit),
    ]:
        assert_close(operator.toarray(), matrix)
        assert_close(operator.T.toarray(), matrix.T)
        assert_close(operator.H.toarray(), matrix.conj().T)
    assert_close(ke.eigsh((np.float64(2) + A).T, k=2).eigenvalues, ke.eigsh(A, k=2).eigenvalues + 2)


def test_a_table_with_its_coordinates():
    x, y = np.linspace(-5, 5, 31), np.linspace(-5, 5, 31)
    table = x[:, None] ** 2 + 2 * y**2 + np.outer(x, y)
    smooth = interpolate.RegularGridInterpolator((x, y), table, method="cubic")
    assert_close(ke.schrodinger(smooth, (AXIS, AXIS)).toarray(), H.toarray(), 1e-4)
    assert ke.levels(smooth, [(-5, 5)] * 2, 1, accuracy=1e-3).eigenvalues == pytest.approx(
        [2.3761], abs=2e-3
    )
    linear = interpolate.RegularGridInterpolator((x, y), table)
    by_lists = ke.schrodinger(lambda x, y: linear([x, y]), (AXIS, AXIS))
    assert_close(by_lists.toarray(), ke.schrodinger(linear, (AXIS, AXIS)).toarray(), 1e-10)


def test_qutip_operators_as_factors():

    a = qutip.destroy(12)
    terms = [(a.dag() * a, None), (None, qutip.sigmaz() / 2), (0.3 * (a + a.dag()), qutip.sigmay())]
    rabi = sum(qutip.tensor(f or qutip.qeye(12), g or qutip.qeye(2)) for f, g in terms)
    assert_close(ke.KronOperator(terms).toarray(), rabi.full())
    assert ke.kron(H, qutip.sigmax()).dims == (24, 24, 2)


def test_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    ke.eigsh(H, k=1).save("~/a.npz")
    assert (tmp_path / "a.npz").exists()
    assert_close(ke.load("~/a.npz").eigenvalues, LEVELS[:1])


@pytest.mark.parametrize(
    "form",
    [
        lambda x, y: x + 1j * y,
        [(lambda x: x, None), (1j, lambda y: y)],
        {0: AXIS.points, 1: lambda y: 1j * y},
        AXIS.points[:, None] + 1j * AXIS.points,
    ],
    ids=["function", "products", "dictionary", "table"],
)
def test_complex_observables(form):
    result = ke.eigsh(H, k=3)
    X, values = result.eigenvectors.toarray(), (AXIS.points[:, None] + 1j * AXIS.points).ravel()
    assert_close(result.matrix_elements(form), X.T @ (values[:, None] * X), 1e-9)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_tilde_that_means_something_else_for_numbers_warns():
    with pytest.warns(UserWarning, match="other values for numbers than for arrays"):
        ke.schrodinger(lambda x, y: 30.0 * ~(x * x + y * y < 1), (AXIS, AXIS))
