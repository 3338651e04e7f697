"""Partial transport: shrink the problem, choose a solver, and map its answer back."""

from __future__ import annotations

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn.costs._ground import Ground, MatrixGround
from geot_sklearn.costs._points import PointGround
from geot_sklearn.space._groups import sum_by
from geot_sklearn.transport._dense import solve_dense
from geot_sklearn.transport._merge import solve_merged
from geot_sklearn.transport._plan import InfeasibleError, Plan, Solution

_MERGE_ABOVE = 250_000  # arcs; below this, looking for duplicates is not worth its time


def solve_partial(
    ground: Ground,
    supply: Floats,
    demand: Floats,
    *,
    paired: bool,
    disposal: Floats | None = None,
    rtol: float = 0.0,
    any_plan: bool = False,
) -> Solution:
    """Move the smaller of the two totals at least cost.

    Parameters
    ----------
    ground : Ground
    supply, demand : ndarray
        Masses of at least 0.
    paired : bool
        Whether source i and target i are the same place.
    disposal : ndarray, optional
        The cost of a unit left over, for each location of the heavier side. A constant
        cost cannot change the plan, so it is left to the caller.
    rtol : float
        The relative gap at which the solver may stop.
    any_plan : bool
        Whether the caller needs only the cost, so that any optimal plan will do.
    """
    surplus = imbalance(supply, demand) >= 0
    if not surplus:
        ground, supply, demand = ground.reversed(), demand, supply
    proved = ground.is_metric and disposal is None
    disposal = np.zeros(len(supply)) if disposal is None else disposal
    plan = None
    if paired and (proved or isinstance(ground, MatrixGround)):
        plan = _solve_residuals(ground, supply, demand, disposal, rtol, proved)
    stayed = plan is not None
    if plan is None:
        plan = _solve_occupied(ground, supply, demand, disposal, rtol)

    moves = plan.columns < len(demand)
    leftover = sum_by(plan.rows, plan.mass * ~moves, len(supply))
    rows, columns, mass = plan.rows[moves], plan.columns[moves], plan.mass[moves]
    unit_cost = ground.pairs(rows, columns)
    if not surplus:
        rows, columns = columns, rows
    potential = plan.target_potential if surplus else plan.source_potential
    return Solution(
        rows, columns, mass, unit_cost, surplus, leftover, plan.gap, potential, stayed
    )


def imbalance(supply: Floats, demand: Floats) -> float:
    """Return the supply minus the demand, without cancelling two large totals."""
    if len(supply) == len(demand):
        return float((supply - demand).sum())
    return float(supply.sum() - demand.sum())


def _solve_residuals(
    ground: Ground, supply: Floats, demand: Floats, disposal: Floats, rtol: float, proved: bool
) -> Plan | None:
    """Let shared mass stay put, or return None if that cannot be shown to be optimal."""
    shared = np.minimum(supply, demand)
    try:
        plan = _solve_occupied(ground, supply - shared, demand - shared, disposal, rtol)
    except InfeasibleError:
        return None
    if not proved:
        extended = _extend_dual(ground.matrix(), plan, disposal)
        if extended is None:
            return None
        plan = extended
    stay = np.flatnonzero(shared)
    return Plan(
        np.concatenate((plan.rows, stay)),
        np.concatenate((plan.columns, stay)),
        np.concatenate((plan.mass, shared[stay])),
        *plan[3:],
    )


def _extend_dual(cost: Floats, plan: Plan, disposal: Floats) -> Plan | None:
    """Extend the potentials to all locations so that staying is optimal, if they allow."""
    source = (cost - plan.target_potential).min(axis=1)
    if (plan.columns == len(cost)).any():
        source = np.minimum(source, disposal)
    elif not len(plan.mass):
        source = np.zeros(len(cost))
    if not np.isfinite(source).all() or not np.isfinite(cost.diagonal()).all():
        return None
    target = (cost - source[:, None]).min(axis=0)
    # A matrix of rounded distances breaks the triangle inequality by a few last digits.
    moves = plan.columns < len(cost)
    mean_cost = plan.mass[moves] @ cost[plan.rows[moves], plan.columns[moves]]
    tolerance = 1e-11 * mean_cost / plan.mass.sum() if mean_cost else 0.0
    if (cost.diagonal() - source - target).max() > tolerance:
        return None
    return plan._replace(source_potential=source, target_potential=target)


def _solve_occupied(
    ground: Ground, supply: Floats, demand: Floats, disposal: Floats, rtol: float
) -> Plan:
    """Solve among the locations that have mass; the others get a potential of -inf."""
    sources, targets = np.flatnonzero(supply), np.flatnonzero(demand)
    source, target = np.full(len(supply), -np.inf), np.full(len(demand), -np.inf)
    if not len(sources) or not len(targets):
        source[sources] = disposal[sources]
        dummy = np.full(len(sources), len(demand))
        return Plan(sources, dummy, supply[sources], source, target, 0.0)
    part = ground.take(sources, targets)
    problem = supply[sources], demand[targets], disposal[sources]
    if isinstance(part, PointGround) and len(sources) * len(targets) > _MERGE_ABOVE:
        plan = solve_merged(part, *problem, rtol)
    else:
        plan = solve_dense(part, *problem)
    source[sources], target[targets] = plan.source_potential, plan.target_potential
    columns = np.concatenate((targets, [len(demand)]))[plan.columns]
    return Plan(sources[plan.rows], columns, plan.mass, source, target, plan.gap)
