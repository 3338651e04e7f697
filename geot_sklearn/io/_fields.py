"""Reading the fields and shapes of a GDAL layer without rounding or dropping any.

pyogrio's data frames turn whole numbers beside a NULL into floats, keep only one of two
fields with the same name, and replace a field called "geometry". So its arrays are used.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from geot_sklearn.io._stored import (
    EXACT_IN_FLOAT,
    Column,
    Contents,
    with_common_type,
    with_shapes,
)
from geot_sklearn.io._text_types import from_iso_dates


def read_fields(source: str, layer: int, key: str | None, options: dict[str, Any]) -> Contents:
    """Read a layer. Its feature ids become a last column, if it has a ``key`` for them."""
    from geopandas.array import from_wkb
    from pyogrio import raw

    options = options | {"layer": layer, "return_fids": True, "datetime_as_string": True}
    about, ids, binary, arrays = raw.read(source, **options)
    fields = [*zip(about["fields"], about["dtypes"], arrays, strict=True)]
    if key and key not in about["fields"]:
        fields.append((key, "int64", ids))
    for position, (name, dtype, values) in enumerate(fields):
        rounded = dtype == "int64" and values.dtype.kind == "f"
        if rounded and (np.abs(values) >= EXACT_IN_FLOAT).any():
            fields[position] = name, dtype, _whole_numbers(source, name, options, ids)
    shapes = None if binary is None else from_wkb(binary, crs=about["crs"])

    def stored() -> list[Column]:
        columns = [_as_stored(*field) for field in fields]
        return columns if shapes is None else [*columns, Column("", shapes, True)]

    frame = pd.DataFrame({k: field[2] for k, field in enumerate(fields)}, range(len(ids)))
    frame.columns = [field[0] for field in fields]
    return Contents(frame if shapes is None else with_shapes(frame, shapes), stored)


def _whole_numbers(source: str, name: str, options: dict[str, Any], ids: Any) -> Any:
    """Read a field again without its NULLs, which keeps all its digits."""
    from pyogrio import raw

    quoted = name.replace('"', '""')
    _, found, _, (values,) = raw.read(
        source, columns=[name], read_geometry=False, where=f'"{quoted}" IS NOT NULL', **options
    )
    return pd.Series(values, found, dtype="Int64").reindex(ids).array


def _as_stored(name: str, dtype: str, values: Any) -> Column:
    if dtype.startswith("datetime") and pd.isna(values).all():
        return Column(name, pa.array(np.full(len(values), "NaT", dtype), from_pandas=True))
    if dtype.startswith("datetime"):
        return from_iso_dates(
            Column(name, pa.array(values, pa.large_string(), from_pandas=True))
        )
    if values.dtype == object:
        cells = (each.tolist() if isinstance(each, np.ndarray) else each for each in values)
        return Column(name, with_common_type(cells))
    return Column(name, pa.array(values, from_pandas=True).cast(dtype))
