import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

from geot_sklearn import ot_error
from geot_sklearn.costs import Network

COSTS = pd.DataFrame([[0, 1, 5], [2, 0, 7], [3, 4, 0]], list("abc"), list("abc"))
TURNED = COSTS.loc[list("cab"), list("bca")]
OBSERVED, PREDICTED = pd.Series([0, 1, 0], list("bca")), pd.Series([0, 0, 1], list("bca"))
TABLE = {name: column.tolist() for name, column in TURNED.reset_index().items()}


@pytest.mark.parametrize(
    "cost",
    [
        xr.DataArray(TURNED, dims=["from", "to"]),
        xr.DataArray(COSTS.to_numpy(), {"to": list("abc")}, ["from", "to"]),
        pl.DataFrame(TABLE),
        pa.table(TABLE),
        TURNED.set_axis(pd.CategoricalIndex(TURNED.index)),
        Network(pl.DataFrame({"from": ["b", "a"], "to": ["c", "b"], "length": [4, 1]})),
        Network(
            [(1, 2, 5), (2, 3, 9)], nodes=xr.DataArray([3, 2, 1], {"id": list("bca")}, "id")
        ),
    ],
)
def test_labels_count_in_every_container(cost):
    assert ot_error(OBSERVED, PREDICTED, cost=cost) == 5


@pytest.mark.parametrize("make", [xr.DataArray, lambda rows: pl.DataFrame(rows, orient="row")])
def test_a_container_without_labels_is_a_plain_array(make):
    assert ot_error(OBSERVED, PREDICTED, cost=make(COSTS.to_numpy())) == 4


def test_numbers_in_the_first_column_can_be_labels():
    cost = pl.DataFrame({"id": [8, 7], "7": [3, 0], "8": [0, 2]})
    assert ot_error(pd.Series([0, 1], [7, 8]), pd.Series([1, 0], [7, 8]), cost=cost) == 2


def test_another_body_is_measured_by_its_own_radius():
    quarter = np.pi / 2 * 1_737_400
    for cost, expected in (("distance", quarter), ("squared", quarter**2)):
        error = ot_error([1, 0], [0, 1], [[0, 0], [90, 0]], crs="IAU_2015:30100", cost=cost)
        assert error == pytest.approx(expected)
