"""What the spatial splitters share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator
from sklearn.utils import check_random_state
from sklearn.utils.metadata_routing import MetadataRequest, get_routing_for_object

from geot_sklearn._common._checks import preview
from geot_sklearn._common._types import (
    Features,
    Indices,
    Places,
    Seed,
    Values,
)
from geot_sklearn._common._warnings import warn
from geot_sklearn.model_selection._splitters._strata import Stratify
from geot_sklearn.space._columns import locate, n_rows
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._locations import Locations, as_locations

Fold: TypeAlias = tuple[Indices, Indices]


class SpatialSplitter(BaseCrossValidator):
    """A splitter that reads the locations of the rows."""

    __metadata_request__split: ClassVar = {"geometry": True}

    n_splits: int
    coords: Any
    crs: Any

    def split(
        self,
        X: Features,
        y: Values | None = None,
        groups: Values | None = None,
        geometry: Places | None = None,
    ) -> Iterator[Fold]:
        """Generate the positions of each fold's training and test rows.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
        y : array-like, optional
            Read for an automatic block size, to stratify, and to warn of a class that
            a fold cannot learn.
        groups : array-like, optional
            Passed on by `Buffered` and `Repeated`; ignored by the others.
        geometry : GeoSeries or array, optional
            The locations, where ``coords`` does not give them.

        Yields
        ------
        train, test : ndarray
        """
        if y is not None and n_rows(y) != n_rows(X):
            raise ValueError(f"X has {n_rows(X)} rows, but y has {n_rows(y)}.")
        classes, names = _classes(y)
        for number, (train, test) in enumerate(self._folds(X, y, groups, geometry)):
            if not len(train):
                raise ValueError(
                    f"Fold {number} has no training rows left for its {len(test)} test "
                    "rows. Use a smaller buffer, or more folds."
                )
            if classes is not None and len(
                unseen := np.setdiff1d(classes[test], classes[train])
            ):
                warn(
                    f"Fold {number} tests the class {preview(names[unseen])}, which its "
                    "training rows lack. Smaller blocks or buffers spread a class over folds."
                )
            yield train, test

    def get_n_splits(
        self,
        X: Features | None = None,
        y: Values | None = None,
        groups: Values | None = None,
        geometry: Places | None = None,
    ) -> int:
        """Return the number of folds.

        Parameters
        ----------
        X, y, groups, geometry
            As in `split`. Only leave-one-out schemes need X, and leave-group-out groups.

        Returns
        -------
        int
        """
        return self._count(X, y, groups)

    def _count(self, X: Any, y: Any, groups: Any) -> int:
        return self.n_splits

    def _locate(self, X: Any, y: Any, geometry: Any) -> Locations:
        # Routed geometry may be meant for the estimator or the scorer alone.
        return locate(X, self.coords, self.crs, geometry if self.coords is None else None, y)

    def _units(self, X: Any, y: Any, groups: Any, geometry: Any) -> Indices | None:
        return None

    @abstractmethod
    def _folds(self, X: Any, y: Any, groups: Any, geometry: Any) -> Iterable[Fold]:
        """Return the folds, which `split` then checks."""


class SeededSplitter(SpatialSplitter):
    """A splitter whose folds are random, but the same at every call."""

    buffer_from: Literal["centroid", "edge"] = "centroid"  # for pickles that lack it
    stratify: Stratify = False

    @property
    def random_state(self) -> Seed:
        """The seed, which is 0 if none was given."""
        # scikit-learn's stacks overwrite a None, and its halving searches refuse one.
        return 0 if self.__dict__["random_state"] is None else self.__dict__["random_state"]

    @random_state.setter
    def random_state(self, value: Seed) -> None:
        self.__dict__["random_state"] = value


class WrappingSplitter(SpatialSplitter):
    """A splitter that changes the folds of another."""

    cv: Any

    def get_metadata_routing(self) -> MetadataRequest:
        """Ask for ``geometry``, and for ``groups`` if the inner splitter does.

        Returns
        -------
        MetadataRequest
        """
        request = MetadataRequest(owner=type(self).__name__)
        for name in {
            "geometry",
            *get_routing_for_object(self.cv).consumes("split", ["groups"]),
        }:
            request.split.add_request(param=name, alias=True)
        return request

    def _count(self, X: Any, y: Any, groups: Any) -> int:
        return self.cv.get_n_splits(X, y, groups)

    def _locate(self, X: Any, y: Any, geometry: Any) -> Locations:
        if self.coords is not None or not isinstance(self.cv, SpatialSplitter):
            return super()._locate(X, y, geometry)
        return as_locations(locations_of(self.cv, X, y, geometry), self.crs)

    def _units(self, X: Any, y: Any, groups: Any, geometry: Any) -> Indices | None:
        if not isinstance(self.cv, SpatialSplitter):
            return None
        return units_of(self.cv, X, y, groups, self._locate(X, y, geometry))


def locations_of(cv: SpatialSplitter, X: Any, y: Any = None, geometry: Any = None) -> Locations:
    """Return the locations by which ``cv`` splits these rows."""
    return cv._locate(X, y, geometry)


def unchecked_folds(cv: Any, X: Any, y: Any, groups: Any, geometry: Any) -> Iterable[Fold]:
    """Return the folds of a splitter inside another, which will check them itself."""
    if isinstance(cv, SpatialSplitter):
        return cv._folds(X, y, groups, geometry)
    rows = np.arange(n_rows(X))

    def positions(part: Any) -> Indices:  # of a mask, too
        return rows[np.asarray(part)] if len(part) else rows[:0]

    return ((positions(train), positions(test)) for train, test in cv.split(X, y, groups))


def units_of(cv: Any, X: Any, y: Any, groups: Any, geometry: Any) -> Indices | None:
    """Return the block or cluster that ``cv`` keeps each row in, or None if it has none."""
    return cv._units(X, y, groups, geometry) if isinstance(cv, SpatialSplitter) else None


def generator(random_state: Seed) -> np.random.RandomState:
    """Return a splitter's random numbers."""
    return check_random_state(0 if random_state is None else random_state)


def folds_of(labels: Indices, n_splits: int) -> Iterator[Fold]:
    """Turn each row's fold number into training and test rows."""
    for fold in range(n_splits):
        yield np.flatnonzero(labels != fold), np.flatnonzero(labels == fold)


def distinct_places(locations: Locations, n_splits: int) -> tuple[Locations, Indices]:
    """Return the sorted places and each row's place, if there are enough for the folds."""
    places, place = locations.distinct()
    if len(places) < n_splits:
        raise ValueError(
            f"There are only {len(places)} distinct locations for {n_splits} folds. "
            "Ask for fewer folds."
        )
    return places, place


def _classes(y: Any) -> tuple[Any, Any]:
    """Return codes and names if y looks like class labels rather than amounts."""
    if y is None or np.ndim(y) != 1:
        return None, None
    values = pd.Series(as_pandas(y))
    few = min(10, max(2, len(values) // 5))  # more whole numbers than this are counts
    most = {"i": few, "u": few, "f": 2}.get(values.dtype.kind, len(values))
    if values.iloc[:1000].nunique() > most:
        return None, None
    codes, names = pd.factorize(values, use_na_sentinel=False)
    return (codes, names) if len(names) <= min(most, len(values) // 2) else (None, None)
