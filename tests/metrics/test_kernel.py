"""The kernel error and its scorer, against the double sum written out."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics.pairwise import haversine_distances
from sklearn.model_selection import KFold, cross_val_score

from geot_sklearn import auto_reach, kernel_error, make_kernel_scorer, make_local_ot_scorer
from geot_sklearn.costs import Network, SpaceTime
from tests.oracles import kernel_square

RNG = np.random.default_rng(0)
XY = RNG.uniform(0, 10, (900, 2))  # several tiles, the last of them partly filled
SEEN, MADE, WEIGHTS = RNG.random((3, 900))
STATIONS = [[0, 0], [3, 0], [3, 4]]


@pytest.mark.parametrize(
    ("predicted", "expected"),
    [
        ([100, 20, 10], [126.8497, 114.6308]),
        ([10, 110, 10], [126.1082, 109.2233]),
        ([0, 0, 0], [102.9886, 109.9058]),
    ],
)
def test_three_stations(predicted, expected):
    found = [kernel_error([10, 20, 100], predicted, STATIONS, reach=reach) for reach in (2, 6)]
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "costs"),
    [
        ({"coords": XY}, cdist(XY, XY)),
        ({"coords": XY, "cost": "squared"}, cdist(XY, XY) ** 2),
        ({"coords": XY, "cost": "manhattan"}, cdist(XY, XY, "cityblock")),
        ({"cost": cdist(XY, XY)}, cdist(XY, XY)),
        (
            {"coords": XY, "crs": 4326},
            6_371_008.8 * haversine_distances(np.radians(XY[:, ::-1])),
        ),
    ],
    ids=["distance", "squared", "manhattan", "matrix", "globe"],
)
def test_costs_and_weights(options, costs):
    expected = kernel_square(WEIGHTS * (MADE - SEEN), costs, auto_reach(**options)) ** 0.5
    assert kernel_error(SEEN, MADE, sample_weight=WEIGHTS, **options) == pytest.approx(expected)


def test_the_limits_of_the_reach():
    tiny, huge = (kernel_error(SEEN, MADE, XY, reach=reach) for reach in (1e-9, 1e15))
    assert tiny == pytest.approx(np.linalg.norm(MADE - SEEN))
    assert huge == pytest.approx(abs((MADE - SEEN).sum()))


def test_a_weight_counts_as_copies_of_its_row():
    counts = np.arange(30) % 3
    rows = np.arange(30).repeat(counts)
    weighted = kernel_error(SEEN[:30], MADE[:30], XY[:30], reach=3, sample_weight=counts)
    assert weighted == pytest.approx(kernel_error(SEEN[rows], MADE[rows], XY[rows], reach=3))


def test_rows_are_matched_by_label():
    seen, made = pd.Series(SEEN), pd.Series(MADE)[::-1]
    found = kernel_error(seen, made, pd.DataFrame(XY).sample(frac=1, random_state=0))
    assert found == pytest.approx(kernel_error(SEEN, MADE, XY))


def test_squares_are_averaged_over_times():
    seen, made, xy = SEEN[:30].reshape(3, 10), MADE[:30].reshape(3, 10), XY[:10]
    squares = [kernel_square(each, cdist(xy, xy), 4) for each in made - seen]
    expected = np.mean(squares) ** 0.5
    assert kernel_error(seen, made, xy, reach=4) == pytest.approx(expected)
    X = np.column_stack([np.tile(xy, (3, 1)), np.arange(30) // 10, made.ravel()])
    model = Ridge(1e-12).fit(X, made.ravel())
    scorer = make_kernel_scorer([0, 1], by=2, reach=4)
    assert scorer(model, X, seen.ravel()) == pytest.approx(-expected)


def test_a_space_time_cost_lets_an_early_forecast_cancel():
    found = kernel_error(
        [[0], [1]], [[1], [0]], [[0, 0]], cost=SpaceTime("distance", step=1), reach=2
    )
    assert found == pytest.approx((2 - 2 / np.e) ** 0.5)


def test_costs_under_which_errors_would_lower_the_score():
    """Two hubs are each linked to three stops, which no set of points in space is like."""
    roads = Network([(hub, stop, 1) for hub in "ab" for stop in "xyz"])
    costs = roads.matrix()
    values, vectors = np.linalg.eigh(np.exp(-2 * costs.to_numpy() / 20))
    assert values[0] < 0
    zero = pd.Series(0.0, costs.index)
    for column, cost in ((0, roads), (1, roads), (-1, costs)):
        with pytest.warns(UserWarning, match="not give a positive definite kernel"):
            found = kernel_error(zero, zero + vectors[:, column], cost=cost, reach=20)
        assert found**2 == pytest.approx(values[column] - values[0], abs=1e-12)


def test_both_directions_of_an_uneven_cost_count():
    found = kernel_error([1, 0], [0, 1], cost=np.array([[0, 1], [np.inf, 0]]), reach=2)
    assert found == pytest.approx((2 - 1 / np.e) ** 0.5)


def test_memory_does_not_grow_with_the_square():
    values = np.random.default_rng(0).random((6_000, 4))
    tracemalloc.start()
    kernel_error(values[:, 0], values[:, 1], values[:, 2:], reach=0.1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 6_000**2 / 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reach": 0}, "reach=0"),
        ({"y_pred": [1, np.nan, 1]}, "y_pred has NaN"),
        ({"coords": None, "cost": np.ones((2, 3))}, "Give a square matrix"),
        ({"sample_weight": [1, -1, 1]}, "at least 0"),
    ],
)
def test_bad_input(options, message):
    arguments = {"y_true": [1, 2, 3], "y_pred": [1, 1, 1], "coords": STATIONS}
    with pytest.raises(ValueError, match=message):
        kernel_error(**arguments | options)


def test_the_scorer_on_probabilities_of_a_named_class():
    X, y = XY[:90], np.where(SEEN[:90] < 0.2, "presence", "pseudoabsence")
    scorer = make_kernel_scorer(
        [0, 1], reach=3, response_method="predict_proba", pos_label="presence"
    )
    found = cross_val_score(
        LogisticRegression(), X, y, cv=KFold(3), scoring=pickle.loads(pickle.dumps(scorer))
    )
    for score, (train, test) in zip(found, KFold(3).split(X), strict=True):
        chances = LogisticRegression().fit(X[train], y[train]).predict_proba(X[test])[:, 0]
        residuals = chances - (y[test] == "presence")
        assert score**2 == pytest.approx(kernel_square(residuals, cdist(X[test], X[test]), 3))


def test_the_local_scorer_warns_of_rare_events_only():
    X, rare = XY[:60], (np.arange(60) % 30 == 0).astype(float)
    with pytest.warns(UserWarning, match="make_kernel_scorer"):
        make_local_ot_scorer([0, 1])(DummyRegressor().fit(X, rare), X, rare)
    scorer = make_local_ot_scorer([0, 1], response_method="predict_proba")
    with pytest.warns(UserWarning, match="make_kernel_scorer"):
        scorer(DummyClassifier().fit(X, rare), X, rare)
    for common in (SEEN[:60], np.random.default_rng(0).poisson(1.0, 60)):
        assert make_local_ot_scorer([0, 1])(DummyRegressor().fit(X, common), X, common) < 0
