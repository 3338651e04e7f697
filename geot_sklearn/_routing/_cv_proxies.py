"""Stand-ins for the splitters and scorers within a meta-estimator."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.metadata_routing import get_routing_for_object

from geot_sklearn._routing._binding import RESPONSES, StandIn
from geot_sklearn._routing._protocol import geometry_for, is_spatial_scorer, is_spatial_splitter
from geot_sklearn._routing._rows import RowLocations
from geot_sklearn._routing._tables import take
from geot_sklearn._routing._tracking import Call, Trail, Values
from geot_sklearn.space._altered import vouched
from geot_sklearn.space._columns import column_names, n_rows, names_columns
from geot_sklearn.space._labels import labels_of


class _Judge(StandIn):
    """Shows a splitter or scorer the rows as the caller gave them."""

    def __init__(self, inner: Any, trail: Trail) -> None:
        self.inner, self.trail = inner, trail

    def __repr__(self) -> str:
        return repr(self.inner)

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # it must go on sharing its call

    def get_metadata_routing(self) -> Any:
        """Ask for what the splitter or scorer asks for."""
        return get_routing_for_object(self.inner)

    def _shown(self, atlas: RowLocations, X: Any, y: Any) -> tuple[Any, Any]:
        """Return X and y with the columns and labels that ``inner`` was written for."""
        if not _reads_later_columns(self.inner, atlas):
            X = atlas.table()
        labels = labels_of(take(atlas.y, atlas.rows))
        if y is not None and labels is not None and labels_of(X) is None:
            y = (pd.Series if np.ndim(y) == 1 else pd.DataFrame)(np.asarray(y), labels)
        return X, y


class BoundSplitter(_Judge):
    """Gives a splitter its locations, and notes its folds in the call."""

    def split(self, X: Any, y: Any = None, groups: Any = None, **params: Any) -> Iterator[Any]:
        """Yield the folds of the splitter."""
        assert self.call is not None
        size = n_rows(X)
        folds = self._ask("split", X, y, groups, params)
        if not isinstance(self.trail, Values) or size != len(self.call.atlas):
            return iter(folds)
        folds = list(folds)
        if not self.call.folds:  # a selector splits anew for each set of columns
            self.call.folds.extend(np.arange(size)[rows] for fold in folds for rows in fold)
        return iter(folds)

    def get_n_splits(
        self, X: Any = None, y: Any = None, groups: Any = None, **params: Any
    ) -> int:
        """Count them."""
        if X is None:
            return self.inner.get_n_splits()
        return self._ask("get_n_splits", X, y, groups, params)

    def _ask(self, method: str, X: Any, y: Any, groups: Any, params: dict[str, Any]) -> Any:
        assert self.call is not None
        if not is_spatial_splitter(self.inner):
            return getattr(self.inner, method)(self.trail.strip(X), y, groups, **params)
        whole = isinstance(self.trail, Values) and n_rows(X) == len(self.call.atlas)
        atlas = self.call.atlas if whole else self.trail.follow(self.call, X, y)
        X, y = self._shown(atlas, self.trail.strip(X), y)
        params = geometry_for(self.inner, method, _unlabelled(atlas)) | params
        with vouched():
            answer = getattr(self.inner, method)(X, y, groups, **params)
            return list(answer) if method == "split" else answer


class BoundScorer(_Judge):
    """Gives a scorer its locations, and tells the estimator which rows are scored."""

    def __call__(self, estimator: Any, X: Any, y: Any, **params: Any) -> Any:
        """Score."""
        if self.call is None:
            return self.inner(estimator, X, y, **params)
        atlas, X = self.trail.follow(self.call, X, y), self.trail.strip(X)
        if isinstance(estimator, StandIn):
            estimator = estimator.bound(Call(atlas), Trail(self.trail.owner))
        if not is_spatial_scorer(self.inner):
            return self.inner(estimator, X, y, **params)
        params = {"geometry": _unlabelled(atlas)} | params
        with vouched():
            return self.inner(_Answering(estimator, X), *self._shown(atlas, X, y), **params)

    def _accept_sample_weight(self) -> bool:
        """Answer scikit-learn's searches, which ask this of every scorer in a dict."""
        if asked := getattr(self.inner, "_accept_sample_weight", None):
            return asked()
        return "sample_weight" in inspect.signature(self.inner).parameters


class _Answering:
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


def _unlabelled(atlas: RowLocations) -> Any:
    """Return the locations, which follow the order of the rows whatever their labels."""
    return None if atlas.locations is None else replace(atlas.locations, labels=None)


def _reads_later_columns(judge: Any, atlas: RowLocations) -> bool:
    """Tell whether a splitter or scorer means the columns that a transformer made."""
    keys: list[Any] = []
    while judge is not None:
        own = [getattr(judge, name, None) for name in ("ids", "by", "time", "stratify")]
        own = [each for each in own if not isinstance(each, bool)]
        coords = getattr(judge, "coords", None)
        if names_columns(coords) and atlas.is_named_by(coords, atlas.table()):
            return False
        keys += [key for each in (coords, *own) if names_columns(each) for key in _listed(each)]
        judge = getattr(judge, "cv", None)
    names = column_names(atlas.X) or []
    return any(key not in names if isinstance(key, str) else atlas.transformed for key in keys)


def _listed(keys: Any) -> list[Any]:
    return list(keys) if np.ndim(keys) else [keys]
