"""The gallery against published eigenvalues."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from scipy.sparse.linalg import eigsh

from kroneig import gallery


def in_product_basis(H, bases):
    """Return the eigenvalues of an operator of real factors, projected on to two bases."""

    def project(factor, U):
        if factor is None:
            return np.eye(U.shape[1])
        return U.T @ (factor[:, None] * U if factor.ndim == 1 else factor @ U)

    return linalg.eigvalsh(sum(np.kron(*map(project, term, bases)) for term in H.terms))


def box_modes(n, count):
    return np.sqrt(2 / (n + 1)) * np.sin(
        np.pi * np.outer(range(1, n + 1), range(1, count + 1)) / (n + 1)
    )


def modes_of_cuts(H, cuts, count):
    """Return an orthonormal basis for the low modes of fd2 in several 1-D potentials."""
    x, h = H.axes[0].points, H.axes[0].weights[0]
    off_diagonal = np.full(len(x) - 1, -1 / h**2)
    modes = [
        linalg.eigh_tridiagonal(2 / h**2 + cut(x), off_diagonal, False, "i", (0, count - 1))[1]
        for cut in cuts
    ]
    return linalg.orth(np.hstack(modes), rcond=1e-9)


def test_the_gallery_lists_exactly_its_problems():
    defined = [
        name
        for name, function in inspect.getmembers(gallery, inspect.isfunction)
        if function.__module__ == gallery.__name__ and not name.startswith("_")
    ]
    assert gallery.__all__ == defined
    for name in defined:
        assert [axis.n for axis in getattr(gallery, name)(5).axes] == [5, 5]
        assert getattr(gallery, name)(1).dims == (1, 1)


def test_quadratic():
    # The reference runs of Bujanović, Grubišić, Kressner and Lam (PMF-ZNMZR/khatri-rao-embedding).
    found = in_product_basis(gallery.quadratic(3000), [box_modes(3000, 30)] * 2)
    wanted = [5.06462567803, 12.47854198869, 12.60718283369, 20.01935999032]
    assert_allclose(found[:4], wanted, rtol=0, atol=1e-9)


def test_quadratic_in_the_continuum():
    # Computed with a Legendre-Galerkin basis of 40 x 40.
    found = in_product_basis(gallery.quadratic(60, scheme="spectral"), [box_modes(60, 30)] * 2)
    wanted = [5.064626129372, 12.47854581982, 12.60718666592, 20.01936720678]
    assert_allclose(found[:4], wanted, rtol=0, atol=1e-9)


def test_gaussian():
    # The same reference runs as for quadratic.
    H = gallery.gaussian(3000)
    cuts = [lambda x, depth=depth: -depth * np.exp(-(x**2)) for depth in range(15, 75, 5)]
    found = in_product_basis(H, [modes_of_cuts(H, cuts, 3)] * 2)
    wanted = [-36.87608068980, -24.86110841960, -24.86110841960, -15.13908422004]
    assert_allclose(found[:4], wanted, rtol=0, atol=1e-9)


def test_mathieu():
    # The same reference runs, at n=3000. The mode is even in x and y, so even functions do.
    H = gallery.mathieu(3000)
    cuts = [lambda x, depth=depth: np.cos(x) - depth * np.exp(-(x**2)) for depth in (0, 2, 4, 6)]
    modes = modes_of_cuts(H, cuts, 44)
    found = in_product_basis(H, [linalg.orth(modes + modes[::-1], rcond=1e-3)] * 2)
    assert found[abs(found + 0.2).argmin()] == pytest.approx(-0.51978376776, abs=1e-8)


def test_henon_heiles(lowest):
    # The tests of twist-numerical/matslise2d.
    levels = [0.99859477260462, 1.99007676008316, 2.95624298898781, 2.98532642806441]
    levels += [3.92596372109113, 3.98241728327456, 3.98576092607719, 4.87014400547251]
    levels += [4.89864420444642, 4.98625101494171]
    wanted = np.repeat(levels, [1, 2, 1, 2, 2, 1, 1, 1, 2, 2])
    found = lowest(gallery.henon_heiles(38, scheme="spectral"), 15)
    assert_allclose(found, wanted, rtol=0, atol=1e-9)


def test_quartic(lowest):
    # The tests of twist-numerical/schrodinger.
    levels = [2.95205009196287, 6.46290599986387, 10.3906272955038, 10.8824355768198]
    wanted = np.repeat([*levels, 14.6585138135655], [1, 2, 2, 1, 2])
    assert_allclose(lowest(gallery.quartic(40, scheme="spectral"), 8), wanted, rtol=0, atol=1e-9)


def test_helium():
    # The Octopus tutorial gives -2.238257; the further digits are from a sine basis of 255 x 255.
    H = gallery.helium(200, scheme="spectral")
    x = H.axes[0].points
    start = np.exp(-np.hypot(x[:, None], x)).ravel()
    found = eigsh(H, 1, which="SA", v0=start, tol=1e-8, return_eigenvectors=False)
    assert found[0] == pytest.approx(-2.238257824108, abs=1e-9)


def test_fock_darwin(lowest):
    B, omega = 1.5, 0.8
    m, ell = np.mgrid[:5, -9:10]
    wanted = np.sort((2 * m + 1 + abs(ell)) * np.hypot(omega, B / 2) + ell * B / 2, None)
    found = lowest(gallery.fock_darwin(36, B=B, omega=omega, scheme="spectral"), 5)
    assert_allclose(found, wanted[:5], rtol=0, atol=1e-9)
    with pytest.raises(ValueError, match="B and omega"):
        gallery.fock_darwin(10, B=0, omega=0)


def test_clamped_plate(lowest):
    # The classical values, met by Richardson extrapolation of a second-order scheme.
    coarse, fine = (lowest(gallery.clamped_plate(n), 4, below=0) for n in (59, 119))
    wanted = [1294.93398, 5386.6566, 5386.6566, 11710.811]
    assert_allclose((4 * fine - coarse) / 3, wanted, rtol=5e-5)


def test_free_membrane(lowest):
    # The output of deal.II's tutorial step-36, to the six digits that it prints.
    found = lowest(gallery.free_membrane(), 5, below=0)
    assert [float(f"{w:.6g}") for w in found] == [4.93877, 12.3707, 12.3707, 19.8027, 24.837]


def test_step36(lowest):
    # deal.II's tutorial step-36 on 64 x 64 cells, to the digits quoted.
    found = lowest(gallery.step36(63, scheme="fem"), 5, below=-100)
    assert_allclose(found, [-74.26, -72.73, -42.74, -42.22, -37.07], rtol=0, atol=0.005)


def test_remote_well():
    # Computed by shift and invert on the whole grid. The modes vanish outside this corner.
    A = sparse.csr_array(gallery.remote_well(600).tosparse())
    corner = (600 * np.arange(480, 570)[:, None] + np.arange(30, 120)).ravel()
    found = eigsh(A[corner][:, corner], 2, sigma=-900, v0=np.cos(corner))[0]
    assert_allclose(np.sort(found), [-428.09383857, -102.54749054], rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", ["mathieu", "fock_darwin"])
def test_separable_problems_need_no_table(name):
    assert getattr(gallery, name)(200_000).separation.rank == (name == "mathieu")
