"""Giving a type to a column of text, but only where that loses nothing.

A text file has no types. In a GeoPackage its numbers should be numbers, and yet the parcels
"1.1" and "1.10" must stay apart. So this is far stricter than the reading of features.
"""

from __future__ import annotations

from collections.abc import Collection
from decimal import Decimal
from typing import Any

import pandas as pd
import pyarrow as pa

from geot_sklearn.io._ids import named_as_id
from geot_sklearn.io._stored import DATETIME_TEXT, Column

_CLEAR_GAPS = {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "<null>"}
# Alternatives stand in brackets, or the `fullmatch` of pandas 2 would accept a part.
_WHOLE = "(?:0|-?[1-9][0-9]*)"
_NUMBER = r"-?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][+-][0-9]+)?|[Ii]nf)"
_DATE = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_DATETIME = _DATE + r"[T ][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,6})?)?"
_OFFSET = "Z|[+-][0-9]{2}:[0-9]{2}"
_SAFE_LENGTH = 15  # characters; a float keeps any number that is so short


def with_inferred_type(column: Column, decimal: str | None, missing: Collection[str]) -> Column:
    """Return a column of text as numbers, booleans or dates, if all its cells plainly are.

    Without a known ``decimal`` mark, 1.234 may be a thousand, and stays text.
    """
    text = column.values.to_pandas().astype("string[pyarrow]").str.strip()
    markers = _CLEAR_GAPS | {each.lower() for each in missing if _is_word(each)}
    text = text.mask(text.str.lower().isin(markers))
    filled = text.dropna()
    if filled.empty or named_as_id(column.name):
        return column
    if set(filled.str.lower().unique()) <= {"true", "false"}:
        return column.with_values(pa.array(text.str.lower() == "true", pa.bool_()))
    if decimal == ",":
        text = text.str.translate(str.maketrans(",.", ".,"))
    unclear = decimal is None and filled.str.contains(".", regex=False).any()
    if not unclear and (numbers := _as_numbers(text)) is not None:
        return column.with_values(numbers)
    dated = from_iso_dates(column.with_values(pa.array(filled.reindex(text.index))))
    return column if pa.types.is_large_string(dated.values.type) else dated


def from_iso_dates(column: Column) -> Column:
    """Return ISO text as dates or timestamps. With several offsets from UTC it stays text."""
    values = column.values.cast(pa.large_string())
    filled = values.drop_null().to_pandas().astype("string[pyarrow]")
    try:
        if filled.str.fullmatch(_DATE).all():
            return column.with_values(values.cast(pa.date32()))
        if filled.str.fullmatch(f"{_DATETIME}(?:{_OFFSET})?").all():
            offsets = filled.str.replace(_DATETIME, "", regex=True).unique()
            if len(offsets) > 1:
                return Column(column.name, values, metadata=DATETIME_TEXT)
            zone = {"": None, "Z": "UTC"}.get(offsets[0], offsets[0])
            return column.with_values(values.cast(pa.timestamp("us", zone)))
    except pa.ArrowInvalid:  # such as the 30th of February
        pass
    return column.with_values(values)


def _is_word(marker: str) -> bool:
    return not any(char.isdigit() for char in marker)


def _as_numbers(text: pd.Series) -> Any:
    """Return an Arrow array from which the different texts could be told apart, or None."""
    distinct = text.dropna().drop_duplicates()
    if distinct.str.fullmatch(_WHOLE).all():
        # Longer ones are ids, which many programs would round if they were numbers.
        short = distinct.str.len().max() <= _SAFE_LENGTH
        return pa.array(text).cast(pa.int64()) if short else None
    if not distinct.str.fullmatch(_NUMBER).all():
        return None
    # A zero at the end means something, unless it pads all numbers to the same length.
    decimals = distinct.str.replace(r"^[^.]*\.?|[eE].*", "", regex=True)
    padded = decimals.str.fullmatch(".+0").any()
    if padded and decimals.str.len().nunique() > 1:
        return None
    numbers = pa.array(text).cast(pa.float64())
    if len(numbers.drop_null().unique()) < len(distinct):
        return None
    long = distinct[(distinct.str.len() > _SAFE_LENGTH) | distinct.str.contains("[eE]")]
    shortest = (
        pa.array(long).cast(pa.float64()).cast(pa.string()).to_numpy(zero_copy_only=False)
    )
    return numbers if all(map(_fits_a_float, long[long != shortest])) else None


def _fits_a_float(text: str) -> bool:
    """Tell whether a number is a float's own, written to any number of digits."""
    written, number = Decimal(text), float(text)
    digits = len(written.as_tuple().digits)
    rounded = Decimal(f"{number:.{digits - 1}e}")
    return written in (rounded, Decimal(repr(number)))
