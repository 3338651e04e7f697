import gzip
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest

from geot_sklearn import ot_error
from geot_sklearn.io import _settings
from geot_sklearn.io._files import open_table
from geot_sklearn.io._settings import Dialect

pytestmark = pytest.mark.filterwarnings("ignore::geot_sklearn.io._messages.FileWarning")


def german(table):
    spelt = table.map(
        lambda v: f"{v:,}".translate({44: ".", 46: ","}) if isinstance(v, float) else v
    )
    return spelt.to_csv(index=False, sep=";")


def csv(table, **options):
    return table.to_csv(index=False, **options)


TEXTS = {
    "bom": lambda t: csv(t).encode("utf-8-sig"),
    "utf-16": lambda t: csv(t, sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda t: csv(t).encode("utf-16-be"),
    "cp1252": lambda t: csv(t).encode("cp1252"),
    "mac": lambda t: csv(t, lineterminator="\r").encode("mac_roman"),
    "decimal commas": lambda t: german(t).encode(),
    "thousands": lambda t: csv(
        t.map(lambda v: f"{v:,}" if isinstance(v, float) else v)
    ).encode(),
    "swiss": lambda t: csv(
        t.map(lambda v: f"{v:,}".replace(",", "’") if isinstance(v, float) else v)
    ).encode(),
    "sep line": lambda t: ("sep=|\r\n" + csv(t, sep="|", lineterminator="\r\n")).encode(),
    "titles": lambda t: ("Homes, lakes and prices\nSource:,us\n,,,\n" + csv(t)).encode(),
    "empty rows and columns": lambda t: (
        "," + csv(t).replace(",", ",,").replace("\n", ",\n\n,,\n,")
    ).encode(),
    "names": lambda t: csv(
        t.rename(columns={"price": " PRICE ", "Größe": "Gro\u0308ße", "lon": "Longitude"})
    ).encode(),
    "total": lambda t: (csv(t) + "Total,8.5,47.5,1,,1\n").encode(),
    "gzip": lambda t: gzip.compress(csv(t).encode()),
}


def located(table):
    points = geopandas.points_from_xy(table.lon, table.lat, crs=4326)
    return geopandas.GeoDataFrame(table.drop(columns=["lon", "lat"]), geometry=points)


def workbook(table, path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["homes"]}).to_excel(book, sheet_name="Notes")
        table.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
        book.sheets["Data"]["A1"] = "A title"


def zipped(table, path):
    located(table).to_file("part.shp")
    with zipfile.ZipFile(path, "w") as archive:
        for part in Path().glob("part.*"):
            archive.write(part, f"my data/{part}")
            archive.writestr(f"__MACOSX/my data/._{part}", "junk")


FILES = {
    "homes.xlsx": workbook,
    "homes.parquet": lambda t, path: t.set_index("site").to_parquet(path),
    "geo.parquet": lambda t, path: located(t).to_parquet(path),
    "homes.gpkg": lambda t, path: located(t).to_file(path),
    "homes.geojson": lambda t, path: located(t).to_file(path),
    "homes.shp": lambda t, path: located(t).to_file(path),
    "homes.zip": zipped,
}


@pytest.mark.parametrize("form", [*TEXTS, *FILES])
def test_every_form_gives_the_same_result(run, homes, form):
    path = form if form in FILES else "homes.csv"
    if form in FILES:
        FILES[form](homes, path)
    else:
        Path(path).write_bytes(TEXTS[form](homes))
    result = run(f"score {path} --observed price --predicted Größe --format json --flows f.csv")
    expected = ot_error(homes.price, homes["Größe"], homes[["lon", "lat"]], crs=4326)
    assert result.table.loc["Größe", "ot_max"] == pytest.approx(expected, rel=1e-12)
    assert set(pd.read_csv("f.csv", dtype=str).source) <= set(homes.site)


@pytest.fixture
def column(tmp_path):
    def read(cells, other="1", delimiter=";", **dialect):
        rows = "".join(f'"{cell}"{delimiter}"{other}"\n' for cell in cells)
        (tmp_path / "t.csv").write_text(f"a{delimiter}b\n{rows}", "utf-8")
        return open_table(tmp_path / "t.csv", Dialect(**dialect))

    return read


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234", "1,5"], {}, [1.234, 1.5]),
        (["1,234", "1,234,567"], {}, [1234, 1234567]),
        (["1.234"], {"other": "0,5"}, [1234]),
        (["1.234"], {"other": "0.5"}, [1.234]),
        (["1.234"], {"delimiter": ","}, [1.234]),
        (["1,234"], {"decimal": ","}, [1.234]),
        (["0,123", "1 234,5", "−2,5e3"], {}, [0.123, 1234.5, -2500]),
        (["$1,200.50", "(3)", "12%", "１２"], {}, [1200.5, -3, 0.12, 12]),
        (["NA", "n/a", "#N/A", "NULL", "-", "", "7"], {}, [np.nan] * 6 + [7]),
        (["-9999.0", "k.A.", "7"], {"missing": ("-9999", "k.A.")}, [np.nan, np.nan, 7]),
    ],
)
def test_numbers(column, cells, options, expected):
    np.testing.assert_array_equal(column(cells, **options).numbers(0), expected)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["5", "1,234"], "'1,234' on line 3, which may be 1234 or 1.234. Pass decimal="),
        (["1.234"], "decimal="),
        (["1.5", "2.5", "3,5"], "'3,5' on line 4"),
        (["1", "about 2"], "'about 2' on line 3"),
        (["1", "1e999"], "'1e999' on line 3"),
    ],
)
def test_unclear_numbers_are_refused(column, cells, message):
    with pytest.raises(ValueError, match=message):
        column(cells).numbers(0)


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-02-01", "2024-01-13T00:00:00"],
        ["01/02/2024", "13/01/2024"],
        ["2/1/24", "1/13/24 12:00 AM"],
        ["1.2.2024", "13.01.2024 00:00"],
        ["1 Feb 2024", "January 13, 2024"],
        ["2024/2/1", "13-Jan-24"],
    ],
)
def test_dates(column, cells):
    table = column(cells)
    assert table.kind(0) == "date"
    assert table.dates(0).astype(str).tolist() == ["2024-02-01", "2024-01-13"]


def test_unclear_dates_name_the_flag(column):
    with pytest.raises(ValueError, match="date_order="):
        column(["01/02/2024"]).dates(0)
    assert column(["01/02/2024"], date_order="mdy").dates(0).dt.month.tolist() == [1]
    with pytest.raises(ValueError, match="no date"):
        column(["13/01/2024", "01/13/2024"]).dates(0)


def test_ids_stay_as_they_are(column, tmp_path):
    assert column(["007", "NA", "7.0", '=""012""']).ids(0).tolist() == ["007", "NA", "7", "012"]
    book = openpyxl.Workbook()
    for row in (["id", "v"], [7, 1]):
        book.active.append(row)
    book.active["A2"].number_format = "00000"
    book.save(tmp_path / "t.xlsx")
    assert open_table(tmp_path / "t.xlsx", Dialect()).ids(0).tolist() == ["00007"]


def test_the_wanted_names_tell_the_code_page(tmp_path):
    (tmp_path / "t.csv").write_bytes("цена;площадь\n1;2\n".encode("cp1251"))
    assert open_table(tmp_path / "t.csv", Dialect(), ["Цена"]).names == ["цена", "площадь"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv", b"", "no rows"),
        ("t.csv", b"a,b\n1,2\n1,234,5\n", "line 3, has 3 cells under a header of 2"),
        ("t.csv", b'a,b\n1,2\n"3,4\n5,6\n', "quote that is not closed"),
        ("t.csv", b"a,b,A,a\n1,2,3,4\n", "fits 2 columns"),
        ("t.csv", bytes(range(256)), "not text"),
        ("t.xls", b"\xd0\xcf\x11\xe0rest", "Save it as .xlsx"),
        ("t.xlsx", b"PK\x03\x04cut", "may be damaged"),
        ("t.parquet", b"PAR1cut", "may be damaged"),
        ("t.gpkg", b"SQLite format 3\0cut", "may be damaged"),
        ("t.shp", b"\0\0\x27\x0a", "needs its .shx and .dbf"),
        ("t.geojson", b'{"a": 1}', "not a GeoJSON"),
        ("t.geojson", b"[" * 100_000, "may be damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_get_one_message(run, name, content, message):
    Path(name).write_bytes(content)
    result = run(f"score {name} --observed a --predicted b")
    assert (result.code, result.out, result.err.count("error: ")) == (2, "", 1)
    assert message in result.err.splitlines()[-1]


def test_several_fitting_layers_need_a_choice(run, homes):
    for layer in ("old", "new"):
        located(homes if layer == "old" else homes[:9]).to_file("t.gpkg", layer=layer)
    command = "score t.gpkg --observed price --predicted Größe --format json"
    assert "Choose one with --sheet" in run(command).err
    assert run(command, "--layer", "new").json["rows"] == 9


@pytest.mark.parametrize(
    ("limit", "value", "form"),
    [
        ("MAX_BYTES", 100, "homes.xlsx"),
        ("MAX_UNPACKED", 100, "homes.zip"),
        ("MAX_UNPACKED", 100, "homes.xlsx"),
    ]
    + [("MAX_ROWS", 30, form) for form in (*FILES, "homes.csv")],
)
def test_limits(run, homes, monkeypatch, limit, value, form):
    FILES.get(form, pd.DataFrame.to_csv)(homes, form)
    monkeypatch.setattr(_settings, limit, value)
    result = run(f"score {form} --observed price --predicted Größe")
    assert (result.code, f"over the limit of {value}" in result.err) == (2, True)


def test_shapes_as_well_known_text(run):
    command = "score t.csv --observed a --predicted b --format json"
    Path("t.csv").write_text(
        'WKT,a,b\nPOINT (0 0),1,0\n"POLYGON ((2 3, 4 3, 4 5, 2 5, 2 3))",0,1\n'
    )
    assert run(command).table.ot_max["b"] == 5
    Path("t.csv").write_text("WKT,a,b\nPOINT (0 0),1,0\nPOINT (3,0,1\n")
    assert "no valid WKT on line 3" in run(command).err
