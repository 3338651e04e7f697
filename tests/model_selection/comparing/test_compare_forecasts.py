import numpy as np
import pandas as pd
import pytest

from geot_sklearn import evaluate_forecast, hotspot_error, local_ot_error, ot_error
from geot_sklearn.costs import SpaceTime, TravelTime
from geot_sklearn.model_selection import compare_forecasts

STOPS = pd.DataFrame({"x": [0, 3, 3, 9, 4], "y": [0, 0, 4, 1, 7]}, list("abcde"))
HOURS = pd.date_range("2024-05-01", periods=12, freq="h", tz="Europe/Zurich", name="hour")
ROLES = {"observed": "seen", "location": "stop", "time": "hour", "coords": STOPS}
BOTH = {"predicted": ["rough", "close"], **ROLES}


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([HOURS, STOPS.index.rename("stop")])
    table = pd.DataFrame({"seen": rng.uniform(3, 20, 60)}, index).reset_index()
    table["rough"] = table.seen + rng.uniform(-3, 3, 60)
    table["close"] = table.seen + rng.uniform(-1, 1, 60)
    return table.assign(size=rng.uniform(1, 2, 60)).sample(frac=1, random_state=0)


def wide(table, column):
    return table.pivot(index="hour", columns="stop", values=column)


@pytest.mark.parametrize("options", [{}, {"penalty": 2, "sample_weight": "size"}])
def test_it_holds_what_each_forecast_gets_alone(table, options):
    comparison = compare_forecasts(table, **BOTH, **options, reach=5)
    for name in BOTH["predicted"]:
        alone = evaluate_forecast(table, predicted=name, **ROLES, **options, reach=5)
        local = alone.pop("ot_local")
        slices = comparison.slices.loc[name]
        pd.testing.assert_frame_equal(slices.iloc[:, :-3], alone, check_freq=False)
        np.testing.assert_allclose(slices["local_error"], local)
        assert comparison.table.loc[name][:-2].to_dict() == pytest.approx(
            alone.mean().to_dict()
        )
        assert comparison.ranking.loc[name, "local_error"] == pytest.approx(local.mean())
        assert comparison.contributions[name].sum() == pytest.approx(local.mean())
        assert comparison.error_at("low")[name] == pytest.approx(alone["ot_low"].mean())
    assert comparison.recommend() == comparison.best() == "close"
    assert repr(comparison).startswith('Recommended: "close".')
    assert (comparison.kind, comparison.target) == ("forecasts", "seen")
    assert comparison.observed.unstack().equals(wide(table, "seen"))


def test_the_baselines(table):
    seen = wide(table, "seen")
    expected = {
        "each place's mean at other times": (seen.sum() - seen) / 11,
        "all zero": 0 * seen,
    }
    found = compare_forecasts(table, **BOTH).baselines["local_error"].to_dict()
    assert found == pytest.approx(
        {name: local_ot_error(seen, made, STOPS) for name, made in expected.items()}
    )
    both = compare_forecasts(table, **BOTH).ranking["local_error"]
    own = compare_forecasts(table, predicted="close", **ROLES, baseline="rough")
    assert own.ranking["skill"]["close"] == pytest.approx(1 - both["close"] / both["rough"])


def test_predicting_nothing_does_not_pay():
    """At a low penalty all zero would win, since its error is only a wrong total."""
    table = pd.DataFrame({"hour": np.repeat(range(6), 2), "stop": list("ad" * 6)})
    table = table.assign(seen=[9, 1, 1, 9] * 3, zero=0, near=[8, 2, 2, 8] * 3)
    comparison = compare_forecasts(table, predicted=["zero", "near"], **ROLES, penalty=0.5)
    assert comparison.recommend() == "near"
    with pytest.warns(UserWarning, match="use recommend"):
        assert comparison.best() == "zero"


def test_plans_and_hot_spots_are_those_of_one_slice(table):
    comparison = compare_forecasts(table, **BOTH)
    seen, close = wide(table, "seen"), wide(table, "close")
    errors = [local_ot_error(seen.loc[hour], close.loc[hour], STOPS) for hour in HOURS]
    assert comparison.worst_time == HOURS[np.argmax(errors)]
    for hour, plans, spots in (
        (comparison.worst_time, comparison.transports, comparison.hotspots(0.6)),
        (HOURS[3], comparison.transports_at(HOURS[3]), comparison.hotspots(0.6, time=HOURS[3])),
    ):
        values = seen.loc[hour], wide(table, "rough").loc[hour], STOPS
        assert plans["rough"].error == pytest.approx(ot_error(*values))
        assert spots["rough"].error == pytest.approx(hotspot_error(*values, quantile=0.6))
    with pytest.raises(ValueError, match="time=5 names no single time slice"):
        comparison.transports_at(5)


def test_all_forecasts_are_scored_on_the_same_rows_and_slices(table):
    table.loc[7, "close"] = np.nan
    table.loc[table.hour == HOURS[5], "rough"] = 0
    table.loc[table.hour == HOURS[8], ["seen", "rough"]] = 0
    with pytest.raises(ValueError, match="'close' has NaN at row"):
        compare_forecasts(table, **BOTH)
    comparison = compare_forecasts(table, **BOTH, gaps="skip")
    assert comparison.settings["rows scored"] == "59 of 60"
    for name in BOTH["predicted"]:
        alone = evaluate_forecast(table.drop(7), predicted=name, **ROLES, gaps="skip")
        found = comparison.table.loc[name, ["ot_balanced", "ot_max"]].tolist()
        assert found == pytest.approx(alone[["ot_balanced", "ot_max"]].mean().tolist())
    balanced = comparison.slices["ot_balanced"].unstack("model")
    assert balanced.isna().eq(balanced.index == HOURS[8], axis=0).all(axis=None)
    assert comparison.best("ot_balanced") == "close"


def test_the_same_errors_are_less_sure_when_they_come_in_a_run():
    table = pd.DataFrame({"hour": np.arange(240) // 2, "stop": list("ab" * 120), "seen": 5})
    misses = np.resize([0.1, 0.1, 3, 3], 240)
    mixed, in_a_run = (
        compare_forecasts(
            table.assign(made=5 + each), predicted="made", **ROLES, baseline=9
        ).ranking.iloc[0]
        for each in (misses, np.sort(misses))
    )
    assert mixed["skill"] == pytest.approx(in_a_run["skill"])
    assert in_a_run["skill_se"] > 4 * mixed["skill_se"]


def test_costs_in_space_and_time_one_slice_and_no_coordinates(table):
    cost = SpaceTime(TravelTime(5))
    alone = evaluate_forecast(table, predicted="close", **ROLES, cost=cost, reach="auto")
    ranking = compare_forecasts(table, **BOTH, cost=cost).ranking
    assert ranking["local_error"]["close"] == pytest.approx(alone["ot_local"].item())
    matrix = TravelTime(1).matrix(STOPS)
    by_cost = compare_forecasts(table, **BOTH | {"coords": None}, cost=matrix).ranking
    pd.testing.assert_frame_equal(by_cost, compare_forecasts(table, **BOTH).ranking)
    once = compare_forecasts(table[table.hour == HOURS[0]], **BOTH)
    assert once.baselines.index[0] == "the mean of the observed values"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"predicted": []}, "one or more different columns"),
        ({"predicted": ["close", "close"]}, "one or more different columns"),
        ({"predicted": ["close", "roug"]}, "roug"),
        ({"baseline": "last"}, "last"),
        ({"baseline": [1] * 60}, "baseline must name a column"),
        ({"gaps": "fill"}, "gaps='fill'"),
    ],
)
def test_bad_input(table, options, message):
    with pytest.raises(ValueError, match=message):
        compare_forecasts(table, **BOTH | options)


def hourly():
    hour, stop = np.indices((4, 3)).reshape(2, -1)
    table = pd.DataFrame({"hour": hour, "stop": stop, "seen": np.arange(12.0) ** 2 % 7})
    roles = {"observed": "seen", "location": "stop", "time": "hour"}
    return table.assign(flat=3.0, last=table.groupby("stop")["seen"].shift()), roles


@pytest.mark.parametrize("predicted", [["last", "flat"], ["flat", "last"]])
def test_skipping_gaps_drops_a_time_that_has_no_forecast(predicted):
    (table, roles), coords = hourly(), [[0, 0], [1, 0], [5, 0]]
    found, expected = (
        compare_forecasts(each, predicted=predicted, coords=coords, gaps="skip", **roles)
        for each in (table, table.dropna())
    )
    pd.testing.assert_frame_equal(found.ranking, expected.ranking)
    pd.testing.assert_frame_equal(found.slices, expected.slices)
    with pytest.raises(ValueError, match="No row of the table has all its values"):
        compare_forecasts(table[:3], predicted=predicted, coords=coords, gaps="skip", **roles)


def test_ids_in_a_column_of_coords_are_not_taken_for_a_coordinate():
    table, roles = hourly()
    stops = pd.DataFrame({"stop_id": [2, 0, 1], "x": [5, 0, 1], "y": 0})
    with pytest.raises(ValueError, match=r"coords.set_index\('stop_id'\)"):
        compare_forecasts(table, predicted="flat", coords=stops, **roles)
    found, expected = (
        compare_forecasts(table, predicted="flat", coords=each, **roles).ranking
        for each in (stops.set_index("stop_id"), [[0, 0], [1, 0], [5, 0]])
    )
    pd.testing.assert_frame_equal(found, expected)
