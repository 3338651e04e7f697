import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from geot_sklearn import (
    hotspot_error,
    hotspot_transport,
    unpaired_ot_error,
    unpaired_ot_transport,
)
from geot_sklearn.plotting import plot_transport
from tests.oracles import assert_marginals, haversine


def linprog_matching(observed, predicted, cost, reach):
    """Return the error and the matched mass: each match saves the reach, less its cost."""
    n, m = cost.shape
    limits = np.vstack([np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))])
    gains = np.minimum(cost, 2 * reach).ravel() - reach
    solved = linprog(gains, A_ub=limits, b_ub=np.concatenate([predicted, observed]))
    return solved.fun + reach / 2 * (predicted.sum() + observed.sum()), solved.x.sum()


def test_hits_misses_and_false_alarms_by_hand():
    # Found in place at 0, from 1 away at 10, missed at 20, and made up at 40.
    places = [0, 10, 11, 20, 40]
    result = hotspot_transport([9, 9, 0, 9, 0], [9, 0, 9, 0, 9], places, threshold=5, reach=6)
    assert (result.hits, result.misses, result.false_alarms) == (2, 1, 1)
    assert (result.error, result.reach) == (1 + 3 + 3, 6)
    assert result.contributions().tolist() == [0, 0.5, 0.5, 3, 3]


@pytest.mark.parametrize("cost", ["distance", "squared"])
@pytest.mark.parametrize("bias", [-0.2, 0.2])
def test_hot_spots_against_linprog(cost, bias):
    rng = np.random.default_rng(0)
    xy, (observed, predicted, weights) = rng.random((40, 2)), rng.random((3, 40))
    costs, reach = (cdist(xy, xy), 0.2) if cost == "distance" else (cdist(xy, xy) ** 2, 0.04)
    options = {"threshold": 0.6, "cost": cost, "reach": reach, "sample_weight": weights}
    hot, flagged = weights * (observed > 0.6), weights * (predicted + bias > 0.6)
    error, hits = linprog_matching(hot, flagged, costs, reach)
    result = hotspot_transport(observed, predicted + bias, xy, **options)
    assert hotspot_error(observed, predicted + bias, xy, **options) == pytest.approx(error)
    assert [result.error, result.hits, result.misses, result.false_alarms] == pytest.approx(
        [error, hits, hot.sum() - hits, flagged.sum() - hits]
    )


@pytest.mark.parametrize("sizes", [(12, 25), (25, 12), (15, 15), (1, 1)])
@pytest.mark.parametrize("matrix", [False, True])
def test_unpaired_points_against_linprog(sizes, matrix):
    rng = np.random.default_rng(1)
    (true, pred), (observed, predicted) = (
        [rng.random((size, *shape)) for size in sizes] for shape in ([2], [])
    )
    costs = cdist(pred, true)
    if matrix:
        costs[rng.random(costs.shape) < 0.3] = np.inf
    options = {"weights_true": observed, "weights_pred": predicted, "reach": 0.25}
    options["cost"] = costs if matrix else "distance"
    error, hits = linprog_matching(observed, predicted, costs, 0.25)
    result = unpaired_ot_transport(true, pred, **options)
    assert [result.error, result.hits, result.misses, result.false_alarms] == pytest.approx(
        [error, hits, observed.sum() - hits, predicted.sum() - hits]
    )
    by_dual = result.potential @ np.concatenate([predicted, -observed])
    same = [unpaired_ot_error(true, pred, **options), result.contributions().sum(), by_dual]
    assert [*same, result.lower_bound] == pytest.approx([error] * 4)
    assert_marginals(result)


def test_thousands_of_unpaired_points_equal_their_hot_spots():
    rng = np.random.default_rng(2)
    xy, (hot, flagged) = rng.random((2_400, 2)), rng.random((2, 2_400)) < [[0.3], [0.22]]
    paired = hotspot_error(hot * 1.0, flagged * 1.0, xy, threshold=0.5, reach=0.03)
    assert unpaired_ot_error(xy[hot], xy[flagged], reach=0.03) == pytest.approx(paired)


def test_the_automatic_reach_is_twice_the_spacing_of_the_places():
    rng = np.random.default_rng(3)
    lonlat, values = rng.random((31, 2)) * 10, rng.random(31)
    for costs, options in (
        (cdist(lonlat, lonlat), {}),
        (cdist(lonlat, lonlat, "cityblock"), {"cost": "manhattan"}),
        (cdist(lonlat, lonlat) ** 0.5, {"cost": cdist(lonlat, lonlat) ** 0.5}),
        (haversine(lonlat, lonlat), {"crs": 4326}),
    ):
        found = hotspot_transport(values, values[::-1], lonlat, reach="auto", **options).reach
        assert found == pytest.approx(2 * np.median(np.sort(costs)[:, 1]))
    twice = hotspot_transport([1, 2, 3, 4], [4, 3, 2, 1], [0, 0, 5, 5], reach="auto")
    assert twice.reach == 10


def test_the_automatic_reach_of_unpaired_points_ignores_the_prediction():
    for predicted in ([1], [1, 1.5, 90]):
        assert unpaired_ot_transport([0, 4, 10], predicted, reach="auto").reach == 4
    with pytest.raises(ValueError, match="two or more places"):
        unpaired_ot_error([3, 3], [1, 2], reach="auto")
    with pytest.raises(ValueError, match="Give reach as a number"):
        unpaired_ot_error([0, 1], [1, 2], cost=np.ones((2, 2)), reach="auto")


def test_random_false_alarms_help_only_without_a_reach():
    rng = np.random.default_rng(4)
    xy = rng.random((300, 2))
    observed = np.sin(6 * xy[:, 0]) + rng.normal(0, 0.7, 300)
    timid, level = 0.9 * np.sin(6 * xy[:, 0]), np.quantile(observed, 0.75)
    low = np.flatnonzero((observed <= level) & (timid <= level))
    for _ in range(10):
        noisy = timid.copy()
        noisy[rng.choice(low, 20, replace=False)] = 9
        assert hotspot_error(observed, noisy, xy) < hotspot_error(observed, timid, xy)
        errors = [hotspot_error(observed, each, xy, reach="auto") for each in (noisy, timid)]
        assert errors[0] > errors[1]


def test_a_penalty_beside_a_reach_and_a_bad_reach_are_refused():
    for error in (
        lambda **options: hotspot_error([1, 2, 3], [3, 2, 1], [0, 1, 2], **options),
        lambda **options: unpaired_ot_error([0, 1], [2], **options),
    ):
        with pytest.raises(ValueError, match="penalty has no effect beside reach"):
            error(reach=1, penalty=0)
        for reach in (0, -1, "near", np.inf):
            with pytest.raises(ValueError, match="reach"):
                error(reach=reach)


def test_without_hot_spots_there_is_no_error_to_give():
    with pytest.warns(UserWarning, match="no hot spots"):
        result = hotspot_transport([2, 2, 2], [1, 2, 3], [0, 1, 2], reach="auto")
    assert (np.isnan(result.error), result.hits, result.false_alarms) == (True, 0, 0)


def test_only_matches_are_drawn_as_arrows():
    result = unpaired_ot_transport([[0, 0], [9, 0]], [[1, 0], [9, 9]], reach=4)
    arrows = plot_transport(result).collections[-1]
    assert (arrows.X.tolist(), arrows.U.tolist()) == ([1], [-1])
