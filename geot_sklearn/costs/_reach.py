"""The automatic reach: twice the low quantile of the costs between distinct places."""

from __future__ import annotations

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.costs._ground import Ground
from geot_sklearn.costs._points import PointGround
from geot_sklearn.space._groups import distinct_rows


def auto_reach(ground: Ground) -> float:
    """Return the reach of a paired ground, which is always positive and finite."""
    if isinstance(ground, PointGround):
        places = distinct_rows(ground.sources)[0]
    else:
        places = _distinct_places(ground.matrix())
    distinct = ground.take(places, places)
    if len(places) > 10 and distinct.low:
        return 2 * distinct.low
    costs = distinct.matrix()
    least = costs.min(where=costs > 0, initial=np.inf)
    return 2 * max(distinct.low, float(least)) if least < np.inf else 2.0


def _distinct_places(costs: Floats) -> Indices:
    return np.unique(np.hstack([costs, costs.T]), axis=0, return_index=True)[1]
