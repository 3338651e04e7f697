"""The locations of the rows that an estimator has in hand."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._routing._tables import column, take, width, without_shapes
from geot_sklearn.space._columns import (
    column_names,
    column_positions,
    n_rows,
    names_columns,
    select_columns,
)
from geot_sklearn.space._geometry import geometry_columns
from geot_sklearn.space._locations import Locations


@dataclass(frozen=True, eq=False)
class RowLocations:
    """Some rows of the caller's data, and where they are.

    Attributes
    ----------
    X, y, places
        All rows, as the caller gave them, and their locations if they have any.
    rows : ndarray or None
        The positions among them of the rows in hand; None for all.
    columns : tuple of int
        Where the coordinates are among the columns that hold no shapes, or were before
        a transformer; empty if they never were there, or have been taken out.
    transformed : bool
        Whether the columns in hand may be others than the caller's.
    """

    X: Any
    y: Any
    places: Locations | None
    rows: Indices | None = None
    columns: tuple[int, ...] = ()
    transformed: bool = False

    @classmethod
    def of(cls, X: Any, y: Any, places: Locations | None, coords: Any) -> RowLocations:
        """Start from the caller's arguments."""
        if places is None or not names_columns(coords):
            return cls(X, y, places)
        shapes = [X.columns.get_loc(name) for name in geometry_columns(X)]
        positions = [p for p in column_positions(X, coords, "coords") if p not in shapes]
        return cls(X, y, places, None, tuple(p - sum(s < p for s in shapes) for p in positions))

    def __len__(self) -> int:
        return n_rows(self.X) if self.rows is None else len(self.rows)

    @cached_property
    def locations(self) -> Locations | None:
        """The locations of the rows in hand."""
        if self.places is None or self.rows is None:
            return self.places
        return self.places.take(self.rows)

    def table(self) -> Any:
        """Return the rows in hand as the caller gave them."""
        return take(self.X, self.rows)

    def take(self, rows: Indices | None) -> RowLocations:
        """Select among the rows in hand."""
        if rows is None:
            return self
        return replace(self, rows=rows if self.rows is None else self.rows[rows])

    def is_named_by(self, coords: Any, X: Any) -> bool:
        """Tell whether ``coords`` picks these very locations out of X."""
        if self.locations is None or not names_columns(coords):
            return False
        try:
            found = select_columns(X, coords, "coords")
        except ValueError:
            return False
        if geometry_columns(found):
            return self.locations.geometry is not None
        return _same(found.to_numpy(), self.locations.coords)

    def coordinates_in(self, X: Any) -> list[int]:
        """Find the coordinates, scaled or not, among the columns of X that hold no shapes."""
        X = without_shapes(X)
        if not self.columns or self.locations is None or width(X) is None:
            return []
        found: list[int] = []
        tests = (_same, _rescaled) if self.transformed else (_same,)
        for hint, values in zip(self.columns, self.locations.coords.T, strict=True):
            order = sorted(set(range(width(X) or 0)) - set(found), key=lambda p: (p != hint, p))
            matches = (p for test in tests for p in order if test(column(X, p), values))
            if (match := next(matches, None)) is not None:
                found.append(match)
        return found


def as_keys(X: Any, positions: list[int]) -> list[Any]:
    """Return columns by name where X has names, and by position otherwise."""
    names = column_names(X)
    if names and len(set(names)) == len(names) and all(isinstance(n, str) for n in names):
        return [names[position] for position in positions]
    return positions


def _floats(values: Any) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        return np.full(np.shape(values), np.nan)


def _same(values: Any, coords: Floats) -> bool:
    """Compare exactly, but for the rounding of an estimator that works in float32."""
    values = _floats(values)
    return np.array_equal(values, coords) or np.array_equal(values, coords.astype(np.float32))


def _rescaled(values: Any, coords: Floats) -> bool:
    values = _floats(values)
    if len(values) < 4 or not (np.isfinite(values).all() and np.ptp(values) and np.ptp(coords)):
        return False
    return bool(np.corrcoef(values, coords)[0, 1] > 1 - 1e-10)
