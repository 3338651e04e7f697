import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.utils.estimator_checks import parametrize_with_checks

from geot_sklearn.models import KrigingRegressor, RegressionKriging

XY = ["x", "y"]
MODELS = [
    KrigingRegressor(),
    KrigingRegressor(method="vecchia", predict_neighbors=20),
    RegressionKriging(Ridge(), cv=3, random_state=0),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=["exact", "vecchia", "regression"])


@parametrize_with_checks([clone(model).set_params(coords=[0, 1]) for model in MODELS[::2]])
@pytest.mark.filterwarnings("ignore:coords=.* look scaled")  # the checks do scale them
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("model", MODELS[:2], ids=["exact", "vecchia"])
def test_columns_positions_and_geometry_agree(model, field, geo_field):
    X, y = field
    expected = clone(model).set_params(coords=XY).fit(X[:90], y[:90]).predict(X[90:])
    stretched = X.assign(a=X.a * 1e4 + 1e7, b=X.b * 1e-2).to_numpy()
    for coords, data in (([0, 1], stretched), (None, geo_field[0])):
        fitted = clone(model).set_params(coords=coords).fit(data[:90], y[:90])
        np.testing.assert_allclose(fitted.predict(data[90:]), expected, 1e-6)


@each_model
def test_a_row_is_the_same_alone_in_a_batch_and_in_another_crs(model, geo_field):
    X, y = geo_field
    fitted = clone(model).fit(X[:90], y[:90])
    batch = np.array(fitted.predict(X, return_std=True))
    np.testing.assert_allclose(fitted.predict(X[100:101], return_std=True), batch[:, 100:101])
    np.testing.assert_allclose(fitted.predict(X.to_crs(4326)), batch[0], 1e-6)
    with pytest.raises(ValueError, match="same order"):
        fitted.predict(X[["b", "a", "geometry"]])


@each_model
def test_predictions_are_continuous_in_the_features(model, geo_field):
    X, y = geo_field
    fitted = clone(model).fit(X, y)
    change = fitted.predict(X.assign(a=X.a + 1e-6)) - fitted.predict(X)
    assert change == pytest.approx(2e-6, rel=0.15)  # the field's slope in a is 2


@each_model
@pytest.mark.parametrize("library", ["pickle", "skops"])
def test_saving(model, library, geo_field):
    X, y = geo_field
    fitted = clone(model).fit(X[:90], y[:90])
    expected = fitted.predict(X[90:], return_std=True)
    if library == "pickle":
        loaded = pickle.loads(pickle.dumps(fitted))
    else:
        skops = pytest.importorskip("skops.io")
        saved = skops.dumps(fitted)
        loaded = skops.loads(saved, trusted=skops.get_untrusted_types(data=saved))
    np.testing.assert_allclose(loaded.predict(X[90:], return_std=True), expected)


@each_model
def test_what_is_missing_is_named(model, field):
    for method in (model.summary, model.plot_variogram):
        with pytest.raises(NotFittedError):
            method()
    with pytest.raises(ValueError, match="no locations"):
        clone(model).fit(*field)
