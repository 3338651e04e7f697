"""Masses as whole numbers, which add up exactly."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from geot_sklearn._common._types import Floats, Indices

Units = NDArray[np.int64]


def in_units(supply: Floats, demand: Floats) -> tuple[Units, Units, float]:
    """Round positive masses to at least one unit each, of about 2⁻⁶¹ of the supply.

    Returns both sides and the unit. The supply still covers the demand.
    """
    unit = math.ldexp(1.0, max(math.frexp(supply.sum())[1] - 61, -1074))
    whole = np.maximum(np.rint(np.concatenate((supply, demand)) / unit), 1).astype(np.int64)
    given, wanted = whole[: len(supply)], whole[len(supply) :]
    given[given.argmax()] += max(0, wanted.sum() - given.sum())
    return given, wanted, unit


def balanced_units(supply: Floats, demand: Floats) -> tuple[Units, Units, float]:
    """Do as `in_units` does for two equal totals, and keep them equal."""
    given, wanted, unit = in_units(supply, demand)
    wanted[wanted.argmax()] += given.sum() - wanted.sum()
    return given, wanted, unit


def is_tall(n_rows: int, n_columns: int) -> bool:
    """Tell whether our simplex, which lists more arcs for a column, turns the matrix over.

    The root of its tree is then the last row, and otherwise the last column.
    """
    return n_rows > 2 * n_columns


def masses_on_forest(
    rows: Indices, columns: Indices, cost: Floats, supply: Units, demand: Units
) -> tuple[Units, Floats | None]:
    """Return the masses that the arcs of a forest must carry, by cutting off its leaves.

    If the forest is one tree, also return the targets' potentials, summed from its root.
    """
    tails, heads, size = rows, columns + len(supply), len(supply) + len(demand)
    root = (len(supply) if is_tall(len(supply), len(demand)) else size) - 1
    ends, arcs = np.concatenate((tails, heads)), np.tile(np.arange(len(rows)), 2)
    degree = np.bincount(ends, minlength=size).tolist()
    # Once a node has one arc left, the sum of its arcs' numbers names that one.
    arc_of = np.bincount(ends, arcs, size).astype(np.intp).tolist()
    left, both = [*supply.tolist(), *demand.tolist()], (tails + heads).tolist()
    mass, cut = [0] * len(rows), []
    for node in range(size):
        while degree[node] == 1 and node != root:
            arc = arc_of[node]
            parent = both[arc] - node
            mass[arc], degree[node] = left[node], 0
            left[parent] -= left[node]
            degree[parent] -= 1
            arc_of[parent] -= arc
            cut.append((node, parent, arc))
            node = parent
    if len(cut) < size - 1:
        return np.array(mass), None
    potential, costs = [0.0] * size, cost.tolist()
    for node, parent, arc in reversed(cut):
        potential[node] = costs[arc] - potential[parent]
    return np.array(mass), np.array(potential[len(supply) :])
