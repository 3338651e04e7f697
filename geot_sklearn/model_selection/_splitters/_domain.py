"""The places at which a model will predict."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats, Places
from geot_sklearn._rasters import is_raster, raster_cells
from geot_sklearn.space._columns import column_positions, names_columns, select_columns
from geot_sklearn.space._containers import as_pandas, is_a
from geot_sklearn.space._crs import degrees_per_unit, is_lonlat, is_placeholder
from geot_sklearn.space._geometry import geometry_of, in_degrees
from geot_sklearn.space._globe import from_polar, pole_inside, to_polar
from geot_sklearn.space._locations import Locations, as_locations

if TYPE_CHECKING:
    import xarray
    from shapely import Geometry

Domain: TypeAlias = "Places | Geometry | xarray.DataArray | xarray.Dataset"

_GRID_POINTS = 1_000


def check_domain(domain: Any) -> None:
    """Refuse a missing prediction area."""
    if domain is None or np.isscalar(domain):
        raise ValueError(
            f"domain={domain!r} is no prediction area. Give the points at which the model "
            "will predict, a raster of them, or a polygon around them."
        )


def prediction_points(
    domain: Any, samples: Locations, coords: Any = None, X: Any = None
) -> Locations:
    """Return given points, cells, or a grid inside polygons, in the system of ``samples``.

    A domain with no CRS is taken to be in that of the samples. In a table, the coordinates
    are the columns named as the samples' are. In an array as wide as X, they are at the
    positions that ``coords`` gives.
    """
    check_domain(domain)
    shapely = sys.modules.get("shapely")
    domain = [domain] if shapely and isinstance(domain, shapely.Geometry) else domain
    if is_raster(domain):
        domain, own = raster_cells(domain, "domain")
    elif (shapes := geometry_of(domain, "domain")) is not None:
        own = shapes.crs
        domain = _points_of_shapes(shapes, samples.crs if is_placeholder(own) else own)
    else:
        domain, own = _coordinates(domain, samples, coords, X), None
    crs = samples.crs if is_placeholder(own) else own
    return as_locations(domain, crs, "domain").like(samples, "domain")


def _coordinates(domain: Any, samples: Locations, coords: Any, X: Any) -> Any:
    """Pick the coordinates from a table that may have other columns, in any order."""
    domain = as_pandas(domain.reset_coords() if is_a(domain, "xarray", "Dataset") else domain)
    if np.ndim(domain) != 2:
        return domain
    wider = np.shape(domain)[1] > samples.coords.shape[1]
    if samples.columns and isinstance(domain, pd.DataFrame):
        if wider or set(samples.columns) == set(domain.columns):
            return select_columns(domain, samples.columns, "coords", "domain")
    elif wider and names_columns(coords) and np.shape(domain)[1:] == np.shape(X)[1:]:
        return select_columns(domain, column_positions(X, coords, "coords"), "coords")
    return domain


def _points_of_shapes(shapes: Any, crs: Any) -> Floats:
    import shapely

    shapes = np.asarray(shapes)
    as_locations(shapes, crs, "domain")  # checks the shapes and their range
    areas = shapely.get_dimensions(shapes) == 2
    if not areas.any():
        return shapely.get_coordinates(shapes)
    if not areas.all():
        raise ValueError("domain mixes polygons with other shapes; give one kind.")
    if is_lonlat(crs):
        return _grid_on_globe(in_degrees(shapes, crs)) / degrees_per_unit(crs)
    return _grid_inside(_union(shapes))


def _grid_on_globe(shapes: Any) -> Floats:
    """Lay the grid on an equal-area map: polar, or true to shape at the middle latitude."""
    import shapely

    poles = pole_inside(shapes)
    if poles.any() and np.ptp(poles) < 2:
        pole = poles[poles != 0][0]
        return from_polar(_grid_inside(_union([to_polar(one, pole) for one in shapes])), pole)
    area = _union(shapes)
    stretch = np.degrees(1) / max(np.cos(np.radians(area.centroid.y)) ** 2, 1e-6)
    area = shapely.transform(
        area.segmentize(area.length / 1000),
        lambda xy: np.column_stack([xy[:, 0], stretch * np.sin(np.radians(xy[:, 1]))]),
    )
    points = _grid_inside(area)
    points[:, 1] = np.degrees(np.arcsin(points[:, 1] / stretch))
    return points


def _union(shapes: Any) -> Any:
    import shapely

    area = shapely.union_all(shapely.make_valid(shapes))
    if not area.area:
        raise ValueError("domain has polygons without any area; give points instead.")
    return area


def _grid_inside(area: Any) -> Floats:
    import shapely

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
    if not len(points):  # the polygons are too thin to hold a point of the grid
        points = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(area)))
    return points
