"""PooledSearchCV beside GridSearchCV, its local error, and its warning."""

import pickle
import warnings

import numpy as np
import pytest
import sklearn
from scipy.spatial.distance import cdist
from sklearn.base import is_classifier
from sklearn.cross_decomposition import PLSRegression
from sklearn.exceptions import FitFailedWarning, NotFittedError, UnsetMetadataPassedError
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    LeaveOneOut,
    RepeatedKFold,
    cross_val_predict,
    cross_validate,
)
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from geot_sklearn import auto_reach, compare_models, local_ot_error, make_ot_scorer, ot_error
from geot_sklearn.model_selection import PooledSearchCV, WithLocations
from geot_sklearn.models import SLXRegressor
from tests.oracles import linprog_error
from tests.places import AB, CV, FOLDS, SHAPES, XY, X, loop, y

ALPHAS = [300.0, 0.1]
GROUPS, WEIGHTS = np.arange(48) % 3, ((y / 20) ** 6).to_numpy()


def search(model=None, grid=None, **options):
    options = {"coords": XY, "cv": CV} | options
    return PooledSearchCV(
        model or Ridge(), {"alpha": ALPHAS} if grid is None else grid, **options
    )


def local(predicted, reach, folds=FOLDS, weights=1.0):
    """Each fold's local error, by linear programming."""
    cost = np.minimum(cdist(X[XY], X[XY]), reach)
    seen, made = y.to_numpy() * weights, predicted * weights
    return np.array(
        [linprog_error(seen[t], made[t], cost[np.ix_(t, t)], reach / 2) for _, t in folds]
    )


def test_the_local_error_is_solved_fold_by_fold():
    found = search(reach="auto").fit(X, y)
    assert found.reach_ == pytest.approx(auto_reach(X[XY]))
    errors = np.array([local(loop(Ridge(alpha)), found.reach_) for alpha in ALPHAS])
    results = found.cv_results_
    assert results["mean_test_score"] == pytest.approx(-errors.sum(axis=1))
    assert results["split1_test_score"] == pytest.approx(-2 * errors[:, 1])
    assert results["std_test_score"] == pytest.approx(2 * errors.std(axis=1))
    ranking = compare_models({"it": Ridge(0.1)}, X, y, coords=XY, cv=CV).ranking
    assert found.best_score_ == pytest.approx(-ranking["local_error"].iloc[0])
    expected = local_ot_error(y[:20], found.predict(X[:20]), X[XY][:20], reach=found.reach_)
    assert found.score(X[:20], y[:20]) == pytest.approx(-expected)
    assert found.scorer_(found, X[:20], y[:20]) == pytest.approx(-expected)
    with pytest.raises(ValueError, match="no penalty but half its reach"):
        search(reach=10, penalty="low").fit(X, y)


def test_folds_of_one_row_give_the_absolute_error():
    found = search(reach=10, cv=LeaveOneOut(), grid={}).fit(X[:9], y[:9])
    missed = cross_val_predict(Ridge(), X[:9], y[:9], cv=9) - y[:9]
    assert found.best_score_ == pytest.approx(-5 * missed.abs().sum())


def test_repeats_are_averaged():
    cv = RepeatedKFold(n_splits=2, n_repeats=2, random_state=0)
    folds = list(cv.split(X))
    found = search(cv=cv, grid={}).fit(X, y)
    each = [loop(Ridge(), folds=folds[at : at + 2]) for at in (0, 2)]
    assert found.best_score_ == pytest.approx(-np.mean([ot_error(y, p, X[XY]) for p in each]))
    splits = [found.cv_results_[f"split{fold}_test_score"][0] for fold in range(4)]
    assert np.mean(splits[2:]) == pytest.approx(-ot_error(y, each[1], X[XY]))
    rmse = np.sqrt(np.mean((np.array(each) - y.to_numpy()) ** 2))
    assert found.cv_results_["rmse"] == pytest.approx([rmse])


def test_weights_in_the_score():
    data = X.assign(people=WEIGHTS)
    predicted = loop(Ridge(), data)
    pooled = ot_error(y * WEIGHTS, predicted * WEIGHTS, X[XY])
    rmse = np.average((predicted - y) ** 2, weights=WEIGHTS) ** 0.5
    for own, given in (("people", None), (data.people.sort_index(), None), (None, WEIGHTS)):
        found = search(grid={}, sample_weight=own).fit(data, y, score_weight=given)
        assert (found.best_score_, *found.cv_results_["rmse"]) == pytest.approx((-pooled, rmse))
        again = ot_error(y * WEIGHTS, found.predict(data) * WEIGHTS, X[XY])
        assert found.score(data, y, sample_weight=given) == pytest.approx(-again)
    found = search(grid={}, reach=200).fit(data, y, score_weight=WEIGHTS)
    assert found.best_score_ == pytest.approx(-local(predicted, 200, weights=WEIGHTS).sum())
    with pytest.raises(ValueError, match="keep one"):
        search(sample_weight="people").fit(data, y, score_weight=WEIGHTS)


@pytest.mark.parametrize("routing", [False, True])
def test_e7_weights_and_groups_reach_the_estimator_and_the_splitter(routing):
    folds = list(GroupKFold(3).split(X, groups=GROUPS))
    expected = -ot_error(y, loop(Ridge(), folds=folds, sample_weight=WEIGHTS), X[XY])
    with sklearn.config_context(enable_metadata_routing=routing):
        ridge = Ridge().set_fit_request(sample_weight=True) if routing else Ridge()
        found = search(ridge, {}, cv=GroupKFold(3)).fit(
            X, y, sample_weight=WEIGHTS, groups=GROUPS
        )
    assert found.best_score_ == pytest.approx(expected)
    assert found.best_estimator_.coef_ == pytest.approx(Ridge().fit(X, y, WEIGHTS).coef_)


def test_e7_routing_from_outside():
    with sklearn.config_context(enable_metadata_routing=True):
        inner = search(Ridge().set_fit_request(sample_weight="w"), {}, cv=GroupKFold(3))
        params = {"w": WEIGHTS, "groups": GROUPS, "score_weight": WEIGHTS}
        options = {"cv": CV, "params": params, "return_estimator": True}
        found = cross_validate(inner, X, y, **options)["estimator"][0]
        with pytest.raises(UnsetMetadataPassedError):
            search(Ridge().set_fit_request(sample_weight=None)).fit(X, y, sample_weight=WEIGHTS)
    rows = FOLDS[0][0]
    own = {
        "groups": GROUPS[rows],
        "sample_weight": WEIGHTS[rows],
        "score_weight": WEIGHTS[rows],
    }
    expected = search(Ridge(), {}, cv=GroupKFold(3)).fit(X.iloc[rows], y.iloc[rows], **own)
    assert found.best_score_ == pytest.approx(expected.best_score_)


@pytest.mark.parametrize("name", ["groups", "site"])
def test_the_search_may_ask_for_the_groups_itself(name):
    rows, options = FOLDS[0][0], {"cv": GroupKFold(3), "reach": "auto"}
    expected = search(**options).fit(X.iloc[rows], y.iloc[rows], groups=GROUPS[rows])
    with sklearn.config_context(enable_metadata_routing=True):
        inner = search(**options).set_fit_request(groups=name == "groups" or name)
        found = cross_validate(inner, X, y, cv=CV, params={name: GROUPS}, return_estimator=True)
    assert found["estimator"][0].best_score_ == pytest.approx(expected.best_score_)


def test_e7_a_callable_refit():
    found = search(refit=lambda results: results["rank_test_score"].argmax()).fit(X, y)
    worst = np.argmax([ot_error(y, loop(Ridge(alpha)), X[XY]) for alpha in ALPHAS])
    assert (found.best_index_, found.best_estimator_.alpha) == (worst, ALPHAS[worst])
    assert not hasattr(found, "best_score_")
    for answer, error in ((0.0, TypeError), (2, IndexError), (-1, IndexError)):
        with pytest.raises(error, match="refit returned"):
            search(refit=lambda _, answer=answer: answer).fit(X, y)


def test_it_has_what_a_grid_search_has():
    grid = [{"alpha": ALPHAS}, {"solver": ["svd"]}]
    ours = search(grid=grid, return_train_score=True).fit(X, y)
    options = {"cv": CV, "scoring": make_ot_scorer(XY), "return_train_score": True}
    theirs = GridSearchCV(Ridge(), grid, **options).fit(X, y)
    assert {name for name in dir(theirs) if name[0] != "_" == name[-1]} <= set(dir(ours))
    assert theirs.cv_results_.keys() <= ours.cv_results_.keys()
    for name, column in theirs.cv_results_.items():
        if name.startswith("param_"):
            assert (ours.cv_results_[name].dtype, ours.cv_results_[name].tolist()) == (
                column.dtype,
                column.tolist(),
            )
        elif "train" in name:
            assert ours.cv_results_[name] == pytest.approx(column)
    with pytest.raises(NotFittedError):
        search().predict(X)
    ours.set_params(refit=False).fit(X, y)
    assert not any(hasattr(ours, name) for name in ("predict", "best_estimator_", "transform"))
    plane = search(PLSRegression(), {"n_components": [2]}).fit(X, y)
    expected = PLSRegression().fit(X, y)
    assert plane.transform(X) == pytest.approx(expected.transform(X))
    assert plane.inverse_transform([[1, 1]]) == pytest.approx(
        expected.inverse_transform([[1, 1]])
    )


def test_error_score():
    def failing(error_score):
        return search(grid={"alpha": [-1, 1]}, error_score=error_score).fit(X, y)

    with pytest.warns(FitFailedWarning):
        assert failing(-1e12).cv_results_["mean_test_score"][0] == -1e12
    with pytest.raises(ValueError, match="'alpha' parameter"):
        failing("raise")
    with pytest.raises(ValueError, match="error_score='rise'"):
        failing("rise")


def test_a_classifier():
    classes, model = (
        np.where(y > 20, "wet", "dry"),
        LogisticRegression(solver="newton-cholesky"),
    )
    found = search(model, {}, coords=None, response_method="predict_proba").fit(SHAPES, classes)
    chances = loop(model, X[AB], classes, method="predict_proba")
    assert found.best_score_ == pytest.approx(-ot_error(1.0 * (y > 20), chances, X[XY]))
    chances = model.fit(X[AB], classes).predict_proba(X[AB])
    assert found.predict_proba(SHAPES) == pytest.approx(chances)
    expected = -ot_error(1.0 * (y > 20), chances[:, 1], X[XY])
    assert found.score(SHAPES, classes) == pytest.approx(expected)
    assert (is_classifier(found), found.classes_.tolist()) == (True, ["dry", "wet"])


@pytest.mark.parametrize(("data", "coords"), [(X, XY), (SHAPES, None)])
def test_the_best_estimator_stands_on_its_own(data, coords):
    expected = SLXRegressor(XY).fit(X, y).predict(X[:5])
    kinds = {
        SLXRegressor: SLXRegressor(),
        WithLocations: make_pipeline(StandardScaler(), SLXRegressor()),
    }
    for kind, model in kinds.items():
        found = pickle.loads(pickle.dumps(search(model, {}, coords=coords).fit(data, y)))
        assert type(found.best_estimator_) is kind
        assert found.best_estimator_.predict(data[:5]) == pytest.approx(expected)
        assert found.predict(data[:5]) == pytest.approx(expected)
    plain = search(make_pipeline(StandardScaler(), Ridge()), {}, coords=coords).fit(data, y)
    assert type(plain.best_estimator_) is Pipeline


def warned(model, grid, draw, **options):
    """The messages of twelve searches on new samples."""
    with warnings.catch_warnings(record=True, action="always") as heard:
        for seed in range(12):
            rng = np.random.default_rng(seed)
            places, noise = rng.random((200, 2)), rng.normal(size=200)
            features, signal = draw(places, rng)
            options |= {"coords": places, "cv": 5, "random_state": seed, "refit": False}
            search(model, grid, **options).fit(features, 20 + signal + noise)
    return [str(each.message) for each in heard]


def test_it_warns_when_pooling_flatters_and_seldom_otherwise():
    def noise(places, rng):
        return places, 0

    def linear(places, rng):
        return (features := rng.normal(size=(200, 2))), features[:, 0]

    near = KNeighborsRegressor(), {"n_neighbors": [2, 100]}
    messages = warned(*near, noise, penalty="low")
    assert len(messages) >= 10
    assert messages[0].startswith("Pooling flatters {'n_neighbors': 2}")
    assert messages[0].endswith("less local error. Tune on that, with SpatialSearchCV.")
    assert warned(Ridge(), {"alpha": [0.1, 10, 1000]}, linear, penalty="low") == []

    places = np.random.default_rng(0).random((200, 2))
    target = 20 + np.random.default_rng(1).normal(size=200)
    advised = search(*near, coords=places, reach="auto", cv=5, random_state=0).fit(
        places, target
    )
    assert advised.best_params_ == {"n_neighbors": 100}
