"""Leaving out the training rows that lie near a test row."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy.spatial import KDTree

from geot_sklearn._common._checks import check_choice, check_number
from geot_sklearn._common._types import Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn.model_selection._splitters._base import Fold
from geot_sklearn.space._edge_distances import Outlines
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._neighbors import TIE
from geot_sklearn.space._places import slack

BufferFrom: TypeAlias = Literal["centroid", "edge"]


def check_buffer(buffer: float, buffer_from: BufferFrom) -> None:
    """Refuse a buffer that is no distance, or an unknown way to measure it."""
    check_number(buffer, "buffer")
    check_choice(buffer_from, "buffer_from", ("centroid", "edge"))


def with_buffer(
    folds: Iterable[Fold], locations: Locations, buffer: float, buffer_from: BufferFrom
) -> Iterator[Fold]:
    """Drop the training rows that lie within ``buffer`` of a test row."""
    if not buffer:
        yield from folds
        return
    near = (_near_edges if buffer_from == "edge" else _near_centroids)(locations, buffer)
    none_removed = True
    for train, test in folds:
        kept = train[~near(test)[train]] if len(test) else train
        none_removed &= len(kept) == len(train)
        yield kept, test
    if none_removed:
        shapes = locations.geometry
        advice = "It is in metres." if locations.unit else "It is in the coordinates' own unit."
        if (
            buffer_from == "centroid"
            and shapes is not None
            and (shapes.geom_type != "Point").any()
        ):
            advice += " Shapes count by their centroids; try buffer_from='edge'."
        warn(f"buffer={buffer:g} removed no training row from any fold. {advice}")


def _near_centroids(locations: Locations, buffer: float) -> Callable[[Indices], Any]:
    places, place = locations.distinct()  # a tree scans all the rows of a place one by one
    reach = locations.to_chord(buffer) * (1 + TIE) + slack(places)

    def near(test: Indices) -> Any:
        tested = np.bincount(place[test], minlength=len(places)) > 0
        tree = KDTree(places.points[tested], balanced_tree=False)
        apart = tree.query(places.points[~tested], distance_upper_bound=reach)[0]
        tested[~tested] = np.isfinite(apart)
        return tested[place]

    return near


def _near_edges(locations: Locations, buffer: float) -> Callable[[Indices], Any]:
    if locations.geometry is None:
        raise ValueError(
            "buffer_from='edge' needs shapes, but the locations are coordinates. Pass a "
            "GeoDataFrame as X and leave coords out, or give a GeoSeries as coords."
        )
    outlines = Outlines(locations)
    return lambda test: outlines.within(np.unique(outlines.of_row[test]), buffer)[
        outlines.of_row
    ]
