"""Arrays that carry more than their values: masks, names and coordinates."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from kroneig import Axis, schrodinger

AXIS = Axis(-5, 5, 12)
x = AXIS.points
TABLE = np.exp(x / 3)[:, None] * (x + 7)


def values_of(V, axes=(AXIS, AXIS)):
    return schrodinger(V, axes, kinetic=0).tosparse().diagonal().reshape(axes[0].n, -1)


@pytest.mark.parametrize(
    "V",
    [
        np.ma.masked_greater(TABLE, 30),
        list(np.ma.masked_greater(TABLE, 30)),
        np.ma.masked,
        [(np.ma.masked_greater(x, 4), 1)],
        [(1, np.ma.sqrt)],
        lambda x, y: np.ma.masked_where(x + y > 8, x + y),
        lambda x, y: np.ma.masked if x + y > 8 else 0,
    ],
)
def test_a_mask_is_refused(V):
    with pytest.raises(ValueError, match=r"^V\S* is masked at [xy]=.*filled"):
        values_of(V)


def test_a_masked_vector_potential_is_refused():
    with pytest.raises(ValueError, match=r"vector_potential\[1\] is masked"):
        schrodinger(None, (AXIS, AXIS), 1, (0, lambda x, y: np.ma.masked_greater(x, 4)))


@pytest.mark.parametrize(
    "V",
    [
        np.ma.masked_greater(TABLE, 1e3),
        xr.DataArray(TABLE),
        xr.DataArray(TABLE, dims=("y", "z")),
        xr.DataArray(TABLE.T, dims=("y", "x")),
        xr.DataArray(TABLE.T, dims=("KY", "KX")),
        xr.DataArray(TABLE.T[::-1], {"y": x[::-1], "x": x.astype("f4")}, ("y", "x")),
        pd.DataFrame(TABLE),
        pd.DataFrame(TABLE, x, x.round(3).astype(str)).iloc[::-1],
        pd.DataFrame(TABLE.T, pd.Index(x, name="y"), pd.Index(x, name="x")),
        [
            (
                pd.Series(np.exp(x / 3), x).iloc[::-1],
                xr.DataArray(x + 7, {"y": x}).roll(y=3, roll_coords=True),
            )
        ],
    ],
)
def test_labels_say_where_the_values_belong(V):
    assert_allclose(values_of(V), TABLE, rtol=1e-13)


@pytest.mark.parametrize("dims", [("x", "y"), ("y", "x"), ("r", "z")])
@pytest.mark.parametrize("transposed", [False, True])
def test_coordinates_tell_unequal_axes_apart(dims, transposed):
    axes = AXIS, Axis(0, 1, 12)
    V = xr.DataArray(TABLE, dict(zip(dims, (x, axes[1].points), strict=True)), dims)
    assert_allclose(values_of(V.T if transposed else V, axes), TABLE, rtol=1e-13)


@pytest.mark.parametrize(
    ("V", "message"),
    [
        (xr.DataArray(TABLE, {"x": x, "y": np.linspace(-5, 5, 12)}), r"V along y \(-5 to 5\)"),
        (pd.DataFrame(TABLE, 2 * x, x), "coordinates of V along x"),
        ([(pd.Series(np.exp(x / 3), x + 1), x + 7)], r"coordinates of V\[0\]\[0\] along x"),
        ([(xr.DataArray(np.exp(x / 3), dims="y"), xr.DataArray(x + 7, dims="x"))], "Swap them"),
    ],
)
def test_labels_that_do_not_fit_warn(V, message):
    with pytest.warns(UserWarning, match=message):
        assert_allclose(values_of(V), TABLE, rtol=1e-13)


def test_names_that_contradict_the_shape_warn():
    with pytest.warns(UserWarning, match="dims 'y' and 'x', but its shape"):
        values_of(xr.DataArray(TABLE[:, :5], dims=("y", "x")), (AXIS, Axis(0, 1, 5)))
