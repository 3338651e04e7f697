"""Files as GIS and statistics programs export them."""

import numpy as np
import pandas as pd
import pytest

from geot_sklearn.io import FileWarning, _dates, read_table

COMPARE = "compare --target v --models LR --format json"


def lines(*rows):
    return "\n".join(rows) + "\n"


def column(cells, name="a"):
    quoted = (str(cell).replace('"', '""') for cell in cells)
    return lines(f"{name},b", *(f'"{cell}",{k}' for k, cell in enumerate(quoted)))


@pytest.fixture(autouse=True)
def _in_2026(monkeypatch):
    monkeypatch.setattr(_dates, "_this_year", lambda: 2026)


@pytest.mark.parametrize(
    ("name", "rows", "said"),
    [
        ("centroids", 30, "'centroid_lon' and 'centroid_lat', in EPSG:4326"),
        ("none_category", 30, "encoded as 3 categories"),
        ("census_nodata", 30, "pass --missing=-666666666."),
        ("ids", 30, "like ids: 'FIPSNO', 'Provider Zip Code'"),
        ("footnotes", 30, "from line 33 on is taken for notes"),
        ("arcgis_null", 29, "1 in 'f'"),
        ("two_digit_years", 30, "read as 1960 to 1989"),
    ],
)
def test_the_command_on_exports(run, inputs, name, rows, said):
    result = run(COMPARE, str(inputs / f"{name}.csv"))
    assert (result.json["rows"], said in result.err) == (rows, True)


def test_swapped_centroids_are_refused(run, inputs):
    path = str(inputs / "centroids.csv")
    assert "x, then y" in run(COMPARE, path, "--coords", "centroid_lat", "centroid_lon").err


def test_a_placeholder_crs_is_none(run, inputs):
    path = inputs / "no_crs_from_sf.gpkg"
    assert read_table(path).crs is None
    command = "score --observed seen --predicted made --format json"
    result = run(command, str(path))
    assert (result.table.ot_max["made"], "with no CRS" in result.err) == (5, True)
    result = run(command, str(path), "--crs", "EPSG:2263")
    assert result.table.ot_max["made"] == pytest.approx(5 * 1200 / 3937)


@pytest.mark.parametrize(
    ("short", "years"),
    [
        ([62], [1962]),
        ([99, 0, 26], [1999, 2000, 2026]),
        ([50, 10], [1950, 2010]),
        ([25, 30, 35, 70], [2025, 2030, 2035, 1970]),
        (range(0, 100, 5), [*range(2000, 2026, 5), *range(1930, 2000, 5)]),
    ],
)
def test_two_digit_years(read, short, years):
    for form in ("7/13/{:02}", "13-Jul-{:02}", "13JUL{:02}:08:00:00"):
        found = read(column(form.format(year) for year in short))
        assert found.a.dt.year.tolist() == years
        assert f"read as {min(years)}" in found.attrs["said"]


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("13jan2024 08:05:09", "2024-01-13 08:05:09"),
        ("Sat Jan 13 08:05:09 UTC 2024", "2024-01-13 08:05:09+00:00"),
        ("Sat Jan 13 2024 08:05:09 GMT+0530 (India)", "2024-01-13 08:05:09+05:30"),
        ("Saturday, January 13th, 2024 at 8:05 p.m.", "2024-01-13 20:05:00"),
        ("13. März 2024", "2024-03-13 00:00:00"),
        ("mar 2024", "2024-03-01 00:00:00"),
        ("2024/01/13 08:05:09.25-07", "2024-01-13 08:05:09.250000-07:00"),
        ("20240113T080509Z", "2024-01-13 08:05:09+00:00"),
        ("2024-01-13 24:00", "2024-01-14 00:00:00"),
        ("2024-01-13 08:00 CST", "2024-01-13 08:00:00"),
        ("1/13/1624 12:30 AM", "1624-01-13 00:30:00"),
    ],
)
def test_spellings_of_a_time(read, text, moment):
    assert str(read(column([text])).a[0]) == moment


def test_words_that_begin_as_a_month_are_text(read):
    assert read(column(["Market 12", "Junction 9"])).a.tolist() == ["Market 12", "Junction 9"]


@pytest.mark.parametrize("offsets", [["-07:00", "-07:00"], ["-08:00", "-07:00"]])
def test_forecasts_keep_the_users_clock(run, offsets):
    times = [
        f"2024-03-{day}T08:00:00{offset}"
        for day, offset in zip(("09", "10"), offsets, strict=True)
    ]
    table = pd.DataFrame(
        {"at": np.repeat(times, 2), "x": [0, 1] * 2, "y": 0, "a": [1, 2, 4, 3]}
    )
    table.assign(b=2.5).to_csv("t.csv", index=False)
    result = run("score t.csv --observed a --predicted b --time at --format json")
    assert [each["time"]["at"] for each in result.json["slices"]] == times


def test_summer_time_in_a_frame_is_utc(read):
    found = read(column(["2024-03-09 08:00 PST", "2024-03-10 08:00 PDT"]))
    assert (found.a.dt.hour.tolist(), "given in UTC" in found.attrs["said"]) == ([16, 15], True)


@pytest.mark.parametrize(
    ("x", "y", "crs"),
    [
        ("INTPTLON10", "INTPTLAT10", 4326),
        ("Longitude (deg)", "Latitude (deg)", 4326),
        ("lon_centroid", "lat_centroid", 4326),
        ("pickup_lng", "pickup_lat", 4326),
        ("Längengrad", "Breitengrad", 4326),
        ("coords.x1", "coords.x2", None),
        ("INSIDE_X", "INSIDE_Y", None),
        ("X_UTM32N", "Y_UTM32N", None),
        ("_CX", "_CY", None),
    ],
)
def test_names_of_coordinates(run, x, y, crs):
    table = {
        "price_x": [9, 0],
        "price_y": [0, 0],
        y: [0, 1],
        x: [0, 0],
        "a": [1, 0],
        "b": [0, 1],
    }
    pd.DataFrame(table).to_csv("t.csv", index=False)
    command = "score t.csv --observed a --predicted b --format json"
    assert run(command).table.ot_max["b"] == pytest.approx(111_195.08 if crs else 1)
    assert "x, then y" in run(command, "--coords", y, x).err


@pytest.mark.parametrize(
    ("lon", "lat"),
    [
        ("73°18'36\"W", "0°30'0\"S"),
        ("73° 18′ 36″ W", "0° 30′ S"),
        ("W 73 18.6", "S 0 30.0"),
        ("-73:18:36", "-0:30:00"),
        ("73d18m36sW", "-0d30m0s"),
        ("73-18-36,0W", "00-30-00S"),
        ("73.31°W", "0.5 s"),
        ("-73.31°", "−0.5"),
    ],
)
def test_angles(read, tmp_path, lon, lat):
    text = pd.DataFrame({"p": [lon, "8", None], "q": [lat, "9", "1"]}).to_csv(index=False)
    found = read(text, coords=["p", "q"])
    np.testing.assert_allclose(found.bounds.iloc[:, :2], [[-73.31, -0.5], [8, 9], [np.nan] * 2])
    assert found.crs == "EPSG:4326"


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("45°N,8°E", {}, "x, then y"),
        ("8°E,45°N", {"crs": 32632}, "are in degrees"),
        ("8°E,45°N\n8°75'E,45°N", {}, "on line 3, which is no angle"),
        ("8°E,45°N\n-8°W,45°N", {}, "no angle"),
        ("8°E,95°N", {}, "no lon, lat"),
    ],
)
def test_bad_angles(read, row, options, message):
    with pytest.raises(ValueError, match=message):
        read(lines("p,q", row), coords=["p", "q"], **options)


def test_words_are_gaps_among_numbers_and_answers_among_text(read):
    found = read(lines("a,b,c", "None,None,N", "1,Fair,Y", "(X),<Null>,N", "N,nil,", ".b,NA,N"))
    assert found.a.isna().tolist() == [True, False, True, True, True]
    assert found.b.fillna("").tolist() == ["None", "Fair", "", "nil", ""]
    assert found.c.fillna("").tolist() == ["N", "Y", "N", "", "N"]


def test_namibia_is_no_gap_unless_gaps_are_spelt_so(read):
    text = lines("country,v", "ZA,1", "NA,2")
    found = read(text)
    assert (found.country.tolist(), "pass missing='NA'" in found.attrs["said"]) == (
        ["ZA", "NA"],
        True,
    )
    assert read(text, missing="NA").country.hasnans
    assert read(text + "BW,NA\n").country.hasnans


@pytest.mark.parametrize(
    ("fill", "advice"),
    [
        ("-9999", -9999),
        ("-222222222", -222222222),
        ("-3.4028234663852886e+38", -3.4e38),
        ("9.969209968386869e36", 9.97e36),
        ("-1.7976931348623157e308", -1.7976931348623157e308),
        ("-9999.900390625", -9999.9),
        ("-32768", -32768),
        ("65535", 65535),
    ],
)
def test_fill_values_are_noted_and_the_advice_works(read, fill, advice):
    text = column([1.5, fill, 2.5, 4])
    assert f"pass missing={advice!r}." in read(text).attrs["said"]
    found = read(text, missing=advice)
    assert (found.a.isna().tolist(), found.attrs["said"]) == ([False, True, False, False], "")


def test_a_price_of_999_is_no_fill_value(read):
    assert read(column([200, 650, 999])).attrs["said"] == ""


def test_a_census_lowest_class_is_not_negative(read):
    with pytest.raises(ValueError, match="'2,500-' on line 3, which may be negative"):
        read(column(["51,200", "2,500-"]), columns=["a"], decimal=".")
    assert read(column(["5", "7-", "-1"])).a.tolist() == [5, -7, -1]


BODY = ["Aston,1.5,2", "Bray,2.5,3", "Cole,3.5,5"]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (["Area name,Estimate!!Income,Margin!!Income", *BODY], "line 2 holds labels"),
        ([",degrees_C,mm", *BODY], "line 2 holds labels"),
        ([*BODY[:2], "name,a,b", BODY[2]], "again on line 4"),
        ([*BODY, "Source: made up, 2020, revised, again"], "from line 5"),
        ([*BODY, ",,", "Provisional,,", "See page 4,,"], "from line 6"),
        ([*BODY, "Total,7.5,10", "* estimated"], "line 5 sums up"),
        ([*BODY, "END"], "from line 5"),
        ([*BODY, "(3 rows)"], "from line 5"),
        ([*BODY, "All figures are rounded"], "from line 5"),
    ],
)
def test_margins_are_skipped(read, rows, said):
    found = read(lines("name,a,b", *rows))
    assert (found.a.tolist(), found.b.tolist()) == ([1.5, 2.5, 3.5], [2, 3, 5])
    assert said in found.attrs["said"]


def test_a_first_row_below_the_detection_limit_is_data(read):
    assert len(read(lines("name,a,b", "Dale,<0.1,<0.5", *BODY))) == 4


@pytest.mark.parametrize("last", ["Isle of Man,,", "* Dale,4.5,6", "Dale,4.5", "Dale,NA,NA"])
def test_a_last_row_of_data_stays(read, last):
    assert len(read(lines("name,a,b", *BODY, last))) == 4


@pytest.mark.parametrize("mark", [",", " ", "\t"])
@pytest.mark.parametrize("names", [('"7"', '"3"'), ("1", "2"), ('"New York"', '"Ohio"')])
def test_row_names_of_r(read, mark, names):
    rows = [['"a"', '"b"'], [names[0], "1.5", "NA"], [names[1], "2.5", "4"]]
    found = read(lines(*map(mark.join, rows)))
    assert (found.a.tolist(), found.b[1]) == ([1.5, 2.5], 4)
    assert found.iloc[:, 0].tolist() == [name.strip('"') for name in names]


@pytest.mark.parametrize("text", ["id,v\n1,2,5\n2,3,5", "name,v\nAston,2,5\nBray,3,5"])
def test_decimal_commas_are_not_taken_for_row_names(read, text):
    with pytest.raises(ValueError, match="3 cells under a header of 2"):
        read(text)


def test_padding_around_quotes(read):
    assert read('a , b\n"x, y"  , "5"" " \n').to_numpy().tolist() == [["x, y", '5"']]


def test_earth_engine_without_geometries(run):
    empty = '{"type":"MultiPoint","coordinates":[]}'
    table = {"system:index": ["0_0", "1_0"], "a": [1, 0], "b": [0, 1], ".geo": empty}
    pd.DataFrame(table).to_csv("t.csv", index=False)
    assert "has no geometry" in run("score t.csv --observed a --predicted b").err


def test_a_shape_off_the_globe_is_named_by_its_worst_corner(read):
    with pytest.raises(ValueError, match="line 2 lies at 9, 147, which is no lon, lat"):
        read(column(["LINESTRING (8 47, 9 147)"]), crs=4326)


def test_points_without_coordinates_are_missing(read):
    point = (
        '{"geometry": {"type": "Point", "coordinates": [%s]}, "properties": {"a": "b\\u0000"}}'
    )
    features = ", ".join(point % each for each in ("8, 47", "NaN, 47", "8, null", ""))
    found = read(f'{{"features": [{features}]}}', "t.geojson")
    assert (found.geometry.isna().tolist(), set(found.a)) == ([False, True, True, True], {"b"})


def test_shapes_in_two_systems_are_refused(read):
    with pytest.raises(ValueError, match="mixes the coordinate systems EPSG:2056, EPSG:4326"):
        read(column(["SRID=4326;POINT(8 47)", "SRID=2056;POINT(2600000 1200000)"]))


def test_columns_get_their_types(read):
    found = read(
        lines(
            "zip,code2,n,share,ok,day,geometry,big,n",
            "1000,007,1,0.5,TRUE,2024-01-13,round,12345678901234567,1",
            "8001,12,2,,false,,flat,12345678901234568,",
        )
    )
    assert type(found) is pd.DataFrame
    assert found.iloc[0].tolist() == [
        *("1000", "007", 1, 0.5, True, pd.Timestamp("2024-01-13")),
        *("round", "12345678901234567", 1.0),
    ]
    assert "".join(dtype.kind for dtype in found.dtypes) == "OOifbMOOf"
    assert "called 'n.1'" in found.attrs["said"]


def test_an_unreadable_column_stays_text_unless_it_is_asked_for(read):
    text = column([1, 2, "about 3"])
    found = read(text)
    assert found.a.tolist() == ["1", "2", "about 3"]
    assert "'about 3' on line 4" in found.attrs["said"]
    with pytest.raises(ValueError, match="pass it to missing=, or check decimal="):
        read(text, columns=["a"])


def test_warnings_point_at_the_callers_line(inputs):
    with pytest.warns(FileWarning, match="taken for notes") as caught:
        read_table(inputs / "footnotes.csv")
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decimal": ";"}, "decimal=';' is not known"),
        ({"date_order": "ymd"}, "date_order='ymd' is not known"),
        ({"delimiter": "tab"}, "one character"),
        ({"sheet": 0}, "the sheet's name"),
        ({"coords": "a"}, "two columns"),
        ({"columns": [0]}, "names of columns"),
        ({"columns": ["c"]}, "'c' is not a column of t.csv"),
        ({"crs": 4326}, "Add coords="),
        ({"encoding": "morse"}, "encoding='morse' is not known"),
    ],
)
def test_bad_arguments(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(column([1]), **options)
