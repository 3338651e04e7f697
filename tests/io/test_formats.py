"""A table comes back from every format as it went in."""

import json
import os
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xlwt

from geot_sklearn import ot_error
from geot_sklearn.io import FileWarning, read_table


def sample(seed):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "site": [f"{k:04d}" for k in rng.choice(999, 12, replace=False)],
            "seen": rng.lognormal(3, 3, 12).round(6),
            "made": rng.integers(-5, 5000, 12),
            "gappy": np.where(np.arange(12) % 4 == 1, np.nan, rng.normal(size=12).round(4)),
            "kind": rng.choice(["forêt", "None", 'a "b", c'], 12),
            "day": pd.Timestamp("1960-01-01") + pd.to_timedelta(rng.integers(0, 3e4, 12), "D"),
            "lon": rng.uniform(-179, 179, 12).round(6),
            "lat": rng.uniform(-80, 80, 12).round(6),
        }
    )


def located(table):
    points = geopandas.points_from_xy(table.lon, table.lat, crs=4326)
    return geopandas.GeoDataFrame(table.drop(columns=["lon", "lat"]), geometry=points)


def dated(table):
    return table.assign(day=table.day.dt.strftime("%Y-%m-%d"))


def gis(driver=None, **options):
    return lambda t, path: located(dated(t)).to_file(path, driver=driver, **options)


def packed(inner, write):
    def pack(table, path):
        Path("in").mkdir()
        write(table, Path("in", inner))
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("readme.txt", "About")
            for part in Path("in").rglob("*"):
                archive.write(part)

    return pack


def xls(table, path):
    book = xlwt.Workbook()
    sheet, day = book.add_sheet("Data"), xlwt.easyxf(num_format_str="dd/mm/yy")
    for i, row in enumerate([table.columns, *table.astype(object).to_numpy()]):
        for j, cell in enumerate(row):
            if isinstance(cell, pd.Timestamp):
                sheet.write(i, j, cell.to_pydatetime(), day)
            elif i and not j:
                sheet.write(i, j, int(cell), xlwt.easyxf(num_format_str="0000"))
            elif pd.notna(cell):
                sheet.write(i, j, cell)
    book.save(path)


def ods(table, path):
    import pyogrio

    pyogrio.write_dataframe(table, path, driver="ODS")


def shapes_as(spell, name):
    def write(table, path):
        frame = located(table)
        text = [spell(shape) for shape in frame.geometry]
        frame.drop(columns="geometry").assign(**{name: text}).to_csv(path, index=False)

    return write


def esri(table, path):
    types = {"seen": "Double", "made": "Integer", "gappy": "Double"}
    rows = json.loads(dated(table).to_json(orient="records"))
    features = [
        {"geometry": {"x": row.pop("lon"), "y": row.pop("lat")}, "attributes": row}
        for row in rows
    ]
    fields = [{"name": k, "type": f"esriFieldType{types.get(k, 'String')}"} for k in rows[0]]
    about = {"geometryType": "esriGeometryPoint", "spatialReference": {"wkid": 4326}}
    Path(path).write_text(json.dumps(about | {"fields": fields, "features": features}))


def topojson(table, path):
    points = [
        {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")], "properties": row}
        for row in json.loads(dated(table).to_json(orient="records"))
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
    objects = {"sites": {"type": "GeometryCollection", "geometries": points}}
    content = {"type": "Topology", "crs": crs, "objects": objects, "arcs": []}
    Path(path).write_text(json.dumps(content))


def google_kml(table, path):
    marks = []
    for row in dated(table).to_dict("records"):
        point = f"<Point><coordinates>{row.pop('lon')},{row.pop('lat')},0</coordinates></Point>"
        data = "".join(
            f'<Data name="{k}"><value>{escape(str(v))}</value></Data>' for k, v in row.items()
        )
        marks.append(f"<Placemark><ExtendedData>{data}</ExtendedData>{point}</Placemark>")
    start = '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
    Path(path).write_text(f"{start}{''.join(marks)}</Document></kml>", "utf-8")


def without_code_page(table, path):
    gis()(table, path)
    os.remove(Path(path).with_suffix(".cpg"))


PLAIN = {
    "t.csv": lambda t, path: t.to_csv(path, index=False),
    "t.csv.bz2": lambda t, path: t.to_csv(path, index=False),
    "t.csv.xz": lambda t, path: t.to_csv(path, index=False),
    "t.txt": lambda t, path: t.to_csv(path, index=False, sep=" ", na_rep="NA"),
    "german.csv": lambda t, path: t.to_csv(
        path, index=False, sep=";", decimal=",", date_format="%d.%m.%Y"
    ),
    "stata.csv": lambda t, path: t.to_csv(path, index=False, na_rep=".a", date_format="%d%b%Y"),
    "t.xlsx": lambda t, path: t.to_excel(path, index=False),
    "t.xls": xls,
    "t.ods": ods,
    "xlsx.zip": packed("t.xlsx", lambda t, path: t.to_excel(path, index=False)),
    "t.parquet": lambda t, path: t.to_parquet(path),
    "t.feather": lambda t, path: t.to_feather(path),
    "t.dta": lambda t, path: t.to_stata(path, write_index=False, version=118),
    "old.dta": lambda t, path: t.to_stata(path, write_index=False, version=114),
    "t.json": lambda t, path: dated(t).to_json(path, orient="records"),
    "t.jsonl": lambda t, path: dated(t).to_json(path, orient="records", lines=True),
}
SHAPED = {
    "t.gpkg": lambda t, path: located(t).to_file(path),
    "t.sqlite": gis("SQLite"),
    "t.shp": gis(),
    "bare.shp": without_code_page,
    "t.geojson": gis(),
    "t.geojsonl": gis("GeoJSONSeq"),
    "t.fgb": gis(SPATIAL_INDEX="NO"),
    "t.kml": gis("KML"),
    "google.kml": google_kml,
    "t.kmz": packed("doc.kml", gis("KML")),
    "t.gml": gis("GML"),
    "t.gdb": gis("OpenFileGDB", TARGET_ARCGIS_VERSION="ARCGIS_PRO_3_2_OR_LATER"),
    "gdb.zip": packed(
        "t.gdb", gis("OpenFileGDB", TARGET_ARCGIS_VERSION="ARCGIS_PRO_3_2_OR_LATER")
    ),
    "t.tab": gis("MapInfo File"),
    "t.mif": gis("MapInfo File"),
    "geo.parquet": lambda t, path: located(t).to_parquet(path),
    "geo.feather": lambda t, path: located(t).to_feather(path),
    "esri.json": esri,
    "t.topojson": topojson,
    "earth engine.csv": shapes_as(shapely.to_geojson, ".geo"),
    "ewkt.csv": shapes_as(lambda shape: f"SRID=4326;{shape.wkt}", "location"),
    "postgis.csv": shapes_as(
        lambda shape: shapely.to_wkb(shapely.set_srid(shape, 4326), True, include_srid=True),
        "the_geom",
    ),
}


@pytest.mark.parametrize(("seed", "name"), list(enumerate([*PLAIN, *SHAPED])))
def test_round_trip(seed, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = sample(seed)
    if name.endswith((".tab", ".mif")):  # which cannot hold a gap
        table = table.fillna(0)
    (PLAIN | SHAPED)[name](table, name)
    folder = Path("odd! a;b #1?")  # signs that pyogrio would parse
    folder.mkdir()
    for part in list(Path().glob("*.*")):
        part.rename(folder / part)
    before = sorted(folder.rglob("*"))

    found = read_table(folder / name, coords=["lon", "lat"] if name in PLAIN else None)
    assert set(found) - {"fid", "ogc_fid", "gml_id", "OBJECTID", "id"} == set(located(table))
    for column in ("site", "kind", "day", "made"):
        assert found[column].tolist() == table[column].tolist()
    np.testing.assert_allclose(found[["seen", "gappy"]], table[["seen", "gappy"]], rtol=1e-12)
    expected = ot_error(table.seen, table.made, table[["lon", "lat"]], crs=4326)
    assert ot_error(found.seen, found.made, found) == pytest.approx(expected, rel=1e-7)
    assert sorted(folder.rglob("*")) == before


def test_waypoints(read):
    points = "".join(f'<wpt lat="47.{k}" lon="8"><ele>{k}.125</ele></wpt>' for k in (1, 2))
    found = read(f'<?xml version="1.0"?><gpx version="1.1">{points}</gpx>', "t.gpx")
    assert (found.ele.tolist(), found.geometry.y.tolist()) == ([1.125, 2.125], [47.1, 47.2])


def test_a_dbase_table_alone_or_as_part_of_a_shapefile(tmp_path):
    gis()(sample(0), tmp_path / "t.shp")
    assert read_table(tmp_path / "t.dbf").crs == "EPSG:4326"
    os.remove(tmp_path / "t.shp")
    assert list(read_table(tmp_path / "t.dbf")) == list(sample(0))[:-2]


def test_a_code_page_that_is_not_named(tmp_path):
    gis("MapInfo File", encoding="cp1252")(sample(0), tmp_path / "t.mif")
    with pytest.raises(ValueError, match="such as encoding='cp1252'"):
        read_table(tmp_path / "t.mif")
    assert "forêt" in set(read_table(tmp_path / "t.mif", encoding="cp1252").kind)


def test_statas_labels_count_only_if_every_value_has_one(tmp_path):
    labels = {"soil": {1: "clay", 2: "sand"}, "age": {2: "refused"}}
    table = pd.DataFrame({"soil": [1, 2], "age": [40, 2]})
    table.to_stata(tmp_path / "t.dta", write_index=False, value_labels=labels)
    assert read_table(tmp_path / "t.dta").to_dict("list") == {
        "soil": ["clay", "sand"],
        "age": [40, 2],
    }


def test_times_in_a_geopackage_keep_their_clock(tmp_path):
    times = pd.to_datetime(["2024-07-01T08:00-07:00"] * 12)
    located(sample(0)).assign(day=times).to_file(tmp_path / "t.gpkg")
    assert str(read_table(tmp_path / "t.gpkg").day[0]) == "2024-07-01 08:00:00-07:00"


def test_layers_are_chosen_by_name_or_by_columns(tmp_path):
    path, table = tmp_path / "t.gpkg", located(sample(0))
    table[:3].to_file(path, layer="few")
    table.drop(columns="seen").to_file(path, layer="all")
    with pytest.raises(ValueError, match=r"'few', 'all'\. Choose one with sheet="):
        read_table(path)
    assert len(read_table(path, sheet="ALL")) == 12
    with pytest.warns(FileWarning, match="reading 'few'"):
        assert read_table(path, columns=["Seen"]).shape == (3, 2)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.rds", "X\n", "st_write"),
        ("t.tif", "II*", "a raster"),
        ("t.qgz", "PK\x03\x04", "Export the layer"),
        ("t.xls", "<html><table>", "web page"),
        ("t.kml", "<kml><Document", "t.kml cannot be read"),
        ("t.json", '{"type": "Feat', "not valid JSON"),
    ],
)
def test_advice_on_what_is_not_read(read, name, text, message, tmp_path):
    with pytest.raises(ValueError, match=message) as error:
        read(text, name)
    assert "table.kml" not in str(error.value)
