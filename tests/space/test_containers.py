import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

from geot_sklearn import ot_error
from geot_sklearn.space._labels import find_labels, labels_of
from geot_sklearn.space._locations import as_locations
from geot_sklearn.space._sites import as_times

DAYS = pd.Series(pd.to_datetime(["1970-01-02", "1970-01-03", "1970-01-02"]))
ZONED = DAYS.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
SPANS = DAYS - pd.Timestamp(0)
KINDS = [DAYS, ZONED, SPANS, DAYS.dt.date, DAYS.astype(str), pd.Series([24, 48, 24])]
CONTAINERS = {
    "category": lambda s: s.astype("category"),
    "category index": pd.CategoricalIndex,
    "category column": lambda s: s.astype("category").to_frame(),
    "objects": lambda s: s.astype(object),
    "list": list,
    "arrow": pa.array,
    "arrow dtype": lambda s: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(s))),
    "polars": pl.from_pandas,
    "polars column": lambda s: pl.from_pandas(s).to_frame(),
    "xarray": xr.DataArray,
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_g5_times_count_in_hours_in_any_container(container):
    for times in KINDS:
        assert as_times(CONTAINERS[container](times), 3, "t").tolist() == [24, 48, 24]


def test_periods_and_missing_times():
    periods = DAYS.dt.to_period("D").astype("category")
    assert as_times(periods, 3, "t").tolist() == [24, 48, 24]
    year = 1700 if pd.__version__.startswith("2.") else 1500  # pandas 2 counts nanoseconds
    for times in (DAYS.where([True, False, True]), [datetime.date(year, 1, 1), None, None]):
        with pytest.raises(ValueError, match="t has NaN at row 1"):
            as_times(pd.Series(times).astype("category"), 3, "t")


def test_a_calendar_without_leap_days():
    days = xr.date_range("2020-02-28", "2020-03-01", calendar="noleap", use_cftime=True)
    assert as_times(days, 2, "t").tolist() == [(50 * 365 + day) * 24 for day in (58, 59)]


def test_g4_xarray_is_matched_by_label():
    values = xr.DataArray([10.0, 20, 100], {"station": ["a", "b", "c"]})
    table = xr.Dataset({"x": values * 0 + [0, 3, 0], "y": values * 0 + [0, 0, 4]})
    for coords in (table, table.to_dataarray().T, table.to_pandas()):
        assert ot_error(values, values[::-1], coords) == 0
        moved = values + np.array([0, 1, -1])
        assert ot_error(values[[1, 2, 0]], moved.to_series(), coords) == pytest.approx(5)
    assert labels_of(xr.DataArray([1, 2])) is None


def test_packed_coordinates_are_decoded():
    packed = xr.DataArray([10, 30], attrs={"scale_factor": 0.1, "add_offset": 5})
    table = xr.Dataset({"x": packed, "y": packed, "note": 1})
    assert as_locations(table).coords.tolist() == [[6, 6], [8, 8]]


def test_labels_meet_as_bytes_in_tuples_and_across_time_zones():
    assert find_labels(["b", "a"], [b"a", b"b"], "ids").tolist() == [1, 0]
    assert find_labels([("a", 7.0)], [("a", "8"), ("a", "7")], "ids").tolist() == [1]
    assert find_labels(ZONED, DAYS[1::-1].dt.tz_localize("UTC"), "t").tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    "make", [pl.DataFrame, pa.table, lambda columns: pd.DataFrame(columns).to_xarray()]
)
def test_e13_swapped_columns_are_refused_in_any_table(make):
    assert as_locations(make({"lon": [8], "lat": [47]}), 4326).coords.tolist() == [[8, 47]]
    with pytest.raises(ValueError, match="look swapped"):
        as_locations(make({"lat": [47], "lon": [8]}), 4326)
