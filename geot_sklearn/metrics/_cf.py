"""What the CF conventions say of a DataArray: its valid range and its axes."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn

_AXES = {
    "x": r"x|r?lon|longitude|easting|projection_x_coordinate|degrees?_?e(ast)?",
    "y": r"y|r?lat|latitude|northing|projection_y_coordinate|degrees?_?n(orth)?",
}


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
