"""The parts of the ranking, under weights, times and costs that are no metric."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import KFold

from geot_sklearn import compare_models
from geot_sklearn.model_selection import compare_forecasts, compare_predictions
from tests.oracles import linprog_error, linprog_local

RNG = np.random.default_rng(0)
XY, PIECES = RNG.random((18, 2)), np.arange(18) % 3
SEEN, MADE = RNG.normal(size=(2, 18)) / 10
WEIGHTS = RNG.uniform(0.1, 0.9, 18)
COST = cdist(XY, XY)


@pytest.mark.filterwarnings("ignore:.*shift")
def test_under_a_squared_cost_each_fold_is_shifted_by_its_own_minimum():
    comparison = compare_predictions(
        SEEN, {"m": MADE}, XY, folds=PIECES, cost="squared", reach=0.4, sample_weight=WEIGHTS
    )
    expected = 0
    for rows in (piece == PIECES for piece in range(3)):
        values = np.array([SEEN[rows], MADE[rows]])
        masses = (values - values.min()) * WEIGHTS[rows]
        expected += linprog_error(*masses, np.minimum(COST[rows][:, rows] ** 2, 0.4), 0.2)
    assert comparison.ranking.loc["m", "local_error"] == pytest.approx(expected)


def test_each_time_has_its_two_parts():
    comparison = compare_predictions(
        SEEN, {"m": MADE}, XY, time=PIECES, reach=0.4, sample_weight=WEIGHTS
    )
    for time, found in comparison.slices.loc["m"].iterrows():
        rows = time == PIECES
        residuals = (WEIGHTS * (MADE - SEEN))[rows]
        error = linprog_local(residuals, COST[rows][:, rows], 0.4)
        total = 0.2 * abs(residuals.sum())
        parts = found[["local_error", "misplaced", "wrong_total"]].tolist()
        assert parts == pytest.approx([error, error - total, total])


def test_normalising_divides_both_parts_and_changes_no_skill():
    plain, mean = (
        compare_predictions(SEEN, {"m": MADE}, XY, folds=PIECES, normalize=how).ranking
        for how in (None, "locations")
    )
    amounts = ["local_error", "misplaced", "wrong_total"]
    pd.testing.assert_frame_equal(mean, plain.assign(**plain[amounts] / 18))


def test_folds_and_times_both_keep_errors_apart():
    folds = np.arange(18) // 9
    comparison = compare_predictions(SEEN, {"m": MADE}, XY, folds=folds, time=PIECES, reach=2)
    pieces = (3 * folds + PIECES == piece for piece in range(6))
    errors = [linprog_local((MADE - SEEN)[rows], COST[rows][:, rows], 2) for rows in pieces]
    assert comparison.ranking.loc["m", "local_error"] == pytest.approx(sum(errors))


def test_r2_of_a_target_and_weights_below_one():
    table = compare_predictions(SEEN, {"m": MADE}, XY, sample_weight=WEIGHTS).table
    variance = np.cov(SEEN, aweights=WEIGHTS, ddof=0)
    expected = 1 - np.average((MADE - SEEN) ** 2, weights=WEIGHTS) / variance
    assert table.loc["m", "r2"] == pytest.approx(expected)


def test_groups_that_err_alike_widen_the_standard_error():
    rng, groups = np.random.default_rng(0), np.arange(120) % 6
    xy, errors = rng.random((120, 2)), np.where(groups == 0, 3, 0.1) * rng.normal(size=120)
    y = rng.normal(size=120)

    class Off(DummyRegressor):
        def predict(self, X):
            return X[:, 2]

    X, cv = np.column_stack([xy, y + errors]), list(KFold(4).split(xy))
    alone, grouped = (
        compare_models({"m": Off()}, X, y, coords=[0, 1], cv=cv, groups=each, reach=1e-3)
        for each in (None, groups)
    )
    assert grouped.ranking["skill_se"].item() > 2 * alone.ranking["skill_se"].item()


def test_a_negative_forecast_can_be_refused():
    table = pd.DataFrame({"t": 0, "at": [0, 1], "seen": [0, 0.5], "a": 0.5, "b": [0.5, -0.1]})
    roles = {"observed": "seen", "location": "at", "time": "t", "coords": [[0, 0], [1, 0]]}
    with pytest.raises(ValueError, match="'b'"):
        compare_forecasts(table, predicted=["a", "b"], negative="raise", **roles)
