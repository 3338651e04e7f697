"""A whole-number weight equals as many copies of the row, in every metric."""

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy.spatial.distance import cdist

from geot_sklearn import (
    evaluate_forecast,
    hotspot_error,
    local_ot_error,
    ot_error,
    ot_permutation_test,
    ot_transport,
    raster_ot_error,
    residual_moran,
)
from geot_sklearn.costs import SpaceTime
from tests.oracles import linprog_error, linprog_local

RNG = np.random.default_rng(0)
XY, (OBSERVED, PREDICTED) = RNG.uniform(0, 10, (12, 2)), RNG.uniform(1, 5, (2, 12))
COUNTS, COST = np.array([3, 1, 0, 2, 1, 4, 1, 0, 2, 5, 1, 1]), cdist(XY, XY)
COPIES = np.repeat(np.arange(12), COUNTS)


@pytest.mark.parametrize(
    ("metric", "options"),
    [
        (ot_error, {"penalty": 2}),
        (ot_error, {"penalty": 2, "normalize": "locations"}),
        (ot_error, {"penalty": 2, "normalize": "mass", "cost": "squared"}),
        (ot_error, {"rescale": "observed"}),
        (ot_error, {"rescale": "predicted", "normalize": "mass"}),
        (local_ot_error, {"reach": 4}),
        (local_ot_error, {"reach": 9, "cost": "squared", "normalize": "locations"}),
        (hotspot_error, {"penalty": 2, "threshold": 3}),
        *((hotspot_error, {"penalty": 2, "quantile": q}) for q in (0.1, 0.33, 0.5, 0.75, 0.99)),
        (residual_moran, {}),
    ],
)
def test_weights_are_copies(metric, options):
    expected = metric(OBSERVED[COPIES], PREDICTED[COPIES], XY[COPIES], **options)
    assert expected != pytest.approx(metric(OBSERVED, PREDICTED, XY, **options))
    assert metric(OBSERVED, PREDICTED, XY, sample_weight=COUNTS, **options) == pytest.approx(
        expected
    )
    by_label = pd.Series(COUNTS)[::-1]
    found = metric(pd.Series(OBSERVED), PREDICTED, XY, sample_weight=by_label, **options)
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("metric", [ot_error, local_ot_error, hotspot_error])
def test_equal_weights_only_scale(metric):
    found = metric(OBSERVED, PREDICTED, XY, sample_weight=np.full(12, 1 / 12))
    assert found == pytest.approx(metric(OBSERVED, PREDICTED, XY, normalize="locations"))


def test_the_values_are_shifted_before_they_are_weighted():
    observed, predicted = OBSERVED - 3, np.where(COUNTS, PREDICTED - 3, -100)
    shift = -min(observed[COPIES].min(), predicted[COPIES].min())
    masses = (observed + shift) * COUNTS, (predicted + shift) * COUNTS
    with pytest.warns(UserWarning, match="shifted"):
        found = ot_error(observed, predicted, XY, cost="squared", sample_weight=COUNTS)
    assert found == pytest.approx(linprog_error(*masses, COST**2, COST.max() ** 2))


def test_rates_by_population():
    result = ot_transport([0.1, 0.3], [0.2, 0.1], [0, 5], sample_weight=[1000, 100], penalty=1)
    assert result.observed.tolist() + result.predicted.tolist() == [100, 30, 200, 10]
    assert (result.transport_cost, result.imbalance, result.error) == (100, 80, 180)


def test_time_slices_by_location_or_by_value():
    tables = [
        pd.DataFrame(v.reshape(3, 4), columns=list("abcd")) for v in (OBSERVED, PREDICTED)
    ]
    near, grid = COST[:4, :4], COUNTS.reshape(3, 4) * [[1], [0], [1]]

    def by_hand(weights):
        rows = zip(*(table.to_numpy() * weights for table in tables), strict=True)
        return np.mean([linprog_error(*row, near, 1) for row in rows if row[0].any()])

    def found(weights, **options):
        return ot_error(*tables, XY[:4], penalty=1, sample_weight=weights, **options)

    assert found(pd.Series([4, 3, 2, 1], list("dcba"))) == pytest.approx(by_hand([1, 2, 3, 4]))
    reordered = pd.DataFrame(grid, columns=list("abcd")).iloc[::-1, ::-1]
    assert [found(grid), found(reordered)] == pytest.approx([by_hand(grid)] * 2)
    step = np.repeat([0, 1, 2], 4)
    joint = np.maximum(np.tile(near, (3, 3)), np.abs(step - step[:, None]))
    expected = linprog_error(OBSERVED * grid.ravel(), PREDICTED * grid.ravel(), joint, 1)
    assert found(grid, cost=SpaceTime("distance")) == pytest.approx(expected)
    with pytest.raises(ValueError, match=r"sample_weight has shape \(4, 3\)"):
        found(grid.T)


def test_rasters():
    grids = [
        xarray.DataArray(v.reshape(3, 4), {"y": [0, 1, 2], "x": [0, 2, 4, 6]})
        for v in (OBSERVED, PREDICTED, COUNTS)
    ]
    expected = raster_ot_error(grids[0] * grids[2], grids[1] * grids[2], reach=3)
    for weights in (grids[2][::-1].T, grids[2].values):
        assert raster_ot_error(*grids[:2], reach=3, sample_weight=weights) == pytest.approx(
            expected
        )
    plain = [grid.values.T for grid in grids[:2]]
    found = raster_ot_error(*plain, cell_size=(1, 2), reach=3, sample_weight=grids[2].T)
    assert found == pytest.approx(expected)
    with pytest.raises(ValueError, match="sample_weight has NaN at row 0, column 2"):
        raster_ot_error(*grids[:2], sample_weight=grids[2].where(grids[2] > 0))


def test_forecasts():
    table = pd.DataFrame({"y": OBSERVED, "p": PREDICTED, "w": COUNTS, "id": range(12)})
    table = pd.concat([table.assign(t=0), table.assign(t=1, w=0)], ignore_index=True)[::-1]
    names = {"observed": "y", "predicted": "p", "location": "id", "time": "t", "coords": XY}
    found = evaluate_forecast(table, **names, reach=4, sample_weight="w")
    y, p, residuals = OBSERVED * COUNTS, PREDICTED * COUNTS, (PREDICTED - OBSERVED)[COPIES]
    assert found.loc[0].tolist() == pytest.approx(
        [
            np.mean(residuals**2),
            np.mean(residuals),
            linprog_error(y * p.sum() / y.sum(), p, COST),
            *(
                linprog_error(y, p, COST, phi)
                for phi in (0, np.quantile(COST, 0.1), COST.max())
            ),
            linprog_local(p - y, COST, 4),
        ]
    )
    assert found.loc[1].isna().all()
    by_id = evaluate_forecast(table, **names, reach=4, sample_weight=pd.Series(COUNTS)[::-1])
    assert by_id.loc[1].tolist() == pytest.approx(found.loc[0].tolist())
    for weights in (table.w, COUNTS):
        with pytest.raises(ValueError, match="must name a column"):
            evaluate_forecast(table, **names, sample_weight=weights)


def test_a_shuffle_leaves_the_weights_where_they_are():
    test = ot_permutation_test(
        [5, 5, 5], [7, 9, 4], [0, 1, 3], sample_weight=[1, 0, 10], penalty=1, random_state=0
    )
    # Either 2 are spare and 10 lack, or 1 lacks and 20 are spare.
    assert (test.error, set(test.null_errors)) == (2 * 3 + 8, {14, 1 * 3 + 19})


@pytest.mark.parametrize("metric", [ot_error, local_ot_error, hotspot_error, residual_moran])
@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (COUNTS - 1, "has -1 at row 2"),
        (np.where(COUNTS, 1, np.nan), "has NaN at row 2"),
        (COUNTS * 0, "is 0 everywhere"),
        (COUNTS[1:], "has 11 values where 12"),
        (pd.Series(COUNTS)[1:], "has no entry for 0"),
    ],
)
def test_bad_weights(metric, weights, message):
    with pytest.raises(ValueError, match=f"sample_weight {message}"):
        metric(pd.Series(OBSERVED), PREDICTED, XY, sample_weight=weights)
