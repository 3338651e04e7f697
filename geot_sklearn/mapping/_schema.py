"""Giving new rows the columns and the coordinate system of the training rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geot_sklearn._common._checks import preview, suggestion
from geot_sklearn._common._types import Floats
from geot_sklearn._rasters import is_raster
from geot_sklearn._routing._coords import LocationSource
from geot_sklearn._routing._protocol import as_geoseries
from geot_sklearn._routing._tables import take
from geot_sklearn.mapping._feature_space import category_keys
from geot_sklearn.mapping._stack import RasterTask, map_raster
from geot_sklearn.space._columns import column_positions, n_rows, names_columns
from geot_sklearn.space._containers import as_pandas, is_a
from geot_sklearn.space._geometry import geometry_columns
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._locations import Locations, as_locations


class RowTask(NamedTuple):
    """Something to compute for every new row or raster cell.

    Attributes
    ----------
    compute : callable
        Takes some rows and their locations. Returns the results by name, each with a value
        for every row.
    empty : dict
        The names of the results, with the value of each in a cell without data.
    chunk_size : int
        The most rows to compute at once.
    features_only : bool
        Whether ``compute`` wants just a DataFrame of the features, and no locations.
        Otherwise it gets rows in the form of the training X.
    """

    compute: Callable[[Any, Any], dict[str, Any]]
    empty: dict[str, Any]
    chunk_size: int
    features_only: bool = False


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


class TrainingSchema:
    """Remembers the columns, the categories and the coordinate system of the training rows.

    Attributes
    ----------
    columns : pandas.Index
        All columns of the training X.
    features : pandas.Index
        The columns that new rows must have, apart from their coordinates or shapes.
    """

    def __init__(self, X: Any, source: LocationSource) -> None:
        table, coords, self._source = as_table(X), source.coords, source
        self.columns, self._shapes = table.columns, geometry_columns(table)
        self._named = hasattr(as_pandas(X), "columns")
        self._polars = is_a(X, "polars", "DataFrame")
        positions = column_positions(X, coords, "coords") if names_columns(coords) else []
        self._coordinates = list(table.columns[positions])
        self.features = table.columns.drop([*self._coordinates, *self._shapes])
        self._categories = {
            name: dtype
            for name, dtype in table.dtypes.items()
            if isinstance(dtype, pd.CategoricalDtype)
        }
        self._sampled = {
            name: column.value_counts().loc[lambda counts: counts > 0].index
            for name, column in table[self.features].items()
            if _describes_classes(column)
        }
        self._placeholders: dict[Any, Any] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_source" not in state:  # a released pickle
            source = LocationSource(state.pop("_fixed"), state.pop("_crs"))
            source.system = state.pop("_system")
            sampled = {name: dtype.categories for name, dtype in state["_categories"].items()}
            state |= {"_source": source, "_sampled": sampled, "_placeholders": {}}
        self.__dict__.update(state)

    def make_optional(self, unused: Sequence[Any], table: pd.DataFrame) -> None:
        """Stop asking for features that the model ignores.

        The estimator still expects their columns, which get the values of the first row of
        ``table``. Columns without names are known by position, and so all remain required.
        """
        if self._named:
            self.features = self.features.drop(unused)
            self._placeholders = {name: table[name].array[:1].copy() for name in unused}

    def apply(self, task: RowTask, X: Any, geometry: Any) -> Any:
        """Return the results for a table or a raster, in a DataFrame or a Dataset."""
        if is_raster(X):
            if geometry is not None:
                raise ValueError("geometry has no effect on a raster, which places its cells.")
            return map_raster(self.raster_task(task), X)
        X = as_pandas(X) if is_a(X, "xarray", "DataArray", "Dataset") else X
        self._check_columns(X)
        size = n_rows(X)
        results = {name: np.full(size, value) for name, value in task.empty.items()}
        locations = self._locate(X, geometry) if size and self._needs_locations(task) else None
        for start in range(0, size, task.chunk_size):
            rows = np.arange(start, min(start + task.chunk_size, size))
            at = None if locations is None else locations.take(rows)
            for name, values in task.compute(self._chunk(task, take(X, rows), at), at).items():
                results[name][rows] = values
        table = pd.DataFrame(results, labels_of(X))
        if not hasattr(X, "active_geometry_name"):
            return table
        import geopandas

        return geopandas.GeoDataFrame(table, geometry=X.geometry.array.copy())

    def raster_task(self, task: RowTask) -> RasterTask:
        """Return the same task for the cells of a raster."""

        def compute(table: pd.DataFrame, centres: Floats, crs: Any) -> dict[str, Any]:
            at = self._locate_cells(centres, crs) if self._needs_locations(task) else None
            return task.compute(
                table if task.features_only else self.as_training_X(table, at), at
            )

        categorical = [name for name in self._categories if name in self.features]
        features = list(self.features)
        return RasterTask(
            features, self._named, categorical, task.empty, task.chunk_size, compute
        )

    def as_training_X(self, table: pd.DataFrame, at: Locations | None) -> Any:
        """Return features and locations in the columns and the container of the training X."""
        table = pd.DataFrame(table[self.features])
        for name, value in self._placeholders.items():
            table[name] = value.repeat(len(table))
        for name, dtype in self._categories.items():
            table[name] = _as_categorical(table[name], dtype)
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

    def unsampled_classes(self, X: Any) -> dict[Any, NDArray[np.bool_]]:
        """For each feature with a class that no training row has, mark the rows with one."""
        names = [name for name in self._sampled if name in self.features]
        if not names:
            return {}
        table, marks = as_table(X), {}
        for name in names:
            known = category_keys(table[name]).isin(
                category_keys(pd.Series(self._sampled[name]))
            )
            marks[name] = ~known & table[name].notna().to_numpy()
        return {name: rows for name, rows in marks.items() if rows.any()}

    def with_commonest_classes(self, X: Any, at: Locations | None) -> Any:
        """Return X with the commonest training class in place of every unsampled one."""
        table = pd.DataFrame(as_table(X))
        for name, rows in self.unsampled_classes(X).items():
            table[name] = table[name].astype(object).mask(rows, self._sampled[name][0])
        return self.as_training_X(table, at)

    def _needs_locations(self, task: RowTask) -> bool:
        return self._source.system is not None and not task.features_only

    def _check_columns(self, X: Any) -> None:
        if self._named and hasattr(X, "columns"):
            if lacking := [name for name in self.features if name not in X.columns]:
                raise ValueError(
                    f"X lacks the features {preview(lacking)}."
                    f"{suggestion(lacking[0], X.columns)}"
                )
            return
        is_2d = len(getattr(X, "shape", ())) == 2
        width = (X if is_2d else as_table(X)).shape[1]
        if width != len(self.columns):
            raise ValueError(
                f"X has {width} features, but {len(self.columns)} are expected, as in the "
                "training rows."
            )

    def _locate(self, X: Any, geometry: Any) -> Locations:
        """Locate new rows, whose coordinate columns may have moved or be absent."""
        source = copy(self._source)
        if self._coordinates:
            names = list(X.columns if self._named and hasattr(X, "columns") else self.columns)
            present = all(name in names for name in self._coordinates)
            source.coords = (
                [names.index(name) for name in self._coordinates] if present else None
            )
        elif labels_of(source.coords) is None or labels_of(X) is None:
            source.coords = None  # only labels can find new rows in a kept table
        if (locations := source.locate(X, geometry)) is not None:
            return locations
        columns = f"the columns {preview(self._coordinates)}, " if self._coordinates else ""
        raise ValueError(
            f"The new rows have no locations. Give {columns}a GeoDataFrame, or geometry=."
        )

    def _locate_cells(self, centres: Floats, crs: Any) -> Locations:
        """Return the centres of raster cells in the training rows' coordinate system."""
        assert self._source.system is not None
        cells = as_locations(centres, self._source.crs if crs is None else crs, "The raster")
        return cells.like(self._source.system, "The raster")

    def _chunk(self, task: RowTask, X: Any, at: Locations | None) -> Any:
        """Return some new rows in the form that the task wants."""
        plain_arrays = not (self._named or self._coordinates or hasattr(X, "columns"))
        if plain_arrays and not task.features_only:
            return X  # a sparse matrix stays sparse
        table = as_table(X)
        if not (self._named and hasattr(X, "columns")):
            table = table.set_axis(self.columns, axis=1)
        return table if task.features_only else self.as_training_X(table, at)


def _describes_classes(column: pd.Series) -> bool:
    """Tell categories from numbers, and from text that names each row, such as an id."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    is_text = pd.api.types.infer_dtype(column, skipna=True) in ("string", "bytes")
    return is_text and 0 < column.nunique() <= len(column) / 2


def _as_categorical(column: pd.Series, dtype: pd.CategoricalDtype) -> pd.Categorical:
    """Give known classes their training codes, with 7.0 as "7"; new classes come last."""
    codes, values = pd.factorize(column)
    values = pd.Index(np.asarray(values))
    keys = category_keys(pd.Series(dtype.categories))
    if keys.is_unique:
        positions = keys.get_indexer(category_keys(pd.Series(values)))
    else:  # the training rows themselves tell 7 from "7"
        positions = dtype.categories.get_indexer(values)
    categories, new = dtype.categories, positions < 0
    if new.any():
        positions[new] = len(categories) + np.arange(new.sum())
        categories = categories.append(values[new])
    return pd.Categorical.from_codes(np.append(positions, -1)[codes], categories, dtype.ordered)
