"""Results from dense SciPy, so that what is done with them is tested apart from the solvers."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import linalg

import kroneig as ke
from kroneig._results.record import Step


@pytest.fixture(autouse=True)
def _figures_without_a_screen():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def dense_result():
    def solve(H, k):
        A = H.toarray()
        M = np.eye(len(A)) if H.mass is None else H.mass.toarray()
        w, vectors = linalg.eigh(A, M, subset_by_index=(0, k - 1))
        norms = np.linalg.norm(A @ vectors - M @ vectors * w, axis=0)
        X = ke.BlockLowRank.from_array(vectors, H.dims)
        history = (
            Step(1, w[:1] + 1, np.array([0.5]), (2, 3), 0.25),
            Step(2, np.empty(0), np.empty(0), (3, 3), 0.5),
            Step(3, w, norms, X.ranks, 0.75),
        )
        return ke.EigenResult(w, X, norms, True, "tolerance reached", history, "eigsh", H.axes)

    return solve


@pytest.fixture(scope="session")
def oscillator(dense_result):
    """The lowest modes of x² + 9y², which is wider in x, on a grid that is not square."""
    axes = ke.Axis(-5, 5, 22, scheme="spectral"), ke.Axis(-3, 3, 20, scheme="spectral")
    return dense_result(ke.schrodinger(lambda x, y: x**2 + 9 * y**2, axes), 3)


@pytest.fixture(scope="session")
def bloch_operator():
    """A complex pencil whose axes differ in every field. tests/data holds its lowest modes."""
    axes = ke.Axis(0, 2, 6, "periodic", "fd4", phase=0.7), ke.Axis(-1, 1.5, 5, "neumann", "fem")
    return ke.schrodinger([(lambda x: np.cos(np.pi * x), lambda y: y)], axes)


@pytest.fixture(scope="session")
def bloch(dense_result, bloch_operator):
    return dense_result(bloch_operator, 3)


@pytest.fixture(scope="session")
def empty(oscillator):
    w, X = oscillator
    return ke.EigenResult(w[:0], X[:0], w[:0], True, "tolerance reached", (), "contour")


@pytest.fixture(scope="session")
def result_of():
    """Wrap any vectors, with made-up eigenvalues."""

    def wrap(factors, core, axes):
        X = ke.BlockLowRank(factors, core)
        w = np.arange(len(X), dtype=float)
        history = (Step(1, w + 1, w + 0.5, X.ranks, 0.25),)
        return ke.EigenResult(w, X, w / 1e9, True, "tolerance reached", history, "eigsh", axes)

    return wrap


@pytest.fixture(scope="session")
def mixed_axes():
    """Every kind of axis. tests/data holds a result on the first four."""
    return (
        ke.Axis(0, 2, 5, "periodic", "fd4", phase=0.7),
        None,
        ke.Axis(-1, 1.5, 4, "neumann", "fem"),
        ke.Axis(-3, 1, 6, scheme="spectral"),
        None,
        ke.Axis(1, 2, 3, "neumann"),
    )


@pytest.fixture(params=[1, 2, 3, 4, 6], ids="{} axes".format)
def mixed(request, result_of, mixed_axes, rng):
    """Three random complex vectors, whose factors are not orthogonal."""
    axes = mixed_axes[: request.param]
    dims, ranks = [axis.n if axis else 2 for axis in axes], (3, 2, 2, 4, 1, 2)[: len(axes)]
    shapes = [(3, *ranks), *zip(dims, ranks, strict=True)]
    core, *factors = (rng.standard_normal((*shape, 2)) @ [1, 1j] for shape in shapes)
    return result_of(factors, core, axes)


@pytest.fixture(scope="session")
def trap(result_of):
    """The ground state of an isotropic oscillator, and one quantum on each axis in turn."""

    def states(count, n):
        axis = ke.Axis(-7, 7, n, scheme="fd8")
        factor = np.exp(-(axis.points[:, None] ** 2) / 2) * np.vander(axis.points, 2, True)
        core = np.zeros((count + 1, *[2] * count))
        core[(np.arange(count + 1), *np.eye(count + 1, dtype=int)[1:])] = 1
        return result_of([factor] * count, core, (axis,) * count)

    return states
