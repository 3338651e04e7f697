"""The low quantile of many costs, without sorting them or holding them all."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from geot_sklearn._common._types import Floats

LOW_QUANTILE = 0.1
_FEW = 4_000  # costs that are quicker to partition than to enclose
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, and keep step with no row of a matrix
_BLOCK = 60_000  # costs looked at at once


def low_of(costs: Floats) -> float:
    """Return the low quantile of the finite costs, or 0 if there are none."""
    costs = costs.ravel("K")
    if len(costs) and costs[costs.argmax()] == np.inf:
        costs = costs[costs < np.inf]
    return low_of_smallest(costs, len(costs)) if len(costs) else 0.0


def low_of_smallest(costs: Floats, total: int) -> float:
    """Return the low quantile of ``total`` from enough of the smallest."""
    return interpolate(ranked(costs, *ranks(total)), total)


def ranks(total: int) -> tuple[int, int]:
    """Return the ranks of the two costs that the low quantile lies between."""
    rank = int(LOW_QUANTILE * (total - 1))
    return rank, min(rank + 1, total - 1)


def interpolate(ends: Floats, total: int) -> float:
    """Return the low quantile of ``total`` costs from the two that it lies between."""
    return float(ends[0] + LOW_QUANTILE * (total - 1) % 1 * (ends[1] - ends[0]))


def ranked(values: Floats, first: int, second: int) -> Floats:
    """Return the values at two equal or successive ranks."""
    if (size := len(values)) > _FEW:
        picks = np.arange(int(size ** (2 / 3)) // 2) * _GOLDEN
        sample = values.take(((picks - np.floor(picks)) * size).astype(np.intp))
        floor, ceiling = enclosure(sample, first / size)
        blocks = (values[start : start + _BLOCK] for start in range(0, size, _BLOCK))
        if (ends := ranked_within(blocks, floor, ceiling, first, second)) is not None:
            return ends
    values = np.partition(values, second)
    return np.array([values[: first + 1].max(), values[second]])


def enclosure(sample: Floats, share: float = LOW_QUANTILE) -> tuple[float, float]:
    """Return two values that lie five standard errors to either side of a quantile."""
    middle = int(share * len(sample))
    margin = 1 + int(5 * (middle * (1 - share)) ** 0.5)
    low, high = max(middle - margin, 0), min(middle + margin, len(sample) - 1)
    sample.partition(high)
    sample[: high + 1].partition(low)
    return float(sample[low]), float(sample[: high + 1].max())


def ranked_within(
    blocks: Iterable[Floats], floor: float, ceiling: float, first: int, second: int
) -> Floats | None:
    """Do as `ranked` does for values that come in blocks; None unless the bounds enclose them.

    Ties at either bound are counted, not stored.
    """
    below = at_floor = at_ceiling = 0
    inside = []
    for block in blocks:
        under, within = block < floor, block <= ceiling
        below += int(np.count_nonzero(under))
        near = np.extract(within ^ under, block)
        inside.append(near[(near > floor) & (near < ceiling)])
        ties = int(np.count_nonzero(near == floor))
        at_floor, at_ceiling = at_floor + ties, at_ceiling + len(near) - len(inside[-1]) - ties
    values = np.concatenate([[floor], *inside, [ceiling]])
    if first < below or second >= below + at_floor + len(values) - 2 + at_ceiling:
        return None
    first, second = (
        min(max(rank - below - at_floor + 1, 0), len(values) - 1) for rank in (first, second)
    )
    return ranked(values, first, second)
