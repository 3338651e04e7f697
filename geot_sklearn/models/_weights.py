"""Spatial weights for the lag models."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from geot_sklearn._common._checks import check_count, check_number
from geot_sklearn._common._types import Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.models._base import Rows, SpatialRegressor
from geot_sklearn.space._groups import distinct_rows, sum_by
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._neighbors import Links, links_within, nearest_links


class LagRegressor(SpatialRegressor):
    """A regressor that averages over each row's neighbours."""

    neighbors: int
    band: float | None
    weights: Any
    decay: float
    standardize: bool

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

    def _weights(self, reference: Rows, query: Rows | None = None) -> sparse.csr_array:
        """Return the weight of each reference row for each query row, or for each other.

        No row is its own neighbour. A query row is taken to be a reference row if it
        has the same location and features.
        """
        if query is None:
            query, own = reference, np.arange(len(reference.features))
            identity = own, own
        else:
            identity = _identities(query, reference)
        start, end = query.locations, reference.locations
        if self.weights is not None:
            rows, columns, values = _from_function(self.weights, start, end, identity)
        else:
            if self.band is None:
                links = nearest_links(end, self.neighbors, start, identity)
            else:
                links = _band_links(end, self.band, start, identity)
            rows, columns, values = links.rows, links.columns, links.shares
            if self.decay:
                values = values * _apart(links.distances, end) ** -float(self.decay)
        if self.standardize:
            values = values / sum_by(rows, values, len(start))[rows]
        return sparse.csr_array((values, (rows, columns)), shape=(len(start), len(end)))


def _identities(query: Rows, reference: Rows) -> tuple[Indices, Indices]:
    both = [
        np.column_stack([rows.locations.points, rows.features]) for rows in (query, reference)
    ]
    identity = distinct_rows(np.vstack(both))[1]
    return identity[: len(query.features)], identity[len(query.features) :]


def _apart(distances: Any, reference: Locations) -> Any:
    """Replace distances of 0, which have no inverse."""
    if distances.all():
        return distances
    places = reference.distinct()[0]
    closest = nearest_links(places, 1).distances.min() if len(places) > 1 else 1.0
    return np.where(distances > 0, distances, closest)


def _band_links(
    reference: Locations, band: float, query: Locations, identity: tuple[Indices, Indices]
) -> Links:
    links = links_within(
        reference, query, np.full(len(query), reference.to_chord(band)), identity
    )
    alone = np.setdiff1d(np.arange(len(query)), links.rows)
    if not len(alone):
        return links
    warn(
        f"{len(alone)} of {len(query)} rows have no neighbour within band={band:g} and "
        "were linked to their nearest. Widen the band to avoid this."
    )
    nearest = nearest_links(reference, 1, query.take(alone), (identity[0][alone], identity[1]))
    nearest = nearest._replace(rows=alone[nearest.rows])
    return Links._make(map(np.concatenate, zip(links, nearest, strict=True)))


def _from_function(
    function: Any, query: Locations, reference: Locations, identity: tuple[Indices, Indices]
) -> tuple[Any, Any, Any]:
    matrix = sparse.coo_array(function(query.coords, reference.coords), dtype=float)
    if matrix.shape != (len(query), len(reference)):
        raise ValueError(
            f"The weights function returned shape {matrix.shape}; it must return "
            f"{len(query), len(reference)}, one row for each row of its first argument."
        )
    keep = (identity[0][matrix.row] != identity[1][matrix.col]) & (matrix.data != 0)
    rows, columns, values = matrix.row[keep], matrix.col[keep], matrix.data[keep]
    bad = ~(np.isfinite(values) & (values > 0))
    if bad.any():
        raise ValueError(
            f"The weights function returned {values[bad][0]} at row {rows[bad][0]}, column "
            f"{columns[bad][0]}. Weights must be finite and at least 0."
        )
    if alone := len(query) - len(np.unique(rows)):
        warn(
            f"The weights function gives {alone} of {len(query)} rows no neighbour: "
            "their lag is 0."
        )
    return rows, columns, values
