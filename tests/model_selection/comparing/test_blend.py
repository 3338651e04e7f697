"""The blend's weights, and the scores that a large comparison puts off."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import VotingRegressor
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit
from sklearn.neighbors import KNeighborsRegressor

from geot_sklearn import compare_models
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.model_selection import compare_predictions
from geot_sklearn.model_selection._comparing import _comparison

RNG = np.random.default_rng(0)
XY, SEEN, WEIGHTS = RNG.random((60, 2)), RNG.normal(size=60), RNG.random(60)
ERRORS = RNG.normal(size=(60, 5)) + RNG.normal(size=(60, 1)) * [0, 1, -1, 2, 9]
ERRORS[:, 4] = 3 * ERRORS[:, 0]  # a model that is of no use in a blend


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_weights_are_those_of_a_general_optimiser(scale):
    made = pd.DataFrame(scale * (SEEN[:, None] + ERRORS))
    found = compare_predictions(scale * SEEN, made, XY, sample_weight=WEIGHTS).blend_weights()
    expected = minimize(
        lambda w: WEIGHTS @ (ERRORS @ w) ** 2,
        np.full(5, 0.2),
        bounds=[(0, 1)] * 5,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    ).x
    assert 1 < np.count_nonzero(found) < 5
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_twins_and_a_perfect_model():
    twins = {"a": SEEN + 1, "b": SEEN + 1, "c": SEEN - 1}
    weights = compare_predictions(SEEN, twins, XY).blend_weights()
    assert [weights["a"] + weights["b"], weights["c"]] == pytest.approx([0.5, 0.5])
    perfect = compare_predictions(SEEN, {"a": SEEN + 1, "b": SEEN}, XY).blend_weights()
    assert perfect.tolist() == [0, 1]


def test_they_go_into_a_voting_regressor_in_the_order_of_the_models(field):
    models = {"mean": DummyRegressor(), "near": KNeighborsRegressor(), "ridge": Ridge()}
    with pytest.warns(FitFailedWarning):
        comparison = compare_models(
            {"bad": Ridge(-1), **models}, *field, coords=["x", "y"], cv=TimeSeriesSplit(3)
        )
    weights = comparison.blend_weights()
    assert (list(weights.index), weights["bad"]) == (["bad", *models], 0)
    blend = VotingRegressor(list(models.items()), weights=weights[1:]).fit(*field)
    expected = sum(weights[k] * m.fit(*field).predict(field[0]) for k, m in models.items())
    np.testing.assert_allclose(blend.predict(field[0]), expected)


def test_on_many_rows_the_pooled_scores_wait_until_they_are_asked_for(monkeypatch):
    seen, made = SEEN.copy(), {"a": SEEN + ERRORS[:, 0], "b": SEEN + ERRORS[:, 1]}
    expected = compare_predictions(seen, made, XY).table
    monkeypatch.setattr(_comparison, "_SOLVED_AT_ONCE", 10)
    with monkeypatch.context() as patch:
        patch.delattr(Problem, "transport")
        comparison = compare_predictions(seen, made, XY)
        assert comparison.ranking.index[0] in comparison.verdict()
        assert comparison.blend_weights().sum() == pytest.approx(1)
    seen += 1
    made["a"] += 5
    for found in (pickle.loads(pickle.dumps(comparison)), comparison):
        pd.testing.assert_frame_equal(found.table, expected)
