"""Merging duplicate locations before a large solve, and splitting the plan among them again."""

from __future__ import annotations

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._paths import PathGround
from geot_sklearn.costs._points import PointGround
from geot_sklearn.space._groups import distinct_rows, sum_by
from geot_sklearn.transport._dense import solve_dense
from geot_sklearn.transport._plan import Plan, Terms

_SPARSE_ABOVE = 3_000_000  # arcs; up to here, passes over a matrix are quicker than a tree


def solve_merged(
    ground: PointGround | PathGround,
    supply: Floats,
    demand: Floats,
    disposal: Floats,
    terms: Terms,
) -> Plan:
    """Solve on the distinct places: over a network, or densely or sparsely by their number."""
    sources, source_group = distinct_rows(np.column_stack([ground.sources, disposal]))
    targets, target_group = distinct_rows(ground.targets.reshape(len(demand), -1))
    # POT's simplex takes up to four times as long on points that are sorted in space.
    (sources, source_group), (targets, target_group) = (
        _shuffled(sources, source_group),
        _shuffled(targets, target_group),
    )
    merged = ground.take(sources, targets)
    masses = sum_by(source_group, supply), sum_by(target_group, demand)
    if isinstance(merged, PathGround) and not merged.tabulated:
        from geot_sklearn.transport._flow import solve_flow  # loads Numba

        plan = solve_flow(merged, *masses, disposal[sources], terms)
    elif isinstance(merged, PointGround) and len(sources) * len(targets) > _SPARSE_ABOVE:
        from geot_sklearn.transport._multiscale import solve_sparse  # loads Numba

        plan = solve_sparse(merged, *masses, disposal[sources], terms)
    else:
        plan = solve_dense(merged, *masses, disposal[sources], terms)

    arcs, rows, mass = share_out(plan.rows, plan.mass, *_with_dummy(source_group, supply))
    pieces, columns, mass = share_out(
        plan.columns[arcs], mass, *_with_dummy(target_group, demand)
    )
    return Plan(
        rows[pieces],
        columns,
        mass,
        plan.source_potential[source_group],
        plan.target_potential[target_group],
        plan.gap,
        None if plan.unit_cost is None else plan.unit_cost[arcs[pieces]],
    )


def _with_dummy(group: Indices, mass: Floats) -> tuple[Indices, Floats]:
    return np.append(group, group.max() + 1), np.append(mass, 1.0)


def _shuffled(first: Indices, group: Indices) -> tuple[Indices, Indices]:
    order = np.random.default_rng(0).permutation(len(first))
    return first[order], np.argsort(order)[group]


def share_out(
    arc_group: Indices, arc_mass: Floats, member_group: Indices, member_mass: Floats
) -> tuple[Indices, Indices, Floats]:
    """Divide arcs that end at groups among the groups' members.

    Within a group, the arcs and the members are each laid end to end over [0, 1], and
    every overlap becomes an arc. Returns its old arc, its member and its mass.
    """
    sizes = np.bincount(member_group)
    only_member = np.empty(len(sizes), dtype=np.intp)
    only_member[member_group] = np.arange(len(member_group))
    whole = np.flatnonzero(sizes[arc_group] == 1)
    arcs = np.flatnonzero(sizes[arc_group] > 1)
    if not len(arcs):
        return whole, only_member[arc_group], arc_mass
    totals = np.bincount(arc_group[arcs], arc_mass[arcs], len(sizes))
    members = np.flatnonzero(totals[member_group] > 0)
    arcs, arc_ends = _end_to_end(arcs, arc_group, arc_mass)
    members, member_ends = _end_to_end(members, member_group, member_mass)

    groups = np.concatenate([arc_group[arcs], member_group[members]])
    ends = np.concatenate([arc_ends, member_ends])
    order = np.lexsort((ends, groups))
    groups, ends, is_arc = groups[order], ends[order], order < len(arcs)
    starts = np.where(np.diff(groups, prepend=-1) == 0, np.roll(ends, 1), 0.0)
    piece = ends > starts
    return (
        np.concatenate([whole, arcs[(np.cumsum(is_arc) - is_arc)[piece]]]),
        np.concatenate(
            [only_member[arc_group[whole]], members[(np.cumsum(~is_arc) - ~is_arc)[piece]]]
        ),
        np.concatenate([arc_mass[whole], ((ends - starts) * totals[groups])[piece]]),
    )


def _end_to_end(items: Indices, group: Indices, mass: Floats) -> tuple[Indices, Floats]:
    """Sort items by group, and return where each ends as a share of its group."""
    items = items[np.argsort(group[items], kind="stable")]
    group, mass = group[items], mass[items]
    first, last = np.diff(group, prepend=-1) != 0, np.diff(group, append=-1) != 0
    share = mass / np.bincount(group, mass)[group]
    # Starting each group afresh keeps the running sum small, and so precise.
    ends = np.cumsum(share - first) + 1
    ends -= (ends - share)[first][np.cumsum(first) - 1]
    return items, np.where(last, 1.0, ends.clip(0, 1))
