"""Fitting and predicting any estimator on some rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils import get_tags

from geot_sklearn._common._checks import as_vector
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._common._warnings import warn
from geot_sklearn._routing._cv_proxies import ScorerProxy
from geot_sklearn._routing._params import of_rows, unaliased
from geot_sklearn._routing._parts import forget_coords
from geot_sklearn._routing._proxy import EstimatorProxy, proxy_for
from geot_sklearn._routing._rows import RowLocations
from geot_sklearn._routing._tables import take, width, without
from geot_sklearn._routing._tracking import Call
from geot_sklearn.space._columns import first_labels, n_rows
from geot_sklearn.space._labels import in_row_order, labels_of
from geot_sklearn.space._locations import Locations

_OTHER_ORDER = "X and y have the same row labels in another order"


@dataclass(frozen=True, eq=False)
class LocatedData:
    """The user's rows and their locations, on which any estimator is fitted and called.

    Attributes
    ----------
    X, y
    locations : Locations or None
    params : dict
        Whatever else ``fit`` takes; values with one entry for each row are put in the
        order of the rows' labels, and split.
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
        fitted = proxy_for(clone(estimator)).bound(Call(self._rows.take(rows)))
        fitted.training_rows = rows if _is_pairwise(estimator) else None
        params = unaliased(estimator, self._of_rows(self.params, rows))
        return fitted.fit(self._table(fitted, rows), take(self.y, rows), **params).bound(None)

    def fit_transform(self, transformer: Any) -> tuple[EstimatorProxy, Any]:
        """Fit a clone on all rows; return it, and what it makes of them."""
        fitted = proxy_for(clone(transformer)).bound(Call(self._rows))
        params = unaliased(transformer, self._of_rows(self.params, None))
        result = fitted.fit_transform(self.X, self.y, **params)
        return fitted.bound(None), result

    def predict(
        self, fitted: EstimatorProxy, rows: Indices | None = None, method: str = "predict"
    ) -> Any:
        """Predict some rows, or all."""
        bound = fitted.bound(Call(self._rows.take(rows)))
        return getattr(bound, method)(self._table(fitted, rows))

    def call(self, fitted: EstimatorProxy, method: str, *target: Any, **params: Any) -> Any:
        """Call any method on all rows."""
        bound, params = fitted.bound(Call(self._rows)), self._of_rows(params, None)
        return getattr(bound, method)(self._table(fitted, None), *target, **params)

    def score(self, fitted: EstimatorProxy, scorer: Any, rows: Indices, params: Any) -> float:
        """Score some rows."""
        bound = ScorerProxy(scorer, fitted.tracker).bound(Call(self._rows.take(rows)))
        params = self._of_rows(params, rows)
        return bound(fitted, self._table(fitted, rows), take(self.y, rows), **params)

    def clone_for_any_columns(self, estimator: Any) -> Any:
        """Clone an estimator, whose parts are to be handed the locations that they name."""
        estimator = clone(estimator)
        forget_coords(estimator, self.X, self._rows)
        return estimator

    @cached_property
    def _rows(self) -> RowLocations:
        return RowLocations.of(self.X, self.y, self.locations, self.coords)

    def _of_rows(self, params: Mapping[str, Any], rows: Indices | None) -> dict[str, Any]:
        labels = first_labels(self.X, self.y)
        ordered = {name: in_row_order(value, labels, name) for name, value in params.items()}
        return of_rows(ordered, n_rows(self.X), rows)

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


def checked_target(X: Any, y: Any) -> Floats:
    """Return y as a vector, if it belongs to the rows of X."""
    observed = as_vector(y, "y")
    check_rows(X, y)
    return observed


def check_rows(X: Any, y: Any) -> None:
    """Refuse a y that does not belong to the rows of X."""
    if n_rows(y) != n_rows(X):
        raise ValueError(f"X has {n_rows(X)} rows, but y has {n_rows(y)}.")
    if _in_another_order(X, y):
        raise ValueError(f"{_OTHER_ORDER}; pass y.loc[X.index].")


def warn_of_order(X: Any, y: Any) -> None:
    """Warn, in an estimator's ``fit``, of a y that has the labels of X in another order."""
    if _in_another_order(X, y):
        warn(
            f"{_OTHER_ORDER}, and are matched by position. If that is not meant, pass "
            "y.loc[X.index]."
        )


def _in_another_order(X: Any, y: Any) -> bool:
    of_X, of_y = labels_of(X), labels_of(y)
    if of_X is None or of_y is None or len(of_X) != len(of_y):
        return False
    return not of_X.equals(of_y) and bool(of_X.isin(of_y).all())
