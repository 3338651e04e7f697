import esda
import numpy as np
import pandas as pd
import pytest
from libpysal import graph, weights

from geot_sklearn import residual_moran


@pytest.mark.parametrize("k", [1, 3, 8])
def test_matches_esda(field, k):
    X, y = field
    xy = X[["x", "y"]].to_numpy()
    w = weights.KNN.from_array(xy, k=k, silence_warnings=True)
    expected = esda.Moran(y - X.a, w, permutations=0).I
    assert residual_moran(y, X.a, xy, neighbors=k) == pytest.approx(expected)


def test_m10_constant_residuals_and_nothing_touched(field):
    X, y = field
    w = weights.KNN.from_array(X[["x", "y"]].to_numpy(), k=4, silence_warnings=True)
    before, state = w.sparse.toarray(), np.random.get_state()  # noqa: NPY002
    assert np.isnan(residual_moran(y, y + 0.1, X[["x", "y"]]))
    assert residual_moran(y, X.a, weights=w) == pytest.approx(
        residual_moran(y, X.a, X[["x", "y"]], neighbors=4)
    )
    assert w.transform == "O"
    assert (w.sparse.toarray() == before).all()
    assert str(np.random.get_state()) == str(state)  # noqa: NPY002


def test_weights_are_matched_by_id(geo_field):
    X, y = geo_field
    expected = residual_moran(y, X.a, X)
    knn = graph.Graph.build_knn(X.sort_index(), k=3)
    ids = list(knn.unique_ids)
    for given in (knn, knn.to_W(), pd.DataFrame(knn.sparse.toarray(), ids, ids).iloc[:, ::-1]):
        assert residual_moran(y, X.a, weights=given) == pytest.approx(expected)


def test_ties_on_a_grid_do_not_depend_on_row_order():
    rng = np.random.default_rng(0)
    xy, y = np.column_stack(np.divmod(np.arange(64), 8)) * 0.1, rng.random(64)
    order = rng.permutation(64)
    shuffled = residual_moran(y[order], np.zeros(64), xy[order])
    assert shuffled == pytest.approx(residual_moran(y, np.zeros(64), xy))
