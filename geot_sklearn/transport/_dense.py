"""The exact solver for problems that are held as a matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn.costs._ground import Ground
from geot_sklearn.transport._choice import Simplex, choose_simplex
from geot_sklearn.transport._plan import EPSILON, EXACT, Plan, Terms, is_rounding_residue

_BLOCK = 50_000  # costs
_ATTEMPTS = 8


def solve_dense(
    ground: Ground, supply: Floats, demand: Floats, disposal: Floats, terms: Terms
) -> Plan:
    """Meet the demand at least cost; spare supply pays ``disposal`` where it lies."""
    n_sources, n_targets = len(supply), len(demand)
    plan = solve_with_dummies(ground, supply, demand, disposal, terms)
    rows, columns, mass, source, target, gap, used = plan
    if len(target) > n_targets:
        source, target = source[:n_sources] + target[-1], target[:n_targets] - target[-1]
    if terms.shortage < np.inf:
        real = (rows < n_sources) | (columns < n_targets)
        rows, columns, mass, used = rows[real], columns[real], mass[real], used[real]
        target = np.minimum(target, terms.shortage)
    return Plan(rows, columns, mass, source, target, gap, used)


def solve_with_dummies(
    ground: Ground, supply: Floats, demand: Floats, disposal: Floats | float, terms: Terms
) -> Any:
    """Balance the problem with the dummies that it needs, and do as `_certified` does."""
    wanted = float(demand.sum())
    spare = float(supply.sum()) - wanted
    if terms.shortage < np.inf:
        # The dummy source can meet the whole demand; its rest goes to the dummy target.
        supply, spare = np.concatenate((supply, [2 * wanted])), spare + 2 * wanted
    if spare > 0:
        demand = np.concatenate((demand, [spare]))
        cost = with_dummies(ground, disposal, terms.shortage)
    else:
        cost = ground.matrix()
    simplex = choose_simplex(ground, cost, terms)
    return _certified(simplex, cost, supply, demand, wanted + spare)


def with_dummies(ground: Ground, disposal: Floats | float, shortage: float) -> Floats:
    """Return the costs with a column for spare supply, and a row for any shortage."""
    n_sources, n_targets = ground.shape
    cost = ground.padded(n_sources + (shortage < np.inf), n_targets + 1)
    cost[:n_sources, -1] = disposal
    if shortage < np.inf:
        cost[-1], cost[-1, -1] = shortage, 0.0
    return cost


def _certified(
    simplex: Simplex, cost: Floats, supply: Floats, demand: Floats, weight: float
) -> Any:
    """Solve a balanced problem of total ``weight``; return the fields of a `Plan`.

    POT's precision is relative to the largest cost, so it can stop short when costs
    span many orders of magnitude. The answer is therefore checked against its dual,
    and solved again on a narrower range of costs until the gap closes.
    """
    working, base, cap = cost, None, np.inf
    negligible, anchor = 8 * EPSILON * weight, demand.argmax()
    for _ in range(_ATTEMPTS):
        rows, columns, mass, target = simplex(working, supply, demand)
        if mass[mass.argmin()] < negligible:
            real = ~is_rounding_residue(mass, supply[rows], demand[columns])
            rows, columns, mass = rows[real], columns[real], mass[real]
        target = target - target[anchor] if base is None else target - target[anchor] + base
        source, used = lowest_in_rows(cost, target), cost[rows, columns]
        slack = used - target[columns] - source[rows]
        total, gap = float(mass.dot(used)), float(mass.dot(slack))
        rounding = EPSILON * float(np.abs(source).dot(supply) + np.abs(target).dot(demand))
        if min(gap + rounding, total) <= EXACT / 10 * total:
            break
        narrower = 100 * used.max()
        if narrower < min(cap / 10, cost.max(where=cost < np.inf, initial=0)):
            working, base, cap = _capped(cost, narrower), None, narrower
        elif gap > 4 * rounding:
            working, base = _capped(cost - target - source[:, None], 1e4 * slack.max()), target
        else:  # as exact as float64 can show
            break
    else:
        raise RuntimeError(f"The solver could not close a relative gap of {gap / total:.1e}.")
    return rows, columns, mass, source, target, min(gap + rounding, total), used


def lowest_in_rows(cost: Floats, potential: Floats) -> Floats:
    """Return each row's least ``cost - potential``, working in blocks that stay in cache."""
    step = 1 + _BLOCK // len(potential)
    if len(cost) <= step:
        return (cost - potential).min(axis=1)
    blocks = (cost[start : start + step] for start in range(0, len(cost), step))
    return np.concatenate([(block - potential).min(axis=1) for block in blocks])


def _capped(cost: Floats, cap: float) -> Floats:
    return np.where(cost < np.inf, np.minimum(cost, cap), np.inf)
