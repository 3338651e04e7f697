"""The scorers' reach, weights, outputs, classes and containers."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.inspection import permutation_importance
from sklearn.linear_model import LogisticRegression, Ridge, RidgeCV
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneOut, cross_val_score

from geot_sklearn import (
    auto_reach,
    hotspot_error,
    local_ot_error,
    make_hotspot_scorer,
    make_local_ot_scorer,
    make_ot_scorer,
    ot_error,
)
from geot_sklearn.costs import SpaceTime
from geot_sklearn.model_selection import WithLocations
from tests.oracles import linprog_local

XY, CV = ["x", "y"], KFold(3, shuffle=True, random_state=0)
KINDS = [
    (make_ot_scorer, ot_error),
    (make_local_ot_scorer, local_ot_error),
    (make_hotspot_scorer, hotspot_error),
]


@pytest.fixture
def data(field):
    X, y = field
    return X[:45].assign(people=np.arange(45) % 7), y[:45]


@pytest.fixture
def routing():
    with sklearn.config_context(enable_metadata_routing=True):
        yield


def each_fold(X, y, error, weighted_fit=False):
    scores = []
    for train, test in CV.split(X):
        weights = X.people.iloc[train] if weighted_fit else None
        model = Ridge().fit(X.iloc[train], y.iloc[train], weights)
        scores.append(-error(X.iloc[test], y.iloc[test], model.predict(X.iloc[test])))
    return pytest.approx(scores)


def weighted(metric):
    return lambda X, y, p: metric(y, p, X[XY], sample_weight=X.people)


def scores(X, y, scorer, **params):
    return cross_val_score(
        Ridge(), X, y, cv=CV, scoring=scorer, params=params, error_score="raise"
    )


def searched(X, y, scoring, **params):
    search = GridSearchCV(Ridge(), {"alpha": [1]}, cv=CV, scoring=scoring, refit=False)
    name = "ot" if isinstance(scoring, dict) else "score"
    results = search.fit(X, y, **params).cv_results_
    return [results[f"split{fold}_test_{name}"][0] for fold in range(3)]


def test_known_places_give_all_folds_one_reach(data):
    X, y = data
    matrix = pd.DataFrame(cdist(X[XY], X[XY]), X.index, X.index)
    reach = 2 * np.quantile(matrix, 0.1)
    expected = each_fold(X, y, lambda X, y, p: linprog_local(p - y, cdist(X[XY], X[XY]), reach))
    for scorer in (
        make_local_ot_scorer(X[XY][::-1]),
        make_local_ot_scorer(cost=matrix),
        make_local_ot_scorer(XY, reach=auto_reach(X[XY])),
    ):
        assert scores(X, y, pickle.loads(pickle.dumps(scorer))) == expected
    own = each_fold(X, y, lambda X, y, p: local_ot_error(y, p, X[XY]))
    assert scores(X, y, make_local_ot_scorer(XY)) == own


def test_folds_of_one_row_give_the_absolute_error(data):
    X, y = (each[:8] for each in data)
    local, absolute = (
        cross_val_score(Ridge(), X, y, cv=LeaveOneOut(), scoring=scoring)
        for scoring in (make_local_ot_scorer(XY, reach=6), "neg_mean_absolute_error")
    )
    assert local == pytest.approx(3 * absolute)


def test_time_slices_share_one_reach(data):
    X, y = data
    X = X.assign(t=np.repeat([0, 1, 2], [25, 19, 1]))
    model, reach = Ridge().fit(X, y), auto_reach(X[XY])
    errors = [
        local_ot_error(y[rows.index], model.predict(rows), rows[XY], reach=reach)
        for _, rows in X.groupby("t")
    ]
    assert make_local_ot_scorer(XY, by="t")(model, X, y) == pytest.approx(-np.mean(errors))

    X, cost = X.assign(step=np.arange(45) % 3), SpaceTime("distance", 100)
    model = Ridge().fit(X, y)
    reach = auto_reach(X[XY][:25], cost=cost, times=X.step[:25])
    errors = [
        local_ot_error(
            y[r.index], model.predict(r), r[XY], reach=reach, cost=cost, times=r.step
        )
        for _, r in X.groupby("t")
    ]
    found = make_local_ot_scorer(XY, by=["t", "step"], cost=cost)(model, X, y)
    assert found == pytest.approx(-np.mean(errors))


@pytest.mark.parametrize(("maker", "metric"), KINDS)
def test_weights_from_a_column_a_series_or_routing(data, routing, maker, metric):
    X, y = data
    expected = each_fold(X, y, weighted(metric))
    for given in ("people", 4, X.people.sort_values()):
        assert scores(X, y, maker(XY, sample_weight=given)) == expected
    aliased = pickle.loads(pickle.dumps(maker(XY).set_score_request(sample_weight="heads")))
    assert scores(X, y, aliased, heads=X.people.to_numpy()) == expected


def test_s3_a_weighted_fit_weights_no_score_unless_asked(data):
    X, y = data
    plain = each_fold(X, y, lambda X, y, p: ot_error(y, p, X[XY]), weighted_fit=True)
    for scoring in (make_ot_scorer(XY), {"ot": make_ot_scorer(XY), "r2": "r2"}):
        with pytest.warns(UserWarning, match="does not support sample_weight"):
            assert searched(X, y, scoring, sample_weight=X.people) == plain
    with pytest.raises(RuntimeError, match="enable_metadata_routing"):
        make_ot_scorer(XY).set_score_request(sample_weight=True)

    both = each_fold(X, y, weighted(ot_error), weighted_fit=True)
    with sklearn.config_context(enable_metadata_routing=True):
        model = Ridge().set_fit_request(sample_weight=True)
        asking = make_ot_scorer(XY).set_score_request(sample_weight=True)
        options = {"cv": CV, "params": {"sample_weight": X.people}}
        assert cross_val_score(model, X, y, scoring=make_ot_scorer(XY), **options) == plain
        assert cross_val_score(model, X, y, scoring=asking, **options) == both
    assert searched(X, y, {"ot": asking, "r2": "r2"}, sample_weight=X.people) == both


def test_requests_change_one_at_a_time(data, routing):
    X, y = data
    scorer = make_ot_scorer().set_score_request(geometry="where")
    with pytest.raises(ValueError, match="alias"):
        scorer.set_score_request(sample_weight="not a name")
    scorer.set_score_request(sample_weight=True)
    assert scorer.get_metadata_routing().score.requests == {
        "geometry": "where",
        "sample_weight": True,
    }
    model = Ridge().set_fit_request(sample_weight=False)
    params = {"where": X[XY], "sample_weight": X.people}
    found = cross_val_score(model, X, y, cv=CV, scoring=scorer, params=params)
    assert found == each_fold(X, y, weighted(ot_error))


def test_weights_in_permutation_importance(data):
    X, y = data
    model, options = Ridge().fit(X, y), {"n_repeats": 1, "random_state": 0}
    passed, own = (
        permutation_importance(model, X, y, **options, **each).importances_mean
        for each in (
            {"scoring": make_ot_scorer(X[XY]), "sample_weight": X.people},
            {"scoring": make_ot_scorer(X[XY], sample_weight=X.people)},
        )
    )
    assert passed == pytest.approx(own)
    assert passed[2] > 0


def test_weights_that_cannot_be_used(data):
    X, y = data
    model = Ridge().fit(X.to_numpy(), y)
    for weights, message in ((np.ones(45), "set_score_request"), (-X.people, "has -1")):
        with pytest.raises(ValueError, match=message):
            make_ot_scorer(XY, sample_weight=weights)
    with pytest.raises(ValueError, match="keep one"):
        make_ot_scorer([0, 1], sample_weight=4)(model, X.to_numpy(), y, sample_weight=X.people)
    with pytest.raises(ValueError, match="X and y have none"):
        make_ot_scorer([0, 1], sample_weight=X.people)(model, X.to_numpy(), y.to_numpy())


def test_weights_by_station():
    stations, people = pd.DataFrame({"x": [0, 5]}, ["a", "b"]), pd.Series({"b": 10, "a": 2})
    long = pd.DataFrame({"id": list("abba"), "t": [0, 0, 1, 1]})
    wide, ones = pd.DataFrame({"a": [0, 1], "b": [2, 4]}), DummyRegressor().fit([[0]], [1])
    options = {"penalty": 1, "sample_weight": people}
    # First 2 are moved and 8 lack, then 30 lack.
    assert (
        make_ot_scorer(stations, ids="id", by="t", **options)(ones, long, [0, 2, 4, 1]) == -24
    )
    ones.fit([[0]], [[1, 1]])
    assert make_ot_scorer(stations, **options)(ones, [[0], [0]], wide) == -24
    by_time = make_ot_scorer(stations, penalty=1)(ones, [[0], [0]], wide, sample_weight=[3, 1])
    assert by_time == -(3 * 5 + 3) / 2


def test_e11_the_columns_of_y_may_be_places_or_targets():
    places, X = pd.DataFrame({"x": [0, 1, 100]}), np.zeros((3, 1))
    y = pd.DataFrame([[3, 3], [0, 0], [0, 0]])
    mean = DummyRegressor().fit(X, y)
    for where in ({"coords": places}, {"cost": cdist(places, places)}):
        with pytest.raises(ValueError, match=r"outputs='locations'.*outputs='targets'"):
            make_ot_scorer(**where)(mean, X, y)
        assert make_ot_scorer(**where, outputs="targets")(mean, X, y) == -101
        assert make_ot_scorer(**where)(mean, X, y.set_axis(["u", "v"], axis=1)) == -101
        assert make_ot_scorer(**where)(mean, X, y.to_numpy()) == -101
    assert make_ot_scorer(places, outputs="locations")(mean, X, y) == pytest.approx(-8 / 3)
    dated = y.set_axis(pd.date_range("2024", periods=3))
    assert make_ot_scorer(places)(mean, X, dated) == pytest.approx(-8 / 3)


def test_e11_a_square_y():
    places, X, y = pd.DataFrame({"x": [0, 10]}), np.zeros((2, 1)), np.array([[2, 2], [0, 0]])
    mean = DummyRegressor().fit(X, y)
    with pytest.warns(UserWarning, match="y is square"):
        assert make_ot_scorer(places)(mean, X, y) == -20
    assert make_ot_scorer(places, outputs="locations")(mean, X, y) == -20
    assert make_ot_scorer(places, outputs="targets")(mean, X, y) == -10
    assert make_ot_scorer(places)(mean, X, pd.DataFrame(y, columns=["u", "v"])) == -10


@pytest.mark.parametrize(("maker", "metric"), KINDS)
@pytest.mark.parametrize("names", [[0, 1], [False, True], ["absent", "present"], [-1, 7]])
def test_probabilities_are_scored_against_presence(data, maker, metric, names):
    X, y = data[0][["a", "b"]], data[1]
    present, where = y > y.median(), data[0][XY]
    classes = present.map(dict(zip([False, True], names, strict=True)))
    model = LogisticRegression().fit(X, classes)
    chance = model.predict_proba(X)[:, 1]
    found = maker(where[::-1], response_method="predict_proba")(model, X, classes)
    assert found == pytest.approx(-metric(present, chance, where))
    other = maker(where, response_method=["predict_proba", "predict"], pos_label=names[0])
    assert other(model, X, classes) == pytest.approx(-metric(~present, 1 - chance, where))
    hard = maker(where, response_method="predict", pos_label=names[1])
    assert hard(model, X, classes) == pytest.approx(-metric(present, chance > 0.5, where))


def test_hard_labels_are_scored_as_they_were_but_with_a_warning(data):
    X, y = data
    present = (y > y.median()).astype(int)
    model = LogisticRegression().fit(X, present)
    expected = pytest.approx(-ot_error(present, model.predict(X), X[XY]))
    with pytest.warns(UserWarning, match="hard labels.*response_method='predict_proba'"):
        assert make_ot_scorer(XY)(model, X, present) == expected
    assert make_ot_scorer(XY, response_method="predict")(model, X, present) == expected


def test_several_classes_and_one_that_training_lacked():
    X, scorer = [[0], [1], [5]], make_ot_scorer([0], response_method="predict_proba", penalty=1)
    model = DummyClassifier().fit(X[:2], ["a", "b"])
    # Half a unit of a, and of b, is moved by 1 and half a unit is spare; all of c lacks.
    assert scorer(model, X, ["a", "b", "c"]) == pytest.approx(-(1 + 1 + 1) / 3)
    assert scorer(DummyClassifier().fit(X, [0, 0, 0]), X, [0, 1, 1]) == -2


def test_responses_that_cannot_be_scored():
    X, y = [[0], [1], [5]], [0, 1, 1]
    regressor, classifier = DummyRegressor().fit(X, y), DummyClassifier().fit(X, y)
    with pytest.raises(AttributeError, match="DummyRegressor has no predict_proba"):
        make_ot_scorer([0], response_method="predict_proba")(regressor, X, y)
    either = make_ot_scorer([0], response_method=("predict_proba", "predict"))
    assert either(regressor, X, y) == pytest.approx(either(classifier, X, y))
    with pytest.raises(ValueError, match="pos_label=2 is none of the classes, 0, 1"):
        make_ot_scorer([0], response_method="predict_proba", pos_label=2)(classifier, X, y)
    both = np.column_stack([y, y])
    with pytest.raises(ValueError, match="one output"):
        either(DummyClassifier().fit(X, both), X, both)


@pytest.mark.parametrize(
    "options",
    [
        {"reach": "max"},
        {"reach": None},
        {"response_method": "proba"},
        {"response_method": []},
        {"outputs": "places"},
        {"outputs": "locations"},
        {"sample_weight": True},
    ],
)
def test_s1_a_bad_option_fails_at_once(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        make_local_ot_scorer(XY, **options)


def test_polars_and_sparse_x(data):
    X, y = data
    X = X.assign(t=np.arange(45) % 2)
    by_name = make_local_ot_scorer(XY, by="t", sample_weight="people")
    expected = pytest.approx(scores(X, y, by_name), rel=1e-3)
    assert scores(pl.from_pandas(X), pl.Series(y.to_numpy()), by_name) == expected
    model, by_position = (
        Ridge().fit(X.to_numpy(), y),
        make_local_ot_scorer([0, 1], by=5, sample_weight=4),
    )
    for kind in (sparse.csr_array, sparse.csc_matrix, sparse.coo_array):
        assert by_position(model, kind(X.to_numpy()), y) == pytest.approx(
            by_position(model, X.to_numpy(), y)
        )


def test_e2_a_fitted_ridge_cv(data):
    X, y = data
    model = RidgeCV().fit(X, y)
    expected = pytest.approx(-ot_error(y, model.predict(X), X[XY]))
    for routed in (False, True):
        with sklearn.config_context(enable_metadata_routing=routed):
            assert make_ot_scorer(XY)(model, X, y) == expected


def test_rows_that_are_placed_by_x_or_by_routing_are_never_times():
    places, y = np.array([[0.0], [10]]), np.array([[2, 2], [0, 0]])
    mean, cost = DummyRegressor().fit(places, y), cdist(places, places)
    assert make_ot_scorer([0], cost=cost)(mean, places, y) == -10
    assert make_ot_scorer(cost=cost)(mean, places, y, geometry=places) == -10


def test_e9_a_labelled_matrix_within_an_estimator_that_drops_the_labels(data):
    X, y = data
    matrix = pd.DataFrame(cdist(X[XY], X[XY]), X.index, X.index)
    in_order = RidgeCV([1], scoring=make_ot_scorer(cost=matrix.to_numpy())).fit(X, y)
    with pytest.warns(UserWarning, match=r"cost is matched by position.*WithLocations"):
        RidgeCV([1], scoring=make_ot_scorer(cost=matrix[::-1])).fit(X, y)
    wrapped = WithLocations(RidgeCV([1], scoring=make_ot_scorer(cost=matrix[::-1])), coords=XY)
    assert wrapped.fit(X, y).best_score_ == pytest.approx(in_order.best_score_)


@pytest.mark.parametrize("option", ["by", "sample_weight"])
def test_e10_a_position_within_an_estimator_that_replaces_x(data, option):
    X, y = data
    scorer = make_local_ot_scorer(X[XY].to_numpy(), **{option: 0})
    with pytest.warns(UserWarning, match=f"{option}=0 no longer gives"):
        RidgeCV([1], scoring=scorer).fit(X, np.column_stack([y, y]))


def test_e11_one_column_for_each_place_needs_no_word():
    places, y = pd.DataFrame({"x": [0, 1, 100]}), pd.DataFrame([[2, 0, 0], [0, 0, 2]])
    mean = DummyRegressor().fit([[0], [0]], y)
    assert make_ot_scorer(places)(mean, [[0], [0]], y) == -100
