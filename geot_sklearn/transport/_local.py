"""Local transport: mass moves at its cost, or is written off where it is at half the reach."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._ground import Ground, MatrixGround
from geot_sklearn.space._groups import sum_by
from geot_sklearn.transport._partial import solve_partial


@dataclass(frozen=True, eq=False)
class LocalSolution:
    """An optimal local transport between values at the same places."""

    rows: Indices
    columns: Indices
    mass: Floats
    unit_cost: Floats
    spare: Floats
    lacking: Floats
    reach: float
    gap: float
    stayed: bool
    _problem: tuple[Ground, Floats, Floats]
    _target: Floats

    @property
    def unmatched(self) -> Floats:
        return self.spare - self.lacking

    @property
    def error(self) -> float:
        written_off = self.spare.sum() + self.lacking.sum()
        return float(self.mass @ self.unit_cost + self.reach / 2 * written_off)

    @cached_property
    def dual(self) -> tuple[Floats, Floats]:
        cost, half = self._problem[0].matrix(), self.reach / 2
        source = np.minimum((cost - self._target).min(axis=1), half)
        return source, np.minimum((cost - source[:, None]).min(axis=0), half)

    @property
    def potential(self) -> Floats:
        return self.dual[0]

    @property
    def parts(self) -> Floats:
        _, predicted, observed = self._problem
        if self._problem[0].is_metric:
            return self.potential * (predicted - observed)
        return self.dual[0] * predicted + self.dual[1] * observed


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
    capped = MatrixGround(np.minimum(ground.matrix(), reach), "", ground.is_metric)
    found = solve_partial(capped, predicted, observed, paired=True, rtol=rtol)
    near, size = found.unit_cost < reach, len(observed)
    spare, lacking = (sum_by(ends, found.mass * ~near, size) for ends in found[:2])
    spare, lacking = (
        spare + found.leftover * found.surplus,
        lacking + found.leftover * (not found.surplus),
    )
    target = found.potential
    if np.isfinite(target).any():
        if found.surplus and not found.leftover.any():
            target = target - target.max() + reach / 2
        elif found.surplus:
            target = target - reach / 2
        else:
            target = target + reach / 2
    return LocalSolution(
        *(values[near] for values in found[:4]),
        spare,
        lacking,
        reach,
        found.gap,
        found.stayed,
        (capped, predicted, observed),
        target,
    )
