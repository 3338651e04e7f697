"""The automatic reach: twice the low quantile of the costs between distinct places."""

from __future__ import annotations

import numpy as np

from geot_sklearn.costs._ground import Ground, MatrixGround

_FEW = 10  # places; with so few, the free stays fill the lowest tenth of the costs
_SEARCHED = 1_000  # places among which the least cost is sought


def auto_reach(ground: Ground) -> float:
    """Return the reach of a paired ground, which is always positive and finite.

    It is at least twice the least positive cost. With no such cost, as at a single
    place, it is 2, so that a unit written off costs 1.
    """
    places = ground.places()
    distinct = ground.among(places)
    low = distinct.quick_low()
    if low and len(places) > _FEW:
        return 2 * low
    if not isinstance(ground, MatrixGround):
        distinct = ground.among(places[:: 1 + len(places) // _SEARCHED])
    costs = distinct.matrix()
    least = float(costs.min(where=costs > 0, initial=np.inf))
    return 2 * max(low, least) if least < np.inf else 2.0
