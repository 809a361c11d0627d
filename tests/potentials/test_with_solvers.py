"""Each kind of problem through each solver, against SciPy on the assembled matrix."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse import linalg

import kroneig as ke


def well(x, y):
    return 3 * x - 20 * np.exp(-(x**2) - 2 * (y - 0.2) ** 2)


def steps(x, y):
    return np.where(np.hypot(x - 0.1, y) < 0.6, -20.0, 0.0)


KINDS = {
    "neumann": (well, {"bc": "neumann", "scheme": "fd4"}, {}),
    "bloch": (well, {"bc": "periodic", "scheme": "fd6", "phase": 0.9}, {}),
    "spectral": (well, {"scheme": "spectral"}, {"kinetic": (1, 0.4)}),
    "elements": (well, {"bc": "neumann", "scheme": "fem"}, {}),
    "magnetic": (well, {}, {"vector_potential": (lambda x, y: -y, lambda x, y: x)}),
    "table": (steps, {}, {}),
}


@pytest.mark.parametrize("solver", ["eigsh", "lobpcg", "contour"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_solver_takes_every_kind(lowest, kind, solver):
    V, ends, options = KINDS[kind]
    H = ke.schrodinger(V, (ke.Axis(-1, 1, 44, **ends), ke.Axis(-1, 1.3, 37)), **options)
    wanted = lowest(H, 3, below=-25)
    target = (-25, wanted[1:].mean()) if solver == "contour" else 2
    assert_allclose(getattr(ke, solver)(H, target).eigenvalues, wanted[:2], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("V", "half_width", "below"),
    [
        pytest.param(lambda x, y: np.where(np.hypot(x, y) < 0.8, 0, 1e4), 1, 0, id="hard walls"),
        pytest.param(lambda x, y: -1 / np.hypot(x, y), 10, -1.5, id="Coulomb"),
    ],
)
def test_rough_potentials(V, half_width, below):
    n = 200
    axis = ke.Axis(-half_width, half_width, n)
    x, h = np.linspace(-half_width, half_width, n + 2)[1:-1], 2 * half_width / (n + 1)
    K = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n)) / h**2
    A = sparse.kronsum(K, K) + sparse.diags_array(V(x[:, None], x).ravel())
    start = np.random.default_rng(0).standard_normal(n * n)
    lu = linalg.splu((A - below * sparse.eye_array(n * n)).tocsc(), "MMD_AT_PLUS_A")
    inverse = linalg.LinearOperator(A.shape, lu.solve, dtype=float)
    wanted = np.sort(linalg.eigsh(A, 3, sigma=below, OPinv=inverse, v0=start)[0])
    w, X = ke.eigsh(ke.schrodinger(V, (axis, axis)), k=3)
    assert_allclose(w, wanted, rtol=0, atol=1e-9)
    assert np.linalg.norm(A @ X.toarray() - X.toarray() * w, axis=0).max() < 1e-5
