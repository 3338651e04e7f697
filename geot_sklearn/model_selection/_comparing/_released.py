"""Bringing the ranking of an older pickled comparison up to date."""

from __future__ import annotations

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Indices
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.model_selection._comparing._baselines import mean_outside, observed_mean
from geot_sklearn.model_selection._comparing._ranking import ALL_ZERO, RankingResult
from geot_sklearn.model_selection._comparing._sample import Sample
from geot_sklearn.model_selection._comparing._scope import describe_folds, folds_from_labels
from geot_sklearn.model_selection._comparing._scoring import Predictions, RankingOptions, rank


def rank_stored_predictions(
    sample: Sample,
    problem: Problem,
    predictions: pd.DataFrame,
    sound: list[object],
    folds: Indices | None,
    n_repeats: int,
) -> RankingResult:
    """Rank the ``sound`` models of a comparison that was stored without a ranking.

    Only the first repeat's test rows are known.
    """
    models = {name: predictions[name].to_numpy() for name in sound}
    folds = np.zeros(len(predictions), np.intp) if folds is None else folds
    baseline = mean_outside(sample, folds) or observed_mean(sample)
    places = sample.place_points(problem)
    mapped = sample.sites.locations is not None
    design = describe_folds(folds_from_labels(folds), folds, *places, mapped)
    once = [Predictions(problem, folds, models, baseline)]
    result = rank(sample, list(predictions.columns), once, places, design, RankingOptions())
    if n_repeats == 1:
        return result
    caveat = f"This rests on the first of {n_repeats} repeats, as the others were not stored."
    return result._replace(caveats=(*result.caveats, caveat))


def with_gaps(result: RankingResult, timed: bool, forecasts: bool) -> RankingResult:
    """Complete a ranking that was stored without gaps, and so without their errors.

    Its standard errors left out regions or, for forecasts, periods only.
    """
    errors = result.ranking["local_error"]
    gaps = (errors / errors.min() - 1).mask(errors == errors.min(), 0.0)
    return result._replace(
        ranking=result.ranking.assign(gap=gaps, gap_se=np.where(gaps == 0, 0.0, np.nan)),
        scope="here" if forecasts else "elsewhere",
        other_times=timed,
        beats_zero=bool(errors.min() < result.baselines["local_error"].get(ALL_ZERO, np.inf)),
    )
