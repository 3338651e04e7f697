"""The rows that an estimator has in hand, and their locations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._routing._tables import (
    as_keys,
    as_numbers,
    column,
    feature_positions,
    positions_among_features,
    take,
    width,
    without_shapes,
)
from geot_sklearn.space._columns import n_rows, names_columns, select_columns
from geot_sklearn.space._geometry import geometry_columns, geometry_of
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._locations import Locations


@dataclass(frozen=True, eq=False)
class RowLocations:
    """Some rows of the user's data, and where they are.

    Attributes
    ----------
    X, y, all_locations
        All rows, as the user gave them, and their locations if they have any.
    positions : ndarray or None
        Which of those rows are in hand; None for all.
    columns : tuple of int
        Where the coordinates are among the columns that hold no shapes, or were before
        a transformer; empty if they never were there, or have been taken out.
    transformed : bool
        Whether the columns in hand may be others than the user's.
    """

    X: Any
    y: Any
    all_locations: Locations | None
    positions: Indices | None = None
    columns: tuple[int, ...] = ()
    transformed: bool = False

    @classmethod
    def of(cls, X: Any, y: Any, locations: Locations | None, coords: Any) -> RowLocations:
        """Start from the user's arguments."""
        if locations is None:
            return cls(X, y, None)
        shapes = geometry_columns(X)
        if len(shapes) == 1 or getattr(X, "active_geometry_name", None) in shapes:
            locations = replace(locations, outlines=geometry_of(X, "X"))
        columns = positions_among_features(X, coords) if names_columns(coords) else []
        return cls(X, y, locations, None, tuple(columns))

    def __len__(self) -> int:
        return n_rows(self.X) if self.positions is None else len(self.positions)

    @cached_property
    def locations(self) -> Locations | None:
        """The locations of the rows in hand."""
        if self.all_locations is None or self.positions is None:
            return self.all_locations
        return self.all_locations.take(self.positions)

    @property
    def labels(self) -> pd.Index | None:
        """The labels that the user gave the rows in hand."""
        if self.locations is not None and self.locations.labels is not None:
            return self.locations.labels
        labels = labels_of(self.X)
        return labels if labels is None or self.positions is None else labels[self.positions]

    @cached_property
    def place_numbers(self) -> Indices:
        """A number for each row in hand, which the rows at one place share."""
        return np.arange(len(self)) if self.locations is None else self.locations.distinct()[1]

    def table(self) -> Any:
        """Return the rows in hand as the user gave them."""
        return take(self.X, self.positions)

    def take(self, rows: Indices | None) -> RowLocations:
        """Select among the rows in hand."""
        if rows is None:
            return self
        return replace(self, positions=rows if self.positions is None else self.positions[rows])

    def is_named_by(self, coords: Any, X: Any) -> bool:
        """Tell whether ``coords`` picks these very locations out of X."""
        if self.locations is None or not names_columns(coords):
            return False
        try:
            found = select_columns(X, coords, "coords")
        except ValueError:  # X has no such columns
            return False
        if geometry_columns(found):
            return found.shape[1] == 1 and self.locations.geometry is not None
        return _same(found.to_numpy(), self.locations.coords)

    def coordinates_in(self, X: Any, *, rescaled: bool = True) -> list[int]:
        """Find the coordinates among the columns of X that hold no shapes."""
        X = without_shapes(X)
        if not self.columns or self.locations is None or width(X) is None:
            return []
        found: list[int] = []
        tests = (_same, _rescaled) if self.transformed and rescaled else (_same,)
        for hint, values in zip(self.columns, self.locations.coords.T, strict=True):
            order = sorted(set(range(width(X) or 0)) - set(found), key=lambda p: (p != hint, p))
            matches = (p for test in tests for p in order if test(column(X, p), values))
            if (match := next(matches, None)) is not None:
                found.append(match)
        return found

    def coords_for(self, X: Any) -> list[Any] | None:
        """Return the ``coords`` that read these locations from X, if it holds them intact."""
        found = self.coordinates_in(X, rescaled=False)
        if not found or len(found) < len(self.columns):
            return None
        return as_keys(X, feature_positions(X)[found].tolist())


def _same(values: Any, coords: Floats) -> bool:
    """Compare exactly, but for the rounding of an estimator that works in float32."""
    values = as_numbers(values)
    return np.array_equal(values, coords) or np.array_equal(values, coords.astype(np.float32))


def _rescaled(values: Any, coords: Floats) -> bool:
    values = as_numbers(values)
    if len(values) < 4 or not (np.isfinite(values).all() and np.ptp(values) and np.ptp(coords)):
        return False
    return bool(np.corrcoef(values, coords)[0, 1] > 1 - 1e-10)
