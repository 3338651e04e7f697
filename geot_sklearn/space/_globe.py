"""Shapes in degrees that lie across the date line or around a pole."""

from __future__ import annotations

from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn


def join_at_date_line(shapes: Any) -> Any:
    """Give shapes across the date line, cut in two or not, longitudes without a jump."""
    shapes = shapes.copy()
    for row in np.flatnonzero(_extent(shapes)[0] > 180):
        shapes[row] = _joined(shapes[row])
    return shapes


def _joined(shape: Any) -> Any:
    import shapely

    def together(xy: Floats) -> Floats:
        turns = np.round((xy[:, :1] - xy[0, 0]) / 360)
        lon = xy[:, :1] - 360 * turns
        turns += np.floor(((lon.min() + lon.max()) / 2 + 90) / 360)
        return xy - turns * [360, 0]

    moved = shapely.transform(shape, together)
    width, height = _extent(moved)
    if width >= 180:
        return shape
    if np.isclose(moved.length, shape.length):  # it was cut, and no edge has changed
        return moved
    if width < 1e-9:  # a band around the globe
        return shape
    # Some edge spans over half of the globe as written, and less the other way round.
    if not np.isclose(shape.area, shape.envelope.area) or not shape.area:
        return moved if width < 90 or (moved.is_valid and not shape.is_valid) else shape
    # A box has the same corners as the rest of its band: take the one nearer to a square.
    if max(width, height) >= 90:
        return shape
    if max(width, height) <= 10:
        return moved
    across = height**2 < width * (360 - width)
    west, _, east, _ = shape.bounds
    warn(
        f"The box with sides at {west:g}° and {east:g}° was taken to be "
        f"{width if across else 360 - width:g}° wide. To leave no doubt, add vertices along "
        "its edges with segmentize(), or write longitudes past 180 across the date line."
    )
    return moved if across else shape


def pole_inside(shapes: Any) -> Any:
    """Return 1 for each shape around the north pole, -1 for the south pole, or else 0."""
    import shapely

    poles = np.zeros(len(shapes), dtype=int)
    for row in np.flatnonzero((_extent(shapes)[0] > 180) & (shapely.area(shapes) > 0)):
        _, south, _, north = shapes[row].bounds
        if _winds(shapes[row]):
            poles[row] = 1 if north + south > 0 else -1
        elif _extent(shapes[row])[0] > 360 - 1e-6:  # cut open from the pole
            poles[row] = int(north > 90 - 1e-6 and south >= 0) - (
                south < 1e-6 - 90 and north <= 0
            )
    return poles


def _winds(shape: Any) -> bool:
    """Tell whether a ring goes once around the globe, with no cut to close it."""
    import shapely

    _, south, _, north = shape.bounds
    if south < 30 and north > -30:  # so far from the poles, one long edge is meant as written
        return False
    for ring in shapely.get_rings(shapely.get_parts(shape)):
        steps = np.diff(shapely.get_coordinates(ring)[:, 0])
        jumps = np.round(steps / 360)
        if jumps.sum() and 180 < np.abs(steps).max() < 360 - 1e-6:
            return True
    return False


def to_polar(shape: Any, pole: int) -> Any:
    """Draw a shape on an equal-area map around a pole."""
    import shapely

    def project(xy: Floats) -> Floats:
        lon, lat = np.radians(xy.T)
        radius = 2 * np.sin((np.pi / 2 - pole * lat) / 2)
        return np.column_stack([radius * np.cos(lon), radius * np.sin(lon)])

    return shapely.transform(shape if _winds(shape) else shape.segmentize(1), project)


def from_polar(xy: Floats, pole: int) -> Floats:
    """Return the lon/lat of points on the map of `to_polar`."""
    lat = pole * (np.pi / 2 - 2 * np.arcsin(np.hypot(*xy.T) / 2))
    return np.degrees(np.column_stack([np.arctan2(xy[:, 1], xy[:, 0]), lat]))


def _extent(shapes: Any) -> tuple[Any, Any]:
    import shapely

    west, south, east, north = shapely.bounds(shapes).T
    return east - west, north - south
