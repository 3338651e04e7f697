"""The fitted parts that a user can reach are real estimators, and predict on their own."""

import pickle

import numpy as np
import pytest
from sklearn import ensemble
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from xgboost import XGBRegressor

from geot_sklearn import make_local_ot_scorer
from geot_sklearn.model_selection import (
    ForwardSelector,
    SpatialBlockKFold,
    SpatialSearchCV,
    WithLocations,
)
from geot_sklearn.models import SLXRegressor
from tests.places import AB, SHAPES, XY, X, y

WAYS = {"names": (X, XY), "geometry": (SHAPES, None), "table": (X[AB], X[XY].sort_index())}
each_way = pytest.mark.parametrize(("data", "coords"), WAYS.values(), ids=WAYS)
EXPECTED = SLXRegressor(XY).fit(X[:36], y[:36]).predict(X[36:])


def spatial_search(model):
    cv = SpatialBlockKFold(2, block_size=350)
    return GridSearchCV(model, {}, cv=cv, scoring=make_local_ot_scorer())


def piped():
    return make_pipeline(StandardScaler(), SLXRegressor())


@each_way
def test_the_best_estimator_of_a_wrapped_search(data, coords):
    for model, kind in ((SLXRegressor(), SLXRegressor), (piped(), WithLocations)):
        fitted = WithLocations(spatial_search(model), coords).fit(data[:36], y[:36])
        for each in (fitted, pickle.loads(pickle.dumps(fitted))):
            assert type(each.best_estimator_) is kind
            assert each.best_estimator_.predict(data[36:]) == pytest.approx(EXPECTED)
            assert each.estimator_.predict(data[36:]) == pytest.approx(EXPECTED)
        assert type(fitted.estimator_.cv) is SpatialBlockKFold
        again = clone(fitted.best_estimator_)
        if kind is WithLocations:
            assert type(fitted.best_estimator_[-1]) is SLXRegressor
            assert again.fit(data[:36], y[:36]).predict(data[36:]) == pytest.approx(EXPECTED)


@each_way
def test_the_members_of_a_stack(data, coords):
    members = [("slx", SLXRegressor()), ("piped", piped()), ("ridge", Ridge())]
    stack = WithLocations(ensemble.StackingRegressor(members, cv=2), coords)
    found = stack.fit(data[:36], y[:36]).named_estimators_
    assert [type(each) for each in found.values()] == [SLXRegressor, WithLocations, Ridge]
    assert found["slx"].predict(data[36:]) == pytest.approx(EXPECTED)
    assert found["piped"].predict(data[36:]) == pytest.approx(EXPECTED)
    features = data.drop(columns="geometry", errors="ignore")
    expected = Ridge().fit(features[:36], y[:36]).predict(features[36:])
    assert found["ridge"].predict(features[36:]) == pytest.approx(expected)


def test_the_last_step_of_a_pipeline():
    model = WithLocations(piped().set_output(transform="pandas")).fit(SHAPES[:36], y[:36])
    scaled = SHAPES[36:].assign(**model[0].transform(X[AB][36:]))
    assert type(model[-1]) is SLXRegressor
    assert model[-1].predict(scaled) == pytest.approx(EXPECTED)


def test_bagging_keeps_no_trace_of_the_row_numbers():
    def bag(coords):
        return ensemble.BaggingRegressor(SLXRegressor(coords), 2, random_state=0)

    expected = bag([0, 1]).fit(X, y)
    found = SpatialSearchCV(bag(None), {}, coords=XY, cv=2).fit(X, y).best_estimator_
    assert type(found) is ensemble.BaggingRegressor
    assert found.feature_names_in_.tolist() == XY + AB
    assert found.predict(X) == pytest.approx(expected.predict(X))
    assert np.array_equal(found.estimators_samples_, expected.estimators_samples_)


def test_shap_explains_a_tuned_booster():
    shap = pytest.importorskip("shap")
    search = spatial_search(XGBRegressor(n_estimators=3, n_jobs=1))
    model = WithLocations(search).fit(SHAPES, y)
    explainer = shap.TreeExplainer(model.best_estimator_)
    total = explainer.shap_values(X[AB]).sum(axis=1) + explainer.expected_value
    assert total == pytest.approx(model.predict(SHAPES), rel=1e-5)


def test_a_selector_predicts_without_the_features_that_it_dropped():
    options = {"coords": XY, "cv": 2, "min_features": 1, "max_features": 1}
    selector = ForwardSelector(piped(), **options, random_state=0).fit(X, y)
    kept = X[selector.get_feature_names_out()]
    expected = SLXRegressor(XY).fit(X[[*XY, "a"]], y).predict(X[[*XY, "a"]])
    assert selector.predict(kept) == pytest.approx(expected)
    assert selector.estimator_.predict(kept) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("data", "coords"), [WAYS["names"], WAYS["geometry"]], ids=list(WAYS)[:2]
)
def test_skops_stores_a_wrapper(data, coords):
    io = pytest.importorskip("skops.io")
    stored = io.dumps(WithLocations(piped(), coords).fit(data[:36], y[:36]))
    loaded = io.loads(stored, trusted=io.get_untrusted_types(data=stored))
    assert loaded.predict(data[36:]) == pytest.approx(EXPECTED)
