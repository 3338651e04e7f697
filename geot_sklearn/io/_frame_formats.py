"""Reading the formats of data frames: Parquet, Feather and Stata's."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from geot_sklearn.io import _settings
from geot_sklearn.io._stored import (
    EXACT_IN_FLOAT,
    Column,
    Contents,
    columns_of,
    needs_all_digits,
    with_all_digits,
)

_BATCH_ROWS = 1_024  # few enough to fit in memory even if each holds a long text


def read_parquet(path: Path, name: str) -> Contents:
    """Read Parquet or GeoParquet."""
    import geopandas
    from pyarrow import parquet

    content = path.read_bytes()
    file = parquet.ParquetFile(io.BytesIO(content))
    _check_parquet_size(file, name)
    located = b"geo" in (file.metadata.metadata or {})
    frame = (geopandas if located else pd).read_parquet(io.BytesIO(content))
    return _contents(frame, lambda: parquet.ParquetFile(io.BytesIO(content)).read())


def read_feather(path: Path, name: str) -> Contents:
    """Read an Arrow file, with its shapes if it has any."""
    import geopandas

    content = path.read_bytes()
    reader = pa.ipc.open_file(content)
    _check_batches(map(reader.get_batch, range(reader.num_record_batches)), name)
    located = b"geo" in (reader.schema.metadata or {})
    frame = (geopandas if located else pd).read_feather(io.BytesIO(content))
    return _contents(frame, reader.read_all)


def _check_parquet_size(file: Any, name: str) -> None:
    """Refuse a file that is over a limit, without holding its values in memory."""
    about = file.metadata
    groups = [about.row_group(k) for k in range(about.num_row_groups)]
    _settings.check_shape(name, about.num_rows, about.num_columns)
    values = sum(each.column(k).num_values for each in groups for k in range(each.num_columns))
    _settings.check_limit(name, values, _settings.MAX_CELLS, "cells")  # the items of lists too
    encoded = sum(each.total_byte_size for each in groups)
    _settings.check_limit(name, encoded, _settings.MAX_UNPACKED, _settings.UNPACKED)
    # That size counts a repeated text only once, so the texts are also measured.
    leaves = [about.schema.column(k) for k in range(about.num_columns)]
    if texts := [each.path for each in leaves if each.physical_type.endswith("BYTE_ARRAY")]:
        _check_batches(file.iter_batches(_BATCH_ROWS, columns=texts), name)


def _check_batches(batches: Iterable[Any], name: str) -> None:
    rows = unpacked = 0
    for batch in batches:
        rows, unpacked = rows + len(batch), unpacked + sum(map(_unpacked_size, batch.columns))
        _settings.check_shape(name, rows, batch.num_columns)
        _settings.check_limit(name, unpacked, _settings.MAX_UNPACKED, _settings.UNPACKED)


def _unpacked_size(values: Any) -> int:
    """Return the bytes of an Arrow array, with each category counted wherever it is used."""
    if not pa.types.is_dictionary(values.type):
        return values.nbytes
    if values.type.value_type not in (pa.string(), pa.large_string(), pa.binary()):
        return values.indices.nbytes
    return pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0


def _contents(frame: pd.DataFrame, read_arrow: Callable[[], Any]) -> Contents:
    """Complete the frame that pandas read with what only the file's Arrow table has."""
    named_index = any(frame.index.names) and frame.index.name not in frame
    index_names = [name for name in frame.index.names if named_index and name is not None]
    frame = frame.reset_index(drop=not named_index)
    floats = frame.select_dtypes("float64")
    if len(large := floats.columns[(floats.abs() >= EXACT_IN_FLOAT).any()]):
        table = read_arrow()
        for key in large.intersection(table.column_names):
            if needs_all_digits(table[key]):
                frame[key] = with_all_digits(table[key])

    def stored() -> list[Column]:
        table = read_arrow()
        entries = (table.schema.pandas_metadata or {}).get("columns", [])
        types = {entry.get("field_name"): entry for entry in entries}
        # Shapes may be in several encodings, and a range index is in the metadata alone.
        shapes = [key for key, dtype in frame.dtypes.items() if dtype.name == "geometry"]
        decoded = {each.name: each for each in columns_of(frame[[*index_names, *shapes]])}
        return [decoded[str(key)] for key in index_names] + [
            decoded.get(field.name)
            or Column(field.name, values, False, field.metadata, types.get(field.name))
            for field, values in zip(table.schema, table.columns, strict=True)
            if field.name not in map(str, index_names)
        ]

    return Contents(frame, stored)


def read_stata(path: Path, name: str) -> Contents:
    """Read a .dta file. A column shows its value labels only if every value has one."""
    frame = _stata_frame(path, name)
    return Contents(frame, lambda: columns_of(frame))


def _stata_frame(path: Path, name: str) -> pd.DataFrame:
    with path.open("rb") as file:
        frame = pd.read_stata(file, convert_categoricals=False)
        _settings.check_shape(name, *frame.shape)
        file.seek(0)
        try:
            with warnings.catch_warnings(action="ignore"):
                labelled = pd.read_stata(file)
        except ValueError:  # two values share a label
            return frame
    for key, column in labelled.select_dtypes("category").items():
        if all(isinstance(each, str) for each in column.cat.categories):
            frame[key] = column
    return frame
