"""Taking rows and columns of any X, in the container that it came in."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import _safe_indexing, indexable

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.space._columns import column_names, column_positions, n_rows, select_columns
from geot_sklearn.space._containers import as_pandas, is_a
from geot_sklearn.space._geometry import geometry_columns

_NUMBER = "__row__"


def take(values: Any, rows: Indices | None) -> Any:
    """Select rows by position; None selects all."""
    if rows is None or values is None:
        return values
    return _safe_indexing(indexable(values)[0], rows)


def width(X: Any) -> int | None:
    """Count the columns, if X has two dimensions."""
    if hasattr(X, "shape"):
        return X.shape[1] if len(X.shape) == 2 else None
    shape = np.asarray(X, dtype=object).shape
    return shape[1] if len(shape) == 2 else None


def column(X: Any, position: int) -> Any:
    """Return one column as an array."""
    if isinstance(X, pd.DataFrame | np.ndarray):
        return np.asarray(getattr(X, "iloc", X)[:, position])
    return select_columns(X, position, "column").iloc[:, 0].to_numpy()


def as_keys(X: Any, positions: list[int]) -> list[Any]:
    """Return columns by name where X has names, and by position otherwise."""
    names = column_names(X)
    if names and len(set(names)) == len(names) and all(isinstance(n, str) for n in names):
        return [names[position] for position in positions]
    return positions


def feature_positions(X: Any) -> Indices:
    """Return the positions of the columns that hold no shapes."""
    shapes = [X.columns.get_loc(name) for name in geometry_columns(X)]
    return np.delete(np.arange(width(X) or 0), shapes)


def positions_among_features(X: Any, coords: Any) -> list[int]:
    """Return where the columns ``coords`` are once X has lost its shapes."""
    features = feature_positions(X).tolist()
    return [features.index(p) for p in column_positions(X, coords, "coords") if p in features]


def as_numbers(values: Any) -> Floats:
    """Convert to floats; if any value is no number, all become NaN."""
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        return np.full(np.shape(values), np.nan)


def hashed(values: Any) -> Any:
    """Hash the rows of a vector or table, in float32, to which some estimators round."""
    columns = {}
    for position, (_, cells) in enumerate(pd.DataFrame(as_pandas(values)).items()):
        try:
            with np.errstate(over="ignore"):
                columns[position] = np.asarray(cells, dtype=np.float32)
        except (TypeError, ValueError):
            columns[position] = np.array([str(cell) for cell in cells], dtype=object)
    return pd.util.hash_pandas_object(pd.DataFrame(columns), index=False).to_numpy()


def all_among(hashes: Any, known: Any) -> bool:
    """Tell whether every hash is a known one."""
    # NumPy 2.0's other method overflows on unsigned numbers from 2**63.
    return bool(np.isin(hashes, known, kind="sort").all())


def without(X: Any, positions: Sequence[int]) -> Any:
    """Drop columns by position."""
    if not len(positions):
        return X
    X = _editable(X)
    kept = np.delete(np.arange(X.shape[1]), list(positions))
    if isinstance(X, pd.DataFrame):
        return X.iloc[:, kept]
    if is_a(X, "polars", "DataFrame"):  # which has no rows once it has no columns
        return X[:, kept.tolist()] if len(kept) else np.empty((len(X), 0))
    return X[:, kept]


def without_shapes(X: Any) -> Any:
    """Drop the columns that hold shapes."""
    shapes = geometry_columns(X)
    return X.drop(columns=shapes) if shapes else X


def numbered(X: Any) -> Any:
    """Add a last column that counts the rows, and changes the others' type least."""
    X, size = _editable(X), n_rows(X)
    numbers = np.arange(size, dtype=np.float32 if size <= 2**24 else np.float64)
    if isinstance(X, pd.DataFrame):
        X = X.copy(deep=False)
        named = any(isinstance(name, str) for name in X.columns)
        X.insert(X.shape[1], _NUMBER if named else -1, numbers, allow_duplicates=True)
        return X
    if is_a(X, "polars", "DataFrame"):
        return X.with_columns(**{_NUMBER: numbers})
    if X.dtype.kind in "iub":
        numbers = numbers.astype(np.min_scalar_type(-size))
    if sparse.issparse(X):
        return sparse.hstack([X, type(X)(numbers[:, None])], format="csr")
    return np.column_stack([X if X.dtype.kind in "iubf" else X.astype(object), numbers])


def _editable(X: Any) -> Any:
    if isinstance(X, pd.DataFrame) or is_a(X, "polars", "DataFrame"):
        return X
    if sparse.issparse(X):
        return X.tocsr()
    if is_a(X, "pyarrow", "Table"):
        return as_pandas(X)
    array = np.asarray(X)
    return np.asarray(X, dtype=object) if array.dtype.kind in "SU" else array
