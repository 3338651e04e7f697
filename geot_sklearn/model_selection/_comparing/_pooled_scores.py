"""The GeOT paper's scores, for which the predictions of all folds are pooled into one map."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from geot_sklearn._common._parallel import run_all
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.metrics._moran import knn_weights, moran
from geot_sklearn.metrics._options import Options, is_constant
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._result import Transport, workings
from geot_sklearn.model_selection._comparing._sample import Sample

Run: TypeAlias = tuple[int, Hashable]  # the number of a repeat, and the name of a model

_MORAN_NEIGHBORS = 3


class PooledScores(NamedTuple):
    """Scores by name, the OT error as ``intercept + slope * φ``, and perhaps the plan."""

    scores: dict[str, float]
    intercept: float
    slope: float
    transport: Transport | None


class PooledScorer:
    """Scores predictions of a sample on some of its rows, from one solve."""

    def __init__(
        self, options: Options, sample: Sample, rows: Indices, own_penalty: bool
    ) -> None:
        self.sample, self.rows, self.own_penalty = sample, rows, own_penalty
        self.problem = Problem(options, sample.sites.take(rows))
        # Found once here, the penalties reach every worker with the problem.
        self.problem.resolve("low"), self.problem.resolve("max")
        locations = self.problem.sources.locations
        enough = locations is not None and len(rows) > _MORAN_NEIGHBORS
        self._links = knn_weights(locations, _MORAN_NEIGHBORS) if locations and enough else None

    def score(self, predictions: Floats, keep_plan: bool) -> PooledScores:
        """Score one value for each row of the sample."""
        observed, predicted = self.sample.observed[self.rows], predictions[self.rows]
        weights, options = self.sample.weights_of(self.rows), self.problem.options
        result = linear = self.problem.transport(observed, predicted, weights)
        if not is_constant(options.penalty):
            linear = self.problem.solve(observed, predicted, 0.0, options.rescale, weights)
        scores = {
            **accuracy(self.sample, self.rows, predicted),
            "moran_i": np.nan
            if self._links is None
            else moran(observed, predicted, self._links, weights),
            "ot_low": linear.error_at("low"),
            "ot_max": linear.error_at("max"),
        }
        if not self.problem.ground.largest:  # at one place both penalties are 0
            scores["ot_low"] = scores["ot_max"] = np.nan
        if self.own_penalty:
            scores["ot"] = result.error
        slope = abs(linear.imbalance) / workings(linear).divisor
        return PooledScores(scores, linear.transport_cost, slope, result if keep_plan else None)


def score_all(
    runs: Mapping[Run, tuple[PooledScorer, Floats]], n_jobs: int | None
) -> dict[Run, PooledScores]:
    """Score each repeat of each model, and keep the plans of the first repeat."""
    tasks = [
        partial(scorer.score, predictions, keep_plan=not repeat)
        for (repeat, _), (scorer, predictions) in runs.items()
    ]
    return dict(zip(runs, run_all(tasks, n_jobs, "Scoring"), strict=True))


def accuracies(runs: Mapping[Run, tuple[PooledScorer, Floats]]) -> dict[Run, dict[str, float]]:
    """Return the scores of each repeat of each model that need no solve."""
    return {
        run: accuracy(scorer.sample, scorer.rows, predictions[scorer.rows])
        for run, (scorer, predictions) in runs.items()
    }


def accuracy(sample: Sample, rows: Indices, predicted: Floats) -> dict[str, float]:
    """Return RMSE and R² or, for probabilities, the Brier score and AUC; and the bias."""
    observed, weights = sample.observed[rows], sample.weights_of(rows)
    mse = sample.mean((predicted - observed) ** 2, rows)
    bias = sample.mean(predicted - observed, rows)
    varies = np.ptp(observed if weights is None else observed[weights > 0]) > 0
    if sample.probabilities:
        from sklearn.metrics import roc_auc_score

        auc = roc_auc_score(observed, predicted, sample_weight=weights) if varies else np.nan
        return {"brier": mse, "auc": float(auc), "bias": bias}
    variance = sample.mean((observed - sample.mean(observed, rows)) ** 2, rows)
    return {"rmse": mse**0.5, "r2": 1 - mse / variance if varies else np.nan, "bias": bias}
