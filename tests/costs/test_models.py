import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from geot_sklearn import ot_error, ot_transport
from geot_sklearn.costs import CostMatrix, CutOff, Network, Price, SpaceTime, TravelTime
from tests.oracles import linprog_error

XY = np.random.default_rng(0).uniform(0, 5_000, (8, 2))
DISTANCE = cdist(XY, XY)


@pytest.mark.parametrize(
    ("model", "expected", "unit"),
    [
        (TravelTime(5_000), DISTANCE / 5_000, "h"),
        (TravelTime(80, "manhattan", unit="min"), cdist(XY, XY, "cityblock") / 80, "min"),
        (Price(12, TravelTime(5_000), unit="€"), DISTANCE * 12 / 5_000, "€"),
        (CutOff(2_000, 15_000), np.where(DISTANCE <= 2_000, DISTANCE, 15_000), "m"),
        (
            Price(2, CutOff(2_000, 3_000, DISTANCE)),
            np.where(DISTANCE <= 2_000, 2 * DISTANCE, 6_000),
            "$",
        ),
    ],
)
def test_derived_costs(model, expected, unit):
    np.testing.assert_allclose(model.matrix(XY), expected)
    observed, predicted = np.random.default_rng(1).random((2, 8))
    result = ot_transport(observed, predicted, XY, cost=model, crs=32632)
    assert result.error == pytest.approx(
        linprog_error(observed, predicted, expected, expected.max())
    )
    assert result.unit == unit


@pytest.mark.parametrize("base", [TravelTime(5_000), DISTANCE / 5_000])
def test_space_time(base):
    model = SpaceTime(base, 0.25, early=3, late=0.5)
    expected = np.empty((24, 24))
    for i, j in np.ndindex(24, 24):
        wait = 0.25 * (j // 8 - i // 8)
        expected[i, j] = max(DISTANCE[i % 8, j % 8] / 5_000, 3 * wait, -0.5 * wait)
    np.testing.assert_allclose(model.matrix(XY, times=[0, 1, 2]), expected)
    rng = np.random.default_rng(1)
    for observed, predicted in (
        rng.random((2, 3, 8)) * scale for scale in ([[[1]], [[2]]], [[[2]], [[1]]])
    ):
        error = linprog_error(observed.ravel(), predicted.ravel(), expected, expected.max())
        assert ot_error(observed, predicted, XY, cost=model) == pytest.approx(error)
    flows = ot_transport(observed, predicted, XY, cost=model).flows()
    assert set(flows.source_time) <= {0, 1, 2}
    with pytest.raises(ValueError, match="needs times"):
        ot_error(observed[0], predicted[0], XY, cost=model)


@pytest.mark.parametrize("marker", [-1, np.nan])
def test_missing_routes(marker):
    values = pd.DataFrame([[4, marker], [marker, marker]], [7, 8], ["8", "7"])
    model = CostMatrix(values, missing=marker)
    assert model.matrix().to_numpy().tolist() == [[0, 4], [np.inf, 0]]
    assert CutOff(5, 15, model).matrix(labels=["8", 7]).to_numpy().tolist() == [[0, 15], [4, 0]]


@pytest.mark.parametrize("directed", [False, True])
def test_shortest_paths_in_every_form(directed):
    rng = np.random.default_rng(0)
    edges = [(*rng.integers(0, 12, 2).tolist(), float(rng.integers(0, 9))) for _ in range(30)]
    edges += [(0, 1, 7.0), (0, 1, 2.0), *((k, k, 1.0) for k in range(13))]
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    graph.add_weighted_edges_from(edges, weight="length")
    lengths = dict(nx.all_pairs_dijkstra_path_length(graph, weight="length"))
    expected = [[lengths[i].get(j, np.inf) for j in range(13)] for i in range(13)]
    starts, ends, weights = zip(*edges, strict=True)
    table = pd.DataFrame({"u": starts, "v": ends, "name": "road", "metres": weights})
    for network in (
        Network(graph),
        Network(edges, directed=directed),
        Network(table, weight="metres", directed=directed),
        Network(sparse.coo_array((weights, (starts, ends))), directed=directed),
    ):
        assert network.matrix(labels=range(13)).to_numpy().tolist() == expected


def test_locations_are_placed_on_nodes():
    graph = nx.MultiDiGraph(crs="EPSG:4326")
    graph.add_nodes_from((name, {"x": 9 + k / 100, "y": 45}) for k, name in enumerate("abc"))
    graph.add_weighted_edges_from([("a", "b", 900), ("b", "c", 950)], weight="length")
    near_a_and_c = [[500_010, 4_982_900], [501_600, 4_982_950]]
    assert (
        ot_error([0, 1], [1, 0], near_a_and_c, crs=32632, cost=Network(graph, snap=True))
        == 1850
    )
    values = pd.DataFrame({"seen": [0, 1], "expected": [1, 0]}, ["depot", "shop"])
    cost = Network(graph, nodes={"shop": "b", "depot": "a"})
    assert ot_error(values.seen, values.expected, cost=cost) == 900
    with pytest.raises(ValueError, match="infeasible"):
        ot_error(values.expected, values.seen, cost=cost)
    with pytest.raises(ValueError, match="network has no entry for 'depot'"):
        ot_error(values.seen, values.expected, cost=Network(graph))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: TravelTime(0), "speed=0"),
        (lambda: Price(1, "miles"), "cost='miles'"),
        (lambda: CutOff(1, -1), "beyond=-1"),
        (lambda: SpaceTime("distance", late=-1), "late=-1"),
        (lambda: Network([(0, 1, -2)]), "edges has -2 at row 0"),
        (lambda: Network(nx.path_graph(3)), "no attribute 'weight'"),
        (lambda: CostMatrix(sparse.eye_array(2)), "costs.Network"),
    ],
)
def test_bad_models_fail_when_made(make, message):
    with pytest.raises(ValueError, match=message):
        make()
