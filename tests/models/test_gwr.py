import pickle
import warnings
from pathlib import Path

import libpysal
import numpy as np
import pandas as pd
import pytest
from mgwr.gwr import GWR
from mgwr.sel_bw import Sel_BW
from scipy.spatial.distance import cdist

from geot_sklearn.models import (
    GWRRegressor,
    LinearRegressor,
    _bandwidth,
    _kernel,
    _selection,
)

XY = ["X", "Y"]
KERNELS = [
    (kernel, fixed)
    for kernel in ("bisquare", "gaussian", "exponential")
    for fixed in (False, True)
]


def for_mgwr(georgia, rows=slice(None)):
    X = georgia.data[rows].to_numpy()
    return X[:, :2], georgia.target[rows].to_numpy()[:, None], X[:, 2:]


@pytest.mark.parametrize(
    ("name", "kernel", "bandwidth", "aicc"),
    [
        ("BS_NN", "bisquare", 90, 896.463),
        ("BS_F", "bisquare", 209_267.689, 894.983),
        ("GS_NN", "gaussian", 49, 896.184),
        ("GS_F", "gaussian", 87_308.298, 895.290),
    ],
)
def test_m4_gwr4_on_georgia(georgia, name, kernel, bandwidth, aicc):
    path = Path(libpysal.__file__).parent / f"examples/georgia/georgia_{name}_listwise.csv"
    gwr4 = pd.read_csv(path, skipinitialspace=True)
    model = GWRRegressor(XY, bandwidth=bandwidth, kernel=kernel, fixed=name.endswith("F"))
    model.fit(georgia.data, georgia.target)
    np.testing.assert_allclose(model.coef_, gwr4.filter(like="est_"), rtol=0, atol=1e-5)
    assert round(model.aicc_, 3) == aicc
    inference = model.inference()
    np.testing.assert_allclose(inference.local_r2, gwr4["localR2"], atol=1e-5)
    reference = GWR(*for_mgwr(georgia), bandwidth, kernel=kernel, fixed=model.fixed, n_jobs=1)
    np.testing.assert_allclose(inference.t_values, reference.fit().tvalues)


@pytest.mark.parametrize(("kernel", "fixed"), KERNELS)
def test_search_and_prediction_against_mgwr(georgia, kernel, fixed):
    train, test = slice(0, 130), slice(130, None)
    settings = {"kernel": kernel, "fixed": fixed}
    bandwidth = Sel_BW(*for_mgwr(georgia, train), n_jobs=1, **settings).search()
    reference = GWR(*for_mgwr(georgia, train), bandwidth, n_jobs=1, **settings)
    aicc = reference.fit().aicc
    data = georgia.data[train], georgia.target[train]
    assert GWRRegressor(XY, **settings).fit(*data).aicc_ <= aicc + 0.01
    model = GWRRegressor(XY, search="mgwr", **settings).fit(*data)
    assert (model.bandwidth_, model.aicc_) == pytest.approx((bandwidth, aicc))
    points, _, features = for_mgwr(georgia, test)
    expected = reference.predict(points, features).predictions.ravel()
    assert model.predict(georgia.data[test]) == pytest.approx(expected)


@pytest.mark.parametrize("fixed", [False, True])
def test_lon_lat_against_mgwr(georgia, fixed):
    X = georgia.frame[["Longitud", "Latitude", "PctRural", "PctPov"]]
    bandwidth = 200_000 if fixed else 60
    model = GWRRegressor([0, 1], crs=4326, bandwidth=bandwidth, fixed=fixed).fit(
        X, georgia.target
    )
    np.testing.assert_allclose(model.coef_, model.inference().results.params, rtol=1e-6)


@pytest.mark.parametrize(("kernel", "fixed"), KERNELS)
def test_the_blocked_path_for_large_data_agrees(georgia, monkeypatch, kernel, fixed):
    whole = GWRRegressor(XY, kernel=kernel, fixed=fixed).fit(georgia.data, georgia.target)
    monkeypatch.setattr(_kernel, "_BLOCK", 3_000)
    monkeypatch.setattr(_kernel, "_KEPT", 40_000)
    monkeypatch.setattr(_kernel, "_CACHED", 300)
    monkeypatch.setattr(_bandwidth, "_LARGE", 10)
    model = GWRRegressor(XY, kernel=kernel, fixed=fixed)
    assert model.fit(georgia.data, georgia.target).aicc_ <= whole.aicc_ + 0.5
    model.set_params(bandwidth=whole.bandwidth_).fit(georgia.data, georgia.target)
    np.testing.assert_allclose(model.coef_, whole.coef_, rtol=1e-8)


def test_m1_predicting_changes_nothing(georgia):
    X, y = georgia.data, georgia.target
    model = GWRRegressor(XY, kernel="gaussian").fit(X[:60], y[:60])
    before = pickle.dumps(model)
    first = model.predict(X)
    assert (model.predict(X) == first).all()
    assert (pickle.loads(before).coef_ == model.coef_).all()
    assert first[:60] == pytest.approx(
        model.coef_[:, 0] + (model.coef_[:, 1:] * X.iloc[:60, 2:]).sum(axis=1)
    )


@pytest.mark.parametrize("case", ["dummy", "duplicates", "far"])
def test_m2_one_warning_and_finite_predictions(georgia, case):
    X, y = georgia.data, georgia.target
    new = X.assign(X=X.X + 5e6) if case == "far" else X
    if case == "dummy":
        new = X = X.assign(north=X.Y.gt(X.Y.median()))
    elif case == "duplicates":
        X, y = X.iloc[np.arange(400) % 8], y.iloc[np.arange(400) % 8]
    settings = {"bandwidth": 250_000, "fixed": True} if case == "far" else {"bandwidth": 30}
    with pytest.warns(UserWarning, match="keep their global values") as caught:
        predicted = (
            GWRRegressor(XY, **settings).fit(X, y).predict(X if case == "duplicates" else new)
        )
    assert len(caught) == 1
    assert 0 < predicted.min() < predicted.max() < 45
    if case == "far":
        assert predicted == pytest.approx(LinearRegressor(XY).fit(X, y).predict(new))


@pytest.mark.parametrize("search", ["auto", "mgwr"])
def test_m3_few_rows_and_a_constant_column(georgia, search):
    X, y = georgia.data[:30], georgia.target[:30].to_numpy()
    plain = GWRRegressor(XY, search=search).fit(X, y)
    padded = pickle.loads(pickle.dumps(GWRRegressor(XY, search=search).fit(X.assign(one=1), y)))
    assert padded.predict(X.assign(one=1)) == pytest.approx(plain.predict(X))
    assert (padded.coef_[:, -1] == 0).all()
    assert np.isnan(padded.inference().t_values).sum(axis=0).tolist() == [0, 0, 0, 0, 30]


def test_a_distance_needs_fixed(georgia):
    with pytest.raises(ValueError, match="fixed=True"):
        GWRRegressor(XY, bandwidth=80_000).fit(georgia.data, georgia.target)


def test_the_summary_against_mgwr(georgia):
    X = georgia.data.set_axis(georgia.frame.AreaKey)
    model = GWRRegressor(XY, bandwidth=90).fit(X, georgia.target.to_numpy())
    expected = GWR(*for_mgwr(georgia), 90, n_jobs=1).fit()
    table, terms = model.summary(), ["intercept", "PctRural", "PctPov", "PctBlack"]
    assert table.index.tolist() == terms
    for name in ("mean", "std", "min", "median", "max"):
        np.testing.assert_allclose(table[name], getattr(np, name)(expected.params, axis=0))
    np.testing.assert_allclose(table.std_error, np.median(expected.bse, axis=0))
    np.testing.assert_allclose(table.critical_t, expected.critical_tval())
    np.testing.assert_allclose(table.significant, (expected.filter_tvals() != 0).mean(axis=0))
    assert list(table.attrs.values()) == pytest.approx(
        [159, expected.sigma2, expected.ENP, expected.aicc]
    )
    lenient = expected.filter_tvals(alpha=expected.adj_alpha[0]) != 0
    pd.testing.assert_frame_equal(model.significant(0.1), pd.DataFrame(lenient, X.index, terms))
    frame = pd.DataFrame(expected.params, X.index, terms)
    pd.testing.assert_frame_equal(model.local_coefficients(), frame)
    pd.testing.assert_frame_equal(model.local_coefficients(X[::-3]), frame[::-3])
    stored = pickle.loads(pickle.dumps(model.inference()))
    assert stored.results.aicc == pytest.approx(expected.aicc)


def test_inference_with_a_locally_constant_dummy(georgia):
    X = georgia.data[:60]
    X, y = X.assign(north=X.Y.gt(X.Y.median()) * 1.0), georgia.target[:60]
    model = GWRRegressor(XY, bandwidth=18)
    with pytest.warns(UserWarning, match="coefficients of 'north', so"):
        found = model.fit(X, y).inference()
    nearest = cdist(X[XY], X[XY]).argsort()[:, :17]
    constant = np.ptp(X.north.to_numpy()[nearest], axis=1) == 0
    assert 0 < constant.sum() < 60
    assert (np.isnan(found.std_errors[:, -1]) == constant).all()
    assert not model.significant().north[constant].any()
    assert np.isfinite(model.summary()).all(axis=None)
    with pytest.raises(ValueError, match="singular"):
        _ = found.results
    # The coefficients are linear in the target, so unit targets give their variances.
    with warnings.catch_warnings(action="ignore"):
        moved = np.array([model.fit(X, unit).coef_ for unit in np.eye(60)])
    expected = np.sqrt(found.sigma2 * (moved**2).sum(axis=0))
    expected[constant, -1] = np.nan
    np.testing.assert_allclose(found.std_errors, expected, rtol=1e-6)


@pytest.mark.parametrize("most", [3, 12])
@pytest.mark.parametrize("block", [2_000_000, 500])
@pytest.mark.parametrize(("kernel", "fixed"), KERNELS[:3])
def test_repeated_places_against_mgwr(monkeypatch, kernel, fixed, block, most):
    monkeypatch.setattr(_kernel, "_BLOCK", block)
    rng = np.random.default_rng(0)
    xy = rng.permutation(rng.random((30, 2)).repeat(rng.integers(1, most + 1, 30), axis=0))
    X, y = np.c_[xy, rng.normal(size=len(xy))], rng.normal(size=len(xy))
    settings, bandwidth = {"kernel": kernel, "fixed": fixed}, 0.5 if fixed else 25
    model = GWRRegressor([0, 1], bandwidth=bandwidth, **settings).fit(X, y)
    reference = GWR(xy, y[:, None], X[:, 2:], bandwidth, n_jobs=1, **settings)
    expected, found = reference.fit(), model.inference()
    np.testing.assert_allclose(model.coef_, expected.params, rtol=1e-6)
    np.testing.assert_allclose(found.std_errors, expected.bse, rtol=1e-6)
    np.testing.assert_allclose(found.local_r2, expected.localR2.ravel(), rtol=1e-6)
    assert model.aicc_ == pytest.approx(expected.aicc)
    new = X[:20] + 0.01
    predicted = reference.predict(new[:, :2], new[:, 2:]).predictions.ravel()
    assert model.predict(new) == pytest.approx(predicted)


@pytest.mark.parametrize("digits", [1, 9])
def test_the_compiled_selection_counts_each_column_so_many_times(digits):
    rng = np.random.default_rng(0)
    distances = (rng.random((40, 25)) * rng.choice([0, 0.1, 1, 9], (40, 1))).round(digits)
    counts = rng.integers(1, 4, 25)
    ranked = np.sort(distances.repeat(counts, axis=1))
    for k in range(1, counts.sum() + 1):
        assert _selection.kth(distances, counts, k).tolist() == ranked[:, k - 1].tolist()


def test_the_compiled_selection_changes_no_digit(field, monkeypatch):
    X, y = field
    expected = GWRRegressor(["x", "y"], bandwidth=30).fit(X, y).predict(X + 1)
    monkeypatch.setattr(_kernel, "_COMPILED", 0)
    assert (GWRRegressor(["x", "y"], bandwidth=30).fit(X, y).predict(X + 1) == expected).all()


@pytest.mark.parametrize("crs", [None, 4326])
@pytest.mark.parametrize("most", [1, 9])
def test_the_search_tree_and_the_compiled_sums_agree_with_all_distances(monkeypatch, crs, most):
    rng = np.random.default_rng(0)
    grid = np.column_stack(np.divmod(np.arange(400), 20)) * 0.25  # with many tied distances
    xy = grid.repeat(rng.integers(1, most + 1, 400), axis=0)
    X, y = np.c_[xy, rng.normal(size=len(xy))], rng.normal(size=len(xy))
    weights, new = rng.integers(0, 9, len(y)), X[::3] * [0.9, 1.2, 1]

    def answers(kernel):
        model = GWRRegressor([0, 1], crs=crs, bandwidth=40, kernel=kernel).fit(X, y, weights)
        return np.r_[model.aicc_, model.predict(new), model.inference().std_errors.ravel()]

    monkeypatch.setattr(_kernel, "_TREE_COST", np.inf)
    expected = {kernel: answers(kernel) for kernel in ("bisquare", "gaussian")}
    for name, value in {"_TREE_COST": 1, "_COMPILED": 0, "_KEPT": 0, "_BLOCK": 9_000}.items():
        monkeypatch.setattr(_kernel, name, value)
    for kernel, values in expected.items():
        np.testing.assert_allclose(answers(kernel), values, rtol=1e-7, atol=1e-10)
