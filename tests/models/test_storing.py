"""Fitted models survive skops, which stores no search tree and no pandas Index."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from geot_sklearn.models import SARRegressor, SEMRegressor, SLXRegressor
from geot_sklearn.models._portable import pack, unpack
from tests.models.test_contiguity import GRAPH, X, y
from tests.models.test_contract import MODELS


def through_skops(value):
    io = pytest.importorskip("skops.io")
    data = io.dumps(value)
    return io.loads(data, trusted=io.get_untrusted_types(data=data))


@pytest.mark.parametrize(
    "model",
    [
        *MODELS,
        SARRegressor(weights="queen"),
        SEMRegressor(weights=GRAPH),
        SLXRegressor(weights=GRAPH.to_W()),
    ],
    ids=lambda model: type(model).__name__,
)
def test_skops_after_predicting_and_summarising(model):
    model = clone(model).fit(X[:140], y[:140])
    predicted, table = model.predict(X[140:]), model.summary()
    loaded = through_skops(model)
    np.testing.assert_array_equal(loaded.predict(X[140:]), predicted)
    pd.testing.assert_frame_equal(loaded.summary(), table)
    if hasattr(model, "local_coefficients"):
        assert loaded.local_coefficients().index.identical(X.index[:140])
    elif hasattr(model, "weights"):
        np.testing.assert_array_equal(loaded.fit(X[:140], y[:140]).predict(X[140:]), predicted)


@pytest.mark.parametrize(
    "labels",
    [
        pd.RangeIndex(2, 9, 3, name="row"),
        pd.Index(["b", None]),
        pd.Index([(1, 2), "a"], tupleize_cols=False),
        pd.Index([1, None], dtype="Int64"),
        pd.CategoricalIndex(["b", "a"], ordered=True),
        pd.MultiIndex.from_product(
            [["b", "a"], pd.to_datetime(["2020", "2021"])], names=[0, "t"]
        ),
        pd.to_datetime(["2020", "2021"]).tz_localize("Europe/Zurich"),
        pd.period_range("2020", periods=2, freq="Y"),
    ],
    ids=lambda labels: str(labels.dtype),
)
def test_labels_come_back_as_they_were(labels):
    pd.testing.assert_index_equal(
        unpack(pickle.loads(pickle.dumps(pack(labels)))), labels, exact=True
    )
