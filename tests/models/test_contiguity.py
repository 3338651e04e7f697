"""Queen and rook weights and libpysal's graphs, against spreg and weights written out."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import spreg
from libpysal.graph import Graph
from libpysal.weights import Queen, Rook
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from geot_sklearn import compare_models
from geot_sklearn.datasets import load_georgia
from geot_sklearn.model_selection import SpatialClusterKFold, WithLocations
from geot_sklearn.models import LinearRegressor, SARRegressor, SEMRegressor, SLXRegressor
from tests.models.test_lag_models import quietly

FEATURES = ["PctRural", "PctPov", "PctBlack"]
COUNTIES = load_georgia().frame.set_index("AreaKey").sample(frac=1, random_state=0)
X, y = COUNTIES[[*FEATURES, "geometry"]], COUNTIES.PctBach
GRAPH = Graph.build_contiguity(X.sort_index(), rook=False)
PEERS = {
    SLXRegressor: lambda *data, w: spreg.OLS(*data, w=w, slx_lags=1),
    SARRegressor: spreg.ML_Lag,
    SEMRegressor: spreg.ML_Error,
}


def by_spreg(kind, X, w):
    w.transform = "r"
    return quietly(PEERS[kind], y.to_numpy()[:, None], X[FEATURES].to_numpy(), w=w)


def squares(cells):
    shapes = [shapely.box(x, y, x + 1, y + 1) for x, y in cells]
    return geopandas.GeoDataFrame(geometry=shapes)


@pytest.mark.parametrize("kind", PEERS)
def test_whole_data_against_spreg(kind):
    for peer, rule in ((Rook, "rook"), (Queen, "queen")):
        expected = by_spreg(kind, X, peer.from_dataframe(X, use_index=False))
        others = [GRAPH, GRAPH.transform("r"), GRAPH.to_W()] if rule == "queen" else []
        for weights in (rule, *others):
            model = kind(weights=weights).fit(X, y)
            table = model.summary()
            np.testing.assert_allclose(table.coef, expected.betas.ravel(), rtol=1e-4)
            np.testing.assert_allclose(table.std_error, expected.std_err, rtol=1e-4)
            if kind is not SEMRegressor:
                for rows in (X, X.to_crs(4326)):
                    assert model.predict(rows) == pytest.approx(expected.predy.ravel(), 1e-5)
    if kind is SARRegressor:
        reduced = SARRegressor(weights="queen", prediction="reduced").fit(X, y).predict(X)
        assert reduced == pytest.approx(expected.predy_e.ravel(), 1e-4)


def test_an_island_has_a_lag_of_zero_only_in_a_graph():
    moved = X.set_geometry([X.translate(1e6).geometry.iloc[0], *X.geometry[1:]], crs=X.crs)
    w = Queen.from_dataframe(moved, use_index=True, silence_warnings=True)
    with pytest.warns(UserWarning, match="1 of 159 rows have no neighbour in weights"):
        model = SARRegressor(weights=w).fit(moved, y)
    assert model.rho_ == pytest.approx(by_spreg(SARRegressor, moved, w).rho, 1e-4)
    with pytest.warns(UserWarning, match="1 of 159 rows touch no other"):
        SARRegressor(weights="queen").fit(moved, y)


@pytest.mark.parametrize("weights", ["queen", GRAPH], ids=["queen", "graph"])
def test_new_rows_by_hand(weights):
    train, test = next(SpatialClusterKFold(4).split(X))
    model = SARRegressor(weights=weights).fit(X.iloc[train], y.iloc[train])
    touching = Queen.from_dataframe(X, use_index=False).full()[0]
    W, k = touching[test][:, train], round(touching[train][:, train].sum(axis=1).mean())
    cut_off, centres = np.flatnonzero(~W.any(axis=1)), X.centroid.get_coordinates().to_numpy()
    assert 5 < len(cut_off) < len(test)
    W[cut_off[:, None], cdist(centres[test[cut_off]], centres[train]).argsort()[:, :k]] = 1
    trend = model.intercept_ + X[FEATURES].to_numpy()[test] @ model.coef_
    expected = trend + model.rho_ * W @ y.to_numpy()[train] / W.sum(axis=1)
    assert model.predict(X.iloc[test]) == pytest.approx(expected)
    assert model.predict(X.iloc[test[:1]]) == pytest.approx(expected[0])


@pytest.mark.parametrize("cv", [SpatialClusterKFold(3), KFold(2)], ids=["regions", "random"])
def test_folds_do_not_depend_on_the_origin_of_the_target(cv):
    folds, plain = list(cv.split(X)), pd.DataFrame(X[FEATURES])
    for weights, rows in (("rook", X), (GRAPH, X), (GRAPH, plain)):
        celsius, kelvin = (
            cross_val_predict(SARRegressor(weights=weights), rows, y + shift, cv=folds)
            for shift in (0, 273)
        )
        assert kelvin - 273 == pytest.approx(celsius, abs=1e-4)


def test_without_locations_the_nearest_rows_are_the_fewest_links_away():
    chain = Graph.from_dicts({i: [j for j in (i - 1, i + 1) if 0 <= j < 13] for i in range(13)})
    rows = pd.DataFrame({"a": np.random.default_rng(0).random(13)})
    train = rows.drop([4, 5, 6, 7, 8])
    model = SLXRegressor(weights=chain).fit(train, np.arange(8) ** 2)
    lags = np.array([rows.a[3], (rows.a[3] + rows.a[9]) / 2, rows.a[9]])
    expected = model.intercept_ + model.coef_ * rows.a[5:8] + model.lag_coef_ * lags
    assert model.predict(rows[5:8]) == pytest.approx(expected.to_numpy())
    pairs = Graph.from_dicts({i: [i ^ 1] for i in range(12)})
    with pytest.raises(ValueError, match="No path in weights leads from '10'"):
        SLXRegressor(weights=pairs).fit(rows[:10], range(10)).predict(rows[10:11])


@pytest.mark.filterwarnings("ignore:.* of 120 rows touch no other training polygon")
@pytest.mark.parametrize("coords", [None, ["X", "Y"]])
@pytest.mark.parametrize("weights", ["queen", GRAPH], ids=["queen", "graph"])
def test_in_pipelines_and_comparisons(weights, coords):
    rows, folds = COUNTIES[[*FEATURES, *(coords or []), "geometry"]], list(KFold(3).split(X))
    model = SARRegressor(weights=weights)
    scaled = make_pipeline(StandardScaler(), model)
    models = {"SAR": model, "scaled": scaled, "LR": LinearRegressor()}
    found = compare_models(models, rows, y, coords=coords, cv=folds).predictions
    for name, each in (("SAR", model), ("scaled", model), ("LR", LinearRegressor())):
        expected = cross_val_predict(clone(each).set_params(coords=coords), rows, y, cv=folds)
        assert found[name].to_numpy() == pytest.approx(expected, 1e-5)
    wrapped = WithLocations(scaled, coords).fit(rows[:120], y[:120])
    alone = clone(model).set_params(coords=coords).fit(rows[:120], y[:120])
    assert wrapped.predict(rows[120:]) == pytest.approx(alone.predict(rows[120:]), 1e-5)


def test_a_panel_links_the_rows_of_touching_polygons_only():
    cells = squares(np.ndindex(4, 4))
    reversed_rings = cells.set_geometry(cells.reverse())
    rng = np.random.default_rng(0)
    rows = pd.concat([cells, reversed_rings, cells[:5]]).assign(a=rng.random(37))
    target, centres = rng.random(37), rows.centroid.get_coordinates()
    W = cdist(centres, centres) == 1
    design = np.c_[np.ones(37), rows.a, W @ rows.a / W.sum(axis=1)]
    for weights in ("rook", Graph.build_contiguity(cells)):
        model = SLXRegressor(weights=weights).fit(rows, target)
        expected = np.linalg.lstsq(design, target)[0]
        assert model.summary().coef.to_numpy() == pytest.approx(expected)
        assert model.predict(rows) == pytest.approx(design @ expected)


def test_a_ring_and_its_centre_are_neighbours():
    boxes = [shapely.box(-size, -size, size, size) for size in range(1, 6)]
    rings = [boxes[0], *shapely.difference(boxes[1:], boxes[:-1])]
    rows = geopandas.GeoDataFrame({"a": [1.0, 4, 2, 8, 5]}, geometry=rings)
    lags = np.array([4, 1.5, 6, 3.5, 8])
    model = SLXRegressor(weights="rook").fit(rows, rows.a + 3 * lags)
    assert model.predict(rows) == pytest.approx(rows.a.to_numpy() + 3 * lags)


def test_points_are_predicted_from_their_nearest_rows():
    model = SARRegressor(weights="queen").fit(X[:150], y[:150])
    points = X[150:].set_geometry(X[150:].centroid)
    with pytest.warns(UserWarning, match="have no polygon"):
        found = model.predict(points)
    apart = cdist(points.get_coordinates(), X[:150].centroid.get_coordinates())
    lags = y.to_numpy()[apart.argsort()[:, :5]].mean(axis=1)
    trend = model.intercept_ + points[FEATURES].to_numpy() @ model.coef_
    assert found == pytest.approx(trend + model.rho_ * lags)


def test_refusals():
    queen, graph = SARRegressor(weights="queen"), SARRegressor(weights=GRAPH)
    by_position = SARRegressor(weights=Graph.build_contiguity(X.reset_index(drop=True)))
    by_position.fit(X[:120].reset_index(drop=True), y[:120].to_numpy())
    for call, message in (
        (lambda: queen.fit(X.set_geometry(X.centroid), y), "needs polygons"),
        (lambda: queen.fit(X.set_geometry(X.buffer(-100)), y), "No two of the 159 polygons"),
        (lambda: graph.fit(X[FEATURES].to_numpy(), y), "X has none"),
        (lambda: graph.fit(X.reset_index(drop=True), y.to_numpy()), "no node for the row"),
        (lambda: graph.fit(X.set_axis([13001] * 159), y.to_numpy()), "label of its own"),
        (lambda: by_position.predict(X[120:].reset_index(drop=True)), "was the index reset"),
        (lambda: SARRegressor(weights="bishop").fit(X, y), "queen"),
        (lambda: SARRegressor(weights=GRAPH.sparse).fit(X, y), "from_sparse"),
        (lambda: SARRegressor(weights="rook", decay=1).fit(X, y), "one rule"),
    ):
        with pytest.raises(ValueError, match=message):
            call()
