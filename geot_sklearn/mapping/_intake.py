"""Making new rows look as the training rows did, a chunk at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview, suggestion
from geot_sklearn.mapping._stack import Stack
from geot_sklearn.metrics._routing import as_geoseries
from geot_sklearn.model_selection._fitting._tables import take
from geot_sklearn.space._columns import column_positions, locate, n_rows, names_columns
from geot_sklearn.space._containers import as_pandas, is_a
from geot_sklearn.space._geometry import geometry_columns
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._locations import Locations, as_locations
from geot_sklearn.space._rasters import is_raster

# From rows of X and their locations to named results, each with a value for every row.
Work: TypeAlias = Callable[[Any, Any], dict[str, Any]]


def as_table(X: Any) -> pd.DataFrame:
    """Return any X as a DataFrame."""
    X = X.toarray() if hasattr(X, "toarray") else as_pandas(X)
    if isinstance(X, pd.DataFrame):
        return X
    array = np.asarray(X, dtype=object if isinstance(X, list | tuple) else None)
    if array.ndim != 2:
        raise ValueError(
            f"X has shape {array.shape}; give a table with a column for each feature. "
            "Reshape your data with reshape(-1, 1) if it has only one."
        )
    return pd.DataFrame(array).infer_objects()


class Intake:
    """Remembers the columns and the coordinate system of the training rows.

    Attributes
    ----------
    columns, features : pandas.Index
        All columns, and those that are neither coordinates nor shapes.
    """

    def __init__(self, X: Any, coords: Any, crs: Any, locations: Locations | None) -> None:
        table = as_table(X)
        self.columns, self._shapes = table.columns, geometry_columns(table)
        self._named, self._polars = (
            hasattr(as_pandas(X), "columns"),
            is_a(X, "polars", "DataFrame"),
        )
        positions = column_positions(X, coords, "coords") if names_columns(coords) else []
        self._coordinates = list(table.columns[positions])
        self.features = table.columns.drop([*self._coordinates, *self._shapes])
        self._categories = {
            name: dtype
            for name, dtype in table.dtypes.items()
            if isinstance(dtype, pd.CategoricalDtype)
        }
        self._fixed, self._crs = None if positions else coords, crs
        self._system = None if locations is None else locations.take(slice(1))

    def apply(
        self, work: Work, empty: dict[str, Any], X: Any, geometry: Any, size: int, located: bool
    ) -> Any:
        """Return the results for a table or a raster, in a DataFrame or a Dataset.

        ``empty`` names the results, with the value of each in a cell without data.
        Unless ``located``, the work gets the features alone.
        """
        if is_raster(X):
            if geometry is not None:
                raise ValueError("geometry has no effect on a raster, which places its cells.")
            return self._apply_to_raster(work, empty, X, size, located)
        X = as_pandas(X) if is_a(X, "xarray", "DataArray", "Dataset") else X
        self._check(X)
        results = {name: np.full(n_rows(X), value) for name, value in empty.items()}
        placed = located and self._system is not None and n_rows(X)
        locations = self._locate(X, geometry) if placed else None
        for start in range(0, n_rows(X), size):
            rows = np.arange(start, min(start + size, n_rows(X)))
            at = None if locations is None else locations.take(rows)
            for name, values in work(self._chunk(take(X, rows), at, located), at).items():
                results[name][rows] = values
        table = pd.DataFrame(results, labels_of(X))
        if not hasattr(X, "active_geometry_name"):
            return table
        import geopandas

        return geopandas.GeoDataFrame(table, geometry=X.geometry.array.copy())

    def _apply_to_raster(
        self, work: Work, empty: dict[str, Any], raster: Any, size: int, located: bool
    ) -> Any:
        stack = Stack(raster, list(self.features), self._named)
        results = {name: np.full(stack.size, value) for name, value in empty.items()}
        for cells, table, centres in stack.blocks(size):
            at = None
            if located and self._system is not None:
                at = self._in_system(
                    as_locations(centres, stack.crs, "The raster"), "The raster"
                )
            for name, values in work(self.shaped(table, at) if located else table, at).items():
                results[name][cells] = values
        return stack.to_grid(results)

    def _check(self, X: Any) -> None:
        if not (self._named and hasattr(X, "columns")):
            width = (X.shape if hasattr(X, "shape") else as_table(X).shape)[1:]
            if len(width) != 1:
                as_table(X)
            if width[0] != len(self.columns):
                raise ValueError(
                    f"X has {width[0]} features, but {len(self.columns)} are expected, as in "
                    "the training rows."
                )
        elif lacking := [name for name in self.features if name not in X.columns]:
            raise ValueError(
                f"X lacks the features {preview(lacking)}.{suggestion(lacking[0], X.columns)}"
            )

    def _locate(self, X: Any, geometry: Any) -> Locations:
        """Find new rows by ``geometry``, their coordinates, their shapes or their labels."""
        if geometry is not None:
            return self._in_system(locate(X, geometry=geometry), "geometry")
        assert self._system is not None
        by_name = self._named and hasattr(X, "columns")
        if self._coordinates and not by_name:
            positions = self.columns.get_indexer(self._coordinates).tolist()
            return locate(X, positions, self._system.crs)
        if self._coordinates and all(name in X.columns for name in self._coordinates):
            positions = [list(X.columns).index(name) for name in self._coordinates]
            return locate(X, positions, self._system.crs)
        if geometry_columns(X):
            return self._in_system(locate(X), "X")
        if labels_of(self._fixed) is not None and labels_of(X) is not None:
            return locate(X, self._fixed, self._crs)
        columns = f"the columns {preview(self._coordinates)}, " * bool(self._coordinates)
        raise ValueError(
            f"The new rows have no locations. Give {columns}a GeoDataFrame, or geometry=."
        )

    def _in_system(self, locations: Locations, name: str) -> Locations:
        assert self._system is not None
        if locations.crs is None:
            locations = as_locations(locations, self._crs)
        return locations.like(self._system, name)

    def _chunk(self, X: Any, at: Locations | None, located: bool) -> Any:
        if located and not (self._named or self._coordinates or hasattr(X, "columns")):
            return X  # which may be sparse
        table = as_table(X)
        if not (self._named and hasattr(X, "columns")):
            table = table.set_axis(self.columns, axis=1)
        return self.shaped(table, at) if located else table

    def shaped(self, table: pd.DataFrame, at: Locations | None) -> Any:
        """Give features the training columns, in their order and their kind of container."""
        table = pd.DataFrame(table[self.features])
        for name, dtype in self._categories.items():
            unseen = pd.Index(table[name].dropna().unique()).difference(dtype.categories)
            categories = dtype.categories.append(unseen) if len(unseen) else dtype.categories
            table[name] = pd.Categorical(table[name], categories, dtype.ordered)
        if at is not None:
            for name, values in zip(self._coordinates, at.coords.T, strict=False):
                table[name] = values
            for name in self._shapes:
                table[name] = as_geoseries(at).array
        table = table[self.columns]
        if self._shapes:
            import geopandas

            return geopandas.GeoDataFrame(table, geometry=self._shapes[0])
        if self._polars:
            import polars

            return polars.from_pandas(table)
        return table if self._named else table.to_numpy()
