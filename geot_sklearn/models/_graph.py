"""Neighbours from a libpysal ``Graph`` or ``W``, whose ids are the labels of the rows."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from geot_sklearn._common._checks import preview
from geot_sklearn._common._types import Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.models._adjacency import Adjacency, empty_rows, without_own
from geot_sklearn.models._base import Rows
from geot_sklearn.space._containers import is_a
from geot_sklearn.space._labels import label_keys
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._places import by_place


def is_graph(weights: Any) -> bool:
    """Tell whether ``weights`` is one of libpysal's two kinds of spatial weights."""
    return is_a(weights, "libpysal.graph", "Graph") or is_a(weights, "libpysal.weights", "W")


class LabelledGraph(Adjacency):
    """The user's graph, of which the training rows are some nodes."""

    def __init__(self, graph: Any, rows: Rows) -> None:
        self._ids, self._matrix = _read_graph(graph)
        node = self._nodes_of(rows)
        of_row, self._nodes = pd.factorize(node)
        self._located = rows.locations is not None
        self._group_rows(rows.locations or Locations(node[:, None].astype(float)), of_row)
        self._tolerance = by_place(self.places.places).tolerance
        self._check_locations(rows, of_row, "Give each place a label of its own.")
        self._note_typical_row(self._matrix[self._nodes][:, self._nodes])
        self.among = self._weights(self._nodes, self.places.places, self.places.counts)

    def weights_for(self, rows: Rows) -> sparse.csr_array:
        """Link rows to their neighbours among the training rows, or else to the nearest."""
        node = self._nodes_of(rows)
        advice = "New rows need the labels that they have in the graph; was the index reset?"
        self._check_locations(rows, pd.Index(self._nodes).get_indexer(node), advice)
        return self._weights(node, rows.locations, np.ones_like(node))

    def _nodes_of(self, rows: Rows) -> Indices:
        labels = rows.caller_labels
        if labels is None:
            raise ValueError(
                "A Graph or W is matched to the rows by their labels, but X has none. Pass a "
                "DataFrame whose index holds the graph's ids. If a pipeline drops the index, "
                "call its set_output(transform='pandas'), or wrap it in WithLocations."
            )
        node = pd.Index(self._ids, dtype=object).get_indexer(label_keys(labels))
        if (node < 0).any():
            raise ValueError(
                f"weights has no node for the row labels {preview(labels[node < 0].unique())}; "
                f"its ids are {preview(self._ids)}. Build the graph from all rows, those to "
                "predict included, with the index of X as its ids."
            )
        return node

    def _check_locations(self, rows: Rows, place: Indices, advice: str) -> None:
        """Refuse rows that have the label of a training row but lie somewhere else."""
        if not self._located:
            return
        apart = np.linalg.norm(rows.locations.points - self.places.places.points[place], axis=1)
        rounding = 1e-6 * np.abs(rows.locations.points).max()  # of coordinates in float32
        if (moved := (place >= 0) & (apart > max(self._tolerance, rounding))).any():
            assert rows.caller_labels is not None
            raise ValueError(
                f"The labels {preview(rows.caller_labels[moved].unique())} belong to training "
                f"rows at other locations, so weights cannot be matched by them. {advice}"
            )

    def _weights(self, node: Indices, locations: Any, n_rows: Indices) -> sparse.csr_array:
        """Return the weights of the training places for nodes of ``n_rows`` rows each."""
        in_graph = self._matrix[node]
        weights, islands = in_graph[:, self._nodes], empty_rows(in_graph)
        if len(islands):
            warn(
                f"{n_rows[islands].sum()} of {n_rows.sum()} rows have no neighbour in weights, "
                "so their lag is 0. libpysal's attach_islands links them to their nearest."
            )
        if not len(cut_off := np.setdiff1d(empty_rows(weights), islands)):
            return weights
        if self._located:
            nearest = self._nearest(locations.take(cut_off))
        else:
            nearest = self._fewest_steps(node[cut_off])
        return self._with_substitutes(weights, cut_off, nearest)

    def _fewest_steps(self, node: Indices) -> sparse.csr_array:
        """Link each node to the training nodes that the fewest links lead to."""
        links = (self._matrix + self._matrix.T).astype(bool)
        shape = len(node), len(self._ids)
        frontier = sparse.csr_array((np.ones(len(node), bool), (range(len(node)), node)), shape)
        previous, found = frontier, sparse.csr_array((len(node), len(self._nodes)))
        while frontier.nnz:  # a breadth-first search from every node at once
            previous, frontier = frontier, (frontier @ links) > (frontier + previous)
            found = found + frontier[:, self._nodes]
            searching = sparse.diags_array(np.diff(found.indptr) == 0, dtype=bool, format="csr")
            frontier = searching @ frontier
        if len(lost := empty_rows(found)):
            raise ValueError(
                f"No path in weights leads from {preview(self._ids[node[lost]])} to a training "
                "row. Give X its geometry or coords, so that the nearest rows can be found."
            )
        return found


def _read_graph(graph: Any) -> tuple[Any, sparse.csr_array]:
    """Return the ids as text, and the weights between them without the diagonal."""
    if is_a(graph, "libpysal.weights", "W"):
        ids, matrix = pd.Index(graph.id_order), sparse.csr_array(graph.sparse, dtype=float)
    else:
        ids, pairs = graph.unique_ids, graph.adjacency
        ends = tuple(ids.get_indexer(pairs.index.get_level_values(end)) for end in (0, 1))
        matrix = sparse.csr_array((pairs.to_numpy(float), ends), shape=(len(ids), len(ids)))
    keys, matrix = label_keys(ids), without_own(matrix, np.arange(len(ids)))
    if not keys.is_unique:
        raise ValueError(f"weights repeats the ids {preview(ids[keys.duplicated()])}.")
    if (bad := ~(np.isfinite(matrix.data) & (matrix.data > 0))).any():
        raise ValueError(
            f"weights holds the weight {matrix.data[bad][0]}. Weights must be finite and at "
            "least 0."
        )
    if not matrix.nnz:
        raise ValueError("weights links no two rows. Use neighbors or band.")
    return keys.to_numpy(), matrix
