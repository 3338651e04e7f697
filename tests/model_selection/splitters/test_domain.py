import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyproj
import pytest
import shapely
import xarray as xr

from geot_sklearn._rasters import axis_values
from geot_sklearn.model_selection._splitters._domain import prediction_points
from geot_sklearn.space._crs import as_crs
from geot_sklearn.space._locations import as_locations

PLANE, UTM, LONLAT = (as_locations([[0, 0]], crs) for crs in (None, 32632, 4326))
RASTER = xr.DataArray([[1, np.nan, 3], [4, 5, np.nan]], {"y": [20, 10], "x": [1, 2, 3]})
CELLS = [[1, 10], [2, 10], [1, 20], [3, 20]]


@pytest.mark.parametrize(
    "raster",
    [
        RASTER,
        RASTER.T[::-1],
        RASTER.notnull(),
        RASTER.fillna(-9).astype(int).assign_attrs(_FillValue=-9),
        RASTER.fillna(-3.4e38).astype("f4").assign_attrs(missing_value=-3.4e38),
        xr.concat([RASTER.fillna(0), RASTER], "band"),
        xr.Dataset({"a": RASTER.fillna(0), "b": RASTER, "note": 1}),
        RASTER.rename(x="Longitude", y="Latitude"),
    ],
)
def test_a_raster_gives_its_cells_with_data(raster):
    assert prediction_points(raster, PLANE).coords.tolist() == CELLS


def test_a_raster_in_its_own_system_and_unit():
    mapping = xr.DataArray(0, attrs={"crs_wkt": pyproj.CRS(32632).to_wkt()})
    raster = RASTER.assign_coords(crs=mapping)
    raster.x.attrs["units"] = raster.y.attrs["units"] = "km"
    assert prediction_points(raster, UTM).coords / 1000 == pytest.approx(np.array(CELLS))
    back = prediction_points(raster, LONLAT).like(UTM)
    assert back.coords / 1000 == pytest.approx(np.array(CELLS))


@pytest.mark.parametrize(
    ("unit", "crs", "value"),
    [
        ("100 km", 32632, 2e5),
        ("0.3048 metre", 32632, 0.6096),
        ("US survey foot", 2263, 2),
        ("Meters", 2263, 3937 / 600),
        ("miles", 32632, 3218.688),
        ("radians", 4326, 360 / np.pi),
        ("degrees_east", 4807, 2 / 0.9),
        ("1", 32632, 2),
        ("km", None, 2),
    ],
)
def test_an_axis_is_converted_to_the_unit_of_its_system(unit, crs, value):
    axis = xr.DataArray([4], attrs={"units": unit, "scale_factor": 0.5})
    assert axis_values(axis, as_crs(crs), "x") == pytest.approx([value], rel=1e-12)


@pytest.mark.parametrize(("unit", "crs"), [("rad", 32632), ("km", 4326)])
def test_an_angle_is_no_length(unit, crs):
    with pytest.raises(ValueError, match=f"x is in '{unit}', but its CRS"):
        axis_values(xr.DataArray([1], attrs={"units": unit}), as_crs(crs), "x")


def test_a_curved_raster():
    lon, lat = np.array([[1, 2], [1.5, 2.5]]), np.array([[5, 6], [7, 8]])
    raster = xr.DataArray(
        lat > 5, {"lon": (("j", "i"), lon), "lat": (("j", "i"), lat)}, ("j", "i")
    )
    assert prediction_points(raster, LONLAT).coords.tolist() == [[2, 6], [1.5, 7], [2.5, 8]]


def test_a_large_raster_is_sampled_and_a_sparse_one_is_not_missed():
    mask = xr.DataArray(np.zeros((1200, 1200), bool), {"y": range(1200), "x": range(1200)})
    with pytest.raises(ValueError, match="no cell with data"):
        prediction_points(mask, PLANE)
    mask[7, 3] = True
    assert prediction_points(mask, PLANE).coords.tolist() == [[3, 7]]
    mask[:600] = True
    found = prediction_points(mask, PLANE).coords
    assert len(found) == 10_000
    assert found.mean(axis=0) == pytest.approx([600, 300], rel=0.02)


@pytest.mark.parametrize(
    "kind",
    [pd.DataFrame, pl.DataFrame, lambda table: pd.DataFrame(table).to_xarray().set_coords("x")],
)
def test_a_table_gives_the_columns_that_the_samples_came_from(kind):
    samples = as_locations(pd.DataFrame({"x": [0], "y": [0]})).take([0])
    for table in ({"name": ["a"], "y": [2], "x": [1]}, {"y": [2], "x": [1]}):
        assert prediction_points(kind(table), samples).coords.tolist() == [[1, 2]]
    with pytest.raises(ValueError, match="'y', which domain lacks"):
        prediction_points(kind({"name": ["a"], "north": [2], "x": [1]}), samples)


def test_positions_are_read_only_in_an_array_like_X():
    X = np.zeros((1, 3))
    assert prediction_points([[5, 2, 1]], PLANE, [2, 1], X).coords.tolist() == [[1, 2]]
    with pytest.raises(ValueError, match="5 coordinates per location where 2"):
        prediction_points(np.ones((5, 5)), PLANE, [0, 1], X)


def test_areas_across_the_date_line_and_around_a_pole():
    lon = prediction_points(shapely.box(179, 0, -179, 2), LONLAT).coords[:, 0]
    assert (lon.min(), lon.max()) == pytest.approx((179, 181), abs=0.07)
    square = geopandas.GeoSeries([shapely.box(-1e5, -1e5, 3e5, 3e5)], crs=3413)
    found = prediction_points(square.to_crs(4326), as_locations([[0, 0]], 3413)).coords
    assert len(found) == pytest.approx(1000, rel=0.07)
    assert found.mean(axis=0) == pytest.approx([1e5, 1e5], abs=7e3)
