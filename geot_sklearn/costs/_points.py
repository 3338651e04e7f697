"""Costs that follow from coordinates, and so never need a full matrix."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._ground import LOW_QUANTILE, Ground
from geot_sklearn.space._groups import compact_groups
from geot_sklearn.space._locations import EARTH_RADIUS, great_circle

_BLOCK = 1_000_000  # costs evaluated at once
_FEW = 20_000  # costs that are quicker to evaluate than to prune
_EXACT_LOW = 100_000_000  # with more costs than this, the low quantile is estimated
_LOW_SAMPLE = 4_000_000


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
            return float(ground.matrix().max())
        return _largest_by_boxes(ground)

    @cached_property
    def low(self) -> float:
        size = len(self.sources) * len(self.targets)
        if size <= _LOW_SAMPLE:
            return float(np.quantile(self.matrix(), LOW_QUANTILE))
        sample = _sample_costs(self)
        if size > _EXACT_LOW:
            return float(np.quantile(sample, LOW_QUANTILE))
        # The bracket reaches 20 standard errors to either side.
        return _low_within(self, *np.quantile(sample, LOW_QUANTILE + np.array([-3e-3, 3e-3])))

    def matrix(self) -> Floats:
        return self.formula.between(self.sources, self.targets)

    def pairs(self, rows: Indices, columns: Indices) -> Floats:
        steps = self.targets.take(columns, axis=0) - self.sources.take(rows, axis=0)
        return self.formula.of_steps(steps)

    def take(self, rows: Any, columns: Any) -> PointGround:
        return PointGround(self.sources[rows], self.targets[columns], self.formula, self.unit)

    def reversed(self) -> PointGround:
        formula = self.formula
        if formula.timed:
            formula = formula._replace(early=formula.late, late=formula.early)
        return PointGround(self.targets, self.sources, formula, self.unit)

    def scaled(self, factor: float, unit: str) -> PointGround:
        scale, early, late = (factor * value for value in self.formula[-3:])
        formula = self.formula._replace(scale=scale, early=early, late=late)
        return PointGround(self.sources, self.targets, formula, unit)


def _outskirts(ground: PointGround) -> PointGround:
    """Drop the points too near the centre to be an end of the longest step."""
    sources, targets, length = ground.sources, ground.targets, ground.formula.length
    centre = (sources.min(axis=0) + sources.max(axis=0)) / 2
    start, end = length(sources - centre), length(targets - centre)
    long_step = length(targets - sources[start.argmax()]).max() * (1 - 1e-9)
    return ground.take(start + end.max() >= long_step, end + start.max() >= long_step)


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


def _sample_costs(ground: PointGround) -> Floats:
    """Draw costs with a fixed seed from sorted points, so that row order has no say."""
    ordered = ground.take(np.lexsort(ground.sources.T), np.lexsort(ground.targets.T))
    n_sources, n_targets = ground.shape
    # The legacy generator's stream is frozen, so the estimate outlasts NumPy releases.
    rng = np.random.RandomState(0)
    rows = np.arange(_LOW_SAMPLE) * n_sources // _LOW_SAMPLE
    return np.concatenate(
        [
            ordered.pairs(part, rng.randint(n_targets, size=len(part)))
            for part in np.array_split(rows, 16)
        ]
    )


def _low_within(ground: PointGround, floor: float, ceiling: float) -> float:
    """Return the exact low quantile, given two costs that enclose it."""
    n_sources, n_targets = ground.shape
    below, inside = 0, []
    step = max(1, _BLOCK // 8 // n_targets)
    for start in range(0, n_sources, step):
        costs = ground.formula.between(ground.sources[start : start + step], ground.targets)
        costs = costs[costs < ceiling] if floor < ceiling else costs[costs <= floor]
        inside.append(costs[costs > floor])
        below += len(costs) - len(inside[-1])
    # Ties at either end are counted, not stored.
    ranked = np.concatenate([[floor], np.sort(np.concatenate(inside)), [ceiling]])
    rank = LOW_QUANTILE * (n_sources * n_targets - 1) - below + 1
    return float(np.interp(rank, np.arange(len(ranked)), ranked))
