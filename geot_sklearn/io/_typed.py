"""Reading the formats of data frames: Parquet, Feather and Stata's."""

from __future__ import annotations

import warnings
from pathlib import Path

import pandas as pd

from geot_sklearn.io import _settings


def read_parquet(path: Path, name: str) -> pd.DataFrame:
    """Read Parquet or GeoParquet."""
    import geopandas
    from pyarrow import parquet

    with path.open("rb") as file:
        about = parquet.read_metadata(file)
        _settings.check_shape(name, about.num_rows, about.num_columns)
        unpacked = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        _settings.check_limit(name, unpacked, _settings.MAX_UNPACKED, _settings.UNPACKED)
        located = b"geo" in (about.metadata or {})
        return _with_index(geopandas.read_parquet(file) if located else pd.read_parquet(file))


def read_feather(path: Path, name: str) -> pd.DataFrame:
    """Read an Arrow file, with its shapes if it has any."""
    import geopandas
    from pyarrow import ipc

    with path.open("rb") as file:
        reader = ipc.open_file(file)
        rows = unpacked = 0
        for k in range(reader.num_record_batches):
            batch = reader.get_batch(k)
            rows, unpacked = rows + len(batch), unpacked + batch.nbytes
            _settings.check_shape(name, rows, batch.num_columns)
            _settings.check_limit(name, unpacked, _settings.MAX_UNPACKED, _settings.UNPACKED)
        located = b"geo" in (reader.schema.metadata or {})
        return _with_index(geopandas.read_feather(file) if located else pd.read_feather(file))


def read_stata(path: Path, name: str) -> pd.DataFrame:
    """Read a .dta file. A column shows its value labels only if every value has one."""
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


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index(drop=not any(frame.index.names) or frame.index.name in frame)
