"""Finding where places crowd so that a map hides them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from geot_sklearn._common._types import Floats

_CELLS = 8  # along the side of the square that is slid over the map
_FEWEST = 8


class CloseUp(NamedTuple):
    """A part of a map, in the coordinates that are drawn."""

    left: float
    bottom: float
    right: float
    top: float

    def holds(self, xy: Floats) -> NDArray[np.bool_]:
        """Tell which points lie inside."""
        return np.asarray(((xy >= self[:2]) & (xy <= self[2:])).all(axis=1))


def crowded_area(xy: Floats, squeeze: float, marker: float) -> CloseUp | None:
    """Return the area for a close-up of distinct places, if they need one.

    They do if a square a sixth as wide as the map holds a quarter of them, and most of
    those touch a neighbour. ``marker`` is a marker's width as a share of the map's, and
    ``squeeze`` makes x as long as y.
    """
    points = xy * [squeeze, 1]
    extent = np.ptp(points, axis=0).max()
    if len(points) < _FEWEST or not extent:
        return None
    crowd = _fullest_square(points, extent / 6)
    if len(crowd) < max(_FEWEST, len(points) / 4):
        return None
    if np.median(KDTree(crowd).query(crowd, 2)[0][:, 1]) > marker * extent:
        return None
    while (side := np.ptp(crowd, axis=0).max() / 2) > 1e-9 * extent:  # drop outlying places
        core = _fullest_square(crowd, side)
        if len(core) < max(_FEWEST, 0.85 * len(crowd)):
            break
        crowd = core
    low, high = crowd.min(axis=0), crowd.max(axis=0)
    half = 0.56 * (high - low).max() / np.array([squeeze, 1])
    middle = (low + high) / 2 / [squeeze, 1]
    return CloseUp(*(middle - half), *(middle + half)) if half.all() else None


def _fullest_square(points: Floats, side: float) -> Floats:
    cells = ((points - points.min(axis=0)) * (_CELLS / side)).astype(int)
    counts = np.zeros(cells.max(axis=0) + _CELLS)
    np.add.at(counts, tuple(cells.T), 1)
    sums = np.lib.stride_tricks.sliding_window_view(counts, (_CELLS, _CELLS)).sum(axis=(2, 3))
    corner = np.array(np.unravel_index(sums.argmax(), sums.shape))
    return points[((cells >= corner) & (cells < corner + _CELLS)).all(axis=1)]
