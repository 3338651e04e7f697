import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from geot_sklearn import ot_error, ot_transport
from geot_sklearn.costs import Network, Price, TravelTime, _paths
from geot_sklearn.costs._base import bind_cost
from geot_sklearn.costs._ground import MatrixGround
from geot_sklearn.costs._reach import auto_reach
from geot_sklearn.space._sites import Sites
from geot_sklearn.transport._partial import solve_partial
from tests.oracles import assert_marginals, linprog_error


@pytest.fixture(autouse=True)
def _no_table(monkeypatch):
    monkeypatch.setattr(_paths, "_TABLE", 0)


def random_network(seed, most=25):
    """Return a network with ties, free edges and perhaps islands, and its places' costs."""
    rng = np.random.default_rng(seed)
    size, directed = rng.integers(2, most), bool(seed % 2)
    edges = sparse.random_array(
        (size, size), density=min(1, rng.uniform(1.5, 5) / size), random_state=rng
    )
    if seed % 3:
        edges.data = np.floor(edges.data * 4)
    nodes = rng.integers(0, size, rng.integers(1, most))
    network = Network(edges, directed=directed, nodes=dict(enumerate(nodes)))
    graph = sparse.csr_array((edges.data, np.int32(edges.coords)), edges.shape)
    return network, shortest_path(graph, "D", directed)[nodes][:, nodes], rng


def test_a_flow_equals_the_linear_program():
    outcomes = set()
    for seed in range(80):
        network, cost, rng = random_network(seed)
        predicted, observed = rng.integers(0, 4, (2, len(cost))) * rng.choice([1, 0.1])
        if seed % 5 == 0:
            predicted = rng.permutation(observed)
        penalty = rng.integers(0, 9, len(cost)) if seed % 4 < 2 else 1.5
        expected = linprog_error(observed, predicted, cost / 4, penalty)
        options = {"cost": TravelTime(4, network), "penalty": penalty}
        outcomes.add(expected is None)
        if expected is None:
            with pytest.raises(ValueError, match="infeasible"):
                ot_error(observed, predicted, **options)
            continue
        result = ot_transport(observed, predicted, **options)
        assert (result.error, result.lower_bound) == pytest.approx((expected,) * 2, abs=1e-9)
        assert_marginals(result)
        flows = result.flows()
        np.testing.assert_allclose(flows.unit_cost, cost[flows.source, flows.target] / 4)
    assert outcomes == {True, False}


def test_max_low_and_reach_equal_the_matrixs():
    for seed in range(40):
        network, cost, rng = random_network(seed, 90)
        sites = Sites.of(len(cost))
        ground = bind_cost(Price(3, network), sites, sites, 1e9)
        assert auto_reach(ground) == pytest.approx(auto_reach(MatrixGround(3 * cost)))
        rows, columns = rng.integers(0, len(cost), (2, 30))
        np.testing.assert_allclose(ground.pairs(rows, columns), 3 * cost[rows, columns])
        part = ground.take(rows, columns).reversed(), cost[rows][:, columns].T
        for ground, expected in ((ground, cost), part):  # noqa: B020
            finite = 3 * expected[expected < np.inf]
            np.testing.assert_allclose(ground.matrix(), 3 * expected)
            assert ground.largest == pytest.approx(finite.max(initial=0))
            assert ground.low == pytest.approx(np.quantile(finite, 0.1) if len(finite) else 0)


@pytest.mark.parametrize("bridge", [None, 1e18])
@pytest.mark.parametrize("unit", [1e-12, 1, 1e9])
def test_islands_that_balance_but_for_rounding(bridge, unit):
    edges = [(0, 1, unit), (1, 2, unit), (3, 4, unit), (4, 5, unit)]
    network = Network([*edges, (2, 3, bridge * unit)] if bridge else edges)
    observed, predicted = [0.1, 0.2, 0, 0, 0, 0.3], [0, 0, 0.3, 0.1, 0.2, 0]
    result = ot_transport(observed, predicted, cost=network, penalty=0)
    assert (result.error, result.lower_bound) == pytest.approx(
        (0.8 * unit,) * 2, rel=1e-9, abs=0
    )
    assert pickle.loads(pickle.dumps(result)).error_at("low") == pytest.approx(result.error)


def test_a_one_way_ring_road_needs_no_matrix():
    size, rng = 12_000, np.random.default_rng(0)
    lengths, residuals = rng.uniform(1, 2, size), rng.normal(size=size)
    residuals -= residuals.mean()
    ring = sparse.coo_array((lengths, (np.arange(size), np.roll(np.arange(size), -1))))
    ot_error([1, 0], [0, 1], cost=Network([(0, 1, 1)]))  # compiling takes memory too
    tracemalloc.start()
    error = ot_error(
        np.full(size, 9), 9 + residuals, cost=Network(ring), penalty=0, max_memory=1
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    carried = np.cumsum(residuals)
    assert error == pytest.approx((carried - carried.min()) @ lengths, rel=1e-9)
    assert peak < 8 * size**2 / 20


def test_an_estimated_low_is_close_and_ignores_row_order(monkeypatch):
    for name in ("_EXACT_LOW", "_SAMPLE"):
        monkeypatch.setattr(_paths, name, 0)
    line = Network(sparse.eye_array(900, k=1), directed=False)
    orders = np.arange(900), np.random.default_rng(0).permutation(900)
    first, second = (bind_cost(line, *[Sites(order, 900)] * 2, 1e9) for order in orders)
    assert first.low == second.low == pytest.approx(900 * (1 - 0.9**0.5), abs=1)


def test_many_solves_on_one_network_come_to_use_a_table(monkeypatch):
    monkeypatch.setattr(_paths, "_TABLE", 1e6)
    monkeypatch.setattr("geot_sklearn.transport._choice._LARGE", 0)
    sites, first = Sites.of(100), np.eye(100)[0]
    ground = bind_cost(Network(sparse.eye_array(100, k=1)), sites, sites, 1e9)
    for tabulated in (False, False, True):
        assert solve_partial(ground, first, first[::-1], paired=True).unit_cost.tolist() == [99]
        assert ground.tabulated == tabulated
