"""Ranking by the kernel error, and when that is chosen."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression

from geot_sklearn import compare_models, kernel_error
from geot_sklearn.datasets import load_georgia
from geot_sklearn.model_selection import compare_forecasts, compare_predictions
from tests.oracles import kernel_square

RNG = np.random.default_rng(0)
XY, FEATURE = RNG.random((600, 2)), RNG.normal(size=600)
PRESENT = RNG.random(600) < 1 / (1 + np.exp(3.3 - 1.3 * FEATURE))
X, FOLDS = np.column_stack([XY, FEATURE]), np.arange(600) % 10
CLASSIFIERS = {
    "absent": DummyClassifier(strategy="most_frequent"),
    "true": LogisticRegression(),
}
OPTIONS = {"coords": [0, 1], "random_state": 0, "response_method": "predict_proba"}


@pytest.mark.parametrize("by_place", [False, True])
def test_the_ranking_and_its_jackknife_by_brute_force(by_place):
    seen, made = np.random.default_rng(1).normal([[3], [0]], size=(2, 80))
    groups = np.arange(80) // 4 if by_place else np.arange(80)
    xy, folds, weights = XY[groups], np.arange(80) % 2, 0.5 + XY[:80, 0]
    made = 0.3 * made + seen + (3 * made[groups] if by_place else 0)
    options = {"folds": folds, "sample_weight": weights, "reach": 0.3, "baseline": 0}
    ranking = compare_predictions(seen, {"m": made}, xy, criterion="kernel", **options).ranking

    def square(predicted, kept):
        pieces = [kept & (folds == fold) for fold in (0, 1)]
        residuals = weights * (predicted - seen)
        return sum(kernel_square(residuals[at], cdist(xy[at], xy[at]), 0.3) for at in pieces)

    def jackknife(units):
        ratios = [square(made, units != k) / square(0, units != k) for k in np.unique(units)]
        widening = stats.t.ppf(stats.norm.cdf(1.7), len(ratios) - 1) / 1.7
        return widening * (len(ratios) - 1) ** 0.5 * np.std(ratios) / (2 * ratio**0.5)

    everything = groups >= 0
    ratio = square(made, everything) / square(0, everything)
    error = jackknife(groups)
    assert error >= jackknife(np.arange(80))
    assert ranking.loc["m", ["kernel_error", "skill", "skill_se"]].tolist() == pytest.approx(
        [square(made, everything) ** 0.5, 1 - ratio**0.5, error]
    )


def test_the_true_classifier_beats_always_absent():
    comparison = compare_models(CLASSIFIERS, X, PRESENT, **OPTIONS)
    assert (comparison.criterion, comparison.ranking.index[0]) == ("kernel", "true")
    assert "kernel error, which is fair to probabilities" in comparison.verdict()
    by_local = compare_models(CLASSIFIERS, X, PRESENT, criterion="local", **OPTIONS)
    assert (by_local.ranking.index[0], by_local.recommend()) == ("absent", None)
    assert "kernel_error" not in by_local.ranking
    pd.testing.assert_frame_equal(by_local.contributions, comparison.contributions)


@pytest.mark.parametrize(
    ("draw", "criterion"),
    [
        (lambda rng: rng.poisson(0.1, 600), "kernel"),
        (lambda rng: -rng.poisson(0.1, 600), "kernel"),
        (lambda rng: rng.lognormal(0, 2, 600), "kernel"),
        (lambda rng: rng.poisson(1, 600), "local"),
        (lambda rng: rng.lognormal(0, 0.5, 600), "local"),
        (lambda rng: rng.normal(size=600), "local"),
    ],
)
def test_the_shuffle_test(draw, criterion):
    seen = draw(np.random.default_rng(0))
    comparison = compare_predictions(seen, {"m": FEATURE}, XY, folds=FOLDS)
    assert comparison.criterion == comparison.settings["criterion"] == criterion
    assert ("so rare or heavy-tailed" in comparison.verdict()) == (criterion == "kernel")


@pytest.mark.parametrize("n_folds", [5, 10])
def test_georgia_is_an_ordinary_target(n_folds):
    counties, y = load_georgia(return_X_y=True)
    for seed in range(5):
        folds = np.random.default_rng(seed).permutation(len(y)) % n_folds
        comparison = compare_predictions(y, {"m": y + 1}, counties[["X", "Y"]], folds=folds)
        assert comparison.criterion == "local"


def test_forecasts_get_the_kernel_error_of_their_array():
    seen, made = np.random.default_rng(0).poisson(0.1, (2, 40, 7))
    time, place = np.indices(seen.shape).reshape(2, -1)
    table = pd.DataFrame({"t": time, "at": place, "seen": seen.ravel(), "m": made.ravel()})
    roles = {"observed": "seen", "location": "at", "time": "t", "predicted": "m"}
    ranking = compare_forecasts(table, **roles, coords=XY[:7]).ranking
    assert ranking["kernel_error"].item() == pytest.approx(kernel_error(seen, made, XY[:7]))


def test_a_matrix_of_distances_ranks_as_the_coordinates_do():
    seen, made = PRESENT[:150], {"m": XY[:150, 0] / 5}
    by_matrix, by_coords = (
        compare_predictions(seen, made, folds=FOLDS[:150], criterion="kernel", **where).ranking
        for where in ({"cost": cdist(XY[:150], XY[:150])}, {"coords": XY[:150]})
    )
    pd.testing.assert_frame_equal(by_matrix, by_coords)


def test_the_scored_class_is_named_and_can_be_chosen():
    y = np.where(PRESENT, "presence", "pseudoabsence")
    default = compare_models(CLASSIFIERS, X, y, **OPTIONS)
    assert 'those of the class "pseudoabsence"' in default.verdict()
    chosen = compare_models(CLASSIFIERS, X, y, pos_label="presence", **OPTIONS)
    assert 'those of the class "presence"' in chosen.verdict()
    expected = compare_models(CLASSIFIERS, X, PRESENT, **OPTIONS)
    assert "the class" not in expected.verdict()
    pd.testing.assert_frame_equal(chosen.predictions, expected.predictions, atol=1e-4)
    pd.testing.assert_series_equal(chosen.observed, expected.observed)
    ready = compare_predictions(
        y, chosen.predictions, XY, response_method="predict_proba", pos_label="presence"
    )
    pd.testing.assert_frame_equal(ready.table, chosen.table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "rmse"}, "criterion='rmse' is not known"),
        ({"pos_label": "oak"}, "pos_label='oak' is none of the classes"),
        (
            {"pos_label": 1, "response_method": "predict"},
            "needs response_method='predict_proba'",
        ),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        compare_models(CLASSIFIERS, X, PRESENT, **OPTIONS | options)
