"""The places at which a model will predict."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn.space._geometry import geometry_of, join_at_date_line
from geot_sklearn.space._locations import Locations, as_locations

_GRID_POINTS = 1_000


def check_domain(domain: Any) -> None:
    """Refuse a missing prediction area."""
    if domain is None or np.isscalar(domain):
        raise ValueError(
            f"domain={domain!r} is no prediction area. Give the points at which the model "
            "will predict, or a polygon around them."
        )


def prediction_points(domain: Any, samples: Locations) -> Locations:
    """Return given points, or a grid inside polygons, in the system of ``samples``.

    A domain with no CRS is taken to be in that of the samples.
    """
    check_domain(domain)
    shapely = sys.modules.get("shapely")
    domain = [domain] if shapely and isinstance(domain, shapely.Geometry) else domain
    shapes = geometry_of(domain, "domain")
    crs = getattr(shapes, "crs", None) or samples.crs
    if shapely and shapes is not None:
        as_locations(domain, crs, "domain")  # checks the shapes and their range
        shapes = np.asarray(shapes)
        areas = shapely.area(shapes) > 0
        if areas.any() and not areas.all():
            raise ValueError("domain mixes polygons with other shapes; give one kind.")
        geographic = crs is not None and crs.is_geographic
        domain = (
            _grid_inside(shapes, geographic) if areas.all() else shapely.get_coordinates(shapes)
        )
    return as_locations(domain, crs, "domain").like(samples, "domain")


def _grid_inside(shapes: Any, geographic: bool) -> Floats:
    import shapely

    if geographic:
        shapes = join_at_date_line(shapes)
    area = shapely.union_all(shapely.make_valid(shapes))
    if geographic:  # an equal-area map, true to shape at the middle latitude
        stretch = np.degrees(1) / max(np.cos(np.radians(area.centroid.y)) ** 2, 1e-6)
        area = shapely.transform(
            area.segmentize(area.length / 1000),
            lambda xy: np.column_stack([xy[:, 0], stretch * np.sin(np.radians(xy[:, 1]))]),
        )
    step = np.sqrt(area.area / _GRID_POINTS)
    found = []
    for part in shapely.get_parts(area):
        left, bottom, right, top = part.bounds
        part_step = max(step, np.sqrt((right - left) * (top - bottom) / 4e6))
        across, up = (
            (np.arange(np.floor(low / part_step), np.ceil(high / part_step)) + 0.5) * part_step
            for low, high in ((left, right), (bottom, top))
        )
        grid = np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2)
        found.append(grid[shapely.contains_xy(part, *grid.T)])
    points = np.vstack(found)
    if not len(points):  # slivers that the grid slips past
        points = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(area)))
    if geographic:
        points[:, 1] = np.degrees(np.arcsin(points[:, 1] / stretch))
    return points
