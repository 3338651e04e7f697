"""Shapes, without importing their libraries until needed."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats
from geot_sklearn.space._crs import degrees_per_unit, is_lonlat
from geot_sklearn.space._globe import from_polar, join_at_date_line, pole_inside, to_polar


def geometry_columns(table: Any) -> list[Any]:
    """Return the names of the columns of a DataFrame that hold shapes."""
    if not isinstance(table, pd.DataFrame):
        return []
    return [name for name, dtype in table.dtypes.items() if dtype.name == "geometry"]


def geometry_of(values: Any, name: str) -> Any:
    """Return the shapes in ``values`` as a GeometryArray, or None if it has none."""
    shapely = sys.modules.get("shapely")
    if shapely is None:  # then no shape can exist
        return None
    if isinstance(values, pd.DataFrame):
        columns = geometry_columns(values)
        active = getattr(values, "active_geometry_name", None)
        if active not in columns and len(columns) > 1:
            raise ValueError(
                f"{name} has the geometry columns {columns}; choose one with set_geometry()."
            )
        if not columns:
            return None
        return values[active if active in columns else columns[0]].array
    if getattr(getattr(values, "dtype", None), "name", None) == "geometry":
        return getattr(values, "array", values)
    is_sequence = isinstance(values, list | tuple) or getattr(values, "ndim", 0) == 1
    if is_sequence and isinstance(next(iter(values), None), shapely.Geometry):
        from geopandas.array import from_shapely

        return from_shapely(list(values))
    return None


def centroids(geometry: Any, crs: Any, name: str) -> Floats:
    """Return the x and y of each shape's centroid."""
    import shapely

    shapes = np.array(geometry, dtype=object)
    absent = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    if absent.any():
        raise ValueError(
            f"{name} has no geometry at row {np.argmax(absent)}. Drop such rows first."
        )
    if is_lonlat(crs):
        coords = _lonlat_centroids(in_degrees(shapes, crs)) / degrees_per_unit(crs)
    else:
        coords = _planar_centroids(shapes)
    bad = ~np.isfinite(coords).all(axis=1)
    if bad.any():
        raise ValueError(f"{name} has NaN at row {np.argmax(bad)}. Drop such rows first.")
    return coords


def _planar_centroids(shapes: Any) -> Floats:
    import shapely

    centres = shapely.centroid(shapes)
    return np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])


def _lonlat_centroids(shapes: Any) -> Floats:
    coords, poles = _planar_centroids(shapes), pole_inside(shapes)
    for row in np.flatnonzero(poles):
        coords[row] = from_polar(
            _planar_centroids(to_polar(shapes[row], poles[row])), poles[row]
        )[0]
    return coords


def in_degrees(shapes: Any, crs: Any) -> Any:
    """Return an array of lon/lat shapes in degrees, each in one piece at the date line."""
    import shapely

    if (factor := degrees_per_unit(crs)) != 1:
        shapes = shapely.transform(shapes, lambda xy: xy * factor)
    return join_at_date_line(shapes)


def converted(geometry: Any, convert: Callable[[Floats], Floats], crs: Any) -> Any:
    """Return the shapes in another system, given the function that converts x and y."""
    import shapely
    from geopandas.array import from_shapely

    return from_shapely(shapely.transform(np.asarray(geometry), convert), crs)


def lines_between(starts: Floats, ends: Floats, crs: Any) -> Any:
    """Return straight lines, which in lon/lat take the short way over the date line."""
    import shapely

    if is_lonlat(crs):
        turn = 360 / degrees_per_unit(crs)
        ends = ends - turn * np.round((ends - starts) / turn) * [1, 0]
    return shapely.linestrings(np.stack([starts, ends], axis=1))
