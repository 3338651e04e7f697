"""Costs as shortest paths over a network."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from geot_sklearn._common._checks import as_floats, preview, refuse
from geot_sklearn._common._types import Indices
from geot_sklearn.costs._base import CostModel
from geot_sklearn.costs._ground import Ground
from geot_sklearn.costs._paths import PathGround, Paths, shortest_edges
from geot_sklearn.space._columns import select_columns
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._labels import find_labels, label_keys
from geot_sklearn.space._locations import Locations, as_locations
from geot_sklearn.space._sites import Sites


class _Graph(Protocol):
    """A graph of NetworkX or OSMnx."""

    def is_directed(self) -> bool:
        """Tell whether edges lead one way only."""


Edges: TypeAlias = (
    pd.DataFrame | Iterable[tuple[Any, Any, float]] | sparse.sparray | sparse.spmatrix | _Graph
)


class Network(CostModel):
    """The length of the shortest path between locations, over a network.

    Locations are found among the nodes by label, or by position if they have none.
    Where no path leads, the move is forbidden. Of parallel edges the shortest counts.
    A large problem is solved as a flow on the edges, and needs no matrix.

    Parameters
    ----------
    edges : DataFrame, sequence of triples, sparse matrix or graph
        A table whose first two columns are each edge's start and end; (start, end,
        length) triples; a SciPy sparse matrix of lengths; or a NetworkX or OSMnx graph.
    directed : bool, optional
        Whether edges lead one way only. By default a graph says so itself, a sparse
        matrix is directed, and a list of edges is not.
    weight : str, optional
        The column or edge attribute with the lengths. By default a table's third
        column, and a graph's "length", or else its "weight".
    nodes : mapping or Series, optional
        The node of each location label, where the two differ.
    snap : bool, default False
        Put each location at the node nearest to its coordinates instead; the way
        there is not counted. It needs a graph whose nodes have "x" and "y", as those
        of OSMnx do.
    unit : str, optional
        The unit that reports print.

    Examples
    --------
    >>> from geot_sklearn.costs import Network
    >>> Network([("a", "b", 3), ("b", "c", 4)], directed=True).matrix()
         a    b    c
    a  0.0  3.0  7.0
    b  inf  0.0  4.0
    c  inf  inf  0.0
    """

    def __init__(
        self,
        edges: Edges,
        *,
        directed: bool | None = None,
        weight: str | None = None,
        nodes: Mapping[Any, Any] | pd.Series | None = None,
        snap: bool = False,
        unit: str = "",
    ) -> None:
        if snap and nodes is not None:
            raise ValueError("nodes and snap=True both place the locations; keep one of them.")
        if hasattr(edges, "is_directed"):
            self._names, table = _read_graph(edges, weight)
            by_default = edges.is_directed()
        elif sparse.issparse(edges):
            self._names, table = _read_sparse(edges)
            by_default = True
        else:
            self._names, table = _read_table(edges, weight)
            by_default = False
        self.directed, self.unit = by_default if directed is None else directed, unit
        self._graph = _as_graph(self._names, table)
        self._nodes = None if nodes is None else pd.Series(as_pandas(nodes))
        self._node_locations = _node_locations(edges) if snap else None

    def __repr__(self) -> str:
        return f"Network({len(self._names):,} nodes, directed={self.directed})"

    @property
    def _labels(self) -> pd.Index | None:
        if self._node_locations is not None:
            return None
        return self._names if self._nodes is None else self._nodes.index

    def _bind(self, sources: Sites, targets: Sites, max_memory: float) -> Ground:
        starts = self._find(sources)
        ends = starts if targets is sources else self._find(targets)
        return PathGround(
            Paths(self._both_ways(), starts, ends, max_memory), starts, ends, self.unit
        )

    def _both_ways(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Return the graph of the moves that are allowed, and its reverse."""
        if self.directed:
            return self._graph, self._graph.T.tocsr()
        edges = self._graph.tocoo()
        ends = np.append(edges.row, edges.col), np.append(edges.col, edges.row)
        graph = shortest_edges(*ends, np.tile(edges.data, 2), len(self._names))
        return graph, graph

    def _find(self, sites: Sites) -> Indices:
        if self._node_locations is not None:
            if sites.locations is None:
                raise ValueError("coords is missing; snap=True needs it to find the nodes.")
            placed = sites.locations.like(self._node_locations)
            return self._node_locations.tree.query(placed.points)[1]
        labels = sites.index
        if self._nodes is not None:
            labels = self._nodes.iloc[find_labels(labels, self._nodes.index, "nodes")]
        return find_labels(labels, self._names, "The network")


def _read_graph(graph: Any, weight: str | None) -> tuple[pd.Index, pd.DataFrame]:
    edges = list(graph.edges(data=True))
    if weight is None:
        weight = "length" if any("length" in data for *_, data in edges) else "weight"
    if lacking := [(start, end) for start, end, data in edges if weight not in data]:
        raise ValueError(
            f"The edges {preview(lacking)} have no attribute {weight!r}; "
            "name the one with the lengths in weight=."
        )
    table = pd.DataFrame([(start, end, data[weight]) for start, end, data in edges])
    return pd.Index(list(graph.nodes), tupleize_cols=False), table


def _read_sparse(matrix: Any) -> tuple[pd.Index, pd.DataFrame]:
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"edges has shape {matrix.shape}; a network's matrix is square.")
    entries = matrix.tocoo()
    table = pd.DataFrame({0: entries.row, 1: entries.col, 2: entries.data})
    return pd.RangeIndex(matrix.shape[0]), table


def _read_table(edges: Any, weight: str | None) -> tuple[pd.Index, pd.DataFrame]:
    table = pd.DataFrame(as_pandas(edges))
    if table.shape[1] < 3 or (table.shape[1] > 3 and weight is None):
        raise ValueError(
            f"edges has {table.shape[1]} columns; give start, end and length, or name "
            "the column of lengths in weight=."
        )
    table = select_columns(table, [0, 1, 2 if weight is None else weight], "weight", "edges")
    ends = pd.Index(pd.concat([table.iloc[:, 0], table.iloc[:, 1]]), tupleize_cols=False)
    if ends.hasnans:
        raise ValueError(f"edges lacks a node at row {np.argmax(ends.isna()) % len(table)}.")
    return ends[~label_keys(ends).duplicated()].rename(None), table


def _as_graph(names: pd.Index, table: pd.DataFrame) -> sparse.csr_array:
    if table.empty:
        raise ValueError("edges is empty; give at least one edge.")
    lengths = as_floats(table.iloc[:, 2], "edges")
    refuse(lengths, lengths < 0, "edges", "Lengths must be at least 0.")
    starts, ends = (find_labels(table.iloc[:, side], names, "The network") for side in (0, 1))
    return shortest_edges(starts, ends, lengths, len(names))


def _node_locations(graph: Any) -> Locations:
    nodes = [data for _, data in graph.nodes(data=True)] if hasattr(graph, "nodes") else [{}]
    if not all("x" in data and "y" in data for data in nodes):
        raise ValueError("snap=True needs a graph in which every node has an 'x' and a 'y'.")
    coords = [(data["x"], data["y"]) for data in nodes]
    return as_locations(coords, graph.graph.get("crs"), "The graph's nodes")
