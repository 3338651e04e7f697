"""The places' own rows and columns pass through ``predict`` untouched.

Files are made and read back with other libraries than the ones that the package uses for them.
"""

import csv
import datetime as dt
import json
import sqlite3
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pytest
import shapely
from pyarrow import parquet

FORMATS = ["csv", "geojson", "gpkg", "parquet"]
MAP = ["prediction", "lower", "upper", "dissimilarity", "inside"]
PREDICT = "predict samples.csv --target v --model LR --cv random --folds 2 --level 0.5"
TEXTS = ["1.1", "1.10", "12E4", "+4144", "-", "007", "NA", "=1+1", " padded ", "a\nb", "c\rd"]
TEXTS += ['say "hi", twice', "[1, 2]", "Größe ☃", "2024-02-30", "true", "\t"]
# Awkward values of each type, and the formats whose files can hold them.
POOLS = {
    "text": (TEXTS, FORMATS),
    "parcel": (["1.1", "1.10"], FORMATS),
    "huge": ([617700169958293503, -(2**63) + 1, 1], FORMATS),
    "count": ([0, -9999, 7], FORMATS),
    "float": ([0.1 + 0.2, 0.10000000000000998, 1e-300, 1e22, 5.0], FORMATS),
    "flag": ([True, False], FORMATS),
    "day": ([dt.date(1500, 1, 2), dt.date(2024, 2, 29)], FORMATS),
    "moment": ([dt.datetime(1924, 1, 2, 3, 4, 5, 678000)], FORMATS),
    "blob": ([b"\0\xff", b"\x01"], ["gpkg", "parquet"]),
    "list": ([[1, None], [], [2**60 + 1]], ["geojson", "parquet"]),
    "record": ([{"a": 1, "b": "x"}, {"a": None, "b": "é"}], ["geojson", "parquet"]),
    "mixed": ([7, "7b", 1.5, True], ["geojson"]),
    "money": ([Decimal("12345678901234567890.123"), Decimal("0.100")], ["parquet"]),
    "wait": ([dt.timedelta(days=-1, microseconds=5), dt.timedelta(hours=30)], ["parquet"]),
    "instant": ([dt.datetime(2024, 1, 2, 3, 4, 5, 678901, dt.UTC)], ["parquet"]),
    "clock": ([dt.time(1, 2, 3, 456789)], ["parquet"]),
}
FROM_TEXT = {
    bool: lambda text: {"True": True, "False": False}[text],
    bytes: bytes.fromhex,
    list: json.loads,
    dict: json.loads,
    dt.date: dt.date.fromisoformat,
    dt.datetime: dt.datetime.fromisoformat,
    dt.time: dt.time.fromisoformat,
    dt.timedelta: pd.Timedelta,
}


@pytest.fixture
def predict(run):
    rng = np.random.default_rng(0)
    samples = pd.DataFrame(rng.uniform(0, 1, (12, 4)), columns=["lon", "lat", "a", "v"])
    samples.to_csv("samples.csv", index=False)

    def predict(places, output, code=0):
        done = run(f"{PREDICT} --at {places} --output {output}")
        assert done.code == code, done.err
        return done.err

    return predict


def random_places(rng, form, rows=20):
    columns = {}
    for name in rng.permutation([name for name in POOLS if form in POOLS[name][1]]):
        pool = [*POOLS[name][0], None]
        columns[str(name)] = [pool[k % len(pool)] for k in rng.permutation(rows)]
    return columns | {name: rng.uniform(0, 1, rows).tolist() for name in ("a", "lon", "lat")}


def save(columns, path):
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if path.endswith("csv"):
        with open(path, "w", newline="", encoding="utf-8") as file:
            csv.writer(file, quoting=csv.QUOTE_ALL).writerows(
                [columns, *map(dict.values, rows)]
            )
    elif path.endswith("geojson"):
        points = [{"type": "Point", "coordinates": [row["lon"], row["lat"]]} for row in rows]
        features = [
            {"type": "Feature", "properties": row, "geometry": point}
            for row, point in zip(rows, points, strict=True)
        ]
        content = {"type": "FeatureCollection", "features": features}
        Path(path).write_text(json.dumps(content, default=str))
    elif path.endswith("gpkg"):
        shapes = shapely.to_wkb(shapely.points(columns["lon"], columns["lat"]))
        table = pa.table(columns | {"geom": shapes})
        pyogrio.write_arrow(
            table, path, geometry_name="geom", geometry_type="Point", crs="EPSG:4326"
        )
    else:
        parquet.write_table(pa.table(columns), path)


def load(path):
    """Return the columns, and each point's x and y."""
    if path.endswith("csv"):
        with open(path, newline="", encoding="utf-8") as file:
            rows = [{k: v or None for k, v in row.items()} for row in csv.DictReader(file)]
        points = shapely.from_wkt([row.pop("geometry") for row in rows])
    elif path.endswith("geojson"):
        features = json.loads(Path(path).read_text("utf-8"), parse_float=Decimal)["features"]
        rows = [each["properties"] for each in features]
        points = shapely.points([[*map(float, f["geometry"]["coordinates"])] for f in features])
    elif path.endswith("gpkg"):
        with closing(sqlite3.connect(path)) as database:
            database.row_factory = sqlite3.Row
            rows = [
                dict(list(dict(row).items())[2:])
                for row in database.execute("select * from map")
            ]
        points = geopandas.read_file(path, columns=[]).geometry
    else:
        rows = parquet.read_table(path).to_pylist()
        points = shapely.from_wkb([row.pop("geometry") for row in rows])
    return {name: [row[name] for row in rows] for name in rows[0]}, shapely.get_coordinates(
        points
    )


def like(found, original):
    """Undo the change of type that a format forced, if any."""
    if original is None or isinstance(original, str) or not isinstance(found, str | Decimal):
        return found
    return FROM_TEXT.get(type(original), type(original))(found)


@pytest.mark.parametrize("output", FORMATS)
@pytest.mark.parametrize("source", FORMATS)
def test_random_tables_survive_each_pair_of_formats(predict, source, output):
    rng = np.random.default_rng([FORMATS.index(source), FORMATS.index(output)])
    places = random_places(rng, source)
    if source == "geojson":  # where dates are text
        places |= {
            key: [each and str(each) for each in places[key]] for key in ("day", "moment")
        }
    save(places, f"at.{source}")
    predict(f"at.{source}", f"map.{output}")

    found, points = load(f"map.{output}")
    assert list(found) == [*places, *["fid"][: source == "gpkg"], *MAP]
    for name, values in places.items():
        assert list(map(like, found[name], values)) == values, name
    np.testing.assert_allclose(points.T, [places["lon"], places["lat"]], rtol=0, atol=1e-15)
    if output != "csv":
        assert {type(each) for each in found["count"]} == {int, type(None)}
        assert not any(isinstance(each, str) for each in found["float"] + found["flag"])
    if source == output == "parquet":
        before, after = parquet.read_schema("at.parquet"), parquet.read_schema("map.parquet")
        assert list(after)[: len(before)] == list(before)


def layer(**columns):
    points = geopandas.points_from_xy([0.25, 0.5], [0.5, 0.75], crs=4326)
    return geopandas.GeoDataFrame({"a": [0.5, 0.25], **columns}, geometry=points)


def test_geoparquet_keeps_its_second_geometry_and_its_pandas_types(predict):
    places = layer(
        soil=pd.Categorical(["sand", None], ["sand", "clay"], ordered=True),
        month=pd.period_range("2024-01", periods=2, freq="M"),
        at=pd.date_range("2024-03-30", periods=2, freq="2D", tz="Europe/Zurich"),
        number=pd.array([1, 2], "UInt8"),
    ).rename_geometry("centre")
    places["geometry"] = places.to_crs(3857).buffer(10)
    places.rename_axis("key").to_parquet("at.parquet")
    assert "cannot hold" not in predict("at.parquet", "map.parquet")
    found = geopandas.read_parquet("map.parquet")
    pd.testing.assert_frame_equal(
        found.drop(columns=MAP), places.rename_axis("key").reset_index()
    )
    assert (found.crs, found["geometry"].crs, found["inside"].dtype) == (4326, 3857, "Int8")

    said = predict("at.parquet", "map.gpkg")
    assert "'geometry.1' unchanged, so it is written as WKT text" in said
    assert "'at' unchanged, so it is converted to UTC" in said
    found = geopandas.read_file("map.gpkg")
    assert shapely.equals_exact(
        shapely.from_wkt(found["geometry.1"]), places["geometry"], 1e-9
    ).all()
    assert (found["month"].tolist(), *found["at"]) == (["2024-01", "2024-02"], *places["at"])


def test_names_that_a_geopackage_confuses_are_numbered(predict):
    layer(Prediction=[1, 2], name=["a", "b"], Name=["A", "B"], FID=[3, 3]).to_parquet(
        "at.parquet"
    )
    assert "'Name' is taken, so a column is called 'Name.1'" in predict(
        "at.parquet", "map.gpkg"
    )
    found = geopandas.read_file("map.gpkg")
    assert found.iloc[0, 1:5].to_dict() == {
        "Prediction.1": 1,
        "name": "a",
        "Name.1": "A",
        "FID": 3,
    }


def test_columns_that_cannot_be_written_are_refused_before_the_fitting(predict, monkeypatch):
    monkeypatch.setattr("geot_sklearn.cli._compare.compare_models", None)
    layer(**{"NUL\0in a name": [1, 2]}).to_parquet("at.parquet")
    assert "places cannot be written to map.gpkg" in predict("at.parquet", "map.gpkg", code=2)


def test_a_spreadsheet_and_a_file_with_decimal_commas(predict):
    places = pd.DataFrame({"lon": [0.25, 0.5], "lat": [0.5, 0.75], "a": [1, 0.5]})
    places = places.assign(**{" two  words": ["1.1", "1.10"], "rooms": [3, "NA"]})
    places.to_excel("at.xlsx", index=False)
    places.to_csv("at.csv", index=False, sep=";", decimal=",", quoting=csv.QUOTE_ALL)
    for source in ("at.xlsx", "at.csv"):
        predict(source, "map.parquet")
        found = parquet.read_table("map.parquet", columns=list(places)).to_pydict()
        assert found == places.to_dict("list") | {"rooms": [3, None]}
