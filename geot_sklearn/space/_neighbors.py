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
_SPARE = 4  # further neighbours that are fetched to see ties; a grid seldom has more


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
    rows, columns, reach = _up_to_rank(places, points, wanted + (own >= 0))
    rows, columns, chords = _to_others(places, points, own, rows, columns)
    tied = chords >= reach[rows] * (1 - TIE) - slack(places)
    share = (wanted - sum_by(rows, ~tied, len(points))) / sum_by(rows, tied, len(points))
    return Links(rows, columns, np.where(tied, share[rows], 1.0), places.to_distance(chords))


def places_within(reference: ByPlace, distance: float, query: Locations | None = None) -> Links:
    """Link each query row, or else each place, to the other places within ``distance``."""
    places = reference.places
    points, own = _starts(reference, query)
    pairs = _within_reach(places, points, places.to_chord(distance))
    rows, columns, chords = _to_others(places, points, own, *pairs)
    return Links(rows, columns, np.ones(len(rows)), places.to_distance(chords))


def _starts(reference: ByPlace, query: Locations | None) -> tuple[Floats, Indices]:
    """Return the points that links start from, and the place that each lies at, or -1."""
    points = reference.places.points
    if query is None:
        return points, np.arange(len(points))
    own = reference.find(query)
    return np.where(own[:, None] >= 0, points[own], query.points), own


def _up_to_rank(
    places: Locations, points: Floats, ranks: Indices
) -> tuple[Indices, Indices, Floats]:
    """Pair each point with the places up to a rank, ties included; add that rank's distance."""
    width = min(ranks.max() + _SPARE, len(places))
    chords, columns = places.tree.query(points, np.arange(1, width + 1))
    reach = chords[np.arange(len(points)), ranks - 1]
    within = chords <= (reach * (1 + TIE) + slack(places))[:, None]
    more_ties = np.flatnonzero(within[:, -1] & (width < len(places)))
    within[more_ties] = False
    rows, columns = np.nonzero(within)[0], columns[within]
    if len(more_ties):
        extra = _within_reach(places, points[more_ties], reach[more_ties])
        rows, columns = np.r_[rows, more_ties[extra[0]]], np.r_[columns, extra[1]]
        order = np.argsort(rows, kind="stable")
        rows, columns = rows[order], columns[order]
    return rows, columns, reach


def _within_reach(places: Locations, points: Floats, reach: Floats) -> tuple[Indices, Indices]:
    found = places.tree.query_ball_point(points, reach * (1 + TIE) + slack(places))
    rows = np.repeat(np.arange(len(points)), [len(row) for row in found])
    return rows, np.concatenate(found).astype(np.intp)


def _to_others(
    places: Locations, points: Floats, own: Indices, rows: Indices, columns: Indices
) -> tuple[Indices, Indices, Floats]:
    """Drop the pairs of a point and its own place, and measure the rest."""
    other = own[rows] != columns
    rows, columns = rows[other], columns[other]
    return rows, columns, np.linalg.norm(points[rows] - places.points[columns], axis=1)
