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
    places: pd.Index,
    labelled: bool,
    rows: pd.Index | None,
    columns: pd.Index | None,
    shape: tuple[int, ...],
) -> bool:
    """Tell whether the known ``places`` are the columns of y, given its labels and shape."""
    one_each = len(places) == shape[1]
    named = columns is not None and _among(columns, places)
    if not (len(places) == shape[0] if rows is None else _among(rows, places)):
        return one_each or named  # the rows cannot be places
    if columns is not None and named and not one_each:
        raise ValueError(
            f"Both the rows of y and its columns, {preview(columns)}, have labels of the "
            f"locations. {_REMEDY}"
        )
    if not one_each or (labelled and columns is not None and not named):
        return False
    told = columns is not None and named and not (is_default(columns) or columns.equals(rows))
    if shape[0] == shape[1] and not told:
        warn(f"y is square, and is read as (time, location). {_REMEDY}")
    return True


def _among(labels: pd.Index, places: pd.Index) -> bool:
    return bool(label_keys(labels).isin(label_keys(places)).all())
