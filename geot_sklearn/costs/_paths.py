"""Costs that are shortest paths over a graph, and so never need a full matrix."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._ground import Ground, check_memory
from geot_sklearn.costs._quantile import LOW_QUANTILE, low_of, low_of_smallest

_BATCH = 2_000_000  # lengths held at once; each search returns one for every node
_FLOW = 40  # searches take about as long as one flow over the graph
_TABLE = 2_500_000  # pairs; a larger table is slower to solve than a flow
_EXACT_LOW = 125_000_000  # pairs; with more, the low quantile comes from some of the origins
_SAMPLE, _FEWEST = 4_000_000, 96  # nodes that those origins' searches cover, and origins


def shortest_edges(
    starts: Indices, ends: Indices, lengths: Floats, size: int
) -> sparse.csr_array:
    """Return the graph with the shortest of any parallel edges, which SciPy would add up."""
    order = np.argsort(lengths, kind="stable")
    keep = order[
        np.unique((starts.astype(np.int64) * size + ends)[order], return_index=True)[1]
    ]
    places = (starts[keep].astype(np.int32), ends[keep].astype(np.int32))
    return sparse.csr_array((lengths[keep], places), shape=(size, size))


def searches(
    graph: sparse.csr_array, starts: Indices, ends: Indices, limit: float = np.inf
) -> Iterator[Floats]:
    """Yield the lengths from ``starts`` to ``ends`` in blocks of rows; inf beyond ``limit``."""
    step = max(1, _BATCH // max(graph.shape[0], len(ends)))
    for first in range(0, len(starts), step):
        nodes, rows = np.unique(starts[first : first + step], return_inverse=True)
        yield dijkstra(graph, indices=nodes, limit=limit).take(ends, axis=1)[rows]


class Paths:
    """A graph both ways round, and perhaps a table of the paths between the nodes in use."""

    def __init__(
        self, graphs: tuple[Any, Any], starts: Indices, ends: Indices, max_memory: float
    ) -> None:
        self.graphs, self.max_memory = graphs, max_memory
        self.starts, self.ends = np.unique(starts), np.unique(ends)
        self.table: Floats | None = None
        self.table_fits = len(self.starts) * len(self.ends) <= min(_TABLE, max_memory / 8)
        self.table_seconds = 1.5e-7 * len(self.starts) * graphs[0].shape[0]
        self._solves = 0

    def table_pays(self) -> bool:
        """Count a solve, and tell whether the solves so far would have paid for the table."""
        self._solves += 1
        return len(self.starts) <= _FLOW * self._solves

    def tabulate(self) -> None:
        """Work out the table."""
        self.table = np.vstack(list(searches(self.graphs[0], self.starts, self.ends)))


@dataclass(frozen=True, eq=False)
class PathGround(Ground):
    """The shortest paths between two lists of nodes, times ``scale``."""

    paths: Paths
    sources: Indices
    targets: Indices
    unit: str
    scale: float = 1.0
    backward: bool = False
    is_metric: bool = field(default=True, init=False)

    @property
    def graph(self) -> sparse.csr_array:
        """The edges' lengths, in the direction from sources to targets."""
        return self.paths.graphs[self.backward]

    @property
    def tabulated(self) -> bool:
        """Whether costs are looked up rather than searched for."""
        return self.paths.table is not None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sources), len(self.targets)

    @cached_property
    def largest(self) -> float:
        starts, ends = np.unique(self.sources), np.unique(self.targets)
        if self.tabulated:
            costs = replace(self, sources=starts, targets=ends).matrix()
            return float(costs.max(where=costs < np.inf, initial=0))
        return self.scale * _longest(self.graph, self.reversed().graph, starts, ends)

    @cached_property
    def low(self) -> float:
        return (
            self._low(np.sort(self.sources))
            if np.prod(self.shape) <= _EXACT_LOW
            else self.quick_low()
        )

    def quick_low(self) -> float:
        size = len(self.sources)
        most = max(_FEWEST, _SAMPLE // max(self.graph.shape[0], len(self.targets)))
        if size <= most or (self.tabulated and size * len(self.targets) <= _TABLE):
            return self._low(np.sort(self.sources))
        # The legacy generator's stream is frozen, so the estimate outlasts NumPy releases.
        picks = (np.arange(most) + np.random.RandomState(0).rand(most)) * size / most
        return self._low(np.sort(self.sources)[picks.astype(np.intp)])

    def places(self) -> Indices:
        nodes, graph = self.sources, self.graph
        if not graph.data.all():  # nodes with free paths both ways are one place
            free = graph.copy()
            free.data = 1.0 * (free.data == 0)
            free.eliminate_zeros()
            nodes = connected_components(free, connection="strong")[1][nodes]
        order = np.argsort(self.sources)
        return order[np.unique(nodes[order], return_index=True)[1]]

    def matrix(self) -> Floats:
        check_memory(*self.shape, self.paths.max_memory)
        if self.tabulated:
            return self._looked_up(np.arange(self.shape[0])[:, None], slice(None))
        starts, rows = np.unique(self.sources, return_inverse=True)
        return self.scale * np.vstack(list(searches(self.graph, starts, self.targets)))[rows]

    def pairs(self, rows: Indices, columns: Indices) -> Floats:
        if self.tabulated:
            return self._looked_up(rows, columns)
        lengths, starts = np.empty(len(rows)), self.sources[rows]
        for start in np.unique(starts):
            own = starts == start
            lengths[own] = dijkstra(self.graph, indices=start)[self.targets[columns[own]]]
        return self.scale * lengths

    def take(self, rows: Any, columns: Any) -> PathGround:
        return replace(self, sources=self.sources[rows], targets=self.targets[columns])

    def reversed(self) -> PathGround:
        return replace(
            self, sources=self.targets, targets=self.sources, backward=not self.backward
        )

    def scaled(self, factor: float, unit: str) -> PathGround:
        return replace(self, scale=self.scale * factor, unit=unit)

    def nearest(self, potential: Floats) -> tuple[Indices, Floats]:
        """Return each source's target of least ``cost - potential``, and that value.

        One search finds them all, from an added node that leads to every target.
        """
        order = np.argsort(-potential, kind="stable")[: np.count_nonzero(potential > -np.inf)]
        best = order[np.unique(self.targets[order], return_index=True)[1]]
        graph, nodes, top = self.reversed().graph, self.targets[best], potential.max()
        size = graph.shape[0]
        extended = (
            np.concatenate((graph.data * self.scale, top - potential[best])),
            np.concatenate((graph.indices, nodes), dtype=np.int32),
            np.append(graph.indptr, graph.nnz + len(nodes)).astype(np.int32),
        )
        extended = sparse.csr_array(extended, shape=(size + 1, size + 1))
        lengths, before = dijkstra(extended, indices=size, return_predecessors=True)
        origin = np.where((before < 0) | (before == size), np.arange(size + 1), before)
        while (origin != (further := origin[origin])).any():
            origin = further
        target_at = np.zeros(size + 1, np.intp)
        target_at[nodes] = best
        return target_at[origin[self.sources]], lengths[self.sources] - top

    def _looked_up(self, rows: Any, columns: Any) -> Floats:
        ends = self.sources[rows], self.targets[columns]
        starts, ends = ends[::-1] if self.backward else ends
        paths: Any = self.paths
        return (
            self.scale
            * paths.table[paths.starts.searchsorted(starts), paths.ends.searchsorted(ends)]
        )

    def _low(self, starts: Indices) -> float:
        """Return the low quantile from sorted origins, searching only as far as needed."""
        if self.tabulated and len(starts) * len(self.targets) <= _TABLE:
            return low_of(replace(self, sources=starts).matrix())
        graph, ends = self.graph, self.targets
        # All nodes of a strongly connected part reach the same targets.
        parts = connected_components(graph, connection="strong")[1][starts]
        _, first, counts = np.unique(parts, return_index=True, return_counts=True)
        reached = [
            np.isfinite(block).sum(axis=1) for block in searches(graph, starts[first], ends)
        ]
        total = int(counts @ np.concatenate(reached))
        if not total:
            return 0.0
        trial = np.vstack(list(searches(graph, starts[:: 1 + len(starts) // 8], ends)))
        for share in (1.4, 3, np.inf):
            limit = np.inf
            if share < np.inf and np.isfinite(trial).any():
                limit = float(np.quantile(trial[trial < np.inf], share * LOW_QUANTILE))
            near = np.concatenate(
                [block[block < np.inf] for block in searches(graph, starts, ends, limit)]
            )
            if len(near) >= min(total, LOW_QUANTILE * total + 2):
                break
        return self.scale * low_of_smallest(near, total)


def _longest(graph: Any, backward: Any, starts: Indices, ends: Indices) -> float:
    """Return the longest finite path, searching only from the starts that could have it.

    A start that reaches the same ends as a searched one is no further from any of them
    than by way of that one. Searches alternate between the likeliest start, which raises
    the longest path known, and the most central, which rules out the most.
    """
    upper, lower = np.full(len(starts), np.inf), np.zeros(len(starts))
    searched, longest, outer = np.zeros(len(starts), bool), 0.0, True
    while (left := ~searched & (upper > longest * (1 + 1e-14))).any():
        pick = (
            np.where(left, upper, -1).argmax()
            if outer
            else np.where(searched, np.inf, lower).argmin()
        )
        searched[pick], outer = True, not outer
        out = dijkstra(graph, indices=starts[pick])
        found = out[ends]
        own = float(found.max(where=found < np.inf, initial=0))
        longest, same = max(longest, own), np.isfinite(out[starts]) | np.isfinite(found).all()
        if (same & ~searched).any():
            back = (out if backward is graph else dijkstra(backward, indices=starts[pick]))[
                starts
            ]
            same &= back < np.inf
            upper[same] = np.minimum(upper, back + own)[same]
            lower[same] = np.maximum(lower, np.maximum(back, own - out[starts]))[same]
    return longest
