"""Columns exactly as a file stores them, on their way to another file.

A `Table` interprets cells for a model, and pandas turns whole numbers beside a gap into
floats. Arrow does neither, so it carries the columns that must come out untouched.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from geot_sklearn.space._geometry import geometry_columns

EXACT_IN_FLOAT = 2**53  # a float holds every whole number below this
# How GDAL marks text that stands for dates with times.
DATETIME_TEXT = {b"GDAL:OGR:type": b"DateTime"}


class Column(NamedTuple):
    """One column of a file.

    ``values`` is an Arrow array, GeoPandas' array of shapes, or a list if the values have no
    type in common, such as the ids 7 and "7b" in GeoJSON.
    """

    name: str
    values: Any
    is_primary_geometry: bool = False
    metadata: Mapping[bytes, bytes] | None = None  # of the Arrow field
    pandas_type: Mapping[str, Any] | None = None  # its entry in Parquet's metadata for pandas

    @property
    def holds_shapes(self) -> bool:
        """Whether this is a geometry column."""
        return hasattr(self.values, "crs")

    def with_values(self, values: Any) -> Column:
        """Return a column of that name with other values, which may be of another type."""
        return Column(self.name, values)


class Contents(NamedTuple):
    """What a reader found: a frame to interpret, and a way to get the stored columns."""

    frame: pd.DataFrame
    stored: Callable[[], list[Column]]


def columns_of(frame: pd.DataFrame) -> list[Column]:
    """Return the columns of a DataFrame or GeoDataFrame."""
    shapes = geometry_columns(frame)
    primary = getattr(frame, "active_geometry_name", None) or next(iter(shapes), None)
    columns = []
    for name, series in frame.items():
        if name in shapes:
            columns.append(Column(str(name), series.array, name == primary))
        elif series.dtype == object:
            cells = np.where(series.isna(), None, series.to_numpy())
            columns.append(Column(str(name), with_common_type(cells)))
        else:
            values = pa.array(series, from_pandas=True)
            columns.append(Column(str(name), values, pandas_type=pandas_type(series.dtype)))
    return columns


def pandas_type(dtype: Any) -> Mapping[str, Any]:
    """Return the entry of Parquet's metadata by which pandas restores a dtype."""
    empty = pd.DataFrame({"column": pd.Series([], dtype=dtype)})
    return pa.Schema.from_pandas(empty, preserve_index=False).pandas_metadata["columns"][0]


def with_common_type(cells: Iterable[Any]) -> Any:
    """Return Python values as an Arrow array if that changes none of them, or as a list."""
    values = list(cells)
    types = set(map(type, values)) - {type(None)}
    if types <= {str}:
        return pa.array(values, pa.large_string())
    if len(types) > 1 and types != {int, float}:
        return values
    try:
        array = pa.array(values)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        return values
    if "struct<>" in str(array.type):  # Parquet cannot store an empty object
        return values
    # Arrow gives objects the keys of all the others, and times the offset of the first.
    if pa.types.is_nested(array.type):
        return array if array.to_pylist() == values else values
    if pa.types.is_timestamp(array.type):
        offsets = {each.utcoffset() for each in values if each is not None}
        return array if len(offsets) == 1 else values
    return array


def needs_all_digits(values: Any) -> bool:
    """Tell whether pandas would round an Arrow array of whole numbers, because of a gap."""
    import pyarrow.compute as pc

    if isinstance(values, list) or not pa.types.is_integer(values.type):
        return False
    ends = pc.min_max(values).as_py().values()
    return values.null_count > 0 and any(abs(end or 0) >= EXACT_IN_FLOAT for end in ends)


def nullable_dtype(arrow_type: Any) -> Any:
    """Return the dtype in which pandas keeps whole numbers or booleans beside gaps."""
    if pa.types.is_boolean(arrow_type):
        return pd.BooleanDtype()
    name = "Int" if pa.types.is_signed_integer(arrow_type) else "UInt"
    return pd.api.types.pandas_dtype(f"{name}{arrow_type.bit_width}")


def with_all_digits(values: Any) -> Any:
    """Return an Arrow array of whole numbers as a nullable array of pandas."""
    return values.to_pandas(types_mapper=nullable_dtype).array


def with_shapes(frame: pd.DataFrame, shapes: Any) -> pd.DataFrame:
    """Make a GeoDataFrame, without replacing an ordinary column that is called "geometry"."""
    import geopandas

    name = "geometry"
    while name in frame:
        name += "_"
    frame = frame.rename(columns={"geometry": name}).assign(geometry=shapes)
    return geopandas.GeoDataFrame(frame)
