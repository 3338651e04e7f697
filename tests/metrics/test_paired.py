import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist

from geot_sklearn import ot_error, ot_transport
from tests.oracles import haversine, linprog_error

OBSERVED, PREDICTED = np.array([10.0, 20, 100]), np.array([100.0, 20, 10])
COST = np.array([[0.0, 3, 5], [3, 0, 4], [5, 4, 0]])
XY = np.array([[0.0, 0], [3, 0], [3, 4]])
NAN = np.nan


@pytest.mark.parametrize(("mass", "length"), [(1, 1), (1e9, 1), (1, 1e-12), (1e-30, 1e30)])
def test_t1_scales_exactly(mass, length):
    rng = np.random.default_rng(0)
    observed, predicted, xy = rng.random(40), rng.random(40), rng.random((40, 2))
    for cost, power in (("distance", 1), ("squared", 2)):
        base = linprog_error(observed, predicted, cdist(xy, xy) ** power)
        error = ot_error(observed * mass, predicted * mass, xy * length, cost=cost, penalty=0)
        assert error == pytest.approx(base * mass * length**power, rel=1e-9, abs=0)
    error = ot_error(OBSERVED * mass, PREDICTED * mass, cost=COST * length)
    assert error == pytest.approx(450 * mass * length, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    "form",
    [
        np.float32,
        np.uint8,
        list,
        tuple,
        pd.Series,
        pd.DataFrame,
        lambda v: v[:, None],
        lambda v: pd.Series(v, dtype="Int64"),
    ],
)
def test_t2_any_container(form):
    assert ot_error(form(OBSERVED), form(PREDICTED), cost=COST.astype(np.float32)) == 450
    assert ot_error(form(OBSERVED), form(PREDICTED), XY.astype(int).tolist()) == 450


def test_t3_trivial_problems():
    assert ot_error([0, 0, 0], [0, 0, 0], XY) == 0
    assert ot_error([0, 0, 0], [0, 0, 0], XY, rescale="observed") == 0
    assert ot_error([2], [5], [[1, 1]], penalty=7) == 21
    assert ot_error(OBSERVED, OBSERVED, XY) == ot_error(OBSERVED, OBSERVED, cost=COST) == 0


def test_t4_mass_is_relayed_under_a_squared_cost():
    assert ot_error([0, 1, 1], [1, 1, 0], [0, 1, 2], cost="squared") == 2
    assert ot_error([0, 1, 1], [1, 1, 0], cost=[[0, 1, 4], [1, 0, 1], [4, 1, 0]]) == 2


def test_t5_negative_values():
    xy = [[0, 0], [3, 4]]
    assert ot_error([1, 1], [-1, 3], xy) == ot_error([1, 1], [-1, 3], cost=cdist(xy, xy)) == 10
    assert ot_error([1, 1], [-1, 3], xy, negative="clip", penalty=1) == 5 + 1
    with pytest.raises(ValueError, match="y_pred has -1 at row 0"):
        ot_error([1, 1], [-1, 3], xy, negative="raise")
    with pytest.warns(UserWarning, match="shifted") as caught:
        assert ot_error([-1, 0, 0], [0, 0, -1], [0, 1, 2], cost="squared") == 2
    assert caught[0].filename == __file__


def test_t6_forbidden_arcs():
    cost = COST.copy()
    cost[0, 2] = cost[2, 0] = np.inf
    with pytest.raises(ValueError, match="infeasible"):
        ot_error(OBSERVED, PREDICTED, cost=cost)
    assert ot_error([10, 90, 100], [100, 90, 10], cost=cost) == 630
    assert ot_transport([1, 0, 0], [2, 0, 0], cost=cost).penalty == 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y_true": [1, NAN, NAN]}, "y_true has NaN at row 1"),
        ({"y_true": pd.Series([1, 2, None], dtype="Int64")}, "y_true has NaN at row 2"),
        ({"y_true": np.ma.masked_equal([1, 2, 3], 2)}, "y_true has NaN at row 1"),
        ({"y_pred": [1, 2, np.inf]}, "y_pred has inf at row 2"),
        ({"y_pred": ["a", "b", "c"]}, "y_pred must hold numbers"),
        ({"y_pred": np.ones(3, complex)}, "y_pred has dtype complex"),
        ({"coords": [[0, 0], [1, 1], [2, NAN]]}, "coords has NaN at row 2"),
        ({"coords": XY[:2]}, "coords has 2 rows for 3"),
        ({"coords": None}, "coords is missing"),
        ({"coords": geopandas.GeoSeries([shapely.Point(0, 0), None, None])}, "coords.*row 1"),
        ({"cost": np.where(COST == 4, NAN, COST)}, "cost has NaN at row 1, column 2"),
        ({"cost": -COST}, "cost has -3 at row 0, column 1"),
        ({"cost": np.ones((4, 4))}, r"cost has shape \(4, 4\)"),
        ({"cost": "distanse"}, "Did you mean 'distance'"),
        ({"cost": lambda a, b: 1.0}, r"must return \(3, 3\)"),
        ({"y_true": [], "y_pred": []}, "y_true is empty"),
        ({"y_pred": [1, 2]}, "y_true has 3 values and y_pred has 2"),
        ({"penalty": -1}, "penalty=-1"),
        ({"penalty": NAN}, "penalty=nan"),
        ({"penalty": "high"}, "penalty='high'"),
        ({"penalty": [1, -2, 3]}, "penalty has -2 at row 1"),
        ({"penalty": [1, 2]}, "penalty has 2 values for 3"),
        ({"coords": np.ones((3, 3)), "crs": 32632}, "coords has 3 columns"),
        ({"rtol": 1}, "rtol=1"),
        ({"crs": "EPSG:0"}, "crs='EPSG:0'"),
        ({"times": [0, 1, 2]}, "times has no effect"),
        ({"y_true": [0, 0, 0], "rescale": "observed"}, "two positive totals"),
        ({"y_true": [0, 0, 0], "normalize": "mass"}, "observed total"),
        ({"cost": "manhattan", "crs": 4326}, "no meaning for lon/lat"),
    ],
)
def test_t7_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        ot_error(**{"y_true": OBSERVED, "y_pred": PREDICTED, "coords": XY, **change})


def test_t8_rows_are_where_predicted_mass_leaves_from():
    assert ot_error([1, 0], [0, 1], cost=[[0, 2], [7, 0]]) == 7
    assert ot_error([2, 0], [0, 1], cost=[[0, 2], [7, 0]], penalty=0) == 7
    uphill = lambda a, b: (b[:, 0] - a[:, :1]).clip(min=0)  # noqa: E731
    assert ot_error([0, 1], [1, 0], [0, 5], cost=uphill) == 5


def test_t9_date_line():
    error = ot_error([0, 1], [1, 0], [[179.9, 0], [-179.9, 0]], crs="EPSG:4326")
    assert error == pytest.approx(22_239, abs=1)


def test_lon_lat_is_great_circle():
    rng = np.random.default_rng(0)
    lonlat, (observed, predicted) = rng.uniform(-1, 1, (20, 2)) * [180, 90], rng.random((2, 20))
    cost = haversine(lonlat, lonlat)
    expected = linprog_error(observed, predicted, cost, cost.max())
    assert ot_error(observed, predicted, lonlat, crs=4326) == pytest.approx(expected)


def test_t10_feet_give_metres():
    places = geopandas.GeoSeries.from_xy([-74.0, -73.9, -73.8], [40.7, 40.8, 40.6], crs=4326)
    feet, metres = (
        ot_transport(OBSERVED, PREDICTED, places.to_crs(crs)) for crs in (2263, 32118)
    )
    assert feet.error == pytest.approx(metres.error, rel=1e-6)
    assert feet.error == pytest.approx(ot_error(OBSERVED, PREDICTED, places), rel=5e-3)
    assert feet.unit == "m"
    with pytest.raises(ValueError, match="contradicts"):
        ot_error(OBSERVED, PREDICTED, places, crs=2263)


def test_t11_swapped_axes():
    with pytest.raises(ValueError, match=r"-122 at row 0.*swapped"):
        ot_error([1, 0], [0, 1], [[37, -122], [38, -121]], crs=4326)
    with pytest.raises(ValueError, match="look swapped"):
        ot_error([1, 0], [0, 1], pd.DataFrame({"Lat": [47, 48], "Lon": [8, 9]}), crs=4326)


def test_t12_labels_decide():
    observed, predicted = pd.Series(OBSERVED, list("abc")), pd.Series(PREDICTED, list("abc"))
    cost, xy = pd.DataFrame(COST, list("abc"), list("abc")), pd.DataFrame(XY, list("abc"))
    assert ot_error(observed, predicted[::-1], XY) == 450
    assert ot_error(observed, predicted, xy.loc[list("bac")]) == 450
    assert ot_error(observed, predicted, cost=cost.loc[list("bac"), list("cba")]) == 450
    assert ot_error(OBSERVED, PREDICTED, cost=cost[list("cba")]) == 450
    assert ot_error(observed[["a", "c"]], predicted[["c", "a"]], cost=cost) == 450
    penalty = pd.Series({"c": 9, "b": 1, "a": 9})
    assert ot_error(observed, observed + np.array([0, 2, 0]), xy, penalty=penalty) == 2
    with pytest.raises(ValueError, match="y_pred has no entry for 'a'"):
        ot_error(observed, pd.Series(PREDICTED), XY)
    with pytest.raises(ValueError, match="cost has no entry for 'c'"):
        ot_error(observed, predicted, cost=cost.iloc[:2])
    with pytest.raises(ValueError, match="repeats the labels 'a'"):
        ot_error(observed.set_axis(list("aab")), predicted.set_axis(list("aba")), XY)


def test_penalties_rescaling_and_normalising():
    predicted = [100, 20, 12]
    assert ot_error(OBSERVED, predicted, XY) == 440 + 2 * 5
    assert ot_error(OBSERVED, predicted, XY, normalize="locations") == 150
    assert ot_error(OBSERVED, predicted, XY, normalize="mass") == pytest.approx(450 / 130)
    assert ot_error(OBSERVED, 2 * PREDICTED, XY, rescale="observed") == 900
    assert ot_error(OBSERVED, 2 * PREDICTED, XY, rescale="predicted") == 450
    xy = np.random.default_rng(0).random((30, 2))
    low = ot_transport(np.ones(30), np.zeros(30), xy, penalty="low")
    assert low.error == pytest.approx(30 * np.quantile(cdist(xy, xy), 0.1))


def test_a_cheap_penalty_elsewhere_draws_shared_mass_away():
    # One unit is spare at the first place, but the second disposes of its own for free.
    assert ot_error([1, 1], [2, 1], [0, 3], penalty=[100, 0]) == 3


def test_time_slices_are_averaged():
    observed, predicted = np.vstack([OBSERVED, OBSERVED]), np.vstack([PREDICTED, OBSERVED])
    assert ot_error(observed, predicted, XY) == 225
    frames = [
        pd.DataFrame(values, ["t0", "t1"], list("abc")) for values in (observed, predicted)
    ]
    assert (
        ot_error(frames[0], frames[1].iloc[::-1, ::-1], pd.DataFrame(XY, list("abc"))[::-1])
        == 225
    )
    assert ot_error([[1], [2]], [[2], [5]], [[0, 0]], penalty=1) == 2
    with pytest.raises(ValueError, match="plan of its own"):
        ot_transport(observed, predicted, XY)


def test_the_result():
    squares = geopandas.GeoSeries(shapely.box(*(XY - 1).T, *(XY + 1).T), list("abc"), crs=32632)
    observed = OBSERVED.copy()
    result = pickle.loads(pickle.dumps(ot_transport(observed, [100, 20, 12], squares)))
    assert (result.transport_cost, result.imbalance, result.penalty) == (440, 2, 5)
    assert result.unmatched.tolist() == [2, 0, 0]
    assert result.contributions().to_dict() == {"a": 230, "b": 0, "c": 220}
    flows = result.flows()
    assert flows.iloc[0].tolist()[:5] == ["a", "c", 88, 5, 440]
    assert (len(flows), flows.crs, flows.length[0]) == (1, squares.crs, 5)
    assert result.error_at([0, 9, 9]) == 440
    with pytest.raises(AttributeError, match="read-only"):
        result.error = 0
    with pytest.raises(ValueError, match="read-only"):
        result.unmatched[0] = 1


def test_flows_take_the_short_way_over_the_date_line():
    flows = ot_transport([0, 1], [1, 0], [[179.9, 0], [-179.9, 0]], crs=4326).flows()
    assert shapely.length(flows.geometry[0]) == pytest.approx(0.2)
    assert ot_transport([1, 1], [1, 1], [[0, 0], [1, 1]], crs=4326).flows().empty


def test_a_dense_cost_over_the_memory_limit_is_refused_before_it_is_built():
    def never(a, b):
        raise AssertionError

    ones = np.ones(20_000)
    with pytest.raises(ValueError, match=r"3\.2 GB.*limit of 1 GB.*max_memory="):
        ot_error(ones, ones, np.arange(20_000), cost=never)
    with pytest.raises(ValueError, match="memory limit"):
        ot_error(OBSERVED, PREDICTED, cost=COST, max_memory=71)
    assert ot_error(OBSERVED, PREDICTED, cost=COST, max_memory=72) == 450


@pytest.mark.parametrize(("normalize", "divisor"), [("locations", 3), ("mass", 130)])
def test_every_cost_of_a_result_is_normalised(normalize, divisor):
    result = ot_transport(OBSERVED, [100, 20, 12], XY, normalize=normalize)
    costs = [
        result.transport_cost,
        result.lower_bound,
        result.error_at(1),
        result.error_at(11),
        result.error_at([7, 99, 99]),
        *result.flows().cost,
        *result.contributions(),
    ]
    assert costs == pytest.approx(
        np.array([440, 450, 442, 462, 454, 440, 230, 0, 220]) / divisor
    )
    assert result.flows().iloc[0][["mass", "unit_cost"]].tolist() == [88, 5]
    assert (result.imbalance, result.penalty) == (2, 5)


@pytest.mark.parametrize("side", range(3))
@pytest.mark.parametrize("bad", [NAN, np.inf])
def test_plain_arrays_are_checked_like_any_others(side, bad):
    data = [OBSERVED.copy(), PREDICTED * [1, 0, 1], XY.copy()]
    data[side][1] = bad
    with pytest.raises(
        ValueError, match=f"{['y_true', 'y_pred', 'coords'][side]} has .* row 1"
    ):
        ot_error(*data)


def test_empty_plain_arrays_are_refused():
    with pytest.raises(ValueError, match="y_true is empty"):
        ot_error(np.empty(0), np.empty(0), np.empty((0, 2)))
