"""Our own exact solver for a matrix of costs, several times faster than POT's.

Rows with like costs are merged four at a time, as are columns, and that smaller problem
is solved first. Its plan, shared out, is a feasible start. Then a pass over the matrix,
which lists the most promising arcs, alternates with pivots over that list.

The last row and the last column, which may be dummies, are never merged.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from geot_sklearn._common._compiled import compiled, inlined, kernel
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.transport._levels import group_starts, kd_order, refine
from geot_sklearn.transport._simplex import (
    ROUNDING,
    grow,
    in_preorder,
    pivot_for_a_while,
    used_arcs,
)
from geot_sklearn.transport._units import Units, is_tall

_COARSEST = 40  # rows or columns
_ARCS = 10  # new arcs for each column in a round
_BLOCK = 32  # arcs that compete for one pivot
_ROUNDS, _COARSE_ROUNDS = 10_000, 3
_TAG, _SIGN = np.uint64(2**32 - 1), np.uint64(2**63)
_ANCHORS = np.ones(4)  # a row is placed by its costs to so many columns


def solve_in_units(
    cost: Floats, supply: Units, demand: Units
) -> tuple[tuple[Indices, Indices, Units], Floats, Floats]:
    """Solve a balanced problem with finite costs; return the plan and both potentials.

    Masses are positive, but for the last column's, which may be 0.
    """
    if is_tall(*cost.shape):
        (columns, rows, mass), target, source = solve_in_units(cost.T, demand, supply)
        return (rows, columns, mass), source, target
    cost = np.ascontiguousarray(cost)
    by_row, by_column = _orders(cost, _ANCHORS)
    return _solve(cost, supply, demand, by_row, by_column, _ROUNDS)


def _solve(
    cost: Floats, supply: Units, demand: Units, rows: Indices, columns: Indices, rounds: int
) -> Any:
    """Solve one level, whose ``rows`` and ``columns`` are listed with like ones together."""
    supply, demand, largest = supply[rows], demand[columns], max(cost.shape)
    if largest <= _COARSEST:
        first = np.zeros(1, np.intp)
        plan, starts = (first, first, supply.sum(keepdims=True)), (first, first)
        height = np.zeros(len(demand))
    else:  # where these groups end, the last row and column start theirs
        starts = group_starts(len(rows) - 1, largest), group_starts(len(columns) - 1, largest)
        by_rows, coarse = _merge(cost, rows, columns, *starts)
        masses = np.add.reduceat(supply, starts[0]), np.add.reduceat(demand, starts[1])
        orders = np.arange(len(coarse)), np.arange(coarse.shape[1])
        plan, potential, _ = _solve(coarse, *masses, *orders, _COARSE_ROUNDS)
        height = _heights(by_rows, potential)
    tails, heads, mass = refine(plan, supply, demand, *starts)
    return _improve(cost, rows, rows[tails], columns[heads], mass, height, rounds)


@compiled
def _orders(cost: Floats, weights: Floats) -> tuple[Indices, Indices]:
    """Order the rows by their costs to a few columns that lie far apart, and the reverse."""
    n, m = cost.shape[0] - 1, cost.shape[1] - 1
    rows, columns = np.arange(n + 1), np.arange(m + 1)
    if not n or not m:
        return rows, columns
    sources, targets = np.empty((n, len(weights))), np.empty((m, len(weights)))
    nearest, row = np.full(n, np.inf), 0
    for anchor in range(len(weights)):
        column = 0
        if n < len(weights):  # with so few rows, each one is an anchor, the last one too
            row = anchor % (n + 1)
        for j in range(m):
            targets[j, anchor] = cost[row, j]
            column = j if cost[row, j] < cost[row, column] else column
        row = 0
        for i in range(n):
            sources[i, anchor] = cost[i, column]
            nearest[i] = min(nearest[i], cost[i, column])
            row = i if nearest[i] > nearest[row] else row
    for i, row in enumerate(kd_order(sources, weights)):
        rows[i] = row
    for j, column in enumerate(kd_order(targets, weights)):
        columns[j] = column
    return rows, columns


@compiled
def _merge(
    cost: Floats, rows: Indices, columns: Indices, row_starts: Indices, column_starts: Indices
) -> tuple[Floats, Floats]:
    """Return the mean costs of the groups of rows to each column, and to each group."""
    n, m = len(row_starts), len(column_starts)
    by_rows, coarse = np.zeros((n, len(columns))), np.empty((n, m))
    for group in range(n):
        start, means = row_starts[group], by_rows[group]
        end = row_starts[group + 1] if group + 1 < n else len(rows)
        for member in range(start, end):
            row, share = cost[rows[member]], 1 / (end - start)
            for j in range(len(row)):
                means[j] += share * row[j]
        for other in range(m):
            start, total = column_starts[other], 0.0
            end = column_starts[other + 1] if other + 1 < m else len(columns)
            for member in range(start, end):
                total += means[columns[member]]
            coarse[group, other] = total / (end - start)
    return by_rows, coarse


@compiled
def _heights(cost: Floats, potential: Floats) -> Floats:
    """Return the lowest heights of the columns that the rows' potentials allow."""
    height = np.full(cost.shape[1], -np.inf)
    for i in range(len(cost)):
        row, own = cost[i], potential[i]
        for j in range(len(row)):
            height[j] = max(height[j], own - row[j])
    return height


@compiled
def _improve(
    cost: Floats,
    order: Indices,
    rows: Indices,
    columns: Indices,
    mass: Units,
    guess: Floats,
    rounds: int,
) -> Any:
    """Improve a feasible plan, guided at first by a ``guess`` of the columns' heights."""
    n, m = cost.shape
    used, to_root = np.empty(len(mass)), np.zeros(n + m)
    for arc in range(len(mass)):
        used[arc] = cost[rows[arc], columns[arc]]
        columns[arc] += n
    for i in range(n):
        to_root[i] = cost[i, m - 1]
    nodes, successor, height, place = grow(rows, columns, mass, used, to_root)

    kept_at_most = _ARCS * m + n
    room = kept_at_most + _ARCS * m + 2 * n
    tails, heads, costs = np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room)
    starts, ends = np.empty(room, np.uint32), np.empty(room, np.uint32)
    offers = np.empty((min(_ARCS, n), m), np.uint64)
    own, count = np.full(n, np.inf), 0
    for round_ in range(rounds):
        count = _list_arcs(cost, order, own, guess, offers, tails, heads, costs, count)
        position = np.zeros(3, np.int64)
        while position[1] < count:
            for arc in range(count):
                starts[arc], ends[arc] = place[tails[arc]], place[heads[arc]]
            arcs = starts[:count], ends[:count], costs[:count]
            pivot_for_a_while(
                nodes, successor, height, *arcs, 0.0, _BLOCK, 999 * room, position
            )
            nodes, successor, height, place = in_preorder(nodes, successor)
        for i in range(n):
            own[i] = height[place[i]]
        for j in range(m):
            guess[j] = height[place[n + j]]
        if round_ and not position[2]:
            break
        count = _keep_tightest(tails, heads, costs, count, own, guess, kept_at_most)
    rows, columns, mass, _ = used_arcs(nodes)
    for arc in range(len(mass)):
        columns[arc] -= n
    for j in range(m):
        guess[j] = -guess[j]
    return (rows, columns, mass), own, guess


@kernel
def _list_arcs(
    cost: Floats,
    order: Indices,
    own: Floats,
    height: Floats,
    offers: Any,
    tails: Any,
    heads: Any,
    costs: Floats,
    count: int,
) -> int:
    """Add promising arcs to the ``count`` listed; return the new count, or 0 if none gains.

    Each row that can gain adds its best arc. Those rows are also dealt into groups in turn,
    like cards into hands, and each group adds its best arc to every column. Similar rows fall
    into different groups, so these are nearly a column's best arcs, without any sorting.
    """
    n, m = cost.shape
    dealt = 0
    for i in order:
        row, best = cost[i], np.uint64(0)
        lowest = min(own[i], row[m - 1] + height[m - 1])
        for j in range(m):  # the most negative number has the highest bits
            best = max(best, _with_position_bits(row[j] + height[j] - lowest, j))
        column = np.int64(best & _TAG) if best & _SIGN else m - 1
        lowest = min(lowest, row[column] + height[column])
        if not lowest + ROUNDING * abs(lowest) < own[i]:
            continue
        tails[count], heads[count], costs[count] = i, n + column, row[column]
        tails[count + 1], heads[count + 1], costs[count + 1] = i, n + m - 1, row[m - 1]
        hand = offers[dealt % len(offers)]
        if dealt < len(offers):
            for j in range(m):
                hand[j] = ~np.uint64(0)
        for j in range(m):
            hand[j] = min(hand[j], _with_position_bits(abs(row[j] + height[j] - lowest), i))
        count, dealt = count + 2, dealt + 1
    for turn in range(min(dealt, len(offers))):
        for j in range(m):
            i = np.int64(offers[turn, j] & _TAG)
            tails[count], heads[count], costs[count] = i, n + j, cost[i, j]
            count += 1
    return count if dealt else 0


@inlined
def _with_position_bits(value: float, position: int) -> Any:
    """Store a position in a float's last bits, as only integer minima are vectorized."""
    return np.float64(value).view(np.uint64) & ~_TAG | np.uint64(position)


@kernel
def _keep_tightest(
    tails: Any, heads: Any, costs: Floats, count: int, own: Floats, height: Floats, most: int
) -> int:
    """Move the arcs with a low reduced cost to the front, and count them."""
    n, total = len(own), 0.0
    for arc in range(0, count, 16):
        total += np.sqrt(abs(costs[arc] - own[tails[arc]] + height[heads[arc] - n]))
    limit, kept = (16 * total / count) ** 2, 0
    for arc in range(count):
        tail, head, cost = tails[arc], heads[arc], costs[arc]
        tails[kept], heads[kept], costs[kept] = tail, head, cost
        kept += (cost - own[tail] + height[head - n] <= limit) & (kept < most)
    return kept
