"""Where the cells of an xarray raster lie."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from geot_sklearn._common._checks import as_floats
from geot_sklearn._common._types import Floats
from geot_sklearn.space._containers import decoded, is_a
from geot_sklearn.space._crs import as_crs, is_lonlat, is_placeholder, measure

_NAMES = {
    "X": ("x", "lon", "longitude", "easting", "rlon", "projection_x_coordinate"),
    "Y": ("y", "lat", "latitude", "northing", "rlat", "projection_y_coordinate"),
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
_READ = 1_000_000  # the most cells that are looked at, if some of them have data
_KEPT = 10_000


def is_raster(values: Any) -> bool:
    """Tell an xarray object with cells along x and y from a table."""
    return is_a(values, "xarray", "DataArray", "Dataset") and bool(raster_axes(values))


def raster_axes(raster: Any) -> tuple[Any, ...]:
    """Return the x and y coordinates, if any: one along each dimension, or both along both."""

    def find(axis: str, ndim: int) -> Any:
        for key, coordinate in raster.coords.items():
            names = {str(key).lower(), coordinate.attrs.get("standard_name")}
            named = names & {*_NAMES[axis]} or coordinate.attrs.get("axis") == axis
            if named and coordinate.ndim == ndim:
                return coordinate
        return None

    for ndim in (1, 2):
        x, y = find("X", ndim), find("Y", ndim)
        if x is not None and y is not None and len({*x.dims, *y.dims}) == 2:
            return x, y
    return ()


def declared_crs(raster: Any, x: Any) -> Any:
    """Read the CRS that rioxarray or the CF conventions record; ``x`` is the x coordinate."""
    found = _recorded_crs(raster)
    degrees = re.fullmatch("degrees?_?(east|E)", str(x.attrs.get("units")))
    # The longitudes of a curved grid are not in the projection that curves it.
    return as_crs(4326) if degrees and (found is None or x.ndim == 2) else found


def _recorded_crs(raster: Any) -> Any:
    for variable in getattr(raster, "variables", raster.coords).values():
        if wkt := variable.attrs.get("crs_wkt", variable.attrs.get("spatial_ref")):
            return as_crs(wkt)
        if "grid_mapping_name" in variable.attrs:
            import pyproj

            return as_crs(pyproj.CRS.from_cf(variable.attrs))
    return as_crs(raster.attrs.get("crs"))


def axis_values(coordinate: Any, crs: Any, name: str) -> Floats:
    """Return a coordinate in the unit of the CRS, which its own ``units`` may not be."""
    values = as_floats(decoded(coordinate).values, name)
    if is_placeholder(crs):
        return values
    unit = str(coordinate.attrs.get("units", ""))
    fitting, other = (_RADIANS, _METRES) if is_lonlat(crs) else (_METRES, _RADIANS)
    if _size(unit, other):
        raise ValueError(
            f"{name} is in {unit!r}, but its CRS, {crs.name!r}, counts in "
            f"{crs.axis_info[0].unit_name}. Convert the axis, or correct its units or the CRS."
        )
    ratio = _size(unit, fitting) / measure(crs).factor or 1
    return values if math.isclose(ratio, 1) else values * ratio


def _size(unit: str, sizes: dict[str, float]) -> float:
    """Return the size of a unit such as "km" or "100 m", or 0 if ``sizes`` lacks it."""
    for names, size in sizes.items():
        pattern = rf"(\d*\.?\d+(?:e[-+]?\d+)?)?[_*]*(?:{names})s?"
        if found := re.fullmatch(pattern, re.sub("[ -](?=[a-z])", "_", unit.lower().strip())):
            return float(found[1] or 1) * size
    return 0.0


def raster_cells(raster: Any, name: str) -> tuple[Floats, Any]:
    """Return the centres of the cells with data in every layer, and their CRS.

    Of many cells it returns a fixed sample. In a boolean layer, only true is data.
    """
    x, y = raster_axes(raster)
    crs, dims = declared_crs(raster, x), list(dict.fromkeys([*y.dims, *x.dims]))
    if x.ndim == 1:  # so that the way in which it is stored has no say
        raster = raster.isel({axis.dims[0]: np.argsort(axis.values) for axis in (x, y)})
    stride = math.ceil(math.sqrt(math.prod(raster.sizes[dim] for dim in dims) / _READ))
    for step in dict.fromkeys([stride, 1]):
        part = raster.isel(dict.fromkeys(dims, slice(None, None, step or 1)))
        cells = np.flatnonzero(_has_data(part, dims))
        if len(cells):
            break
    else:
        raise ValueError(f"{name} has no cell with data in every layer.")
    if len(cells) > _KEPT:
        cells = np.sort(np.random.RandomState(0).choice(cells, _KEPT, replace=False))
    at = dict(zip(dims, np.divmod(cells, part.sizes[dims[1]]), strict=True))
    centres = [
        axis_values(part[axis.name], crs, f"{name}.{axis.name}")[
            tuple(at[dim] for dim in axis.dims)
        ]
        for axis in (x, y)
    ]
    return np.column_stack(centres), crs


def _has_data(raster: Any, dims: list[Any]) -> Any:
    found = np.ones([raster.sizes[dim] for dim in dims], dtype=bool)
    for layer in raster.values() if is_a(raster, "xarray", "Dataset") else [raster]:
        if set(dims) <= set(layer.dims):
            layer = decoded(layer.transpose(..., *dims))
            known = layer.values if layer.dtype == bool else layer.notnull().values
            found &= known.reshape(-1, *found.shape).all(axis=0)
    return found
