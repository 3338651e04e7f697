import geopandas
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from geot_sklearn import (
    hotspot_error,
    hotspot_transport,
    unpaired_ot_error,
    unpaired_ot_transport,
)
from geot_sklearn.costs import SpaceTime
from tests.oracles import linprog_error


def test_t13_one_point_each():
    assert unpaired_ot_error([[0, 0]], [[10, 0]]) == 10


@pytest.mark.parametrize("step", [1, -1])
def test_t14_unequal_counts_either_way(step):
    sides = ([[0, 0], [10, 0]], [[1, 0]])[::step]
    assert unpaired_ot_error(*sides, penalty=0) == 1
    assert unpaired_ot_error(*sides) == 10
    assert unpaired_ot_error(*sides, penalty=[0, 100]) == 9


def test_unmatched_lists_the_predicted_then_the_observed():
    result = unpaired_ot_transport([[0, 0], [10, 0]], [[1, 0]])
    assert result.unmatched.tolist() == [0, 0, -1]
    shares = {("predicted", 0): 0.5, ("observed", 0): 0.5, ("observed", 1): 9}
    assert result.contributions().to_dict() == shares


def test_two_systems_are_reconciled_or_refused():
    points = geopandas.GeoSeries.from_xy([500_000, 503_000], [5e6, 5e6], crs=32632)
    assert unpaired_ot_error(points[:1], points[1:].to_crs(4326)) == pytest.approx(3000)
    with pytest.raises(ValueError, match="only one set has a CRS"):
        unpaired_ot_error(points, [[9, 45]])
    with pytest.raises(ValueError, match="weights_pred has -1 at row 1"):
        unpaired_ot_error(points, points, weights_pred=[1, -1])


def test_space_time():
    cost = SpaceTime("distance", early=3)
    assert unpaired_ot_error([0], [4], cost=cost, times_true=[2], times_pred=[0]) == 6
    assert unpaired_ot_error([0], [4], cost=cost, times_true=[0], times_pred=[2]) == 4


def test_t15_no_predicted_hot_spot():
    x = np.arange(8) * 10
    assert hotspot_error(np.arange(8), np.zeros(8), x) == 2 * 70


def test_hot_spots_are_strictly_above_the_observed_quantile():
    rng = np.random.default_rng(0)
    xy, (observed, predicted) = rng.random((61, 2)), rng.integers(0, 10, (2, 61))
    level = np.quantile(observed, 0.6)
    hot, flagged = xy[observed > level], xy[predicted > level]
    cost = cdist(flagged, hot)
    expected = linprog_error(
        np.ones(len(hot)), np.ones(len(flagged)), cost, cdist(xy, xy).max()
    )
    result = hotspot_transport(observed, predicted, xy, quantile=0.6)
    assert result.error == pytest.approx(expected)
    assert (result.observed.sum(), result.predicted.sum()) == (len(hot), len(flagged))
    assert hotspot_error(observed, predicted, xy, threshold=level) == result.error
    with pytest.raises(ValueError, match="no effect beside threshold"):
        hotspot_error(observed, predicted, xy, quantile=0.6, threshold=1)
