"""Where the cells of an xarray raster lie."""

from __future__ import annotations

import math
import re
from typing import Any

from geot_sklearn._common._checks import as_floats
from geot_sklearn._common._types import Floats
from geot_sklearn.space._containers import decoded, is_a
from geot_sklearn.space._crs import as_crs, is_lonlat, is_placeholder, measure

# What the name of an axis may be, or its ``axis``, ``standard_name`` or ``units``.
# rioxarray calls the coordinates of a rotated grid xc and yc.
_AXES = {
    "x": r"xc?|r?lon|longitude|easting|projection_x_coordinate|degrees?_?e(ast)?",
    "y": r"yc?|r?lat|latitude|northing|projection_y_coordinate|degrees?_?n(orth)?",
}
_METRES = {
    "m|met(re|er)": 1.0,
    "km|kilomet(re|er)": 1e3,
    "cm|centimet(re|er)": 0.01,
    "(international_)?(ft|foot|feet)": 0.3048,
    "us_(survey_)?(ft|foot|feet)|ftus|foot_us": 1200 / 3937,
    "mi|mile": 1609.344,
    "nmi|nautical_mile": 1852.0,
}
_RADIANS = {"rad|radian": 1.0, "deg|degrees?_?(east|north|e|n)?": math.pi / 180}


def is_raster(values: Any) -> bool:
    """Tell an xarray object with cells along x and y from a table."""
    if not is_a(values, "xarray", "DataArray", "Dataset"):
        return False
    return bool(
        _find_axes(values) or ({"x", "y"} <= set(values.dims) and crs_variables(values))
    )


def axis_of(coordinate: Any) -> str:
    """Return "x" or "y" if a coordinate's name or attributes say so, and otherwise ""."""
    attributes = [coordinate.attrs.get(key) for key in ("axis", "standard_name", "units")]
    for clue in (coordinate.name, *attributes):
        for axis, pattern in _AXES.items():
            if re.fullmatch(pattern, str(clue).lower()):
                return axis
    return ""


def raster_axes(raster: Any) -> tuple[Any, Any]:
    """Return the x and y coordinates: one along each dimension, or both along both."""
    if axes := _find_axes(raster):
        return axes
    # The transform that rioxarray records is no substitute, since slicing leaves it stale.
    raise ValueError(
        "The raster has no coordinates along x and y, so its cells cannot be placed. With "
        "rioxarray, open it without parse_coordinates=False."
    )


def grid_dims(x: Any, y: Any) -> list[Any]:
    """Return the dimension of the rows and that of the columns, given the two coordinates."""
    return list(dict.fromkeys([*y.dims, *x.dims]))


def _find_axes(raster: Any) -> tuple[Any, Any] | None:
    for ndim in (1, 2):
        candidates = [each for each in raster.coords.values() if each.ndim == ndim]
        candidates.sort(
            key=lambda each: each.name not in raster.dims
        )  # index coordinates first
        x, y = (
            next((each for each in candidates if axis_of(each) == axis), None) for axis in "xy"
        )
        if x is not None and y is not None and len(grid_dims(x, y)) == 2:
            return x, y
    return None


def crs_variables(raster: Any) -> dict[Any, Any]:
    """Return the variables that describe the CRS, which CF calls grid mappings."""
    return {
        name: variable
        for name, variable in getattr(raster, "variables", raster.coords.variables).items()
        if {"crs_wkt", "spatial_ref", "grid_mapping_name"} & variable.attrs.keys()
    }


def is_degrees_east(unit: Any) -> bool:
    """Tell whether ``unit`` is that of a longitude in the CF conventions."""
    return bool(re.fullmatch("degrees?_?(east|E)", str(unit)))


def declared_crs(raster: Any, x: Any) -> Any:
    """Read the CRS that rioxarray or the CF conventions record; ``x`` is the x coordinate."""
    found = _recorded_crs(raster)
    degrees = is_degrees_east(x.attrs.get("units"))
    # The longitudes of a curved grid are not in the projection that curves it.
    return as_crs(4326) if degrees and (found is None or x.ndim == 2) else found


def _recorded_crs(raster: Any) -> Any:
    for variable in crs_variables(raster).values():
        if wkt := variable.attrs.get("crs_wkt", variable.attrs.get("spatial_ref")):
            return as_crs(wkt)
        if "grid_mapping_name" in variable.attrs:
            import pyproj

            return as_crs(pyproj.CRS.from_cf(variable.attrs))
    return as_crs(raster.attrs.get("crs"))


def axis_values(coordinate: Any, crs: Any, name: str) -> Floats:
    """Return a coordinate in the unit of the CRS, which its own ``units`` may not be."""
    values = as_floats(decoded(coordinate).values, name)
    ratio = unit_ratio(str(coordinate.attrs.get("units", "")), crs, name)
    return values if math.isclose(ratio, 1) else values * ratio


def unit_ratio(unit: str, crs: Any, name: str) -> float:
    """Return the size of an axis's unit in that of the CRS, or 1 if either is unknown."""
    if is_placeholder(crs):
        return 1.0
    expected, other = (_RADIANS, _METRES) if is_lonlat(crs) else (_METRES, _RADIANS)
    if _unit_size(unit, other):
        raise ValueError(
            f"{name} is in {unit!r}, but its CRS, {crs.name!r}, counts in "
            f"{crs.axis_info[0].unit_name}. Convert the axis, or correct its units or the CRS."
        )
    return _unit_size(unit, expected) / measure(crs).factor or 1.0


def _unit_size(unit: str, sizes: dict[str, float]) -> float:
    """Return the size of a unit such as "km" or "100 m", or 0 if ``sizes`` lacks it."""
    for names, size in sizes.items():
        pattern = rf"(\d*\.?\d+(?:e[-+]?\d+)?)?[_*]*(?:{names})s?"
        if found := re.fullmatch(pattern, re.sub("[ -](?=[a-z])", "_", unit.lower().strip())):
            return float(found[1] or 1) * size
    return 0.0
