"""Local transport, in which only nearby errors cancel.

Mass moves at the cost of its distance. Each unit that is left unmatched, or "written off",
costs half the reach.

That is partial transport under the cost ``min(cost, reach)``, with half the reach as the
penalty. It is solved with the heavier side as the supply, whose spare mass is free, while
a unit of unmet demand costs the whole reach. The two differ by a constant, and this way a
long reach does not make the potentials less precise.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn.costs._ground import Ground
from geot_sklearn.space._groups import sum_by
from geot_sklearn.transport._central import central_dual
from geot_sklearn.transport._partial import imbalance, real_arcs, solve_plan
from geot_sklearn.transport._plan import Terms, total_cost


class LocalSolution:
    """An optimal local transport between values at the same places.

    Attributes
    ----------
    rows, columns, mass, unit_cost : ndarray
        The arcs that carry mass, with those on which it stays put. All are cheaper than
        the reach.
    spare, lacking : ndarray
        The predicted and the observed mass that is written off at each location.
    reach : float
    gap : float
        How far the optimum can lie below the error.
    stayed : bool
        Whether leaving all shared mass in place is proved optimal.
    """

    def __init__(
        self, ground: Ground, predicted: Floats, observed: Floats, terms: Terms
    ) -> None:
        self._surplus = imbalance(predicted, observed) >= 0
        order, size = slice(None, None, 1 if self._surplus else -1), len(observed)
        self._ground = ground if self._surplus else ground.reversed()
        self._predicted, self._observed, self.reach = predicted, observed, terms.shortage
        supply, demand = (predicted, observed)[order]
        plan, self.stayed = solve_plan(self._ground, supply, demand, None, terms, paired=True)
        spare = sum_by(plan.rows, plan.mass * (plan.columns == size), size + 1)[:size]
        lacking = sum_by(plan.columns, plan.mass * (plan.rows == size), size + 1)[:size]
        arcs = real_arcs(self._ground, plan)
        far = arcs[3] >= self.reach
        self._far = arcs[2][far]
        if len(self._far):
            spare += sum_by(arcs[0], arcs[2] * far, size)
            lacking += sum_by(arcs[1], arcs[2] * far, size)
            arcs = arcs[0][~far], arcs[1][~far], arcs[2][~far], arcs[3][~far]
        self._plan, self.gap = plan, plan.gap
        (self.rows, self.columns), (self.mass, self.unit_cost) = arcs[:2][order], arcs[2:]
        self.spare, self.lacking = (spare, lacking)[order]

    @property
    def error(self) -> float:
        """The cost of the moves, and half the reach for each unit written off."""
        written_off = self.spare.sum() + self.lacking.sum()
        return float(self.mass @ self.unit_cost + self.reach / 2 * written_off)

    @cached_property
    def misplaced(self) -> float:
        """The error without the difference between the totals."""
        plan = self._plan
        short = np.concatenate((self._far, plan.mass[plan.rows == len(self.spare)]))
        costs = np.concatenate((self.unit_cost, np.full(len(short), self.reach)))
        return total_cost(np.concatenate((self.mass, short)), costs)

    @property
    def unmatched(self) -> Floats:
        """The predicted minus the observed mass that is written off at each location."""
        return self.spare - self.lacking

    @cached_property
    def dual(self) -> tuple[Floats, Floats]:
        """What a unit more of each predicted, and of each observed, value adds to the error.

        Both are within half the reach of 0, and under a metric cost they are opposite.
        """
        order, half = slice(None, None, 1 if self._surplus else -1), self.reach / 2
        masses = (self._predicted, self._observed)[order]
        source, target = central_dual(
            self._ground, self._plan, masses[0], masses[1], self.reach, self.error
        )
        source, target = (source + half).clip(-half, half), (target - half).clip(-half, half)
        return (source, target) if self._surplus else (target, source)

    @property
    def potential(self) -> Floats:
        """The dual f of the predicted values."""
        return self.dual[0]

    @property
    def parts(self) -> Floats:
        """Each location's part of the error: f times its residual, under a metric cost.

        Under any other, mass that both sides share has a part too. They add up to the
        error, less at most the gap.
        """
        source, target = self.dual
        return source * (self._predicted - self._observed) + (source + target) * self._observed


def solve_local(
    ground: Ground,
    predicted: Floats,
    observed: Floats,
    reach: float,
    *,
    rtol: float = 0.0,
    any_plan: bool = False,
) -> LocalSolution:
    """Solve for masses of at least 0 at the same places, and a positive, finite reach."""
    return LocalSolution(ground, predicted, observed, Terms(float(reach), rtol, any_plan))
