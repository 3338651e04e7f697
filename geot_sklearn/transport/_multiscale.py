"""The exact solver for large problems between points, which forms no cost matrix.

A coarser copy of the problem is solved first. Its plan, shared out, is a feasible
start, and its potentials suggest which arcs are worth having. Then pivots over those
arcs alternate with a search of all arcs for better ones, until the plan's cost and the
dual bound meet.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._points import Formula, PointGround
from geot_sklearn.transport._levels import Side, Units, coarsen, kd_order, refine
from geot_sklearn.transport._plan import EPSILON, EXACT, Plan, crumbs
from geot_sklearn.transport._pricing import cheapest
from geot_sklearn.transport._simplex import SpanningTree

_COARSEST = 64  # points on a side
_COARSE_RTOL = 1e-6
_ARCS = 7  # new arcs for each point in a round
_KEPT = 4  # old arcs for each point that stay on
_ROUNDS = 1_000


class _Solved(NamedTuple):
    plan: tuple[Indices, Indices, Units]
    dual: tuple[Floats, Floats]  # feasible potentials of the sources and of the targets
    gap: float


def solve_sparse(
    ground: PointGround, supply: Floats, demand: Floats, disposal: Floats, rtol: float
) -> Plan:
    """Meet all demand, to within ``rtol`` of the least cost; spare supply pays ``disposal``."""
    formula = ground.formula
    unit = math.ldexp(1.0, math.frexp(supply.sum())[1] - 61)
    sources, source_order = _side(ground.sources, supply / unit, disposal, formula)
    targets, target_order = _side(ground.targets, demand / unit, np.zeros(len(demand)), formula)
    # Rounding may leave the supply a few units short.
    sources.mass[sources.mass.argmax()] += max(0, targets.mass.sum() - sources.mass.sum())

    solved = _solve_level(sources, targets, formula, rtol)
    rows, columns, mass = solved.plan
    source_potential, target_potential = np.empty(len(supply)), np.empty(len(demand))
    source_potential[source_order] = solved.dual[0]
    target_potential[target_order] = solved.dual[1]
    return Plan(
        source_order[rows],
        np.append(target_order, len(demand))[columns],
        mass.astype(float) * unit,
        source_potential,
        target_potential,
        solved.gap * unit,
    )


def _side(
    points: Floats, units: Floats, disposal: Floats, formula: Formula
) -> tuple[Side, Indices]:
    weights = np.ones(points.shape[1])
    if formula.timed:
        weights[-1] = (formula.early + formula.late) / (2 * formula.scale)
    order = kd_order(np.ascontiguousarray(points), weights)
    mass = np.maximum(np.rint(units[order]), 1).astype(np.int64)
    return Side(points[order], mass, disposal[order]), order


def _solve_level(sources: Side, targets: Side, formula: Formula, rtol: float) -> _Solved:
    level = _Level(sources, targets, formula)
    largest = max(len(sources.mass), len(targets.mass))
    if largest <= _COARSEST:
        plan = np.zeros(1, np.intp), np.zeros(1, np.intp), sources.mass.sum(keepdims=True)
        guess = np.zeros(len(targets.mass))
    else:
        coarse_sources, coarse_targets = (
            coarsen(side) if len(side.mass) > max(_COARSEST, largest // 4) else side
            for side in (sources, targets)
        )
        coarse_rtol = max(rtol / 2, _COARSE_RTOL)
        plan, (potential, _), _ = _solve_level(
            coarse_sources, coarse_targets, formula, coarse_rtol
        )
        guess = cheapest(targets.points, coarse_sources.points, potential, level.backward, 1)[
            1
        ][:, 0]
    demand = np.append(targets.mass, sources.mass.sum() - targets.mass.sum())
    return level.solve(refine(plan, sources.mass, demand), guess, rtol)


class _Level:
    """The problem at one scale. An arc is the number ``row * (n_targets + 1) + column``."""

    def __init__(self, sources: Side, targets: Side, formula: Formula) -> None:
        self.sources, self.targets = sources, targets
        self.ground = PointGround(sources.points, targets.points, formula, "")
        self.forward, self.backward = formula, self.ground.reversed().formula
        self.dummy, self.width = len(targets.mass), len(targets.mass) + 1

    def solve(
        self, plan: tuple[Indices, Indices, Units], guess: Floats, rtol: float
    ) -> _Solved:
        """Improve a feasible plan until it is certified, guided by target potentials."""
        goal = max(rtol, EXACT / 2)
        used = self._costs(*plan[:2])
        tree = SpanningTree(plan, used, self.sources.disposal, self.dummy)
        # Early rounds pass over small gains, which the next arcs would undo anyway.
        coarseness, kept = 1e-2, np.empty(0, np.intp)
        for round_ in range(_ROUNDS):
            found, dual = self._price(guess)
            gap, total = _gap(plan, used, dual)
            if gap <= goal * (total - gap):
                return _Solved(plan, dual, gap)
            coarseness = max(min(coarseness, gap / total) / 10, goal / 2)
            arcs = self._candidates(found, kept, plan)
            rows, columns = np.divmod(arcs, self.width)
            costs = self._costs(rows, columns)
            for _ in tree.improve(rows, columns, costs, coarseness * total / plan[2].sum()):
                if rtol:  # the plan may come close enough to this dual long before the end
                    plan, used = tree.plan()
                    gap, total = _gap(plan, used, dual)
                    if gap <= goal * (total - gap):
                        return _Solved(plan, dual, gap)
            if round_ and coarseness == goal / 2 and not tree.pivots:
                # Crumbs between far, balanced clusters make the potentials huge, and so coarse.
                ends = self.sources.mass[plan[0]], np.append(self.targets.mass, 2**62)[plan[1]]
                real = ~crumbs(plan[2], *ends)
                if real.all():
                    return _Solved(plan, dual, gap)  # as exact as float64 can show
                plan = plan[0][real], plan[1][real], plan[2][real]
                tree = SpanningTree(plan, used[real], self.sources.disposal, self.dummy)
            plan, used = tree.plan()
            source_potential, guess = tree.potentials()
            reduced = costs - source_potential[rows] - np.append(guess, 0)[columns]
            share = min(1, _KEPT * (len(source_potential) + len(guess)) / len(arcs))
            kept = arcs[reduced <= np.quantile(reduced[::17], share)]
        raise RuntimeError(f"The solver could not close a relative gap of {gap / total:.1e}.")

    def _price(self, target_potential: Floats) -> tuple[Indices, tuple[Floats, Floats]]:
        """Return each point's cheapest arcs, and the best feasible dual near this potential."""
        sources, targets = self.sources.points, self.targets.points
        columns, values = cheapest(sources, targets, target_potential, self.forward, _ARCS)
        source_potential = np.minimum(values[:, 0], self.sources.disposal)
        rows, values = cheapest(targets, sources, source_potential, self.backward, _ARCS)
        outgoing = np.arange(len(sources))[:, None] * self.width + columns
        incoming = rows * self.width + np.arange(len(targets))[:, None]
        arcs = np.concatenate([outgoing[columns >= 0], incoming[rows >= 0]])
        return arcs, (source_potential, values[:, 0].copy())

    def _candidates(self, found: Indices, kept: Indices, plan: tuple[Any, ...]) -> Indices:
        to_dummy = np.arange(len(self.sources.mass)) * self.width + self.dummy
        arcs = np.sort(np.concatenate([found, kept, to_dummy, plan[0] * self.width + plan[1]]))
        return arcs[np.diff(arcs, prepend=-1) != 0]

    def _costs(self, rows: Indices, columns: Indices) -> Floats:
        moves = self.ground.pairs(rows, np.minimum(columns, self.dummy - 1))
        return np.where(columns == self.dummy, self.sources.disposal[rows], moves)


def _gap(
    plan: tuple[Any, ...], used: Floats, dual: tuple[Floats, Floats]
) -> tuple[float, float]:
    """Return how far a plan's cost lies above a feasible dual's value, and that cost.

    Summing the arcs' slack gives that difference without cancelling two large numbers.
    """
    rows, columns, mass = plan
    source, target = dual[0][rows], np.append(dual[1], 0)[columns]
    slack = used - source - target + EPSILON * (np.abs(source) + np.abs(target))
    total = float((used * mass).sum())
    return min(max(float((slack * mass).sum()), 0.0), total), total
