import json
import re

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from rasterio.transform import Affine

from geot_sklearn._rasters import _stack
from tests.cli import test_predict
from tests.cli.test_predict import AT, BANDS, COLUMN, DESIGN, ROW, SAMPLES, VALUE
from tests.common.full_disk import disk_full_at
from tests.rasters.stacks import CRS, GRID, NORTH, WEST, read_map, write_raster

EXPECTED = DESIGN @ np.linalg.lstsq(DESIGN[AT], VALUE)[0]
predict = test_predict.predict  # the fixture that writes samples.gpkg and stack.tif


def test_from_samples_to_a_geotiff_in_many_windows(predict, monkeypatch, tmp_path):
    monkeypatch.setattr(_stack, "TILE", 16)
    monkeypatch.setattr(_stack, "_TILES_ACROSS", 2)
    rain = np.where((ROW > 15) & (COLUMN >= 32), -1, 2 * BANDS["rain"])  # whole windows empty
    bands = BANDS | {"rain": rain}
    write_raster("stack.tif", bands, dtype="int16", nodata=-1, scales=(1, 0.5))
    said = predict(
        "--at stack.tif --output map.tif --models LR RF --format json --report r.html"
    )
    found = read_map("map.tif")
    assert list(found)[:5] == ["prediction", "lower", "upper", "dissimilarity", "inside"]
    with rasterio.open("map.tif") as file:
        assert (file.crs, file.transform) == (CRS, GRID)
        assert [file.tags()[key] for key in ("target", "model", "level")] == ["v", "LR", "0.9"]
    np.testing.assert_allclose(
        found["prediction"], np.where(rain < 0, np.nan, EXPECTED), atol=1e-5
    )
    assert all(np.array_equal(np.isnan(band), rain < 0) for band in found.values())
    assert found["inside"][:, :28].mean() > 0.9
    assert not found["inside"][:16, 45:].any()
    assert 0.2 < np.nanmedian(found["upper"] - found["lower"]) < 0.5  # 2 × 1.64 × 0.1
    result = json.loads(said.out)
    assert result["recommended"] == result["map"]["model"] == "LR"
    counts = (rain >= 0).sum(), np.nansum(found["inside"])
    assert (result["map"]["predicted"], result["map"]["inside"]) == counts
    assert "'height', 'rain': read from the cell" in said.err
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "The width of the 90% interval" in page
    assert "KNNDM" in page.upper()


@pytest.mark.parametrize("case", ["lon/lat", "files", "rotated", "no crs", "listed"])
def test_the_same_map_from_other_forms(case, predict):
    line, samples = "--at stack.tif", "samples.gpkg"
    if case == "lon/lat":
        points, samples = SAMPLES.to_crs(4326).geometry, "samples.csv"
        pd.DataFrame({"lon": points.x, "lat": points.y, "v": VALUE}).to_csv(
            samples, index=False
        )
    elif case == "files":
        for name, values in BANDS.items():
            write_raster(f"{name}.tif", {name: values}, described=False)
        line = "--at rain.tif height.tif --features Rain height"
    elif case == "rotated":
        rotated = {name: values.T for name, values in BANDS.items()}
        write_raster("stack.tif", rotated, transform=Affine(0, 100, WEST, -100, 0, NORTH))
    elif case == "no crs":
        write_raster("stack.tif", BANDS, described=False, crs=None)
        line += f" --at-crs {CRS}"
    else:  # the samples' own values count, and a column without a band does not
        moved = SAMPLES.set_geometry(SAMPLES.translate(300))
        moved.assign(**{k.upper(): v[AT] for k, v in BANDS.items()}, ph=VALUE).to_file(samples)
    said = predict(f"{line} --output map.tif", samples)
    found = read_map("map.tif")["prediction"]
    np.testing.assert_allclose(found.T if case == "rotated" else found, EXPECTED, atol=1e-5)
    assert (bool(re.search("since they are not in .*: 'ph'", said.err))) == (case == "listed")


def test_a_grid_from_0_to_360_degrees_as_a_table(predict):
    write_raster("stack.tif", BANDS, crs=4326, transform=Affine(0.1, 0, 178.5, 0, -0.1, -14))
    lon, lat = 178.55 + AT[1] / 10, -14.05 - AT[0] / 10
    table = pd.DataFrame({"lon": (lon + 180) % 360 - 180, "lat": lat, "v": VALUE})
    table.to_csv("samples.csv", index=False)
    predict("--at stack.tif --output map.parquet", "samples.csv")
    found = geopandas.read_parquet("map.parquet")
    np.testing.assert_allclose(found["prediction"], EXPECTED.ravel())
    np.testing.assert_allclose(found["x"], 178.55 + COLUMN.ravel() / 10)


def test_codes_in_a_band_are_categories(predict):
    cover = np.select([COLUMN >= 50, ROW % 3 == 1, ROW % 3 == 2], [25, 20, 30], 10)
    effect = 4.0 * (cover == 20)
    write_raster("stack.tif", {"cover": cover})
    SAMPLES.assign(v=effect[AT] + VALUE / 1000).to_file("samples.gpkg")
    predict("--at stack.tif --output map.tif --categorical cover")
    found = read_map("map.tif")
    np.testing.assert_allclose(found["prediction"][:, :50], effect[:, :50], atol=0.01)
    assert found["inside"][:, :30].all()
    assert np.array_equal(found["dissimilarity"] == 0, COLUMN < 50)
    assert not found["inside"][:, 50:].any()


def test_notes_on_other_units_and_far_places(predict):
    write_raster("stack.tif", {"height": BANDS["height"] * 3.28})
    SAMPLES.assign(height=BANDS["height"][AT]).to_file("samples.gpkg")
    assert "in the same unit?" in predict("--at stack.tif --output map.tif").err
    write_raster("stack.tif", {"height": BANDS["height"]}, crs="EPSG:32633")
    assert "do not overlap" in predict("--at stack.tif --output map.tif").err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--at stack.tif --features slope", "no band of that name. Its bands are 'height'"),
        ("--at far.tif --features height", "No sample lies on far.tif"),
        ("--at bare.tif", "bare.tif has no CRS. Give it with --at-crs"),
        ("--at stack.tif small.tif", "not on the same grid. Give --resample"),
        ("--at stack.tif far.tif", "differ in their CRS"),
        ("--at stack.tif copy.tif", "are called 'height'"),
        ("--at pointer.tif", "not the raster that its name says"),
        ("--at upper.tif", "unclear which of 'rain' means which of the bands"),
        ("--at absent.tif", "no file absent.tif"),
        ("--at stack.tif --output map.png", "must end in one of .tif"),
    ],
)
def test_refused_before_the_long_work(line, message, predict, tmp_path, monkeypatch):
    monkeypatch.delattr("geot_sklearn.cli._predict.compare_samples")
    write_raster("far.tif", BANDS, crs="EPSG:32633")
    write_raster("bare.tif", BANDS, crs=None)
    write_raster("copy.tif", BANDS)
    write_raster("upper.tif", {"Rain": ROW, "RAIN": COLUMN})
    SAMPLES.assign(rain=VALUE**2).to_file("samples.gpkg")
    write_raster("small.tif", {"slope": ROW[:5]})
    (tmp_path / "pointer.tif").write_text(
        '<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand band="1"/></VRTDataset>'
    )
    assert message in predict(f"--output map.tif {line}", code=2).err
    assert not (tmp_path / "map.tif").exists()


def assert_expected_map(gaps=False):
    found = read_map("map.tif")["prediction"]
    np.testing.assert_allclose(found, np.where(gaps, np.nan, EXPECTED), atol=1e-4)


def test_an_undeclared_fill_value_is_noted_and_can_be_named(predict):
    gaps = COLUMN > 50  # where no sample lies
    write_raster("stack.tif", BANDS | {"rain": np.where(gaps, -9999, BANDS["rain"])})
    said = predict("--at stack.tif --output map.tif").err
    assert "The band 'rain' holds -9999" in said
    assert "pass --missing=-9999." in said
    assert "holds" not in predict("--at stack.tif --output map.tif --missing=-9999").err
    assert_expected_map(gaps)


@pytest.mark.parametrize("column", ["ndvi_1_11", "NDVI 1 11"])
def test_a_column_stands_for_one_band_only(column, predict):
    write_raster("stack.tif", {"ndvi_1_11": BANDS["height"], "ndvi_11_1": BANDS["rain"]})
    SAMPLES.assign(**{column: BANDS["height"][AT]}).to_file("samples.gpkg")
    assert "'ndvi_11_1': read from the cell" in predict("--at stack.tif --output map.tif").err
    assert_expected_map()


def test_a_fourth_band_that_gdal_takes_for_alpha(predict):
    bands = dict(enumerate([BANDS["height"] / 2 - COLUMN * 4, COLUMN, ROW, BANDS["rain"]]))
    write_raster("stack.tif", bands, described=False, dtype="uint8")
    said = predict("--at stack.tif --output map.tif").err
    assert "'band_4' is tagged as transparency" in said
    assert np.array_equal(np.isnan(read_map("map.tif")["prediction"]), BANDS["rain"] == 0)
    said = predict("--at stack.tif --output map.tif --features band_1 band_2 band_4").err
    assert "transparency" not in said
    assert not np.isnan(read_map("map.tif")["prediction"]).any()
    assert np.abs(read_map("map.tif")["prediction"] - EXPECTED).max() < 0.1


def test_resampled_predictors_and_a_colour_table(predict):
    cover = 1 + (ROW[:20, :30] + COLUMN[:20, :30]) % 3
    colours = {code: (50 * code, 0, 0, 255) for code in range(4)}
    coarse, fine = (Affine(size, 0, WEST, 0, -size, NORTH) for size in (200, 50))
    write_raster("height.tif", {"lyr.1": BANDS["height"]})
    write_raster(
        "rain.tif", {"lyr.1": np.kron(BANDS["rain"], [[0, 2], [2, 0]])}, transform=fine
    )
    write_raster(
        "cover.tif", {"lyr.1": cover}, colours=colours, dtype="uint8", transform=coarse
    )
    effect = 4.0 * (np.kron(cover, np.ones((2, 2))) == 2)
    SAMPLES.assign(v=(EXPECTED + effect)[AT]).to_file("samples.gpkg")
    line = "--at height.tif rain.tif cover.tif --resample --output map.tif"
    assert "'cover' has a colour table, but is used as a quantity" in predict(line).err
    said = predict(f"{line} --categorical cover").err
    assert "colour table" not in said
    assert "'cover': resampled from the nearest cell" in said
    assert "'rain': resampled as the mean" in said
    np.testing.assert_allclose(read_map("map.tif")["prediction"], EXPECTED + effect, atol=1e-4)


def test_a_full_disk_gives_an_error_and_leaves_the_old_map(predict, tmp_path):
    predict("--at stack.tif --output map.tif")
    old = (tmp_path / "map.tif").read_bytes()
    for limit in (*np.random.default_rng(0).integers(len(old), size=2).tolist(), len(old) - 1):
        with disk_full_at(limit):
            said = predict("--at stack.tif --output map.tif", code=2).err
        assert "map.tif could not be written" in said
        assert "Wrote" not in said
        assert (tmp_path / "map.tif").read_bytes() == old
