"""The base of SLX, SAR and SEM: from their options to the spatial weights W."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from scipy import sparse

from geot_sklearn._common._checks import check_choice, check_count, check_number
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.models._adjacency import Adjacency
from geot_sklearn.models._base import Rows, SpatialRegressor
from geot_sklearn.models._contiguity import RULES, Contiguity
from geot_sklearn.models._graph import LabelledGraph, is_graph
from geot_sklearn.models._lag import Lag
from geot_sklearn.models._links import (
    QueryGroups,
    WeightsFunction,
    closest_pair,
    links_from_function,
    links_to_nearest,
    links_within,
    rows_linked,
)
from geot_sklearn.space._groups import distinct_rows, sum_by
from geot_sklearn.space._neighbors import Links
from geot_sklearn.space._places import ByPlace, by_place

if TYPE_CHECKING:
    from libpysal.graph import Graph
    from libpysal.weights import W

Weights: TypeAlias = "Literal['queen', 'rook'] | Graph | W | WeightsFunction"

_NO_SPILLOVER = 0.05  # the share of the weights within places that distorts the effects


class LagRegressor(SpatialRegressor):
    """A regressor that averages over each row's neighbours.

    Neighbours are taken from the *reference* rows: the training rows, or SLX's ``context``.
    """

    neighbors: int
    band: float | None
    weights: Weights | None
    decay: float
    standardize: bool
    _adjacency: Adjacency | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_reference" in state and "_places" not in state:
            self._set_reference(state["_reference"])

    @property
    def _needs_locations(self) -> bool:  # type: ignore[override]
        return not is_graph(self.weights)

    def _check_weights(self) -> None:
        check_count(self.neighbors, "neighbors")
        check_number(self.decay, "decay")
        if self.band is not None:
            check_number(self.band, "band", positive=True)
        if isinstance(self.weights, str):
            check_choice(self.weights, "weights", RULES)
        elif not (self.weights is None or callable(self.weights) or is_graph(self.weights)):
            raise ValueError(
                "weights must be 'queen', 'rook', a libpysal Graph or W, or a function of two "
                "coordinate arrays. A plain matrix cannot follow the rows into folds: give it "
                "their labels, with libpysal's Graph.from_sparse(matrix, ids=X.index)."
            )
        rules = (self.neighbors != 8) + (self.band is not None) + (self.weights is not None)
        if rules > 1 or (self.weights is not None and self.decay):
            raise ValueError(
                "Give one rule for the weights: neighbors, band or weights. Only the first "
                "two take a decay."
            )

    def _set_reference(self, rows: Rows) -> None:
        """Take neighbours from these rows."""
        self._places, self._adjacency = self._group(rows)
        self._reference = Rows(rows.features, rows.locations)

    def _group(self, rows: Rows) -> tuple[ByPlace, Adjacency | None]:
        """Group rows by place; also return which places adjoin, if ``weights`` says so."""
        adjacency: Adjacency
        if isinstance(self.weights, str):
            adjacency = Contiguity(self.weights, rows)
        elif is_graph(self.weights):
            adjacency = LabelledGraph(self.weights, rows)
        else:
            places, size = by_place(rows.locations), len(rows.features)
            if self.weights is not None and 2 * len(places.counts) > size:
                # A function may expect every row, and only a panel has too many for that.
                places = ByPlace(rows.locations, np.arange(size), places.tolerance)
            return places, None
        return adjacency.places, adjacency

    def _reference_lag(self, *, quiet: bool = False) -> Lag:
        """Return the weights of the reference rows for one another."""
        return self._lag_among(self._places, self._adjacency, quiet=quiet)

    def _lag_among(
        self, places: ByPlace, adjacency: Adjacency | None = None, *, quiet: bool = False
    ) -> Lag:
        if adjacency is not None:
            return self._adjacent_lag(places, adjacency.among, places.of_row)
        counts = places.counts
        query = QueryGroups(places.places, np.arange(len(counts)), np.ones_like(counts), counts)
        return self._distance_lag(places, query, places.of_row, quiet=quiet)

    def _lag_from_other_places(self) -> Lag:
        """Return the weights that each reference row would have if its place were new."""
        places, counts = self._places, self._places.counts
        query = QueryGroups(places.places, np.arange(len(counts)), counts, counts)
        return self._distance_lag(places, query, places.of_row, quiet=True)

    def _lag_of(self, rows: Rows, *, match_features: bool = False) -> Lag:
        """Return the weights of the reference rows for new rows.

        A new row at a place with a single reference row is taken to be that row, and is not
        its own neighbour. The features are not compared, so predictions are continuous in them.
        A fit may ``match_features`` to also recognise its rows at places that have several.
        """
        places = self._places
        if self._adjacency is not None:
            weights = self._adjacency.weights_for(rows)
            return self._adjacent_lag(places, weights, np.arange(len(rows.features)))
        place = places.find(rows.locations)
        is_known = place >= 0
        if is_known.any():
            is_known &= self._rows_at_same_location()[place] == 1
        if match_features:
            twin = _equal_reference_row(rows, self._reference, places)
            place = np.where(twin >= 0, places.of_row[twin], place)
            is_known |= twin >= 0
        first = group = np.arange(len(place))
        if len(places.counts) < len(places.of_row):  # a panel's rows share their neighbours
            distinct = distinct_rows(np.column_stack([rows.locations.points, is_known]))
            if len(distinct[0]) < len(place):
                first, group = distinct
        query = QueryGroups(
            rows.locations.take(first), place[first], 1 * is_known[first], np.bincount(group)
        )
        return self._distance_lag(places, query, group)

    def _rows_at_same_location(self) -> Indices:
        """Count the rows at each place, also where a weights function keeps them apart."""
        if self.weights is None:
            return self._places.counts
        same = by_place(self._places.places).of_row
        return np.bincount(same[self._places.of_row])[same]

    def _adjacent_lag(self, places: ByPlace, weights: sparse.csr_array, group: Indices) -> Lag:
        if self.standardize:
            sums = weights @ places.counts
            weights = sparse.diags_array(1 / np.where(sums > 0, sums, 1)) @ weights
        return Lag(places, weights, group, np.zeros(weights.shape[0]))

    def _distance_lag(
        self, places: ByPlace, query: QueryGroups, group: Indices, *, quiet: bool = False
    ) -> Lag:
        size = len(query.place)
        if callable(self.weights):
            links = links_from_function(self.weights, places, query)
        elif self.band is None:
            links = links_to_nearest(places, query, self.neighbors)
        else:
            links = links_within(places, query, self.band)
        isolated = np.bincount(links.rows, minlength=size) == 0
        if isolated.any():
            links = self._link_isolated(links, places, query, isolated, quiet)
        values = links.shares
        if self.decay:
            distances = links.distances
            if not distances.all():  # 0 has no inverse
                distances = np.where(distances > 0, distances, closest_pair(places))
            values = values * distances ** -float(self.decay)
        if self.standardize:
            sums = sum_by(links.rows, values * rows_linked(links, places, query), size)
            values = values / sums[links.rows]
        to_own_place = links.columns == query.place[links.rows]
        own = sum_by(links.rows[to_own_place], values[to_own_place], size) * query.left_out
        weights = links._replace(shares=values).matrix((size, len(places.counts)))
        return Lag(places, weights, group, own)

    def _link_isolated(
        self, links: Links, places: ByPlace, query: QueryGroups, isolated: Any, quiet: bool
    ) -> Links:
        share = f"{query.size[isolated].sum()} of {query.size.sum()} rows"
        if self.band is None:
            message = (
                f"The weights function gives {share} no neighbour: their lag is 0. For "
                "contiguity use weights='queen' or a libpysal Graph, which suit folds."
            )
        else:
            message = (
                f"{share} have no neighbour within band={self.band:g} and were linked to "
                "their nearest. Widen the band to avoid this."
            )
            nearest = links_to_nearest(places, query.take(isolated), 1)
            links = links.join(nearest._replace(rows=np.flatnonzero(isolated)[nearest.rows]))
        if not quiet:
            warn(message)
        return links

    def _warn_if_effects_stay_in_place(self) -> None:
        """Warn if much of what ``effects`` calls spillover comes from a row's own place."""
        same = by_place(self._places.places).of_row
        if same.max() + 1 == len(self._places.of_row):
            return
        lag, counts = self._reference_lag(quiet=True), self._places.counts
        links = lag.between.tocoo()
        totals: Floats = links.data * counts[links.row]
        selves = counts @ lag.own
        within, total = totals[same[links.row] == same[links.col]].sum(), totals.sum()
        if within - selves > _NO_SPILLOVER * (total - selves):
            warn(
                f"{(within - selves) / (total - selves):.0%} of the neighbours' weight lies on "
                "other rows at the same place. The direct and indirect effects mistake what "
                "those rows have in common for spillover, so do not interpret them. Fit on "
                "one row for each place, or use weights that link different places only."
            )


def _equal_reference_row(rows: Rows, reference: Rows, places: ByPlace) -> Indices:
    """Return for each row a reference row with its place and features, or -1."""
    place = places.find(rows.locations)
    # Places that a weights function tells apart may still coincide.
    reference_place = places.find(places.places)[places.of_row]
    both = np.vstack([np.c_[place, rows.features], np.c_[reference_place, reference.features]])
    asked, known = np.split(distinct_rows(both)[1], [len(place)])
    twin = np.full(len(both), -1)
    twin[known] = np.arange(len(known))
    return twin[asked]
