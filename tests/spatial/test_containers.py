import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import spfdaelastic as sp

ABC = sp.Sites.planar(x=[0, 1, 2], y=[0, 0, 1], names=["a", "b", "c"], covariates={"z": [5, 6, 7]})
VALUES = np.arange(12.0).reshape(4, 3)


def test_geographic_distance_is_the_chord():
    sites = sp.Sites.geographic(lon=[0, 90, 180, 0], lat=[0, 0, 0, 90])
    assert_allclose(sites.distances()[0], 6371.0088 * np.sqrt([0, 2, 4, 2]), atol=1e-9)


def test_longitudes_may_run_to_360_or_cross_the_date_line():
    lat = [10, 11, 12]
    here = sp.Sites.geographic(lon=[-1, 1, 2], lat=lat)
    for lon in ([359, 1, 2], [179, -179, -178], [179, 181, 182]):
        there = sp.Sites.geographic(lon=lon, lat=lat)
        assert_allclose(there.distances(), here.distances())
        assert_allclose(
            there.grid(3, 2).distances(there), here.grid(3, 2).distances(here), atol=1e-8
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lon": [45], "lat": [-120]}, "swapped"),
        ({"lon": [512_000], "lat": [4_400_000]}, "planar"),
        ({"lon": [1, np.nan], "lat": [1, 2], "names": ["a", "b"]}, "'b'.*missing"),
        ({"lon": [1, 2], "lat": [1]}, "lat has 1 entries"),
        ({"lon": [1, 2], "lat": [1, 2], "names": ["a", "a"]}, "'a' is repeated"),
        ({"lon": [1], "lat": [1], "covariates": {"lat": [2]}}, "name of a coordinate"),
    ],
)
def test_bad_sites_are_named(options, message):
    with pytest.raises(sp.InputError, match=message):
        sp.Sites.geographic(**options)


@pytest.mark.parametrize("key", [[2, 0], ["c", "a"], slice(None, None, -2), np.array([-1, 0])])
def test_indexing_keeps_curves_with_their_sites(key):
    part = sp.SpatialCurves(VALUES, range(4), ABC)[key]
    assert part.sites.names == ("c", "a")
    assert_array_equal(part.sites.covariates["z"], [7, 5])
    assert_array_equal(part.values, VALUES[:, [2, 0]])


def test_a_table_labelled_by_site_is_joined_by_name():
    table = pd.DataFrame(VALUES, columns=list("abc"))[list("cab")]
    assert_array_equal(sp.SpatialCurves(table, range(4), ABC).values, VALUES)


def test_curves_own_their_values_and_survive_pickling():
    values = np.ma.masked_equal(VALUES, 4)
    data = sp.SpatialCurves(values, pd.date_range("2020-02-27", periods=4), ABC, units="K")
    values[0] = -1
    again = pickle.loads(pickle.dumps(data))
    assert_array_equal(again.values, np.where(VALUES == 4, np.nan, VALUES))
    assert "2020-02-27 to 2020-03-01" in repr(again)
    with pytest.raises(ValueError, match="read-only"):
        data.values[0] = 0


@pytest.mark.parametrize(
    ("values", "argvals", "message"),
    [
        (VALUES.T, range(4), "transposed"),
        (np.where(VALUES == 4, np.inf, VALUES), range(4), "'b' has infinite"),
        (VALUES, [0, 2, 1, 3], "increasing"),
        (VALUES, [0, 1, 1, 3], "repeated"),
        (VALUES, [0, 1, np.nan, 3], "missing"),
        (VALUES * 1j, range(4), "real numbers"),
    ],
)
def test_bad_curves_are_named(values, argvals, message):
    with pytest.raises(sp.InputError, match=message):
        sp.SpatialCurves(values, argvals, ABC)


def test_fd_round_trip():
    t = np.linspace(3, 9, 21)
    data = sp.SpatialCurves(t[:, None] ** [1, 2, 3], t, ABC)
    fd = data.to_fd(sp.fda.create_bspline_basis((3, 9), 6))
    assert_allclose(sp.SpatialCurves.from_fd(fd, ABC, n_points=21).values, data.values)
