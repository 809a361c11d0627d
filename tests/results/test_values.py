"""Values at points, slices and densities, against closed forms and whole grids."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose

import kroneig as ke
from kroneig._results import densities, interpolation, values

ORDERS = {"fd2": 2, "fd4": 4, "fd6": 6, "fd8": 8, "fem": 2}
WAVES = [
    ("dirichlet", 0, lambda t: np.sqrt(2) * np.sin(3 * np.pi * t)),
    ("neumann", 0, lambda t: np.sqrt(2) * np.cos(3 * np.pi * t)),
    ("periodic", 0, lambda t: np.sqrt(2) * np.sin(4 * np.pi * t + 1)),
    ("periodic", np.pi, lambda t: np.sqrt(2) * np.sin(3 * np.pi * t + 1)),
    ("periodic", 7.5, lambda t: np.exp(1j * (7.5 - 6 * np.pi) * t)),
]


def masses(result):
    return [
        np.eye(n)
        if axis is None
        else axis.derivative(0).toarray()
        if axis.scheme == "fem"
        else np.diag(axis.weights)
        for axis, n in zip(result.axes, result.eigenvectors.dims, strict=True)
    ]


def whole_grids(result):
    X = result.eigenvectors.toarray()
    norms = np.sqrt((X.conj() * (reduce(np.kron, masses(result)) @ X)).sum(axis=0).real)
    return (X / norms).T.reshape(-1, *result.eigenvectors.dims)


@pytest.mark.parametrize("scheme", [*ORDERS, "spectral"])
@pytest.mark.parametrize(("bc", "phase", "wave"), WAVES)
def test_values_converge_at_the_order_of_the_scheme(result_of, scheme, bc, phase, wave):
    x, errors = np.linspace(-1, 3, 998), []
    for n in (40, 81):
        axis = ke.Axis(-1, 3, n, bc, scheme, phase)
        result = result_of([wave((axis.points[:, None] + 1) / 4)], [1.0], (axis,))
        found = result.values_at(x, modes=0)
        assert found.dtype == wave(x).dtype
        errors.append(abs(found - wave((x + 1) / 4) / 2).max())
    if scheme == "spectral":
        assert max(errors) < 1e-13
    else:
        assert np.log2(errors[0] / errors[1]) == pytest.approx(ORDERS[scheme], abs=0.3)


@pytest.mark.parametrize("scheme", ["fd8", "spectral", "fem"])
@pytest.mark.parametrize("n", [2, 7, 8])
@pytest.mark.parametrize("phase", [0, np.pi, -2])
def test_rough_modes_keep_their_points_and_their_bloch_phase(result_of, rng, scheme, n, phase):
    axis = ke.Axis(0.1, 0.7, n, "periodic", scheme, phase)
    result = result_of([rng.standard_normal((n, 1))], [1.0], (axis,))
    assert_allclose(result.values_at(axis.points), result.values_at(None), atol=1e-12)
    assert_allclose(result.values_at(0.7), np.exp(1j * phase) * result.values_at(0.1), atol=1e-12)


def test_the_shortest_wave_is_a_cosine(result_of):
    axis, x = ke.Axis(0, 4, 4, "periodic", "spectral"), np.linspace(0, 4, 11)
    result = result_of([1j * (-1) ** np.arange(4)[:, None]], [1.0], (axis,))
    assert_allclose(result.values_at(x)[0], 0.5j * np.cos(np.pi * x), atol=1e-14)


@pytest.mark.parametrize("batch", [40, 2**20])
def test_points_meshes_and_slices_are_those_of_the_grid(mixed, rng, monkeypatch, batch):
    monkeypatch.setattr(values, "_ENTRIES_AT_ONCE", batch)
    monkeypatch.setattr(interpolation, "_WAVES_AT_ONCE", batch // 4)
    grids, dims = whole_grids(mixed), mixed.eigenvectors.dims

    def at(indices, **options):
        pairs = zip(mixed.axes, indices, strict=True)
        given = (i if axis is None or i is None else axis.points[i] for axis, i in pairs)
        return mixed.values_at(*given, **options)

    assert_allclose(mixed.wavefunctions().grid(1), grids[1], atol=1e-12)
    scattered = [rng.integers(n, size=(2, 5)) for n in dims]
    for indices in (scattered, np.ix_(*[[1, 0]] * len(dims)), [1] * len(dims)):
        assert_allclose(at(indices), grids[(slice(None), *indices)], atol=1e-12)
    assert_allclose(
        at([None, *[1] * (len(dims) - 1)], modes=-1), grids[2].T[(1,) * (len(dims) - 1)]
    )
    last = at([*[None] * (len(dims) - 1), [1, 0]], modes=[2, 0])
    assert_allclose(last, np.moveaxis(grids[[2, 0]][..., [1, 0]], -1, 1), atol=1e-12)


@pytest.mark.parametrize("batch", [1, 2**20])
def test_densities_are_the_integrals_of_the_grid(mixed, monkeypatch, batch):
    monkeypatch.setattr(densities, "_ENTRIES_AT_ONCE", batch)
    grids, count = whole_grids(mixed), len(mixed.axes)
    for kept in {(), (0,), (count - 1,), (count - 1, 0)[:count], tuple(range(count))}:
        weights = [np.eye(len(m)) if a in kept else m for a, m in enumerate(masses(mixed))]
        images = (grids.reshape(3, -1) @ reduce(np.kron, weights).T).reshape(grids.shape)
        wanted = np.einsum((grids.conj() * images).real, [count, *range(count)], [count, *kept])
        assert_allclose(mixed.density(kept), wanted, atol=1e-12)
    assert_allclose(mixed.density(-1, modes=1), mixed.density([count - 1])[1])


@pytest.mark.parametrize(("count", "n"), [(3, 1000), (6, 200)])
def test_an_oscillator_whose_grid_would_not_fit(trap, rng, count, n):
    result, points = trap(count, n), rng.standard_normal((count, 50))
    ground = np.exp(-(points**2).sum(axis=0) / 2) / np.pi ** (count / 4)
    assert_allclose(result.values_at(*points), [ground, *(2**0.5 * points * ground)], atol=1e-9)
    x = result.axes[0].points
    plane = np.exp(-np.add.outer(x**2, x**2)) / np.pi
    assert_allclose(result.density((-1, 0), modes=1), 2 * x**2 * plane, atol=1e-12)
    cut = result.values_at(None, *[0] * (count - 2), None, modes=0)
    assert_allclose(cut**2, plane / np.pi ** (count / 2 - 1), atol=1e-9)


def test_what_cannot_fit_is_refused_with_its_size(trap):
    result = trap(6, 200)
    with pytest.raises(MemoryError, match=r"\(7, 200, 200, 200, 200, 200\) would need 17,920.0 GB"):
        result.values_at(0, *[None] * 5)
    with pytest.raises(MemoryError, match=r"GB.*Keep fewer axes"):
        result.density(range(5))


def test_without_axes_every_axis_is_an_index(oscillator):
    result, grid = replace(oscillator, axes=None), oscillator.eigenvectors.grid(1)
    assert_allclose(result.values_at(3, None, modes=1), grid[3], atol=1e-14)
    assert_allclose(result.density(1, modes=1), (grid**2).sum(axis=0), atol=1e-14)


def test_no_modes_or_no_points_give_empty_arrays(empty, oscillator):
    assert empty.values_at(0, None).shape == empty.density(1).shape == (0, 20)
    assert oscillator.values_at([], 0).shape == (3, 0)


@pytest.mark.parametrize("mixed", [3], indirect=True)
@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda r: r.values_at([0, 2.01], 0, 0), ValueError, "x holds 2.01, which is outside"),
        (lambda r: r.values_at(0, 0, np.nan), ValueError, "coordinate y contains NaN"),
        (lambda r: r.values_at(1j, 0, 0), ValueError, "coordinate x must be real"),
        (lambda r: r.values_at(0, 0.5, 0), TypeError, "index 1 must hold integers"),
        (lambda r: r.values_at(0, 2, 0), ValueError, "runs from 0 to 1"),
        (lambda r: r.values_at(np.zeros((5, 3))), TypeError, "one coordinate for each axis"),
        (lambda r: r.values_at([0, 1], 0, [0, 1, 1]), ValueError, "do not broadcast"),
        (lambda r: r.values_at(0, 0, 0, modes=3), ValueError, "modes must be between"),
        (lambda r: r.density(3), ValueError, "axes must be between -3 and 2"),
        (lambda r: r.density("xy"), TypeError, "axes must be an integer"),
        (lambda r: r.density((2, -1)), ValueError, "twice"),
    ],
)
def test_bad_input_is_named(mixed, call, kind, message):
    with pytest.raises(kind, match=message):
        call(mixed)
