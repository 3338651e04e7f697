"""Grouping rows, and summing over the groups."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from geot_sklearn._common._types import Floats, Indices


def distinct_rows(points: NDArray[Any]) -> tuple[Indices, Indices]:
    """Return one position for each distinct row, sorted, and each row's group."""
    order = np.argsort(points[:, 0])  # far quicker, and enough for scattered points
    if (points[order[1:], 0] == points[order[:-1], 0]).any():
        order = np.lexsort(points.T[::-1])
    ordered = points[order]
    starts = np.ones(len(points), dtype=bool)
    starts[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    inverse = np.empty(len(points), dtype=np.intp)
    inverse[order] = np.cumsum(starts) - 1
    return order[starts], inverse


def sum_by(groups: Indices, values: Any, size: int = 0) -> Floats:
    """Return the sum of the values in each group, for at least ``size`` groups."""
    return np.asarray(np.bincount(groups, values, size), dtype=np.float64)


def members(groups: Indices) -> list[Indices]:
    """Return the positions of the rows in each group that has any, in the groups' order."""
    order = np.argsort(groups, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)


def compact_groups(points: Floats, size: int) -> list[Indices]:
    """Halve the rows along their widest axis until no group has more than ``size``."""
    groups, pending = [], [np.arange(len(points))]
    axes = np.ascontiguousarray(points.T)
    while pending:
        rows = pending.pop()
        if len(rows) <= size:
            groups.append(rows)
            continue
        part, middle = axes.take(rows, axis=1), len(rows) // 2
        order = np.argpartition(part[np.ptp(part, axis=1).argmax()], middle)
        pending += [rows[order[middle:]], rows[order[:middle]]]
    return groups
