"""Finding each row's neighbours by distance, or by the user's function of the coordinates.

One rule serves fitting and predicting: a row's neighbours are the rows nearest to it,
those at its own place first of all, and never the row itself.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.space._groups import sum_by
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._neighbors import TIE, Links, nearest_places, places_within
from geot_sklearn.space._places import ByPlace, slack

WeightsFunction: TypeAlias = Callable[
    [Floats, Floats], ArrayLike | sparse.sparray | sparse.spmatrix
]


class QueryGroups(NamedTuple):
    """The rows whose neighbours are wanted, in groups that have the same neighbours."""

    locations: Locations
    place: Indices  # the reference place that each group lies at, or -1
    left_out: Indices  # how many rows at that place are not its neighbours
    size: Indices  # how many rows it has

    def take(self, which: Any) -> QueryGroups:
        """Select groups by a mask."""
        return QueryGroups(self.locations.take(which), *(each[which] for each in self[1:]))


def links_to_nearest(places: ByPlace, query: QueryGroups, k: int) -> Links:
    """Link to the ``k`` nearest rows. Rows tied for the last ranks divide those equally."""
    size, total = len(query.place), len(places.of_row)
    others = total - int(query.left_out.any())
    if k > others:
        raise ValueError(
            f"neighbors={k} is too many: among n_samples={total}, a row has only "
            f"{others} others. Ask for fewer."
        )
    if len(places.counts) == 1:
        rows, apart = np.arange(size), query.locations.nearest(places.places)
        links = Links(rows, np.zeros_like(rows), np.ones(size), apart * (query.place < 0))
    elif k == total:
        links = links_within(places, query, np.inf)
    elif len(places.counts) == total and (query.left_out == (query.place >= 0)).all():
        return nearest_places(places, k, query.locations)  # places and rows are the same
    else:  # the nearest k places hold the nearest k rows
        links = _to_own_place(places, query).join(nearest_places(places, k, query.locations))
    links = links.take(np.lexsort((links.distances, links.rows)))
    rows, distances, linked = links.rows, links.distances, rows_linked(links, places, query)
    before = np.cumsum(linked) - linked
    before -= before[np.searchsorted(rows, rows)]
    reach = np.zeros(size)
    np.maximum.at(reach, rows[before < k], distances[before < k])
    beyond, tolerance = distances - reach[rows], TIE * reach[rows] + slack(places.places)
    nearer, tied = beyond < -tolerance, np.abs(beyond) <= tolerance
    ranks_left = k - sum_by(rows, linked * nearer, size)
    share = np.minimum(ranks_left / sum_by(rows, linked * tied, size), 1)
    return links._replace(shares=np.where(tied, share[rows], 1.0)).take(nearer | tied)


def links_within(places: ByPlace, query: QueryGroups, band: float) -> Links:
    """Link to all rows within a distance."""
    return _to_own_place(places, query).join(places_within(places, band, query.locations))


def links_from_function(
    function: WeightsFunction, places: ByPlace, query: QueryGroups
) -> Links:
    """Link to the rows that the user's function gives a weight."""
    shape = len(query.place), len(places.counts)
    returned = function(query.locations.coords, places.places.coords)
    matrix = sparse.coo_array(returned, dtype=float)
    if matrix.shape != shape:
        raise ValueError(
            f"The weights function returned shape {matrix.shape}; it must return "
            f"{shape}, one row for each row of its first argument."
        )
    links = Links(matrix.row, matrix.col, matrix.data, np.zeros(matrix.nnz))
    links = links.take((rows_linked(links, places, query) > 0) & (matrix.data != 0))
    bad = ~(np.isfinite(links.shares) & (links.shares > 0))
    if bad.any():
        raise ValueError(
            f"The weights function returned {links.shares[bad][0]} at row "
            f"{links.rows[bad][0]}, column {links.columns[bad][0]}. Weights must be finite "
            "and at least 0."
        )
    return links


def rows_linked(links: Links, places: ByPlace, query: QueryGroups) -> Indices:
    """Count the neighbouring rows at the place that each link leads to."""
    to_own_place = links.columns == query.place[links.rows]
    return places.counts[links.columns] - to_own_place * query.left_out[links.rows]


def closest_pair(places: ByPlace) -> float:
    """Return the distance between the two closest places."""
    return float(nearest_places(places, 1).distances.min()) if len(places.counts) > 1 else 1.0


def _to_own_place(places: ByPlace, query: QueryGroups) -> Links:
    """Link each group to its own place, if that has other rows."""
    rows = np.flatnonzero((query.place >= 0) & (places.counts[query.place] > query.left_out))
    return Links(rows, query.place[rows], np.ones(len(rows)), np.zeros(len(rows)))
