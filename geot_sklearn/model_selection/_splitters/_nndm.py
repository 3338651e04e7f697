"""Nearest-neighbour distance matching: leave-one-out."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from typing import Any

import numpy as np

from geot_sklearn._common._checks import check_number
from geot_sklearn._common._types import (
    Coords,
    CRSLike,
    Floats,
    Indices,
)
from geot_sklearn.model_selection._splitters._base import Fold, SpatialSplitter
from geot_sklearn.model_selection._splitters._domain import (
    Domain,
    check_domain,
    prediction_points,
)
from geot_sklearn.space._columns import n_rows
from geot_sklearn.space._crs import as_crs
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._places import by_place


class NNDMLeaveOneOut(SpatialSplitter):
    """Leave-one-out in which test rows lie as far from the data as predictions will.

    Near neighbours are taken out of the training sets until the distances from test
    rows to training rows are distributed like those from the prediction area to the
    samples (Milà et al. 2022). A fold has one test row, so score the predictions of
    all folds together, as `compare_models` does.

    Parameters
    ----------
    domain : points, polygons or an xarray raster
        Where the model will predict: the points themselves, in a table that may have
        other columns beside ``coords``; a raster's cells with data; or an area, which is
        covered with a grid of about 1,000. Without a CRS it is in that of the samples.
    max_distance : float, optional
        The range beyond which no neighbour is removed.
    min_train : float, default 0.5
        Every training set keeps more than this share of the rows.
    coords, crs : optional
        As in `SpatialBlockKFold`.

    Examples
    --------
    The model will predict far from any sample, so each row loses its close twin:

    >>> from geot_sklearn.model_selection import NNDMLeaveOneOut
    >>> X = [[0], [1], [20], [21], [40], [41]]
    >>> next(NNDMLeaveOneOut([[10], [30]], coords=[0]).split(X))
    (array([2, 3, 4, 5]), array([0]))
    """

    def __init__(
        self,
        domain: Domain,
        *,
        max_distance: float | None = None,
        min_train: float = 0.5,
        coords: Coords | None = None,
        crs: CRSLike | None = None,
    ) -> None:
        check_domain(domain)
        if max_distance is not None:
            check_number(max_distance, "max_distance")
        check_number(min_train, "min_train", below=1)
        as_crs(crs)
        self.domain, self.max_distance, self.min_train = domain, max_distance, min_train
        self.coords, self.crs = coords, crs

    def _count(self, X: Any, y: Any, groups: Any) -> int:
        if X is None:
            raise ValueError("X is missing; leave-one-out has a fold for each of its rows.")
        return n_rows(X)

    def _folds(self, X: Any, y: Any, groups: Any, geometry: Any) -> Iterator[Fold]:
        samples = by_place(self._locate(X, y, geometry)).rows()
        size = len(samples)
        if size < 2:
            raise ValueError("Leave-one-out needs at least 2 rows, and X has 1.")
        points = prediction_points(self.domain, samples, self.coords, X).points
        target = np.sort(samples.tree.query(points)[0])
        for row, count in enumerate(self._excluded(samples, target)):
            keep = np.ones(size, dtype=bool)
            keep[samples.tree.query(samples.points[row], k=count)[1]] = keep[row] = False
            yield np.flatnonzero(keep), np.array([row])

    def _excluded(self, samples: Locations, target: Floats) -> Indices:
        """Return how many of its nearest rows, itself included, each row may not train on."""
        size, tree = len(samples), samples.tree
        limit = np.inf if self.max_distance is None else samples.to_chord(self.max_distance)
        ranked = list(tree.query(samples.points, k=min(size, 16))[0])
        excluded = np.ones(size, dtype=np.intp)
        pending = [(float(distances[1]), row) for row, distances in enumerate(ranked)]
        heapq.heapify(pending)
        while pending and pending[0][0] <= limit:
            radius, tied = pending[0][0], []
            while pending and pending[0][0] == radius:
                tied.append(heapq.heappop(pending)[1])
            wanted = np.searchsorted(target, radius, side="right")
            for row in tied:
                # All rows that are not pending have a training row within the radius.
                if (size - len(pending) - 1) * len(target) < wanted * size:
                    break
                while ranked[row][-1] <= radius and len(ranked[row]) < size:
                    count = min(size, 2 * len(ranked[row]))
                    ranked[row] = tree.query(samples.points[row], k=count)[0]
                count = int(np.searchsorted(ranked[row], radius, side="right"))
                if size - count <= self.min_train * size:
                    break
                excluded[row] = count
                heapq.heappush(pending, (float(ranked[row][count]), row))
        return excluded
