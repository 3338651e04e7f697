"""The only calls into POT, with the guards that it needs.

Its compiled entry points are used, because the public ones cost more than a small
solve and report failure as a warning. Left alone, they return wrong values for large
masses and tiny costs, and crash on empty input.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import numpy as np

from geot_sklearn.space._checks import Floats, Indices
from geot_sklearn.transport._plan import InfeasibleError

_NO_CAP = 2**62
_INFEASIBLE, _OPTIMAL = 0, 1
_LONG_SOLVE = 2_000_000  # arcs


def network_simplex(
    cost: Floats, supply: Floats, demand: Floats
) -> tuple[Indices, Indices, Floats, Floats]:
    """Solve a balanced problem with positive masses; ``inf`` forbids an arc.

    Returns the rows, columns and masses of the plan, and the targets' potentials.
    """
    from ot.lp.emd_wrap import emd_c, emd_c_sparse  # slow, and pulls in torch

    # Scaling by a power of two rounds nothing.
    mass_unit = _power_of_two(supply.sum())
    masses = supply / mass_unit, demand / mass_unit
    run = _interruptible if cost.size > _LONG_SOLVE else _directly
    largest = cost.max()
    if largest < np.inf:
        cost_unit = _power_of_two(largest)
        scaled = np.divide(cost, cost_unit, order="C")
        plan, _, _, potential, code = run(emd_c, *masses, scaled, _NO_CAP, 1)
        used = np.flatnonzero(plan > 0)
        (rows, columns), mass = np.divmod(used, len(demand)), plan.take(used)
    else:
        allowed = np.isfinite(cost)
        if not allowed.any():
            raise InfeasibleError
        cost_unit = _power_of_two(cost[allowed].max())
        arcs = (ends.astype(np.uint64) for ends in np.nonzero(allowed))
        rows, columns, mass, _, _, potential, code = run(
            emd_c_sparse, *masses, *arcs, cost[allowed] / cost_unit, _NO_CAP
        )
        rows, columns = rows.astype(np.intp), columns.astype(np.intp)
        # POT overlooks up to 1e-8 of stranded mass.
        if code == _INFEASIBLE or masses[0].sum() - mass.sum() > 1e-13:
            raise InfeasibleError
    if code != _OPTIMAL:
        raise RuntimeError(f"POT's network simplex failed with result code {code}.")
    return rows, columns, mass * mass_unit, potential * cost_unit


def _power_of_two(value: float) -> float:
    return math.ldexp(1.0, math.frexp(value)[1])


def _directly(function: Callable[..., Any], *args: Any) -> Any:
    return function(*args)


def _interruptible(function: Callable[..., Any], *args: Any) -> Any:
    """Wait for compiled code from outside it, where Ctrl-C is heard."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(function(*args))
        except Exception as error:
            future.set_exception(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.2)
    return future.result()
