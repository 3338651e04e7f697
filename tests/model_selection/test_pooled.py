import pickle

import numpy as np
import pytest
import sklearn
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import Ridge
from sklearn.model_selection import (
    GroupKFold,
    KFold,
    LeaveOneOut,
    RepeatedKFold,
    cross_val_predict,
    cross_val_score,
)

from geot_sklearn import ot_error
from geot_sklearn.model_selection import (
    PooledSearchCV,
    SpaceTimeSplit,
    SpatialBlockKFold,
    cross_val_ot,
)
from geot_sklearn.models import SARRegressor
from tests.oracles import linprog_error

XY, CV = ["x", "y"], KFold(4, shuffle=True, random_state=3)


def test_cross_val_ot_solves_once_over_all_rows(field):
    X, y = field
    cost = cdist(X[XY], X[XY])
    expected = linprog_error(y, cross_val_predict(Ridge(), X, y, cv=CV), cost, cost.max())
    assert cross_val_ot(Ridge(), X, y, coords=XY, cv=4, random_state=3).error == pytest.approx(
        expected
    )
    assert cross_val_ot(Ridge(), X, y, cost=cost, cv=CV).error == pytest.approx(expected)


def test_coords_are_lent_to_models_and_splitters(field):
    X, y = field
    lent = cross_val_ot(SARRegressor(), X, y, coords=XY, cv=SpatialBlockKFold(block_size=300))
    own = cross_val_predict(
        SARRegressor(XY), X, y, cv=SpatialBlockKFold(block_size=300, coords=XY)
    )
    assert lent.predicted == pytest.approx(own)


def test_groups_fit_parameters_and_geometry(geo_field):
    X, y = geo_field
    options = {
        "cv": GroupKFold(3),
        "groups": np.arange(120) % 7,
        "params": {"sample_weight": y**4},
    }
    expected = cross_val_predict(Ridge(), X[["a", "b"]], y, **options)
    assert cross_val_ot(Ridge(), X, y, **options).predicted == pytest.approx(expected)


def test_folds_that_cannot_be_pooled(field):
    X, y = field
    with pytest.raises(ValueError, match=r"tests row 0 2 times.*n_repeats"):
        cross_val_ot(Ridge(), X, y, coords=XY, cv=RepeatedKFold(n_repeats=2))
    with pytest.raises(ValueError, match="both trains and tests on row 5"):
        cross_val_ot(Ridge(), X, y, coords=XY, cv=[(range(6), range(5, 120))])
    with pytest.warns(UserWarning, match="never tests 80 of 120"):
        result = cross_val_ot(Ridge(), X, y, coords=XY, cv=[(range(80), range(80, 120))])
    expected = ot_error(y[80:], Ridge().fit(X[:80], y[:80]).predict(X[80:]), X[XY][80:])
    assert result.error == pytest.approx(expected)
    with pytest.raises(ValueError, match="another order"):
        cross_val_ot(Ridge(), X, y.sort_index(), coords=XY)


def test_search_with_leave_one_out(field):
    X, y = (part[:30] for part in field)
    alphas = [300, 0.1, 30]
    search = PooledSearchCV(
        Ridge(), {"alpha": alphas}, coords=XY, cv=LeaveOneOut(), penalty="low"
    )
    search = pickle.loads(pickle.dumps(search.fit(X, y)))
    pooled = [cross_val_predict(Ridge(alpha), X, y, cv=LeaveOneOut()) for alpha in alphas]
    errors = np.array([ot_error(y, each, X[XY], penalty="low") for each in pooled])
    results = search.cv_results_
    assert results["mean_test_score"] == pytest.approx(-errors)
    assert results["rank_test_score"].tolist() == (errors.argsort().argsort() + 1).tolist()
    assert results["param_alpha"].tolist() == alphas
    assert (search.best_params_, search.n_splits_) == ({"alpha": alphas[errors.argmin()]}, 30)
    refitted = Ridge(**search.best_params_).fit(X, y).predict(X)
    assert search.predict(X) == pytest.approx(refitted)
    assert search.score(X, y) == pytest.approx(-ot_error(y, refitted, X[XY], penalty="low"))


def test_search_nests_and_routes(field):
    X, y = field
    features, inner = X[["a", "b"]], SpatialBlockKFold(3, block_size=300)
    search = PooledSearchCV(Ridge(), {"alpha": [0.1, 30]}, coords=X[XY], cv=inner)
    expected = [
        clone(search).fit(features.iloc[a], y.iloc[a]).score(features.iloc[b], y.iloc[b])
        for a, b in CV.split(X)
    ]
    assert cross_val_score(search, features, y, cv=CV, n_jobs=2) == pytest.approx(expected)
    with sklearn.config_context(enable_metadata_routing=True):
        search.set_params(coords=None)
        routed = cross_val_score(search, features, y, cv=CV, params={"geometry": X[XY]})
    assert routed == pytest.approx(expected)


def test_search_by_time_slice(field):
    X, y = field
    X = X.assign(t=np.arange(120) // 40)
    search = PooledSearchCV(
        Ridge(), {"alpha": [1]}, coords=XY, by="t", cv=SpaceTimeSplit(2, time="t")
    )
    errors = [
        ot_error(
            y[t == X.t],
            Ridge().fit(X[t > X.t], y[t > X.t]).predict(X[t == X.t]),
            X[XY][t == X.t],
        )
        for t in (1, 2)
    ]
    assert search.fit(X, y).best_score_ == pytest.approx(-np.mean(errors))


def test_a_failed_candidate_is_named_and_ranks_last(field):
    search = PooledSearchCV(SARRegressor(), {"neighbors": [500, 4]}, coords=XY, cv=CV)
    with pytest.warns(FitFailedWarning, match="'neighbors': 500.*fold 0.*too many"):
        search.fit(*field)
    assert (search.best_params_, search.cv_results_["rank_test_score"].tolist()) == (
        {"neighbors": 4},
        [2, 1],
    )
    with pytest.raises(ValueError, match="No candidate"):
        search.set_params(param_grid={"neighbors": [500]}).fit(*field)
