"""Writing values of any type as text or JSON, without rounding."""

from __future__ import annotations

import datetime
import json
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from geot_sklearn.io._stored import Column


def is_text(arrow_type: Any) -> bool:
    """Tell whether an Arrow type is one of those for text."""
    return arrow_type in (pa.string(), pa.large_string(), pa.string_view())


def plain_values(values: Any) -> Any:
    """Return an Arrow array in one piece, with categories and extension types unwrapped."""
    if isinstance(values, pa.ChunkedArray):
        if is_text(values.type):
            values = values.cast(pa.large_string())  # or one piece could hold only 2 GB
        values = values.combine_chunks()
    if pa.types.is_dictionary(values.type):
        return plain_values(values.dictionary_decode())
    if isinstance(values.type, pa.BaseExtensionType):
        if values.type.extension_name.startswith("pandas."):  # periods and intervals
            labels = pd.Series(values.type.to_pandas_dtype().__from_arrow__(values))
            return pa.array(labels.astype(str).mask(labels.isna()), pa.large_string())
        if values.type.extension_name == "arrow.uuid":
            return pa.array(map(_spell, values.to_pylist()), pa.large_string())
        return plain_values(values.storage)
    if pa.types.is_null(values.type) or is_text(values.type):
        return values.cast(pa.large_string())
    return values


def as_text(column: Column) -> Any:
    """Return a column as an Arrow array of text, with null for a gap.

    Shapes become WKT, lists and objects JSON, and bytes hexadecimal digits.
    """
    values = column.values
    if column.holds_shapes:
        import shapely

        return pa.array(shapely.to_wkt(np.asarray(values), -1), pa.large_string())
    if not isinstance(values, list):
        values = plain_values(values)
        if is_text(values.type) or pa.types.is_integer(values.type):
            return values.cast(pa.large_string())
        if pa.types.is_floating(values.type):
            numbers = values.to_numpy(zero_copy_only=False)
            text = numbers.astype(str).astype(object)
            return pa.array(text, pa.large_string(), mask=np.isnan(numbers))
        values = values.to_pylist()
    return pa.array(map(_spell, values), pa.large_string(), size=len(values))


def as_json(column: Column) -> list[str]:
    """Return the JSON text of each value of a column."""
    values = as_text(column) if column.holds_shapes else column.values
    if not isinstance(values, list):
        values = plain_values(values).to_pylist()
    return [_json(value) for value in values]


def _spell(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, datetime.timedelta):
        return str(pd.Timedelta(value))
    if isinstance(value, Mapping | list | tuple | np.ndarray):
        return _json(value)
    return str(value)


def _json(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return repr(value) if math.isfinite(value) else "null"
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, Mapping):
        pairs = (f"{_json(str(key))}: {_json(item)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(map(_json, value))}]"
    if isinstance(value, datetime.datetime):
        value = value.isoformat()
    return json.dumps(value if isinstance(value, int) else _spell(value), ensure_ascii=False)
