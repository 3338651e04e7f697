"""Which rows are neighbours, and how much each weighs.

One rule serves fitting and predicting: a row's neighbours are the rows nearest to it,
those at its own place first of all, and never the row itself.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from geot_sklearn._common._checks import check_count, check_number
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.models._base import Rows, SpatialRegressor
from geot_sklearn.models._lag import Lag
from geot_sklearn.space._groups import distinct_rows, sum_by
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._neighbors import TIE, Links, nearest_places, places_within
from geot_sklearn.space._places import ByPlace, by_place, slack

WeightsFunction: TypeAlias = Callable[
    [Floats, Floats], ArrayLike | sparse.sparray | sparse.spmatrix
]


class Askers(NamedTuple):
    """The kinds of row that look for neighbours."""

    locations: Locations
    place: Indices  # the reference place that each lies at, or -1
    left_out: Indices  # how many rows at that place are not its neighbours
    size: Indices  # how many rows are of this kind


class LagRegressor(SpatialRegressor):
    """A regressor that averages over each row's neighbours."""

    neighbors: int
    band: float | None
    weights: WeightsFunction | None
    decay: float
    standardize: bool

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_reference" in state and "_places" not in state:
            self._refer_to(state["_reference"])

    def _check_weights(self) -> None:
        check_count(self.neighbors, "neighbors")
        check_number(self.decay, "decay")
        if self.band is not None:
            check_number(self.band, "band", positive=True)
        if self.weights is not None and not callable(self.weights):
            raise ValueError(
                "weights must be a function of two coordinate arrays that returns their "
                "matrix of weights, since each fold has other rows."
            )
        rules = (self.neighbors != 8) + (self.band is not None) + (self.weights is not None)
        if rules > 1 or (self.weights is not None and self.decay):
            raise ValueError(
                "Give one rule for the weights: neighbors or band, each with decay, or a "
                "weights function."
            )

    def _refer_to(self, rows: Rows) -> None:
        """Take neighbours from these rows."""
        self._reference, self._places = rows, self._group(rows.locations)

    def _group(self, locations: Locations) -> ByPlace:
        places = by_place(locations)
        if self.weights is not None and 2 * len(places.counts) > len(locations):
            # A function may expect every row, and only a panel has too many for that.
            return ByPlace(locations, np.arange(len(locations)), places.tolerance)
        return places

    def _lag_among(self, places: ByPlace, *, other_places: bool = False) -> Lag:
        """Return the weights of rows for one another, or for those at other places."""
        count = places.counts
        left_out = count if other_places else np.ones_like(count)
        askers = Askers(places.places, np.arange(len(count)), left_out, count)
        weights, own = self._weigh(places, askers, quiet=other_places)
        return Lag(places, weights, places.of_row, own)

    def _lag_of(self, query: Rows) -> Lag:
        """Return the weights of the reference rows for new rows.

        A new row with the place and features of a reference row is taken to be that row.
        """
        places = self._places
        selves, twin = _identify(query, self._reference, places)
        place = np.where(twin >= 0, places.of_row[twin], -1)
        first, kind = distinct_rows(np.column_stack([query.locations.points, place]))
        if len(first) == len(kind) or len(places.counts) == len(places.of_row):
            first = kind = np.arange(len(kind))
        start, known = query.locations.take(first), twin[first] >= 0
        at = np.where(known, place[first], places.find(start))
        weights, own = self._weigh(places, Askers(start, at, 1 * known, np.bincount(kind)))
        return Lag(places, weights, kind, own, selves)

    def _weigh(
        self, places: ByPlace, askers: Askers, *, quiet: bool = False
    ) -> tuple[sparse.csr_array, Floats]:
        size = len(askers.place)
        if self.weights is not None:
            links = _from_function(self.weights, places, askers)
        elif self.band is None:
            links = _nearest(places, askers, self.neighbors)
        else:
            links = _within(places, askers, self.band)
        alone = np.bincount(links.rows, minlength=size) == 0
        if alone.any():
            links = self._for_the_lonely(links, places, askers, alone, quiet)
        values = links.shares
        if self.decay:
            distances = links.distances
            if not distances.all():  # 0 has no inverse
                distances = np.where(distances > 0, distances, closest_pair(places))
            values = values * distances ** -float(self.decay)
        if self.standardize:
            sums = sum_by(links.rows, values * _present(links, places, askers), size)
            values = values / sums[links.rows]
        home = links.columns == askers.place[links.rows]
        own = sum_by(links.rows[home], values[home], size) * askers.left_out
        return links._replace(shares=values).matrix((size, len(places.counts))), own

    def _for_the_lonely(
        self, links: Links, places: ByPlace, askers: Askers, alone: Any, quiet: bool
    ) -> Links:
        share = f"{askers.size[alone].sum()} of {askers.size.sum()} rows"
        if self.band is None:
            message = f"The weights function gives {share} no neighbour: their lag is 0."
        else:
            message = (
                f"{share} have no neighbour within band={self.band:g} and were linked to "
                "their nearest. Widen the band to avoid this."
            )
            lonely = Askers(askers.locations.take(alone), *(each[alone] for each in askers[1:]))
            nearest = _nearest(places, lonely, 1)
            links = _join(links, nearest._replace(rows=np.flatnonzero(alone)[nearest.rows]))
        if not quiet:
            warn(message)
        return links


def closest_pair(places: ByPlace) -> float:
    """Return the distance between the two closest places."""
    return float(nearest_places(places, 1).distances.min()) if len(places.counts) > 1 else 1.0


def _identify(
    query: Rows, reference: Rows, places: ByPlace
) -> tuple[tuple[Indices, Indices] | None, Indices]:
    """Give equal rows equal numbers; also return a reference row that each query is, or -1."""
    found = places.find(query.locations)
    if (found < 0).all():
        return None, found
    # Places that a weights function tells apart may still coincide.
    home = places.find(places.places)[places.of_row]
    both = np.vstack([np.c_[found, query.features], np.c_[home, reference.features]])
    asked, known = np.split(distinct_rows(both)[1], [len(found)])
    twin = np.full(len(both), -1)
    twin[known] = np.arange(len(known))
    return (asked, known), twin[asked]


def _present(links: Links, places: ByPlace, askers: Askers) -> Indices:
    """Count the neighbours at the end of each link."""
    home = links.columns == askers.place[links.rows]
    return places.counts[links.columns] - home * askers.left_out[links.rows]


def _at_home(places: ByPlace, askers: Askers) -> Links:
    """Link the askers to their own place, if it has other rows."""
    rows = np.flatnonzero((askers.place >= 0) & (places.counts[askers.place] > askers.left_out))
    return Links(rows, askers.place[rows], np.ones(len(rows)), np.zeros(len(rows)))


def _join(first: Links, second: Links) -> Links:
    return Links._make(map(np.concatenate, zip(first, second, strict=True)))


def _select(links: Links, which: Any) -> Links:
    return Links._make(each[which] for each in links)


def _within(places: ByPlace, askers: Askers, band: float) -> Links:
    return _join(_at_home(places, askers), places_within(places, band, askers.locations))


def _nearest(places: ByPlace, askers: Askers, k: int) -> Links:
    """Link to the ``k`` nearest rows. Rows tied for the last ranks divide those equally."""
    size, total = len(askers.place), len(places.of_row)
    others = total - int(askers.left_out.any())
    if k > others:
        raise ValueError(
            f"neighbors={k} is too many: among n_samples={total}, a row has only "
            f"{others} others. Ask for fewer."
        )
    if len(places.counts) == 1:
        rows, apart = np.arange(size), askers.locations.nearest(places.places)
        links = Links(rows, np.zeros_like(rows), np.ones(size), apart * (askers.place < 0))
    elif k == total:
        links = _within(places, askers, np.inf)
    else:  # the nearest k places hold the nearest k rows
        links = _join(_at_home(places, askers), nearest_places(places, k, askers.locations))
    links = _select(links, np.lexsort((links.distances, links.rows)))
    rows, distances, present = links.rows, links.distances, _present(links, places, askers)
    before = np.cumsum(present) - present
    before -= before[np.searchsorted(rows, rows)]
    reach = np.zeros(size)
    np.maximum.at(reach, rows[before < k], distances[before < k])
    beyond, room = distances - reach[rows], TIE * reach[rows] + slack(places.places)
    nearer, tied = beyond < -room, np.abs(beyond) <= room
    left = k - sum_by(rows, present * nearer, size)
    share = np.minimum(left / sum_by(rows, present * tied, size), 1)
    return _select(links._replace(shares=np.where(tied, share[rows], 1.0)), nearer | tied)


def _from_function(function: WeightsFunction, places: ByPlace, askers: Askers) -> Links:
    shape = len(askers.place), len(places.counts)
    returned = function(askers.locations.coords, places.places.coords)
    matrix = sparse.coo_array(returned, dtype=float)
    if matrix.shape != shape:
        raise ValueError(
            f"The weights function returned shape {matrix.shape}; it must return "
            f"{shape}, one row for each row of its first argument."
        )
    links = Links(matrix.row, matrix.col, matrix.data, np.zeros(matrix.nnz))
    links = _select(links, (_present(links, places, askers) > 0) & (matrix.data != 0))
    bad = ~(np.isfinite(links.shares) & (links.shares > 0))
    if bad.any():
        raise ValueError(
            f"The weights function returned {links.shares[bad][0]} at row "
            f"{links.rows[bad][0]}, column {links.columns[bad][0]}. Weights must be finite "
            "and at least 0."
        )
    return links
