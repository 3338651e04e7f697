import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from geot_sklearn import compare_models
from geot_sklearn.model_selection import SpatialBlockKFold, WithLocations
from geot_sklearn.models import (
    KrigingRegressor,
    LinearRegressor,
    RegressionKriging,
    SLXRegressor,
)

XY = ["x", "y"]
FOLDS = KFold(3, shuffle=True, random_state=0)


def kriged(X, residuals, new):
    return KrigingRegressor(XY).fit(X[XY], residuals).predict(new[XY], return_std=True)


def by_hand(regressor, X, y, new, cv=FOLDS):
    mean, std = kriged(X, y - cross_val_predict(regressor, X, y, cv=cv), new)
    return clone(regressor).fit(X, y).predict(new) + mean, std


def test_the_default_kriges_a_forests_out_of_bag_residuals(field):
    X, y = field
    forest = RandomForestRegressor(
        max_features=1 / 3, min_samples_leaf=3, oob_score=True, random_state=0
    ).fit(X[:90], y[:90])
    mean, std = kriged(X[:90], y[:90] - forest.oob_prediction_, X[90:])
    model = RegressionKriging(coords=XY, random_state=0).fit(X[:90], y[:90])
    expected = forest.predict(X[90:]) + mean, std
    np.testing.assert_allclose(model.predict(X[90:], return_std=True), expected)
    np.testing.assert_allclose(model.estimator_.predict(X[90:]), forest.predict(X[90:]))
    np.testing.assert_allclose(model.kriging_.predict(X[XY][90:].to_numpy()), mean)


def test_a_few_trees_are_cross_validated(field):
    forest = RandomForestRegressor(3, random_state=0)
    model = RegressionKriging(forest, XY, random_state=0).fit(*field)
    folds = KFold(5, shuffle=True, random_state=0)
    expected = field[1] - cross_val_predict(forest, *field, cv=folds)
    np.testing.assert_allclose(model.residuals_, expected)


@pytest.mark.parametrize("library", ["sklearn", "xgboost", "lightgbm"])
def test_a_booster_with_gaps_and_categories(field, library):
    module = pytest.importorskip(library)
    booster = {
        "sklearn": lambda: HistGradientBoostingRegressor(max_iter=5),
        "xgboost": lambda: module.XGBRegressor(n_estimators=5, enable_categorical=True),
        "lightgbm": lambda: module.LGBMRegressor(n_estimators=5, verbose=-1),
    }[library]()
    X, y = field
    X = X.assign(a=X.a.mask(X.b > 1), kind=pd.Categorical(np.where(X.b > 0, "u", "v")))
    model = RegressionKriging(booster, XY, cv=FOLDS).fit(X[:90], y[:90])
    expected = by_hand(booster, X[:90], y[:90], X[90:])
    np.testing.assert_allclose(model.predict(X[90:], return_std=True), expected, 1e-6)


def test_a_pipeline_with_text(field):
    X, y = field
    X = X.assign(kind=np.where(X.b > 0, "u", "v"))
    columns = make_column_transformer((OneHotEncoder(), ["kind"]), (StandardScaler(), ["a"]))
    pipeline = make_pipeline(columns, Ridge())
    model = RegressionKriging(pipeline, XY, cv=FOLDS).fit(X[:90], y[:90])
    np.testing.assert_allclose(
        model.predict(X[90:]), by_hand(pipeline, X[:90], y[:90], X[90:])[0]
    )


def test_a_spatial_model_gets_true_locations_however_it_is_wrapped(field, geo_field):
    X, y = field
    expected = by_hand(SLXRegressor(XY), X[:90], y[:90], X[90:])[0]
    scaled = make_pipeline(StandardScaler(), SLXRegressor())
    outside = make_pipeline(StandardScaler(), RegressionKriging(SLXRegressor(), cv=FOLDS))
    for model, data in (
        (RegressionKriging(SLXRegressor(XY), cv=FOLDS), X),
        (RegressionKriging(scaled, XY, cv=FOLDS), X),
        (RegressionKriging(scaled, [0, 1], cv=FOLDS), X.to_numpy()),
        (RegressionKriging(scaled, X[XY], cv=FOLDS), X[["a", "b"]]),
        (RegressionKriging(scaled, cv=FOLDS), geo_field[0]),
        (WithLocations(outside, XY), X),
        (WithLocations(outside), geo_field[0]),
    ):
        np.testing.assert_allclose(
            model.fit(data[:90], y[:90]).predict(data[90:]), expected, 1e-6
        )


def test_in_comparisons_searches_and_routed_folds(field, geo_field):
    X, y = field
    model = RegressionKriging(LinearRegressor(), cv=2, random_state=0)
    named = clone(model).set_params(coords=XY)
    compared = compare_models({"RK": model, "K": KrigingRegressor()}, X, y, coords=XY, cv=FOLDS)
    expected = cross_val_predict(named, X, y, cv=FOLDS)
    np.testing.assert_allclose(compared.predictions["RK"], expected)
    scores = cross_val_score(named, X, y, cv=FOLDS)
    search = GridSearchCV(named, {"smoothness": [0.5]}, cv=FOLDS).fit(X, y)
    assert search.best_score_ == pytest.approx(scores.mean())
    with sklearn.config_context(enable_metadata_routing=True):
        params = {"geometry": geo_field[0].geometry}
        routed = cross_val_score(model, X[["a", "b"]], y, cv=FOLDS, params=params)
    assert routed == pytest.approx(scores)


def test_spatial_folds_and_weights_reach_their_parts(field):
    X, y = field
    weights = np.linspace(0.1, 3, 120)
    model = RegressionKriging(
        Ridge(), XY, cv=SpatialBlockKFold(3, block_size=250, random_state=0)
    )
    folds = SpatialBlockKFold(3, block_size=250, coords=XY, random_state=0)
    expected = cross_val_predict(Ridge(), X, y, cv=folds, params={"sample_weight": weights})
    np.testing.assert_allclose(model.fit(X, y, sample_weight=weights).residuals_, y - expected)


def test_rows_that_no_fold_tests_are_not_kriged(field):
    model = RegressionKriging(Ridge(), XY, cv=[(np.arange(50), np.arange(50, 120))]).fit(*field)
    assert np.isnan(model.residuals_).tolist() == [True] * 50 + [False] * 70
    assert model.summary().attrs["n_samples"] == 70


def test_no_features_and_a_constant_target(geo_field):
    X, y = geo_field
    model = RegressionKriging(LinearRegressor(), random_state=0)
    assert model.fit(X[["geometry"]], y).predict(X[["geometry"]]).mean() == pytest.approx(
        y.mean(), rel=0.02
    )
    assert model.fit(X, 0 * y + 7).predict(X) == pytest.approx(7)


def test_bad_input_is_refused(field):
    X, y = field
    with pytest.raises(ValueError, match="is a classifier"):
        RegressionKriging(LogisticRegression(), XY).fit(X, y > 20)
    with pytest.raises(ValueError, match="smoothness=3"):
        RegressionKriging(coords=XY, smoothness=3).fit(X, y)
    with pytest.raises(ValueError, match="another order"):
        RegressionKriging(coords=XY).fit(X, y[::-1])


def test_rows_that_share_places_need_folds_by_place():
    rng, place = np.random.default_rng(0), np.arange(30).repeat(4)
    stations = pd.DataFrame(rng.random((40, 3)), columns=[*XY, "a"])
    X, new = stations.iloc[place].reset_index(drop=True), stations[30:]
    y = (X.a + np.sin(6 * X.x) + rng.normal(0, 0.1, 120)).to_numpy()
    shuffled = RegressionKriging(Ridge(), XY, cv=3, random_state=0).fit(X, y)
    assert (shuffled.predict(X[:8], return_std=True)[1] > 0).all()
    with pytest.warns(UserWarning, match="std is too small there"):
        shuffled.predict(new, return_std=True)
    grouped = RegressionKriging(Ridge(), XY, cv=GroupKFold(3)).fit(X, y, groups=place)
    expected = by_hand(Ridge(), X, y, new, list(GroupKFold(3).split(X, groups=place)))
    np.testing.assert_allclose(grouped.predict(new, return_std=True), expected, rtol=1e-4)
