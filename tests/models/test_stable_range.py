"""The range of ρ, against the eigenvalues of the dense weights."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from geot_sklearn.models import SARRegressor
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
