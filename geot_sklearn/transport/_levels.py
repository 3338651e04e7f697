"""A problem at ever coarser scales, and the way back from a coarse plan to a finer one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.transport._compiled import compiled

Units = NDArray[np.int64]


class Side(NamedTuple):
    """The sources or the targets at one scale, in k-d order, with masses in whole units."""

    points: Floats
    mass: Units
    disposal: Floats


def node_starts(size: int, depth: int) -> Indices:
    """Return where the k-d nodes at ``depth`` start among ``size`` points, and the end."""
    return (np.arange(2**depth + 1) * size) >> depth


@compiled
def kd_order(points: Floats, weights: Floats) -> Indices:
    """Order points so that every node of `node_starts` is compact.

    ``weights`` says how much a step along each axis counts.
    """
    size = len(points)
    order, keys = np.arange(size), np.empty(size)
    depth = 0
    while size >> depth >= 2:
        for node in range(1 << depth):
            start, end = (node * size) >> depth, ((node + 1) * size) >> depth
            axis, widest = 0, -1.0
            for k in range(points.shape[1]):
                low, high = np.inf, -np.inf
                for p in range(start, end):
                    low, high = min(low, points[order[p], k]), max(high, points[order[p], k])
                if (high - low) * weights[k] > widest:
                    axis, widest = k, (high - low) * weights[k]
            # On a grid, a hint of the next axis parts ties along a line, not at random.
            other = (axis + 1) % points.shape[1]
            for p in range(start, end):
                keys[p] = points[order[p], axis] * weights[axis]
                keys[p] += 1e-7 * points[order[p], other] * weights[other]
            _select(keys, order, start, end - 1, ((2 * node + 1) * size) >> (depth + 1))
        depth += 1
    return order


@compiled
def _select(keys: Floats, order: Indices, low: int, high: int, middle: int) -> None:
    """Partition ``keys[low : high + 1]`` around position ``middle``, by quickselect."""
    draw = 1
    while low < high:
        draw = (draw * 48271) % 2147483647
        pivot, left, right = keys[low + draw % (high - low + 1)], low, high
        while left <= right:
            while keys[left] < pivot:
                left += 1
            while keys[right] > pivot:
                right -= 1
            if left <= right:
                keys[left], keys[right] = keys[right], keys[left]
                order[left], order[right] = order[right], order[left]
                left, right = left + 1, right - 1
        if middle <= right:
            high = right
        elif middle >= left:
            low = left
        else:
            return


def coarsen(side: Side) -> Side:
    """Merge points about four at a time, at their centres of mass."""
    size = len(side.mass)
    starts = node_starts(size, round(np.log2(size / 4)))
    mass = np.add.reduceat(side.mass, starts[:-1])
    share = side.mass / np.repeat(mass, np.diff(starts))
    points = np.add.reduceat(side.points * share[:, None], starts[:-1])
    return Side(points, mass, np.add.reduceat(side.disposal * share, starts[:-1]))


def refine(
    plan: tuple[Indices, Indices, Units], supply: Units, demand: Units
) -> tuple[Indices, Indices, Units]:
    """Share a plan between groups out among their members. A forest stays a forest.

    Groups are runs of members, and whole units add up exactly, so laying arcs and
    members end to end lines them up. ``demand`` ends with the dummy's.
    """
    rows, columns, mass = plan
    order = np.lexsort((columns, rows))
    arcs, rows, mass = _overlaps(mass[order], supply)
    columns = columns[order][arcs]
    order = np.argsort(columns, kind="stable")
    arcs, columns, mass = _overlaps(mass[order], demand)
    return rows[order][arcs], columns, mass


def _overlaps(first: Units, second: Units) -> tuple[Indices, Indices, Units]:
    """Lay two lists of masses end to end, and return the pieces in which they overlap."""
    ends = np.cumsum(first), np.cumsum(second)
    cuts = np.sort(np.concatenate(ends), kind="stable")
    mass = np.diff(cuts, prepend=0)
    cuts, mass = cuts[mass > 0], mass[mass > 0]
    return np.searchsorted(ends[0], cuts), np.searchsorted(ends[1], cuts), mass
