"""The gallery, solved by `eigsh`, against published eigenvalues."""

import inspect

import numpy as np
import pytest
from bench import references
from numpy.testing import assert_allclose

from kroneig import eigsh, gallery


def assert_levels(H, wanted, atol=1e-9, **target):
    assert_allclose(eigsh(H, len(wanted), **target).eigenvalues, wanted, rtol=0, atol=atol)


def test_the_gallery_lists_exactly_its_problems():
    defined = [
        name
        for name, function in inspect.getmembers(gallery, inspect.isfunction)
        if function.__module__ == gallery.__name__ and not name.startswith("_")
    ]
    assert gallery.__all__ == defined
    for name in defined:
        assert {axis.n for axis in getattr(gallery, name)(6).axes} == {6}
        assert set(getattr(gallery, name)(1).dims) == {1}


def test_quadratic():
    assert_levels(gallery.quadratic(3000), references.QUADRATIC)
    assert_levels(gallery.quadratic(60, scheme="spectral"), references.QUADRATIC_CONTINUOUS)


def test_gaussian():
    assert_levels(gallery.gaussian(3000), references.GAUSSIAN)


def test_mathieu():
    assert_levels(gallery.mathieu(3000), references.MATHIEU, sigma=-0.2)


def test_henon_heiles():
    # The tests of twist-numerical/matslise2d.
    levels = [0.99859477260462, 1.99007676008316, 2.95624298898781, 2.98532642806441]
    levels += [3.92596372109113, 3.98241728327456, 3.98576092607719, 4.87014400547251]
    levels += [4.89864420444642, 4.98625101494171]
    wanted = np.repeat(levels, [1, 2, 1, 2, 2, 1, 1, 1, 2, 2])
    assert_levels(gallery.henon_heiles(64, scheme="spectral"), wanted)


def test_quartic():
    # The tests of twist-numerical/schrodinger.
    levels = [2.95205009196287, 6.46290599986387, 10.3906272955038, 10.8824355768198]
    wanted = np.repeat([*levels, 14.6585138135655], [1, 2, 2, 1, 2])
    assert_levels(gallery.quartic(64, scheme="spectral"), wanted)


def test_helium():
    # The Octopus tutorial gives -2.238257; the further digits are from a sine basis of 255 x 255.
    assert_levels(gallery.helium(200, scheme="spectral"), [-2.238257824108])


def test_fock_darwin():
    B, omega = 1.5, 0.8
    m, ell = np.mgrid[:5, -9:10]
    wanted = np.sort((2 * m + 1 + abs(ell)) * np.hypot(omega, B / 2) + ell * B / 2, None)
    assert_levels(gallery.fock_darwin(64, B=B, omega=omega, scheme="spectral"), wanted[:5])
    with pytest.raises(ValueError, match="B and omega"):
        gallery.fock_darwin(10, B=0, omega=0)


def test_clamped_plate():
    # The classical values, met by Richardson extrapolation of a second-order scheme.
    coarse, fine = (eigsh(gallery.clamped_plate(n), 4).eigenvalues for n in (99, 199))
    wanted = [1294.93398, 5386.6566, 5386.6566, 11710.811]
    assert_allclose((4 * fine - coarse) / 3, wanted, rtol=1e-5)


def test_free_membrane():
    # The output of deal.II's tutorial step-36, to the six digits that it prints.
    found = eigsh(gallery.free_membrane(), 5).eigenvalues
    assert [float(f"{w:.6g}") for w in found] == [4.93877, 12.3707, 12.3707, 19.8027, 24.837]


def test_step36():
    # deal.II's tutorial step-36 on 64 x 64 cells, to the digits quoted.
    assert_levels(gallery.step36(63, scheme="fem"), [-74.26, -72.73, -42.74, -42.22, -37.07], 0.005)


def test_remote_well():
    # Computed by shift and invert on the whole grid.
    assert_levels(gallery.remote_well(600), [-428.09383857, -102.54749054], 1e-8)


@pytest.mark.parametrize("name", ["mathieu", "fock_darwin"])
def test_separable_problems_need_no_table(name):
    assert getattr(gallery, name)(200_000).separation.rank == (name == "mathieu")


def test_quadratic3():
    # Computed in a sine basis.
    wanted = [7.596794167920, 14.983915987523, 15.075282035533, 15.165843664332]
    assert_levels(gallery.quadratic3(1000), wanted)


def test_gaussian3():
    # Computed in a product subspace, with NumPy alone.
    assert_levels(gallery.gaussian3(1000), [-30.7235117422, *[-19.3099114259] * 3])


def test_henon_heiles_chain():
    # Computed independently, at two resolutions.
    wanted = [1.49716008874, 2.477508099, 2.48861550983, 2.49040506120]
    assert_levels(gallery.henon_heiles_chain(48, scheme="spectral"), wanted, 3e-9)
