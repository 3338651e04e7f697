"""Street networks as a flow beside their matrix, and the local error beside ``ot_error``."""

import time
from collections import defaultdict
from functools import partial

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from benchmarks.measure import agree, best_times, report_memory, report_ratio
from benchmarks.problems import (
    KINDS,
    LAYOUTS,
    make_points,
    make_problem,
    make_streets,
    make_values,
)
from geot_sklearn import auto_reach, local_ot_error, ot_error, ot_transport
from geot_sklearn.costs import Network, TravelTime


def on_streets(n_nodes, size, kind, layout):
    """Return observed and predicted values, the graph, and the node of each location."""
    graph, xy = make_streets(n_nodes)
    rng, chance = np.random.default_rng(0), np.ones(len(xy))
    if layout == "clustered":
        chance = 0.02 + np.exp(
            -cdist(xy, make_points(12, "uniform", rng), "sqeuclidean") / 72
        ).sum(axis=1)
    nodes = rng.choice(len(xy), size, replace=False, p=chance / chance.sum())
    return *make_values(xy[nodes], kind, rng), graph, nodes


def as_flow(error, observed, predicted, graph, nodes):
    cost = TravelTime(5, Network(graph, nodes=dict(enumerate(nodes))))
    return error(observed, predicted, cost=cost)


def matrix_of(graph, nodes):
    graph, batches = graph.tocsr(), np.array_split(nodes, len(nodes) // 40)
    return np.vstack([dijkstra(graph, indices=batch)[:, nodes] for batch in batches]) / 5


def timed(kind, layout):
    """Return the seconds for the error at φ max and the flows of 20,000 locations."""
    as_flow(ot_error, *on_streets(5_000, 2_000, kind, layout))
    problem = on_streets(100_000, 20_000, kind, layout)
    start = time.perf_counter()
    result = as_flow(ot_transport, *problem)
    agree(result.lower_bound, result.error)
    agree(result.flows()["cost"].sum(), result.transport_cost)
    return time.perf_counter() - start


def main():
    as_flow(ot_error, *on_streets(5_000, 2_000, "noise", "uniform"))
    ot_error(*make_problem(4_000, "noise"))
    for n_nodes, layout in ((20_000, "uniform"), (20_000, "clustered"), (100_000, "uniform")):
        (building,), (matrix,) = best_times(
            [partial(matrix_of, *on_streets(n_nodes, 5_000, "noise", layout)[2:])], 1
        )
        for kind in KINDS:
            problem = on_streets(n_nodes, 5_000, kind, layout)
            calls = [
                partial(as_flow, ot_error, *problem),
                partial(ot_error, *problem[:2], cost=matrix),
            ]
            (ours, solving), errors = best_times(calls, 1)
            agree(*errors)
            label = f"5,000 on {n_nodes:,} nodes, {layout}, {kind}: matrix"
            report_ratio(label, ours, building + solving, 10)
    for layout in LAYOUTS:
        for kind in KINDS:
            report_memory(f"20,000 on 100,000 nodes, {layout}, {kind}", timed, kind, layout)
        cases = defaultdict(list)
        for kind in KINDS:
            problem = on_streets(100_000, 20_000, kind, layout)
            calls = [partial(as_flow, error, *problem) for error in (local_ot_error, ot_error)]
            cases["100,000 nodes"].append(best_times(calls, 1)[0])
            for size, repeats in ((200, 50), (2_000, 3)):
                observed, predicted, xy = make_problem(size, kind, layout)
                errors = local_ot_error, partial(local_ot_error, reach=auto_reach(xy)), ot_error
                calls = [
                    partial(each, observed, predicted, cost=cdist(xy, xy)) for each in errors
                ]
                auto, given, plain = best_times(calls, repeats)[0]
                cases[f"a matrix of {size:,}"].append((auto, plain))
                cases[f"{size:,}, reach given"].append((given, plain))
        for name, pairs in cases.items():
            report_ratio(
                f"local on {name}, {layout}: ot_error", *np.sqrt(np.prod(pairs, axis=0)), 1
            )


if __name__ == "__main__":
    main()
