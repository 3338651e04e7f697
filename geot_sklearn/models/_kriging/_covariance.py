"""The Matérn covariance with a nugget, and the space in which its distances are measured."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn.space._locations import Locations

SMOOTHNESSES = (0.5, 1.5, 2.5)
_JITTER = 1e-10  # keeps the matrix of a field without a nugget positive definite


@dataclass(frozen=True)
class Covariance:
    """A covariance as a multiple of the partial sill, which is estimated apart from it.

    Attributes
    ----------
    smoothness : float
        Matérn's ν.
    length_scale : float
        Along the major axis.
    row_nugget : float
        The variance of the noise that is new in every row.
    place_nugget : float
        The variance of the noise that the rows at one place share.
    axis_ratio, angle : float
        How many times the length scale of the minor axis goes into that of the major
        axis, and the major axis's direction in degrees anticlockwise from east.
    """

    smoothness: float
    length_scale: float
    row_nugget: float
    place_nugget: float = 0.0
    axis_ratio: float = 1.0
    angle: float = 0.0

    @property
    def nugget(self) -> float:
        """The variance of all the noise in one row."""
        return self.row_nugget + self.place_nugget

    def noise_of_means(self, counts: Floats) -> Floats:
        """Return the variance of the noise in the mean of each place's rows."""
        return self.place_nugget + self.row_nugget / counts + _JITTER

    def rescale(self, points: Floats) -> Floats:
        """Return points between which the straight distance is in length scales."""
        scaled = points / self.length_scale
        if self.axis_ratio != 1:
            cos, sin = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
            scaled[:, :2] = scaled[:, :2] @ np.array([[cos, -sin], [sin, cos]])
            scaled[:, 1] *= self.axis_ratio
        return scaled

    def correlation(self, distances: Floats) -> Floats:
        """Return the correlation of the field at distances that are in length scales."""
        if self.smoothness == 0.5:
            return np.exp(-distances)
        t = np.sqrt(2 * self.smoothness) * distances
        return (1 + t if self.smoothness == 1.5 else 1 + t + t * t / 3) * np.exp(-t)


class LocalAxes:
    """Cartesian axes at the centre of the training places; the first two are east and north.

    Lon/lat stays on its sphere, with a third axis that points up. Distances are then
    chords, for which every Matérn covariance is valid; along great circles only the
    exponential is. At 1,000 km a chord is 0.1% shorter than its arc.
    """

    def __init__(self, places: Locations) -> None:
        self.centre = places.points.mean(axis=0)
        self.rotation = np.eye(len(self.centre))
        if places.geographic:
            x, y, z = self.centre
            lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
            up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
            east = np.array([-np.sin(lon), np.cos(lon), 0])
            self.rotation = np.column_stack([east, np.cross(up, east), up])

    def points(self, locations: Locations) -> Floats:
        """Return the coordinates of locations along these axes."""
        return (locations.points - self.centre) @ self.rotation
