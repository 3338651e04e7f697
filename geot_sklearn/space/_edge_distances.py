"""Distances between shapes from edge to edge."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.space._crs import measure
from geot_sklearn.space._geometry import in_degrees
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._neighbors import TIE
from geot_sklearn.space._places import slack

_BATCH = 500  # shapes whose pairs are held at once


class Outlines:
    """The distinct shapes of some locations; ``of_row`` gives each row's."""

    def __init__(self, locations: Locations) -> None:
        import shapely

        shapes = np.asarray(locations.geometry)
        self.of_row = pd.factorize(shapely.to_wkb(shapes))[0]
        shapes, crs = shapes[np.unique(self.of_row, return_index=True)[1]], locations.crs
        self._system, self._slack = locations, slack(locations)
        if locations.geographic:  # edges are straight in degrees, so they bend on the sphere
            shapes = shapely.segmentize(in_degrees(shapes, crs), 0.25)
        elif crs is not None:
            shapes = shapely.transform(shapes, lambda xy: xy * measure(crs).factor)
        self._shapes = shapes
        # A ball around a point of each shape holds all of it.
        self._anchors = self._points(shapely.get_coordinates(shapely.point_on_surface(shapes)))
        vertices, owner = shapely.get_coordinates(shapes, return_index=True)
        lengths = np.linalg.norm(self._points(vertices) - self._anchors[owner], axis=1)
        self._radii = np.zeros(len(shapes))
        np.maximum.at(self._radii, owner, lengths)

    def within(self, others: Indices, distance: float) -> Any:
        """Mark the shapes that lie within ``distance`` of one of the ``others``."""
        reach = self._system.to_chord(distance) * (1 + TIE) + self._slack
        tree = KDTree(self._anchors[others])
        apart = tree.query(self._anchors)[0]
        near, search = apart <= reach, reach + self._radii + self._radii[others].max()
        unsure = np.flatnonzero(~near & (apart <= search))
        for start in range(0, len(unsure), _BATCH):
            batch = unsure[start : start + _BATCH]
            found = tree.query_ball_point(self._anchors[batch], search[batch])
            one = np.repeat(batch, [len(each) for each in found])
            other = others[np.concatenate(found).astype(np.intp)]
            lengths = np.linalg.norm(self._anchors[one] - self._anchors[other], axis=1)
            close = lengths <= reach + self._radii[one] + self._radii[other]
            one, other = one[close], other[close]
            near[one[self._distances(one, other) <= reach]] = True
        return near

    def _points(self, xy: Floats) -> Floats:
        if not self._system.geographic:
            return xy
        lon, lat = np.radians(xy.T)
        return self._system.radius * np.column_stack(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        )

    def _distances(self, one: Indices, other: Indices) -> Floats:
        """Return the straight length between the nearest points of each pair."""
        import shapely

        if not self._system.geographic or not len(one):
            return shapely.distance(self._shapes[one], self._shapes[other])
        # A map that keeps angles, centred on the first shape, finds the nearest points.
        up = self._anchors[one] / self._system.radius
        lon = np.arctan2(up[:, 1], up[:, 0])
        east = np.column_stack([-np.sin(lon), np.cos(lon), 0 * lon])
        frames = np.stack([east, np.cross(up, east), up], axis=1)

        def stereographic(shapes: Any) -> Any:
            xy, pair = shapely.get_coordinates(shapes, return_index=True)
            x, y, z = np.einsum("nij,nj->in", frames[pair], self._points(xy))
            flat = np.column_stack([x, y]) / np.maximum(self._system.radius + z, 1e-9)[:, None]
            return shapely.set_coordinates(shapely.force_2d(shapes), flat)

        lines = shapely.shortest_line(*(stereographic(self._shapes[k]) for k in (one, other)))
        ends = shapely.get_coordinates(lines).reshape(-1, 2, 2)
        stretch = np.sqrt((1 + (ends**2).sum(axis=2)).prod(axis=1))
        return 2 * self._system.radius * shapely.length(lines) / stretch
