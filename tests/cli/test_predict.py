import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
from rasterio.transform import Affine

from geot_sklearn.cli._main import main

CRS, WEST, NORTH = "EPSG:32632", 500_000, 5_004_000
GRID = Affine(100, 0, WEST, 0, -100, NORTH)
ROW, COLUMN = np.mgrid[:40, :60]
X, Y = WEST + 50 + 100 * COLUMN, NORTH - 50 - 100 * ROW
BANDS = {"height": COLUMN * 10.0 + 4 * (ROW % 7), "rain": (ROW * 13 + COLUMN * 7) % 23 * 1.0}
NAMES = ("prediction", "lower", "upper", "dissimilarity", "inside")
RNG = np.random.default_rng(0)
AT = RNG.integers(40, size=70), RNG.integers(30, size=70)  # the western half
VALUE = 5 + 0.02 * BANDS["height"][AT] - 0.3 * BANDS["rain"][AT] + RNG.normal(0, 0.1, 70)
DESIGN = np.stack([np.ones(X.shape), *BANDS.values()], axis=-1)
SAMPLES = geopandas.GeoDataFrame(
    {"v": VALUE}, geometry=geopandas.points_from_xy(X[AT] + 20, Y[AT] - 30, crs=CRS)
)


def write_raster(path, bands):
    profile = {"crs": CRS, "transform": GRID, "dtype": "float32", "height": 40, "width": 60}
    with rasterio.open(path, "w", count=len(bands), **profile) as file:
        file.write(np.array(list(bands.values()), "float32"))
        file.descriptions = tuple(bands)


@pytest.fixture
def predict(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    SAMPLES.to_file("samples.gpkg")
    write_raster("stack.tif", BANDS)

    def predict(line, samples="samples.gpkg", code=0):
        model = [] if "--model" in line else ["--model", "lr"]
        found = main(["predict", samples, "--target", "v", *model, *line.split()])
        said = capsys.readouterr()
        assert found == code, said.err
        return said

    return predict


@pytest.mark.parametrize("suffix", ["gpkg", "csv", "parquet", "geojson"])
def test_a_table_keeps_all_its_rows_and_columns(suffix, predict):
    soil = np.where(ROW % 2, "Clay", "Sand")
    SAMPLES.assign(
        v=VALUE + 3 * (soil[AT] == "Clay"),
        soil=soil[AT],
        **{k: v[AT] for k, v in BANDS.items()},
    ).to_file("samples.gpkg")
    at = np.arange(12), np.arange(12) * 2
    points = geopandas.points_from_xy(X[at], Y[at], crs=CRS).to_crs(4326)
    places = pd.DataFrame(
        {"id": [f"{k:03}" for k in range(12)], "lon": points.x, "lat": points.y}
    )
    places = places.assign(soil=np.char.upper(soil[at]), prediction="old")
    places = places.assign(**{name: values[at] for name, values in BANDS.items()})
    places.loc[3, "rain"], places.loc[5, "soil"] = np.nan, "peat"
    places.to_csv("places.csv", index=False)
    report = "--report r.html" if suffix == "gpkg" else ""
    predict(f"--at places.csv --output map.{suffix} {report}")

    readers = {
        "csv": lambda path: pd.read_csv(path, dtype={"id": str}),
        "parquet": pd.read_parquet,
    }
    found = readers.get(suffix, geopandas.read_file)(f"map.{suffix}")
    design = np.dstack([DESIGN, soil == "Clay"])
    expected = design[at] @ np.linalg.lstsq(design[AT], VALUE + 3 * (soil[AT] == "Clay"))[0]
    expected[3] = np.nan
    assert found["id"].tolist() == places["id"].tolist()
    assert (found.filter(like="prediction").iloc[:, 0] == "old").all()
    np.testing.assert_allclose(found["prediction"].drop(5), np.delete(expected, 5))
    assert found["inside"].isna().tolist() == [row == 3 for row in range(12)]


def test_a_category_is_one_however_the_samples_spell_it(predict):
    soil = np.where(np.arange(70) % 2, "clay", "sand")
    samples = SAMPLES.assign(v=VALUE + 3 * (soil == "clay"), height=BANDS["height"][AT])
    samples.assign(soil=soil).to_file("places.gpkg")
    maps = []
    for spelt in (soil, np.where(np.arange(70) % 3, soil, np.char.upper(soil))):
        samples.assign(soil=spelt).to_file("samples.gpkg")
        predict("--at places.gpkg --output map.csv")
        maps.append(pd.read_csv("map.csv")[list(NAMES)])
    pd.testing.assert_frame_equal(*maps)
    assert not maps[1]["dissimilarity"].any()


def test_no_map_unless_a_model_beats_the_mean(predict, tmp_path):
    SAMPLES.assign(v=np.random.default_rng(1).normal(size=70)).to_file("samples.gpkg")
    said = predict("--at stack.tif --output map.tif --models LR", code=2)
    assert "No model clearly beats the training mean, so no map was written" in said.err
    assert not (tmp_path / "map.tif").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--at stack.tif samples.gpkg", "one table, or any number of rasters"),
        ("--at samples.gpkg", "a GeoTIFF needs rasters"),
        ("--at stack.tif --categorical cover", "none of the features"),
        ("--at stack.tif --level 0.99", "70 samples are too few"),
        ("--at stack.tif --output stack.tif", "would overwrite"),
    ],
)
def test_refused_before_the_long_work(line, message, predict, tmp_path, monkeypatch):
    monkeypatch.delattr("geot_sklearn.cli._predict.compare_samples")
    assert message in predict(f"--output map.tif {line}", code=2).err
    assert not (tmp_path / "map.tif").exists()


def test_places_without_a_crs_take_that_of_the_flag(predict):
    places = pd.DataFrame({"x": X[AT], "y": Y[AT], **{k: v[AT] for k, v in BANDS.items()}})
    places.to_csv("places.csv", index=False)
    places.assign(v=VALUE).to_csv("samples.csv", index=False)
    said = predict(f"--crs {CRS} --at places.csv --output map.gpkg", "samples.csv")
    assert ("is taken to be in" in said.err, "no CRS" in said.err) == (True, False)
    assert geopandas.read_file("map.gpkg").crs == CRS
