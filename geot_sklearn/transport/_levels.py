"""A problem at ever coarser scales, and the way back from a coarse plan to a finer one."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geot_sklearn._common._compiled import compiled, kernel
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.transport._units import Units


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


@kernel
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


def group_starts(size: int, largest: int) -> Indices:
    """Group points in k-d order about four at a time; return the groups' starts, and the end.

    A side is left as it is until the ``largest`` side has come down to its size.
    """
    if size <= max(4, largest // 4):
        return np.arange(size + 1)
    return node_starts(size, round(math.log2(size / 4)))


def coarsen(side: Side, starts: Indices) -> Side:
    """Merge each group of points at its centre of mass."""
    mass = np.add.reduceat(side.mass, starts[:-1])
    share = side.mass / np.repeat(mass, np.diff(starts))
    points = np.add.reduceat(side.points * share[:, None], starts[:-1])
    return Side(points, mass, np.add.reduceat(side.disposal * share, starts[:-1]))


@compiled
def refine(
    plan: tuple[Indices, Indices, Units],
    supply: Units,
    demand: Units,
    source_starts: Indices,
    target_starts: Indices,
) -> tuple[Indices, Indices, Units]:
    """Share a plan between groups out among their members. A forest stays a forest.

    Each arc uses up the members of its two groups in turn, and whole units add up exactly.
    """
    supply, demand = supply.copy(), demand.copy()
    source, target = source_starts.copy(), target_starts.copy()
    most, count = len(supply) + len(demand) + len(plan[2]), 0
    rows, columns = np.empty(most, np.int64), np.empty(most, np.int64)
    mass = np.empty(most, np.int64)
    for arc in range(len(plan[2])):
        start, end, left = plan[0][arc], plan[1][arc], plan[2][arc]
        while left:
            row, column = source[start], target[end]
            piece = min(left, supply[row], demand[column])
            rows[count], columns[count], mass[count] = row, column, piece
            count, left = count + 1, left - piece
            supply[row] -= piece
            demand[column] -= piece
            source[start] += supply[row] == 0
            target[end] += demand[column] == 0
    return rows[:count], columns[:count], mass[:count]
