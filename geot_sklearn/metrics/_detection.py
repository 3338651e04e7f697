"""Matching predicted events to observed ones within a reach: hits, misses and false alarms.

A match pays its cost, and each miss or false alarm pays half the reach. In target tracking
this is the GOSPA metric.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._ground import Ground
from geot_sklearn.costs._points import PointGround
from geot_sklearn.metrics._local_result import LocalTransport
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._result import Transport, workings
from geot_sklearn.space._groups import sum_by
from geot_sklearn.transport._partial import imbalance, real_arcs, solve_plan
from geot_sklearn.transport._plan import Terms

_MOST_ORIGINS = 1_000  # places whose nearest neighbour is sought, where no tree can find it
_BLOCK = 1_000_000  # costs evaluated at once


class DetectionTransport(LocalTransport):
    """The cheapest way to match predicted hot spots or points to observed ones.

    `hotspot_transport` and `unpaired_ot_transport` return it when they are given a
    ``reach``. It is a `LocalTransport` that also counts the `hits`, `misses` and
    `false_alarms`. With weights, these are sums of weights. For unpaired points,
    ``unmatched`` and ``potential`` list the predicted points and then the observed ones.

    Examples
    --------
    >>> from geot_sklearn import unpaired_ot_transport
    >>> result = unpaired_ot_transport([0, 10, 20], [1, 50], reach=4)
    >>> result
    DetectionTransport(error=7, hits=1, misses=2, false_alarms=1, reach=4)
    """

    def __repr__(self) -> str:
        names = ("error", "hits", "misses", "false_alarms", "reach")
        shown = [f"{name}={getattr(self, name):.6g}" for name in names]
        if self.unit:
            shown.append(f"unit={self.unit!r}")
        return f"{type(self).__name__}({', '.join(shown)})"

    @property
    def hits(self) -> float:
        """How many observed events have a predicted one at their place or within the reach."""
        return float(self._solution.mass.sum())

    @property
    def misses(self) -> float:
        """How many observed events are matched to no predicted one."""
        return float(self._solution.lacking.sum())

    @property
    def false_alarms(self) -> float:
        """How many predicted events are matched to no observed one."""
        return float(self._solution.spare.sum())


def check_no_penalty(penalty: Any, reach: Any) -> None:
    """Refuse a penalty beside a reach, as the reach sets the price of what is unmatched."""
    if reach is not None and not (isinstance(penalty, str) and penalty == "max"):
        raise ValueError("penalty has no effect beside reach, which sets it; give one.")


def as_detection(result: Transport, divisor: float | None = None) -> DetectionTransport:
    """Add the counts to the local transport between two sets of events at the same places."""
    problem, solution, half_reach, own_divisor, _ = workings(result)
    return DetectionTransport(
        problem,
        result.observed,
        result.predicted,
        solution,
        half_reach,
        result.imbalance,
        own_divisor if divisor is None else divisor,
        False,
    )


def match_unpaired(
    problem: Problem, observed: Floats, predicted: Floats, reach: float
) -> DetectionTransport:
    """Match two different sets of points."""
    options = problem.options
    observed, predicted = problem.prepare(observed, predicted, options.rescale)
    excess = 0.0 if options.rescale else imbalance(predicted, observed)
    terms = Terms(reach, options.rtol, problem.any_plan)
    solution = UnpairedSolution(problem.ground, predicted, observed, terms)
    divisor = problem.divisor(observed)
    return DetectionTransport(
        problem, observed, predicted, solution, reach / 2, excess, divisor, False
    )


class UnpairedSolution:
    """What `LocalSolution` holds, for two different sets of places.

    Arrays by location list the predicted places first, and then the observed ones.
    """

    def __init__(
        self, ground: Ground, predicted: Floats, observed: Floats, terms: Terms
    ) -> None:
        reach, surplus = terms.shortage, imbalance(predicted, observed) >= 0
        # The solver wants the heavier side as the supply.
        order = slice(None, None, 1 if surplus else -1)
        ground = ground if surplus else ground.reversed()
        supply, demand = (predicted, observed)[order]
        plan, self.stayed = solve_plan(ground, supply, demand, None, terms, paired=False)
        starts, ends, mass, unit_cost = real_arcs(ground, plan)
        near = unit_cost < reach
        self.rows, self.columns = (starts[near], ends[near])[order]
        self.mass, self.unit_cost, self.gap = mass[near], unit_cost[near], plan.gap

        spare = _unmatched(predicted, sum_by(self.rows, self.mass, len(predicted)))
        lacking = _unmatched(observed, sum_by(self.columns, self.mass, len(observed)))
        self.spare = np.pad(spare, (0, len(observed)))
        self.lacking = np.pad(lacking, (len(predicted), 0))
        self.unmatched = self.spare - self.lacking
        unmet = (lacking if surplus else spare).sum()
        self.misplaced = float(self.mass @ self.unit_cost + reach * unmet)

        half = reach / 2
        duals = (plan.source_potential + half, plan.target_potential - half)[order]
        self.potential = np.concatenate([duals[0], -duals[1]]).clip(-half, half)


def _unmatched(mass: Floats, matched: Floats) -> Floats:
    """Subtract, and drop what is only the rounding of the sums."""
    left = mass - matched
    return np.where(left > 1e-12 * mass, left, 0.0)


def hot_spot_reach(ground: Ground) -> float:
    """Return the automatic reach for hot spots: twice the spacing of the places.

    A false alarm lowers the error only if it is within half the reach of a missed hot
    spot. At this reach that means closer than neighbouring places usually are. For a
    single place it is 2, as `auto_reach` is.
    """
    return 2 * (spacing(ground) or 1.0)


def spacing(ground: Ground) -> float | None:
    """Return the median cost from a place to the nearest other, or None if there is none."""
    ground = ground.among(ground.places())
    size = ground.shape[0]
    if size < 2:
        return None
    if isinstance(ground, PointGround) and not ground.formula.timed:
        points, formula = ground.sources, ground.formula
        lengths = KDTree(points).query(points, [2], p=1 if formula.manhattan else 2)[0]
        nearest = formula.of_length(lengths[:, 0], None)
    else:
        origins = np.arange(0, size, 1 + (size - 1) // _MOST_ORIGINS)
        blocks = np.array_split(origins, min(len(origins), 1 + len(origins) * size // _BLOCK))
        nearest = np.concatenate([_least_costs(ground, block) for block in blocks])
    nearest = nearest[(nearest > 0) & (nearest < np.inf)]
    return float(np.median(nearest)) if len(nearest) else None


def _least_costs(ground: Ground, origins: Indices) -> Floats:
    """Return each origin's least cost above 0 to another place, or inf."""
    places = np.arange(ground.shape[1])
    costs = ground.take(origins, places).matrix()
    return costs.min(axis=1, where=(costs > 0) & (origins[:, None] != places), initial=np.inf)
