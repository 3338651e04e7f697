"""Which rows lie at one place, as those of a station or of a building do.

There is one definition. Locations are one place if they differ by no more than numerical
noise: a millimetre, or 3e-6 without a CRS, where the unit may be degrees; and never by more
than a ten-thousandth of their typical spacing.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.space._groups import distinct_rows

if TYPE_CHECKING:
    from geot_sklearn.space._locations import Locations

_MILLIMETRE = 1e-3
_WITHOUT_CRS = 3e-6


@dataclass(frozen=True, eq=False)
class ByPlace:
    """Rows grouped by their place; build it with `by_place`.

    Attributes
    ----------
    places : Locations
        In the order of their first rows, so they are the rows if no place has two.
    of_row : ndarray of int
        Each row's position in ``places``.
    tolerance : float
        Locations this close are one place.
    """

    places: Locations
    of_row: Indices
    tolerance: float

    @cached_property
    def counts(self) -> Indices:
        """The number of rows at each place."""
        return np.bincount(self.of_row)

    def mean(self, values: Any) -> Floats:
        """Average a vector, or the columns of a matrix, over the rows of each place."""
        rows = np.arange(len(self.of_row))
        return sparse.csr_array((1 / self.counts[self.of_row], (self.of_row, rows))) @ values

    def rows(self) -> Locations:
        """Return each row's place, which is its location without the noise."""
        return self.places.take(self.of_row)

    def find(self, query: Locations) -> Indices:
        """Return the place at which each query row lies, or -1."""
        apart, place = self.places.tree.query(query.points)
        # A table that was cast to float32 has moved each place by up to some decimetres.
        rounded = (self.places.coords[place].astype(np.float32) == query.coords).all(axis=1)
        return np.where((apart <= self.tolerance) | rounded, place, -1)


def by_place(locations: Locations) -> ByPlace:
    """Group rows by place. Locations that differ only by noise are one place."""
    first, group, tolerance = _group(locations.points, locations.crs is not None)
    of_row, order = pd.factorize(group)
    return ByPlace(locations.take(first[order]), of_row, tolerance)


def distinct_points(points: Floats, in_metres: bool) -> tuple[Indices, Indices]:
    """Return a row for each place, in sorted order, and each row's position among them."""
    first, group, _ = _group(points, in_metres)
    kept = np.bincount(group, minlength=len(first)) > 0
    return first[kept], (np.cumsum(kept) - 1)[group]


def _group(points: Floats, in_metres: bool) -> tuple[Indices, Indices, float]:
    """Return a row for each distinct point, each row's leading point, and the tolerance."""
    first, group = distinct_rows(points)
    points = points[first]
    tolerance = min(_MILLIMETRE if in_metres else _WITHOUT_CRS, 1e-4 * _spacing(points))
    crowded = _crowded(points, tolerance)
    if len(crowded):
        merged = np.arange(len(points))
        merged[crowded] = crowded[_merge(points[crowded], tolerance)]
        group = merged[group]
    return first, group, tolerance


def slack(locations: Locations) -> float:
    """Return by how much two lengths between these locations may differ and be equal."""
    return min(_MILLIMETRE if locations.geographic else 1e-5, 1e-6 * _spacing(locations.points))


def _spacing(points: Floats) -> float:
    """Return how far apart the points would be if they were spread evenly."""
    extent = max(axis.max() - axis.min() for axis in points.T)
    return float(extent / len(points) ** (1 / min(points.shape[1], 2)))


def _crowded(points: Floats, tolerance: float) -> Indices:
    """Return the points that have another close by along each axis; only these can merge."""
    rows = np.arange(len(points))
    for axis in points.T:
        rows = rows[np.argsort(axis[rows], kind="stable")]
        close = np.zeros(len(rows) + 1, dtype=bool)
        close[1:-1] = np.diff(axis[rows]) <= tolerance
        rows = rows[close[1:] | close[:-1]]
    return np.sort(rows)


def _merge(points: Floats, tolerance: float) -> Indices:
    """Return for each point the first of those at its place."""
    # One point stands for each small cell, or a crowd would have quadratically many pairs.
    first, cell = distinct_rows(np.floor((points - points.min(axis=0)) / (tolerance / 2)))
    pairs = KDTree(points[first], balanced_tree=False).query_pairs(
        tolerance, output_type="ndarray"
    )
    graph = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(first),) * 2)
    place = connected_components(graph, directed=False)[1][cell]
    return np.unique(place, return_index=True)[1][place]
