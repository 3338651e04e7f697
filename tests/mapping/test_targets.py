"""Bounds, logarithms, probabilities, and intervals that follow the prediction."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeClassifier
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from geot_sklearn.mapping import MapRegressor
from geot_sklearn.model_selection import WithLocations
from geot_sklearn.models import SEMRegressor

RNG = np.random.default_rng(0)
X, NOISE = RNG.normal(size=(12_000, 2)), RNG.normal(size=12_000)
OLD, NEW = slice(2_000), slice(2_000, None)
SKEWED = np.exp(2 + X[:, 0] + 0.4 * NOISE)
SHARE = 1 / (1 + np.exp(-2 * X[:, 0] - 0.5 * NOISE))
COUNTS = RNG.poisson(np.exp(2 + X[:, 0])).astype(float)
CHANCE = 1 / (1 + np.exp(1 - 2 * X[:, 0]))
PRESENT = RNG.random(12_000) < CHANCE
FOLDS = KFold(3)


def mapped(estimator, y, **options):
    model = MapRegressor(estimator, cv=FOLDS, **options).fit(X[OLD], y[OLD])
    return model, model.predict_map(X[NEW])


def cover_by_fifths(found, y):
    covered = (found.lower <= y[NEW]) & (y[NEW] <= found.upper)
    return covered.groupby(pd.qcut(found.prediction, 5, labels=False)).mean()


def through(func, inverse):
    return TransformedTargetRegressor(
        LinearRegression(), func=func, inverse_func=inverse, check_inverse=False
    )


@pytest.mark.parametrize(
    ("estimator", "y", "options"),
    [
        (LinearRegression(), SKEWED, {"transform": "log"}),
        (LinearRegression(), COUNTS, {"transform": "log1p"}),
        (through(np.log, np.exp), SKEWED, {}),
        (through(lambda y: np.log(-y), lambda z: -np.exp(z)), -SKEWED, {}),
        (through(lambda y: np.log(y / (1 - y)), lambda z: 1 / (1 + np.exp(-z))), SHARE, {}),
    ],
    ids=["log", "counts", "own logarithm", "falling errors", "shares"],
)
def test_intervals_keep_their_level_at_low_and_high_predictions(estimator, y, options):
    found = mapped(estimator, y, **options)[1]
    np.testing.assert_allclose(cover_by_fifths(found, y), 0.9, atol=0.045)


def test_errors_of_one_size_get_no_factor():
    model, _ = mapped(LinearRegression(), X[:, 0] + NOISE)
    assert model.width_factors_.tolist() == [1]


def test_a_model_without_skill_gets_no_factor():
    """Left out in turn, its highest and lowest predictions have the largest errors."""
    model = MapRegressor(DummyRegressor(), cv=LeaveOneOut()).fit(X[:90], NOISE[:90])
    assert model.width_factors_.tolist() == [1]


def test_a_logarithm_maps_the_median_in_the_unit_of_the_target():
    model, found = mapped(LinearRegression(), SKEWED, transform="log")
    on_logs, expected = mapped(LinearRegression(), np.log(SKEWED))
    ends = ["prediction", "lower", "upper"]
    np.testing.assert_allclose(found[ends], np.exp(expected[ends]))
    np.testing.assert_allclose(model.predict(X[NEW]), found.prediction)
    np.testing.assert_allclose(
        model.calibration_[["observed", "prediction"]],
        np.exp(on_logs.calibration_[["observed", "prediction"]]),
    )
    assert (model.statistic_, on_logs.statistic_) == ("median", "mean")
    assert mapped(through(np.log, np.exp), SKEWED)[0].statistic_ == "median"
    assert (SKEWED[NEW] < found.prediction).mean() == pytest.approx(0.5, abs=0.03)


def test_negative_predictions_are_warned_of_and_bounds_remove_them():
    with pytest.warns(UserWarning, match=r"No value of y is negative.*bounds=\(0, None\)"):
        free = mapped(LinearRegression(), SKEWED)[1]
    model, found = mapped(LinearRegression(), SKEWED, bounds=(0, None))
    np.testing.assert_allclose(found.prediction, free.prediction.clip(lower=0))
    assert found.lower.min() == 0
    folds = cross_val_predict(LinearRegression(), X[OLD], SKEWED[OLD], cv=FOLDS)
    np.testing.assert_allclose(model.calibration_["prediction"], folds.clip(min=0))
    assert cover_by_fifths(found, SKEWED).mean() == pytest.approx(0.9, abs=0.02)
    assert mapped(LinearRegression(), SHARE, bounds=(0, 1))[1].upper.max() == 1
    assert mapped(LinearRegression(), COUNTS, transform="log1p")[1].lower.min() == 0


def test_a_classifier_gives_a_probability_map():
    model, found = mapped(LogisticRegression(), PRESENT)
    expected = LogisticRegression().fit(X[OLD], PRESENT[OLD]).predict_proba(X[NEW])[:, 1]
    np.testing.assert_allclose(found.prediction, expected)
    assert np.abs(found.prediction - CHANCE[NEW]).mean() < 0.02
    assert model.statistic_ == "probability"
    assert ((found.lower == 0) | (found.upper == 1)).all()
    assert found[["lower", "upper"]].stack().between(0, 1).all()
    assert cover_by_fifths(found, PRESENT).mean() == pytest.approx(0.9, abs=0.02)


def test_classes_given_to_a_regressor_are_warned_of():
    with pytest.warns(UserWarning, match="give a classifier, or bounds"):
        mapped(LinearRegression(), PRESENT)
    codes = pd.Series(np.arange(60) % 7 + 1, dtype="category")
    with pytest.warns(UserWarning, match="its codes are mapped as amounts"):
        MapRegressor(LinearRegression(), cv=2).fit(X[:60], codes)


@pytest.mark.parametrize(
    ("options", "y", "message"),
    [
        ({"transform": "log"}, COUNTS, "has zeros.*log1p"),
        ({"transform": "log1p"}, NOISE, "has no logarithm"),
        ({"transform": "Log"}, SKEWED, "Did you mean 'log'"),
        ({"bounds": (0, 1)}, SKEWED, "beyond the bounds 0 and 1"),
        ({"bounds": (1, 0)}, SHARE, "is not below"),
        ({"bounds": (np.nan, 1)}, SHARE, "is not below"),
        ({"bounds": 0}, SHARE, r"give \(lowest, highest\)"),
        ({"estimator": LogisticRegression()}, np.where(PRESENT, "oak", "ash"), "y == 'oak'"),
        ({"estimator": RidgeClassifier()}, PRESENT, "without predict_proba"),
        ({"estimator": LogisticRegression(), "transform": "log"}, PRESENT, "no transform"),
    ],
)
def test_targets_that_do_not_fit_the_options(options, y, message):
    with pytest.raises(ValueError, match=message):
        MapRegressor(LinearRegression()).set_params(**options).fit(X[OLD], y[OLD])


@pytest.mark.parametrize("transform", [None, "log"])
def test_the_parameter_transform_does_not_make_it_a_transformer(transform, samples):
    table, y = samples
    model = MapRegressor(SEMRegressor(), cv=FOLDS, transform=transform)
    assert clone(model).get_params()["transform"] == transform
    assert "estimator__neighbors" in model.get_params()
    assert not hasattr(GridSearchCV(model, {}), "transform")
    pipeline = make_pipeline(StandardScaler(), model).set_output(transform="pandas")
    nested = WithLocations(pipeline, ["x", "y"]).fit(table, y)
    alone = model.set_params(coords=["x", "y"]).fit(table, y)
    np.testing.assert_allclose(nested.predict(table), alone.predict(table), rtol=1e-6)
