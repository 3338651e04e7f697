import joblib
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from geot_sklearn import evaluate_forecast
from geot_sklearn.costs import SpaceTime, TravelTime
from geot_sklearn.datasets import fetch_charging, fetch_traffic
from tests.oracles import linprog_error, linprog_local

NAMES = {"observed": "observed", "predicted": "predicted", "location": "location"}
TIME = ["origin", "horizon"]
STATIONS = pd.DataFrame(np.random.default_rng(0).random((12, 2)), range(1, 13), ["x", "y"])
COST = cdist(STATIONS, STATIONS)


@pytest.fixture
def table():
    keys = pd.MultiIndex.from_product(
        [[5, 10], [0, 1, 2], STATIONS.index], names=[*TIME, "location"]
    )
    values = np.random.default_rng(1).random((72, 2))
    return pd.DataFrame(values, keys, ["observed", "predicted"]).reset_index()


def evaluate(table, **options):
    return evaluate_forecast(table, **{**NAMES, "time": TIME, "coords": STATIONS, **options})


def test_every_column_against_linprog(table):
    result = evaluate(table, penalty=0.3)
    assert result.index.tolist() == [(o, h) for o in (5, 10) for h in range(3)]
    for key, rows in table.groupby(TIME):
        y, p = rows.observed.to_numpy(), rows.predicted.to_numpy()
        errors = [
            linprog_error(y, p, COST, phi)
            for phi in (0, np.quantile(COST, 0.1), COST.max(), 0.3)
        ]
        balanced = linprog_error(y * p.sum() / y.sum(), p, COST)
        assert result.loc[key].tolist() == pytest.approx(
            [np.mean((p - y) ** 2), np.mean(p - y), balanced, *errors]
        )


def test_row_order_spelling_and_form_have_no_say(table):
    expected = evaluate(table)
    messy = table.sample(frac=1, random_state=0)
    messy["location"] = [str(k) if row % 2 else k for row, k in enumerate(messy.location)]
    matrix = pd.DataFrame(COST, STATIONS.index, STATIONS.index.astype(str)).iloc[::-1]
    with joblib.parallel_config("threading"):
        pd.testing.assert_frame_equal(evaluate(messy, n_jobs=2), expected)
    pd.testing.assert_frame_equal(evaluate(messy, coords=None, cost=matrix), expected)
    pd.testing.assert_frame_equal(
        evaluate(table.join(STATIONS, on="location"), coords=["x", "y"]), expected
    )
    from_zero = table.assign(location=table.location - 1)
    pd.testing.assert_frame_equal(evaluate(from_zero, coords=None, cost=COST), expected)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.replace({"location": {3: 99}}), "no entry for 99"),
        (
            lambda t: pd.concat([t, t.iloc[[14]]]),
            "Rows 14 and 72 repeat the location 3 at origin=5, horizon=1",
        ),
        (lambda t: t.drop(index=14), "gap.* 3 at origin=5, horizon=1"),
        (lambda t: t.assign(predicted=t.predicted.mask(t.index == 14)), "gap.* 3 at origin=5"),
        (lambda t: t.assign(origin=t.origin.mask(t.index == 7)), "time has no value at row 7"),
        (lambda t: t.rename(columns={"observed": "Observed"}), "Did you mean 'Observed'"),
        (lambda t: t[:0], "must be a DataFrame with a row"),
    ],
)
def test_faults_are_named(table, spoil, message):
    with pytest.raises(ValueError, match=message):
        evaluate(spoil(table))


def test_gaps_can_be_skipped_and_keep_the_common_penalty(table):
    rows = table[1:12]
    expected = linprog_error(rows.observed, rows.predicted, COST[1:, 1:], COST.max())
    assert evaluate(table[1:], gaps="skip").ot_max.iloc[0] == pytest.approx(expected)


def test_slices_without_mass(table):
    table.loc[:23, "observed"] = table.loc[12:23, "predicted"] = 0
    result = evaluate(table)
    assert np.isnan(result.ot_balanced.iloc[0])
    assert result.iloc[0][["ot_zero", "ot_max"]].tolist() == pytest.approx(
        [0, COST.max() * table.predicted[:12].sum()]
    )
    assert result.iloc[1].dropna().to_dict() == dict.fromkeys(result.columns.delete(2), 0)


@pytest.mark.parametrize("dated", [False, True])
def test_space_time_gives_a_row_for_each_origin(table, dated):
    step = np.repeat([0, 1, 2], 12)
    delay = (step - step[:, None]) * 0.25
    cost = np.maximum(np.tile(COST, (3, 3)), np.maximum(2 * delay, -delay))
    expected = [
        linprog_error(r.observed, r.predicted, cost) for _, r in table.groupby("origin")
    ]
    if dated:
        table["horizon"] = pd.to_datetime(table.origin * 86_400 + table.horizon * 900, unit="s")
    result = evaluate(table[::-1], cost=SpaceTime("distance", 1 if dated else 0.25, early=2))
    assert result.ot_zero.to_dict() == pytest.approx(dict(zip([5, 10], expected, strict=True)))


def check_paper(result, mse, digits, errors):
    assert len(result) == 500
    assert round(result.mse.mean(), digits) == mse
    assert result.filter(like="ot_").mean().tolist() == pytest.approx(errors, rel=1e-6)


@pytest.mark.data("charging")
def test_the_papers_charging_figures():
    data = fetch_charging()
    errors = [32_721.871, 21_873.388, 30_699.144, 81_069.878]
    check_paper(evaluate(data.table, coords=data.stations), 0.340332, 6, errors)
    joint = evaluate(data.table, coords=data.stations, cost=SpaceTime(TravelTime(5_000), 0.25))
    assert (len(joint), joint.ot_zero.mean()) == pytest.approx((100, 20.871086), rel=1e-6)


@pytest.mark.data("traffic")
@pytest.mark.parametrize(
    ("loss", "mse", "errors"),
    [
        ("mse", 852.5284, [1_639_330.122, 948_811.729, 1_598_207.467, 5_892_318.938]),
        ("sinkhorn", 876.6288, [1_629_252.600, 962_178.061, 1_565_949.442, 5_558_371.107]),
    ],
)
def test_the_papers_traffic_figures(loss, mse, errors):
    data = fetch_traffic(loss=loss)
    check_paper(evaluate(data.table, coords=None, cost=data.cost), mse, 4, errors)


def test_r6_every_forecast_is_averaged_over_the_same_slices(table):
    table.loc[:11, "observed"] = 0
    partly = table.predicted.where(table.index >= 24, 0)
    usual, gappy, zero = (
        evaluate(table.assign(predicted=each)) for each in (table.predicted, partly, 0)
    )
    for result in (usual, gappy, zero):
        assert result.ot_balanced.isna().tolist() == [True] + [False] * 5
    lost = COST.max() * table.groupby(TIME)["observed"].sum().iloc[1:]
    assert zero.ot_balanced.iloc[1:].tolist() == pytest.approx(lost.tolist())
    assert usual.ot_balanced.mean() < gappy.ot_balanced.mean() < zero.ot_balanced.mean()


def test_the_local_error_comes_last_and_has_one_reach_despite_gaps(table):
    table = table[3:]
    before = evaluate(table, gaps="skip", penalty=0.3)
    result = evaluate(table, gaps="skip", penalty=0.3, reach="auto")
    pd.testing.assert_frame_equal(result.iloc[:, :-1], before)
    assert result.attrs["reach"] == pytest.approx(2 * np.quantile(COST, 0.1))
    for key, rows in table.groupby(TIME):
        cost = COST[rows.location - 1][:, rows.location - 1]
        expected = linprog_local(rows.predicted - rows.observed, cost, result.attrs["reach"])
        assert result.ot_local[key] == pytest.approx(expected)


def test_negative_values(table):
    lowered = table.assign(observed=table.observed - 0.2, predicted=table.predicted - 0.2)
    assert evaluate(lowered).ot_max.tolist() == pytest.approx(evaluate(table).ot_max.tolist())
    row = np.argmax(lowered.observed < 0)
    with pytest.raises(ValueError, match=f"'observed' has -.* at row {row}"):
        evaluate(lowered, negative="raise")
