"""The ranking, the recommendation and the verdict, against answers worked out apart."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import brier_score_loss, roc_auc_score
from sklearn.model_selection import (
    KFold,
    LeaveOneOut,
    RepeatedKFold,
    TimeSeriesSplit,
    cross_val_predict,
)
from sklearn.neighbors import KNeighborsRegressor

from geot_sklearn import compare_models, local_ot_error
from geot_sklearn.model_selection import (
    Repeated,
    SpaceTimeSplit,
    SpatialBlockKFold,
    compare_predictions,
)
from geot_sklearn.model_selection._evaluation._uncertainty import CLEAR, groupings, ratio_error
from geot_sklearn.models import LinearRegressor, SARRegressor

XY = ["x", "y"]
MODELS = {"LR": LinearRegressor(XY), "SAR": SARRegressor(XY)}
FOLDS = KFold(5, shuffle=True, random_state=0)


def flat_norm(residuals, xy, reach):
    """Maximise f · residuals over all f that change slowly and stay within half the reach."""
    size = len(residuals)
    steps = (np.eye(size)[:, None] - np.eye(size)).reshape(-1, size)
    bounds = (-reach / 2, reach / 2)
    return -linprog(-np.asarray(residuals), steps, cdist(xy, xy).ravel(), bounds=bounds).fun


def by_piece(residuals, xy, pieces, reach):
    residuals, xy, pieces = map(np.asarray, (residuals, xy, pieces))
    return sum(flat_norm(residuals[pieces == k], xy[pieces == k], reach) for k in set(pieces))


@pytest.fixture
def noise():
    return np.random.default_rng(1).normal(size=(3, 120))


@pytest.mark.parametrize("weighted", [False, True])
def test_each_fold_is_solved_alone_against_the_training_mean(field, weighted):
    X, y = field
    weights = X.x / 500 if weighted else pd.Series(1.0, X.index)
    comparison = compare_models(
        MODELS, X, y, coords=XY, cv=FOLDS, sample_weight=weights[::-1] if weighted else None
    )
    reach, ranking = 2 * np.quantile(cdist(X[XY], X[XY]), 0.1), comparison.ranking
    assert comparison.reach == pytest.approx(reach)
    mean = cross_val_predict(
        DummyRegressor(), X, y, cv=FOLDS, params={"sample_weight": weights}
    )
    baseline = by_piece((mean - y) * weights, X[XY], comparison.folds, reach)
    assert comparison.baselines.loc["the training mean"].to_dict() == pytest.approx(
        comparison.baselines.iloc[0].to_dict()
        | {"local_error": baseline, "skill": 0, "bias": np.average(mean - y, weights=weights)}
    )
    for name, model in MODELS.items():
        residuals = (cross_val_predict(model, X, y, cv=FOLDS) - y) * weights
        error = by_piece(residuals, X[XY], comparison.folds, reach)
        totals = reach / 2 * residuals.groupby(comparison.folds).sum().abs().sum()
        found = ranking.loc[name, ["local_error", "skill", "misplaced", "wrong_total"]]
        expected = [error, 1 - error / baseline, error - totals, totals]
        assert found.tolist() == pytest.approx(expected)
        assert comparison.contributions[name].sum() == pytest.approx(error)
    assert list(ranking.index) == ["SAR", "LR"]
    assert comparison.recommend() == "SAR"


def test_predictions_in_folds_rank_as_their_models_do(field):
    X, y = field
    fitted = compare_models(MODELS, X, y, coords=XY, cv=FOLDS, sample_weight=X.x)
    folds = fitted.folds.map("fold {}".format).sort_index()
    ready = compare_predictions(y, fitted.predictions, X[XY], folds=folds, sample_weight=X.x)
    pd.testing.assert_frame_equal(ready.ranking, fitted.ranking)
    pd.testing.assert_series_equal(ready.folds, fitted.folds)


def test_contributions_by_hand():
    made = {"m": [0, 3, 0, 2]}  # three units move by 1, and one and two are written off
    comparison = compare_predictions([4, 0, 0, 0], made, [0, 1, 2, 50], reach=10)
    assert comparison.contributions["m"].tolist() == [6.5, 1.5, 0, 10]
    assert comparison.ranking.loc["m", ["misplaced", "wrong_total"]].tolist() == [13, 5]
    assert comparison.baselines["local_error"].to_dict() == {
        "the mean of the observed values": 13,
        "all zero": 20,
    }
    assert comparison.baselines["rmse"].tolist() == pytest.approx([3**0.5, 2])


def test_leaving_one_out_gives_the_absolute_error_and_the_jackknife(field):
    X, y = (each[:8] for each in field)
    comparison = compare_models({"R": Ridge(1e6)}, X, y, coords=XY, cv=LeaveOneOut(), reach=2)
    ours, theirs = (comparison.predictions["R"] - y).abs(), (y - (y.sum() - y) / 7).abs()
    ratios = ((ours.sum() - ours) / (theirs.sum() - theirs)).to_numpy()
    jackknife = np.sqrt(7 / 8 * ((ratios - ratios.mean()) ** 2).sum())
    widened = jackknife * stats.t.ppf(stats.norm.cdf(CLEAR), 7) / CLEAR
    found = comparison.ranking.loc["R", ["local_error", "skill_se"]]
    assert found.tolist() == pytest.approx([ours.sum(), widened])


def test_the_standard_error_grows_where_neighbours_err_alike(noise):
    line, ones = np.arange(120.0)[:, None], np.ones(120)
    ordered, rows = 5 + np.sort(noise[0]), np.arange(120)
    alone = ratio_error(ordered, ones, groupings(120))
    assert alone == pytest.approx(stats.sem(ordered), rel=0.01)
    for ways in (groupings(120, rows, line), groupings(120, times=rows)):
        assert ratio_error(ordered, ones, ways) > 4 * alone
        assert ratio_error(5 + noise[0], ones, ways) < 1.5 * alone
    assert ratio_error(ordered, ones, groupings(120, groups=rows // 15)) > 4 * alone


@pytest.mark.parametrize(("size", "rise"), [(4, 2), (100, 4)])
def test_the_rise_that_grouping_brings_is_carried_on_unless_groups_are_independent(size, rise):
    """Grouping copies of 500 values raises the error by the root of their number."""
    values, groups = np.random.default_rng(0).normal(9, 1, 500), np.arange(500).repeat(size)
    ones, ways = np.ones(len(groups)), groupings(len(groups), groups=groups)
    assert ratio_error(values[groups], ones, ways) == pytest.approx(
        stats.sem(values), rel=0.005
    )
    found = ratio_error(values[groups], ones, [way._replace(independent=False) for way in ways])
    assert found == pytest.approx(stats.sem(values) * rise ** (1 / 3), rel=0.005)


def test_repeats_are_no_new_data(field):
    once = compare_models(MODELS, *field, coords=XY, cv=FOLDS)
    with pytest.warns(UserWarning, match="same folds"):
        often = compare_models(
            MODELS, *field, coords=XY, cv=list(FOLDS.split(*field)), n_repeats=4
        )
    pd.testing.assert_frame_equal(once.ranking, often.ranking)


@pytest.mark.parametrize(
    "cv",
    [
        RepeatedKFold(n_splits=3, n_repeats=2, random_state=0),
        Repeated(SpatialBlockKFold(3, block_size=200, coords=XY), 2),
    ],
)
def test_a_splitter_that_repeats_itself(field, cv):
    both, folds = compare_models(MODELS, *field, coords=XY, cv=cv), list(cv.split(*field))
    each = [compare_models(MODELS, *field, coords=XY, cv=folds[k : k + 3]) for k in (0, 3)]
    assert both.n_repeats == 2
    assert both.scores["rmse"].tolist() == [x for one in each for x in one.table["rmse"]]
    mean = (each[0].ranking["local_error"] + each[1].ranking["local_error"]) / 2
    assert both.ranking["local_error"].to_dict() == pytest.approx(mean.to_dict())


def test_rows_that_are_never_tested_have_no_say(field):
    X, y = field
    comparison = compare_models(MODELS, X, y, coords=XY, cv=TimeSeriesSplit(3))
    residuals = (comparison.predictions["LR"] - y)[30:]
    error = by_piece(residuals, X[XY][30:], comparison.folds[30:], comparison.reach)
    assert comparison.ranking.loc["LR", "local_error"] == pytest.approx(error)
    assert comparison.contributions["LR"].isna().tolist() == [True] * 30 + [False] * 90
    means = np.repeat([y[:end].mean() for end in (30, 60, 90)], 30)
    assert comparison.baselines["bias"].iloc[0] == pytest.approx((means - y[30:]).mean())


@pytest.mark.parametrize(
    "options",
    [
        {"cost": "squared", "negative": "clip"},
        {"normalize": "mass", "sample_weight": np.full(120, 1e13)},
        {"normalize": "locations", "sample_weight": np.arange(120) % 3},
        {"rescale": "predicted"},
        {"reach": 30},
    ],
)
def test_the_options_mean_what_they_do_in_the_metric(field, noise, options):
    X, y = field
    made = 1.1 * y + noise[0]
    comparison = compare_predictions(y, {"m": made}, X[XY], **options)
    expected = local_ot_error(y, made, X[XY], **options)
    assert comparison.ranking.loc["m", "local_error"] == pytest.approx(expected)


def test_costs_without_coordinates_and_rows_in_any_order(field, noise):
    X, y = field
    made = pd.DataFrame({"a": y + noise[0], "b": y + 2 * noise[1]})
    ranking = compare_predictions(y, made, X[XY]).ranking
    pd.testing.assert_frame_equal(
        compare_predictions(y.sort_index(), made, X[XY]).ranking, ranking
    )
    by_cost = compare_predictions(y, made, cost=cdist(X[XY], X[XY])).ranking
    pd.testing.assert_frame_equal(by_cost, ranking)
    regions, landmarks = (
        compare_predictions(y, made, scope="elsewhere", **where).ranking["skill_se"].tolist()
        for where in ({"coords": X[XY]}, {"cost": cdist(X[XY], X[XY])})
    )
    assert landmarks == pytest.approx(regions, rel=0.5)


def test_errors_at_different_times_do_not_cancel():
    xy, time = np.tile([0, 10], 4), np.repeat(list("abcd"), 2)
    seen = np.array([0, 0, 4, 4, 0, 0, 4, 4])
    made = {"flat": np.full(8, 2), "follows": seen + 0.5}
    blind = compare_predictions(seen, made, xy, reach=2, baseline=9)
    assert blind.ranking["local_error"].to_dict() == {"flat": 0, "follows": 4}
    assert "their errors cancel for free" in blind.verdict()
    timed = compare_predictions(seen, made, xy, reach=2, time=time)
    assert timed.ranking["local_error"].to_dict() == {"follows": 4, "flat": 16}
    assert timed.slices.loc["flat", "local_error"].to_dict() == dict.fromkeys("abcd", 4)
    assert timed.baselines["local_error"].iloc[0] == pytest.approx(8 * 8 / 3)
    assert "cancel" not in timed.verdict()


def test_a_panel_is_solved_by_fold_and_time(field):
    X, y = field
    X = X.assign(x=np.tile(X.x[:10], 12), y=np.tile(X.y[:10], 12), t=np.arange(120) // 10)
    models = {"R": Ridge()}
    for options in ({"cv": FOLDS, "time": "t"}, {"cv": SpaceTimeSplit(3, time="t")}):
        comparison = compare_models(models, X, y, coords=XY, reach=400, **options)
        rows, pieces = comparison.folds >= 0, comparison.folds * 100 + X.t
        error = by_piece(
            (comparison.predictions["R"] - y)[rows], X[XY][rows], pieces[rows], 400
        )
        assert comparison.ranking.loc["R", "local_error"] == pytest.approx(error)
        assert comparison.slices["local_error"].sum() == pytest.approx(error)


def test_on_noise_nothing_is_recommended_and_best_warns(field, noise):
    X, y = field[0][XY], 20 + noise[0]
    models = {"mean": DummyRegressor(), "near": KNeighborsRegressor(1)}
    comparison = compare_models(models, X, y, coords=XY, random_state=0)
    assert list(comparison.ranking.index) == ["mean", "near"]
    assert comparison.recommend() is None
    assert comparison.verdict().startswith(
        "No model is recommended, as the best does not beat the baseline. That is "
    )
    assert '"mean", with the same error as the training mean.' in comparison.verdict()
    with pytest.warns(UserWarning, match="'near' has the least ot_low.*clearly behind 'mean'"):
        assert comparison.best("ot_low") == "near"


def test_an_estimator_as_the_baseline(field):
    comparison = compare_models(MODELS, *field, coords=XY, cv=FOLDS, baseline=MODELS["SAR"])
    assert comparison.ranking.loc["SAR", "skill"] == 0
    assert comparison.recommend() is None
    assert "SARRegressor" in comparison.settings["baseline"]
    named = compare_models(MODELS, *field, coords=XY, cv=FOLDS, baseline="SAR")
    pd.testing.assert_frame_equal(named.ranking, comparison.ranking)
    assert 'none beats the baseline "SAR".' in named.verdict()


def test_a_constant_target_has_nothing_to_measure(field):
    comparison = compare_models({"R": Ridge()}, field[0], np.full(120, 0.1), coords=XY)
    assert comparison.recommend() is None
    assert comparison.ranking[["skill", "skill_se"]].isna().all(axis=None)
    assert "no skill to measure" in repr(comparison)
    with pytest.raises(ValueError, match="r2 has nothing to measure"):
        comparison.best("r2")


def test_one_place_has_only_a_total():
    with pytest.warns(UserWarning, match="one place"):
        comparison = compare_predictions([1, 5], {"m": [2, 5]}, [0, 0], baseline=0)
    assert comparison.ranking.loc["m", "skill"] == pytest.approx(5 / 6)
    assert comparison.table[["ot_low", "ot_max"]].isna().all(axis=None)
    assert "All rows are at one place" in comparison.verdict()


@pytest.mark.parametrize("names", [(7, 3), (("a", 1), ("a", 2)), (0.5, "GWR")])
def test_names_need_not_be_text(field, names):
    models = dict(zip(names, MODELS.values(), strict=True))
    comparison = compare_models(models, *field, coords=XY, cv=FOLDS, time=np.arange(120) // 60)
    assert comparison.recommend() == comparison.best("ot_low") == names[1]
    assert f"Recommended: {names[1]}." in repr(comparison)
    assert list(comparison.hotspots()) == list(comparison.contributions) == list(names)
    assert comparison.worst_time in (0, 1)


def test_a_failed_model_comes_last(field):
    models = {"bad": Ridge(-1), "worse": Ridge(-1), **MODELS}
    with pytest.warns(FitFailedWarning, match="The models 'bad', 'worse' failed") as caught:
        comparison = compare_models(models, *field, coords=XY, cv=FOLDS)
    assert len(caught) == 1
    assert list(comparison.ranking.index) == ["SAR", "LR", "bad", "worse"]
    assert (
        comparison.ranking.loc["bad"].fillna(-1).tolist() == [-1] * 3 + [False] * 2 + [-1] * 4
    )
    assert "bad" not in comparison.verdict()


def test_fit_params_for_all_or_by_name(field):
    X, y = field
    models, params = {"a": Ridge(), "b": Ridge()}, {"sample_weight": X.x**4}
    plain, weighted = (
        cross_val_predict(Ridge(), X, y, cv=FOLDS, params=p) for p in ({}, params)
    )
    for given, expected in ((params, [weighted] * 2), ({"b": params}, [plain, weighted])):
        comparison = compare_models(models, X, y, coords=XY, cv=FOLDS, params=given)
        np.testing.assert_allclose(comparison.predictions.T, expected)


def test_probabilities(field):
    X, present = field[0], field[1] > 20
    y, models = (
        present.map({True: "yes", False: "no"}),
        {"logit": LogisticRegression(solver="newton-cholesky")},
    )
    options = {"response_method": "predict_proba"}
    comparison = compare_models(models, X, y, coords=XY, cv=FOLDS, **options)
    chances = cross_val_predict(models["logit"], X, y, cv=FOLDS, method="predict_proba")[:, 1]
    np.testing.assert_allclose(comparison.predictions["logit"], chances)
    expected = {
        "brier": brier_score_loss(present, chances),
        "auc": roc_auc_score(present, chances),
    }
    assert comparison.table.iloc[0, :2].to_dict() == pytest.approx(expected)
    made = {"backwards": 1 - chances, "logit": chances}
    both = compare_predictions(y, made, X[XY], **options)
    assert both.table.iloc[1, :2].to_dict() == pytest.approx(expected)
    assert both.best("auc") == both.best("brier") == both.recommend() == "logit"
    assert "Brier" in repr(both)
    with pytest.warns(UserWarning, match="hard labels of 'logit'"):
        compare_models(models, X, present, coords=XY, cv=FOLDS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reach": 0}, "reach=0"),
        ({"time": [1, 2]}, "time must give a value for each of the 3 rows"),
        ({"time": [1, None, 2]}, "time has no value at row 1"),
        ({"folds": [0, 1, None]}, "folds must give the test fold of each of the 3 rows"),
        ({"baseline": "n"}, "baseline='n' is not known"),
        ({"baseline": [1, 2]}, "baseline has 2 values for 3 rows"),
        ({"baseline": np.nan}, "baseline has NaN"),
        ({"response_method": "proba"}, "response_method='proba' is not known"),
        ({"response_method": "predict_proba"}, r"\['m'\] has 2 at row 1. Probabilities"),
        ({"response_method": "predict_proba", "y_true": [0, 1, 2]}, "needs two classes"),
        ({"predictions": pd.DataFrame(np.eye(3), columns=list("aab"))}, "two columns called"),
    ],
)
def test_bad_input_for_predictions(options, message):
    arguments = {"y_true": [0, 1, 1], "predictions": {"m": [0, 2, 1]}, "coords": [0, 1, 2]}
    with pytest.raises(ValueError, match=message):
        compare_predictions(**arguments | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"baseline": 0}, "baseline must be an estimator"),
        ({"baseline": "GWR"}, "or the name of one of the models: 'LR', 'SAR'"),
        ({"params": [1]}, "params must be a dict"),
        ({"params": {"LR": {}, "SRA": {}}}, "which 'SRA' does not"),
        ({"time": "when"}, "when"),
        ({"sample_weight": np.arange(120) < 9, "cv": KFold(3)}, "sample_weight is 0 in all"),
    ],
)
def test_bad_input_for_models(field, options, message):
    with pytest.raises(ValueError, match=message):
        compare_models(MODELS, *field, coords=XY, **options)


def test_it_prints_on_a_windows_console_and_pickles(geo_field):
    comparison = compare_models({"LR": LinearRegressor()}, *geo_field, cv=3, n_repeats=2)
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    print(comparison, comparison.verdict(), file=stream)
    assert stream.buffer.getvalue().startswith(b"Recommended: LR.")
    assert repr(pickle.loads(pickle.dumps(comparison))) == repr(comparison)


def test_the_unit_names_the_target_and_the_weights():
    table = pd.DataFrame({"rate": [1, 2, 4], "made": [2, 2, 3], "people": [5, 6, 7]})
    places = {"coords": [[0, 0], [9_000, 0], [0, 9_000]], "crs": 32632}
    weighted = {"sample_weight": table["people"], **places}
    for comparison in (
        compare_predictions(table["rate"], table[["made"]], **weighted),
        compare_models({"A": Ridge()}, table[["made"]], table["rate"], cv=3, **weighted),
    ):
        assert "(rate × people × km)" in comparison.details()
