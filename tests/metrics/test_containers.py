"""Labels and times count alike in pandas, xarray and polars."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray

import geot_sklearn as gs
from geot_sklearn.costs import SpaceTime

NAMES, DAYS = list("abcde"), pd.date_range("2024-01-01", periods=2)
XY = pd.DataFrame({"x": [0, 3, 3, 9, 20], "y": [0, 0, 4, 1, 2]}, NAMES)
SEEN = xarray.DataArray([10.0, 20, 100, 5, 7], {"station": NAMES})
MADE = SEEN.copy(data=[100.0, 20, 12, 9, 1])


@pytest.mark.parametrize(
    "metric", [gs.ot_error, gs.local_ot_error, gs.hotspot_error, gs.residual_moran]
)
def test_g4_a_data_array_is_matched_by_label(metric):
    weights = SEEN.copy(data=[1, 2, 3, 4, 5])
    expected = metric(SEEN.values, MADE.values, XY.values, sample_weight=weights.values)
    for predicted in (MADE[::-1], MADE[::-1].to_pandas(), pl.Series(MADE.values)):
        found = metric(SEEN, predicted, XY[::-1], sample_weight=weights[::-1])
        assert found == pytest.approx(expected)


def test_g4_its_own_reordering_and_its_penalties():
    assert gs.ot_error(SEEN, SEEN[::-1], XY) == 0
    penalty = SEEN.copy(data=[1, 50, 50, 50, 50])[::-1]
    assert gs.ot_error(SEEN, SEEN + np.array([2, 0, 0, 0, 0]), XY, penalty=penalty) == 2
    masses = {"weights_true": SEEN[::-1], "weights_pred": SEEN}
    assert gs.unpaired_ot_error(XY, XY, **masses) == 0


def test_g4_slices_are_matched_along_both_dimensions():
    seen = xarray.concat([SEEN, MADE], pd.Index(DAYS, name="time"))
    made = seen.copy(data=[MADE, MADE])
    expected = gs.ot_error(SEEN.values, MADE.values, XY.values) / 2
    for predicted in (made.T[::-1, ::-1], made.to_pandas().iloc[::-1, ::-1]):
        assert gs.ot_error(seen, predicted, XY[::-1]) == pytest.approx(expected)
    tables = [pl.from_pandas(each.to_pandas()) for each in (seen, made)]
    assert gs.ot_error(tables[0], tables[1][NAMES[::-1]], XY[::-1]) == pytest.approx(expected)


def test_g4_the_times_of_slices_are_matched_by_label():
    seen, made = (pd.DataFrame(v, list("uvw")) for v in ([[0], [0], [1]], [[0], [1], [0]]))
    times = pd.Series({"w": 10, "v": 1, "u": 0})
    for given in (times, pd.Series([0, 1, 10])):
        assert gs.ot_error(seen, made, [[0, 0]], cost=SpaceTime("distance"), times=given) == 9


def test_g3_packed_values_are_decoded_outside_rasters_too():
    packed = (MADE * 10).astype("int16").assign_attrs(scale_factor=0.1)
    assert gs.ot_error(MADE, packed, XY) == pytest.approx(0, abs=1e-9)
    with pytest.raises(ValueError, match="y_pred has NaN at row 4"):
        gs.ot_error(SEEN, MADE.assign_attrs(missing_value=1), XY)


@pytest.mark.parametrize(
    "days", [DAYS, pd.CategoricalIndex(DAYS), DAYS.to_period("D"), pd.Index(DAYS.date)]
)
def test_g5_a_day_is_24_hours_in_any_dtype(days):
    cost = SpaceTime("distance")
    assert gs.ot_error([0, 1], [1, 0], [0, 0], cost=cost, times=pd.Series(days)) == 24
    seen, made = (pd.DataFrame(v, days) for v in ([[0, 0], [1, 0]], [[1, 0], [0, 0]]))
    assert gs.ot_error(seen, made, [0, 1], cost=cost) == 24
    table = pd.DataFrame({"t": days, "id": "a", "y": [0, 1], "p": [1, 0]})
    names = {"observed": "y", "predicted": "p", "location": "id", "time": "t"}
    assert gs.evaluate_forecast(table, **names, coords=XY, cost=cost).ot_max.item() == 24


def test_g5_dates_of_xarray_and_polars():
    seen = xarray.DataArray([[0, 0], [1, 0]], {"time": DAYS, "station": ["a", "b"]})
    cost = SpaceTime("distance")
    assert gs.ot_error(seen, seen.copy(data=seen[::-1]), XY[:2], cost=cost) == 24
    table = pl.DataFrame({"t": list(DAYS.date), "id": ["a", "a"], "y": [0, 1], "p": [1, 0]})
    names = {"observed": "y", "predicted": "p", "location": "id", "time": "t"}
    assert gs.evaluate_forecast(table, **names, coords=XY, cost=cost).ot_max.item() == 24


@pytest.mark.parametrize("argument", ["y_pred", "coords"])
def test_a_label_too_many_is_refused(argument):
    seen = pd.Series([1.0, 2], ["a", "b"])
    given = {"y_pred": seen, "coords": seen.to_frame()}
    given[argument] = given[argument].reindex(["a", "b", "c"], fill_value=1)
    with pytest.raises(ValueError, match="has 3"):
        gs.ot_error(seen, **given)
