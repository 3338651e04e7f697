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

from geot_sklearn.models import SARRegressor, SLXRegressor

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


RULES = [{}, {"neighbors": 4}, {"band": 250}, {"band": 250, "decay": 1}]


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


@pytest.mark.parametrize("kind", [SLXRegressor, SARRegressor])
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
