"""Many rows at one place, against weights that are written out row by row."""

import tracemalloc
import warnings
from contextlib import nullcontext

import libpysal
import numpy as np
import pytest
import spreg
from scipy.spatial.distance import cdist
from sklearn.model_selection import GroupKFold, KFold, cross_val_predict

from geot_sklearn.models import (
    GWRRegressor,
    LinearRegressor,
    MGWRRegressor,
    SARRegressor,
    SEMRegressor,
    SLXRegressor,
)
from tests.models.test_lag_models import quietly

XY = [0, 1]


def panel(stations, hours, smooth=False):
    rng = np.random.default_rng(0)
    xy, station = rng.random((stations, 2)), np.arange(stations).repeat(hours)
    level = 3 * np.sin(5 * xy[:, 0]) if smooth else rng.normal(0, 2, stations)
    X = np.c_[xy[station], rng.normal(size=len(station))]
    return X, level[station] + X[:, 2] + rng.normal(size=len(station)), station


def dense_weights(distances, closest, neighbors=8, band=None, decay=0, weights=None):
    if weights is not None:
        W = np.exp(-5 * distances)
    elif band is not None:
        W = 1.0 * (distances <= band)
    else:
        last = np.sort(distances)[:, [neighbors - 1]]
        nearer, tied = distances < last, distances == last
        W = nearer + tied * (neighbors - nearer.sum(1, keepdims=True)) / tied.sum(1)[:, None]
    W = W * np.where(distances > 0, distances, closest) ** -float(decay)
    return W / W.sum(axis=1, keepdims=True)


@pytest.mark.parametrize(
    "rule",
    [
        {},
        {"neighbors": 10, "decay": 0.5},
        {"band": 0.4},
        {"weights": lambda a, b: np.exp(-5 * cdist(a, b))},
    ],
    ids=["nearest", "decay", "band", "function"],
)
@pytest.mark.parametrize("most", [2, 5])
def test_against_spreg_on_the_rows(rule, most):
    rng = np.random.default_rng(0)
    xy = rng.permutation(rng.random((30, 2)).repeat(rng.integers(1, most + 1, 30), axis=0))
    X = np.c_[xy, rng.normal(size=len(xy))]
    y = X[:, 2] + np.sin(4 * xy[:, 0]) + rng.normal(0, 0.5, len(xy))
    distances = cdist(xy, xy)
    closest = distances[distances > 0].min()
    np.fill_diagonal(distances, np.inf)
    W = dense_weights(distances, closest, **rule)
    w, data = libpysal.weights.full2W(W), (y[:, None], X[:, 2:])
    for model, expected in (
        (SLXRegressor(XY, **rule), quietly(spreg.OLS, *data, w=w, slx_lags=1)),
        (SEMRegressor(XY, **rule), quietly(spreg.ML_Error, *data, w=w)),
        (SARRegressor(XY, **rule), quietly(spreg.ML_Lag, *data, w=w)),
    ):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* other rows at the same place")
            table = model.fit(X, y).summary()
        np.testing.assert_allclose(table.coef, expected.betas.ravel(), rtol=1e-4)
        np.testing.assert_allclose(table.std_error, expected.std_err, rtol=1e-4)
    single = (cdist(xy, xy) == 0).sum(axis=1) == 1
    assert model.predict(X)[single] == pytest.approx(expected.predy.ravel()[single], abs=1e-5)
    new = X + np.array([0, 0, 1])
    np.fill_diagonal(distances, np.where(single, np.inf, 0))
    lag = dense_weights(distances, closest, **rule) @ y
    trend = model.intercept_ + new[:, 2] * model.coef_
    assert model.predict(new) == pytest.approx(trend + model.rho_ * lag)
    reduced = model.set_params(prediction="reduced").predict(X)
    assert reduced == pytest.approx(expected.predy_e.ravel(), abs=1e-4)


@pytest.mark.parametrize("kind", [SARRegressor, SEMRegressor])
def test_r1_a_place_and_a_micrometre_away(kind):
    X, y = np.repeat([[0.0, 0], [9, 0]], 3, axis=0), np.repeat([1.0, 10], 3)
    new = [[0, 0], [1e-6, 0], [1e-4, 0], [9, 0]]
    model = kind(XY, neighbors=2).fit(X, y + np.tile([-0.1, 0, 0.1], 2))
    assert model.predict(new) == pytest.approx([1.09, 1.09, 1.09, 9.91], abs=0.01)
    with pytest.warns(UserWarning, match="end of its stable range, 1:"):
        assert model.fit(X, y).predict(new) == pytest.approx([1, 1, 1, 10], abs=1e-3)


def test_r1_slx_lags_the_same_rows_in_fit_and_predict():
    X = np.repeat([[0.0, 0, 1], [9, 0, 5], [0, 20, 2], [30, 0, 7]], [3, 3, 1, 3], axis=0)
    lags = np.repeat([1, 5, 1, 7], [3, 3, 1, 3])
    y = X[:, 2] + 10 * lags
    model = SLXRegressor(XY, neighbors=2).fit(X, y)
    assert model.predict(X) == pytest.approx(y)
    assert model.predict(X + np.array([1e-4, 0, 0]))[:6] == pytest.approx(y[:6])


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("kind", [SARRegressor, SEMRegressor])
def test_no_worse_than_least_squares_on_a_panel(kind, smooth):
    X, y, station = panel(60, 20, smooth)

    def ratio(X, cv, groups=None):
        spatial, plain = (
            np.mean((cross_val_predict(each(XY), X, y, cv=cv, groups=groups) - y) ** 2)
            for each in (kind, LinearRegressor)
        )
        return spatial / plain

    for columns in (X, X[:, :2]):
        assert ratio(columns, KFold(4, shuffle=True, random_state=0)) < 0.5
        assert ratio(columns, GroupKFold(4), station) < (0.6 if smooth else 1.03)


def test_a_new_place_gets_the_share_that_holds_between_places():
    X, y, station = panel(40, 12, smooth=True)
    y = y + panel(40, 12)[1]
    model, plain = SARRegressor(XY).fit(X, y), LinearRegressor(XY).fit(X, y)
    means = y.reshape(40, 12).mean(axis=1)

    def gain(rows, place):
        spatial = model.intercept_ + rows[:, 2] * model.coef_ + model.rho_ * means[place]
        return spatial - plain.predict(rows)

    apart = gain(X, cdist(X[::12, :2], X[::12, :2]).argsort()[station, 1])
    assert model.carry_ == pytest.approx(apart @ (y - plain.predict(X)) / (apart @ apart))
    assert 0.2 < model.carry_ < 0.9
    new = np.array([[2, 2, 0.3]])
    nearest = station[cdist(new[:, :2], X[:, :2]).argmin()]
    assert model.predict(new) == pytest.approx(
        plain.predict(new) + model.carry_ * gain(new, nearest)
    )
    assert SARRegressor(XY).fit(X[::6], y[::6]).carry_ == 1


@pytest.mark.parametrize("kind", [SLXRegressor, SARRegressor, SEMRegressor, GWRRegressor])
def test_all_rows_at_one_place(kind):
    X, y, _ = panel(1, 60)
    new = np.r_[X[:5] + 1, X[:5] + np.array([0, 0, 1])]
    lagged = kind in (SARRegressor, SEMRegressor)
    with (
        pytest.warns(UserWarning, match="rho cannot be estimated") if lagged else nullcontext()
    ):
        predicted = kind(XY).fit(X, y).predict(new)
    assert predicted == pytest.approx(LinearRegressor(XY).fit(X, y).predict(new))


@pytest.mark.parametrize(
    "model",
    [
        SLXRegressor(XY),
        SARRegressor(XY, band=0.5),
        SARRegressor(XY, weights=lambda a, b: np.exp(-cdist(a, b))),
        SEMRegressor(XY, durbin=True),
        GWRRegressor(XY),
        MGWRRegressor(XY),
    ],
    ids=lambda model: type(model).__name__,
)
def test_r3_memory_is_linear_in_the_rows(model):
    X, y, _ = panel(20, 730)
    tracemalloc.start()
    try:
        predicted = model.fit(X, y).predict(X)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1_000 * len(y)
    assert np.corrcoef(predicted, y)[0, 1] > 0.4


@pytest.mark.parametrize(
    "model", [SLXRegressor(XY), SARRegressor(XY), SEMRegressor(XY, durbin=True)]
)
@pytest.mark.parametrize("hours", [1, 4])
def test_predictions_are_linear_in_a_feature_of_the_training_rows(model, hours):
    X, y, _ = panel(40, hours, smooth=True)
    predicted = model.fit(X, y).predict(X)
    for change in (1e-9, -0.01, 3):
        moved = model.predict(X + np.array([0, 0, change]))
        assert moved - predicted == pytest.approx(change * model.coef_[0], abs=1e-12)


def test_a_context_of_the_training_rows_changes_nothing():
    X, y, _ = panel(30, 3)
    plain, with_context = (SLXRegressor(XY, context=each).fit(X, y) for each in (None, X[::-1]))
    assert with_context.lag_coef_ == pytest.approx(plain.lag_coef_)


@pytest.mark.parametrize(
    "model", [SLXRegressor(XY), SARRegressor(XY), SEMRegressor(XY, durbin=True)]
)
@pytest.mark.parametrize(("hours", "share"), [(10, "100%"), (3, "25%")])
def test_a_places_own_rows_are_no_spillover(model, hours, share):
    X, y, _ = panel(50, hours)
    for table in (model.fit(X, y).effects, model.summary):
        with pytest.warns(
            UserWarning, match=f"{share} of the neighbours' weight .* same place"
        ):
            table()
    assert SEMRegressor(XY).fit(X, y).effects().effect["x2", "indirect"] == 0
    few = np.r_[1, 0 : len(y) : hours]
    assert model.fit(X[few], y[few]).effects().notna().all(axis=None)


def test_gwr_fits_each_station_of_a_panel_alone():
    X, y, station = panel(8, 300)
    model = GWRRegressor(XY).fit(X, y)
    lines = np.array([np.polyfit(X[station == s, 2], y[station == s], 1) for s in range(8)])
    np.testing.assert_allclose(model.coef_, lines[station, ::-1], atol=1e-8)
    assert model.predict(X + np.array([1e-7, 0, 0])) == pytest.approx(model.predict(X))
