"""A score that has nothing to measure says so, and never passes as a perfect 0."""

import numpy as np
import pandas as pd
import pytest
from sklearn.dummy import DummyRegressor

import geot_sklearn as gs

SAME = [[1, 1]] * 3
ONE_PLACE = "as if they were one place"


@pytest.mark.parametrize(
    "score",
    [
        lambda: gs.ot_error([2], [5], [[1, 1]]),
        lambda: gs.ot_error([1, 2, 3], [3, 2, 2], SAME, penalty="low"),
        lambda: gs.ot_error([[1], [2]], [[2], [5]], [[0, 0]]),
        lambda: gs.ot_transport([1, 2], [3, 4], cost=np.zeros((2, 2))).lower_bound,
        lambda: gs.hotspot_error([1, 2, 3], [0, 0, 0], SAME),
        lambda: gs.raster_ot_error([[1, np.nan]], [[4, np.nan]]),
        lambda: gs.unpaired_ot_error(SAME, SAME[:1]),
        lambda: gs.ot_permutation_test([1, 2, 3], [3, 2, 2], SAME, penalty="max").pvalue,
        lambda: gs.make_ot_scorer([0, 1])(DummyRegressor().fit(SAME, [1] * 3), SAME, [1, 2, 3]),
    ],
)
def test_one_place_has_no_largest_cost(score):
    with pytest.warns(UserWarning, match=ONE_PLACE) as caught:
        assert np.isnan(score())
    assert caught[0].filename == __file__


def test_one_place_can_still_be_scored_by_its_total():
    assert gs.ot_error([1, 2, 3], [3, 2, 2], SAME, penalty=7) == 7
    assert gs.ot_error([1, 2, 3], [1, 2, 3], SAME) == 0
    with pytest.warns(UserWarning, match=ONE_PLACE):
        gs.ot_error([2], [5], [[1, 1]], penalty=7, rescale="observed")


def test_a_low_penalty_of_zero():
    with pytest.warns(UserWarning, match="penalty='low' is 0"):
        assert gs.ot_error([1, 2, 3], [0, 0, 0], [0, 1, 2], penalty="low") == 0
    assert gs.ot_error([1, 2, 3], [0, 0, 0], [0, 1, 2], penalty=0) == 0


def test_hot_spots_where_nothing_stands_out():
    with pytest.warns(UserWarning, match="all equal"):
        assert np.isnan(gs.hotspot_error([2, 2, 2], [1, 1, 1], [0, 1, 2]))
    for threshold, word in ((50, "No"), (-1, "Every")):
        with pytest.warns(UserWarning, match=f"{word} observed or predicted value is above"):
            gs.hotspot_error([1, 2, 3], [3, 2, 1], [0, 1, 2], threshold=threshold)
    assert gs.hotspot_error([2, 2, 2], [1, 1, 9], [0, 1, 2], threshold=5) == 2


def test_a_scorer_leaves_out_the_same_slices_for_every_model():
    X = pd.DataFrame({"x": [0, 5, 0, 5, 9], "t": [0, 0, 1, 1, 2]})
    y, zero = [1, 3, 0, 0, 4], DummyRegressor(strategy="constant", constant=0).fit(X, X.x)
    with pytest.warns(UserWarning, match="1 of 3 time slices"):
        assert gs.make_ot_scorer("x", by="t")(zero, X, y) == -(4 * 5 + 0) / 2
    with pytest.warns(UserWarning, match="2 of 3 time slices.*all equal"):
        assert gs.make_hotspot_scorer("x", by="t")(zero, X, y) == -5
    with pytest.warns(UserWarning, match="No observed or predicted value is above"):
        gs.make_hotspot_scorer("x", threshold=10)(zero, X, y)
    with pytest.warns(UserWarning, match="A fold of one row"):
        assert np.isnan(gs.make_ot_scorer("x")(zero, X[:1], y[:1]))


def test_residuals_of_one_sign_have_no_arrangement_to_test():
    with pytest.warns(UserWarning, match="subtract their mean"):
        test = gs.ot_permutation_test([0] * 6, [1, 1, 1, 5, 5, 5], range(6), n_permutations=9)
    assert np.isnan(test.ratio)
    assert test.pvalue == 1
    centred = gs.ot_permutation_test([0] * 6, [-2] * 3 + [2] * 3, range(6), random_state=0)
    assert centred.error == 18
    assert centred.ratio > 1


def test_errors_that_cancel_where_they_are_have_a_ratio_of_zero():
    test = gs.ot_permutation_test([1] * 4, [2, 0, 2, 0], [0, 0, 5, 5], random_state=0)
    assert (test.error, test.ratio, test.pvalue) == (0, 0, 1)


def test_moran_at_one_place():
    with pytest.warns(UserWarning, match="no neighbours"):
        assert np.isnan(gs.residual_moran([1, 2, 3], [0, 0, 0], SAME))


def test_a_forecast_for_one_place():
    table = pd.DataFrame({"t": [0, 1], "id": "a", "y": [1, 2], "p": [4, 2], "x": 0})
    names = {"observed": "y", "predicted": "p", "location": "id", "time": "t", "coords": "x"}
    with pytest.warns(UserWarning, match=ONE_PLACE):
        found = gs.evaluate_forecast(table, **names, penalty=2, reach="auto")
    assert found.dropna(axis=1).loc[0].to_dict() == {
        "mse": 9,
        "bias": 3,
        "ot": 6,
        "ot_local": 3,
    }
