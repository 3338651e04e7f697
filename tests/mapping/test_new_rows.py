"""Which features and locations new rows need, and which of them are inside the area."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.feature_selection import RFE, SelectKBest, VarianceThreshold, f_regression
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, OneHotEncoder, StandardScaler

from geot_sklearn.io import FeatureEncoder
from geot_sklearn.mapping import MapRegressor
from geot_sklearn.model_selection import ForwardSelector
from geot_sklearn.models import ForestRegressor, LinearRegressor, SARRegressor, SEMRegressor
from tests.mapping.conftest import CRS

XY, FOLDS = ["x", "y"], KFold(3)


def test_familiar_features_far_from_all_samples_are_outside():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.random((3_000, 3)), columns=[*XY, "a"])
    X.loc[:1_499, XY] /= 4  # the samples, and some new places, lie in one corner
    y = X.a + 2 * np.sin(4 * X.x) + 2 * np.cos(5 * X.y) + rng.normal(0, 0.1, 3_000)
    forest = ForestRegressor(n_estimators=10, random_state=0)
    model = MapRegressor(forest, coords=XY, cv=FOLDS).fit(X[:500], y[:500])
    found = model.predict_map(X[500:])
    covered, familiar = y[500:].between(found.lower, found.upper), model.area_.predict(X[500:])
    assert familiar.mean() > 0.9
    assert covered[familiar].mean() < 0.6
    assert covered[found.inside].mean() == pytest.approx(0.9, abs=0.04)
    assert found.inside[:1_000].mean() > 0.9


def test_the_tested_distance_is_in_metres_on_the_globe():
    X = pd.DataFrame({"lon": np.arange(170.0, 190), "lat": 0.0, "a": np.arange(20) % 2})
    folds = np.arange(20) % 3  # each test row is one degree from a training row
    model = MapRegressor(LinearRegressor(), coords=["lon", "lat"], crs=4326, cv=folds)
    model.fit(X, X.a + X.lon / 100)
    assert model.max_distance_ == pytest.approx(111_195, rel=1e-3)
    new = pd.DataFrame({"lon": [-170.0, -169.9, 175], "lat": [0, 0, 0.9], "a": 1})
    assert model.predict_map(new).inside.tolist() == [True, False, True]


def best_two():
    return SelectKBest(f_regression, k=2)


SELECTORS = {
    "forward": ForwardSelector(LinearRegression(), cv=FOLDS, max_features=2),
    "elimination": RFE(LinearRegression(), n_features_to_select=2),
    "pipeline": make_pipeline(
        StandardScaler(), VarianceThreshold(), best_two(), SEMRegressor()
    ),
    "search": GridSearchCV(
        make_pipeline(VarianceThreshold(), best_two(), LinearRegression()), {}, cv=2
    ),
    "columns": make_pipeline(
        make_column_transformer(("passthrough", ["height", "rain"])), LinearRegression()
    ),
}


@pytest.mark.parametrize("estimator", SELECTORS.values(), ids=SELECTORS)
def test_dropped_features_are_not_needed_and_do_not_decide_the_area(estimator, samples, raster):
    X, y = samples
    places, kept = X[XY], X[["height", "rain"]]
    every = kept.assign(noise=np.random.default_rng(1).normal(size=90), constant=1.0)
    model = MapRegressor(estimator, crs=CRS, cv=FOLDS).fit(every, y, geometry=places)
    plain = MapRegressor(LinearRegression(), crs=CRS, cv=FOLDS).fit(kept, y, geometry=places)
    assert model.area_.weights_.to_dict() == {"height": 1, "rain": 1, "noise": 0, "constant": 0}
    found = model.predict_map(kept + 0.1, places)
    pd.testing.assert_frame_equal(
        found, model.predict_map((every + 0.1).assign(noise=np.nan, constant=99), places)
    )
    np.testing.assert_allclose(found.dissimilarity, plain.area_.dissimilarity(kept + 0.1))
    np.testing.assert_array_equal(
        model.predict_map(raster).inside, plain.predict_map(raster).inside
    )
    np.testing.assert_allclose(model.area_.dissimilarity(kept), 0)


def test_a_dropped_feature_that_an_earlier_step_has_used_is_still_needed(samples):
    X, y = samples
    X = X[["height", "rain"]].assign(noise=np.random.default_rng(1).normal(size=90))
    pipeline = make_pipeline(Normalizer(), best_two(), LinearRegression())
    with pytest.raises(ValueError, match="lacks the features 'noise'"):
        MapRegressor(pipeline, cv=FOLDS).fit(X, y).predict_map(X[["height", "rain"]])


def booster():
    return pytest.importorskip("xgboost").XGBRegressor(n_estimators=3, enable_categorical=True)


def encoded():
    encoder = make_column_transformer((OneHotEncoder(), ["cover"]), remainder="passthrough")
    return make_pipeline(encoder, LinearRegression())


@pytest.mark.parametrize(
    ("make", "dtype", "classes"),
    [
        (booster, "category", [10, 20, 15.0]),
        (encoded, "category", ["oak", "ash", "elm"]),
        (encoded, "category", [10, 20, 15.0]),
        (encoded, object, ["oak", "ash", "elm"]),
    ],
)
def test_an_unsampled_class_is_outside_and_spoils_no_other_row(make, dtype, classes, samples):
    X, y = samples
    common, rare, unsampled = classes
    X = X.assign(cover=pd.Series(np.where(X.height > 1.5, rare, common), X.index, dtype))
    model = MapRegressor(make(), coords=XY, cv=FOLDS).fit(X, y)
    new = X.assign(cover=[unsampled, *X.cover[1:]])
    with pytest.warns(UserWarning, match="a class in 'cover' that no sample has"):
        found = model.predict_map(new)
    assert found.inside.tolist() == [False] + [True] * 89
    expected = model.predict(X.assign(cover=[common, *X.cover[1:]]))
    np.testing.assert_allclose(found.prediction, expected)


def test_an_unsampled_class_is_outside_even_if_the_features_are_otherwise_familiar():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 12))).add_prefix("a")
    X["cover"] = pd.Categorical(["oak", "ash"] * 30)
    pipeline = make_pipeline(FeatureEncoder(), LinearRegression())
    model = MapRegressor(pipeline, cv=FOLDS).fit(X, X.a0)
    new = X[:2].assign(cover=["oak", "elm"])
    assert model.area_.predict(new).all()
    with pytest.warns(UserWarning, match="elm"):
        assert model.predict_map(new).inside.tolist() == [True, False]


def test_locations_that_come_with_new_rows_win_over_a_kept_table(samples):
    X, y = (each.reset_index(drop=True) for each in samples)
    features, new = X[["height", "rain"]], X[60:].reset_index(drop=True)
    model = MapRegressor(SEMRegressor(), coords=X[XY][:60], cv=FOLDS).fit(features[:60], y[:60])
    expected = SEMRegressor(XY).fit(X[:60], y[:60]).predict(new)
    np.testing.assert_allclose(model.predict(new[features.columns], new[XY]), expected)
    with pytest.warns(UserWarning, match="of training rows, but other features"):
        model.predict_map(new[features.columns])


def test_coordinates_that_a_step_of_a_pipeline_names(samples):
    X, y = samples
    inner = MapRegressor(make_pipeline(StandardScaler(), SARRegressor(XY)), cv=FOLDS)
    outer = MapRegressor(make_pipeline(StandardScaler(), SARRegressor()), coords=XY, cv=FOLDS)
    pd.testing.assert_frame_equal(
        *(each.fit(X, y).predict_map(X + 0.1) for each in (inner, outer))
    )


def test_a_feature_that_is_passed_on_counts_although_the_model_ignores_it():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.random((40, 4)), columns=[*XY, "a", "left_out"]).assign(sea=0.0)
    columns = make_column_transformer(("passthrough", ["a", "sea"]))
    pipeline = make_pipeline(columns, LinearRegression())
    model = MapRegressor(pipeline, coords=XY, cv=FOLDS).fit(X, X.a + X.x)
    new = X[:2].drop(columns="left_out").assign(sea=[0.0, 1.0])
    assert model.predict_map(new).inside.tolist() == [True, False]
