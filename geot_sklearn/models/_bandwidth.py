"""Searching for the bandwidth with the least AICc."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from geot_sklearn._common._types import Floats
from geot_sklearn.models._kernel import Kernel

_LARGE = 2_000  # rows; above this, wide kernels are tried only while they promise a gain
_GOLDEN = 0.38197
_MIN_GAIN = 2.0  # a smaller gain in AICc is no evidence for another model
_STEPS_PER_DOUBLING = 16  # of the fine grid of bandwidths


class BandwidthSearch:
    """Ways to search the bandwidths of a fit with ``width`` coefficients."""

    def __init__(self, criterion: Callable[[float], float], kernel: Kernel, width: int) -> None:
        self._criterion, self._kernel = criterion, kernel
        self._lowest, self._highest = _limits(kernel, width)
        self._small = kernel.counts.sum() <= _LARGE
        self._tried: dict[float, float] = {}

    def thorough(self) -> float:
        """Scan bandwidths by factors of two, then refine around the best."""
        lowest, highest, grid = self._lowest, self._highest, self._grid
        self._scan(grid)
        if self._tried[self._best] == np.inf:
            return self._best
        below, above = self._around_best(grid)
        if self._kernel.fixed:
            ceiling = self._tried[self._best] + 1e6  # Brent's parabolas cannot pass through inf
            minimize_scalar(
                lambda exponent: min(self._score(np.exp(exponent)), ceiling),
                bounds=np.log([below, above]),
                method="bounded",
                options={"xatol": 1e-3},
            )
            return self._best
        # The criterion is jagged in the neighbour count. Walking mgwr's path too, where
        # that is cheap, means never ending in a worse dip than it does.
        on_grid = self._best
        if self._small:
            self._golden_section(lowest, highest)
        if self._best == on_grid:
            self._golden_section(below, above)
        while True:
            start = self._best
            for count in (start - 1, start + 1):
                self._score(min(max(count, lowest), highest))
            # The rows of a place enter together, so the criterion has long plateaus.
            flat = self._kernel.repeats and self._tried[self._best] == self._tried[start]
            if self._best == start or flat:
                return self._best

    def quick(self, last: float | None = None) -> float:
        """Search as mgwr does; if that is slow, go downhill on a log grid from ``last``."""
        if self._small and not self._kernel.fixed:
            self._golden_section(self._lowest, self._highest)
            found, grid = self._best, self._grid
            self._scan(grid)
            # Starting from the middle, it can miss a deep dip among the narrow kernels.
            if self._tried[self._best] < self._tried[found] - _MIN_GAIN:
                self._golden_section(*self._around_best(grid))
                return self._best
            return found if self._tried[found] < np.inf else self._highest
        top = max(1, round(_STEPS_PER_DOUBLING * np.log2(self._highest / self._lowest)))
        fine_grid = np.geomspace(self._lowest, self._highest, top + 1)
        if last is None:
            self._scan(fine_grid[::_STEPS_PER_DOUBLING])
        position = int(np.abs(fine_grid - (last or self._best)).argmin())
        step = 1 if last else _STEPS_PER_DOUBLING // 2
        while step:
            around = {min(position + step, top), max(position - step, 0)}
            score, lower = min((self._score(fine_grid[each]), -each) for each in around)
            if score < self._score(fine_grid[position]):
                position, step = -lower, 2 * step if last else step
            else:
                step //= 2
        return self._rounded(fine_grid[position])

    @property
    def _best(self) -> float:
        return min(self._tried, key=lambda bandwidth: (self._tried[bandwidth], -bandwidth))

    @property
    def _grid(self) -> Floats:
        count = 2 + int(np.log2(self._highest / self._lowest))
        return np.geomspace(self._lowest, self._highest, count)

    def _around_best(self, grid: Floats) -> tuple[float, float]:
        centre = int(np.abs(grid - self._best).argmin())
        return grid[max(centre - 1, 0)], grid[min(centre + 1, len(grid) - 1)]

    def _rounded(self, bandwidth: float) -> float:
        return float(bandwidth) if self._kernel.fixed else round(bandwidth)

    def _score(self, bandwidth: float) -> float:
        bandwidth = self._rounded(bandwidth)
        if bandwidth not in self._tried:
            self._tried[bandwidth] = self._criterion(bandwidth)
        return self._tried[bandwidth]

    def _scan(self, grid: Floats) -> None:
        for bandwidth in grid:
            if (
                self._score(bandwidth) < np.inf
                and not self._small
                and bandwidth > 6 * self._best
            ):
                break

    def _golden_section(self, start: float, end: float) -> None:
        """Narrow an interval of whole numbers."""
        left = round(start + _GOLDEN * (end - start))
        right = round(end - _GOLDEN * (end - start))
        for _ in range(60):
            if left == right:
                self._score(left)
                return
            if self._score(left) <= self._score(right):
                end, right = right, left
                left = round(start + _GOLDEN * (end - start))
            else:
                start, left = left, right
                right = round(end - _GOLDEN * (end - start))


def _limits(kernel: Kernel, width: int) -> tuple[float, float]:
    if not kernel.fixed:  # mgwr's floor, unless there are too few rows for it
        size = int(kernel.counts.sum())
        return min(40 + 2 * width, max(width + 2, size // 2), size), size
    places = kernel.places if kernel.counts.all() else kernel.places.take(kernel.counts > 0)
    if len(places) == 1:
        return 1.0, 1.0
    spacing = places.to_distance(np.median(places.tree.query(places.points, k=2)[0][:, 1]))
    extent = places.to_distance(np.linalg.norm(np.ptp(places.points, axis=0)))
    return float(spacing) / 2, 2 * float(extent)
