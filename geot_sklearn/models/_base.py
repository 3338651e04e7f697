"""What the regressors share: splitting X into features and locations."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, check_X_y, validate_data

from geot_sklearn._common._types import Floats
from geot_sklearn._routing._data import warn_of_order
from geot_sklearn.models._portable import pack, unpack
from geot_sklearn.space._altered import RECIPE, check_columns, check_values, is_nested
from geot_sklearn.space._columns import (
    Placed,
    UsesLocations,
    column_names,
    column_positions,
    locate,
    n_rows,
    names_columns,
)
from geot_sklearn.space._geometry import geometry_columns, geometry_of
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._locations import Locations, as_locations, check_axis_order
from geot_sklearn.space._unusable import describe_gaps, describe_text


class Rows(NamedTuple):
    """Checked rows of X.

    Attributes
    ----------
    features : ndarray
    locations : Locations or None
        Without labels or shapes, so that a model can keep them and stay small to store.
    labels : Index or None
        Those of the X that the model was given.
    shapes : GeometryArray or None
    caller_labels : Index or None
        Those of the user's own X, which a pipeline may have dropped or replaced.
    """

    features: Floats
    locations: Any
    labels: pd.Index | None = None
    shapes: Any = None
    caller_labels: pd.Index | None = None

    def take(self, which: Any) -> Rows:
        """Select rows by a mask."""
        locations = None if self.locations is None else self.locations.take(which)
        others = (None if each is None else each[which] for each in self[2:])
        return Rows(self.features[which], locations, *others)


class SpatialRegressor(UsesLocations, RegressorMixin, BaseEstimator):
    """A regressor that reads its rows' locations from X."""

    _needs_locations = True
    _kept_source: Any = None  # set on a fitted copy by the wrapper that holds its locations

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {name: pack(value) for name, value in super().__getstate__().items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({name: unpack(value) for name, value in state.items()})

    def _read_training(self, X: Any, y: Any) -> tuple[Rows, Floats]:
        """Check the training rows and the target, and note the columns and the CRS."""
        if self.coords is not None and not names_columns(self.coords):
            raise ValueError(
                "A model's coords must be columns of X, by name or position, because "
                f"cross-validation passes nothing else to predict. {RECIPE}"
            )
        self.__dict__.pop("_kept_source", None)
        if not isinstance(X, Placed):  # which the routing has checked
            warn_of_order(X, y)
        X, given, labels = _unwrap(X)
        table = _without_shapes(X)
        may_be_scaled = self.coords is not None and given is None
        may_be_scaled = may_be_scaled and not check_columns(X, self.coords)
        if (table is not X or given is not None) and _is_empty(table):  # locations alone
            self.__dict__.pop("feature_names_in_", None)
            self.n_features_in_ = 0
            y = check_X_y(np.zeros((n_rows(X), 1)), y, y_numeric=True)[1]
            values = np.empty((n_rows(X), 0))
        else:
            values, y = self._validated(table, y=y, y_numeric=True)
        self._positions = _coordinate_columns(
            values if column_names(X) is None else X, self.coords
        )
        self._system: Locations | None = None
        located = self._needs_locations or table is not X or given is not None
        rows = self._split_columns(X, _dense(values), located, given, labels)
        if rows.locations is not None:
            self._system = rows.locations.take(slice(1))
            # A bare array with no CRS, straight from the caller, claims to be no real place.
            named = hasattr(self, "feature_names_in_")
            if may_be_scaled and (named or self.crs is not None or is_nested()):
                check_values(rows.locations, self.coords)
        return rows, np.asarray(y, dtype=np.float64)

    def _read(self, X: Any) -> Rows:
        """Check new rows, and express their locations as the training ones are."""
        check_is_fitted(self)
        X, given, labels = _unwrap(X)
        if given is None and self._kept_source is not None:
            given = self._kept_source.locate(X)
        table = _without_shapes(X)
        if self.n_features_in_ == 0 and _is_empty(table):
            values = np.empty((n_rows(X), 0))
        else:
            values = _dense(self._validated(table, reset=False))
        return self._split_columns(X, values, self._system is not None, given, labels)

    def _feature_names(self) -> list[str]:
        """Name the columns of `Rows.features`."""
        return np.delete(self._column_names(), self._positions).tolist()

    def _coordinate_names(self) -> list[str]:
        """Name the coordinates, if the model has any."""
        if self._positions:
            return self._column_names()[self._positions].tolist()
        width = 0 if self._system is None else self._system.coords.shape[1]
        return list("xyz"[:width]) + [f"axis {axis}" for axis in range(3, width)]

    def _column_names(self) -> Any:
        numbered = [f"x{position}" for position in range(self.n_features_in_)]
        return np.array(getattr(self, "feature_names_in_", numbered), dtype=object)

    def _validated(self, table: Any, **options: Any) -> Any:
        try:
            return validate_data(self, table, dtype=np.float64, accept_sparse="csr", **options)
        except (TypeError, ValueError) as error:
            message, cause = str(error), ""
            if "convert string" in message or "Cannot cast" in message:
                cause = describe_text(table)
            elif "Input X contains" in message or "NAType" in message:
                cause = describe_gaps(table)
            if cause:
                raise ValueError(cause) from None
            raise

    def _split_columns(
        self, X: Any, values: Floats, located: bool, given: Locations | None, caller_labels: Any
    ) -> Rows:
        features, labels = np.delete(values, self._positions, axis=1), labels_of(X)
        if not (located or self._positions):
            return Rows(features, None, labels, None, caller_labels)
        locations = self._locate(X, values, given)
        return Rows(
            features,
            replace(locations, labels=None, geometry=None, outlines=None),
            labels,
            _shapes(X, locations),
            caller_labels,
        )

    def _locate(self, X: Any, values: Floats, given: Locations | None) -> Locations:
        if self._positions and given is None:
            locations = as_locations(values[:, self._positions], self.crs)
            if locations.geographic and (names := column_names(_without_shapes(X))):
                check_axis_order([names[position] for position in self._positions], "coords")
            return locations
        if self._system is None:
            if given is None:
                return locate(X, self.coords, self.crs)
            return as_locations(given, self.crs)
        locations = locate(X, self.coords) if given is None else given
        if locations.crs is None:
            locations = as_locations(locations, self.crs)
        return locations.like(self._system, "X")


def _coordinate_columns(X: Any, coords: Any) -> list[int]:
    """Return the positions of ``coords`` among the columns that hold no shapes."""
    if coords is None:
        return []
    shapes = [X.columns.get_loc(name) for name in geometry_columns(X)]
    positions = column_positions(X, coords, "coords")
    return [p - sum(shape < p for shape in shapes) for p in positions if p not in shapes]


def _unwrap(X: Any) -> tuple[Any, Locations | None, pd.Index | None]:
    """Return X itself, the locations that came with it, and the user's labels of its rows."""
    if not isinstance(X, Placed):
        return X, None, labels_of(X)
    if X.labels is None and X.locations is not None:
        return X.X, X.locations, X.locations.labels
    return X.X, X.locations, X.labels


def _shapes(X: Any, locations: Locations) -> Any:
    """Return the rows' shapes, also where coordinate columns or points give the locations."""
    found = [locations.geometry, locations.shapes]
    columns = geometry_columns(X)
    if len(columns) == 1 or (columns and getattr(X, "active_geometry_name", None) in columns):
        found.append(geometry_of(X, "X"))
    found = [shapes for shapes in found if shapes is not None]
    areas = (shapes for shapes in found if getattr(shapes[0], "area", 0))
    return next(areas, found[0] if found else None)


def _without_shapes(X: Any) -> Any:
    shapes = geometry_columns(X)
    return X.drop(columns=shapes) if shapes else X


def _is_empty(table: Any) -> bool:
    return getattr(table, "shape", ())[1:] == (0,)


def _dense(values: Any) -> Floats:
    return values.toarray() if sparse.issparse(values) else values
