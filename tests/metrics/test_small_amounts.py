"""Amounts, weights and costs below 1 are tested apart, as whole numbers hide faults there."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import geot_sklearn as gs
from tests.oracles import linprog_error, linprog_local

RNG = np.random.default_rng(0)
XY = RNG.random((12, 2)) / 10
COST = cdist(XY, XY)
SEEN, MADE, WEIGHTS = RNG.random((3, 12)) / 20


@pytest.mark.filterwarnings("ignore:.*shift")
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("negative", ["shift", "clip"])
def test_negative_values_under_weights_and_a_squared_cost(sign, negative):
    seen, made = (SEEN - 0.01, MADE - 0.02)[::sign]
    if negative == "clip":
        masses = seen.clip(0), made.clip(0)
    else:
        masses = np.array([seen, made]) - min(seen.min(), made.min())
    expected = linprog_error(*(1e4 * WEIGHTS * each for each in masses), 1e2 * COST**2, 0.3)
    options = {"cost": "squared", "penalty": 0.003, "negative": negative}
    found = gs.ot_error(seen, made, XY, sample_weight=WEIGHTS, **options)
    assert found == pytest.approx(expected / 1e6)


@pytest.mark.parametrize(("normalize", "divisor"), [("mass", SEEN.sum()), ("locations", 12)])
def test_normalising(normalize, divisor):
    error = linprog_error(SEEN, MADE, COST, COST.max()) / divisor
    local = linprog_local(MADE - SEEN, COST, 0.05) / divisor
    assert gs.ot_error(SEEN, MADE, XY, normalize=normalize) == pytest.approx(error)
    found = gs.local_ot_error(SEEN, MADE, XY, reach=0.05, normalize=normalize)
    assert found == pytest.approx(local)


def test_the_bound_of_an_early_stop_is_normalised_like_the_error():
    rng = np.random.default_rng(0)
    seen, made, xy = *rng.random((2, 4_000)), rng.random((4_000, 2))
    plain, mean = (
        gs.ot_transport(seen, made, xy, rtol=0.2, normalize=how) for how in (None, "locations")
    )
    assert plain.lower_bound < gs.ot_error(seen, made, xy) < plain.error
    assert mean.lower_bound == pytest.approx(plain.lower_bound / 4_000)


@pytest.mark.parametrize("sign", [1, -1])
def test_unpaired_points_pay_the_penalties_of_the_heavier_side(sign):
    masses = (SEEN[:5], MADE[5:] + 0.02)[::sign]
    points, penalty = (XY[:5], XY[5:])[::sign], np.linspace(0.01, 0.07, 7)
    found = gs.unpaired_ot_error(
        *points, weights_true=masses[0], weights_pred=masses[1], penalty=penalty
    )
    assert found == pytest.approx(linprog_error(*masses, cdist(*points[::-1]), penalty))


def test_the_balanced_error_of_a_slice():
    table = pd.DataFrame({"t": np.repeat([0, 1], 12), "at": np.tile(range(12), 2)})
    table = table.assign(seen=np.tile(SEEN, 2), made=np.append(MADE, 0 * MADE))
    roles = {"observed": "seen", "predicted": "made", "location": "at", "time": "t"}
    found = gs.evaluate_forecast(table, **roles, coords=XY)["ot_balanced"]
    scaled = linprog_error(SEEN * MADE.sum() / SEEN.sum(), MADE, COST)
    assert found.tolist() == pytest.approx([scaled, SEEN.sum() * COST.max()])


def test_the_least_weight_counts_once_in_the_hot_spots_quantile():
    values, counts = np.arange(6.0), np.array([1, 1, 2, 3, 1, 2])
    found = gs.hotspot_transport(values, values + 0.3, range(6), sample_weight=counts / 100)
    level = np.quantile(values.repeat(counts), 0.75)
    assert (found.observed > 0).tolist() == (values > level).tolist()
    assert (found.predicted > 0).tolist() == (values + 0.3 > level).tolist()


def test_staying_put_is_a_flow_if_it_costs_anything():
    flows = gs.ot_transport([1, 1], [1, 1], cost=[[0.1, 5], [5, 0]]).flows()
    assert flows[["source", "target", "cost"]].to_numpy().tolist() == [[0, 0, 0.1]]


def test_a_raster_may_hold_fractions_where_negatives_are_refused():
    assert gs.raster_ot_error([[0.5, 0]], [[0, 0.5]], negative="raise") == 0.5
