"""Folds that are compact regions."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from geot_sklearn._common._checks import check_count, check_number
from geot_sklearn.model_selection._splitters._balance import regions
from geot_sklearn.model_selection._splitters._base import (
    Fold,
    SpatialSplitter,
    distinct_places,
    folds_of,
    generator,
    with_buffer,
)
from geot_sklearn.space._crs import as_crs


class SpatialClusterKFold(SpatialSplitter):
    """K folds that are each one compact region, found by k-means.

    Parameters
    ----------
    n_splits : int, default 5
    buffer : float, default 0
        Training rows within this distance of a test row are left out.
    balance : bool, default True
        Whether the regions hold equal numbers of rows: to within a few rows, or a few
        per cent above 5,000 places. Otherwise they are the plain k-means clusters.
    coords : columns of X, or fixed locations, optional
        The names or positions of the coordinate columns. Left out, the locations are
        ``geometry=`` sent by metadata routing, or else the geometry of X.
    crs : optional
        The coordinate system, if the locations have none.
    random_state : int or RandomState, optional
        Left out, the folds are those of seed 0: the same at every call.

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
        balance: bool = True,
        coords: Any = None,
        crs: Any = None,
        random_state: Any = None,
    ) -> None:
        self.n_splits = check_count(n_splits, "n_splits", minimum=2)
        check_number(buffer, "buffer")
        as_crs(crs)
        self.buffer, self.balance = buffer, balance
        self.coords, self.crs, self.random_state = coords, crs, random_state

    def _folds(self, X: Any, y: Any, groups: Any, geometry: Any) -> Iterable[Fold]:
        locations = self._locate(X, y, geometry)
        places, place = distinct_places(locations, self.n_splits)
        rng = generator(self.random_state)
        labels = regions(places.points, np.bincount(place), self.n_splits, rng, self.balance)
        return with_buffer(folds_of(labels[place], self.n_splits), locations, self.buffer)
