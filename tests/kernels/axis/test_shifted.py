"""Shifted solves, inertia and low modes on one axis."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from bench.soak.factors import KINDS, definite, hermitian, laplacian, normal

from helpers import assert_close, assert_orthonormal, dense


def pencils(rng, field, kind):
    """Yield (H, M) with the identity, a diagonal, and a factor of the same kind as M."""
    for n in (1, 2, 3, 4, 5, 8, 45):
        for metric in (None, "diagonal", kind):
            M = metric and definite(rng, n, field, metric)
            yield hermitian(rng, n, field, kind), sp.csr_array(M) if np.ndim(M) == 2 else M


def check_solve(pencil, H, M, shifts, rng, field):
    b = normal(rng, (H.shape[0], len(shifts)), field)
    given = b.copy()
    x = pencil.solve(given, shifts)
    assert_close(H @ x + M @ x * shifts, b, 1e-10)
    np.testing.assert_array_equal(given, b)


def check_modes(pencil, H, M, spectrum, count):
    values, modes = pencil.modes(count, 0)
    width = np.ptp(spectrum[: count + 1]) or abs(spectrum[0])
    assert_close(pencil.levels(count), spectrum[:count], 0.03, width)
    assert_close(values, spectrum[:count], 1e-3, width)
    assert_orthonormal(modes, M, 1e-10)
    assert_close(modes.conj().T @ H @ modes, np.diag(values), 1e-10, abs(spectrum).max())


@pytest.mark.parametrize("kind", KINDS)
def test_axis_pencil(kernels, as_kernel, field, rng, kind):
    for h, m in pencils(rng, field, kind):
        n = h.shape[0]
        pencil, H, M = kernels.AxisPencil(as_kernel(h), as_kernel(m, n)), dense(h), dense(m, n)
        spectrum = la.eigvalsh(H, M)
        for count in (0, 1, 16, 37):
            shifts = rng.uniform(0.01, 5, count) - spectrum[0]
            if field is complex:
                shifts = np.where(rng.random(count) < 0.5, shifts, normal(rng, count) + 0.1j)
            check_solve(pencil, H, M, shifts, rng, field)
        values = rng.uniform(spectrum[0] - 1, spectrum[-1] + 1, 35)
        np.testing.assert_array_equal(pencil.count_below(values), np.searchsorted(spectrum, values))
        low, high = pencil.bounds()
        assert low <= spectrum[0] <= spectrum[-1] <= high
        check_modes(pencil, H, M, spectrum, 6)


@pytest.mark.parametrize("kind", ["tridiagonal", "periodic", "sparse"])
def test_long_axis(kernels, as_kernel, field, rng, kind):
    h, m = hermitian(rng, 410, field, kind), rng.uniform(1, 2, 410)
    pencil, M = kernels.AxisPencil(as_kernel(h), as_kernel(m)), sp.diags_array(m)
    assert pencil.shifts_are_costly == (kind == "sparse")
    spectrum = la.eigvalsh(dense(h), dense(m))
    shifts = rng.choice([0.1, 1, 2 + 1j if field is complex else 2], 70) - spectrum[0]
    check_solve(pencil, h, M, shifts, rng, field)
    values = rng.uniform(-1, 1, 20)
    np.testing.assert_array_equal(pencil.count_below(values), np.searchsorted(spectrum, values))
    check_modes(pencil, h, M, spectrum, 3)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("n", "width"), [(32769, 1), (40000, 1), (22507, 2), (9001, 7)])
def test_a_band_so_long_that_it_is_swept_in_segments(
    kernels, as_kernel, field, rng, n, width, periodic
):
    offsets = [*range(1, width + 1), *(range(n - width, n) if periodic else ())]
    upper = sp.diags_array([normal(rng, n - d, field) for d in offsets], offsets=offsets)
    h = sp.csr_array(upper + upper.conj().T)
    pencil = kernels.AxisPencil(as_kernel(h), as_kernel(None, n))
    assert not pencil.shifts_are_costly
    least = abs(h).sum(axis=1).max()
    check_solve(pencil, h, sp.eye_array(n), least + rng.uniform(0, 0.1, 19), rng, field)


def test_an_indefinite_sparse_shift_with_tiny_pivots(kernels, as_kernel, field, rng):
    hops = [sp.eye_array(n, k=1) + sp.eye_array(n, k=-1) for n in (12, 40)]
    h = sp.csr_array(sp.kronsum(hops[1], hops[0]))
    pencil = kernels.AxisPencil(as_kernel(h), as_kernel(None, 480))
    assert pencil.shifts_are_costly
    check_solve(pencil, h, sp.eye_array(480), np.array([0, 1e-14, 1]), rng, field)


@pytest.mark.parametrize("scale", [1e-60, 1, 1e60])
def test_modes_hold_every_copy_of_a_level(kernels, as_kernel, scale):
    h = sp.block_diag([scale * laplacian(20)] * 3, format="csr")
    spectrum = la.eigvalsh(dense(h))
    for given in (h, dense(h)):
        pencil = kernels.AxisPencil(as_kernel(given), as_kernel(None, 60))
        check_modes(pencil, h, None, spectrum, 7)


def test_inertia_where_a_pivot_vanishes(kernels, as_kernel):
    n = 10
    ring = sp.csr_array(np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), -1, 0))
    for h in (laplacian(n) - 2 * sp.eye_array(n), ring):
        pencil = kernels.AxisPencil(as_kernel(h), as_kernel(None, n))
        assert pencil.count_below(np.zeros(1)) == n // 2


def test_an_indefinite_metric_is_refused(kernels, as_kernel):
    for metric in (np.array([1.0, -1]), np.array([[1.0, 2], [2, 1]])):
        with pytest.raises(ValueError, match="not positive definite"):
            kernels.AxisPencil(as_kernel(np.ones(2)), as_kernel(metric)).levels(1)
