"""Choosing between POT's simplex, which is ready at once, and ours, which must be loaded.

Ours is several times faster, but loading it takes most of a second, and compiling it, once
for an installation, far longer. So it gets the large problems, and the smaller ones only
when a process has spent about as long in POT as loading would take.

That must not show in the results. Both solvers' masses and potentials are worked out from
their arcs alike, so a unique optimum has the same digits. Among ties they may differ, so a
caller who needs the plan always gets the same solver for the same problem.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._ground import Ground
from geot_sklearn.costs._paths import PathGround
from geot_sklearn.costs._points import PointGround
from geot_sklearn.transport._plan import Terms
from geot_sklearn.transport._pot import Basis, network_simplex
from geot_sklearn.transport._shortlist import solve_on_shortlist
from geot_sklearn.transport._units import Units, balanced_units, masses_on_forest
from geot_sklearn.transport._waiting import run_solver

Simplex: TypeAlias = Callable[[Floats, Floats, Floats], Basis]

# In seconds of POT's time, which is estimated, so that a program repeats itself.
_TINY = 2e-4  # up to here POT is as quick as ours
_LARGE = 0.2
_LOADING = 0.5
_spent = 0.0


def choose_simplex(ground: Ground, cost: Floats, terms: Terms) -> Simplex:
    """Return the solver for ``cost``, which is the ground's matrix with any dummies.

    Where a shortage is allowed, costlier moves are of no use, and are marked so in ``cost``.
    """
    if (seconds := _seconds(*cost.shape)) <= _TINY:
        return network_simplex
    local = terms.shortage < np.inf
    if not isinstance(ground, PointGround) and cost.max() == np.inf:
        if not local:
            return network_simplex
        cost[cost == np.inf] = 2 * terms.shortage
    if _ours_is_faster(seconds, terms):
        return _our_simplex
    if local and (far := cost > terms.shortage).mean() > 0.7:
        cost[far] = np.inf
    # Under steeper costs, such as squared ones, a shortlist takes longer than it saves.
    return partial(
        _pot_with_exact_masses, solve_on_shortlist if ground.is_metric else network_simplex
    )


def choose_table_or_flow(ground: PathGround, terms: Terms) -> None:
    """Have the ground tabulate its shortest paths, unless a flow over the edges is quicker."""
    paths = ground.paths
    if paths.table is None and paths.table_fits:
        seconds = paths.table_seconds + _seconds(*ground.shape)
        if paths.table_pays() or not _ours_is_faster(seconds, terms):
            paths.tabulate()


def _seconds(n_sources: int, n_targets: int) -> float:
    return 9e-8 * n_sources * n_targets + 4e-9 * (n_sources + n_targets) ** 2


def _ours_is_faster(seconds: float, terms: Terms) -> bool:
    global _spent
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return False  # as plain Python, ours is far slower than POT
    if seconds > _LARGE or not terms.any_plan:
        return seconds > _LARGE
    _spent += seconds
    return _spent > _LOADING or "geot_sklearn.transport._dense_simplex" in sys.modules


def _our_simplex(cost: Floats, supply: Floats, demand: Floats) -> Basis:
    from geot_sklearn.transport._dense_simplex import solve_in_units  # loads Numba

    given, wanted, unit = balanced_units(supply, demand)
    (rows, columns, mass), _, potential = run_solver(
        cost.size, solve_in_units, cost, given, wanted
    )
    return *_sorted_plan(rows, columns, mass, unit, supply, demand), potential


def _pot_with_exact_masses(
    simplex: Simplex, cost: Floats, supply: Floats, demand: Floats
) -> Basis:
    """Solve with POT, and work out the masses and potentials as our simplex does."""
    rows, columns, _, potential = simplex(cost, supply, demand)
    given, wanted, unit = balanced_units(supply, demand)
    mass, summed = masses_on_forest(rows, columns, cost[rows, columns], given, wanted)
    used = mass > 0
    plan = _sorted_plan(rows[used], columns[used], mass[used], unit, supply, demand)
    return *plan, potential if summed is None else summed


def _sorted_plan(
    rows: Indices, columns: Indices, mass: Units, unit: float, supply: Floats, demand: Floats
) -> tuple[Indices, Indices, Floats]:
    """Sort the arcs, and take back any rounding up of the masses at their ends."""
    order = (rows * len(demand) + columns).argsort()
    rows, columns = rows[order], columns[order]
    return (
        rows,
        columns,
        np.minimum(mass[order] * unit, np.minimum(supply[rows], demand[columns])),
    )
