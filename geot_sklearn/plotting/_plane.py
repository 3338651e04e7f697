"""Where coordinates are drawn: east to the right, north up, and the date line aside."""

from __future__ import annotations

from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn.space._crs import degrees_per_unit, measure
from geot_sklearn.space._geometry import in_degrees
from geot_sklearn.space._globe import join_at_date_line
from geot_sklearn.space._locations import Locations, as_xy

_POINTING = {"east": (1, 0), "west": (-1, 0), "north": (0, 1), "south": (0, -1)}


class MapPlane:
    """The plane of a map of some locations. Lon/lat is drawn in degrees."""

    def __init__(self, locations: Locations) -> None:
        self._crs, self._geographic = locations.crs, locations.geographic
        self._turn = _orientation(self._crs, self._geographic)
        self._unit = degrees_per_unit(self._crs) if self._geographic else 1.0
        self._middle = 0.0  # longitudes are drawn within half a turn of this one
        if self._geographic:
            given = (as_xy(locations.coords) @ (self._turn * self._unit))[:, 0]
            self._middle = (given.min() + given.max()) / 2
            lon = np.unique(given % 360)
            gaps = np.diff(lon, append=lon[0] + 360)
            if np.ptp(given) > 360 - gaps.max() + 30:
                # They are closer together if the globe is cut in their widest gap.
                self._middle = lon[gaps.argmax()] + gaps.max() / 2 - 180

    def place(self, coords: Floats) -> Floats:
        """Return the x and y at which coordinates are drawn."""
        xy = as_xy(coords) @ (self._turn * self._unit)
        return self.beside(xy, np.array([self._middle, 0.0]))

    def tick_label(self, axis: int, value: float, in_km: bool) -> str:
        """Spell the coordinate that is drawn at ``value`` on axis 0 (x) or 1 (y)."""
        if self._geographic:
            if axis == 0:
                value = (value + 180) % 360 - 180
            elif abs(value) > 90:
                return ""
            side = "" if round(value, 9) % 180 == 0 else ("EW", "NS")[axis][int(value < 0)]
            return f"{round(abs(value), 9):.10g}°{side}"
        value *= self._turn[:, axis].sum()
        text = f"{value / 1000:z,.12g} km" if in_km else f"{value:z,.12g}"
        return text.replace("-", "−")

    def beside(self, xy: Floats, anchors: Floats) -> Floats:
        """Move drawn points by whole turns of the globe, to lie nearest their anchors."""
        if not self._geographic:
            return xy
        return xy - np.round((xy - anchors) / 360) * [360, 0]

    def outlines(self, shapes: Any, centres: Floats | None = None) -> list[Any]:
        """Return a Matplotlib path for each polygon, in one piece beside its drawn centre."""
        import shapely
        from matplotlib.path import Path

        shapes = np.asarray(shapes)
        if self._geographic:
            shapes = join_at_date_line(in_degrees(shapes, self._crs))
        shapes = shapely.normalize(shapes)  # so that holes stay open
        parts, shape_of = shapely.get_parts(shapes, return_index=True)
        rings, part_of = shapely.get_rings(parts, return_index=True)
        coords, ring_of = shapely.get_coordinates(rings, return_index=True)
        xy, owner = coords @ self._turn, shape_of[part_of[ring_of]]
        if self._geographic:
            bounds = shapely.bounds(shapes)
            middles = (bounds[:, :2] + bounds[:, 2:]) / 2
            centres = self.place(middles / self._unit) if centres is None else centres
            middles = middles @ self._turn
            xy += (self.beside(middles, centres) - middles)[owner]
        starts = np.diff(ring_of, prepend=-1) > 0
        codes = np.where(starts, Path.MOVETO, Path.LINETO).astype(Path.code_type)
        codes[np.roll(starts, -1)] = Path.CLOSEPOLY
        cuts = np.searchsorted(owner, np.arange(1, len(shapes)))
        return list(map(Path, np.split(xy, cuts), np.split(codes, cuts)))

    def scale(self, y: float) -> tuple[float, float]:
        """Return how long a drawn unit of x is at ``y``: beside one of y, and as a distance."""
        if self._crs is None:
            return 1.0, 1.0
        if not self._geographic:
            return 1.0, measure(self._crs).factor
        squeeze = max(np.cos(np.radians(y)), 0.1)
        return squeeze, np.radians(measure(self._crs).radius) * squeeze


def _orientation(crs: Any, geographic: bool) -> Floats:
    """Return the matrix that puts north up where axes count westwards or southwards."""
    directions = [] if crs is None else [axis.direction for axis in crs.axis_info[:2]]
    if geographic:
        return np.diag([-1.0 if "west" in directions else 1.0, 1.0])
    turn = np.array([_POINTING.get(direction, (0, 0)) for direction in directions], float)
    # x comes first even where a system lists north first; polar axes both point one way.
    usual = directions in ([], ["north", "east"]) or not np.linalg.det(turn)
    return np.eye(2) if usual else turn
