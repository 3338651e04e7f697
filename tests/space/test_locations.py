import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist

from geot_sklearn.space._columns import locate
from geot_sklearn.space._labels import find_labels
from geot_sklearn.space._locations import as_locations
from tests.oracles import haversine


def test_one_place_has_one_spelling():
    lonlat = [[180, 5], [-180, 5], [10, 90], [-70, 90], [350, 0], [-10, 0]]
    assert len(as_locations(lonlat, 4326).distinct()[0]) == 3


def test_a_polygon_cut_by_the_date_line_has_its_centroid_there():
    island = shapely.MultiPolygon([shapely.box(178, 0, 180, 2), shapely.box(-180, 0, -178, 2)])
    assert as_locations(geopandas.GeoSeries([island], crs=4326)).coords.tolist() == [[180, 1]]


def test_a_crs_in_grads():
    assert as_locations([[0, 0], [0, 100]], 4807).distances()[0, 1] == pytest.approx(
        haversine([[0, 0]], [[0, 90]]).item()
    )


@pytest.mark.parametrize("centre", [(180, 0), (20, 88), (-60, -45)])
def test_the_plane_keeps_distances_in_a_region(centre):
    lonlat = centre + np.random.default_rng(0).uniform(-2, 2, (30, 2))
    plane = as_locations(lonlat, 4326).plane
    np.testing.assert_allclose(cdist(plane, plane), haversine(lonlat, lonlat), rtol=2e-3)


def test_labels_meet_across_types_but_keep_leading_zeros():
    assert find_labels([7.0, "8", "007"], ["007", 8, "7"], "ids").tolist() == [2, 1, 0]


@pytest.mark.parametrize(
    ("X", "coords", "message"),
    [
        (pd.DataFrame({"x": [1], "y": [2]}), None, "no locations"),
        (pd.DataFrame({"lon": [1], "lat": [2]}), ["Lon", "lat"], "Did you mean 'lon'"),
        (np.ones((2, 2)), ["x", "y"], "no column names"),
        (np.ones((2, 2)), [1, 2], "column 2"),
        (np.ones((2, 2)), [0, 0], "twice"),
        (np.ones((2, 2)), np.ones((3, 2)), "3 locations, but X has 2"),
    ],
)
def test_columns_are_never_guessed(X, coords, message):
    with pytest.raises(ValueError, match=message):
        locate(X, coords)
