"""What the regressors share: parting X into features and locations."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, check_X_y, validate_data

from geot_sklearn._common._types import Floats
from geot_sklearn.space._columns import column_positions, locate, names_columns
from geot_sklearn.space._geometry import geometry_columns
from geot_sklearn.space._locations import Locations, as_locations, check_axis_order


class Rows(NamedTuple):
    """Checked rows of X: the features, and the locations if there are any."""

    features: Floats
    locations: Any


class SpatialRegressor(RegressorMixin, BaseEstimator):
    """A regressor that reads its rows' locations from X."""

    coords: Any
    crs: Any
    _needs_locations = True

    def _read_training(self, X: Any, y: Any) -> tuple[Rows, Floats]:
        if self.coords is not None and not names_columns(self.coords):
            raise ValueError(
                "A model's coords must be columns of X, by name or position, because "
                "cross-validation passes nothing else to predict. Add the locations to X."
            )
        table = _without_shapes(X)
        if table is not X and not table.shape[1]:  # shapes alone
            self.__dict__.pop("feature_names_in_", None)
            self.n_features_in_ = 0
            y = check_X_y(np.zeros((len(X), 1)), y, y_numeric=True)[1]
            values = np.empty((len(X), 0))
        else:
            values, y = validate_data(self, table, y, dtype=np.float64, y_numeric=True)
        self._positions = _coordinate_columns(
            X if hasattr(X, "columns") else values, self.coords
        )
        self._system: Locations | None = None
        rows = self._part(X, values, self._needs_locations or table is not X)
        if rows.locations is not None:
            self._system = rows.locations.take(slice(1))
        return rows, np.asarray(y, dtype=np.float64)

    def _read(self, X: Any) -> Rows:
        """Check new rows, and express their locations as the training ones are."""
        check_is_fitted(self)
        table = _without_shapes(X)
        if self.n_features_in_ == 0 and not np.shape(table)[1]:
            values = np.empty((len(X), 0))
        else:
            values = validate_data(self, table, dtype=np.float64, reset=False)
        return self._part(X, values, self._system is not None)

    def _part(self, X: Any, values: Floats, located: bool) -> Rows:
        features = np.delete(values, self._positions, axis=1)
        if self._positions:
            locations = as_locations(values[:, self._positions], self.crs)
            if locations.geographic and hasattr(self, "feature_names_in_"):
                check_axis_order(self.feature_names_in_[self._positions], "coords")
            return Rows(features, locations)
        if not located:
            return Rows(features, None)
        if self._system is None:
            return Rows(features, locate(X, self.coords, self.crs))
        locations = locate(X, self.coords)
        if locations.crs is None:
            locations = as_locations(locations, self.crs)
        return Rows(features, locations.like(self._system, "X"))


def _coordinate_columns(X: Any, coords: Any) -> list[int]:
    """Return the positions of ``coords`` among the columns that hold no shapes."""
    if coords is None:
        return []
    shapes = [X.columns.get_loc(name) for name in geometry_columns(X)]
    positions = column_positions(X, coords, "coords")
    return [p - sum(shape < p for shape in shapes) for p in positions if p not in shapes]


def _without_shapes(X: Any) -> Any:
    shapes = geometry_columns(X)
    return X.drop(columns=shapes) if shapes else X
