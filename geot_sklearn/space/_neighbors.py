"""Neighbours that do not depend on the order of the rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.space._groups import sum_by
from geot_sklearn.space._locations import Locations

TIE = 1e-9  # distances this close, relative to their size, count as equal


class Links(NamedTuple):
    """Pairs of a query row and a reference row, with the share that each pair counts."""

    rows: Indices
    columns: Indices
    shares: Floats
    distances: Floats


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
