"""What the solvers take and return."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from geot_sklearn._common._types import Floats, Indices

EXACT = 1e-9  # the relative gap below which an answer counts as exact
EPSILON = float(np.finfo(float).eps)


def is_rounding_residue(mass: Any, supply: Any, demand: Any) -> Any:
    """Mark the arcs that carry only the rounding of the masses at their two ends.

    On a very costly arc, even so little mass would change the total's last digits.
    """
    return (mass < 8 * EPSILON * mass.sum()) & (mass < 1e-9 * np.minimum(supply, demand))


class InfeasibleError(ValueError):
    """Forbidden arcs leave some mass with nowhere to go."""

    def __init__(self, *_: object) -> None:
        super().__init__(
            "The transport problem is infeasible: forbidden moves (cost inf) leave some "
            "mass with no way to where it was observed. Give those moves a finite cost, "
            "for example with costs.CutOff."
        )


class Terms(NamedTuple):
    """How a problem is to be solved.

    Attributes
    ----------
    shortage : float
        The cost of a unit of demand that is not met; inf forbids that.
    rtol : float
        The relative gap at which a solver may stop.
    any_plan : bool
        Whether any of several optimal plans will do, because only the cost is needed.
    """

    shortage: float = np.inf
    rtol: float = 0.0
    any_plan: bool = False


class Plan(NamedTuple):
    """A certified plan for a problem whose supply covers its demand.

    The spare supply goes to a dummy target, whose column is the one after the last, and
    unmet demand comes from a dummy source, likewise. Their potentials are 0. The others
    are a feasible dual, and ``gap`` is the plan's cost minus their objective. A solver
    that has the arcs' ``unit_cost`` at hand passes it on.
    """

    rows: Indices
    columns: Indices
    mass: Floats
    source_potential: Floats
    target_potential: Floats
    gap: float
    unit_cost: Floats | None = None


class Solution(NamedTuple):
    """An optimal partial transport, in the caller's own rows and columns.

    Attributes
    ----------
    rows, columns, mass, unit_cost : ndarray
        The arcs that carry mass, with those on which it stays put.
    surplus : bool
        Whether the sources, rather than the targets, have mass left over.
    leftover : ndarray
        That mass, for each location on that side.
    gap : float
        How far the optimum can lie below the cost of the arcs and the leftover.
    potential : ndarray
        The targets' potentials, -inf for those that took no part. Their c-transform
        gives the potentials of the sources.
    stayed : bool
        Whether leaving all shared mass in place is proved optimal.
    """

    rows: Indices
    columns: Indices
    mass: Floats
    unit_cost: Floats
    surplus: bool
    leftover: Floats
    gap: float
    potential: Floats
    stayed: bool = False


def total_cost(mass: Floats, unit_cost: Floats) -> float:
    """Return the cost of some arcs, with the same digits in any order and beside free ones."""
    return math.fsum((mass * unit_cost).tolist())
