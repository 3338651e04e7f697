"""Distances among points in feature space, in memory that is linear in their number."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from sklearn.metrics import pairwise_distances_argmin

from geot_sklearn._common._types import Floats
from geot_sklearn.space._groups import distinct_rows

_TREE_UP_TO = 12  # dimensions; beyond, a tree prunes less than matrix products gain
_BLOCK = 1_000_000  # distances evaluated at once
_ALL_PAIRS_UP_TO = 5_000  # rows
_SAMPLED_PAIRS = 4_000_000


class Nearest:
    """Finds how far points lie from the nearest of a fixed set."""

    def __init__(self, points: Floats) -> None:
        self._points = points[distinct_rows(points)[0]]
        self._tree = KDTree(self._points, 32) if points.shape[1] <= _TREE_UP_TO else None

    def __call__(self, queries: Floats, workers: int = 1) -> Floats:
        if self._tree is not None:
            return self._tree.query(queries, workers=workers)[0]
        # Matrix products find the neighbour, but round its distance badly.
        found = pairwise_distances_argmin(queries, self._points)
        return np.linalg.norm(queries - self._points[found], axis=1)


def to_nearest(queries: Floats, points: Floats) -> Floats:
    """Return each query's distance to the nearest point, for points searched only once."""
    if len(queries) <= 16:
        return cdist(queries, points).min(axis=1)
    return Nearest(points)(queries)


def to_nearest_other(points: Floats) -> Floats:
    """Return each point's distance to the nearest other one."""
    first, group = distinct_rows(points)
    apart = KDTree(points[first], 32).query(points[first], k=[2])[0][:, 0]
    return np.where(np.bincount(group) > 1, 0.0, apart)[group]


def mean_distance(points: Floats) -> float:
    """Return the mean over all pairs; of many points, over a sample that ignores row order."""
    size = len(points)
    if size <= _ALL_PAIRS_UP_TO:
        blocks = np.array_split(points, 1 + size * size // _BLOCK)
        return float(sum(cdist(block, points).sum() for block in blocks)) / (size * (size - 1))
    points = points[np.lexsort(points.T)]
    # Every point meets as many others. The legacy generator's stream is frozen.
    rng, rows = np.random.RandomState(0), np.arange(size)
    means = [
        np.linalg.norm(
            points - points[(rows + rng.randint(1, size, size)) % size], axis=1
        ).mean()
        for _ in range(1 + _SAMPLED_PAIRS // size)
    ]
    return float(np.mean(means))
