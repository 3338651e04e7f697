"""What the CF conventions say of a DataArray: its packing, its valid range and its axes."""

from __future__ import annotations

import re
import warnings
from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn.space._containers import is_a

_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned", "nodata"}
_AXES = {
    "x": r"x|r?lon|longitude|easting|projection_x_coordinate|degrees?_?e(ast)?",
    "y": r"y|r?lat|latitude|northing|projection_y_coordinate|degrees?_?n(orth)?",
}


def decoded(array: Any) -> Any:
    """Unpack a DataArray and mark its missing values; return anything else as it is."""
    if not is_a(array, "xarray", "DataArray"):
        return array
    if not any(_PACKING & part.attrs.keys() for part in (array, *array.coords.values())):
        return array
    import xarray

    packed = array.drop_encoding()
    if "nodata" in packed.attrs:  # GDAL's word
        marks = [packed.attrs.get(key) for key in ("nodata", "missing_value")]
        marks = [np.ravel(mark) for mark in marks if mark is not None]
        packed = packed.assign_attrs(missing_value=np.concatenate(marks)) if marks else packed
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


def check_valid_range(array: Any, values: Floats, name: str) -> None:
    """Warn of values that the array itself calls invalid; arithmetic keeps stale ranges."""
    attrs, packing = array.attrs, array.encoding
    limits = attrs.get("valid_range", (attrs.get("valid_min"), attrs.get("valid_max")))
    if len(limits) != 2 or all(limit is None for limit in limits):
        return
    scale, offset = packing.get("scale_factor", 1), packing.get("add_offset", 0)
    low, high = np.array(limits, dtype=float)
    # Files disagree on whether the range is packed, so a value must fail both readings.
    stored = (values - offset) / scale
    outside = ((values < low) | (values > high)) & (
        (stored < low - 0.5) | (stored > high + 0.5)
    )
    if count := int(outside.sum()):
        warn(
            f"{count:,} cells of {name}, such as {values[outside][0]:g}, lie outside its valid "
            "range, and are scored as they are. If they are flags, mask them with where()."
        )


def axis_of(array: Any, dim: Any) -> str:
    """Return "x" or "y" if a dimension's name or attributes say so, and otherwise ""."""
    attrs = array[dim].attrs
    for clue in (dim, *(attrs.get(key) for key in ("axis", "standard_name", "units"))):
        for axis, pattern in _AXES.items():
            if re.fullmatch(pattern, str(clue).lower()):
                return axis
    return ""
