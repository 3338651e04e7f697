"""Writing tables as GeoPackage, GeoJSON, CSV or Parquet, each to its format's standard."""

from __future__ import annotations

import io
import json
import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geot_sklearn._common._files import replacing, write_bytes
from geot_sklearn._common._plain import plain
from geot_sklearn.io._geojson import fit_to_geojson, geojson_text
from geot_sklearn.io._geopackage import (
    check_geopackage,
    fit_to_geopackage,
    read_back_geopackage,
    write_geopackage,
)
from geot_sklearn.io._spelling import as_text, is_text, plain_values
from geot_sklearn.io._stored import Column, columns_of, nullable_dtype, pandas_type

LAYER_SUFFIXES = (".gpkg", ".geojson")  # these need shapes
SUFFIXES = (*LAYER_SUFFIXES, ".csv", ".parquet")
# The layers that the commands write, and the columns by which one is known to be theirs.
OUR_LAYERS = {
    "map": ("prediction", "lower", "upper", "dissimilarity", "inside"),
    "flows": ("source", "target", "mass", "unit_cost", "cost", "model"),
}


def write_table(
    table: pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    layer: str | None = None,
    geometry_type: str | None = None,
) -> None:
    """Write a table of our own results, in the format that the suffix names.

    The index is not written. A failure leaves the old file whole. ``layer`` is by default
    the file's name, and ``geometry_type`` says what a layer with no rows would hold.
    """
    # A column that mixes types becomes text, as in Parquet, so that any program can read it.
    columns = [fit_to_format(column, ".parquet")[0] for column in columns_of(table)]
    if Path(path).suffix.lower() == ".csv":
        columns = _without_formulas(columns)
    write_columns(columns, Path(path), layer=layer, geometry_type=geometry_type)


def write_columns(
    columns: Sequence[Column],
    path: Path,
    *,
    layer: str | None = None,
    geometry_type: str | None = None,
) -> None:
    """Do as `write_table` does, but change no value that the format can hold."""
    suffix, layer = path.suffix.lower(), layer or path.stem
    if suffix not in SUFFIXES:
        raise ValueError(f"{path} must end in one of {', '.join(SUFFIXES)}.")
    if suffix in LAYER_SUFFIXES and not any(each.is_primary_geometry for each in columns):
        raise ValueError(f"{path} needs coordinates, and there are none. Write a .csv.")
    if suffix == ".gpkg":
        check_destination(path, layer, [each.name for each in columns if not each.holds_shapes])
        with replacing(
            path, read_back=lambda draft: read_back_geopackage(columns, path, draft, layer)
        ) as draft:
            write_geopackage(columns, path, draft, layer, geometry_type)
    elif suffix == ".parquet":
        write_bytes(path, _parquet_bytes(columns))
    elif suffix == ".geojson":
        write_bytes(path, geojson_text(columns, path, layer).encode())
    else:
        write_bytes(path, _csv_text(columns).encode())


def check_destination(path: Path, layer: str, columns: Collection[str] = ()) -> None:
    """Refuse a file of several layers, if writing ``layer`` would harm what it holds."""
    if path.suffix.lower() == ".gpkg":
        check_geopackage(path, layer, OUR_LAYERS.get(layer, columns))


def fit_to_format(column: Column, suffix: str) -> tuple[Column, str | None]:
    """Return a column as a format can hold it, and what had to change, such as its type."""
    if suffix == ".gpkg":
        return fit_to_geopackage(column)
    if suffix == ".geojson":
        return fit_to_geojson(column)
    if suffix == ".csv":
        return column.with_values(as_text(column)), None
    if isinstance(column.values, list):
        return column.with_values(as_text(column)), "written as text"
    return column, None


def as_csv(table: pd.DataFrame) -> str:
    """Return CSV in which neither a spreadsheet nor a terminal takes text for a command."""
    return _csv_text(_without_formulas(columns_of(table)))


def _without_formulas(columns: Sequence[Column]) -> list[Column]:
    def defuse(cell: Any) -> Any:
        if not isinstance(cell, str):
            return cell
        is_formula = cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{plain(cell)}" if is_formula else plain(cell) or None

    result = []
    for column in columns:
        values = column.values
        if isinstance(values, list):
            values = list(map(defuse, values))
        elif not column.holds_shapes and is_text(plain_values(values).type):
            values = list(map(defuse, values.to_pylist()))
        result.append(Column(defuse(column.name) or "", values))
    return result


def _csv_text(columns: Sequence[Column]) -> str:
    """Join the cells. Python's own writer would leave a carriage return without quotes."""

    def join(*parts: Any) -> Any:
        typed = [
            pa.scalar(each, pa.large_string()) if type(each) is str else each for each in parts
        ]
        return pc.binary_join_element_wise(*typed)  # the last part is the separator

    def quote(text: Any) -> Any:
        quoted = join('"', pc.replace_substring(text, '"', '""'), '"', "")
        needs_quotes = pc.match_substring_regex(text, r'[",\r\n]|^ |^$')
        return pc.if_else(needs_quotes, quoted, text).fill_null("")

    header = quote(pa.array([column.name for column in columns], pa.large_string()))
    rows = join(*(quote(as_text(column)) for column in columns), ",")
    return "\n".join([",".join(header.to_pylist()), *rows.to_pylist(), ""])


def _parquet_bytes(columns: Sequence[Column]) -> bytes:
    from pyarrow import parquet

    geometries, metadata = _geoparquet(columns)
    fields, arrays, pandas_types = [], [], []
    for column in columns:
        column, _ = fit_to_format(column, ".parquet")
        values = geometries[column.name] if column.holds_shapes else column.values
        own = geometries.field(column.name) if column.holds_shapes else column
        fields.append(pa.field(column.name, values.type, metadata=own.metadata))
        arrays.append(values)
        entry = column.pandas_type
        exact = pa.types.is_integer(values.type) or pa.types.is_boolean(values.type)
        if entry is None and exact and values.null_count:
            entry = pandas_type(nullable_dtype(values.type))
        if entry is not None:
            pandas_types.append({**entry, "name": column.name, "field_name": column.name})
    about = {"index_columns": [], "column_indexes": [], "columns": pandas_types}
    schema = pa.schema(fields, metadata | {b"pandas": json.dumps(about)})
    buffer = io.BytesIO()
    parquet.write_table(pa.Table.from_arrays(arrays, schema=schema), buffer)
    return buffer.getvalue()


def _geoparquet(columns: Sequence[Column]) -> tuple[Any, dict[bytes, Any]]:
    """Have GeoPandas encode the geometry columns; return them, and the file's metadata."""
    shapes = {column.name: column.values for column in columns if column.holds_shapes}
    if not shapes:
        return None, {}
    import geopandas
    from pyarrow import parquet

    primary = next(column.name for column in columns if column.is_primary_geometry)
    buffer = io.BytesIO()
    geopandas.GeoDataFrame(shapes, geometry=primary).to_parquet(buffer, index=False)
    table = parquet.ParquetFile(buffer).read()
    return table, {b"geo": table.schema.metadata[b"geo"]}
