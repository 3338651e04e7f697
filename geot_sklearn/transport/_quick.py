"""A shortcut for small problems when only the cost is needed.

Mapping such a plan back to the caller's rows takes as long as finding it.
"""

from __future__ import annotations

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn.costs._ground import Ground
from geot_sklearn.costs._points import PointGround
from geot_sklearn.transport._dense import solve_with_dummies
from geot_sklearn.transport._plan import Terms, total_cost

_SMALL = 1_000  # locations; these are too few to be merged


def quick_cost(
    ground: Ground, residuals: Floats, excess: float, reach: float = np.inf
) -> float | None:
    """Return the least cost of moving a few residuals under a metric, or else None.

    Their sum, ``excess``, is free. Other units may be written off in pairs for ``reach``.
    """
    if len(residuals) > _SMALL or type(ground) is not PointGround or not ground.is_metric:
        return None
    if excess < 0:
        ground, residuals = ground.reversed(), -residuals
    sources, targets = (residuals > 0).nonzero()[0], (residuals < 0).nonzero()[0]
    if not len(sources) or not len(targets):
        return 0.0
    masses, terms = (residuals[sources], -residuals[targets]), Terms(reach, 0.0, True)
    plan = solve_with_dummies(ground.take(sources, targets), *masses, 0.0, terms)
    return total_cost(plan[2], plan[6])
