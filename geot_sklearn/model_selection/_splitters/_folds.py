"""From a ``cv`` argument to a checked list of folds."""

from __future__ import annotations

import copy
import numbers
from typing import Any

import numpy as np
from sklearn.model_selection import KFold, TimeSeriesSplit, check_cv

from geot_sklearn._common._checks import check_count
from geot_sklearn._common._types import Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn._routing._protocol import geometry_for
from geot_sklearn.model_selection._splitters._base import Fold, SpatialSplitter, locations_of
from geot_sklearn.model_selection._splitters._spacetime import SpaceTimeSplit
from geot_sklearn.space._columns import first_labels, locate, n_rows
from geot_sklearn.space._labels import in_row_order
from geot_sklearn.space._locations import Locations, as_locations


def as_splitter(cv: Any, random_state: Any) -> Any:
    """Return a splitter; an integer means shuffled folds."""
    if isinstance(cv, numbers.Number):
        return KFold(check_count(cv, "cv", minimum=2), shuffle=True, random_state=random_state)
    return check_cv(cv)


def reseeded(cv: Any, seed: int, *, keep_own: bool) -> Any:
    """Copy a splitter with another seed; with ``keep_own``, only if its folds would vary."""
    cv = copy.copy(cv)
    if hasattr(getattr(cv, "cv", None), "split") and not isinstance(cv.cv, type):
        cv.cv = reseeded(cv.cv, seed, keep_own=keep_own)
    if hasattr(cv, "random_state") and getattr(cv, "shuffle", True):
        settled = cv.random_state is not None or isinstance(cv, SpatialSplitter)
        cv.random_state = cv.random_state if keep_own and settled else seed
    return cv


def splitter_locations(cv: Any, X: Any, y: Any, coords: Any, crs: Any) -> Locations:
    """Return the locations that ``coords`` gives, or else those that ``cv`` would use."""
    if coords is None and isinstance(cv, SpatialSplitter):
        return as_locations(locations_of(cv, X, y), crs)
    return locate(X, coords, crs, y=y)


def make_folds(
    cv: Any,
    X: Any,
    y: Any,
    groups: Any,
    locations: Locations | None,
    random_state: Any = None,
    **params: Any,
) -> list[Fold]:
    """Return the folds as positions; a spatial splitter without coords gets ``locations``."""
    cv = as_splitter(cv, random_state)
    groups = in_row_order(groups, first_labels(X, y), "groups")
    params |= geometry_for(cv, "split", locations)
    folds = cv.split(X, y, **params) if groups is None else cv.split(X, y, groups, **params)
    rows = np.arange(n_rows(X))  # indexing it turns masks and lists into positions
    return [(rows[_as_index(train)], rows[_as_index(test)]) for train, test in folds]


def _as_index(rows: Any) -> Any:
    return rows if isinstance(rows, slice) else np.asarray(rows, None if len(rows) else np.intp)


def fold_of_row(folds: list[Fold], size: int, cv: Any, *, may_skip: bool = False) -> Indices:
    """Return the fold that tests each row, or -1; refuse folds that test a row twice."""
    labels = np.full(size, -1)
    counts = np.zeros(size, dtype=int)
    for number, (train, test) in enumerate(folds):
        if not len(train) or not len(test):
            raise ValueError(
                f"Fold {number} has no {'test' if len(train) else 'training'} rows."
            )
        labels[test] = number
        np.add.at(counts, test, 1)
        if (leaked := labels[train] == number).any():
            raise ValueError(f"Fold {number} both trains and tests on row {train[leaked][0]}.")
    if not folds:
        raise ValueError("cv gives no folds. Was it a generator that had been used up?")
    if counts.max() > 1:
        raise ValueError(
            f"cv tests row {counts.argmax()} {counts.max()} times, but the scores need one "
            "prediction for each row. Use a k-fold or leave-one-out splitter; to repeat "
            "it, use compare_models(n_repeats=...)."
        )
    forward = isinstance(getattr(cv, "cv", cv), SpaceTimeSplit | TimeSeriesSplit)
    if counts.min() == 0 and not (forward or may_skip):
        warn(f"cv never tests {(counts == 0).sum()} of {size} rows; they are not scored.")
    return labels
