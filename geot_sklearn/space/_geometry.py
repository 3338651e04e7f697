"""Shapes and coordinate systems, without importing their libraries until needed."""

from __future__ import annotations

import sys
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats


def as_crs(crs: Any) -> Any:
    """Return ``crs`` as a `pyproj.CRS`, or None."""
    if crs is None:
        return None
    return _cached_crs(crs) if isinstance(crs, str | int) else _parse_crs(crs)


def _parse_crs(crs: Any) -> Any:
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise ValueError(
            f"crs={crs!r} is not a known coordinate system; give one such as 'EPSG:4326'."
        ) from None


_cached_crs = lru_cache(maxsize=32)(_parse_crs)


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
    if crs is not None and crs.is_geographic:
        shapes = join_at_date_line(shapes)
    centres = shapely.centroid(shapes)
    coords = np.column_stack([shapely.get_x(centres), shapely.get_y(centres)])
    bad = ~np.isfinite(coords).all(axis=1)
    if bad.any():
        raise ValueError(f"{name} has NaN at row {np.argmax(bad)}. Drop such rows first.")
    return coords


def join_at_date_line(shapes: Any) -> Any:
    """Give lon/lat shapes that the date line cuts in two longitudes from 0 to 360."""
    import shapely

    def width(items: Any) -> Floats:
        bounds = shapely.bounds(items)
        return bounds[:, 2] - bounds[:, 0]

    wide = np.flatnonzero(width(shapes) > 180)
    moved = shapely.transform(shapes[wide], lambda xy: xy + (xy[:, :1] < 0) * [360, 0])
    # A shape that really is that wide would be torn, and stays as it is.
    joined = (width(moved) < 180) & np.isclose(
        shapely.length(moved), shapely.length(shapes[wide])
    )
    shapes = shapes.copy()
    shapes[wide[joined]] = moved[joined]
    return shapes


def lines_between(starts: Floats, ends: Floats, crs: Any) -> Any:
    """Return straight lines, which in lon/lat take the short way over the date line."""
    import shapely

    if crs is not None and crs.is_geographic:
        ends = ends - 360 * np.round((ends - starts) / 360) * [1, 0]
    return shapely.linestrings(np.stack([starts, ends], axis=1))
