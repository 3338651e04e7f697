"""Ranking a comparison that was pickled without a ranking, from what it did store."""

from __future__ import annotations

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Indices
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.model_selection._comparing._baselines import mean_outside, ready_baselines
from geot_sklearn.model_selection._comparing._ranking import Standing, model_index
from geot_sklearn.model_selection._comparing._sample import Sample
from geot_sklearn.model_selection._comparing._standing import Repeat, standing_of


def stored_standing(
    sample: Sample,
    problem: Problem,
    predictions: pd.DataFrame,
    sound: list[object],
    folds: Indices | None,
    n_repeats: int,
) -> Standing:
    """Rank the ``sound`` models. Only the first repeat's test rows are known."""
    models = {name: predictions[name].to_numpy() for name in sound}
    folds = np.zeros(len(predictions), np.intp) if folds is None else folds
    baselines = ready_baselines(sample, mean_outside(sample, folds))
    names = model_index(list(predictions.columns))
    standing = standing_of(sample, names, [Repeat(problem, folds, models, baselines)], "auto")
    if n_repeats == 1:
        return standing
    caveat = f"This rests on the first of {n_repeats} repeats, as the others were not stored."
    return standing._replace(caveats=(*standing.caveats, caveat))
