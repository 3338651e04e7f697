import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import parametrize_with_checks

from geot_sklearn.models import (
    ForestRegressor,
    GWRRegressor,
    LinearRegressor,
    MGWRRegressor,
    SARRegressor,
    SEMRegressor,
    SLXRegressor,
)

XY = ["x", "y"]
MODELS = [
    LinearRegressor(),
    SLXRegressor(),
    SARRegressor(),
    SARRegressor(durbin=True),
    SEMRegressor(),
    SEMRegressor(durbin=True),
    GWRRegressor(),
    MGWRRegressor(),
    ForestRegressor(n_estimators=5, random_state=0),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=repr)


@parametrize_with_checks([clone(model).set_params(coords=[0, 1]) for model in MODELS])
@pytest.mark.filterwarnings("ignore:At .* locations the rows nearby")
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@each_model
def test_columns_positions_and_geometry_agree(model, field, geo_field):
    X, y = field
    X = X.assign(x=X.x + 500_000, y=X.y + 5_000_000)
    expected = clone(model).set_params(coords=XY).fit(X[:90], y[:90]).predict(X[90:])
    shapes = geo_field[0][["a", "geometry", "b"]]
    for coords, data in (([0, 1], X.to_numpy()), (None, shapes), ("geometry", shapes)):
        fitted = clone(model).set_params(coords=coords).fit(data[:90], y[:90])
        np.testing.assert_allclose(
            pickle.loads(pickle.dumps(fitted)).predict(data[90:]), expected
        )


@each_model
def test_m7_a_row_alone_and_in_a_batch(model, geo_field):
    X, y = geo_field
    fitted = clone(model).fit(X[:90], y[:90])
    assert fitted.predict(X[100:101]) == pytest.approx(fitted.predict(X[80:])[20])


@each_model
def test_m11_another_crs_or_column_order(model, geo_field):
    X, y = geo_field
    fitted = clone(model).fit(X[:90], y[:90])
    np.testing.assert_allclose(
        fitted.predict(X[90:].to_crs(4326)), fitted.predict(X[90:]), 1e-6
    )
    with pytest.raises(ValueError, match="same order"):
        fitted.predict(X[["b", "a", "geometry"]])
    with pytest.raises(ValueError, match="only one set has a CRS"):
        fitted.predict(X.set_crs(None, allow_override=True))


@each_model
def test_geometry_alone_is_enough(model, geo_field):
    X, y = geo_field
    fitted = clone(model).fit(X[["geometry"]], y)
    assert fitted.predict(X[["geometry"]]).mean() == pytest.approx(y.mean(), rel=0.02)


@pytest.mark.parametrize("model", MODELS[:-1], ids=repr)
def test_m8_columns_of_very_different_sizes(model, field):
    X, y = field
    model = clone(model).set_params(coords=XY)
    stretched = X.assign(a=X.a * 1e4 + 1e7, b=X.b * 1e-2)
    expected = model.fit(X, y).predict(X)
    np.testing.assert_allclose(model.fit(stretched, y).predict(stretched), expected, 1e-6)


def test_coordinates_are_features_only_for_the_forest(field):
    X, y = field
    expected = np.linalg.lstsq(np.column_stack([np.ones(120), X.a, X.b]), y)[0]
    linear = LinearRegressor(XY).fit(X, y)
    assert [linear.intercept_, *linear.coef_] == pytest.approx(expected)
    forest = ForestRegressor(XY, n_estimators=10, random_state=0).fit(X[["a", "b", *XY]], X.x)
    assert forest.feature_importances_.argmax() == 0


def test_a_spatial_model_without_locations_says_so(field):
    with pytest.raises(ValueError, match="no locations"):
        SARRegressor().fit(*field)
    with pytest.raises(ValueError, match="must be columns of X"):
        SARRegressor(field[0][XY]).fit(*field)


def test_lat_before_lon_is_refused(georgia):
    X = georgia.frame[["Latitude", "Longitud", "PctPov"]]
    with pytest.raises(ValueError, match="look swapped"):
        SARRegressor(["Latitude", "Longitud"], crs=4326).fit(X, georgia.target)


@each_model
def test_the_summary_names_the_features(model, field):
    X, y = field
    model = clone(model).set_params(coords=XY)
    with pytest.raises(NotFittedError):
        model.summary()
    terms = model.fit(X[["a", "x", "b", "y"]], y).summary().index
    assert [term for term in terms if term in ("a", "b")] == ["a", "b"]
    assert ("x" in terms) == isinstance(model, ForestRegressor)
    first = model.summary()
    assert not model.fit(X[:80], y[:80]).summary().equals(first)


def test_a_target_with_the_labels_in_another_order_is_warned_of(field):
    X, y = field
    with pytest.warns(UserWarning, match="matched by position"):
        SARRegressor(XY).fit(X, y[::-1])


def test_the_forest_predicts_its_training_rows_out_of_bag(field):
    X, y = field
    forest = ForestRegressor(XY, n_estimators=30, random_state=0, oob_score=True).fit(X, y)
    assert (forest.oob_prediction_ - y).std() > 1.5 * (forest.predict(X) - y).std()
    assert not hasattr(forest.set_params(oob_score=False).fit(X, y), "oob_prediction_")
