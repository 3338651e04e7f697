import contextlib
import io
import warnings
from pathlib import Path

import geopandas
import libpysal
import numpy as np
import pandas as pd
import pytest
import spreg
from scipy.spatial.distance import cdist

from geot_sklearn.models import (
    LinearRegressor,
    SARRegressor,
    SEMRegressor,
    SLXRegressor,
    _lag,
    _probes,
)

XY = ["x", "y"]
EXAMPLES = Path(libpysal.__file__).parent / "examples"


def quietly(model, *args, **options):
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        return model(*args, **options)


def reference_weights(X, options):
    xy, options = X[XY].to_numpy(), dict(options)
    if "band" in options:
        decay = options.get("decay", 0)
        w = libpysal.weights.DistanceBand(xy, options["band"], binary=not decay, alpha=-decay)
    else:
        w = libpysal.weights.KNN.from_array(xy, k=options.get("neighbors", 8))
    w.transform = "r" if options.get("standardize", True) else "o"
    return w


RULES = [
    {},
    {"neighbors": 4},
    {"band": 250},
    {"band": 250, "decay": 1},
    {"band": 250, "decay": 2.5},
]


@pytest.mark.filterwarnings("ignore:divide by zero:RuntimeWarning")  # libpysal's diagonal
@pytest.mark.parametrize("options", RULES)
def test_against_spreg(field, options):
    X, y = field
    data = y.to_numpy()[:, None], X[["a", "b"]].to_numpy()
    w = reference_weights(X, options)
    slx = SLXRegressor(XY, **options).fit(X, y)
    expected = quietly(spreg.OLS, *data, w=w, slx_lags=1)
    assert [slx.intercept_, *slx.coef_, *slx.lag_coef_] == pytest.approx(expected.betas.ravel())
    assert slx.predict(X) == pytest.approx(expected.predy.ravel())
    for method, reference in (("ml", spreg.ML_Lag), ("gmm", spreg.GM_Lag)):
        sar = SARRegressor(XY, method=method, **options).fit(X, y)
        expected = quietly(reference, *data, w=w)
        assert [sar.intercept_, *sar.coef_, sar.rho_] == pytest.approx(
            expected.betas.ravel(), 1e-4
        )
        assert sar.predict(X) == pytest.approx(expected.predy.ravel(), 1e-5)
        reduced = sar.set_params(prediction="reduced").predict(X)
        assert reduced == pytest.approx(expected.predy_e.ravel(), 1e-4)


@pytest.mark.parametrize(
    ("model", "reference", "lags"),
    [
        (LinearRegressor(XY), spreg.OLS, 0),
        (SLXRegressor(XY), spreg.OLS, 1),
        *((SARRegressor(XY, durbin=lags == 1), spreg.ML_Lag, lags) for lags in (0, 1)),
        *((SEMRegressor(XY, durbin=lags == 1), spreg.ML_Error, lags) for lags in (0, 1)),
        *(
            (SARRegressor(XY, durbin=lags == 1, method="gmm"), spreg.GM_Lag, lags)
            for lags in (0, 1)
        ),
    ],
    ids=str,
)
def test_summaries_against_spreg(field, model, reference, lags):
    X, y = field
    data = y.to_numpy()[:, None], X[["a", "b"]].to_numpy()
    expected = quietly(reference, *data, w=reference_weights(X, {}), slx_lags=lags)
    table = model.fit(X, y).summary()
    terms = ["intercept", "a", "b", *["W_a", "W_b"] * lags, *["rho"] * hasattr(model, "rho_")]
    assert table.index.tolist() == terms
    tests = expected.t_stat if reference is spreg.OLS else expected.z_stat
    np.testing.assert_allclose(
        table[["coef", "std_error", "t_value", "p_value"]],
        np.column_stack([expected.betas, expected.std_err, tests]),
        rtol=1e-4,
        atol=1e-9,
    )
    assert table.attrs["sigma2"] == pytest.approx(np.squeeze(expected.sig2), 1e-5)
    if reference is not spreg.GM_Lag:
        assert table.attrs["log_likelihood"] == pytest.approx(np.squeeze(expected.logll))
        # spreg does not count the error model's rho.
        extra = 2 * (reference is spreg.ML_Error)
        assert table.attrs["aic"] == pytest.approx(np.squeeze(expected.aic) + extra)


def test_confidence_intervals_by_hand():
    X, y = np.array([[0.0], [1], [2], [3]]), [0, 2, 1, 3]
    slope = LinearRegressor().fit(X, y).summary(alpha=0.1).loc["x0"]
    margin = 2.919986 * np.sqrt(0.9 / 5)  # Student's t with 2 degrees of freedom
    assert [slope.lower, slope.upper] == pytest.approx([0.8 - margin, 0.8 + margin])


def test_effects_against_spreg(field):
    X, y = field
    model = SARRegressor(XY).fit(X, y)
    factors = spreg.spmultiplier(reference_weights(X, {}), model.rho_, method="full")
    np.testing.assert_allclose(
        model.summary().loc[["a", "b"], ["direct", "indirect", "total"]],
        np.outer(model.coef_, [factors["adi"], factors["aii"], factors["ati"]]),
    )


@pytest.mark.parametrize("standardize", [True, False])
def test_durbin_effects_and_their_errors_from_dense_matrices(field, standardize):
    X, y = field
    options = {"band": 250, "standardize": standardize}
    W = libpysal.weights.DistanceBand(X[XY].to_numpy(), 250).full()[0]
    W = W / W.sum(axis=1, keepdims=True) if standardize else W
    model = SARRegressor(XY, durbin=True, **options).fit(X, y)

    def effects(coef, lag_coef, rho):
        S = np.linalg.solve(np.eye(120) - rho * W, coef * np.eye(120) + lag_coef * W)
        return np.array([S.trace(), S.sum() - S.trace(), S.sum()]) / 120

    at, table = np.array([model.coef_[1], model.lag_coef_[1], model.rho_]), model.effects()
    np.testing.assert_allclose(table.effect["b"], effects(*at))
    slopes = np.array([effects(*at + h) - effects(*at - h) for h in 1e-7 * np.eye(3)]) / 2e-7
    covariance = model._inferred().estimate.covariance[np.ix_([2, 4, 5], [2, 4, 5])]
    errors = np.sqrt(np.diag(slopes.T @ covariance @ slopes))
    np.testing.assert_allclose(table.std_error["b"], errors, rtol=1e-5)
    for other in (SLXRegressor(XY, **options), SEMRegressor(XY, durbin=True, **options)):
        found, terms = other.fit(X, y).effects().loc["b"], other.summary()
        np.testing.assert_allclose(found.effect, effects(other.coef_[1], other.lag_coef_[1], 0))
        assert found.std_error.iloc[:2].tolist() == pytest.approx(
            [terms.std_error["b"], terms.std_error["W_b"] * W.sum() / 120]
        )
    assert SEMRegressor(XY).fit(X, y).effects().effect["b", "indirect"] == 0


def test_large_data_get_nearly_the_same_inference(field, monkeypatch):
    exact = SARRegressor(XY).fit(*field).summary()
    monkeypatch.setattr(_probes, "_EXACT", 10)
    monkeypatch.setattr(_probes, "_BLOCK", 120 * 70)
    probed = SARRegressor(XY).fit(*field).summary()
    assert not probed.equals(exact)
    np.testing.assert_allclose(
        probed[["std_error", "direct"]], exact[["std_error", "direct"]], 0.01
    )


@pytest.mark.parametrize("dense", [200, 10])
@pytest.mark.parametrize("kind", [SARRegressor, SEMRegressor])
def test_g9_rho_below_minus_one(field, monkeypatch, kind, dense):
    monkeypatch.setattr(_lag, "_DENSE", dense)
    X, W = field[0], reference_weights(field[0], {}).full()[0]
    noise = np.random.default_rng(1).normal(size=120)
    y = np.linalg.solve(np.eye(120) + 1.6 * W, noise + X.a * (kind is SARRegressor))
    values, vectors = np.linalg.eig(W)

    def likelihood(rho):
        A, Z = np.eye(120) - rho * W, np.c_[np.ones(120), X.a, X.b]
        squares = np.linalg.lstsq(Z if kind is SARRegressor else A @ Z, A @ y)[1][0]
        return np.log(1 - rho * values).sum().real - 60 * np.log(squares)

    best = max(np.arange(-2.5, 0.9, 0.005), key=likelihood)
    assert best < -1.2
    assert kind(XY).fit(X, y).rho_ == pytest.approx(best, abs=0.005)
    with pytest.warns(UserWarning, match="end of its stable range"):
        model = kind(XY).fit(X, vectors[:, values.real.argmin()].real)
    assert model.rho_ == pytest.approx(1 / values.real.min(), 1e-4)


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # libpysal's readers
def test_m5_columbus():
    columbus = geopandas.read_file(EXAMPLES / "columbus/columbus.shp")
    links = libpysal.io.open(
        str(EXAMPLES / "wmat/spdep_listw2WB_columbus"), "r", "geobugs_text"
    )
    matrix = links.read().full()[0]
    links.close()
    X = pd.DataFrame(columbus[["INC", "HOVAL"]]).assign(row=range(49))

    def lookup(rows, neighbors):
        return matrix[rows[:, :1].astype(int), neighbors[:, 0].astype(int)]

    model = SARRegressor(["row"], weights=lookup).fit(X, columbus.CRIME)
    assert model.rho_ == pytest.approx(0.40389, abs=5e-6)
    assert [model.intercept_, *model.coef_] == pytest.approx(
        [46.8514, -1.07353, -0.269997], 5e-6
    )


def test_new_rows_lag_their_training_neighbours(field):
    X, y = field
    model = SARRegressor(XY, neighbors=3).fit(X[:90], y[:90])
    nearest = cdist(X[XY][90:], X[XY][:90]).argsort()[:, :3]
    trend = model.intercept_ + X[["a", "b"]][90:].to_numpy() @ model.coef_
    assert model.predict(X[90:]) == pytest.approx(
        trend + model.rho_ * y.to_numpy()[nearest].mean(1)
    )


@pytest.mark.parametrize("kind", [SARRegressor, SEMRegressor])
def test_durbin_models_at_new_rows(field, kind):
    X, y = field
    model = kind(XY, neighbors=3, durbin=True).fit(X[:90], y[:90])
    distances = cdist(X[XY], X[XY][:90])
    np.fill_diagonal(distances, np.inf)
    nearest, features = distances.argsort()[:, :3], X[["a", "b"]].to_numpy()
    trend = (
        model.intercept_ + features @ model.coef_ + features[nearest].mean(1) @ model.lag_coef_
    )
    passed = y.to_numpy() - trend * (kind is SEMRegressor)
    assert model.predict(X) == pytest.approx(trend + model.rho_ * passed[nearest].mean(1))
    assert not hasattr(model.set_params(durbin=False).fit(X, y), "lag_coef_")
    with pytest.raises(ValueError, match="True or False"):
        kind(XY, durbin="no").fit(X, y)


def test_decay_is_the_power_of_the_distance():
    X = np.array([[0, 1.0], [1, 5], [3, 2], [7, 9], [12, 4]])
    model = SLXRegressor([0], neighbors=2, decay=2).fit(X, [1, 4, 2, 8, 3])
    lag = (9 / 1 + 2 / 9) / (1 / 1 + 1 / 9)  # from x = 7 and x = 3
    assert model.predict([[6, 0]]) == pytest.approx(model.intercept_ + model.lag_coef_ * lag)


def test_m6_weak_constant_and_collinear_columns(field, capsys):
    X, y = field
    plain = SARRegressor(XY).fit(X, y)
    padded = SARRegressor(XY).fit(
        X.assign(one=0.1, twice=2 * X.a)[[*XY, "one", "a", "twice", "b"]], y
    )
    assert padded.coef_ == pytest.approx([0, plain.coef_[0], 0, plain.coef_[1]])
    assert 0.9 < SARRegressor(XY).fit(X, X.x).rho_ < 1
    with pytest.warns(UserWarning, match="outside the stable range"):
        SARRegressor(XY, method="gmm").fit(X, X.x**2)
    assert SARRegressor(XY).fit(X, np.full(120, 3.0)).predict(X) == pytest.approx(3)
    assert capsys.readouterr() == ("", "")


def test_unstandardised_weights_keep_rho_stable():
    rng = np.random.default_rng(0)
    X = rng.random((300, 3))
    model = SARRegressor([0, 1], neighbors=5, standardize=False).fit(
        X, X[:, 0] - 0.5 + rng.normal(0, 0.05, 300)
    )
    assert 0.15 < model.rho_ < 1 / 5


@pytest.mark.parametrize("kind", [SLXRegressor, SARRegressor, SEMRegressor])
class TestM9:
    def test_grid_ties_and_duplicates_in_any_order(self, kind):
        rng = np.random.default_rng(0)
        xy = np.column_stack(np.divmod(np.arange(80) % 64, 8)) * 0.1
        X, y, order = np.column_stack([xy, rng.random(80)]), rng.random(80), rng.permutation(80)
        model, new = kind([0, 1], neighbors=3, decay=1), X + np.array([0.05, 0, 1])
        expected = model.fit(X, y).predict(new)
        assert np.isfinite(expected).all()
        assert model.fit(X[order], y[order]).predict(new) == pytest.approx(expected, abs=1e-6)

    def test_too_many_neighbours(self, kind, field):
        with pytest.raises(ValueError, match=r"neighbors=120.*only 119"):
            kind(XY, neighbors=120).fit(*field)

    def test_an_isolated_row_takes_its_nearest(self, kind, field):
        X, y = field
        model, far = kind(XY, band=250).fit(X, y), X[:1].assign(x=9_000.0)
        with pytest.warns(UserWarning, match="1 of 1 rows have no neighbour"):
            predicted = model.predict(far)
        assert predicted == model.set_params(band=None, neighbors=1).predict(far)

    def test_bad_rules(self, kind, field):
        with pytest.raises(ValueError, match="one rule"):
            kind(XY, neighbors=3, band=100).fit(*field)
        with pytest.raises(ValueError, match="finite and at least 0"):
            kind(XY, weights=lambda a, b: -cdist(a, b)).fit(*field)
