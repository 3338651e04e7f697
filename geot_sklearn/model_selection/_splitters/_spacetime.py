"""Folds that run forward in time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import TimeSeriesSplit

from geot_sklearn._common._checks import check_count
from geot_sklearn._common._types import (
    Column,
    Coords,
    CRSLike,
    Seed,
)
from geot_sklearn.model_selection._splitters._balance import regions
from geot_sklearn.model_selection._splitters._base import (
    Fold,
    SeededSplitter,
    distinct_places,
    generator,
)
from geot_sklearn.model_selection._splitters._buffers import (
    BufferFrom,
    check_buffer,
    with_buffer,
)
from geot_sklearn.space._columns import n_rows, names_columns, select_columns
from geot_sklearn.space._crs import as_crs
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._sites import as_times


class SpaceTimeSplit(SeededSplitter):
    """Train on the past and test on what follows, optionally at unseen locations.

    It is scikit-learn's ``TimeSeriesSplit`` over the distinct times, so rows may come
    in any order and all rows of one time stay together. The first times are never
    tested.

    Parameters
    ----------
    n_splits : int, default 5
    time : str or int
        The column of X with the times: numbers, dates, or ISO 8601 text.
    gap : int, default 0
        The number of distinct times to skip between training and test.
    test_size, max_train_size : int, optional
        The number of distinct times in a test set, and at most in a training set.
    unseen_locations : bool, default False
        Test each fold in a region of its own, and train on the other regions.
    buffer : float, default 0
        Training rows within this distance of a test row are left out.
        It needs ``unseen_locations``.
    buffer_from : {"centroid", "edge"}, default "centroid"
        Whether the buffer is measured between the centroids of shapes or their edges.
    coords, crs, random_state : optional
        As in `SpatialBlockKFold`.

    Examples
    --------
    >>> from geot_sklearn.model_selection import SpaceTimeSplit
    >>> X = [[day, station] for day in range(3) for station in range(2)]
    >>> for train, test in SpaceTimeSplit(2, time=0).split(X):
    ...     print(train, test)
    [0 1] [2 3]
    [0 1 2 3] [4 5]
    """

    def __init__(
        self,
        n_splits: int = 5,
        *,
        time: Column,
        gap: int = 0,
        test_size: int | None = None,
        max_train_size: int | None = None,
        unseen_locations: bool = False,
        buffer: float = 0,
        buffer_from: BufferFrom = "centroid",
        coords: Coords | None = None,
        crs: CRSLike | None = None,
        random_state: Seed = None,
    ) -> None:
        self.n_splits = check_count(n_splits, "n_splits", minimum=2)
        if not names_columns(time) or np.ndim(time):
            raise ValueError("time must be one column of X, by name or position.")
        check_count(gap, "gap", minimum=0)
        for name, count in (("test_size", test_size), ("max_train_size", max_train_size)):
            if count is not None:
                check_count(count, name)
        check_buffer(buffer, buffer_from)
        if buffer and not unseen_locations:
            raise ValueError(f"buffer={buffer} needs unseen_locations=True.")
        as_crs(crs)
        self.time, self.gap = time, gap
        self.test_size, self.max_train_size = test_size, max_train_size
        self.unseen_locations = unseen_locations
        self.buffer, self.buffer_from = buffer, buffer_from
        self.coords, self.crs, self.random_state = coords, crs, random_state

    def _folds(self, X: Any, y: Any, groups: Any, geometry: Any) -> Iterator[Fold]:
        if not self.unseen_locations:
            return self._forward(X)
        locations = self._locate(X, y, geometry)
        folds = self._in_regions(self._forward(X), locations)
        return with_buffer(folds, locations, self.buffer, self.buffer_from)

    def _in_regions(self, folds: Iterator[Fold], locations: Locations) -> Iterator[Fold]:
        places, place = distinct_places(locations, self.n_splits)
        rng = generator(self.random_state)
        region = regions(places.points, np.bincount(place), self.n_splits, rng)[place]
        for number, (train, test) in enumerate(folds):
            fold = train[region[train] != number], test[region[test] == number]
            if not len(fold[1]):
                raise ValueError(f"Fold {number} has no rows in its region; use fewer folds.")
            yield fold

    def _forward(self, X: Any) -> Iterator[Fold]:
        times = as_times(select_columns(X, self.time, "time").iloc[:, 0], n_rows(X), "time")
        steps, step = np.unique(times, return_inverse=True)
        tested = self.n_splits * (self.test_size or max(1, len(steps) // (self.n_splits + 1)))
        if len(steps) <= tested + self.gap:
            raise ValueError(
                f"time has {len(steps)} distinct values, too few for {self.n_splits} folds "
                f"that test {tested} and skip {self.gap}. Ask for fewer folds."
            )
        splitter = TimeSeriesSplit(
            self.n_splits,
            gap=self.gap,
            test_size=self.test_size,
            max_train_size=self.max_train_size,
        )
        for past, future in splitter.split(steps):
            yield np.flatnonzero(np.isin(step, past)), np.flatnonzero(np.isin(step, future))
