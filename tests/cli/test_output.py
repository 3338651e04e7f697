import json
import os
import sqlite3
import stat
from contextlib import closing
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from geot_sklearn._common._files import write_text
from geot_sklearn.io._writing import SUFFIXES, write_table

SCORE = "score t.csv --observed seen --predicted made"


def layer(*shapes, crs=4326, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("name", ["plain", "wow!/a;b", "x.zip!/why?#"])
def test_tables_come_back_from_any_path(tmp_path, name, suffix):
    point = shapely.Point(8.123456789, 47.5)
    table = layer(point, point, fid=["a", "a"], geom=[1.5, np.nan], id=[7, "7b"])
    path = tmp_path / f"{name}{suffix}"
    path.parent.mkdir(exist_ok=True)
    write_table(table.set_axis(["p", "q"]), path)
    assert os.listdir(path.parent) == [path.name]
    path = path.rename(tmp_path / f"back{suffix}")
    if suffix == ".csv":
        found = pd.read_csv(path, converters={"geometry": shapely.from_wkt})
    else:
        found = (geopandas.read_parquet if suffix == ".parquet" else geopandas.read_file)(path)
    assert sorted(found.columns) == sorted(table.columns)
    assert found.iloc[0][["fid", "geom", "id", "geometry"]].tolist() == ["a", 1.5, "7", point]
    assert np.isnan(found["geom"][1])


def test_geojson_is_lon_lat_cut_at_the_date_line(run):
    places = layer(shapely.Point(179.9, -17), shapely.Point(-179.9, -16)).to_crs(3460)
    places.get_coordinates().assign(seen=[0, 1], made=[1, 0]).to_csv("t.csv", index=False)
    assert run(f"{SCORE} --crs 3460 --flows f.geojson").code == 0
    content = json.loads(Path("f.geojson").read_text("utf-8"))
    assert "crs" not in content
    np.testing.assert_allclose(
        content["features"][0]["geometry"]["coordinates"],
        [[[179.9, -17], [180, -16.5]], [[-180, -16.5], [-179.9, -16]]],
        atol=1e-3,
    )


def test_geojson_has_anticlockwise_rings_and_no_infinity(tmp_path):
    write_table(layer(shapely.box(0, 0, 1, 1, ccw=False), v=[np.inf]), tmp_path / "a.geojson")
    (feature,) = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert shapely.geometry.shape(feature["geometry"]).exterior.is_ccw
    assert feature["properties"] == {"v": None}


@pytest.mark.parametrize("crs", [None, "IAU_2015:49900"])
def test_geojson_that_cannot_be_lon_lat_says_so(tmp_path, crs):
    with pytest.warns(UserWarning, match="as they are"):
        write_table(layer(shapely.Point(300, 4), crs=crs), tmp_path / "a.geojson")
    (feature,) = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == [300, 4]


def test_a_geopackage_has_times_in_utc_and_is_left_alone_while_open(tmp_path):
    table = layer(shapely.Point(0, 0), at=pd.to_datetime(["2024-05-01 08:00-07:00"]))
    write_table(table, tmp_path / "a.gpkg")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        (stored,) = database.execute("select at from a").fetchone()
        assert stored.replace(".000", "") == "2024-05-01T15:00:00Z"
        database.executescript("pragma journal_mode=wal; create table notes (text)")
        with pytest.raises(ValueError, match="open in another program"):
            write_table(table, tmp_path / "a.gpkg")


def test_what_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(ValueError, match="must end in"):
        write_table(pd.DataFrame({"a": [1]}), tmp_path / "a.txt")
    with pytest.raises(ValueError, match="needs coordinates"):
        write_table(pd.DataFrame({"a": [1]}), tmp_path / "a.gpkg")
    with pytest.raises(OSError, match="could not be written"):
        write_table(layer(shapely.Point(0, 0), a=[1], A=[2]), tmp_path / "a.gpkg")
    with pytest.raises(OSError, match="not a file"):
        write_text(tmp_path, "text")
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_overwriting_keeps_the_mode_and_the_link(tmp_path, mode):
    file, link = tmp_path / "kept", tmp_path / "link.csv"
    file.write_text("old")
    file.chmod(mode)
    link.symlink_to("kept")
    write_table(pd.DataFrame({"a": ["=1"], "b": [-1]}), link)
    assert (link.is_symlink(), file.read_text()) == (True, "a,b\n'=1,-1\n")
    assert stat.S_IMODE(file.stat().st_mode) == mode
