import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist
from sklearn.linear_model import LinearRegression

from geot_sklearn import (
    LocalTransport,
    RasterTransport,
    auto_reach,
    local_ot_error,
    local_ot_transport,
    ot_error,
    ot_transport,
    raster_ot_error,
    raster_ot_transport,
)
from geot_sklearn.costs import CutOff, Network, Price, SpaceTime, TravelTime
from geot_sklearn.datasets import fetch_mortality
from geot_sklearn.plotting import plot_transport
from tests.oracles import assert_marginals, haversine, linprog_error, linprog_local

STATIONS, SEEN = [[0, 0], [3, 0], [3, 4]], [10, 20, 100]
RNG = np.random.default_rng(0)
XY, (OBSERVED, PREDICTED) = RNG.uniform(0, 10, (24, 2)), RNG.uniform(0, 5, (2, 24))
DISTANCES = cdist(XY, XY)
ROADS = np.where(RNG.random((24, 24)) < 0.2, RNG.uniform(0.5, 3, (24, 24)), 0) * (DISTANCES > 0)
EDGES = [(i, j, ROADS[i, j]) for i, j in zip(*np.nonzero(ROADS), strict=True)]


@pytest.mark.parametrize(
    ("predicted", "errors"),
    [
        ([100, 20, 10], [180, 405, 450]),
        ([10, 110, 10], [180, 360, 360]),
        ([100, 20, 12], [178, 400.5, 450]),
        ([0, 0, 0], [130, 292.5, 650]),
    ],
)
def test_three_stations_by_hand(predicted, errors):
    for where in ({"coords": STATIONS}, {"cost": cdist(STATIONS, STATIONS)}):
        found = [local_ot_error(SEEN, predicted, reach=r, **where) for r in (2, 4.5, 10)]
        assert found == pytest.approx(errors, rel=1e-14)


@pytest.mark.parametrize("bias", [-1.5, 0, 1.5])
@pytest.mark.parametrize(
    ("options", "matrix"),
    [
        ({"coords": XY}, DISTANCES),
        ({"coords": XY, "cost": "manhattan"}, cdist(XY, XY, "cityblock")),
        ({"coords": XY, "crs": 4326, "cost": Price(1e-5)}, haversine(XY, XY) * 1e-5),
        ({"coords": XY, "cost": TravelTime(2)}, DISTANCES / 2),
        ({"coords": XY, "cost": cdist}, DISTANCES),
        ({"cost": shortest_path(ROADS)}, shortest_path(ROADS)),
        ({"cost": Network(EDGES)}, shortest_path(ROADS, directed=False)),
    ],
)
def test_metric_costs_against_the_dual(options, matrix, bias):
    predicted, reach = PREDICTED + bias, 3.0  # some are negative
    residuals = predicted - OBSERVED
    expected = pytest.approx(linprog_local(residuals, matrix, reach), rel=1e-8)
    result = local_ot_transport(pd.Series(OBSERVED), predicted, reach=reach, **options)
    assert local_ot_error(pd.Series(OBSERVED), predicted, reach=reach, **options) == expected
    f = result.potential
    assert [result.error, result.lower_bound, f @ residuals] == [expected] * 3
    assert np.abs(f).max() <= reach / 2 + 1e-12
    assert (f[:, None] - f <= matrix + 1e-9).all()
    assert result.wrong_total == pytest.approx(reach / 2 * abs(residuals.sum()))
    assert [result.misplaced + result.wrong_total, result.contributions().sum()] == [
        expected
    ] * 2
    assert result.flows().cost.sum() + reach / 2 * np.abs(result.unmatched).sum() == expected
    assert result.unmatched.sum() == pytest.approx(residuals.sum())
    assert_marginals(result)


@pytest.mark.parametrize(
    ("cost", "matrix"),
    [
        ("squared", DISTANCES**2),
        (CutOff(2, np.inf), np.where(DISTANCES <= 2, DISTANCES, np.inf)),
        (DISTANCES[::-1], DISTANCES[::-1]),  # not even staying is free
    ],
)
def test_other_costs_are_capped_at_the_reach(cost, matrix):
    expected = linprog_error(OBSERVED, PREDICTED, np.minimum(matrix, 5), 2.5)
    result = local_ot_transport(OBSERVED, PREDICTED, XY, cost=cost, reach=5)
    assert [result.error, result.lower_bound] == pytest.approx([expected] * 2)
    assert result.contributions().sum() == pytest.approx(expected)


def test_the_two_limits():
    absolute = np.abs(PREDICTED - OBSERVED).sum()
    assert local_ot_error(OBSERVED, PREDICTED, XY, reach=0.01) == pytest.approx(absolute / 200)
    far = local_ot_error(OBSERVED, PREDICTED, XY, reach=2 * DISTANCES.max())
    assert far == pytest.approx(ot_error(OBSERVED, PREDICTED, XY))


def test_the_automatic_reach_counts_each_place_once():
    expected = 2 * np.quantile(DISTANCES, 0.1)
    crowded = np.vstack([XY, XY[[0] * 50]])
    assert [auto_reach(XY), auto_reach(crowded), auto_reach(cost=DISTANCES)] == pytest.approx(
        [expected] * 3
    )
    assert local_ot_transport(OBSERVED, PREDICTED, XY).reach == pytest.approx(expected)
    assert local_ot_error(OBSERVED, PREDICTED, XY) == pytest.approx(
        linprog_local(PREDICTED - OBSERVED, DISTANCES, expected)
    )
    # So few places have a 0.1-quantile of 0, under which any prediction would be perfect.
    assert local_ot_error(SEEN, [0, 0, 0], STATIONS) == 3 * 130
    assert local_ot_error([2], [5], [[1, 1]]) == 3


def test_time_slices_and_space_time():
    observed, predicted, near = (
        OBSERVED.reshape(3, 8),
        PREDICTED.reshape(3, 8),
        DISTANCES[:8, :8],
    )
    errors = [linprog_local(row, near, 4) for row in predicted - observed]
    assert local_ot_error(observed, predicted, XY[:8], reach=4) == pytest.approx(
        np.mean(errors)
    )
    delay = np.repeat([0, 1, 2], 8) - np.repeat([0, 1, 2], 8)[:, None]
    matrix = np.maximum(np.tile(near, (3, 3)), np.maximum(2 * delay, -delay))
    cost = SpaceTime("distance", early=2)
    result = local_ot_transport(observed, predicted, XY[:8], cost=cost)
    reach = 2 * np.quantile(matrix, 0.1)
    assert result.error == pytest.approx(linprog_local(PREDICTED - OBSERVED, matrix, reach))
    times = np.repeat([0, 1, 2], 8)
    assert auto_reach(np.tile(XY[:8], (3, 1)), cost=cost, times=times) == pytest.approx(reach)


def test_rasters():
    centres = np.stack(np.meshgrid(np.arange(6) * 2, np.arange(4) * 3), -1).reshape(-1, 2)
    grids, matrix = (OBSERVED.reshape(4, 6), PREDICTED.reshape(4, 6)), cdist(centres, centres)
    expected = pytest.approx(linprog_local(PREDICTED - OBSERVED, matrix, 5))
    assert raster_ot_error(*grids, cell_size=(2, 3), reach=5) == expected
    result = raster_ot_transport(*grids, cell_size=(2, 3), reach="auto")
    result = pickle.loads(pickle.dumps(result))
    assert isinstance(result, LocalTransport)
    assert isinstance(result, RasterTransport)
    assert result.reach == pytest.approx(2 * np.quantile(matrix, 0.1))
    assert (result.to_grid(result.potential) * (grids[1] - grids[0])).sum() == pytest.approx(
        linprog_local(PREDICTED - OBSERVED, matrix, result.reach)
    )
    with pytest.raises(ValueError, match="penalty has no effect beside reach"):
        raster_ot_error(*grids, reach=5, penalty=1)
    with pytest.raises(ValueError, match=r"raster_ot_error\(\.\.\., reach='auto'\)"):
        local_ot_error(*grids)


def test_the_result():
    places = geopandas.GeoSeries.from_xy([0, 3, 50, 90], [0] * 4, index=list("abcd"), crs=32632)
    result = local_ot_transport([0, 2, 0, 4], [2, 0, 1, 0], places, reach=10, normalize="mass")
    assert repr(result) == (
        "LocalTransport(error=5.16667, misplaced=2.66667, wrong_total=2.5, reach=10, unit='m')"
    )
    assert (result.transport_cost, result.penalty, result.imbalance) == (1, 5, -3)
    assert result.unmatched.tolist() == [0, 0, 1, -4]
    assert (6 * result.contributions()).to_dict() == pytest.approx(
        {"a": 3, "b": 3, "c": 5, "d": 20}
    )
    assert result.flows().iloc[0].tolist()[:5] == ["a", "b", 2, 3, 1]
    assert result.potential[2:].tolist() == [5, -5]
    assert [result.error_at(each) for each in (0, 5, "max")] == pytest.approx(
        [16 / 6, 31 / 6, (16 + 3 * 90) / 6]
    )
    with pytest.raises(ValueError, match="one price"):
        result.error_at([1, 2, 3, 4])
    (arrows,) = [each for each in plot_transport(result).collections if hasattr(each, "U")]
    assert len(arrows.U) == 1


def test_rescaling_leaves_no_wrong_total():
    result = local_ot_transport(SEEN, [200, 40, 20], STATIONS, reach=4.5, rescale="predicted")
    assert (result.error, result.wrong_total) == (405, 0)


@pytest.mark.parametrize("reach", [0, -1, np.inf, np.nan, None, "max", True, [1, 2, 3]])
def test_a_bad_reach(reach):
    with pytest.raises(ValueError, match="reach="):
        local_ot_error(SEEN, SEEN, STATIONS, reach=reach)


def test_a_rectangular_matrix_is_refused():
    with pytest.raises(ValueError, match=r"with a reach needs.*square"):
        local_ot_error([1, 2], [1, 2, 3], cost=np.ones((3, 2)))


@pytest.mark.data("mortality")
def test_mortality_on_the_papers_folds():
    data, rng = fetch_mortality(), np.random.RandomState(42)
    for size in (153, 227):  # the draws of the authors' two earlier data sets
        rng.permutation(size)
        rng.randint(2**31 - 1, size=500)
        for _ in range(9_990):
            rng.permutation(size)
    X, y, predicted = data.frame[["FIPS", *data.feature_names]], data.target, np.empty(666)
    for test in np.split(rng.permutation(666), [133, 266, 399, 532]):
        train = np.setdiff1d(np.arange(666), test)
        predicted[test] = (
            LinearRegression().fit(X.iloc[train], y.iloc[train]).predict(X.iloc[test])
        )
    result = local_ot_transport(y, predicted, data.data[["x", "y"]])
    assert result.reach == pytest.approx(346_771.6837, abs=1e-4)
    assert result.error == pytest.approx(282_551_053, abs=1)


@pytest.mark.parametrize(
    "options",
    [{}, {"rescale": "observed"}, {"normalize": "mass", "sample_weight": np.arange(24)}],
)
@pytest.mark.parametrize("bias", [-1, 1])
def test_an_error_is_that_of_its_transport(options, bias):
    data = OBSERVED, PREDICTED + bias, XY
    for error, transport in ((ot_error, ot_transport), (local_ot_error, local_ot_transport)):
        expected = transport(*data, **options).error
        assert error(*data, **options) == pytest.approx(expected, rel=1e-13)
