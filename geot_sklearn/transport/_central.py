"""The one optimal dual that depends on neither the solver nor the order of the rows.

A plan fixes the potentials along its arcs. Where its arcs leave a group of locations with
no link to a dummy, as whole numbers often do, that group's potentials can shift together,
and those of a location without mass are looser still. Among all optimal duals there is a
highest and a lowest, and the central one lies halfway between them.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._ground import Ground
from geot_sklearn.costs._paths import shortest_edges
from geot_sklearn.transport._nearest import nearest
from geot_sklearn.transport._plan import EXACT, Plan

_NEGLIGIBLE = 1e-12  # of the mass that moves; less links nothing
_ARCS = 4  # for each source in a round


def central_dual(
    ground: Ground, plan: Plan, supply: Floats, demand: Floats, shortage: float, total: float
) -> tuple[Floats, Floats]:
    """Return the potentials, at most 0 and ``shortage``, of a paired plan costing ``total``."""
    source = np.where(supply > 0, plan.source_potential, -np.inf)
    target = np.where(demand > 0, plan.target_potential, -np.inf)
    back, size = ground.reversed(), len(supply)
    low_source, low_target = source, target
    if plan.gap <= EXACT * total:
        groups = _groups(plan, source > -np.inf, target > -np.inf)
        low_target = _lowest_target_potentials(
            ground, source, target, groups[:size], groups[size:], 0.0
        )
        low_source = _lowest_target_potentials(
            back, target, source, groups[size:], groups[:size], shortage
        )
    high_source = _c_transform(ground, low_target, 0.0)
    if ground.is_metric:
        fixed = low_source is source and low_target is target
        if not (fixed and (np.maximum(source, target) > -np.inf).all()):
            high_source = (high_source - _c_transform(back, low_source, shortage)) / 2
        return high_source, -high_source
    high_target = _c_transform(back, low_source, shortage)
    return (
        (high_source + _c_transform(ground, high_target, 0.0)) / 2,
        (high_target + _c_transform(back, high_source, shortage)) / 2,
    )


def _c_transform(ground: Ground, potential: Floats, cap: float) -> Floats:
    return np.minimum(nearest(ground, potential)[1][:, 0], cap)


def _groups(plan: Plan, sources: np.ndarray, targets: np.ndarray) -> Indices:
    """Return the linked group of each source and then each target; the dummies' is 0."""
    size = len(sources)
    linked = np.append(sources, True)[plan.rows] & np.append(targets, True)[plan.columns]
    linked &= plan.mass > _NEGLIGIBLE * plan.mass[plan.rows != plan.columns].sum()
    rows, columns = plan.rows[linked], plan.columns[linked]
    ends = np.where(rows < size, rows + 1, 0), np.where(columns < size, size + 1 + columns, 0)
    links = sparse.coo_array((np.ones(len(rows)), ends), shape=(2 * size + 1,) * 2)
    groups = connected_components(links, directed=False)[1]
    return np.where(np.concatenate((sources, targets)), groups[1:], 0)


def _lowest_target_potentials(
    ground: Ground, source: Floats, target: Floats, own: Indices, other: Indices, cap: float
) -> Floats:
    """Raise each group's sources as far as they go, and return its targets, lowered alike.

    A group can rise by no more than another plus the slack of an arc between them, which
    makes the rises shortest paths. Arcs are added until none is violated.
    """
    if not own.any() and not other.any():
        return target
    free, size = own.nonzero()[0], max(own.max(), other.max()) + 1
    ground, source, own = ground.take(free, slice(None)), source[free, None], own[free]
    arcs = [(np.zeros_like(own), own, cap - source[:, 0])]
    rise = np.zeros(size)
    while True:
        found, values = nearest(ground, target - rise[other], _ARCS)
        room = values - source
        tolerance = 1e-13 * (np.abs(source) + rise[own, None])
        if len(arcs) > 1 and not (room < rise[own, None] - tolerance).any():
            break
        rows, ranks = (room < np.inf).nonzero()
        starts = other[found[rows, ranks]]
        arcs.append((starts, own[rows], room[rows, ranks] - rise[starts]))
        starts, ends, slack = (np.concatenate(column) for column in zip(*arcs, strict=True))
        before, rise = (
            rise,
            dijkstra(shortest_edges(starts, ends, slack.clip(0), size), indices=0),
        )
        if len(arcs) > 2 and (rise >= before * (1 - 1e-13)).all():
            break
    return target - rise[other]
