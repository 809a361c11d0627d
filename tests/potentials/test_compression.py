"""Functions of three axes on grids too large to tabulate: their form, accuracy and refusal."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kroneig import Axis, eigsh, gallery, schrodinger


def represented(H, *indices):
    """Return the potential of an fd2 operator on a subgrid; the first terms are kinetic."""
    total = np.zeros([len(at) for at in indices])
    for _, term in H._terms[3:]:
        f, g, h = (1.0 + 0 * i if a is None else a[i] for a, i in zip(term, indices, strict=True))
        total += np.einsum("i,j,k->ijk", f, g, h)
    for grid in H._grids:
        values = grid.values
        for axis, fibres in zip(grid.own_axes, grid.fibres, strict=True):
            values = np.tensordot(values, fibres[indices[axis]], (0, 1))
        total += np.expand_dims(values, [a for a in range(3) if a not in grid.own_axes])
    return total


def assert_represents(H, V, around, atol):
    """Compare on a lattice over the box, and at every point near a place."""
    indices = [
        np.r_[np.arange(0, axis.n, axis.n // 23), np.argsort(abs(axis.points - centre))[:24]]
        for axis, centre in zip(H.axes, around, strict=True)
    ]
    wanted = V(*np.ix_(*(axis.points[at] for axis, at in zip(H.axes, indices, strict=True))))
    found = represented(H, *indices)
    assert_allclose(found, np.broadcast_to(wanted, found.shape), rtol=1e-13, atol=atol)


def squared(x, y, z):
    return x * x + y * y + z * z


def bell(x, y, z):
    return np.exp(-squared(x, y, z))


def morse(x):
    return (1 - np.exp(-2 * x)) ** 2


@pytest.mark.parametrize(
    ("V", "one_axis_parts", "products"),
    [
        (lambda x, y, z: 1e6 + squared(x, y, z), 3, 0),
        (lambda x, y, z: (squared(x, y, z) - x * y - y * z) / 2, 3, 2),
        (lambda x, y, z: -50 * bell(x, y, z), 0, 1),
        (lambda x, y, z: z * z - bell(x, y, 0), 1, 1),
        (lambda x, y, z: x * y - bell(x, y, z), 0, 2),
        (
            lambda x, y, z: bell(x, y, z) + bell(x - 1, y - 2, z + 1) - bell(x + 2, y - 1, 2 * z),
            0,
            3,
        ),
        (lambda x, y, z: morse(x) + morse(y) + morse(z) + x * y / 9, 3, 1),
    ],
)
def test_few_products_stay_few(V, one_axis_parts, products):
    H = schrodinger(V, (Axis(-5, 5, 500), Axis(-5, 5, 500), Axis(-4, 5, 301)))
    assert (len(H._terms) - 3, H.separation.rank) == (one_axis_parts + products, products)
    assert not H._grids
    assert_represents(H, V, (0, 0, 0), atol=1e-11)


def test_a_narrow_remote_well_is_found_from_a_small_part_of_the_values():
    counts = []

    def V(x, y, z):
        values = squared(x, y, z) - 900 * np.exp(-1500 * squared(x - 6, y + 6, z - 5))
        counts.append(getattr(values, "size", 1) if isinstance(values, np.ndarray) else 1)
        return values

    H = schrodinger(V, [Axis(-8, 8, 2000)] * 3)
    assert sum(counts) < 0.005 * 2000**3
    assert (H.separation.rank, H.separation.fully_checked) == (1, False)
    assert min(H.separation.checked_subgrid) >= 160
    assert_represents(H, V, (6, -6, 5), atol=1e-9)


def test_on_a_small_grid_a_single_point_is_found():
    axis = Axis(-1, 1, 90)
    a, b, c = axis.points[[7, 61, 40]]

    def V(x, y, z):
        return x * y * z - 1e-6 * (squared(x - a, y - b, z - c) == 0)

    H = schrodinger(V, [axis] * 3)
    assert (H.separation.fully_checked, H.separation.checked_subgrid) == (True, None)
    assert_represents(H, V, (a, b, c), atol=1e-12)


def test_a_coulomb_potential_becomes_a_tucker_tensor_in_its_singular_basis():
    def V(x, y, z):
        return z**4 / 100 - 1 / np.sqrt(squared(x - 1.3, y + 2.71, z - 0.1))

    H = schrodinger(V, [Axis(-10, 10, 400)] * 3, kinetic=0.5)
    (grid,) = H._grids
    assert H.separation.tucker_ranks == (grid.values.shape,)
    assert max(grid.values.shape) < 40
    assert_represents(H, V, (1.3, -2.71, 0.1), atol=1e-10)
    for axis, fibres in enumerate(grid.fibres):
        assert_allclose(fibres.T @ fibres, np.eye(fibres.shape[1]), atol=1e-13)
        slices = np.moveaxis(grid.values, axis, 0).reshape(fibres.shape[1], -1)
        weights = np.linalg.svd(slices, compute_uv=False)
        assert_allclose(np.linalg.norm(slices, axis=1), weights, atol=1e-12 * weights[0])


def test_a_coupling_of_two_axes_stays_on_those():
    def V(x, y, z):
        return y * y - 1 / np.sqrt(1 + x * x + z * z)

    axes = [Axis(-5, 5, 200)] * 3
    for given in (V, {(1,): np.square, (2, 0): lambda z, x: V(x, 0, z)}):
        H = schrodinger(given, axes)
        assert [grid.own_axes for grid in H._grids] == [(0, 2)]
        assert_represents(H, V, (0, 0, 0), atol=1e-10)


def test_a_long_list_of_products_is_compressed():
    widths = np.geomspace(0.1, 10, 30)
    axis = Axis(-5, 5, 300)
    H = schrodinger([(np.exp(-w * axis.points**2),) * 3 for w in widths], [axis] * 3)
    assert (H.separation.rank, H.separation.fully_checked) == (0, True)
    assert max(H.separation.tucker_ranks[0]) < 30
    assert_represents(H, lambda *r: sum(np.exp(-w * squared(*r)) for w in widths), [0] * 3, 1e-10)


def test_walls_do_not_spoil_the_well():
    def V(x, y, z):
        return np.where((abs(x) < 0.6) & (abs(y - 0.1) < 0.5) & (abs(z) < 0.7), x * y, 1e12)

    assert_represents(schrodinger(V, [Axis(-1, 1, 400)] * 3), V, (0.6, 0, 0), atol=1e-10)


def test_what_does_not_compress_is_a_table_or_refused():
    def V(x, y, z):
        return abs(x - y) * z

    assert schrodinger(V, [Axis(-1, 1, 50)] * 3).separation.kept_as_grid
    with pytest.raises(ValueError, match=r"V does not separate.* 8 GB.*fewer points.*dictionary"):
        schrodinger(V, [Axis(-1, 1, 1000)] * 3)
    with pytest.raises(ValueError, match=r"vector_potential\[2\] does not separate"):
        schrodinger(None, [Axis(-1, 1, 100)] * 3, 1, (0, 0, V))


def test_the_gallery_has_the_fewest_terms():
    built = [gallery.quadratic3(), gallery.gaussian3(), gallery.quadratic6()]
    assert [(len(H._terms), H.separation.rank) for H in built] == [(8, 2), (4, 1), (17, 5)]


def test_the_printed_result_says_that_a_function_was_only_sampled():
    assert "only sampled" in str(eigsh(gallery.quadratic3(400), 1))
    assert "only sampled" not in str(eigsh(gallery.quadratic3(100), 1))


def test_without_kinetic_energy_the_values_set_the_tolerance():
    def V(x, y, z):
        return 1e-9 * np.sqrt(squared(x, y, z))

    assert_represents(schrodinger(V, [Axis(-5, 5, 400)] * 3, kinetic=0), V, (0, 0, 0), atol=1e-20)
