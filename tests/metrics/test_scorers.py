import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.feature_selection import RFECV
from sklearn.inspection import permutation_importance
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.metrics import make_scorer
from sklearn.model_selection import (
    GridSearchCV,
    HalvingGridSearchCV,
    KFold,
    LeaveOneOut,
    cross_val_score,
    cross_validate,
    learning_curve,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from geot_sklearn import hotspot_error, make_hotspot_scorer, make_ot_scorer, ot_error
from geot_sklearn.costs import SpaceTime
from geot_sklearn.model_selection import SpaceTimeSplit
from geot_sklearn.models import SLXRegressor

XY, CV, GRID = ["x", "y"], KFold(3, shuffle=True, random_state=0), {"alpha": [0.1, 300]}


@pytest.fixture
def routing():
    with sklearn.config_context(enable_metadata_routing=True):
        yield


def by_hand(model, X, y, where, metric=ot_error, cv=CV, **options):
    scores = []
    for train, test in cv.split(X):
        predicted = clone(model).fit(X.iloc[train], y.iloc[train]).predict(X.iloc[test])
        scores.append(-metric(y.iloc[test].to_numpy(), predicted, where.iloc[test], **options))
    return np.array(scores)


@pytest.mark.parametrize(
    ("maker", "options", "error"),
    [
        (make_ot_scorer, {"penalti": 1}, TypeError),
        (make_ot_scorer, {"penalty": "mx"}, ValueError),
        (make_ot_scorer, {"cost": "euclid"}, ValueError),
        (make_ot_scorer, {"cost": [[0, -1], [1, 0]]}, ValueError),
        (make_ot_scorer, {"normalize": "location"}, ValueError),
        (make_ot_scorer, {"rescale": True}, ValueError),
        (make_ot_scorer, {"negative": "drop"}, ValueError),
        (make_ot_scorer, {"crs": "WGS48"}, ValueError),
        (make_ot_scorer, {"cost": "manhattan", "crs": 4326}, ValueError),
        (make_ot_scorer, {"ids": "station"}, ValueError),
        (make_hotspot_scorer, {"quantile": 75}, ValueError),
    ],
)
def test_s1_a_bad_option_fails_at_once(maker, options, error):
    with pytest.raises(error, match=next(iter(options))):
        maker(XY, **options)


def test_s2_cross_validation(field):
    X, y = field
    model, scorer = make_pipeline(StandardScaler(), Ridge()), make_ot_scorer(XY)
    expected = by_hand(model, X, y, X[XY])
    assert cross_val_score(model, X, y, cv=CV, scoring=scorer, n_jobs=2) == pytest.approx(
        expected
    )
    by_position = pickle.loads(pickle.dumps(make_ot_scorer([0, 1])))
    assert cross_val_score(model, X.to_numpy(), y, cv=CV, scoring=by_position) == pytest.approx(
        expected
    )
    curve = learning_curve(model, X, y, cv=CV, scoring=scorer, train_sizes=[0.5, 1.0])
    assert curve[2][1] == pytest.approx(expected)
    both = {"ot": scorer, "hot": make_hotspot_scorer(XY, quantile=0.6)}
    hot = cross_validate(model, X, y, cv=CV, scoring=both)["test_hot"]
    assert hot == pytest.approx(by_hand(model, X, y, X[XY], hotspot_error, quantile=0.6))
    assert repr(both["hot"]) == "make_hotspot_scorer(coords=['x', 'y'], quantile=0.6)"


def test_s2_searches(field):
    X, y = field
    scorer = make_ot_scorer(XY, penalty="low")
    means = [by_hand(Ridge(a), X, y, X[XY], penalty="low").mean() for a in GRID["alpha"]]
    search = GridSearchCV(Ridge(), GRID, cv=CV, scoring=scorer)
    assert search.fit(X, y).cv_results_["mean_test_score"] == pytest.approx(means)
    halving = HalvingGridSearchCV(Ridge(), GRID, cv=CV, scoring=scorer, min_resources=120)
    assert halving.fit(X, y).cv_results_["mean_test_score"] == pytest.approx(means)
    nested = cross_val_score(search, X, y, cv=CV, scoring=scorer)
    assert nested == pytest.approx(by_hand(search, X, y, X[XY], penalty="low"))


def test_the_geometry_of_x_is_the_default(geo_field):
    X, y = geo_field
    scores = cross_val_score(SLXRegressor(), X, y, cv=CV, scoring=make_ot_scorer())
    assert scores == pytest.approx(by_hand(SLXRegressor(), X, y, X.geometry))


def test_s3_a_dict_of_scorers_with_sample_weight(field):
    X, y = field
    scoring = {"ot": make_ot_scorer(XY), "r2": "r2"}
    search = GridSearchCV(Ridge(), GRID, cv=CV, scoring=scoring, refit="ot")
    with pytest.warns(UserWarning, match="does not support sample_weight"):
        search.fit(X, y, sample_weight=np.ones(120))
    assert search.best_score_ == pytest.approx(by_hand(Ridge(0.1), X, y, X[XY]).mean())


def test_s4_fixed_locations(field):
    X, y = field
    scorer = make_ot_scorer(X[XY].sort_index())
    search = GridSearchCV(Ridge(), {"alpha": [1]}, cv=CV, scoring=scorer)
    make_pipeline(StandardScaler(), search).fit(X, y)
    scaled = (X - X.mean()) / X.std(ddof=0)
    assert search.best_score_ == pytest.approx(by_hand(Ridge(), scaled, y, X[XY]).mean())

    model = Ridge().fit(X, y)
    model.coef_[:2] = 0  # so shuffling the coordinate columns must change nothing
    for fixed in (scorer, make_ot_scorer(X[XY].to_numpy())):
        found = permutation_importance(model, X, y, scoring=fixed, n_repeats=2, random_state=0)
        assert found.importances_mean[:2].tolist() == [0, 0]
        assert found.importances_mean[2] > 0


def test_s4_routing(field, routing):
    X, y = field
    geometry, scorer = X[XY].to_numpy(), make_ot_scorer()
    expected = by_hand(LinearRegression(), X, y, X[XY])
    search = GridSearchCV(LinearRegression(), {"copy_X": [True]}, cv=CV, scoring=scorer)
    make_pipeline(StandardScaler(), search).fit(X, y, geometry=geometry)
    assert search.best_score_ == pytest.approx(expected.mean())
    selector = RFECV(LinearRegression(), cv=CV, scoring=scorer).fit(X, y, geometry=geometry)
    assert selector.cv_results_["mean_test_score"][-1] == pytest.approx(expected.mean())
    plain = make_scorer(ot_error, greater_is_better=False).set_score_request(coords=True)
    routed = cross_val_score(
        LinearRegression(), X, y, cv=CV, scoring=plain, params={"coords": X[XY]}
    )
    assert routed == pytest.approx(expected)


def test_s5_routed_geometry_that_does_not_fit(geo_field, routing):
    X, y = geo_field
    for geometry, message in (
        (X.geometry[:100], "100 locations.*40 rows"),
        (X.geometry[::-1], "labels"),
    ):
        with pytest.raises(ValueError, match=message):
            cross_val_score(
                Ridge(),
                X[["a"]],
                y,
                cv=CV,
                scoring=make_ot_scorer(),
                params={"geometry": geometry},
                error_score="raise",
            )


class Eastings(sklearn.base.RegressorMixin, sklearn.base.BaseEstimator):
    def fit(self, X, y):
        self.fitted_ = True
        return self

    def predict(self, X, geometry=None):
        return geometry.x.to_numpy() % 1000 / 25


def test_s6_geometry_is_forwarded_to_predict(geo_field, routing):
    X, y = geo_field
    model = Eastings().set_predict_request(geometry=True)
    expected = [
        -ot_error(y.iloc[t], model.predict(X, X.iloc[t].geometry), X.iloc[t])
        for _, t in CV.split(X)
    ]
    options = {"cv": CV, "scoring": make_ot_scorer()}
    routed = cross_val_score(model, X[["a"]], y, params={"geometry": X.geometry}, **options)
    assert routed == pytest.approx(expected)
    assert cross_val_score(model, X, y, **options) == pytest.approx(expected)


def test_one_row_folds_point_to_the_pooled_search(field):
    X, y = field
    with pytest.warns(UserWarning, match="PooledSearchCV"):
        cross_val_score(Ridge(), X[:5], y[:5], cv=LeaveOneOut(), scoring=make_ot_scorer(XY))


@pytest.fixture
def panel():
    rng = np.random.default_rng(0)
    stations = pd.DataFrame(rng.random((6, 2)), [f"{k}" for k in range(10, 16)], XY)
    X = pd.DataFrame(
        [(t, s) for t in range(8) for s in range(10, 16)], columns=["t", "station"]
    )
    X = X.assign(a=rng.random(48)).sample(frac=1, random_state=0)
    return stations, X, 5 + 3 * X.a + rng.random(48)


def wide(X, values):
    return X.assign(value=values).pivot(index="t", columns="station", values="value")


@pytest.mark.parametrize("given", ["table", "matrix", "space-time"])
def test_by_and_ids_in_a_search_forward_in_time(panel, given):
    stations, X, y = panel
    matrix = pd.DataFrame(cdist(stations, stations), stations.index, stations.index)[::-1]
    options = {
        "table": {"coords": stations},
        "matrix": {"cost": matrix},
        "space-time": {"coords": stations, "cost": SpaceTime("distance", 0.2)},
    }[given]
    cv, scorer = SpaceTimeSplit(3, time="t"), make_ot_scorer(ids="station", by="t", **options)
    search = GridSearchCV(Ridge(), {"alpha": [1]}, cv=cv, scoring=scorer).fit(X, y)
    errors = []
    for train, test in cv.split(X):
        rows = X.iloc[test]
        predicted = Ridge().fit(X.iloc[train], y.iloc[train]).predict(rows)
        tables = wide(rows, y.iloc[test]).to_numpy(), wide(rows, predicted).to_numpy()
        errors.append(
            ot_error(
                *tables, stations, cost=options["cost"] if given == "space-time" else "distance"
            )
        )
    assert search.best_score_ == pytest.approx(-np.mean(errors))


def test_outputs_that_are_locations(panel):
    stations, X, y = panel
    Y = wide(X, y).iloc[:, ::-1]
    past = np.random.default_rng(0).random((8, 3))
    model = Ridge().fit(past, Y)
    rows = zip(Y.to_numpy(), model.predict(past), strict=True)
    expected = -np.mean([ot_error(a, b, stations[::-1].to_numpy()) for a, b in rows])
    assert make_ot_scorer(stations)(model, past, Y) == pytest.approx(expected)
    matrix = cdist(stations[::-1], stations[::-1])
    assert make_ot_scorer(cost=matrix)(model, past, Y.to_numpy()) == pytest.approx(expected)


def test_several_outputs_at_each_location(field):
    X, y = field
    Y = np.column_stack([y, y**2])
    model = Ridge().fit(X, Y)
    errors = [ot_error(Y[:, k], model.predict(X)[:, k], X[XY]) for k in range(2)]
    assert make_ot_scorer(XY)(model, X, Y) == pytest.approx(-np.mean(errors))


def test_slices_with_the_same_labels_keep_their_own_penalties():
    X = pd.DataFrame({"x": [0, 5, 0, 5], "t": [0, 0, 1, 1]}, list("abab"))
    scorer = make_ot_scorer("x", by="t", penalty=[1, 1, 3, 3])
    assert scorer(Ridge().fit(X, [0] * 4), X, [1, 1, 1, 1]) == -(2 + 6) / 2
