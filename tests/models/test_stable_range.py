"""The range of ρ, against the eigenvalues of the dense weights."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from geot_sklearn.models import SARRegressor, SEMRegressor, _lag
from geot_sklearn.models._lag import Process


@pytest.mark.parametrize("size", [30, 300])
@pytest.mark.parametrize("even", [False, True])
def test_weights_that_are_not_standardised(size, even):
    rng = np.random.default_rng(0)
    X = rng.random((size, 3))

    def weights(rows, others):
        apart = cdist(rows, others)
        if even:  # the five nearest others, so that every row sums to 15
            return 3.0 * (apart <= np.sort(apart, axis=1)[:, [5]])
        return 3.0 * (apart < 0.3)

    model = SARRegressor([0, 1], weights=weights, standardize=False).fit(X, rng.random(size))
    values = np.linalg.eigvals(weights(X[:, :2], X[:, :2]) * (1 - np.eye(size))).real
    process = Process(model._lag_among(model._places))
    assert (process.lower, process.upper) == pytest.approx((1 / values.min(), 1 / values.max()))


@pytest.mark.filterwarnings("ignore:rho = .* lies at the end")
@pytest.mark.parametrize("kind", [SARRegressor, SEMRegressor])
@pytest.mark.parametrize("rho", [-1.4, -0.5, 0, 0.6, 0.995, 0.9999999])
def test_the_search_for_large_data_finds_the_same_rho(monkeypatch, kind, rho):
    rng = np.random.default_rng(0)
    X = np.c_[rng.random((100, 2))[np.r_[0:100, 0:20]], rng.normal(size=120)]
    model = kind([0, 1], standardize=rho != 0.6)
    process = Process(SARRegressor([0, 1]).fit(X, rng.random(120))._reference_lag())
    y = process.solve(rho, X[:, 2] + rng.normal(size=120))
    expected, calls, exact = model.fit(X, y).rho_, [], Process.log_determinant
    monkeypatch.setattr(_lag, "_LARGE", 0)
    monkeypatch.setattr(Process, "log_determinant", lambda *a: calls.append(a) or exact(*a))
    assert model.fit(X, y).rho_ == pytest.approx(expected, abs=3e-7)
    assert len(calls) <= 7 or abs(rho) > 0.999
