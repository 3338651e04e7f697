"""The c-transform: for each source, the targets with the least cost minus potential."""

from __future__ import annotations

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._ground import Ground
from geot_sklearn.costs._paths import PathGround
from geot_sklearn.costs._points import PointGround
from geot_sklearn.space._groups import distinct_rows

_BLOCK = 50_000  # costs evaluated at once
_MERGE_ABOVE, _TREE_ABOVE = 1_000_000, 4_000_000  # costs


def nearest(ground: Ground, potential: Floats, count: int = 1) -> tuple[Indices, Floats]:
    """Return for each source up to ``count`` targets of least ``cost - potential``, and those.

    Both have a row for each source. A potential of -inf rules a target out, and a value
    of inf stands for no target.
    """
    size, targets = ground.shape[0], (potential > -np.inf).nonzero()[0]
    if not len(targets):
        return np.zeros((size, 1), np.intp), np.full((size, 1), np.inf)
    if isinstance(ground, PathGround) and not ground.tabulated:
        found, values = ground.nearest(potential)
        return found[:, None], values[:, None]
    sources = group = np.arange(size)
    if size * len(targets) > _MERGE_ABOVE and isinstance(ground, PointGround | PathGround):
        sources, group = distinct_rows(ground.sources.reshape(size, -1))
        # Of several targets at one place, only the one with the highest potential counts.
        targets = targets[np.argsort(-potential[targets], kind="stable")]
        targets = targets[distinct_rows(ground.targets[targets].reshape(len(targets), -1))[0]]
    count = min(count, len(targets))
    if isinstance(ground, PointGround) and len(sources) * len(targets) > _TREE_ABOVE:
        from geot_sklearn.transport._pricing import cheapest, search_order  # loads Numba

        targets = targets[search_order(ground.targets[targets], ground.formula)]
        points = ground.sources[sources], ground.targets[targets]
        found, values = cheapest(*points, potential[targets], ground.formula, count)
    else:
        found, values = _by_blocks(ground.take(sources, targets), potential[targets], count)
    return targets[found][group], values[group]


def _by_blocks(ground: Ground, potential: Floats, count: int) -> tuple[Indices, Floats]:
    size, step = ground.shape[0], 1 + _BLOCK // len(potential)
    found, values = np.empty((size, count), np.intp), np.empty((size, count))
    for start in range(0, size, step):
        block = slice(start, start + step)
        reduced = ground.take(block, slice(None)).matrix() - potential
        rows = np.arange(len(reduced))
        for rank in range(count):
            found[block, rank] = best = reduced.argmin(axis=1)
            values[block, rank], reduced[rows, best] = reduced[rows, best], np.inf
    return found, values
