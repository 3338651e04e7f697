"""Other libraries' tables and vectors, read as those of pandas."""

from __future__ import annotations

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned", "nodata"}


def is_a(values: Any, library: str, *classes: str) -> bool:
    """Tell whether ``values`` is of one of a library's classes, without importing it."""
    module = sys.modules.get(library)
    return module is not None and isinstance(
        values, tuple(getattr(module, name) for name in classes)
    )


def as_pandas(values: Any) -> Any:
    """Return a vector or table of xarray, polars or Arrow as a Series or DataFrame.

    Anything else is returned as it is. Rows without labels get a default index, so
    ask `labels_of` of the original.
    """
    if is_a(values, "xarray", "DataArray") and values.ndim in (1, 2):
        return decoded(values).to_pandas()
    if is_a(values, "xarray", "Dataset") and len(values.sizes) == 1:
        return pd.DataFrame(
            {name: as_pandas(part) for name, part in values.items() if part.ndim}
        )
    if is_a(values, "polars", "Series"):  # its to_pandas needs pyarrow
        return pd.Series(values.to_numpy(), name=values.name)
    if is_a(values, "polars", "DataFrame"):
        return pd.DataFrame({column.name: column.to_numpy() for column in values})
    if is_a(values, "pyarrow", "Table", "RecordBatch", "Array", "ChunkedArray"):
        return values.to_pandas()
    return values


def decoded(array: Any) -> Any:
    """Unpack a DataArray and mark its missing values; return anything else as it is."""
    if not is_a(array, "xarray", "DataArray"):
        return array
    if not any(_PACKING & part.attrs.keys() for part in (array, *array.coords.values())):
        return array
    import xarray

    packed = array.drop_encoding()
    keys = ("missing_value", "_FillValue", "nodata")  # the last is GDAL's word
    if marks := [np.ravel(mark) for key in keys if (mark := packed.attrs.get(key)) is not None]:
        kind = packed.dtype if packed.dtype.kind == "f" else None  # as the cells were rounded
        packed = packed.assign_attrs(missing_value=np.concatenate(marks, dtype=kind))
    with warnings.catch_warnings():  # that there are several marks, which is no fault
        warnings.simplefilter("ignore", xarray.SerializationWarning)
        found = xarray.decode_cf(
            packed.to_dataset(name="__values__"),
            decode_times=False,
            decode_timedelta=False,
            decode_coords=False,
        )["__values__"]
    found.attrs.pop("nodata", None)
    return found


def take_rows(values: Any, rows: Any) -> Any:
    """Select rows by position, in the same kind of container where it has labels."""
    if isinstance(values, pd.Series | pd.DataFrame):
        return values.iloc[rows]
    if is_a(values, "xarray", "DataArray", "Dataset"):
        return values.isel({next(iter(values.dims)): rows})
    if is_a(values, "polars", "Series", "DataFrame"):
        return values[rows]
    return np.asarray(values)[rows]
