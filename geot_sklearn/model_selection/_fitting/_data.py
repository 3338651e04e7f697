"""Handing rows, and their locations, to any kind of estimator."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.utils import _safe_indexing

from geot_sklearn._common._checks import as_vector
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.metrics._routing import as_geoseries, wants_geometry
from geot_sklearn.metrics._rows import RowMetric
from geot_sklearn.models._base import SpatialRegressor
from geot_sklearn.space._columns import n_rows, names_columns
from geot_sklearn.space._geometry import geometry_columns
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._locations import Locations


@dataclass(frozen=True, eq=False)
class Data:
    """What estimators are fitted on: X, y and anything else that ``fit`` takes."""

    X: Any
    y: Any
    locations: Locations | None
    params: dict[str, Any]

    def fit(self, estimator: Any, rows: Indices | None = None) -> Any:
        """Fit a clone on some rows, or on all."""
        size = n_rows(self.X)
        params = {
            name: _take(value, rows) if np.shape(value)[:1] == (size,) else value
            for name, value in self.params.items()
        }
        X, extra = self._inputs(estimator, "fit", rows)
        return clone(estimator).fit(X, _take(self.y, rows), **params, **extra)

    def predict(self, estimator: Any, rows: Indices | None = None) -> Any:
        """Predict some rows, or all."""
        X, extra = self._inputs(estimator, "predict", rows)
        return estimator.predict(X, **extra)

    def _inputs(self, estimator: Any, method: str, rows: Any) -> tuple[Any, dict[str, Any]]:
        """Return X, and the locations in whichever way the estimator takes them."""
        X, locations = _take(self.X, rows), self.locations
        if locations is None or not lacks_locations(estimator, method, X):
            shapes = geometry_columns(X) if _cannot_read_shapes(estimator) else []
            return X.drop(columns=shapes) if shapes else X, {}
        geometry = as_geoseries(locations if rows is None else locations.take(rows))
        if isinstance(estimator, SpatialRegressor):
            return pd.DataFrame(X).rename(columns=str).assign(geometry=geometry.array), {}
        shapes = [] if is_ours(estimator) else geometry_columns(X)
        return X.drop(columns=shapes) if shapes else X, {"geometry": geometry}


def is_ours(estimator: Any) -> bool:
    """Tell whether an estimator is a model or a search of this package."""
    return any(kind.__module__.startswith("geot_sklearn.") for kind in type(estimator).__mro__)


def lacks_locations(estimator: Any, method: str, X: Any) -> bool:
    """Tell whether an estimator has to be handed the locations, besides X."""
    if isinstance(estimator, SpatialRegressor):
        return estimator.coords is None and not geometry_columns(X)
    return wants_geometry(estimator, method)


def _take(values: Any, rows: Any) -> Any:
    return values if rows is None else _safe_indexing(values, rows)


def _cannot_read_shapes(estimator: Any) -> bool:
    """Tell whether an estimator is made of scikit-learn's numeric parts alone."""
    parts = [estimator, *estimator.get_params().values()]
    return all(
        type(part).__module__.startswith("sklearn.") and not isinstance(part, ColumnTransformer)
        for part in parts
        if hasattr(part, "fit") or callable(part)
    )


def checked_target(X: Any, y: Any) -> Floats:
    """Return y as a vector, if it belongs to the rows of X."""
    observed = as_vector(y, "y")
    if len(observed) != n_rows(X):
        raise ValueError(f"X has {n_rows(X)} rows, but y has {len(observed)}.")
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
    return observed


def located(estimator: Any, metric: RowMetric) -> Any:
    """Clone an estimator, lending ``coords`` and ``crs`` to one of ours that has none."""
    estimator = clone(estimator)
    if is_ours(estimator):
        if estimator.coords is None and names_columns(metric.coords):
            estimator.coords = metric.coords
        if estimator.crs is None and np.array_equal(estimator.coords, metric.coords):
            estimator.crs = metric.crs
    return estimator
