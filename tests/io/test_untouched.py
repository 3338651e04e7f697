"""Reading loses no row, and no digit."""

import json

import geopandas
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather, parquet

from geot_sklearn.io import FileWarning, _settings, read_table
from geot_sklearn.io._stored import Column
from geot_sklearn.io._text_types import with_inferred_type

PLACES = "state,lon,lat,v\ngood,8.1,47.3,1.5\npoor,8.2,47.9,2.5\nfair,8.6,47.2,4\n"


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1", "NA", "-20"], [1, None, -20]),
        (["1.5", "2", "3.0", "1e-05"], [1.5, 2, 3, 1e-5]),
        (["12.50", "3.25"], [12.5, 3.25]),
        (["0.10000000000000001", "1.5"], [0.1, 1.5]),
        (["TRUE", "FALSE", None], [True, False, None]),
        *(
            (cells, cells)
            for cells in (
                ["1.1", "1.10"],
                ["1.2", "1.10"],
                ["1", "1.0"],
                ["007", "8"],
                ["12E4", "3"],
                ["+4144", "3"],
                ["-", "3"],
                ["1e+999", "3"],
                ["617700169958293503", "3"],
                ["1234567890123456789.01", "3"],
                ["2024-02-30", "2024-02-28"],
                ["13.01.2024"],
            )
        ),
    ],
)
def test_text_gets_a_type_only_if_nothing_is_lost(cells, expected):
    column = Column("size", pa.array(cells, pa.large_string()))
    assert with_inferred_type(column, ".", ()).values.to_pylist() == expected


@pytest.mark.parametrize(
    "last", ["average,8.4,47.7,3", "Total,8.4,47.7,", "Note: wet,8.4,47.7,"]
)
@pytest.mark.filterwarnings("ignore:.*but is kept, as it has a location")
def test_a_last_row_with_its_own_location_is_data(tmp_path, last):
    (tmp_path / "t.csv").write_text(PLACES + last)
    assert read_table(tmp_path / "t.csv")["lat"].tolist() == [47.3, 47.9, 47.2, 47.7]
    (tmp_path / "t.csv").write_text(PLACES.replace("lon,lat", "e,n") + last)
    assert len(read_table(tmp_path / "t.csv", coords=["e", "n"])) == 4


@pytest.mark.parametrize(
    "last", ["Total,,,8", "Total,24.9,142.4,", "average,8.3,47.47,2.67", "Total,8.4,47.7,8.0"]
)
def test_a_last_row_that_comes_from_the_others_is_not(tmp_path, last):
    (tmp_path / "t.csv").write_text(PLACES + last)
    with pytest.warns(FileWarning, match="line 5 sums up"):
        assert len(read_table(tmp_path / "t.csv")) == 3


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson", "json", "parquet"])
def test_long_whole_numbers_beside_a_gap_keep_their_digits(tmp_path, suffix):
    cells, path = [None, 617700169958293503, 7], tmp_path / f"t.{suffix}"
    if suffix == "parquet":
        parquet.write_table(pa.table({"h3": cells}), path)
    elif suffix == "json":
        path.write_text(json.dumps([{"h3": each} for each in cells]))
    else:
        points = geopandas.points_from_xy([0, 1, 2], [0, 1, 2], crs=4326)
        geopandas.GeoDataFrame({"h3": pd.array(cells, "Int64")}, geometry=points).to_file(path)
    assert read_table(path)["h3"].tolist() == [pd.NA, *cells[1:]]


@pytest.mark.parametrize("form", ["plain", "categories", "nested", "feather"])
def test_a_repeated_text_counts_each_time_towards_the_limit(tmp_path, monkeypatch, form):
    monkeypatch.setattr(_settings, "MAX_UNPACKED", 500_000)
    texts = pa.array([["x" * 1000] if form == "nested" else "x" * 1000] * 1000)
    table = pa.table({"a": texts if form in ("plain", "nested") else texts.dictionary_encode()})
    (feather.write_feather if form == "feather" else parquet.write_table)(table, tmp_path / "t")
    with pytest.raises(ValueError, match="over the limit of 500,000 bytes once unpacked"):
        read_table(tmp_path / "t")


def test_cells_are_counted_before_they_are_split(tmp_path, monkeypatch):
    monkeypatch.setattr(_settings, "MAX_CELLS", 14)  # there are 12 commas
    monkeypatch.setattr("geot_sklearn.io._files.under_header", None)
    (tmp_path / "t.csv").write_text(PLACES)
    with pytest.raises(ValueError, match="over the limit of 14 cells"):
        read_table(tmp_path / "t.csv")
