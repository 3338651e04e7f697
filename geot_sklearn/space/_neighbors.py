"""Neighbours are other places, whatever the order and the number of the rows."""

from __future__ import annotations

from typing import NamedTuple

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


def links_within(
    reference: Locations, query: Locations, reach: Floats, identity: tuple[Indices, Indices]
) -> Links:
    """Link each query row to the reference rows within its ``reach``, a chord.

    Rows with the same number in ``identity``, which holds those of the query rows and
    those of the reference rows, are not linked.
    """
    found = reference.tree.query_ball_point(query.points, reach * (1 + TIE))
    rows = np.repeat(np.arange(len(query)), [len(row) for row in found])
    columns = np.concatenate(found).astype(np.intp)
    other = identity[0][rows] != identity[1][columns]
    rows, columns = rows[other], columns[other]
    chords = np.linalg.norm(query.points[rows] - reference.points[columns], axis=1)
    return Links(rows, columns, np.ones(len(rows)), reference.to_distance(chords))


def nearest_links(
    reference: Locations,
    k: int,
    query: Locations | None = None,
    identity: tuple[Indices, Indices] | None = None,
) -> Links:
    """Link each query row to its ``k`` nearest reference rows.

    Rows tied for the last places divide those places equally, so the shares of each
    query row sum to ``k``. By default the reference rows are linked to one another.
    """
    if query is None or identity is None:
        query, identity = reference, (np.arange(len(reference)),) * 2
    selves = np.bincount(identity[1], minlength=identity[0].max() + 1)[identity[0]]
    if k + selves.max() > len(reference):
        raise ValueError(
            f"neighbors={k} is too many: among n_samples={len(reference)}, a row has only "
            f"{len(reference) - selves.max()} others. Ask for fewer."
        )
    reach = np.empty(len(query))
    for count in np.unique(selves):
        rows = selves == count
        reach[rows] = reference.tree.query(query.points[rows], k=[k + count])[0][:, 0]
    links = links_within(reference, query, reach, identity)
    tied = links.distances >= reference.to_distance(reach)[links.rows] * (1 - TIE)
    places_left = k - sum_by(links.rows, ~tied, len(query))
    share = places_left / sum_by(links.rows, tied, len(query))
    return links._replace(shares=np.where(tied, share[links.rows], 1.0))
