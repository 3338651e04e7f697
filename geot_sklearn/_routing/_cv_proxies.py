"""Proxies of the splitters and scorers within a meta-estimator."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.metadata_routing import get_routing_for_object

from geot_sklearn._routing._binding import RESPONSES, Proxy
from geot_sklearn._routing._protocol import geometry_for, is_spatial_scorer, is_spatial_splitter
from geot_sklearn._routing._rows import RowLocations
from geot_sklearn._routing._tables import take
from geot_sklearn._routing._tracking import Call, RowTracker, ValueTracker
from geot_sklearn.space._altered import with_original_X
from geot_sklearn.space._columns import column_names, n_rows, names_columns
from geot_sklearn.space._labels import labels_of


class _CVProxy(Proxy):
    """Shows a splitter or scorer the rows as the user gave them."""

    def __init__(self, inner: Any, tracker: RowTracker) -> None:
        self.inner, self.tracker = inner, tracker

    def __repr__(self) -> str:
        return repr(self.inner)

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # it must go on sharing its call

    def get_metadata_routing(self) -> Any:
        """Ask for what the splitter or scorer asks for."""
        return get_routing_for_object(self.inner)

    def _as_given(self, rows: RowLocations, X: Any, y: Any) -> tuple[Any, Any]:
        """Return X and y with the columns and labels that ``inner`` was written for."""
        if not _reads_later_columns(self.inner, rows):
            X = rows.table()
        labels = labels_of(take(rows.y, rows.positions))
        if y is not None and labels is not None and labels_of(X) is None:
            y = (pd.Series if np.ndim(y) == 1 else pd.DataFrame)(np.asarray(y), labels)
        return X, y


class SplitterProxy(_CVProxy):
    """Gives a splitter its locations, and notes its folds in the call."""

    def split(self, X: Any, y: Any = None, groups: Any = None, **params: Any) -> Iterator[Any]:
        """Yield the folds of the splitter."""
        assert self.call is not None
        size = n_rows(X)
        folds = self._ask("split", X, y, groups, params)
        if not isinstance(self.tracker, ValueTracker) or size != len(self.call.rows):
            return iter(folds)
        folds = list(folds)
        if not self.call.folds:  # a selector splits anew for each set of columns
            self.call.folds.extend(np.arange(size)[part] for fold in folds for part in fold)
        return iter(folds)

    def get_n_splits(
        self, X: Any = None, y: Any = None, groups: Any = None, **params: Any
    ) -> int:
        """Return the number of folds."""
        if X is None:
            return self.inner.get_n_splits()
        return self._ask("get_n_splits", X, y, groups, params)

    def _ask(self, method: str, X: Any, y: Any, groups: Any, params: dict[str, Any]) -> Any:
        assert self.call is not None
        if not is_spatial_splitter(self.inner):
            return getattr(self.inner, method)(self.tracker.strip(X), y, groups, **params)
        # scikit-learn's estimators split their rows before they reorder any.
        trusted = isinstance(self.tracker, ValueTracker) and self.tracker.trusted
        whole = trusted and n_rows(X) == len(self.call.rows)
        rows = self.call.rows if whole else self.tracker.follow(self.call, X, y)
        X, y = self._as_given(rows, self.tracker.strip(X), y)
        params = geometry_for(self.inner, method, _unlabelled(rows)) | params
        with with_original_X():
            answer = getattr(self.inner, method)(X, y, groups, **params)
            return list(answer) if method == "split" else answer


class ScorerProxy(_CVProxy):
    """Gives a scorer its locations, and tells the estimator which rows are scored."""

    def __call__(self, estimator: Any, X: Any, y: Any, **params: Any) -> Any:
        """Score the estimator on the rows that X is traced to."""
        if self.call is None:
            return self.inner(estimator, X, y, **params)
        rows, X = self.tracker.follow(self.call, X, y), self.tracker.strip(X)
        if isinstance(estimator, Proxy):
            estimator = estimator.bound(Call(rows), RowTracker(self.tracker.owner))
        if not is_spatial_scorer(self.inner):
            return self.inner(estimator, X, y, **params)
        params = {"geometry": _unlabelled(rows)} | params
        with with_original_X():
            return self.inner(
                _PredictsOwnX(estimator, X), *self._as_given(rows, X, y), **params
            )

    def _accept_sample_weight(self) -> bool:
        """Answer scikit-learn's searches, which ask this of every scorer in a dict."""
        if asked := getattr(self.inner, "_accept_sample_weight", None):
            return asked()
        return "sample_weight" in inspect.signature(self.inner).parameters


class _PredictsOwnX:
    """A fitted estimator that predicts its own X, whichever X the scorer reads."""

    def __init__(self, estimator: Any, X: Any) -> None:
        self._estimator, self._X = estimator, X

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._estimator, name)
        if name not in RESPONSES:
            return found

        def answer(_: Any) -> Any:
            return found(self._X)

        answer.__name__ = name
        return answer


def _unlabelled(rows: RowLocations) -> Any:
    """Return the locations, which follow the order of the rows whatever their labels."""
    return None if rows.locations is None else replace(rows.locations, labels=None)


def _reads_later_columns(part: Any, rows: RowLocations) -> bool:
    """Tell whether a splitter or scorer means the columns that a transformer made."""
    keys: list[Any] = []
    while part is not None:
        own = [getattr(part, name, None) for name in ("ids", "by", "time", "stratify")]
        own = [each for each in own if not isinstance(each, bool)]
        coords = getattr(part, "coords", None)
        if names_columns(coords) and rows.is_named_by(coords, rows.table()):
            return False
        keys += [key for each in (coords, *own) if names_columns(each) for key in _listed(each)]
        part = getattr(part, "cv", None)
    names = column_names(rows.X) or []
    return any(key not in names if isinstance(key, str) else rows.transformed for key in keys)


def _listed(keys: Any) -> list[Any]:
    return list(keys) if np.ndim(keys) else [keys]
