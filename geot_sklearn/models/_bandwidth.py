"""Searching for the GWR bandwidth with the least AICc."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from geot_sklearn.models._local import LocalRegression

_LARGE = 2_000  # rows; above this, wide kernels are tried only while they promise a gain
_GOLDEN = 0.38197


def search_bandwidth(local: LocalRegression) -> float:
    """Scan bandwidths by factors of two, then refine around the best."""
    tried: dict[float, float] = {}

    def score(bandwidth: float) -> float:
        bandwidth = float(bandwidth) if local.fixed else round(bandwidth)
        if bandwidth not in tried:
            tried[bandwidth] = local.aicc(bandwidth)
        return tried[bandwidth]

    def best() -> float:
        return min(tried, key=lambda bandwidth: (tried[bandwidth], -bandwidth))

    lowest, highest = _limits(local)
    small = len(local.y) <= _LARGE
    grid = np.geomspace(lowest, highest, 2 + int(np.log2(highest / lowest)))
    for bandwidth in grid:
        if score(bandwidth) < np.inf and not small and bandwidth > 6 * best():
            break
    if tried[best()] == np.inf:
        return best()
    centre = int(np.abs(grid - best()).argmin())
    below, above = grid[max(centre - 1, 0)], grid[min(centre + 1, len(grid) - 1)]
    if local.fixed:
        ceiling = tried[best()] + 1e6  # Brent's parabolas cannot pass through inf
        minimize_scalar(
            lambda exponent: min(score(np.exp(exponent)), ceiling),
            bounds=np.log([below, above]),
            method="bounded",
            options={"xatol": 1e-3},
        )
        return best()
    # The criterion is jagged in the neighbour count. Walking mgwr's path too, where
    # that is cheap, means never ending in a worse dip than it does.
    on_grid = best()
    if small:
        _golden_section(score, lowest, highest)
    if best() == on_grid:
        _golden_section(score, below, above)
    while not all(k in tried for k in (best() - 1, best() + 1) if lowest <= k <= highest):
        for count in (best() - 1, best() + 1):
            score(min(max(count, lowest), highest))
    return best()


def _limits(local: LocalRegression) -> tuple[float, float]:
    size, width = local.design.shape
    if not local.fixed:  # mgwr's floor, unless there are too few rows for it
        return min(40 + 2 * width, max(width + 2, size // 2), size), size
    places = local.locations.distinct()[0]
    if len(places) == 1:
        return 1.0, 1.0
    spacing = places.to_distance(np.median(places.tree.query(places.points, k=2)[0][:, 1]))
    extent = places.to_distance(np.linalg.norm(np.ptp(places.points, axis=0)))
    return float(spacing) / 2, 2 * float(extent)


def _golden_section(score: Callable[[float], float], start: float, end: float) -> None:
    """Narrow an interval of whole numbers, leaving the results with ``score``."""
    left, right = round(start + _GOLDEN * (end - start)), round(end - _GOLDEN * (end - start))
    for _ in range(60):
        if left == right:
            score(left)
            return
        if score(left) <= score(right):
            end, right = right, left
            left = round(start + _GOLDEN * (end - start))
        else:
            start, left = left, right
            right = round(end - _GOLDEN * (end - start))
