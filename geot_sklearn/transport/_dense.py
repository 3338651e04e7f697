"""The exact solver for problems that are held as a matrix."""

from __future__ import annotations

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn.costs._ground import Ground
from geot_sklearn.transport._plan import EPSILON, EXACT, Plan, crumbs
from geot_sklearn.transport._pot import network_simplex
from geot_sklearn.transport._shortlist import solve_on_shortlist

_ATTEMPTS = 8


def solve_dense(ground: Ground, supply: Floats, demand: Floats, disposal: Floats) -> Plan:
    """Meet all demand at least cost; spare supply pays ``disposal`` where it lies.

    POT's precision is relative to the largest cost, so it can stop short when costs
    span many orders of magnitude. The answer is therefore checked against its dual,
    and solved again on a narrower range of costs until the gap closes.
    """
    cost, n_targets = ground.matrix(), len(demand)
    # Under steeper costs, such as squared ones, a shortlist takes longer than it saves.
    simplex = solve_on_shortlist if ground.is_metric else network_simplex
    spare = supply.sum() - demand.sum()
    if spare > 0:
        cost = np.concatenate((cost, disposal[:, None]), axis=1)
        demand = np.concatenate((demand, [spare]))
    working, base, cap = cost, 0.0, np.inf
    for _ in range(_ATTEMPTS):
        rows, columns, mass, target = simplex(working, supply, demand)
        if mass.min() < 8 * EPSILON * supply.sum():
            real = ~crumbs(mass, supply[rows], demand[columns])
            rows, columns, mass = rows[real], columns[real], mass[real]
        target = base + (target - target[demand.argmax()])
        reduced = cost - target
        source = reduced.min(axis=1)
        slack = reduced[rows, columns] - source[rows]
        used = cost[rows, columns]
        total, gap = mass @ used, mass @ slack
        rounding = EPSILON * (np.abs(source[rows]) @ mass + np.abs(target) @ demand)
        if min(gap + rounding, total) <= EXACT / 10 * total:
            break
        narrower = 100 * used.max()
        if narrower < min(cap / 10, cost.max(where=cost < np.inf, initial=0)):
            working, base, cap = _capped(cost, narrower), 0.0, narrower
        elif gap > 4 * rounding:
            working, base = _capped(reduced - source[:, None], 1e4 * slack.max()), target
        else:  # as exact as float64 can show
            break
    else:
        raise RuntimeError(f"The solver could not close a relative gap of {gap / total:.1e}.")
    if spare > 0:
        source, target = source + target[-1], target[:n_targets] - target[-1]
    return Plan(rows, columns, mass, source, target, float(min(gap + rounding, total)))


def _capped(cost: Floats, cap: float) -> Floats:
    return np.where(cost < np.inf, np.minimum(cost, cap), np.inf)
