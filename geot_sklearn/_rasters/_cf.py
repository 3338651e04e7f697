"""The values of a DataArray, by its CF attributes: packing, missing values and valid range.

xarray and rioxarray keep the packing in ``attrs`` while the values are still packed, and move
it to ``encoding`` when they unpack them. Arithmetic drops ``encoding`` but may keep ``attrs``.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from geot_sklearn.space._containers import decoded


def cell_values(array: Any) -> Any:
    """Return the values, unpacked, with NaN for no data."""
    values = decoded(array).values
    # In a file with a mask, GDAL goes by the mask alone, so rioxarray leaves the cells that
    # hold the nodata value. A 0 is spared, since copy(data=...) passes the encoding on.
    nodata = array.encoding.get("_FillValue")
    if nodata and "rasterio_dtype" in array.encoding and values.dtype.kind == "f":
        return np.where(stored_values(array) == nodata, np.nan, values)
    return values


def stored_values(array: Any) -> Any:
    """Return the values as a file would store them, which is how fill values are known."""
    scale, offset = _packing(array.encoding)
    if (scale, offset) == (1, 0) or array.dtype.kind != "f":
        return array.values
    stored = (array.values.astype(float) - offset) / scale
    return stored if _is_stored_as_floats(array) else stored.round()


def doubts_about(array: Any, values: Any, name: str) -> dict[str, str]:
    """Return a warning, by its kind, for each attribute that the ``values`` contradict."""
    found = {}
    if _may_be_unpacked(array):
        scale, offset = _packing(array.attrs)
        found["packing"] = (
            f"The attributes of {name} say to multiply by {scale:g} and add {offset:g}, and "
            "that is done, but its values look unpacked already. If they are, remove "
            "scale_factor and add_offset from its attrs, or open it with mask_and_scale=True."
        )
    if (outside := _outside_valid_range(array, values)).any():
        found["range"] = (
            f"At least {outside.sum():,} cells of {name}, such as {values[outside][0]:g}, lie "
            "outside its valid range, and are used as they are. If they are flags, mask them "
            "with where()."
        )
    return found


def _packing(attributes: dict[str, Any]) -> tuple[float, float]:
    scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
    return float(np.ravel(scale)[0]), float(np.ravel(offset)[0])


def _is_stored_as_floats(array: Any) -> bool:
    stored = array.encoding.get("rasterio_dtype", array.encoding.get("dtype"))
    return stored is not None and np.dtype(stored).kind == "f"


def _may_be_unpacked(array: Any) -> bool:
    """Tell whether the packing may have outlived ``packed * packed.scale_factor``."""
    scale, offset = _packing(array.attrs)
    if (scale, offset) == (1, 0) or array.dtype.kind != "f" or _is_stored_as_floats(array):
        return False
    values = array.values[np.isfinite(array.values)].astype(float)
    if (values % 1).any():  # packed values are whole numbers
        return True
    if scale % 1 or not values.any() or "rasterio_dtype" in array.encoding:
        return False
    # A whole scale leaves them whole, but in steps of the scale.
    return not ((values - offset) % scale).any() or (scale != 1 and not (values % scale).any())


def _outside_valid_range(array: Any, values: Any) -> Any:
    attrs = array.attrs
    limits = attrs.get("valid_range", (attrs.get("valid_min"), attrs.get("valid_max")))
    if len(limits) != 2 or all(limit is None for limit in limits):
        return np.zeros(0, dtype=bool)
    low, high = np.array(limits, dtype=float)
    scale, offset = _packing(array.encoding | attrs)
    # Files disagree on whether the range is packed, so a value must fail both readings.
    stored = (values - offset) / scale
    return ((values < low) | (values > high)) & ((stored < low - 0.5) | (stored > high + 0.5))
