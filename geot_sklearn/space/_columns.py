"""Finding the locations of the rows of X, for scorers, splitters and models."""

from __future__ import annotations

import numbers
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import preview, suggestion
from geot_sklearn.space._altered import RECIPE, check_columns, check_labels_kept, check_values
from geot_sklearn.space._containers import as_pandas, is_a
from geot_sklearn.space._geometry import geometry_columns
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._locations import Locations, as_locations


class NoLocationsError(ValueError):
    """Nothing says where the rows are."""


class UsesLocations:
    """Marks an estimator that finds its rows' locations by its ``coords`` and ``crs``.

    Where ``coords`` is None it can be handed `Locations` instead: a model as `Placed`,
    and any other as ``geometry=``.
    """

    coords: Any
    crs: Any


@dataclass(frozen=True, eq=False)
class Placed:
    """What a model takes as X when the routing has already resolved its rows.

    Attributes
    ----------
    X
        The features, which transformers may have made.
    locations : Locations or None
    labels : pandas.Index or None
        The rows' labels in the user's X.
    """

    X: Any
    locations: Locations | None
    labels: pd.Index | None = None

    def __iter__(self) -> Iterator[Any]:
        return iter((self.X, self.locations))

    @property
    def shapes(self) -> Any:
        """The rows' shapes in the user's data, as a GeometryArray, or None."""
        return None if self.locations is None else self.locations.shapes


def n_rows(X: Any) -> int:
    """Count the rows of an array, table, sparse matrix or list."""
    return int(X.shape[0]) if hasattr(X, "shape") else len(X)


def names_columns(coords: Any) -> bool:
    """Tell column names or positions from the locations themselves."""
    if isinstance(coords, pd.Index) or (isinstance(coords, np.ndarray) and coords.ndim == 1):
        coords = list(coords)
    keys = coords if isinstance(coords, list | tuple | range) else [coords]
    return len(keys) > 0 and all(isinstance(key, str | numbers.Integral) for key in keys)


def column_names(X: Any) -> list[Any] | None:
    """Return the names of a table's columns, and None for an array."""
    names = X.column_names if is_a(X, "pyarrow", "Table") else getattr(X, "columns", None)
    return None if names is None else list(names)


def column_positions(X: Any, keys: Any, name: str, table: str = "X") -> list[int]:
    """Return the positions in X of columns given by name (text) or position."""
    keys = [keys] if isinstance(keys, str | numbers.Integral) else list(keys)
    shape = X.shape if hasattr(X, "shape") else np.shape(X)
    if len(shape) != 2:
        raise ValueError(f"{name}={keys} needs X to be a table, but its shape is {shape}.")
    positions = [_position(X, key, shape[1], name, table) for key in keys]
    if len(set(positions)) < len(positions):
        raise ValueError(f"{name}={keys} names a column twice; name each once.")
    return positions


def _position(X: Any, key: Any, width: int, name: str, table: str) -> int:
    if not isinstance(key, str):
        if not -width <= key < width:
            raise ValueError(
                f"{name} asks for column {key}, but {table} has {width} feature(s); "
                "positions count from 0."
            )
        return int(key) % width
    columns = column_names(X)
    if columns is None:
        raise ValueError(
            f"{name} names the column {key!r}, but X arrives with no column names. For an "
            f"array, give positions. If X was a table, an estimator dropped them. {RECIPE}"
        )
    if key not in columns:
        raise ValueError(
            f"{name} names the column {key!r}, which {table} lacks."
            f"{suggestion(key, columns)} Its columns are {preview(columns, 12)}."
        )
    if columns.count(key) > 1:
        raise ValueError(f"{table} has several columns called {key!r}; rename them.")
    return columns.index(key)


def select_columns(X: Any, keys: Any, name: str, table: str = "X") -> pd.DataFrame:
    """Return the columns of X that ``keys`` gives by name or position."""
    positions = column_positions(X, keys, name, table)
    if isinstance(X, pd.DataFrame):
        return X.iloc[:, positions]
    if hasattr(X, "tocsr"):
        return pd.DataFrame(X.tocsr()[:, positions].toarray())
    if (names := column_names(X)) is not None:  # another library's table
        return pd.DataFrame({names[p]: as_pandas(X[names[p]]) for p in positions})
    array = np.asarray(X, dtype=object if isinstance(X, list) else None)
    return pd.DataFrame(array[:, positions]).infer_objects()


def row_labels(X: Any, y: Any = None) -> pd.Index | None:
    """Return the labels that identify the rows of X and y, if they have any."""
    of_X, of_y = labels_of(X), labels_of(y)
    if of_X is not None and of_y is not None and not of_X.equals(of_y):
        raise ValueError(
            f"X has the row labels {preview(of_X)} and y has {preview(of_y)}, so the "
            "rows cannot be looked up. Give both the same index."
        )
    return of_y if of_X is None else of_X


def first_labels(X: Any, y: Any) -> pd.Index | None:
    """Return the row labels of X, or else those of y."""
    return labels_of(y) if labels_of(X) is None else labels_of(X)


def locate(
    X: Any, coords: Any = None, crs: Any = None, geometry: Any = None, y: Any = None
) -> Locations:
    """Return the location of each row of X.

    ``coords`` is column names or positions in X, or fixed locations: a table that is
    looked up by the row labels of X or y, or an array with one row for each of X.
    Without ``coords`` it is the routed ``geometry``, or else the geometry of X.
    """
    if coords is not None and geometry is not None:
        raise ValueError("Both coords and geometry= give the locations; keep one of them.")
    if names_columns(coords):
        warned = check_columns(X, coords)
        found = as_locations(select_columns(X, coords, "coords"), crs)
        if not warned:
            check_values(found, coords)
    elif coords is not None:
        found = _look_up(as_locations(coords, crs), X, y)
    elif geometry is not None:
        found = _one_per_row(as_locations(geometry, crs, "geometry"), X, "geometry")
        _check_same_order(found.labels, labels_of(X))
    elif geometry_columns(X):
        found = as_locations(X, crs, "X")
    else:
        raise NoLocationsError(
            "The rows have no locations. Name the coordinate columns with "
            "coords=['x', 'y'], pass a GeoDataFrame as X, or route geometry=. " + RECIPE
        )
    return replace(found, labels=labels_of(X))


def _look_up(fixed: Locations, X: Any, y: Any) -> Locations:
    labels = None if fixed.labels is None else row_labels(X, y)
    if labels is None or labels.equals(fixed.labels):
        _one_per_row(fixed, X, "coords")
        if labels is None and fixed.labels is not None:
            check_labels_kept(fixed.labels)
        return fixed
    return fixed.look_up(labels)


def _one_per_row(found: Locations, X: Any, name: str) -> Locations:
    if len(found) != n_rows(X):
        raise ValueError(
            f"{name} has {len(found)} locations, but X has {n_rows(X)} rows. Route "
            "geometry= with one location for each row of the whole data set, or keep "
            f"the coordinates in X, so that they are split along with it. {RECIPE}"
        )
    return found


def _check_same_order(routed: pd.Index | None, own: pd.Index | None) -> None:
    if routed is None or own is None or routed.equals(own):
        return
    if not routed.isin(own).any():  # two unrelated labellings say nothing about order
        return
    raise ValueError(
        f"geometry has the row labels {preview(routed)} where X has {preview(own)}. "
        "Routing splits by position, so pass geometry.loc[X.index], or a plain array."
    )
