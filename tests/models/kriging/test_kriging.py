"""Kriging against independent answers, and on awkward data."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from geot_sklearn.datasets import fetch_interpolation
from geot_sklearn.models import KrigingRegressor, LinearRegressor
from geot_sklearn.models._kriging import _likelihood

XY = ["x", "y"]
FIXED = {"length_scale": 150.0, "partial_sill": 4.0, "nugget": 0.3}
ALL_NEIGHBORS = {"method": "vecchia", "fit_neighbors": 100, "predict_neighbors": 100}
each_method = pytest.mark.parametrize("method", ["exact", "vecchia"])


def simulate(xy, rng, length_scale=0.2, smoothness=0.5, nugget=0.1):
    covariance = Matern(length_scale, nu=smoothness)(xy) + nugget * np.eye(len(xy))
    return np.linalg.cholesky(covariance) @ rng.normal(size=len(xy))


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.parametrize("options", [{}, ALL_NEIGHBORS], ids=["exact", "vecchia"])
@pytest.mark.parametrize("smoothness", [0.5, 1.5, 2.5])
@pytest.mark.parametrize("repeated", [False, True])
def test_equals_scikit_learns_gaussian_process(field, options, smoothness, repeated):
    X, y = field
    if repeated:
        X[XY] = X[XY].to_numpy()[np.arange(120) % 50]
    train, new, y = X[:70], X[70:], y[:70]
    model = KrigingRegressor(XY, smoothness=smoothness, **FIXED, **options).fit(train, y)
    # A very wide prior on the drift's coefficients stands for estimating them.
    kernel = ConstantKernel(4) * Matern(150, nu=smoothness) + WhiteKernel(0.3)

    class WithDrift(type(kernel)):
        def __call__(self, A, B=None):
            other = A if B is None else B
            drift = 1e7 * (1 + A[:, 2:] @ other[:, 2:].T)
            return super().__call__(A[:, :2], None if B is None else B[:, :2]) + drift

        def diag(self, A):
            return np.diag(self(A)).copy()

    peer = GaussianProcessRegressor(WithDrift(kernel.k1, kernel.k2), alpha=0, optimizer=None)
    expected = peer.fit(train.to_numpy(), y).predict(new.to_numpy(), return_std=True)
    np.testing.assert_allclose(model.predict(new, return_std=True), expected, 1e-5)
    np.testing.assert_allclose(model.predict(new), expected[0], 1e-5)

    design = np.column_stack([np.ones(70), train[["a", "b"]]])
    weighted = np.linalg.solve(kernel(train[XY].to_numpy()), design)
    covariance = np.linalg.inv(design.T @ weighted)
    coefficients, table = covariance @ weighted.T @ y, model.summary()
    assert [model.intercept_, *model.coef_] == pytest.approx(coefficients)
    assert table["std_error"][:3].tolist() == pytest.approx(np.diag(covariance) ** 0.5)
    assert table["coef"][list(FIXED)].to_dict() == pytest.approx(FIXED)
    peer = GaussianProcessRegressor(kernel, alpha=0, optimizer=None)
    likelihood = peer.fit(train[XY], y - design @ coefficients).log_marginal_likelihood_value_
    assert table.attrs["log_likelihood"] == pytest.approx(likelihood)


@pytest.mark.parametrize("features", [[], ["a", "b"]])
@pytest.mark.parametrize("anisotropy", [(1, 0), (2.5, 30)])
def test_equals_pykrige(field, features, anisotropy):
    pykrige = pytest.importorskip("pykrige")
    X, y = field
    train, new, y = X[XY + features][:80], X[XY + features][80:], y[:80]
    model = KrigingRegressor(XY, anisotropy=anisotropy, **FIXED).fit(train, y)
    mean, variance = pykrige.UniversalKriging(
        train.x,
        train.y,
        y,
        "exponential",
        {"psill": 4.0, "range": 3 * 150.0, "nugget": 0.3},
        anisotropy_scaling=anisotropy[0],
        anisotropy_angle=anisotropy[1],
        drift_terms=["specified"] if features else [],
        specified_drift=[train[name].to_numpy() for name in features],
    ).execute(
        "points", new.x, new.y, specified_drift_arrays=[new[f].to_numpy() for f in features]
    )
    np.testing.assert_allclose(model.predict(new, return_std=True), [mean, variance**0.5], 1e-7)


@pytest.mark.parametrize(
    "fixed", [{}, {"nugget": 0.2}, {"partial_sill": 2.0}, {"length_scale": 0.1}, {"nugget": 0}]
)
def test_the_estimates_maximise_the_restricted_likelihood(fixed):
    rng = np.random.default_rng(1)
    X = rng.random((70, 3))
    y = 3 * X[:, 2] + simulate(X[:, :2], rng)
    design, distances = np.column_stack([np.ones(70), X[:, 2]]), cdist(X[:, :2], X[:, :2])
    contrasts = np.linalg.svd(design)[0][:, 2:]

    def deviance(length_scale, partial_sill, nugget):
        covariance = partial_sill * np.exp(-distances / length_scale) + nugget * np.eye(70)
        covariance, z = contrasts.T @ covariance @ contrasts, y @ contrasts
        return np.linalg.slogdet(covariance)[1] + z @ np.linalg.solve(covariance, z)

    free = [name for name in FIXED if name not in fixed]
    best = minimize(
        lambda logs: deviance(**fixed, **dict(zip(free, np.exp(logs), strict=True))),
        np.full(len(free), -1.0),
        method="Nelder-Mead",
    )
    model = KrigingRegressor([0, 1], **fixed).fit(X, y)
    found = {name: getattr(model, f"{name}_") for name in FIXED}
    assert deviance(**found) == pytest.approx(best.fun, abs=1e-3)
    assert {name: found[name] for name in fixed} == pytest.approx(fixed)


def test_a_negligible_fixed_variance_leaves_the_other_free(field):
    tiny, none = (KrigingRegressor(XY, nugget=each).fit(*field) for each in (1e-12, 0))
    assert tiny.partial_sill_ == pytest.approx(none.partial_sill_, rel=1e-3)
    noise = KrigingRegressor(XY, partial_sill=1e-12).fit(*field).nugget_
    assert noise == pytest.approx(
        LinearRegressor(XY).fit(*field).summary().attrs["sigma2"], 1e-3
    )


def test_vecchia_and_its_sampled_search_are_close_to_exact(monkeypatch):
    rng = np.random.default_rng(0)
    X = rng.random((900, 3))
    y = X[:, 2] + simulate(X[:, :2], rng)
    X = np.column_stack([X, np.arange(900) == 3])  # a category that a sample will miss
    exact = KrigingRegressor([0, 1]).fit(X[:500], y[:500])
    mean, std = exact.predict(X[500:], return_std=True)
    assert 0.92 < np.mean(np.abs(mean - y[500:]) < 1.96 * std) < 0.98
    for terms, tolerance in (((2_000, 30_000), 0.02), ((100, 400), 0.08)):
        monkeypatch.setattr(_likelihood, "_SAMPLED_TERMS", terms)
        model = KrigingRegressor([0, 1], method="vecchia").fit(X[:500], y[:500])
        found = model.predict(X[500:], return_std=True)
        assert rmse(found[0] - mean) < tolerance * y.std()
        assert rmse(found[1] / std - 1) < tolerance


def test_many_places_take_the_approximation_whatever_their_order():
    rng = np.random.default_rng(0)
    grid = np.indices((33, 33)).reshape(2, -1).T  # full of tied distances
    y, order = np.sin(grid / 4).sum(axis=1) + rng.normal(0, 0.2, 33**2), rng.permutation(33**2)
    first, second = (KrigingRegressor([0, 1]).fit(grid[r], y[r]) for r in (..., order))
    assert first.method_ == "vecchia"
    np.testing.assert_allclose(first.predict(grid + 0.5), second.predict(grid + 0.5), atol=1e-6)


def test_smoothness_and_anisotropy_are_found_only_where_they_are():
    rng = np.random.default_rng(0)
    xy = rng.random((200, 2))
    cos, sin = np.cos(np.radians(120)), np.sin(np.radians(120))
    stretched = xy @ [[cos, -sin], [sin, cos]] * [1, 4]
    model = KrigingRegressor([0, 1], smoothness="auto", anisotropy="auto")
    model.fit(xy, simulate(stretched, rng, 0.4, 2.5, 0.001))
    assert (model.smoothness_, *model.anisotropy_) == pytest.approx((2.5, 4, 120), rel=0.15)
    assert model.summary()["coef"]["angle"] == pytest.approx(120, abs=5)
    model.fit(xy, simulate(xy, rng, nugget=0.001))
    assert (model.smoothness_, model.anisotropy_) == (0.5, (1, 0))


@pytest.mark.parametrize("anisotropy", [False, (3, 40)])
def test_lon_lat_across_the_date_line_equals_a_local_projection(field, anisotropy):
    from pyproj import Transformer

    X, y = field
    local = "+proj=aeqd +lon_0=180 +lat_0=65 +x_0=500 +y_0=500 +R=6371008.8"
    lon, lat = Transformer.from_crs(local, "+proj=lonlat +R=6371008.8").transform(X.x, X.y)
    degrees = X.assign(x=lon, y=lat)
    assert degrees.x.min() < -179 < 179 < degrees.x.max()
    flat = KrigingRegressor(XY, anisotropy=anisotropy).fit(X[:90], y[:90])
    globe = KrigingRegressor(XY, crs=4326, anisotropy=anisotropy).fit(degrees[:90], y[:90])
    assert globe.length_scale_ == pytest.approx(flat.length_scale_, rel=0.01)
    np.testing.assert_allclose(globe.predict(degrees[90:]), flat.predict(X[90:]), 1e-4)


@each_method
def test_without_a_nugget_the_map_passes_through_each_places_mean(field, method):
    X, y = field
    X, y = pd.concat([X[XY], X[XY][:1]]), np.append(y, y.iloc[0] + 2)
    mean, std = KrigingRegressor(XY, nugget=0, method=method).fit(X, y).predict(X, True)
    assert mean[:-1] == pytest.approx([y[0] + 1, *y[1:-1]])
    assert std.max() < 1e-3


@each_method
def test_copies_of_rows_change_nothing(field, method):
    X, y = field
    model, rows = KrigingRegressor(XY, method=method), np.r_[:90, :40, :10]
    expected = model.fit(X[:90], y[:90]).predict(X[90:], return_std=True)
    found = model.fit(X.iloc[rows], y.iloc[rows]).predict(X[90:], return_std=True)
    np.testing.assert_allclose(found, expected, 1e-5)


@each_method
def test_a_stations_own_offset_is_not_taken_for_the_field(method):
    rng = np.random.default_rng(0)
    xy = rng.random((400, 2))
    level = 2 * simulate(xy, rng, 0.5, nugget=0.25)  # each station's offset has variance 1
    rows = np.repeat(np.arange(150), 20)
    y = level[rows] + rng.normal(0, 0.1, len(rows))
    model = KrigingRegressor([0, 1], method=method).fit(xy[rows], y)
    of_levels = KrigingRegressor([0, 1], method=method).fit(xy[:150], level[:150])
    assert model.nugget_ == pytest.approx(of_levels.nugget_ + 0.1**2, rel=0.05)
    mean, std = model.predict(xy, return_std=True)
    assert rmse((mean - level)[:150]) < 0.03  # a known station keeps its offset
    assert std[:150] == pytest.approx(0.1, rel=0.1)
    expected = of_levels.predict(xy[150:], return_std=True)
    np.testing.assert_allclose([mean[150:], std[150:]], expected, atol=0.05)


@pytest.mark.parametrize("noise", [0, 1e-4, 1e-2])
def test_a_panel_with_next_to_no_noise_still_has_its_field(noise):
    rng = np.random.default_rng(0)
    xy, rows = rng.random((140, 2)), np.repeat(np.arange(40), 12)
    level, feature = np.sin(5 * xy[:, 0]) + xy[:, 1] ** 2, rng.normal(size=480)
    y = level[rows] + 2 * feature + rng.normal(0, noise, 480)
    model = KrigingRegressor([0, 1]).fit(np.column_stack([xy[rows], feature]), y)
    new = np.column_stack([xy[40:], np.zeros(100)])
    assert rmse(model.predict(new) - level[40:]) < 0.3 * level.std()


@each_method
def test_constant_and_collinear_features_get_no_coefficient(field, method):
    X, y = field
    wide, model = X.assign(one=1.0, twice=2 * X.a - X.b), KrigingRegressor(XY, method=method)
    expected = model.fit(X[:90], y[:90]).predict(X[90:], return_std=True)
    found = model.fit(wide[:90], y[:90]).predict(wide[90:], return_std=True)
    np.testing.assert_allclose(found, expected)
    assert model.coef_[2:].tolist() == [0, 0]
    assert model.summary()["std_error"][["one", "twice"]].isna().all()


@each_method
@pytest.mark.parametrize(("level", "slope"), [(0, 0), (0.1, 0), (1e9, 0), (3, 2)])
def test_a_target_that_the_drift_explains_has_no_error(field, method, level, slope):
    X = field[0]
    y = level + slope * X.a
    model = KrigingRegressor(XY, method=method).fit(X[:90], y[:90])
    mean, std = model.predict(X[90:], return_std=True)
    assert mean == pytest.approx(y[90:].to_numpy(), rel=1e-12)
    assert (std.max(), model.partial_sill_, model.summary()["coef"]["nugget"]) == (0, 0, 0)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_units_do_not_matter(field, factor):
    X, y = field
    expected = KrigingRegressor(XY).fit(X[:90], y[:90]).predict(X[90:], return_std=True)
    found = KrigingRegressor(XY).fit(X[:90] / factor, y[:90] * factor)
    found = np.array(found.predict(X[90:] / factor, return_std=True))
    np.testing.assert_allclose(found / factor, expected, 1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"smoothness": 1}, "0.5, 1.5, 2.5 or 'auto'"),
        ({"anisotropy": (0.5, 10)}, "ratio of at least 1"),
        ({"anisotropy": "yes"}, "anisotropy='yes'"),
        ({"anisotropy": True, "coords": ["x"]}, "two coordinates"),
        ({"nugget": -1}, "nugget=-1"),
        ({"length_scale": 0}, "length_scale=0"),
        ({"method": "vechia"}, "Did you mean 'vecchia'"),
        ({"predict_neighbors": 0}, "predict_neighbors=0"),
    ],
)
def test_bad_options_are_refused(field, options, message):
    with pytest.raises(ValueError, match=message):
        KrigingRegressor(**{"coords": XY} | options).fit(*field)


def test_data_that_cannot_tell_the_covariance_are_refused(field):
    X, y = field
    with pytest.raises(ValueError, match="n_samples=3 is too few"):
        KrigingRegressor(XY).fit(X[:3], y[:3])
    with pytest.raises(ValueError, match="one place"):
        KrigingRegressor(XY).fit(X.assign(x=1.0, y=2.0), y)
    alone = KrigingRegressor(XY, **FIXED).fit(X[XY][:1], y[:1])
    assert alone.predict(X[XY]) == pytest.approx(y.iloc[0])


def test_the_variogram_plot_shows_the_residuals_and_the_model(field):
    X, y = field
    model = KrigingRegressor(XY, **FIXED).fit(X, y)
    ax = model.plot_variogram(max_distance=400, n_bins=4)
    residuals = y - X[["a", "b"]] @ model.coef_
    pairs = pd.DataFrame({"h": pdist(X[XY]), "gamma": pdist(residuals.to_frame()) ** 2 / 2})
    expected = pairs[pairs.h < 400].groupby(pairs.h // 100).mean()
    np.testing.assert_allclose(ax.collections[0].get_offsets(), expected)
    lags, curve = ax.lines[0].get_data()
    assert curve == pytest.approx(0.3 + 4 * (1 - np.exp(-lags / 150)))


@pytest.mark.data("interpolation")
@pytest.mark.parametrize(("name", "of_gpboost"), [("sic97", 56.5), ("sic2004", 12.43)])
def test_as_accurate_as_gpboost_on_the_benchmarks(name, of_gpboost):
    data = fetch_interpolation(name)
    model = KrigingRegressor(data.coords).fit(data.data, data.target)
    assert rmse(model.predict(data.test_data) - data.test_target) < 1.03 * of_gpboost
