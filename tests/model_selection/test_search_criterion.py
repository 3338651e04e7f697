"""Searches score as the ranking does, by the local or by the kernel error."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import KFold, RepeatedKFold

from geot_sklearn import compare_models
from geot_sklearn.model_selection import ForwardSelector, PooledSearchCV, SpatialSearchCV
from geot_sklearn.models import SLXRegressor
from tests.places import AB, CV, FOLDS, XY, X, loop, y


def squared_kernel_error(residuals, points, reach):
    return residuals @ np.exp(-2 * cdist(points, points) / reach) @ residuals


@pytest.mark.parametrize("criterion", ["auto", "kernel"])
def test_the_search_gives_the_errors_of_the_ranking(criterion):
    options = {"coords": XY, "cv": CV, "criterion": criterion}
    search = SpatialSearchCV(SLXRegressor(), {"neighbors": [2, 6]}, **options).fit(X, y)
    models = {k: SLXRegressor(neighbors=k) for k in (2, 6)}
    ranking = compare_models(models, X, y, **options).ranking
    assert search.criterion_ == {"auto": "local"}.get(criterion, criterion)
    expected = ranking.loc[[2, 6], f"{search.criterion_}_error"].to_numpy()
    assert search.cv_results_["ot_error"] == pytest.approx(expected)
    splits = [search.cv_results_[f"split{k}_test_score"] for k in range(2)]
    assert np.mean(splits, axis=0) == pytest.approx(-expected)


def test_squares_are_averaged_over_repeats_and_times_before_the_root():
    data, cv = (
        X.assign(t=np.arange(48) % 3),
        RepeatedKFold(n_splits=2, n_repeats=2, random_state=0),
    )
    options = {"coords": XY, "by": "t", "reach": 300, "criterion": "kernel"}
    search = PooledSearchCV(Ridge(), {}, cv=cv, **options).fit(data, y)

    def squares(model, rows):
        residuals = pd.Series(model.predict(data.iloc[rows]) - y.iloc[rows])
        times = data.iloc[rows].groupby("t")
        return sum(squared_kernel_error(residuals[g.index], g[XY], 300) for _, g in times)

    total = sum(squares(Ridge().fit(data.iloc[a], y.iloc[a]), b) for a, b in cv.split(data))
    assert search.best_score_ == pytest.approx(-np.sqrt(total / 2 / 3))
    expected = -np.sqrt(squares(search, np.arange(48)) / 3)
    assert search.score(data, y) == pytest.approx(expected)
    assert search.scorer_(search, data, y) == pytest.approx(expected)


def test_a_search_averages_the_times_that_a_comparison_adds_up():
    data, options = X.assign(t=np.arange(48) % 4), {"coords": XY, "cv": CV, "reach": 300}
    search = SpatialSearchCV(Ridge(), {}, by="t", **options).fit(data, y)
    total = compare_models({"it": Ridge()}, data, y, time="t", **options).ranking.local_error
    assert -4 * search.best_score_ == pytest.approx(total["it"])


class Scaled(RegressorMixin, BaseEstimator):
    """Predicts the true mean, which is the last column, times a factor."""

    def __init__(self, factor=1):
        self.factor = factor

    def fit(self, X, y):
        self.fitted_ = True
        return self

    def predict(self, X):
        return self.factor * X[:, -1]


@pytest.mark.parametrize("by", [None, 2])
def test_rare_counts_are_tuned_by_the_kernel_error(by):
    rng = np.random.default_rng(0)
    places = np.tile(rng.uniform(size=(200, 2)), (3, 1))
    mean = 0.3 * np.exp(-8 * ((places - 0.5) ** 2).sum(axis=1)) ** 2
    data, counts = np.c_[places, np.repeat([0, 1, 2], 200), mean], rng.poisson(mean)
    search = SpatialSearchCV(
        Scaled(),
        {"factor": [0, 1, 3]},
        coords=[0, 1],
        by=by,
        cv=KFold(10, shuffle=True, random_state=0),
    )
    assert (search.fit(data, counts).criterion_, search.best_params_) == (
        "kernel",
        {"factor": 1},
    )
    with pytest.warns(UserWarning, match="predicts too little.*criterion='kernel'"):
        search.set_params(criterion="local").fit(data, counts)
    assert search.best_params_ == {"factor": 0}


def test_probabilities_are_tuned_by_the_kernel_error():
    model, wet = LogisticRegression(solver="newton-cholesky"), y > 20
    options = {"coords": X[XY], "cv": CV, "response_method": "predict_proba"}
    search = SpatialSearchCV(model, {}, **options).fit(X[AB], wet)
    residuals = loop(model, X[AB], wet, method="predict_proba") - wet.to_numpy()
    squares = [
        squared_kernel_error(residuals[t], X[XY].iloc[t], search.reach_) for _, t in FOLDS
    ]
    assert search.best_score_ == pytest.approx(-np.sqrt(sum(squares)))


def test_the_two_searches_differ_in_two_defaults():
    pooled, spatial = (kind(Ridge(), {}) for kind in (PooledSearchCV, SpatialSearchCV))
    ours, theirs = clone(spatial).get_params(), pooled.get_params()
    assert ours.keys() == theirs.keys()
    assert {key for key in ours if repr(ours[key]) != repr(theirs[key])} == {
        "reach",
        "criterion",
    }
    assert pooled.set_params(coords=XY, cv=CV).fit(X, y).criterion_ is None
    with pytest.raises(ValueError, match="criterion='rmse'"):
        spatial.set_params(criterion="rmse").fit(X, y)


@pytest.mark.parametrize("criterion", ["local", "kernel"])
def test_the_selector_scores_as_the_search_does(criterion):
    options = {"coords": XY, "cv": CV, "criterion": criterion}
    selector = ForwardSelector(SLXRegressor(), min_features=1, **options).fit(X, y)
    for features, mean in selector.scores_[["features", "mean"]].to_numpy():
        search = SpatialSearchCV(SLXRegressor(), {}, **options).fit(X[[*XY, *features]], y)
        assert mean == pytest.approx(search.best_score_)
    with pytest.raises(ValueError, match="Both scoring and criterion"):
        selector.set_params(scoring="r2").fit(X, y)
