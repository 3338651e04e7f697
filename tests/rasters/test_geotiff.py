import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray

import geot_sklearn
from geot_sklearn._rasters import geotiff_writer, open_stack
from geot_sklearn.mapping import write_map
from tests.common.full_disk import disk_full_at
from tests.rasters.stacks import linear_model, read_map, write_raster

HEIGHT = np.random.default_rng(0).uniform(0, 50, (20, 40)).astype("float32")
# GeoTIFF's keys cannot hold this one, so GDAL puts it in a side file.
ROTATED_POLE = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +lon_0=10 +datum=WGS84"


@pytest.fixture
def height(tmp_path):
    return write_raster(tmp_path / "height.tif", {"height": HEIGHT})


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.usefixtures("small_windows")
@pytest.mark.parametrize("crs", ["EPSG:32632", ROTATED_POLE])
def test_a_write_that_fails_at_any_byte_leaves_the_old_file(crs, height, tmp_path):
    def write(path):
        with geotiff_writer(path, stack, ["a"], {"target": "carbon"}) as write_window:
            for window in stack.windows():
                write_window(window, HEIGHT[window][None])

    with open_stack([height], crs) as stack:
        write(tmp_path / "whole.tif")
        (tmp_path / "map.tif").write_text("old")
        (tmp_path / "map.tif.ovr").write_text("old overviews")
        before, size = contents(tmp_path), (tmp_path / "whole.tif").stat().st_size
        rng = np.random.default_rng(0)
        for limit in [
            *range(9),
            *rng.integers(size, size=40).tolist(),
            *range(size - 12, size),
        ]:
            with pytest.raises(OSError, match="old file is unchanged"), disk_full_at(limit):
                write(tmp_path / "map.tif")
            assert contents(tmp_path) == before
        with disk_full_at(size):
            write(tmp_path / "map.tif")
    with open_stack([tmp_path / "map.tif"]) as written:
        assert written.crs.equals(crs, ignore_axis_order=True)
    np.testing.assert_array_equal(read_map(tmp_path / "map.tif")["a"], HEIGHT)


def test_the_side_files_of_the_old_map_go_with_it(height, tmp_path):
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False):
        write_raster(tmp_path / "map.tif", {"old": HEIGHT}, mask=HEIGHT < 0)
    for suffix in ("ovr", "msk.ovr", "aux.xml", "notes"):
        (tmp_path / f"map.tif.{suffix}").touch()
    assert (tmp_path / "map.tif.msk").exists()
    write_map(linear_model("height"), height, tmp_path / "map.tif")
    assert set(contents(tmp_path)) == {"height.tif", "map.tif", "map.tif.notes"}
    with rasterio.open(tmp_path / "map.tif") as file:
        assert file.read_masks().all()
        tags = file.tags()
    assert [tags[key] for key in ("target", "model", "level", "version")] == [
        *("carbon", "LinearRegression()", "0.9", geot_sklearn.__version__)
    ]


def test_a_map_as_a_table(height, tmp_path):
    write_map(linear_model("height"), str(height), str(tmp_path / "map.csv"))
    found = pd.read_csv(tmp_path / "map.csv")
    np.testing.assert_allclose(found["prediction"], 2 * HEIGHT.ravel(), atol=1e-9)
    assert found["inside"].dtype.kind == "i"


def test_what_write_map_refuses(height, tmp_path):
    model, output = linear_model("height"), tmp_path / "map.tif"
    uneven = xarray.DataArray(np.ones((2, 3)), {"y": [0, 1], "x": [0, 1, 3]}, name="height")
    for rasters, path, options, message in [
        (height, height, {}, "is one of the rasters"),
        (height, tmp_path / "map.png", {}, r"must end in one of \.tif"),
        (height, tmp_path / "absent" / "map.tif", {}, "cannot be written"),
        (height, output, {"categorical": ["cover"]}, "but the features are 'height'"),
        (pd.DataFrame({"height": [1]}), output, {}, "For a table, use predict_map"),
        (uneven, output, {}, "evenly spaced"),
        (uneven[:, :2] * np.nan, output, {}, "No cell of the raster has data"),
        (uneven, output, {"resample": True}, "resample is for files"),
    ]:
        with pytest.raises(ValueError, match=message):
            write_map(model, rasters, path, **options)
    with pytest.raises(TypeError, match="Wrap it in a MapRegressor"):
        write_map(model.estimator_, height, output)
    assert set(contents(tmp_path)) == {"height.tif"}
