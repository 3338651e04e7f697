"""One representation for every way of giving locations."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from geot_sklearn._common._checks import as_floats, refuse
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._crs import (
    EARTH_RADIUS,
    as_crs,
    converter,
    degrees_per_unit,
    is_lonlat,
    is_placeholder,
    measure,
    same_system,
)
from geot_sklearn.space._geometry import centroids, converted, geometry_of
from geot_sklearn.space._labels import find_labels, is_default, labels_of
from geot_sklearn.space._places import distinct_points


@dataclass(frozen=True, eq=False)
class Locations:
    """Checked locations; build them with `as_locations`.

    Attributes
    ----------
    coords : ndarray of shape (n, d)
        As given, in the unit of the CRS.
    crs : pyproj.CRS or None
    labels : pandas.Index or None
    geometry : geopandas.array.GeometryArray or None
        The shapes that ``coords`` are the centroids of.
    columns : tuple of str
        The names of the coordinates, if they came from columns with names.
    outlines : geopandas.array.GeometryArray or None
        The rows' own shapes, in their own CRS, where ``coords`` came from elsewhere.
    """

    coords: Floats
    crs: Any = None
    labels: pd.Index | None = None
    geometry: Any = None
    columns: tuple[str, ...] = ()
    outlines: Any = None

    def __len__(self) -> int:
        return len(self.coords)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is cached; skops cannot store a search tree."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

    @cached_property
    def geographic(self) -> bool:
        """Whether the coordinates are longitude and latitude."""
        return is_lonlat(self.crs)

    @cached_property
    def radius(self) -> float:
        """The radius in metres of the sphere that lon/lat lies on; the Earth's on a plane."""
        return measure(self.crs).radius if self.geographic else EARTH_RADIUS

    @property
    def index(self) -> pd.Index:
        """The labels, or the positions where there are none."""
        return pd.RangeIndex(len(self)) if self.labels is None else self.labels

    @property
    def shapes(self) -> Any:
        """The rows' shapes, such as the polygons that contiguity needs, or None."""
        return self.geometry if self.outlines is None else self.outlines

    @property
    def unit(self) -> str:
        """The unit of distances: "m", or "" where there is no CRS."""
        return "" if self.crs is None else "m"

    @cached_property
    def points(self) -> Floats:
        """Cartesian points whose straight distances rank as the true ones do.

        Metres where there is a CRS. Lon/lat lies on a sphere in three dimensions,
        where `to_distance` and `to_chord` convert between the two lengths.
        """
        if self.crs is None:
            return self.coords
        if not self.geographic:
            return self.coords * measure(self.crs).factor
        lon, lat = self.degrees.T
        # One spelling for the date line and the poles keeps duplicates identical.
        lon = np.radians(np.where(np.abs(lat) == 90, 0, lon - 360 * ((lon + 180) // 360)))
        lat = np.radians(lat)
        return self.radius * np.column_stack(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        )

    @property
    def degrees(self) -> Floats:
        """Geographic coordinates in degrees, which not every such CRS counts in."""
        return self.coords * degrees_per_unit(self.crs)

    @property
    def plane(self) -> Floats:
        """Two coordinates in the unit of distances; lon/lat on an equal-area map.

        That map is sinusoidal and centred on the locations, so neither the date line
        nor a pole cuts through them.
        """
        if not self.geographic:
            return as_xy(self.points)
        x, y, z = (self.points.min(axis=0) + self.points.max(axis=0)) / 2
        lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        x, y, z = (self.points @ axis for axis in (up, east, np.cross(up, east)))
        ring = np.hypot(x, y)
        return np.column_stack([ring * np.arctan2(y, x), self.radius * np.arctan2(z, ring)])

    def at_points(self, points: Floats) -> Locations:
        """Return the locations in this system that lie at, or for lon/lat above, ``points``."""
        if self.crs is None:
            return Locations(points)
        if self.geographic:
            x, y, z = points.T
            points = np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        return Locations(points / measure(self.crs).factor, self.crs)

    def nearest(self, other: Locations) -> Floats:
        """Return the distance from each of these locations to the nearest of ``other``."""
        return self.to_distance(other.distinct()[0].tree.query(self.points)[0])

    @cached_property
    def tree(self) -> KDTree:
        """A search tree over `points`."""
        return KDTree(self.points)

    def to_distance(self, chord: Any) -> Any:
        """Turn straight lengths between `points` into distances."""
        return great_circle(chord, self.radius) if self.geographic else chord

    def to_chord(self, distance: Any) -> Any:
        """Turn distances into straight lengths between `points`."""
        if not self.geographic:
            return distance
        angle = np.asarray(distance) / (2 * self.radius)
        chord = 2 * self.radius * np.sin(np.minimum(angle, np.pi / 2))
        return np.where(angle < np.pi / 2, chord, np.inf)[()]

    def distances(self, other: Locations | None = None) -> Floats:
        """Return the matrix of distances from these locations to ``other``."""
        other = self if other is None else other
        return self.to_distance(cdist(self.points, other.points))

    def take(self, rows: Any) -> Locations:
        """Select rows by positions, a mask or a slice."""
        return Locations(
            self.coords[rows],
            self.crs,
            None if self.labels is None else self.labels[rows],
            None if self.geometry is None else self.geometry[rows],
            self.columns,
            None if self.outlines is None else self.outlines[rows],
        )

    def look_up(self, labels: Any) -> Locations:
        """Select rows by their entries in `index`."""
        if len(self.columns) > 2 and is_default(self.index):
            self._refuse_column_of_ids(labels)
        return self.take(find_labels(labels, self.index, "coords"))

    def _refuse_column_of_ids(self, labels: Any) -> None:
        """Refuse a table whose column of ids would be taken for a coordinate."""
        wanted = pd.to_numeric(pd.Index(labels).unique().to_flat_index(), errors="coerce")
        for name, values in zip(self.columns, self.coords.T, strict=True):
            if name.lower() not in ("x", "y", "z") and wanted.isin(values).all():
                raise ValueError(
                    f"coords seems to have the ids in its column {name!r}, but they are looked "
                    f"up in its index. Give coords.set_index({name!r}); or, if it is a "
                    "coordinate, call it x, y or z."
                )

    def distinct(self) -> tuple[Locations, Indices]:
        """Return the distinct places, sorted, and each row's position among them."""
        first, place = self.distinct_rows()
        return self.take(first), place

    def distinct_rows(self) -> tuple[Indices, Indices]:
        """Return a row for each distinct place, and each row's position among them."""
        return distinct_points(self.points, in_metres=self.crs is not None)

    def like(self, other: Locations, name: str = "coords") -> Locations:
        """Express these locations in the system of ``other``, or refuse."""
        if (self.crs is None) != (other.crs is None):
            known = (self.crs or other.crs).name
            raise ValueError(
                f"{name} cannot be compared with the other locations: only one set "
                f"has a CRS ({known}). Give both a CRS, with crs= or set_crs()."
            )
        if self.coords.shape[1] != other.coords.shape[1]:
            raise ValueError(
                f"{name} has {self.coords.shape[1]} coordinates per location where "
                f"{other.coords.shape[1]} are expected."
            )
        if self.crs is None or self.crs == other.crs:
            return self
        convert = converter(self.crs, other.crs, name)
        coords = convert(self.coords)
        remedy = f"It lies outside the area of {other.crs.name}; check its CRS."
        refuse(coords, ~np.isfinite(coords), f"{name}, once reprojected,", remedy)
        geometry = self.geometry
        if geometry is not None:
            geometry = converted(geometry, convert, other.crs)
            coords = centroids(geometry, other.crs, name)
        return Locations(coords, other.crs, self.labels, geometry, outlines=self.outlines)


def as_xy(coords: Floats) -> Floats:
    """Return a copy of the first two coordinates; places on a line get a y of 0."""
    return np.pad(coords[:, :2], ((0, 0), (0, max(0, 2 - coords.shape[1]))))


def great_circle(chord: Any, radius: float = EARTH_RADIUS) -> Any:
    """Return the length of the arc on a sphere over a straight ``chord``."""
    return 2 * radius * np.arcsin(np.minimum(chord / (2 * radius), 1.0))


def as_locations(coords: Any, crs: Any = None, name: str = "coords") -> Locations:
    """Check an array, DataFrame, GeoSeries or GeoDataFrame of locations."""
    crs = as_crs(crs)
    if isinstance(coords, Locations):
        if crs is None or _agree(coords.crs, crs, name) is coords.crs:
            return coords
        found = as_locations(
            coords.coords if coords.geometry is None else coords.geometry, crs, name
        )
        return replace(
            found, labels=coords.labels, columns=coords.columns, outlines=coords.outlines
        )
    if coords is None:
        raise ValueError(f"{name} is missing; give the locations of the rows.")
    labels, coords = labels_of(coords), as_pandas(coords)
    geometry = geometry_of(coords, name)
    if geometry is None:
        array = as_floats(coords, name)
        array = array[:, None] if array.ndim == 1 else array
    else:
        overruled = crs is not None and is_placeholder(geometry.crs)
        crs = crs if overruled else _agree(as_crs(geometry.crs), crs, name)
        geometry = geometry.copy()
        geometry.crs = crs
        array = centroids(geometry, crs, name)
    if array.ndim != 2:
        raise ValueError(f"{name} has shape {array.shape}; give one row per location.")
    if not array.size:
        raise ValueError(f"{name} is empty; give at least one location.")
    names = tuple(getattr(coords, "columns", ())) if geometry is None else ()
    names = names if all(isinstance(key, str) for key in names) else ()
    # A copy in C order, which later edits of the caller's array cannot reach.
    locations = Locations(np.array(array, order="C"), crs, labels, geometry, names)
    _check_range(locations, name)
    if locations.geographic:
        check_axis_order(names, name)
    return locations


def check_axis_order(columns: Any, name: str) -> None:
    """Refuse columns whose names say lat, lon; often their values could be either."""
    if [str(column).casefold()[:3] for column in columns] in (["lat", "lon"], ["lat", "lng"]):
        raise ValueError(
            f"{name} has the columns {list(columns)}, which look swapped. The order "
            "is lon, lat."
        )


def _agree(own: Any, given: Any, name: str) -> Any:
    if own is None or given is None or same_system(own, given):
        return given if own is None else own
    raise ValueError(
        f"crs={given.name!r} contradicts the CRS of {name}, {own.name!r}. "
        "Leave crs out, or reproject with to_crs()."
    )


def _check_range(locations: Locations, name: str) -> None:
    width = locations.coords.shape[1]
    if locations.crs is not None and width != 2:
        raise ValueError(
            f"{name} has {width} columns, but a CRS describes x and y; give those two."
        )
    if locations.geographic:
        lon, lat = locations.degrees.T
        remedy = "Are the axes swapped? The order is lon, lat, in degrees."
        refuse(lat, np.abs(lat) > 90, f"The latitude in {name}", remedy)
        remedy = "Are these projected coordinates? Give their own CRS."
        refuse(lon, np.abs(lon) > 360, f"The longitude in {name}", remedy)
