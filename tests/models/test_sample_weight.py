import numpy as np
import pytest
import sklearn
from scipy import stats
from sklearn.base import clone
from sklearn.ensemble import BaggingRegressor, RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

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
WEIGHTS = np.random.default_rng(0).integers(0, 4, 120)
WEIGHTED = [LinearRegressor(XY), SLXRegressor(XY), GWRRegressor(XY), MGWRRegressor(XY)]


def test_weighted_least_squares(field):
    X, y = field
    table = LinearRegressor(XY).fit(X, y, WEIGHTS).summary()
    expected = LinearRegression().fit(X[["a", "b"]], y, WEIGHTS)
    assert table.coef.tolist() == pytest.approx([expected.intercept_, *expected.coef_])
    residuals, Z = y - expected.predict(X[["a", "b"]]), np.c_[np.ones(120), X.a, X.b]
    variance = WEIGHTS @ residuals**2 / (np.count_nonzero(WEIGHTS) - 3)
    covariance = variance * np.linalg.inv(Z.T * WEIGHTS @ Z)
    np.testing.assert_allclose(table.std_error, np.sqrt(np.diag(covariance)))


def test_slx_weighs_the_errors_and_not_the_neighbours(field):
    X, y = field
    nearest = np.linalg.norm(X[XY].to_numpy()[:, None] - X[XY].to_numpy(), axis=2).argsort()
    features = X[["a", "b"]].to_numpy()
    Z = np.c_[features, features[nearest[:, 1:9]].mean(axis=1)]
    expected = LinearRegression().fit(Z, y, WEIGHTS + 1).predict(Z)
    assert SLXRegressor(XY).fit(X, y, WEIGHTS + 1).predict(X) == pytest.approx(expected)


@pytest.mark.parametrize("model", [GWRRegressor(), MGWRRegressor(tol=1e-10)], ids=repr)
def test_whole_weights_repeat_rows_under_a_fixed_kernel(field, model):
    X, y = field
    model = clone(model).set_params(coords=XY, bandwidth=200, fixed=True, kernel="gaussian")
    rows = np.arange(120).repeat(WEIGHTS)
    expected = model.fit(X.iloc[rows], y.iloc[rows]).predict(X)
    assert model.fit(X, y, WEIGHTS).predict(X) == pytest.approx(expected)


@pytest.mark.parametrize("model", [GWRRegressor(), MGWRRegressor(tol=1e-9)], ids=repr)
def test_local_errors_take_weights_for_inverse_variances(field, model):
    X, y, weights = field[0][:30], field[1][:30], WEIGHTS[:30] + 0.5
    model = clone(model).set_params(coords=XY, bandwidth=25)
    found = model.fit(X, y, weights).inference()
    fits = [clone(model).fit(X, unit, weights) for unit in np.eye(30)]
    trace = np.trace([fit.predict(X) for fit in fits])
    assert found.effective_parameters == pytest.approx(trace)
    variance = weights @ (y - model.predict(X)) ** 2 / (30 - trace)
    spread = sum(fit.coef_**2 / weight for fit, weight in zip(fits, weights, strict=True))
    np.testing.assert_allclose(found.std_errors, np.sqrt(variance * spread), rtol=1e-5)


@pytest.mark.parametrize("model", WEIGHTED, ids=repr)
def test_zero_leaves_a_row_out_and_only_ratios_matter(field, model):
    X, y = field
    kept = WEIGHTS > 0
    without = clone(model).fit(X[kept], y[kept], WEIGHTS[kept])
    model = clone(model).fit(X, y.where(kept, 1e3), WEIGHTS * 1e6)
    assert model.predict(X) == pytest.approx(without.predict(X))
    np.testing.assert_allclose(model.summary(), without.summary(), rtol=1e-6)


def test_labelled_weights_are_matched_by_label(field):
    X, y = field
    weights = y * 0 + WEIGHTS
    expected = LinearRegressor(XY).fit(X, y, WEIGHTS).coef_
    assert LinearRegressor(XY).fit(X, y, weights.sort_index()).coef_ == pytest.approx(expected)


def test_the_forest_hands_weights_to_scikit_learn(field):
    X, y = field
    settings = {"n_estimators": 4, "random_state": 0}
    expected = RandomForestRegressor(**settings).fit(X, y, WEIGHTS)
    with sklearn.config_context(enable_metadata_routing=True):
        forest = ForestRegressor(XY, **settings).set_fit_request(sample_weight=True)
        fitted = make_pipeline(forest).fit(X, y, sample_weight=WEIGHTS)
    assert (fitted.predict(X) == expected.predict(X)).all()
    each = np.array([tree.feature_importances_ for tree in expected.estimators_])
    table = forest.summary()
    assert table.index.tolist() == ["x", "y", "a", "b"]
    np.testing.assert_allclose(table, np.c_[each.mean(axis=0), each.std(axis=0, ddof=1) / 2])
    with pytest.raises(TypeError, match="unexpected keyword argument 'weight'"):
        forest.fit(X, y, weight=WEIGHTS)


@pytest.mark.parametrize("kind", [SARRegressor, SEMRegressor])
def test_the_autoregressive_models_say_why_not(field, kind):
    with pytest.raises(TypeError, match="no term for one row"):
        kind(XY).fit(*field, sample_weight=WEIGHTS)


@pytest.mark.parametrize("kind", [LinearRegressor, SLXRegressor, SARRegressor, GWRRegressor])
def test_bagging_works_with_and_without_weights(field, kind):
    bagged = BaggingRegressor(kind([0, 1]), 3, random_state=0).fit(*field)
    assert bagged.score(*field) > 0.5


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (WEIGHTS[:5], "5 values, but X has 120 rows"),
        (np.r_[1, -1, WEIGHTS[2:]], "-1 at row 1"),
        (np.r_[np.nan, WEIGHTS[1:]], "NaN at row 0"),
        (0, "is zero"),
    ],
)
def test_bad_weights(field, weights, message):
    with pytest.raises(ValueError, match=message):
        GWRRegressor(XY).fit(*field, sample_weight=weights)


def test_mgwrs_search_is_refused_with_weights(field):
    with pytest.raises(ValueError, match="mgwr takes no sample_weight"):
        GWRRegressor(XY, search="mgwr").fit(*field, WEIGHTS)


def test_the_weighted_likelihood_is_that_of_unequal_variances(field):
    X, y = field
    weights = WEIGHTS + 0.5
    model = LinearRegressor(XY).fit(X, y, weights)
    residuals = y - model.predict(X)
    spread = np.sqrt(np.mean(weights * residuals**2) / weights)
    expected = stats.norm.logpdf(residuals, scale=spread).sum()
    assert model.summary().attrs["log_likelihood"] == pytest.approx(expected)


def test_the_local_r2_is_weighted(field):
    X, y = field
    model = GWRRegressor(XY, bandwidth=200, fixed=True, kernel="gaussian")
    residuals = y - model.fit(X, y, WEIGHTS + 0.5).predict(X)
    near = np.exp(-0.5 * ((X[XY] - X[XY].iloc[0]) ** 2).sum(axis=1) / 200**2) * (WEIGHTS + 0.5)
    expected = 1 - np.average(residuals**2, weights=near) / np.cov(y, aweights=near, ddof=0)
    assert model.inference().local_r2[0] == pytest.approx(expected)
