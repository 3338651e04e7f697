"""Transport over a network, as a flow on its own edges, which needs no matrix.

Each source and each target is a node of its own beside the network's, so that what is
left over stays where it was. At the start nothing moves: all supply is disposed of, all
demand is short, and every junction points to its nearest target. The simplex improves on
that, and the flow is then split into paths, which pair origins with destinations.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from geot_sklearn._common._compiled import compiled
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._paths import PathGround
from geot_sklearn.transport._plan import (
    EPSILON,
    EXACT,
    InfeasibleError,
    Plan,
    Terms,
    is_rounding_residue,
)
from geot_sklearn.transport._simplex import SpanningTree
from geot_sklearn.transport._units import Units, in_units

_BLOCK = 64  # arcs that compete for one pivot
_UNROUTED_SHARE = 1e-13  # of the supply; less is taken for rounding
_ATTEMPTS = 3


def solve_flow(
    ground: PathGround, supply: Floats, demand: Floats, disposal: Floats, terms: Terms
) -> Plan:
    """Meet the demand at least cost; spare supply pays ``disposal`` where it lies."""
    n, m = ground.shape
    given, wanted, unit = in_units(supply, demand)
    for _ in range(_ATTEMPTS):
        rows, columns, mass, cost, target = _solve(ground, given, wanted, disposal, terms)
        real = ~is_rounding_residue(
            mass, np.append(given, 2**62)[rows], np.append(wanted, 2**62)[columns]
        )
        if terms.shortage == np.inf:
            if mass[rows == n].sum() > _UNROUTED_SHARE * given.sum():
                raise InfeasibleError
            real &= rows < n
        rows, columns, mass, cost = rows[real], columns[real], mass[real], cost[real]
        source = np.minimum(ground.nearest(target)[1], disposal)
        ends = np.append(source, 0)[rows], np.append(target, 0)[columns]
        slack = cost - ends[0] - ends[1] + EPSILON * (np.abs(ends[0]) + np.abs(ends[1]))
        total = float(mass @ cost)
        gap = min(max(float(mass @ slack), 0.0), total)
        if real.all() or (gap <= EXACT / 10 * total and terms.shortage < np.inf):
            break
        # Rounding residue on costly arcs makes the potentials huge and imprecise. Drop it.
        given, wanted = _totals(rows, mass, n), _totals(columns, mass, m)
    most = np.minimum(np.append(supply, np.inf)[rows], np.append(demand, np.inf)[columns])
    return Plan(rows, columns, np.minimum(mass * unit, most), source, target, gap * unit, cost)


def _totals(ends: Indices, mass: Units, size: int) -> Units:
    totals = np.zeros(size + 1, np.int64)
    np.add.at(totals, ends, mass)
    return totals[:size]


def _solve(
    ground: PathGround, supply: Units, demand: Units, disposal: Floats, terms: Terms
) -> tuple[Indices, Indices, Units, Floats, Floats]:
    """Return an optimal plan's rows, columns, masses and costs, and the targets' potentials.

    The nodes are the sources, the targets, the junctions, and the root.
    """
    n, m = ground.shape
    edges, served = ground.graph.tocoo(), demand.nonzero()[0]
    first, root = n + m, n + m + edges.shape[0]
    lengths, sources = edges.data * ground.scale, np.arange(n)
    # Where a shortage is forbidden, it costs more than any path.
    shortage = (
        terms.shortage
        if terms.shortage < np.inf
        else 2 * (lengths.sum() + disposal.max()) or 1.0
    )

    ahead = dijkstra(
        ground.reversed().graph,
        indices=ground.targets[served],
        return_predecessors=True,
        min_only=True,
    )
    useful, following = np.isfinite(ahead[0]), ahead[1]
    kept, entering = useful[edges.col], useful[ground.sources].nonzero()[0]
    starts, ends = edges.row[kept].astype(np.intp), edges.col[kept].astype(np.intp)
    at_node = np.zeros(len(served), bool)
    at_node[np.unique(ground.targets[served], return_index=True)[1]] = True
    # Tails, heads, costs, whether in the first tree, and the flows there.
    kinds: list[tuple[Any, ...]] = [
        (first + starts, first + ends, lengths[kept], following[starts] == ends, 0),
        (entering, first + ground.sources[entering], 0.0, False, 0),
        (first + ground.targets[served], n + served, 0.0, at_node, 0),
        (sources, root, disposal, True, supply),
        (root, n + served, shortage, True, demand[served]),
    ]
    tails, heads, cost, in_tree, mass = (
        np.concatenate(column)
        for column in zip(*(np.broadcast_arrays(*kind) for kind in kinds), strict=True)
    )
    start = tails[in_tree], heads[in_tree], mass[in_tree]
    tree = SpanningTree(start, cost[in_tree], np.zeros(root + 1))
    mixed = np.random.default_rng(0).permutation(len(cost))
    for _ in tree.improve(tails[mixed], heads[mixed], cost[mixed], 0.0, _BLOCK):
        pass

    flow, used = tree.flow()
    rows, ends, mass, cost = _split_into_paths(*flow, used, n, m, root)
    target = np.where(demand > 0, np.minimum(-tree.heights()[n:first], shortage), -np.inf)
    return np.minimum(rows, n), np.minimum(ends - n, m), mass, cost, target


@compiled
def _split_into_paths(
    tails: Indices, heads: Indices, flow: Units, cost: Floats, n: int, m: int, root: int
) -> tuple[Indices, Indices, Units, Floats]:
    """Follow the flow out of each source and out of the root to where it ends.

    Returns the paths' starts, ends, masses and costs. Each path uses up one of its arcs.
    """
    size, count = len(flow), 0
    first, following = np.full(root + 1, -1), np.empty(size, np.int64)
    for arc in range(size):
        following[arc], first[tails[arc]] = first[tails[arc]], arc
    starts, ends = np.empty(size, np.int64), np.empty(size, np.int64)
    mass, total, path = np.empty(size, np.int64), np.zeros(size), np.empty(size, np.int64)
    for turn in range(n + 1):
        start = turn if turn < n else root
        while first[start] >= 0:
            node, steps, piece = start, 0, flow[first[start]]
            while not steps or not (n <= node < n + m or node == root):
                arc = path[steps] = first[node]
                node, steps, piece = heads[arc], steps + 1, min(piece, flow[arc])
                total[count] += cost[arc]
            for arc in path[:steps]:
                flow[arc] -= piece
                if not flow[arc]:
                    first[tails[arc]] = following[arc]
            starts[count], ends[count], mass[count] = start, node, piece
            count += 1
    return starts[:count], ends[:count], mass[:count], total[:count]
