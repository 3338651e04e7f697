"""The only calls into POT, with the guards that it needs.

Its compiled entry points are used, because the public ones cost more than a small
solve and report failure as a warning. Left alone, they return wrong values for large
masses and tiny costs, and crash on empty input.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.transport._plan import InfeasibleError
from geot_sklearn.transport._pot_loader import pot_solvers
from geot_sklearn.transport._waiting import run_solver

_NO_CAP = 2**62
_INFEASIBLE, _OPTIMAL = 0, 1

# The rows, columns and masses of a plan, and the targets' potentials.
Basis: TypeAlias = tuple[Indices, Indices, Floats, Floats]


def network_simplex(cost: Floats, supply: Floats, demand: Floats) -> Basis:
    """Solve a balanced problem with positive masses; ``inf`` forbids an arc."""
    largest = cost.flat[cost.argmax()]  # on a small matrix, quicker than max
    if largest == np.inf:
        rows, columns = np.nonzero(cost < np.inf)
        return network_simplex_on(rows, columns, cost[rows, columns], supply, demand)
    # Scaling by a power of two rounds nothing.
    mass_unit, cost_unit = _power_of_two(supply.sum()), _power_of_two(largest)
    scaled = supply / mass_unit, demand / mass_unit, np.divide(cost, cost_unit, order="C")
    plan, _, _, potential, code = run_solver(
        cost.size, pot_solvers().emd_c, *scaled, _NO_CAP, 1
    )
    _check(code)
    used = (plan.ravel() > 0).nonzero()[0]
    return *np.divmod(used, len(demand)), plan.take(used) * mass_unit, potential * cost_unit


def network_simplex_on(
    rows: Indices, columns: Indices, cost: Floats, supply: Floats, demand: Floats
) -> Basis:
    """Solve a balanced problem with positive masses on the given arcs alone."""
    if not len(cost):
        raise InfeasibleError
    mass_unit, cost_unit = _power_of_two(supply.sum()), _power_of_two(cost.max())
    arcs = rows.astype(np.uint64), columns.astype(np.uint64), cost / cost_unit
    rows, columns, mass, _, _, potential, code = run_solver(
        10 * len(cost),
        pot_solvers().emd_c_sparse,
        supply / mass_unit,
        demand / mass_unit,
        *arcs,
        _NO_CAP,
    )
    # POT overlooks up to 1e-8 of stranded mass.
    if code == _INFEASIBLE or supply.sum() / mass_unit - mass.sum() > 1e-13:
        raise InfeasibleError
    _check(code)
    return (
        rows.astype(np.intp),
        columns.astype(np.intp),
        mass * mass_unit,
        potential * cost_unit,
    )


def _check(code: int) -> None:
    if code != _OPTIMAL:
        raise RuntimeError(f"POT's network simplex failed with result code {code}.")


def _power_of_two(value: float) -> float:
    return math.ldexp(1.0, math.frexp(value)[1])
