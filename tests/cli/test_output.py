import io
import json
import os
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from geot_sklearn._common._files import write_text
from geot_sklearn.cli._main import main
from geot_sklearn.io._writing import SUFFIXES, write_table

SCORE = "score t.csv --observed seen --predicted made"
RELEASE = json.loads(Path(__file__).with_name("printed_by_8d1a0da.json").read_text("utf-8"))
RANKING = (
    "local_error skill skill_se tied beats_baseline misplaced wrong_total rank recommended"
)


@pytest.fixture
def files(run):
    for name, text in RELEASE["files"].items():
        Path(name).write_text(text)


def assert_begins_with(found, released):
    """Keys may be added after the old ones, at any depth."""
    if isinstance(released, dict):
        assert list(found)[: len(released)] == list(released)
        for key in released.keys() - {"verdict"}:
            assert_begins_with(found[key], released[key])
    elif isinstance(released, list):
        for pair in zip(found, released, strict=True):
            assert_begins_with(*pair)
    else:
        assert found == (pytest.approx(released) if isinstance(released, float) else released)


@pytest.mark.parametrize("command", RELEASE["printed"])
def test_csv_and_json_only_grow_at_the_end(run, files, command):
    released = RELEASE["printed"][command]
    old = pd.read_csv(io.StringIO(released["csv"]))
    new = pd.read_csv(io.StringIO(run(f"{command} --format csv --flows m.csv").out))
    pd.testing.assert_frame_equal(new.iloc[:, : old.shape[1]], old, rtol=1e-7)
    start = new.columns.get_loc("local_error")
    assert list(new.columns[start:]) == [
        *RANKING.split(),
        "gap",
        "gap_se",
        "scope",
        "criterion",
    ]
    assert Path("m.csv").read_text().splitlines()[0] == released["flows"]
    content = run(f"{command} --format json").json
    assert_begins_with(content, released["json"])
    assert content["penalty_verdict"].split()[0] == released["json"]["verdict"].split()[0]
    ranked = new.sort_values("local_error", kind="stable")
    assert [each["model"] for each in content["ranking"]] == ranked["model"].tolist()
    assert ranked["rank"].dropna().tolist() == [1, 2][: ranked["local_error"].count()]
    assert new["model"][new["recommended"]].tolist() == [content["recommended"]]
    assert (
        content["verdict"]
        .replace('"', "")
        .startswith(f"Recommended: {content['recommended']}.")
    )


@pytest.mark.parametrize(
    ("flags", "unit", "error"),
    [
        ("", "seen × km", 10),  # 2 are moved over 5 km
        ("--weight people", "seen × people × km", 30),
        ("--time day --weight people", "seen × people × km", 30),
    ],
)
def test_the_table_leads_with_the_verdict_in_true_units(run, flags, unit, error):
    Path("t.csv").write_text("day,x,y,seen,made,people\n1,0,0,2,0,3\n1,3000,4000,0,2,3\n")
    lines = run(f"{SCORE} --crs 32632 --baseline 1 --details {flags}").out.splitlines()
    assert lines[0].startswith("No model is recommended")
    assert "φ" not in "".join(lines[:8])
    assert lines[3].strip() == f"({unit})"
    assert lines[5].split()[:2] == ["made", "first"]
    assert list(map(float, lines[5].split()[2:4])) == [error, -1]


def test_a_table_loads_nothing_that_draws(files):
    code = (
        "import sys; from geot_sklearn.cli._main import main\n"
        "main('score f.csv --observed seen --predicted good --time day'.split())\n"
        "print({'matplotlib', 'jinja2', 'PIL', 'sklearn'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert done.stdout.splitlines()[-1] == b"set()"


@pytest.mark.parametrize(("encoding", "times"), [("cp1252", "×"), ("ascii", "x")])
def test_narrow_streams_get_readable_tables(files, monkeypatch, encoding, times):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    assert main([*SCORE.replace("made", "good").split(), "--crs", "32632", "--details"]) == 0
    text = stream.buffer.getvalue().decode(encoding)
    assert ("OT phi max" in text, f"(seen {times} km)" in text, "\\" in text) == (
        True,
        True,
        False,
    )
    heading, _, rule, row = text.splitlines()[-4:]
    assert len(heading) == len(rule) == len(row)


def test_times_keep_the_users_clock(run):
    times = ["2014-11-01 08:00-07:00", "2014-11-03 08:00-08:00"]
    rows = [f"{time},{x},0,{x},{2 * k + 1 - x}" for k, time in enumerate(times) for x in (0, 1)]
    Path("t.csv").write_text("\n".join(["at,x,y,seen,made", *rows]))
    content = run(f"{SCORE} --time at --format json --flows f.csv --report r.html").json
    assert [each["time"]["at"] for each in content["slices"]] == [
        "2014-11-01T08:00:00-07:00",
        "2014-11-03T08:00:00-08:00",
    ]
    assert pd.read_csv("f.csv")["time"].tolist() == ["2014-11-01 08:00:00-07:00"]
    assert "The worst time, 2014-11-03 08:00 (UTC-08:00)" in Path("r.html").read_text("utf-8")


def test_slices_with_nothing_to_measure_are_null_and_counted(run):
    Path("t.csv").write_text("at,x,y,seen,made\n1,0,0,0,1\n1,3,4,0,0\n2,0,0,1,0\n2,3,4,0,1\n")
    done = run(f"{SCORE} --time at --hotspots 0.5 --format json")
    found = [(each["ot_balanced"], each["ot_hotspots"]) for each in done.json["slices"]]
    assert (found, done.table["ot_hotspots"].tolist()) == ([(None, None), (5, 5)], [5])
    assert (done.err.count("1 slices have no observed"), "threshold" in done.err) == (2, False)


def test_a_loop_of_links_is_refused_before_the_work(run):
    Path("r.html").symlink_to("r.html")
    assert "not a file" in run(f"{SCORE} --report r.html").err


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
    write_table(pd.DataFrame({"a": ["=1"], "b": [-1], "c": [""]}), link)
    assert (link.is_symlink(), file.read_text()) == (True, "a,b,c\n'=1,-1,\n")
    assert stat.S_IMODE(file.stat().st_mode) == mode
