"""A write keeps all that it does not replace, and a failed one keeps everything."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas
import numpy as np
import pyogrio
import pytest

from geot_sklearn.io._writing import SUFFIXES, write_table
from tests.common.full_disk import disk_full_at

SCORE = "score t.csv --observed seen --predicted made --crs 32632"


def points(rows, seed=0):
    x, y, v = np.random.default_rng(seed).random((3, rows))
    return geopandas.GeoDataFrame({"v": v}, geometry=geopandas.points_from_xy(x, y, crs=4326))


def dump(path, *skipped):
    """Return a database as SQL, without its times of change."""
    with closing(sqlite3.connect(path)) as database:
        lines = list(database.iterdump())
    return sorted(line for line in lines if not any(word in line for word in skipped))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_write_that_fails_at_any_byte_leaves_the_old_file(tmp_path, suffix):
    path, new = tmp_path / f"m{suffix}", points(300, seed=1)
    write_table(points(5), path)
    old = path.read_bytes()
    write_table(new, path)
    size = path.stat().st_size
    path.write_bytes(old)
    # A GeoPackage gets beyond the copy of the old file only in its last pages.
    starts = [0, len(old) if len(old) < size else 0]
    limits = np.random.default_rng(0).integers(starts, size, (8, 2)).ravel().tolist()
    for limit in [0, size - 1, *limits]:
        with disk_full_at(limit), pytest.raises(OSError, match="The old file is unchanged"):
            write_table(new, path)
        assert (os.listdir(tmp_path), path.read_bytes()) == ([path.name], old)


def test_the_command_then_fails(run):
    Path("t.csv").write_text("x,y,seen,made\n0,0,2,0\n3,4,0,2\n")
    path = Path("f.geojson")
    path.write_text("old")
    with disk_full_at(100):
        done = run(f"{SCORE} --flows {path}")
    assert (done.code, "Wrote" in done.err, path.read_text()) == (2, False, "old")


@pytest.mark.parametrize("folder", ["plain", "wow!"])
def test_other_layers_survive(run, folder):
    Path("t.csv").write_text("x,y,seen,made\n0,0,2,0\n3,4,0,2\n")
    for name in ("roads", "parcels"):
        points(5).to_file("p.gpkg", layer=name)
    before = dump("p.gpkg", "sqlite_sequence")
    Path(folder).mkdir()
    path = Path("p.gpkg").rename(f"{folder}/p.gpkg")
    for _ in range(2):
        assert run(f"{SCORE} --flows {path}").code == 0
    path.rename("p.gpkg")
    assert set(before) <= set(dump("p.gpkg"))
    assert pyogrio.list_layers("p.gpkg")[:, 0].tolist() == ["roads", "parcels", "flows"]
    assert geopandas.read_file("p.gpkg", layer="flows")["mass"].tolist() == [2]


def test_raster_tiles_survive(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    cells, path = np.arange(6, dtype="float32").reshape(1, 2, 3), tmp_path / "p.gpkg"
    grid = {"transform": rasterio.Affine(1, 0, 5, 0, -1, 9), "crs": 4326, "dtype": "float32"}
    with rasterio.open(path, "w", "GPKG", 3, 2, 1, **grid) as file:
        file.write(cells)
    write_table(points(5), path, layer="new")
    with rasterio.open(path) as file:
        assert (file.read().tolist(), len(geopandas.read_file(path))) == (cells.tolist(), 5)


@pytest.mark.parametrize(
    ("layer", "end", "message"),
    [("Flows", None, "that this program did not write"), ("roads", 20_000, "is damaged")],
)
def test_what_could_not_be_kept_is_refused_before_the_work(run, layer, end, message):
    points(5).to_file("p.gpkg", layer=layer)
    Path("p.gpkg").write_bytes(old := Path("p.gpkg").read_bytes()[:end])
    done = run(f"{SCORE} --flows p.gpkg")  # t.csv has not been looked for yet
    assert (done.code, message in done.err, Path("p.gpkg").read_bytes()) == (2, True, old)
