import numpy as np
import pytest
from mgwr.gwr import MGWR
from mgwr.sel_bw import Sel_BW
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning

from geot_sklearn.models import (
    GWRRegressor,
    LinearRegressor,
    MGWRRegressor,
    _bandwidth,
    _probes,
)
from tests.models.test_lag_models import quietly

XY = ["X", "Y"]
FEATURES = ["PctFB", "PctBlack", "PctRural"]


@pytest.fixture(scope="module")
def raw(georgia):
    return georgia.frame[XY + FEATURES].astype(float), georgia.target


def standardised(X, y):
    scores = (X[FEATURES] - X[FEATURES].mean()) / X[FEATURES].std(ddof=0)
    return X[XY].join(scores), (y - y.mean()) / y.std(ddof=0)


def multiscale_field(size, seed):
    rng = np.random.default_rng(seed)
    X = np.c_[rng.random((size, 2)), rng.normal(size=(size, 3))]
    u, v = X[:, :2].T
    slopes = np.c_[np.full(size, 2), 1 + u + v, 2 * np.sin(7 * u) * np.cos(7 * v)]
    truth = 3 + (slopes * X[:, 2:]).sum(axis=1)
    return X, truth + rng.normal(size=size), truth


def test_the_bandwidths_that_mgwr_finds_in_georgia(raw):
    model = MGWRRegressor(XY).fit(*standardised(*raw))
    assert model.bandwidth_.tolist() == [101, 101, 117, 157]
    assert model.inference().aicc == pytest.approx(297.070415)


@pytest.mark.parametrize(
    ("settings", "bandwidths"),
    [({}, [40, 55, 48, 60]), ({"kernel": "gaussian", "fixed": True}, [9e4, 2e5, 1.5e5, 3e5])],
)
def test_against_mgwr_at_given_bandwidths(raw, settings, bandwidths):
    X, y = standardised(raw[0][:60], raw[1][:60])
    data = X[XY].to_numpy(), y.to_numpy()[:, None], X[FEATURES].to_numpy()
    selector = Sel_BW(*data, multi=True, n_jobs=1, **settings)
    quietly(selector.search, multi_bw_min=bandwidths, multi_bw_max=bandwidths, tol_multi=1e-8)
    expected = quietly(MGWR(*data, selector, n_jobs=1, **settings).fit)
    model = MGWRRegressor(XY, bandwidth=bandwidths, tol=1e-8, **settings).fit(X, y)
    np.testing.assert_allclose(model.coef_, expected.params, atol=1e-6)
    np.testing.assert_allclose(model.inference().std_errors, expected.bse, rtol=1e-5)
    table = model.summary()
    assert table.bandwidth.tolist() == bandwidths
    np.testing.assert_allclose(table.critical_t, expected.critical_tval(), rtol=1e-5)
    assert (model.significant() == (expected.filter_tvals() != 0)).all(axis=None)
    assert table.attrs["aicc"] == pytest.approx(expected.aicc)
    assert model.predict(X) == pytest.approx(expected.predy.ravel(), abs=1e-6)


def test_coefficients_come_in_the_units_of_the_data(raw):
    X, y = raw
    model, scaled = MGWRRegressor(XY).fit(X, y), MGWRRegressor(XY).fit(*standardised(X, y))
    ratios = y.std() / X[FEATURES].std().to_numpy()
    np.testing.assert_allclose(model.coef_[:, 1:], scaled.coef_[:, 1:] * ratios)
    np.testing.assert_allclose(
        model.inference().t_values[:, 1:], scaled.inference().t_values[:, 1:]
    )
    terms = model.local_coefficients() * X.assign(intercept=1)
    assert model.predict(X) == pytest.approx(terms.sum(axis=1).to_numpy())


def test_a_new_place_smooths_the_partial_residuals(raw):
    X, y = standardised(*raw)
    model = MGWRRegressor(XY, bandwidth={"PctFB": 50}, tol=1e-10).fit(X, y)
    x, new = X.PctFB, X[:1].assign(X=8e5, Y=3.6e6)
    partial = y - model.predict(X) + x * model.coef_[:, 1]
    distances = cdist(new[XY], X[XY])[0]
    w = np.maximum(1 - (distances / np.sort(distances)[49]) ** 2, 0) ** 2
    found = model.local_coefficients(new).PctFB.item()
    assert found == pytest.approx(w @ (x * partial) / (w @ x**2), 1e-5)


@pytest.mark.parametrize(("large", "fixed"), [(2_000, False), (10, False), (2_000, True)])
def test_it_predicts_a_multiscale_field_better_than_gwr(monkeypatch, large, fixed):
    monkeypatch.setattr(_bandwidth, "_LARGE", large)
    (X, y, _), (new, _, truth) = multiscale_field(400, 0), multiscale_field(1_000, 1)
    models = [kind([0, 1], fixed=fixed).fit(X, y) for kind in (MGWRRegressor, GWRRegressor)]
    ours, single = (np.mean((model.predict(new) - truth) ** 2) for model in models)
    assert ours < 0.75 * single
    constant, gentle, rough = models[0].bandwidth_[1:]
    assert 2 * rough < min(constant, gentle)


def test_random_probes_come_close_to_the_exact_errors(raw, monkeypatch):
    exact = MGWRRegressor(XY).fit(*raw).inference()
    monkeypatch.setattr(_probes, "_EXACT", 10)
    probed = MGWRRegressor(XY).fit(*raw).inference()
    assert 0.005 < np.sqrt(np.mean((probed.std_errors / exact.std_errors - 1) ** 2)) < 0.05
    assert probed.effective_parameters == pytest.approx(exact.effective_parameters, 0.05)


def test_a_constant_column_and_a_place_out_of_reach(raw):
    X, y = raw[0].assign(one=1), raw[1]
    model = MGWRRegressor(XY, bandwidth=400_000, fixed=True).fit(X, y)
    assert (model.coef_[:, -1] == 0).all()
    assert np.isnan(model.bandwidth_).tolist() == [False] * 4 + [True]
    far = X.assign(X=X.X + 5e6)
    with pytest.warns(UserWarning, match="coefficients of 'intercept', 'PctFB'"):
        predicted = model.predict(far)
    assert predicted == pytest.approx(LinearRegressor(XY).fit(X, y).predict(far), rel=0.2)


def test_it_warns_when_the_sweeps_run_out(raw):
    with pytest.warns(ConvergenceWarning, match="max_iter=2"):
        assert MGWRRegressor(XY, max_iter=2).fit(*raw).n_iter_ == 2


@pytest.mark.parametrize(
    ("bandwidth", "message"),
    [
        ([50, 60], "2 values, but there are 4 terms"),
        ({"PctFb": 50}, "Did you mean 'PctFB'"),
        (80_000, "fixed=True"),
        ([50, 0, 50, 50], "above 0"),
    ],
)
def test_bad_bandwidths(raw, bandwidth, message):
    with pytest.raises(ValueError, match=message):
        MGWRRegressor(XY, bandwidth=bandwidth).fit(*raw)


def test_a_rough_intercept_and_a_rare_dummy():
    rng = np.random.default_rng(0)
    xy, a, dummy = rng.random((1_300, 2)), rng.normal(size=1_300), rng.random(1_300) < 0.02
    X, wave = np.c_[xy, a, dummy], 3 * np.sin(12 * xy[:, 0]) * np.cos(12 * xy[:, 1])
    y = wave + a + 2 * dummy + rng.normal(0, 0.5, 1_300)
    model = MGWRRegressor([0, 1]).fit(X[:300], y[:300])
    assert model.bandwidth_[0] == 42  # a golden-section search alone ends at 299
    assert np.abs(model.predict(X[300:]) - y[300:]).max() < 5
    np.testing.assert_allclose(model.local_coefficients(X[:300]), model.coef_, atol=1e-10)
