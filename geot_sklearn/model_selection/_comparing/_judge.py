"""All the scores of one vector of predictions, from one solve."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.metrics._moran import knn_weights, moran
from geot_sklearn.metrics._options import Options, is_constant
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._result import Transport
from geot_sklearn.space._sites import Sites

_MORAN_NEIGHBORS = 3


class Scored(NamedTuple):
    """Scores by name, the OT error as ``intercept + slope * φ``, and perhaps the plan."""

    scores: dict[str, float]
    intercept: float
    slope: float
    transport: Transport | None


class Judge:
    """Scores predictions of ``observed`` on some of its rows."""

    def __init__(
        self, options: Options, sites: Sites, observed: Floats, rows: Indices, own_penalty: bool
    ) -> None:
        self.sites, self.observed, self.rows = sites, observed, rows
        self.own_penalty = own_penalty
        self.problem = Problem(options, sites.take(rows))
        self.low, self.largest = self.problem.ground.low, self.problem.ground.largest
        locations = self.problem.sources.locations
        enough = locations is not None and len(rows) > _MORAN_NEIGHBORS
        self._weights = (
            knn_weights(locations, _MORAN_NEIGHBORS) if locations and enough else None
        )

    def score(self, predictions: Floats, keep_plan: bool) -> Scored:
        """Score one value for each row of ``observed``."""
        observed, predicted = self.observed[self.rows], predictions[self.rows]
        residuals = predicted - observed
        result = linear = self.problem.transport(observed, predicted)
        options = self.problem.options
        if not is_constant(options.penalty):
            linear = self.problem.solve(observed, predicted, 0.0, options.rescale)
        mse, variance = float(residuals @ residuals) / len(residuals), float(observed.var())
        scores = {
            "rmse": mse**0.5,
            "r2": 1 - mse / variance if np.ptp(observed) else np.nan,
            "bias": float(residuals.mean()),
            "moran_i": np.nan
            if self._weights is None
            else moran(observed, predicted, self._weights),
            "ot_low": linear.error_at(self.low),
            "ot_max": linear.error_at(self.largest),
        }
        if self.own_penalty:
            scores["ot"] = result.error
        slope = abs(linear.imbalance) / linear._divisor
        return Scored(scores, linear.transport_cost, slope, result if keep_plan else None)
