import tracemalloc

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


@pytest.mark.filterwarnings("ignore:The weights matrix is not fully connected")
@pytest.mark.parametrize(
    ("kind", "options"),
    [(weights.KNN, {"k": 3}), (weights.DistanceBand, {"threshold": 200}), (weights.Kernel, {})],
)
def test_g6_weights_without_ids_on_a_sorted_frame(geo_field, kind, options):
    frame = geo_field[0].assign(y=geo_field[1]).reset_index(drop=True)
    ordered = frame.sort_values("a")
    w = kind.from_dataframe(ordered, use_index=False, **options)
    expected = esda.Moran(ordered.y - ordered.a, without_diagonal(w), permutations=0).I
    with pytest.warns(UserWarning, match="matched by position.*use_index=True"):
        assert residual_moran(ordered.y, ordered.a, weights=w) == pytest.approx(expected)
    assert residual_moran(ordered.y.values, ordered.a.values, weights=w) == pytest.approx(
        expected
    )
    for source in (frame, ordered):
        labelled = kind.from_dataframe(source, use_index=True, **options)
        assert residual_moran(ordered.y, ordered.a, weights=labelled) == pytest.approx(expected)


def without_diagonal(w):
    matrix = w.sparse.toarray()
    np.fill_diagonal(matrix, 0)
    return weights.full2W(matrix, silence_warnings=True)


def test_g6_no_row_is_its_own_neighbour():
    rng = np.random.default_rng(0)
    kernel, noise = weights.Kernel(rng.random((300, 2)), k=4), rng.normal(size=300)
    assert abs(residual_moran(noise, np.zeros(300), weights=kernel)) < 0.1
    with pytest.raises(ValueError, match="link some locations"):
        residual_moran(noise, np.zeros(300), weights=np.eye(300))


def test_islands_count_as_in_esda():
    matrix, values = np.zeros((5, 5)), np.array([1.0, 3, 2, 8, 4])
    matrix[[0, 1, 1, 2, 3], [1, 0, 2, 1, 2]] = [1, 2, 1, 1, 5]
    w = weights.full2W(matrix, silence_warnings=True)
    expected = esda.Moran(values, w, permutations=0).I
    assert residual_moran(values, np.zeros(5), weights=matrix) == pytest.approx(expected)


def test_tied_neighbours_share_one_place():
    # The middle place has two nearest neighbours, and each counts half.
    matrix = [[0, 1, 0, 0], [0.5, 0, 0.5, 0], [0, 1, 0, 0], [0, 0, 1, 0]]
    z = np.array([3.0, 1, -2, -2])
    assert residual_moran(z, z * 0, [0, 1, 2, 9], neighbors=1) == pytest.approx(
        z @ (matrix @ z) / (z @ z)
    )
    # The second place has one neighbour at 1, and two at 2 for the one rank that is left.
    x, z = [-2, 0, 1, 2], np.array([3.0, 1, -2, -2])
    matrix = np.array([[0, 1, 1, 0], [0.5, 0, 1, 0.5], [0, 1, 0, 1], [0, 1, 1, 0]]) / 2
    assert residual_moran(z, z * 0, x, neighbors=2) == pytest.approx(z @ (matrix @ z) / (z @ z))


def test_r2_neighbours_are_other_places():
    rng = np.random.default_rng(0)
    xy, effect = rng.random((100, 2)), rng.normal(size=100)
    of_stations = esda.Moran(
        effect, weights.KNN(xy, 3, silence_warnings=True), permutations=0
    ).I
    rows = rng.permutation(np.repeat(np.arange(100), 5))
    assert abs(of_stations) < 0.15
    assert residual_moran(effect[rows], rows * 0, xy[rows]) == pytest.approx(of_stations)
    # Noise within a station adds to the variance alone.
    noise = rng.normal(size=500)
    noise -= np.bincount(rows, noise)[rows] / 5
    diluted = of_stations * effect.var() / (effect.var() + noise.var())
    assert residual_moran(effect[rows] + noise, rows * 0, xy[rows]) == pytest.approx(diluted)


def test_r3_memory_is_linear_in_the_rows_of_a_place():
    rng = np.random.default_rng(0)
    xy = np.tile(rng.random((70, 2)), (8_760, 1))
    values = xy[:, 0].copy()
    tracemalloc.start()
    try:
        found = residual_moran(values, values * 0, xy)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert found == pytest.approx(residual_moran(values[:70], np.zeros(70), xy[:70]))
    assert peak < 200 * len(xy)


def test_a_row_of_weight_zero_leaves_the_given_links():
    rng = np.random.default_rng(0)
    links, values, zeros = rng.random((6, 6)), rng.random(6), np.zeros(6)
    found = residual_moran(values, zeros, weights=links, sample_weight=[0, 2, 2, 2, 2, 2])
    assert found == pytest.approx(residual_moran(values[1:], zeros[1:], weights=links[1:, 1:]))
    assert np.isnan(residual_moran(zeros, zeros, weights=links))
