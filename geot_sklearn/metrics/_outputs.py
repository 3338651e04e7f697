"""Telling a y of shape (time, location) from one of shape (location, target)."""

from __future__ import annotations

from typing import Literal, TypeAlias

import pandas as pd

from geot_sklearn._common._checks import preview
from geot_sklearn._common._warnings import warn
from geot_sklearn.space._labels import is_default, label_keys

Outputs: TypeAlias = Literal["auto", "locations", "targets"]

_REMEDY = (
    "Make the scorer with outputs='locations' if each column of y is a place, or with "
    "outputs='targets' if each row is."
)


def columns_are_places(
    places: pd.Index, rows: pd.Index | None, columns: pd.Index | None, shape: tuple[int, ...]
) -> bool:
    """Tell whether the known ``places`` are the columns of y, given its labels and shape."""
    by_column = len(places) == shape[1] if columns is None else _among(columns, places)
    by_row = len(places) == shape[0] if rows is None else _among(rows, places)
    if not by_row:
        return by_column or len(places) == shape[1]
    if len(places) != shape[1]:
        if by_column and columns is not None:
            raise ValueError(
                f"Both the rows of y and its columns, {preview(columns)}, have labels of the "
                f"locations. {_REMEDY}"
            )
        return False
    if not by_column and not is_default(places):
        return False
    if shape[0] == shape[1] and (
        columns is None or is_default(columns) or columns.equals(rows)
    ):
        warn(f"y is square, and is read as (time, location). {_REMEDY}")
    return True


def _among(labels: pd.Index, places: pd.Index) -> bool:
    return bool(label_keys(labels).isin(label_keys(places)).all())
