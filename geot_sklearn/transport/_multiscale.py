"""The exact solver for large problems between points, which forms no cost matrix.

A coarser copy of the problem is solved first. Its plan, shared out, is a feasible
start, and its potentials suggest which arcs are worth having. Then pivots over those
arcs alternate with a search of all arcs for better ones, until the plan's cost and the
dual bound meet.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._points import Formula, PointGround
from geot_sklearn.transport._dense import with_dummies
from geot_sklearn.transport._dense_simplex import solve_in_units
from geot_sklearn.transport._levels import Side, coarsen, group_starts, refine
from geot_sklearn.transport._plan import EPSILON, EXACT, Plan, Terms, is_rounding_residue
from geot_sklearn.transport._pricing import cheapest, search_order
from geot_sklearn.transport._simplex import SpanningTree
from geot_sklearn.transport._units import Units, in_units

_COARSEST = 1_000_000  # arcs, which are solved as a matrix
_CACHED = 20_000  # points whose tree fits into the processor's cache
_BLOCKS = (48, 128)  # arcs that compete for a pivot, up to that size and beyond it
_DUMMY_MASS = 2**62  # units at a dummy
_COARSE_RTOL = 1e-6
_ARCS = 7  # new arcs for each point in a round
_KEPT = 4  # old arcs for each point that are kept for the next round
_ROUNDS = 1_000


class _Solved(NamedTuple):
    plan: tuple[Indices, Indices, Units]
    dual: tuple[Floats, Floats]  # feasible potentials of the sources and of the targets
    gap: float


def solve_sparse(
    ground: PointGround, supply: Floats, demand: Floats, disposal: Floats, terms: Terms
) -> Plan:
    """Meet the demand, to within ``rtol`` of the least cost; spare supply pays ``disposal``."""
    formula = ground.formula
    given, wanted, unit = in_units(supply, demand)
    sources, source_order = _side(ground.sources, given, disposal, formula)
    targets, target_order = _side(ground.targets, wanted, np.zeros(len(demand)), formula)
    solved = _Level(sources, targets, formula, terms.shortage).solve(terms.rtol)
    rows, columns, mass = solved.plan
    source_potential, target_potential = np.empty(len(supply)), np.empty(len(demand))
    source_potential[source_order] = solved.dual[0]
    target_potential[target_order] = solved.dual[1]
    return Plan(
        np.append(source_order, len(supply))[rows],
        np.append(target_order, len(demand))[columns],
        mass.astype(float) * unit,
        source_potential,
        target_potential,
        solved.gap * unit,
    )


def _side(
    points: Floats, mass: Units, disposal: Floats, formula: Formula
) -> tuple[Side, Indices]:
    order = search_order(points, formula)
    return Side(points[order], mass[order], disposal[order]), order


class _Level:
    """The problem at one scale. An arc is the number ``row * (n_targets + 1) + column``.

    In the spanning tree the targets follow the sources, and the root is both dummies.
    """

    def __init__(self, sources: Side, targets: Side, formula: Formula, shortage: float) -> None:
        self.sources, self.targets, self.shortage = sources, targets, shortage
        self.ground = PointGround(sources.points, targets.points, formula, "")
        self.forward, self.backward = formula, self.ground.reversed().formula
        self.n, self.m = self.ground.shape

    def solve(self, rtol: float) -> _Solved:
        """Start from the plan of the next coarser scale, and improve it."""
        starts = [group_starts(size, max(self.n, self.m)) for size in (self.n, self.m)]
        sides = coarsen(self.sources, starts[0]), coarsen(self.targets, starts[1])
        coarse = _Level(*sides, self.forward, self.shortage)
        if coarse.n * coarse.m <= _COARSEST:
            plan, potential = coarse.solve_densely()
        else:
            plan, (potential, _), _ = coarse.solve(max(rtol / 2, _COARSE_RTOL))
        values = cheapest(self.targets.points, sides[0].points, potential, self.backward, 1)[1]
        masses = (np.append(side.mass, _DUMMY_MASS) for side in (self.sources, self.targets))
        guess = np.minimum(values[:, 0], self.shortage)
        return self._improve(refine(plan, *masses, *starts), guess, rtol)

    def solve_densely(self) -> tuple[tuple[Indices, Indices, Units], Floats]:
        """Return an optimal plan and the sources' potentials."""
        supply, demand = self.sources.mass, self.targets.mass
        if self.shortage < np.inf:
            supply = np.append(supply, demand.sum() + 1)
        demand = np.append(demand, supply.sum() - demand.sum())
        cost = with_dummies(self.ground, self.sources.disposal, self.shortage)
        (rows, columns, mass), source, target = solve_in_units(cost, supply, demand)
        real = (rows < self.n) | (columns < self.m)
        return (rows[real], columns[real], mass[real]), source[: self.n] + target[-1]

    def _improve(
        self, plan: tuple[Indices, Indices, Units], guess: Floats, rtol: float
    ) -> _Solved:
        """Improve a feasible plan until it is certified, guided by target potentials."""
        goal = max(rtol, EXACT / 2)
        used = self._costs(*plan[:2])
        tree = self._tree(plan, used)
        # Early rounds pass over small gains, which the next arcs would undo anyway.
        coarseness, kept = 1e-2, np.empty(0, np.intp)
        block = _BLOCKS[self.n + self.m > _CACHED]
        for round_ in range(_ROUNDS):
            found, dual = self._price(guess)
            gap, total = _gap(plan, used, dual)
            if gap <= goal * (total - gap):
                return _Solved(plan, dual, gap)
            coarseness = max(min(coarseness, gap / total) / 10, goal / 2)
            arcs = self._candidates(found, kept, plan)
            rows, columns = np.divmod(arcs, self.m + 1)
            costs, (tails, heads) = self._costs(rows, columns), self._ends(rows, columns)
            for _ in tree.improve(
                tails, heads, costs, coarseness * total / plan[2].sum(), block
            ):
                if rtol:  # the plan may come close enough to this dual long before the end
                    plan, used = self._plan(tree)
                    gap, total = _gap(plan, used, dual)
                    if gap <= goal * (total - gap):
                        return _Solved(plan, dual, gap)
            if round_ and coarseness == goal / 2 and not tree.pivots:
                # Rounding residue between far clusters makes the potentials huge and imprecise.
                given, wanted = (
                    np.append(side.mass, _DUMMY_MASS) for side in (self.sources, self.targets)
                )
                real = ~is_rounding_residue(plan[2], given[plan[0]], wanted[plan[1]])
                if real.all():
                    return _Solved(plan, dual, gap)  # as exact as float64 can show
                tree = self._tree((plan[0][real], plan[1][real], plan[2][real]), used[real])
            plan, used = self._plan(tree)
            height = tree.heights()
            guess, reduced = -height[self.n : -1], costs - height[tails] + height[heads]
            share = min(1, _KEPT * (self.n + self.m) / len(arcs))
            kept = arcs[reduced <= np.quantile(reduced[::17], share)]
        raise RuntimeError(f"The solver could not close a relative gap of {gap / total:.1e}.")

    def _ends(self, rows: Indices, columns: Indices) -> tuple[Indices, Indices]:
        return np.where(rows < self.n, rows, self.n + self.m), self.n + columns

    def _tree(self, plan: tuple[Indices, Indices, Units], used: Floats) -> SpanningTree:
        to_root = np.pad(self.sources.disposal, (0, self.m + 1))
        return SpanningTree((*self._ends(*plan[:2]), plan[2]), used, to_root)

    def _plan(self, tree: SpanningTree) -> tuple[tuple[Indices, Indices, Units], Floats]:
        (tails, heads, mass), used = tree.flow()
        return (np.minimum(tails, self.n), heads - self.n, mass), used

    def _price(self, target_potential: Floats) -> tuple[Indices, tuple[Floats, Floats]]:
        """Return each point's cheapest arcs, and the best feasible dual near this potential."""
        sources, targets = self.sources.points, self.targets.points
        columns, values = cheapest(sources, targets, target_potential, self.forward, _ARCS)
        source_potential = np.minimum(values[:, 0], self.sources.disposal)
        rows, values = cheapest(targets, sources, source_potential, self.backward, _ARCS)
        outgoing = np.arange(self.n)[:, None] * (self.m + 1) + columns
        incoming = rows * (self.m + 1) + np.arange(self.m)[:, None]
        arcs = np.concatenate([outgoing[columns >= 0], incoming[rows >= 0]])
        return arcs, (source_potential, np.minimum(values[:, 0], self.shortage))

    def _candidates(self, found: Indices, kept: Indices, plan: tuple[Any, ...]) -> Indices:
        width = self.m + 1
        parts = [found, kept, np.arange(self.n) * width + self.m, plan[0] * width + plan[1]]
        if self.shortage < np.inf:
            parts.append(self.n * width + np.arange(self.m))
        arcs = np.sort(np.concatenate(parts))
        return arcs[np.diff(arcs, prepend=-1) != 0]

    def _costs(self, rows: Indices, columns: Indices) -> Floats:
        real = np.minimum(rows, self.n - 1)
        costs = self.ground.pairs(real, np.minimum(columns, self.m - 1))
        costs = np.where(columns == self.m, self.sources.disposal[real], costs)
        costs[rows == self.n] = self.shortage
        return costs


def _gap(
    plan: tuple[Any, ...], used: Floats, dual: tuple[Floats, Floats]
) -> tuple[float, float]:
    """Return how far a plan's cost lies above a feasible dual's value, and that cost.

    Summing the arcs' slack gives that difference without cancelling two large numbers.
    """
    rows, columns, mass = plan
    source, target = np.append(dual[0], 0)[rows], np.append(dual[1], 0)[columns]
    slack = used - source - target + EPSILON * (np.abs(source) + np.abs(target))
    total = float((used * mass).sum())
    return min(max(float((slack * mass).sum()), 0.0), total), total
