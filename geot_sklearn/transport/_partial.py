"""Partial transport: shrink the problem, choose a solver, and map its answer back."""

from __future__ import annotations

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._ground import Ground, MatrixGround
from geot_sklearn.costs._paths import PathGround
from geot_sklearn.costs._points import PointGround
from geot_sklearn.space._groups import sum_by
from geot_sklearn.transport._choice import choose_table_or_flow
from geot_sklearn.transport._dense import lowest_in_rows, solve_dense
from geot_sklearn.transport._merge import solve_merged
from geot_sklearn.transport._plan import InfeasibleError, Plan, Solution, Terms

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
    terms = Terms(np.inf, rtol, any_plan)
    plan, stayed = solve_plan(ground, supply, demand, disposal, terms, paired)
    rows, columns, mass, unit_cost = real_arcs(ground, plan)
    leftover = sum_by(plan.rows, plan.mass * (plan.columns == len(demand)), len(supply))
    if not surplus:
        rows, columns = columns, rows
    potential = plan.target_potential if surplus else plan.source_potential
    return Solution(
        rows, columns, mass, unit_cost, surplus, leftover, plan.gap, potential, stayed
    )


def solve_plan(
    ground: Ground,
    supply: Floats,
    demand: Floats,
    disposal: Floats | None,
    terms: Terms,
    paired: bool,
) -> tuple[Plan, bool]:
    """Solve with the heavier side as the supply; also tell whether shared mass stayed put."""
    proved = ground.is_metric and disposal is None
    disposal = np.zeros(len(supply)) if disposal is None else disposal
    if paired and (proved or isinstance(ground, MatrixGround)):
        plan = _solve_residuals(ground, supply, demand, disposal, terms, proved)
        if plan is not None:
            return plan, True
    return _solve_occupied(ground, supply, demand, disposal, terms), False


def real_arcs(ground: Ground, plan: Plan) -> tuple[Indices, Indices, Floats, Floats]:
    """Return the rows, columns, masses and unit costs of the arcs that touch no dummy."""
    n_sources, n_targets = ground.shape
    real = ((plan.rows < n_sources) & (plan.columns < n_targets)).nonzero()[0]
    rows, columns = plan.rows[real], plan.columns[real]
    unit_cost = ground.pairs(rows, columns) if plan.unit_cost is None else plan.unit_cost[real]
    return rows, columns, plan.mass[real], unit_cost


def imbalance(supply: Floats, demand: Floats) -> float:
    """Return the supply minus the demand, without cancelling two large totals."""
    if len(supply) == len(demand):
        return float((supply - demand).sum())
    return float(supply.sum() - demand.sum())


def _solve_residuals(
    ground: Ground, supply: Floats, demand: Floats, disposal: Floats, terms: Terms, proved: bool
) -> Plan | None:
    """Let shared mass stay put, or return None if that cannot be shown to be optimal."""
    shared = np.minimum(supply, demand)
    try:
        plan = _solve_occupied(ground, supply - shared, demand - shared, disposal, terms)
    except InfeasibleError:
        return None
    if not proved:
        extended = _extend_dual(ground.matrix(), plan, disposal, terms.shortage)
        if extended is None:
            return None
        plan = extended
    stay, unit_cost = shared.nonzero()[0], None
    if proved and plan.unit_cost is not None:
        unit_cost = np.concatenate((plan.unit_cost, np.zeros(len(stay))))
    return Plan(
        np.concatenate((plan.rows, stay)),
        np.concatenate((plan.columns, stay)),
        np.concatenate((plan.mass, shared[stay])),
        *plan[3:6],
        unit_cost,
    )


def _extend_dual(cost: Floats, plan: Plan, disposal: Floats, shortage: float) -> Plan | None:
    """Extend the potentials to all locations so that staying is optimal, if they allow."""
    source = lowest_in_rows(cost, plan.target_potential)
    if shortage < np.inf or (plan.columns == len(cost)).any():
        source = np.minimum(source, disposal)
    elif not len(plan.mass):
        source = np.zeros(len(cost))
    if not np.isfinite(source).all() or not np.isfinite(cost.diagonal()).all():
        return None
    target = np.minimum(lowest_in_rows(cost.T, source), shortage)
    # A matrix of rounded distances breaks the triangle inequality by a few last digits.
    moves = (plan.rows < len(cost)) & (plan.columns < len(cost))
    mean_cost = plan.mass[moves] @ cost[plan.rows[moves], plan.columns[moves]]
    if shortage < np.inf:  # half of it is paid at each end
        mean_cost += shortage / 2 * plan.mass[~moves].sum()
    tolerance = 1e-11 * mean_cost / plan.mass.sum() if mean_cost else 0.0
    if (cost.diagonal() - source - target).max() > tolerance:
        return None
    return plan._replace(source_potential=source, target_potential=target)


def _solve_occupied(
    ground: Ground, supply: Floats, demand: Floats, disposal: Floats, terms: Terms
) -> Plan:
    """Solve among the locations that have mass; the others get a potential of -inf."""
    sources, targets = supply.nonzero()[0], demand.nonzero()[0]
    potentials = np.full(len(supply) + len(demand), -np.inf)
    source, target = potentials[: len(supply)], potentials[len(supply) :]
    if not len(sources) or not len(targets):
        source[sources] = disposal[sources]
        dummy = np.full(len(sources), len(demand))
        return Plan(sources, dummy, supply[sources], source, target, 0.0, disposal[sources])
    part, large = ground.take(sources, targets), len(sources) * len(targets) > _MERGE_ABOVE
    problem = supply[sources], demand[targets], disposal[sources], terms
    if isinstance(part, PathGround):
        choose_table_or_flow(part, terms)
        large = large or not part.tabulated
    if large and isinstance(part, PointGround | PathGround):
        plan = solve_merged(part, *problem)
    else:
        plan = solve_dense(part, *problem)
    source[sources], target[targets] = plan.source_potential, plan.target_potential
    rows = np.concatenate((sources, [len(supply)]))[plan.rows]
    columns = np.concatenate((targets, [len(demand)]))[plan.columns]
    return Plan(rows, columns, plan.mass, source, target, plan.gap, plan.unit_cost)
