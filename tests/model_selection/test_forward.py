import itertools
import pickle

import numpy as np
import pandas as pd
import polars
import pytest
import sklearn
from scipy import sparse
from sklearn.base import clone
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GroupKFold, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from geot_sklearn import make_ot_scorer
from geot_sklearn.model_selection import ForwardSelector, SpatialBlockKFold, cross_val_ot
from geot_sklearn.models import LinearRegressor, SLXRegressor
from tests import places
from tests.places import CV, FOLDS, XY, y

_noise = np.random.default_rng(1).normal(size=(48, 3))
X = places.X.assign(
    c=_noise[:, 0], d=_noise[:, 1], e=np.sin(places.X.x / 200) + _noise[:, 2] / 9
)
X = X[["c", "x", "a", "y", "d", "b", "e"]]
FEATURES = [name for name in X if name not in XY]
SHAPES = places.SHAPES[["geometry"]].join(X[FEATURES])


def blocks(coords=None):
    return SpatialBlockKFold(2, block_size=350, coords=coords)


def by_hand(model, keep=(), scoring=None):
    def score(chosen):
        columns = [name for name in X if name in (*XY, *keep, *chosen)]
        return cross_val_score(model, X[columns], y, cv=blocks(XY), scoring=scoring).mean()

    free = [name for name in FEATURES if name not in keep]
    chosen = max(itertools.combinations(free, 2), key=score)
    while more := [(*chosen, name) for name in free if name not in chosen]:
        if score(best := max(more, key=score)) <= score(chosen):
            break
        chosen = best
    return list(chosen), score(chosen)


def test_it_follows_the_rule_however_the_locations_are_given():
    chosen, score = by_hand(SLXRegressor(XY, neighbors=3), ["c", "d"], make_ot_scorer(XY))
    kept = [name for name in X if name in [*XY, "c", "d", *chosen]]
    expected = SLXRegressor(XY, neighbors=3).fit(X[kept], y).predict(X[kept])
    positions = [X.columns.get_loc(name) for name in chosen]
    model = SLXRegressor(neighbors=3)
    for data, coords, own, names in (
        (X, XY, None, chosen),
        (polars.DataFrame(X.to_dict("list")), XY, None, chosen),
        (X.to_numpy(), None, [1, 3], positions),
        (sparse.csr_array(X.to_numpy()), [1, 3], None, positions),
        (SHAPES, None, None, chosen),
        (X[FEATURES], X[XY].sort_index(), None, chosen),
    ):
        keep = ["c", "d"] if names is chosen else [0, 4]
        options = {"coords": coords, "cv": blocks(), "scoring": make_ot_scorer(), "keep": keep}
        found = ForwardSelector(clone(model).set_params(coords=own), **options).fit(data, y)
        found = pickle.loads(pickle.dumps(found))
        assert (found.selected_, found.best_score_) == (names, pytest.approx(score))
        assert found.predict(data) == pytest.approx(expected)
        assert type(found.transform(data)) is type(data)


def test_names_and_locations_are_kept():
    found = ForwardSelector(LinearRegressor(), cv=blocks(), keep="d").fit(SHAPES, y)
    chosen, score = by_hand(LinearRegressor(XY), keep=["d"])
    assert (found.selected_, found.best_score_) == (chosen, pytest.approx(score))
    kept = [name for name in SHAPES if name in ("geometry", "d", *chosen)]
    pd.testing.assert_frame_equal(found.transform(SHAPES), SHAPES[kept])
    assert found.get_feature_names_out().tolist() == kept
    assert SHAPES.columns[found.get_support(indices=True)].tolist() == kept
    assert found.scores_["features"][:6].tolist() == list(itertools.combinations("cabe", 2))
    assert found.scores_["mean"].max() == found.best_score_
    assert found.score(SHAPES, y) == found.estimator_.score(SHAPES[kept], y)
    with pytest.raises(ValueError, match="same order"):
        found.transform(SHAPES.iloc[:, ::-1])


def test_the_start_from_pairs_finds_what_single_features_hide():
    rng = np.random.default_rng(0)
    common, signal, other = rng.normal(size=(3, 48))
    data = pd.DataFrame({"p": 30 * common + signal, "q": 30 * common, "r": signal + other})
    options = {"max_features": 2, "cv": CV}
    assert ForwardSelector(Ridge(0), **options).fit(data, signal).selected_ == ["p", "q"]
    alone = ForwardSelector(Ridge(0), min_features=1, **options).fit(data, signal)
    assert alone.selected_[0] == "r"


def test_when_it_stops():
    def count(**options):
        selector = ForwardSelector(LinearRegressor([1, 3]), cv=CV, **options)
        return len(selector.fit(X.to_numpy(), y.to_numpy()).selected_)

    assert (count(tol=0.02), count(max_features=2), count(tol=0.9), count(min_features=9)) == (
        3,
        2,
        2,
        5,
    )


def test_spatial_folds_reject_a_feature_that_only_tells_places_apart():
    rng = np.random.default_rng(0)
    site = np.repeat(np.arange(12), 8)
    where = rng.uniform(0, 1000, (12, 2))[site]
    data = pd.DataFrame({"cause": rng.normal(size=96), "tag": rng.normal(size=12)[site]})
    target = 2 * data.cause + 2 * rng.normal(size=12)[site]
    trees = ExtraTreesRegressor(5, min_samples_leaf=3, random_state=0)
    options = {"coords": where, "min_features": 1, "scoring": "neg_mean_squared_error"}
    chosen = [
        sorted(ForwardSelector(trees, cv=cv, **options).fit(data, target).selected_)
        for cv in (CV, SpatialBlockKFold(4, block_size=50))
    ]
    assert chosen == [["cause", "tag"], ["cause"]]


def test_it_nests_alone_and_in_pipelines():
    def selector(coords=None):
        options = {"cv": blocks(), "min_features": 1, "max_features": 1}
        return ForwardSelector(LinearRegressor(), coords=coords, **options)

    alone, piped = np.empty((2, 48))
    for train, test in FOLDS:
        kept = XY + selector(XY).fit(X.iloc[train], y.iloc[train]).selected_
        for found, model in ((alone, LinearRegressor(XY)), (piped, SLXRegressor(XY))):
            model.fit(X[kept].iloc[train], y.iloc[train])
            found[test] = model.predict(X[kept].iloc[test])
    assert cross_val_predict(selector(XY), X, y, cv=CV) == pytest.approx(alone)
    model = make_pipeline(selector(), SLXRegressor())
    assert cross_val_predict(model, SHAPES, y, cv=CV) == pytest.approx(piped)
    for data, coords in ((X, XY), (SHAPES, None)):
        for model, expected in (
            (selector(), alone),
            (make_pipeline(StandardScaler(), selector(), SLXRegressor()), piped),
        ):
            found = cross_val_ot(model, data, y, coords=coords, cv=CV)
            assert found.predicted == pytest.approx(expected)


def test_the_estimator_may_be_a_pipeline():
    model = make_pipeline(StandardScaler(), SLXRegressor([1, 3]))
    found = ForwardSelector(model, coords=[1, 3], cv=CV, min_features=4, max_features=4)
    kept = found.fit_transform(X.to_numpy(), y)
    columns = X.columns[found.support_]
    expected = SLXRegressor(XY).fit(X[columns], y).predict(X[columns])
    assert found.estimator_.predict(kept) == pytest.approx(expected)


@pytest.mark.parametrize("routing", [False, True])
def test_groups_weights_and_classes(routing):
    groups, weights, classes = np.arange(48) % 3, y.to_numpy() / 20, y > 20
    options = {
        "cv": GroupKFold(3),
        "scoring": make_ot_scorer(X[XY], response_method="predict_proba"),
    }
    data = X[["a", "b"]]
    expected = cross_val_score(
        LogisticRegression(solver="newton-cholesky"),
        data,
        classes,
        groups=groups,
        params={"sample_weight": weights},
        **options,
    )
    with sklearn.config_context(enable_metadata_routing=routing):
        model = LogisticRegression(solver="newton-cholesky")
        model = model.set_fit_request(sample_weight=True) if routing else model
        found = ForwardSelector(model, **options).fit(
            data, classes, groups, sample_weight=weights
        )
    assert found.best_score_ == pytest.approx(expected.mean())
    assert found.predict_proba(data) == pytest.approx(
        model.fit(data, classes, weights).predict_proba(data)
    )


def test_failures_and_bad_input():
    selector = ForwardSelector(LinearRegressor(), coords=XY, cv=CV, max_features=2)
    with pytest.warns(FitFailedWarning, match="column 'a' at row 117") as heard:
        selector.fit(X.assign(a=X.a.mask(X.index == 117)), y)
    assert (len(heard), selector.selected_) == (1, ["b", "e"])
    assert selector.scores_["mean"].isna().sum() == 4
    for options, message in (
        ({"keep": "z"}, "keep names the column 'z'"),
        ({"keep": FEATURES}, "no columns to choose from"),
        ({"max_features": 1}, "max_features=1"),
        ({"scoring": "r22"}, "scoring"),
        ({"scoring": lambda *_: np.nan}, "not finite.*neg_mean_squared_error"),
    ):
        with pytest.raises(ValueError, match=message):
            clone(selector).set_params(**options).fit(X, y)
    advised = selector.set_params(cv=6, scoring="neg_mean_squared_error", min_features=1)
    assert advised.fit(X[[*XY, "a"]][:6], y[:6]).selected_ == ["a"]
