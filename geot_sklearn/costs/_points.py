"""Costs that follow from coordinates, and so never need a full matrix."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist, pdist

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._ground import Ground
from geot_sklearn.costs._quantile import (
    enclosure,
    interpolate,
    low_of,
    ranked,
    ranked_within,
    ranks,
)
from geot_sklearn.space._crs import EARTH_RADIUS
from geot_sklearn.space._groups import compact_groups
from geot_sklearn.space._locations import great_circle
from geot_sklearn.space._places import distinct_points

_BLOCK = 1_000_000  # costs evaluated at once
_FEW = 20_000  # costs that are quicker to evaluate than to prune
_EXACT_LOW = 100_000_000  # with more costs than this, the low quantile is estimated
_LOW_SAMPLE = 4_000_000
_SQUARED, _PAIRED = 70, 800  # points, up to which the matrix is quickest, and then all pairs


class Formula(NamedTuple):
    """A cost that is convex in the step from source to target and grows with it.

    It is ``scale * length`` (or ``length ** 2``). If ``timed``, the last coordinate
    is a time, and the cost is at least ``early`` per unit that the source precedes
    the target and ``late`` per unit that it follows it.
    """

    manhattan: bool = False
    spherical: bool = False
    squared: bool = False
    timed: bool = False
    scale: float = 1.0
    early: float = 1.0
    late: float = 1.0

    def of_length(self, length: Floats, delay: Floats | None) -> Floats:
        """Return the cost of straight lengths, with target time minus source time."""
        cost = great_circle(length) if self.spherical else length
        if self.squared:
            cost = cost * cost
        if self.scale != 1:
            cost = cost * self.scale
        return cost if delay is None else np.maximum(cost, self.of_delay(delay))

    def of_delay(self, delay: Floats) -> Floats:
        """Return the cost of target time minus source time."""
        return np.maximum(self.early * delay, -self.late * delay)

    def length(self, steps: Floats) -> Floats:
        """Return the straight length in space of steps along the last axis."""
        space = steps[..., :-1] if self.timed else steps
        if self.manhattan:
            return np.abs(space).sum(axis=-1)
        return np.sqrt(np.einsum("...k,...k->...", space, space))

    def of_steps(self, steps: Floats) -> Floats:
        """Return the cost of steps, which are targets minus sources."""
        return self.of_length(self.length(steps), steps[..., -1] if self.timed else None)

    def between(self, sources: Floats, targets: Floats) -> Floats:
        """Return the matrix of costs."""
        metric = "cityblock" if self.manhattan else "euclidean"
        if not self.timed:
            return self.of_length(cdist(sources, targets, metric), None)
        length = cdist(sources[:, :-1], targets[:, :-1], metric)
        return self.of_length(length, targets[:, -1] - sources[:, -1:])


class PointGround(Ground):
    """A `Formula` applied to two arrays of points."""

    def __init__(self, sources: Floats, targets: Floats, formula: Formula, unit: str) -> None:
        self.sources, self.targets, self.formula = sources, targets, formula
        self.unit, self.is_metric = unit, not formula.squared

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sources), len(self.targets)

    @cached_property
    def largest(self) -> float:
        few = len(self.sources) * len(self.targets) <= _FEW
        ground = self if few or self.formula.timed else _outskirts(self)
        if len(ground.sources) * len(ground.targets) <= _BLOCK:
            costs = ground.matrix().ravel()
            return float(costs[costs.argmax()])  # on a small matrix, quicker than max
        return _largest_by_boxes(ground)

    @cached_property
    def low(self) -> float:
        return self._low(_LOW_SAMPLE)

    def quick_low(self) -> float:
        return self._low(_LOW_SAMPLE // 8)

    def _low(self, sample: int) -> float:
        size = len(self.sources) * len(self.targets)
        if size > _EXACT_LOW:
            return low_of(_sample_costs(self, sample))
        if self.sources is self.targets and self.shape[0] > _SQUARED and not self.formula.timed:
            return _low_among(self.sources, self.formula)
        if size > _BLOCK:
            bounds = enclosure(_sample_costs(self, size // 64))
            step = 1 + _BLOCK // 16 // len(self.targets)
            parts = (
                self.sources[start : start + step]
                for start in range(0, len(self.sources), step)
            )
            blocks = (self.formula.between(part, self.targets) for part in parts)
            if (ends := ranked_within(blocks, *bounds, *ranks(size))) is not None:
                return interpolate(ends, size)
        return low_of(self.matrix())

    def places(self) -> Indices:
        points = self.sources
        few, size = len(points) ** 2 <= _FEW, len(points)
        if few and np.count_nonzero(cdist(points, points, "sqeuclidean") <= 1e-6) == size:
            return np.arange(size)  # none lie close enough to be taken for one
        return distinct_points(points, in_metres=bool(self.unit))[0]

    def among(self, rows: Indices) -> PointGround:
        points = self.sources.take(rows, axis=0)
        return PointGround(points, points, self.formula, self.unit)

    def padded(self, n_rows: int, n_columns: int) -> Floats:
        if n_rows * n_columns <= _FEW:
            return super().padded(n_rows, n_columns)
        # Repeating the last points saves copying the matrix.
        sources = self.sources.take(np.arange(n_rows), axis=0, mode="clip")
        return self.formula.between(
            sources, self.targets.take(np.arange(n_columns), axis=0, mode="clip")
        )

    def matrix(self) -> Floats:
        return self.formula.between(self.sources, self.targets)

    def pairs(self, rows: Indices, columns: Indices) -> Floats:
        steps = self.targets.take(columns, axis=0) - self.sources.take(rows, axis=0)
        return self.formula.of_steps(steps)

    def take(self, rows: Any, columns: Any) -> PointGround:
        return PointGround(
            _rows(self.sources, rows), _rows(self.targets, columns), self.formula, self.unit
        )

    def reversed(self) -> PointGround:
        formula = self.formula
        if formula.timed:
            formula = formula._replace(early=formula.late, late=formula.early)
        return PointGround(self.targets, self.sources, formula, self.unit)

    def scaled(self, factor: float, unit: str) -> PointGround:
        scale, early, late = (factor * value for value in self.formula[-3:])
        formula = self.formula._replace(scale=scale, early=early, late=late)
        return PointGround(self.sources, self.targets, formula, unit)


def _rows(points: Floats, rows: Any) -> Floats:
    positions = isinstance(rows, np.ndarray) and rows.dtype.kind == "i"
    return points.take(rows, axis=0) if positions else points[rows]  # take is far quicker


def _outskirts(ground: PointGround) -> PointGround:
    """Drop the points too near the centre to be an end of the longest step."""
    sources, targets, axes = ground.sources, ground.targets, ground.sources.T.copy()
    lengths = Formula(ground.formula.manhattan).between
    centre = (axes.min(axis=1) + axes.max(axis=1))[None] / 2
    start = lengths(centre, sources)[0]
    end = start if targets is sources else lengths(centre, targets)[0]
    farthest = start.argmax()
    long_step = lengths(sources[farthest, None], targets).max() * (1 - 1e-9)
    rows, columns = start >= long_step - end.max(), end >= long_step - start[farthest]
    return ground.take(rows.nonzero()[0], columns.nonzero()[0])


def _compact_groups(points: Floats) -> list[Floats]:
    return [points[rows] for rows in compact_groups(points, max(64, int(len(points) ** 0.5)))]


def _largest_by_boxes(ground: PointGround) -> float:
    """Find the largest cost exactly, visiting only boxes that could hold it."""
    formula = ground.formula
    sources = _compact_groups(ground.sources)
    targets = sources if ground.targets is ground.sources else _compact_groups(ground.targets)
    source_low = np.array([group.min(axis=0) for group in sources])[:, None]
    source_high = np.array([group.max(axis=0) for group in sources])[:, None]
    target_low = np.array([group.min(axis=0) for group in targets])
    target_high = np.array([group.max(axis=0) for group in targets])
    forward, backward = target_high - source_low, target_low - source_high
    length = formula.length(np.maximum(forward, -backward))
    if formula.spherical:  # |x - y|² = 4R² - |x + y|² is the tighter bound near antipodes
        gap = np.maximum(source_low + target_low, -source_high - target_high).clip(min=0)
        squared = 4 * EARTH_RADIUS**2 * (1 + 1e-14) - formula.length(gap) ** 2
        length = np.minimum(length, np.sqrt(squared.clip(min=0)))
    bounds = formula.of_length(length, forward[..., -1] if formula.timed else None)
    if formula.timed:
        bounds = np.maximum(bounds, formula.of_delay(backward[..., -1]))
    largest = 0.0
    for flat in np.argsort(-bounds, axis=None):
        row, column = divmod(flat, len(targets))
        if bounds[row, column] <= largest:
            break
        largest = max(largest, float(formula.between(sources[row], targets[column]).max()))
    return largest


def _sample_costs(ground: PointGround, size: int) -> Floats:
    """Draw costs with a fixed seed from sorted points, so that row order has no say."""
    order = np.lexsort(ground.sources.T)
    same = ground.targets is ground.sources
    ordered = ground.take(order, order if same else np.lexsort(ground.targets.T))
    n_sources, n_targets = ground.shape
    # The legacy generator's stream is frozen, so the estimate outlasts NumPy releases.
    rng = np.random.RandomState(0)
    rows = np.arange(size) * n_sources // size
    return np.concatenate(
        [
            ordered.pairs(part, rng.randint(n_targets, size=len(part)))
            for part in np.array_split(rows, 16)
        ]
    )


def _low_among(points: Floats, formula: Formula) -> float:
    """Return the exact low quantile among one set of points, measuring no pair twice."""
    size, metric = len(points), "cityblock" if formula.manhattan else "sqeuclidean"
    # In the sorted matrix the zeros of the diagonal come first, and then every pair twice.
    first, second = ((rank - size) // 2 for rank in ranks(size * size))
    ends = _near_pairs(points, metric, first, second) if size > _PAIRED else None
    if ends is None:
        ends = ranked(pdist(points, metric), first, second)
    return interpolate(
        formula.of_length(ends if formula.manhattan else np.sqrt(ends), None), size * size
    )


def _near_pairs(points: Floats, metric: str, first: int, second: int) -> Floats | None:
    """Do as `ranked_within` does for all pairs, leaving out those far apart on one axis."""
    axis, size = np.ptp(points.T.copy(), axis=1).argmax(), len(points)
    points = points.take(points[:, axis].argsort(), axis=0)
    ends = np.random.default_rng(0).integers(size, size=(2, 12 * size))
    steps = points.take(ends[0], axis=0) - points.take(ends[1], axis=0)
    sample = (
        np.abs(steps).sum(axis=1)
        if metric == "cityblock"
        else np.einsum("ij,ij->i", steps, steps)
    )
    floor, ceiling = enclosure(sample)
    along, far = (
        points[:, axis],
        (ceiling if metric == "cityblock" else ceiling**0.5) * (1 + 1e-9),
    )
    step = 16 + _BLOCK // 8 // size
    seen = np.tri(step, dtype=bool)

    def blocks() -> Iterator[Floats]:
        for start in range(0, size, step):
            part = points[start : start + step]
            end = along.searchsorted(part[-1, axis] + far, "right")
            block = cdist(part, points[start:end], metric)
            block[:, : len(part)][seen[: len(part), : len(part)]] = np.inf
            yield block.ravel()

    return ranked_within(blocks(), floor, ceiling, first, second)
