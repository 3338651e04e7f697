"""Fitting and predicting any estimator on some rows."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import get_tags

from geot_sklearn._common._checks import as_vector
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._routing._cv_proxies import BoundScorer
from geot_sklearn._routing._params import of_rows, unaliased
from geot_sklearn._routing._parts import namers, takers
from geot_sklearn._routing._protocol import is_own_model, takes_geometry
from geot_sklearn._routing._proxy import EstimatorProxy, carrier
from geot_sklearn._routing._rows import RowLocations, as_keys
from geot_sklearn._routing._setup import Plan
from geot_sklearn._routing._tables import take, width, without
from geot_sklearn._routing._tracking import Call
from geot_sklearn.space._columns import UsesLocations, n_rows
from geot_sklearn.space._geometry import geometry_columns
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._locations import Locations


@dataclass(frozen=True, eq=False)
class LocatedData:
    """What estimators are fitted on.

    Attributes
    ----------
    X, y
    locations : Locations or None
    params : dict
        Whatever else ``fit`` takes; values with one entry for each row are split.
    coords
        The argument that gave the locations, which says if they are columns of X.
    hidden : sequence of int
        Columns that only splitters and scorers see.
    """

    X: Any
    y: Any
    locations: Locations | None
    params: Mapping[str, Any] = field(default_factory=dict)
    coords: Any = None
    hidden: Sequence[int] = ()

    def fit(self, estimator: Any, rows: Indices | None = None) -> EstimatorProxy:
        """Fit a clone on some rows, or on all."""
        fitted = carrier(clone(estimator)).bound(Call(self._atlas.take(rows)))
        fitted.training_rows = rows if _is_pairwise(estimator) else None
        params = unaliased(estimator, of_rows(self.params, n_rows(self.X), rows))
        return fitted.fit(self._table(fitted, rows), take(self.y, rows), **params).bound(None)

    def fit_transform(self, transformer: Any) -> tuple[EstimatorProxy, Any]:
        """Fit a clone on all rows; return it, and what it makes of them."""
        fitted = carrier(clone(transformer)).bound(Call(self._atlas))
        result = fitted.fit_transform(
            self.X, self.y, **unaliased(transformer, dict(self.params))
        )
        return fitted.bound(None), result

    def predict(
        self, fitted: EstimatorProxy, rows: Indices | None = None, method: str = "predict"
    ) -> Any:
        """Predict some rows, or all."""
        bound = fitted.bound(Call(self._atlas.take(rows)))
        return getattr(bound, method)(self._table(fitted, rows))

    def call(self, fitted: EstimatorProxy, method: str, *target: Any, **params: Any) -> Any:
        """Call any method on all rows."""
        bound = fitted.bound(Call(self._atlas))
        return getattr(bound, method)(self._table(fitted, None), *target, **params)

    def score(self, fitted: EstimatorProxy, scorer: Any, rows: Indices, params: Any) -> float:
        """Score some rows."""
        bound = BoundScorer(scorer, fitted.trail).bound(Call(self._atlas.take(rows)))
        params = of_rows(params, n_rows(self.X), rows)
        return bound(fitted, self._table(fitted, rows), take(self.y, rows), **params)

    def relying(self, estimator: Any) -> Any:
        """Clone an estimator, to be handed the locations that it names, if columns move."""
        estimator = clone(estimator)
        for part in namers(takers(estimator, self.X, self._atlas)):
            part.coords = None
        return estimator

    @cached_property
    def _atlas(self) -> RowLocations:
        return RowLocations.of(self.X, self.y, self.locations, self.coords)

    def _table(self, fitted: EstimatorProxy, rows: Indices | None) -> Any:
        """Return rows of X; of a precomputed kernel, only the training rows' columns."""
        X, columns = without(take(self.X, rows), self.hidden), fitted.training_rows
        if columns is None or rows is None:
            return X
        if width(self.X) != n_rows(self.X):
            raise ValueError("X should be a square matrix of kernels or distances.")
        return X.iloc[:, columns] if hasattr(X, "iloc") else _columns_of(X, columns)


def _columns_of(X: Any, columns: Indices) -> Any:
    return (X if hasattr(X, "shape") else np.asarray(X))[:, columns]


def _is_pairwise(estimator: Any) -> bool:
    return hasattr(estimator, "__sklearn_tags__") and get_tags(estimator).input_tags.pairwise


def as_fitted(estimator: Any, X: Any) -> EstimatorProxy:
    """Return the stand-in for an estimator that an older search fitted without one."""
    lends = takes_geometry(estimator, "predict")
    if is_own_model(estimator) and estimator.coords is None:
        lends, estimator = not geometry_columns(X), copy.copy(estimator)
        if lends and as_keys(X, [0]) == [0]:  # it was given the positions as names
            vars(estimator).pop("feature_names_in_", None)
    whole = getattr(estimator, "n_features_in_", None) in (width(X), None) and not lends
    fitted = carrier(estimator)
    fitted.plan = Plan(estimator, whole or isinstance(estimator, UsesLocations), lends=lends)
    return fitted


def checked_target(X: Any, y: Any) -> Floats:
    """Return y as a vector, if it belongs to the rows of X."""
    observed = as_vector(y, "y")
    check_rows(X, y)
    return observed


def check_rows(X: Any, y: Any) -> None:
    """Refuse a y that does not belong to the rows of X."""
    if n_rows(y) != n_rows(X):
        raise ValueError(f"X has {n_rows(X)} rows, but y has {n_rows(y)}.")
    of_X, of_y = labels_of(X), labels_of(y)
    if (
        of_X is not None
        and of_y is not None
        and not of_X.equals(of_y)
        and of_X.isin(of_y).all()
    ):
        raise ValueError(
            "X and y have the same row labels in another order; pass y.loc[X.index]."
        )
