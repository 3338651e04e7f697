"""Neighbours that are given, by polygons or a graph, and do not depend on distance.

A fold keeps only some rows, and so can take away all the neighbours of a row. A lag of 0
would then make its prediction depend on the target's origin, so it gets its nearest rows.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse

from geot_sklearn._common._types import Indices
from geot_sklearn.models._base import Rows
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._neighbors import nearest_places
from geot_sklearn.space._places import ByPlace, by_place


class Adjacency(ABC):
    """Which areas are neighbours. The rows of one area are not neighbours of each other.

    Attributes
    ----------
    places : ByPlace
        The training rows, grouped by their polygon or their node of the graph.
    among : sparse matrix
        The weights of these places for one another, before standardising.
    """

    places: ByPlace
    among: sparse.csr_array

    @abstractmethod
    def weights_for(self, rows: Rows) -> sparse.csr_array:
        """Return the weight of each training place for each new row."""

    def _group_rows(self, locations: Locations, of_row: Indices) -> None:
        """Set `places`, given each row's place in the order of first appearance."""
        self.places = ByPlace(locations, of_row, 0.0)
        if of_row[-1] + 1 < len(of_row):
            centres = locations.at_points(self.places.mean(locations.points))
            self.places = ByPlace(centres, of_row, 0.0)

    def _note_typical_row(self, weights: sparse.csr_array) -> None:
        """Keep how many neighbours a training place has on average, and what each weighs."""
        counts = np.diff(weights.indptr)
        self._n_nearest = max(2, round(counts[counts > 0].mean())) if weights.nnz else 2
        self._mean_weight = float(weights.data.mean()) if weights.nnz else 1.0

    def _nearest(self, locations: Locations) -> sparse.csr_array:
        """Link each location to the nearest training places that lie elsewhere."""
        points = by_place(self.places.places)  # a ring and its centre share a centroid
        n_points = len(points.counts)
        links = nearest_places(points, min(self._n_nearest, max(n_points - 1, 1)), locations)
        return links.matrix((len(locations), n_points))[:, points.of_row]

    def _with_substitutes(
        self, weights: sparse.csr_array, cut_off: Indices, nearest: sparse.csr_array
    ) -> sparse.csr_array:
        """Fill the empty rows ``cut_off`` of ``weights`` with the rows of ``nearest``."""
        links = nearest.tocoo()
        entries = self._mean_weight * links.data, (cut_off[links.row], links.col)
        return weights + sparse.csr_array(entries, shape=weights.shape)


def without_own(weights: sparse.csr_array, own: Indices) -> sparse.csr_array:
    """Drop each row's entry in the column ``own``, where that is not -1."""
    links = weights.tocoo()
    kept = (links.col != own[links.row]) & (links.data != 0)
    return sparse.csr_array((links.data[kept], (links.row[kept], links.col[kept])), links.shape)


def empty_rows(weights: sparse.csr_array) -> Indices:
    """Return the rows that have no entry."""
    return np.flatnonzero(np.diff(weights.indptr) == 0)
