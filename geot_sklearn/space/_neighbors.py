"""Neighbours are other places, whatever the order and the number of the rows."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.space._groups import sum_by
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._places import ByPlace, slack

TIE = 1e-9  # distances this close, relative to their size, count as equal


class Links(NamedTuple):
    """Pairs of a query row and a reference place, with the share that each pair counts."""

    rows: Indices
    columns: Indices
    shares: Floats
    distances: Floats

    def matrix(self, shape: tuple[int, int]) -> sparse.csr_array:
        """Return the shares as a matrix."""
        return sparse.csr_array((self.shares, (self.rows, self.columns)), shape=shape)

    def take(self, which: Any) -> Links:
        """Select links by positions or a mask."""
        return Links._make(each[which] for each in self)

    def join(self, other: Links) -> Links:
        """Return these links, followed by the others."""
        return Links._make(map(np.concatenate, zip(self, other, strict=True)))


def nearest_places(reference: ByPlace, k: int, query: Locations | None = None) -> Links:
    """Link each query row, or else each place, to the ``k`` nearest places but its own.

    Places tied for the last ranks divide those equally, so a row's shares sum to ``k``.
    Where many rows lie at too few places for that, it is linked to all the others.
    """
    places, size = reference.places, len(reference.of_row)
    points, own = _starts(reference, query)
    others = size - int((own >= 0).any())
    if k > others:
        raise ValueError(
            f"neighbors={k} is too many: among n_samples={size}, a row has only "
            f"{others} others. Ask for fewer."
        )
    wanted = np.minimum(k, len(places) - (own >= 0))
    if not wanted.all():
        raise ValueError(f"All {size} rows lie at one place, so they have no neighbours.")
    ranks, reach = wanted + (own >= 0), np.empty(len(points))
    for rank in np.unique(ranks):
        reach[ranks == rank] = places.tree.query(points[ranks == rank], k=[rank])[0][:, 0]
    rows, columns, chords = _pairs(places, points, own, reach)
    tied = chords >= reach[rows] * (1 - TIE) - slack(places)
    share = (wanted - sum_by(rows, ~tied, len(points))) / sum_by(rows, tied, len(points))
    return Links(rows, columns, np.where(tied, share[rows], 1.0), places.to_distance(chords))


def places_within(reference: ByPlace, distance: float, query: Locations | None = None) -> Links:
    """Link each query row, or else each place, to the other places within ``distance``."""
    places = reference.places
    points, own = _starts(reference, query)
    rows, columns, chords = _pairs(places, points, own, places.to_chord(distance))
    return Links(rows, columns, np.ones(len(rows)), places.to_distance(chords))


def _starts(reference: ByPlace, query: Locations | None) -> tuple[Floats, Indices]:
    """Return the points that links start from, and the place that each lies at, or -1."""
    points = reference.places.points
    if query is None:
        return points, np.arange(len(points))
    own = reference.find(query)
    return np.where(own[:, None] >= 0, points[own], query.points), own


def _pairs(
    places: Locations, points: Floats, own: Indices, reach: Floats
) -> tuple[Indices, Indices, Floats]:
    found = places.tree.query_ball_point(points, reach * (1 + TIE) + slack(places))
    rows = np.repeat(np.arange(len(points)), [len(row) for row in found])
    columns = np.concatenate(found).astype(np.intp)
    other = own[rows] != columns
    rows, columns = rows[other], columns[other]
    return rows, columns, np.linalg.norm(points[rows] - places.points[columns], axis=1)
