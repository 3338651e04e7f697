"""A scorer's time slices, against one call of the error for each."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import geot_sklearn as gs
from geot_sklearn.costs import SpaceTime
from tests.oracles import linprog_error, linprog_local
from tests.stand_ins import Fixed

RNG = np.random.default_rng(0)
XY = RNG.random((5, 2)) * 4
SEEN, MADE = RNG.random((2, 4, 5))  # time, place
WEIGHTS = RNG.uniform(0.5, 2, 5)


def space_time(steps):
    times = np.repeat(steps, len(XY))[:, None]
    return np.maximum(cdist(*[np.tile(XY, (len(steps), 1))] * 2), cdist(times, times))


def test_the_outputs_of_rows_that_are_places_are_steps():
    X = np.column_stack([XY, WEIGHTS])
    scorer = gs.make_ot_scorer([0, 1], cost=SpaceTime("distance"), penalty=2, sample_weight=2)
    masses = (SEEN * WEIGHTS).ravel(), (MADE * WEIGHTS).ravel()
    expected = linprog_error(*masses, space_time(range(4)), 2)
    assert -scorer(Fixed(MADE.T), X, SEEN.T) == pytest.approx(expected)


def test_the_rows_of_outputs_that_are_places_are_steps():
    scorer = gs.make_ot_scorer(XY, cost=SpaceTime("distance"), penalty=2)
    expected = linprog_error(SEEN.ravel(), MADE.ravel(), space_time(range(4)), 2)
    assert -scorer(Fixed(MADE), np.zeros((4, 1)), SEEN) == pytest.approx(expected)


def test_origins_share_the_reach_of_the_one_with_most_steps():
    X = pd.DataFrame({"origin": [0, 1, 1, 1], "step": [0, 0, 1, 3], "w": [1, 2, 0.5, 1]})
    scorer = gs.make_local_ot_scorer(
        XY, cost=SpaceTime("distance"), by=["origin", "step"], sample_weight="w"
    )
    reach = 2 * np.quantile(space_time([0, 1, 3]), 0.1)
    residuals = (MADE - SEEN) * X[["w"]].to_numpy()
    errors = [
        linprog_local(residuals[:1].ravel(), space_time([0]), reach),
        linprog_local(residuals[1:].ravel(), space_time([0, 1, 3]), reach),
    ]
    assert -scorer(Fixed(MADE), X, SEEN) == pytest.approx(np.mean(errors))


@pytest.mark.parametrize("moving", [False, True])
def test_slices_with_the_same_labels_keep_their_own_places(moving):
    places = XY * np.arange(1, 5)[:, None, None] ** moving
    X = pd.DataFrame(places.reshape(-1, 2), np.tile(list("abcde"), 4), ["x", "y"])
    X["t"] = np.arange(4).repeat(5)
    errors = [
        linprog_error(seen, made, cdist(xy, xy), 1)
        for seen, made, xy in zip(SEEN, MADE, places, strict=True)
    ]
    scorer = gs.make_ot_scorer(["x", "y"], by="t", penalty=1)
    assert -scorer(Fixed(MADE.ravel()), X, SEEN.ravel()) == pytest.approx(np.mean(errors))


def test_slices_looked_up_in_a_matrix_share_one_reach():
    names = list("abcde")
    cost = pd.DataFrame(cdist(XY, XY), names, names)
    X = pd.DataFrame({"id": names * 4, "t": np.arange(4).repeat(5)})
    reach = gs.auto_reach(cost=cost)
    errors = [linprog_local(residuals, cost, reach) for residuals in MADE - SEEN]
    scorer = gs.make_local_ot_scorer(cost=cost, ids="id", by="t")
    assert -scorer(Fixed(MADE.ravel()), X, SEEN.ravel()) == pytest.approx(np.mean(errors))
