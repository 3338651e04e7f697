"""Folds that are compact regions."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from geot_sklearn._common._checks import check_count
from geot_sklearn._common._types import (
    Coords,
    CRSLike,
    Indices,
    Seed,
)
from geot_sklearn.model_selection._splitters._balance import regions
from geot_sklearn.model_selection._splitters._base import (
    Fold,
    SeededSplitter,
    distinct_places,
    folds_of,
    generator,
)
from geot_sklearn.model_selection._splitters._buffers import (
    BufferFrom,
    check_buffer,
    with_buffer,
)
from geot_sklearn.model_selection._splitters._strata import (
    Stratify,
    assign_folds,
    check_stratify,
    strata_of,
)
from geot_sklearn.space._crs import as_crs
from geot_sklearn.space._locations import Locations

_REGIONS = 4  # in each stratified fold


class SpatialClusterKFold(SeededSplitter):
    """K folds that are each one compact region, found by k-means.

    Parameters
    ----------
    n_splits : int, default 5
    buffer : float, default 0
        Training rows within this distance of a test row are left out.
    buffer_from : {"centroid", "edge"}, default "centroid"
        Whether the buffer is measured between the centroids of shapes or their edges.
    balance : bool, default True
        Whether the regions hold equal numbers of rows: to within a few rows, or a few
        per cent above 5,000 places. Otherwise they are the plain k-means clusters.
    stratify : bool, a column of X, or array-like, default False
        Give each fold its share of every class, as in `SpatialBlockKFold`. One region
        cannot do that, so a fold then consists of about four smaller ones.
    coords, crs, random_state : optional
        As in `SpatialBlockKFold`.

    Examples
    --------
    >>> from geot_sklearn.model_selection import SpatialClusterKFold
    >>> X = [[0, 0], [1, 0], [2, 0], [3, 0], [50, 0], [51, 0]]
    >>> sorted(test.tolist() for _, test in SpatialClusterKFold(2, coords=[0, 1]).split(X))
    [[0, 1, 2], [3, 4, 5]]
    """

    def __init__(
        self,
        n_splits: int = 5,
        *,
        buffer: float = 0,
        buffer_from: BufferFrom = "centroid",
        balance: bool = True,
        stratify: Stratify = False,
        coords: Coords | None = None,
        crs: CRSLike | None = None,
        random_state: Seed = None,
    ) -> None:
        self.n_splits = check_count(n_splits, "n_splits", minimum=2)
        check_buffer(buffer, buffer_from)
        check_stratify(stratify)
        as_crs(crs)
        self.buffer, self.buffer_from = buffer, buffer_from
        self.balance, self.stratify = balance, stratify
        self.coords, self.crs, self.random_state = coords, crs, random_state

    def _units(self, X: Any, y: Any, groups: Any, geometry: Any) -> Indices:
        stratified = strata_of(self.stratify, X, y) is not None
        return self._regions(self._locate(X, y, geometry), stratified)

    def _regions(self, locations: Locations, stratified: bool) -> Indices:
        places, place = distinct_places(locations, self.n_splits)
        count = min(_REGIONS * self.n_splits, len(places)) if stratified else self.n_splits
        sizes = np.bincount(place)
        return regions(places.points, sizes, count, generator(self.random_state), self.balance)[
            place
        ]

    def _folds(self, X: Any, y: Any, groups: Any, geometry: Any) -> Iterable[Fold]:
        locations, strata = self._locate(X, y, geometry), strata_of(self.stratify, X, y)
        labels = self._regions(locations, strata is not None)
        if strata is not None:
            labels = assign_folds(labels, strata, self.n_splits, generator(self.random_state))
        folds = folds_of(labels, self.n_splits)
        return with_buffer(folds, locations, self.buffer, self.buffer_from)
