"""Saying where a table has missing values or text, which most estimators cannot take."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from geot_sklearn._common._checks import preview
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._geometry import geometry_columns

_RECIPE = "make_pipeline(FeatureEncoder(), model), with FeatureEncoder from geot_sklearn.io"
_SHOWN = 3  # columns


def describe_gaps(X: Any) -> str:
    """Name the columns that hold NaN or infinity, and the first such row of each."""
    if sparse.issparse(X):
        cells = sparse.coo_array(X)
        bad = ~np.isfinite(cells.data)
        first = pd.Series(cells.row[bad]).groupby(cells.col[bad]).min().to_dict()
    else:
        table = _table(X)
        masks = (table.isna() | table.isin([np.inf, -np.inf])).items()
        first = {name: mask.idxmax() for name, mask in masks if mask.any()}
    if not first:
        return ""
    places = [
        f"column {preview([name])} at row {preview([row])}" for name, row in first.items()
    ]
    more = f" and {len(places) - _SHOWN} more columns" if len(places) > _SHOWN else ""
    return (
        f"X has missing values (NaN or infinity): {', '.join(places[:_SHOWN])}{more}. "
        f"Drop such rows, or fill them in with {_RECIPE}."
    )


def describe_text(X: Any) -> str:
    """Name the columns that hold text."""
    if sparse.issparse(X):
        return ""
    names = [name for name, column in _table(X).items() if _has_text(column)]
    if not names:
        return ""
    noun = "columns" if len(names) > 1 else "column"
    return f"X has text in the {noun} {preview(names)}. Drop it, or encode it with {_RECIPE}."


def _table(X: Any) -> pd.DataFrame:
    table = as_pandas(X)
    if not isinstance(table, pd.DataFrame):
        array = np.asarray(X, dtype=object if isinstance(X, list) else None)
        table = pd.DataFrame(
            array.reshape(len(array), -1) if array.ndim and array.size else None
        )
    return table.drop(columns=geometry_columns(table))


def _has_text(column: pd.Series) -> bool:
    if column.dtype.kind != "O":
        return False
    words = pd.Series([value for value in column.dropna() if isinstance(value, str)])
    return bool(pd.to_numeric(words, errors="coerce").isna().any())
