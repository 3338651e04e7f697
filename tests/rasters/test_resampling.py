import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer
from rasterio.transform import Affine
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from geot_sklearn._rasters import _resampling
from geot_sklearn.mapping import MapRegressor, write_map
from tests.rasters.stacks import CRS, NORTH, WEST, read_map, read_stack, write_raster

ROW, COLUMN = np.mgrid[:20, :40]
X, Y = WEST + 50 + 100 * COLUMN, NORTH - 50 - 100 * ROW
pytestmark = pytest.mark.usefixtures("small_windows")


@pytest.fixture
def resampled(tmp_path):
    def resampled(values, onto=None, reading=None, **options):
        first = write_raster(tmp_path / "first.tif", {"first": ROW}, **(onto or {}))
        other = write_raster(tmp_path / "other.tif", {"other": values}, **options)
        return read_stack(first, other, resample=True, **(reading or {}))["other"]

    return resampled


def test_finer_cells_are_averaged_without_their_gaps(resampled, monkeypatch):
    fine = np.random.default_rng(0).integers(100, size=(60, 120)).astype(float)
    fine[::7, ::5] = fine[:3, :3] = np.nan
    expected = np.ma.masked_invalid(fine).reshape(20, 3, 40, 3).mean(axis=(1, 3)).filled(np.nan)
    options = {"transform": Affine(100 / 3, 0, WEST, 0, -100 / 3, NORTH), "scales": [2]}
    for most in (10**6, 2_000):  # the second makes it split each window
        monkeypatch.setattr(_resampling, "_MOST_CELLS", most)
        found = resampled(
            np.nan_to_num(fine, nan=-9999), None, {"missing": ("-9999",)}, **options
        )
        np.testing.assert_allclose(found, 2 * expected, atol=1e-5)


def test_a_plane_in_another_system_stays_a_plane_and_codes_stay_codes(resampled):
    lon, lat = Transformer.from_crs(CRS, 4326, always_xy=True).transform(X, Y)
    rows, columns = np.mgrid[:30, :40]
    grid = {
        "crs": 4326,
        "transform": Affine(0.003, 0, 8.95, 0, -0.002, 45.21),
        "dtype": "float64",
    }
    row, column = (45.21 - lat) / 0.002, (lon - 8.95) / 0.003
    found = resampled(3 * rows + columns, **grid)
    np.testing.assert_allclose(found, 3 * (row - 0.5) + column - 0.5, atol=1e-3)
    found = resampled(100 * rows + columns, None, {"categorical": ["other"]}, **grid)
    np.testing.assert_array_equal(found, 100 * np.floor(row) + np.floor(column))


@pytest.mark.parametrize("crs", [CRS, None])
def test_cells_beyond_the_other_file_stay_empty(crs, resampled):
    shifted = Affine(100, 0, WEST + 300, 0, -100, NORTH - 200)
    found = resampled(COLUMN[:5, :6], {"crs": crs}, crs=crs, transform=shifted)
    expected = np.full(ROW.shape, np.nan)
    expected[2:7, 3:9] = COLUMN[:5, :6]
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("crs", "transform", "west"),
    [
        (4326, Affine(1, 0, -20, 0, -1, 10), 0),  # over the seam of a grid from 0 to 360
        (4326, Affine(1, 0, -120, 0, -1, 10), 0),
        (4326, Affine(1, 0, 160, 0, -1, 10), -180),
        (3413, Affine(1e5, 0, -2.01e6, 0, -1e5, 1.02e6), -180),  # around the pole
        (3413, Affine(1e5, 0, -2.01e6, 0, -1e5, 1.02e6), 0),
    ],
)
def test_a_global_file_covers_any_grid(crs, transform, west, resampled):
    rows, columns = np.mgrid[:90, :180]
    options = {"crs": 4326, "transform": Affine(2, 0, west, 0, -2, 90)}
    onto, reading = {"crs": crs, "transform": transform}, {"categorical": ["other"]}
    found = resampled(1000 * rows + columns, onto, reading, **options)
    x, y = transform.c + transform.a * (COLUMN + 0.5), transform.f + transform.e * (ROW + 0.5)
    lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    np.testing.assert_array_equal(found, 1000 * ((90 - lat) // 2) + (lon - west) % 360 // 2)


def test_a_given_crs_is_only_for_files_without_one(resampled):
    grid = {"crs": 4326, "transform": Affine(1, 0, 8, 0, -1, 46)}
    assert (resampled(np.ones((2, 2)), {"crs": None}, {"crs": CRS}, **grid) == 1).all()
    with pytest.raises(ValueError, match="one has none"):
        resampled(np.ones((2, 2)), {"crs": None}, **grid)


@pytest.mark.parametrize("dtype", ["category", "int"])
def test_write_map_keeps_the_codes_of_a_model(dtype, tmp_path):
    samples = pd.DataFrame({"cover": [10, 30] * 10, "height": np.arange(20.0)})
    encoder = make_column_transformer((OneHotEncoder(), ["cover"]), remainder="passthrough")
    model = MapRegressor(make_pipeline(encoder, LinearRegression()), cv=2, random_state=0)
    model.fit(samples.astype({"cover": dtype}), samples.height + (samples.cover == 30))
    cover, coarse = 10 + 20 * (COLUMN[:10, :20] % 2), Affine(200, 0, WEST, 0, -200, NORTH)
    paths = [
        write_raster(tmp_path / "height.tif", {"": ROW}),
        write_raster(tmp_path / "cover.tif", {"": cover}, transform=coarse),
    ]
    with pytest.raises(ValueError, match=r"not on the same grid\. Pass resample=True"):
        write_map(model, paths, tmp_path / "map.tif")
    named = ["cover"] if dtype == "int" else []
    write_map(model, paths, tmp_path / "map.tif", resample=True, categorical=named)
    found = read_map(tmp_path / "map.tif")["prediction"]
    np.testing.assert_allclose(found, ROW + COLUMN // 2 % 2, atol=1e-5)
