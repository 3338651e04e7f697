"""What a model has to beat: predictions that take no skill."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from geot_sklearn._common._checks import as_vector, check_choice
from geot_sklearn._common._types import Floats, Indices
from geot_sklearn.model_selection._comparing._sample import Sample
from geot_sklearn.model_selection._comparing._settings import one_line
from geot_sklearn.space._groups import sum_by
from geot_sklearn.space._labels import align

_LONGEST_NAME = 60


def baseline_name(baseline: Any) -> str:
    """Say what the ``baseline`` of `compare_models` is, briefly enough for a sentence."""
    if baseline is None:
        return "the training mean"
    if isinstance(baseline, str):
        return f'the baseline "{baseline}"'
    spelt = one_line(baseline)
    return f"the baseline {spelt if len(spelt) <= _LONGEST_NAME else type(baseline).__name__}"


def training_mean(sample: Sample, folds: Sequence[tuple[Indices, Indices]]) -> Floats:
    """Predict each fold's test rows by the mean of its training rows."""
    predicted = np.full(len(sample.observed), np.nan)
    for number, (train, test) in enumerate(folds):
        if sample.weights is not None and not sample.weights[train].any():
            raise ValueError(f"sample_weight is 0 in all training rows of fold {number}.")
        predicted[test] = sample.mean(sample.observed[train], train)
    return predicted


def mean_outside(sample: Sample, folds: Indices) -> tuple[str, Floats] | None:
    """Stand in for the training mean where only the test rows of each fold are known."""
    own = np.unique(folds, return_inverse=True)[1]
    sums = (each.sum() - sum_by(own, each)[own] for each in _masses(sample))
    return _ratio(sample, "the mean of the rows outside each fold", *sums)


def mean_at_other_times(sample: Sample, places: Indices) -> tuple[str, Floats] | None:
    """Predict each row by its place's other rows."""
    sums = (sum_by(places, each)[places] - each for each in _masses(sample))
    return _ratio(sample, "each place's mean at other times", *sums)


def given_baseline(
    baseline: Any, sample: Sample, predictions: Mapping[Hashable, Floats]
) -> tuple[str, Floats] | None:
    """Read a number, the name of one of the ``predictions``, or a value for each row."""
    if baseline is None:
        return None
    if isinstance(baseline, str):
        check_choice(baseline, "baseline", [key for key in predictions if isinstance(key, str)])
        return baseline_name(baseline), predictions[baseline]
    if isinstance(baseline, numbers.Real):
        values = as_vector([baseline], "baseline").repeat(len(sample.observed))
        return f"a constant {values[0]:g}", values
    values = as_vector(align(baseline, sample.sites.labels, "baseline", exact=True), "baseline")
    if len(values) != len(sample.observed):
        raise ValueError(f"baseline has {len(values)} values for {len(sample.observed)} rows.")
    return "the given baseline", values


def observed_mean(sample: Sample) -> tuple[str, Floats]:
    """Return the baseline for predictions of which neither folds nor times are known."""
    mean = sample.mean(sample.observed, slice(None))
    return "the mean of the observed values", np.full(len(sample.observed), mean)


def _masses(sample: Sample) -> tuple[Floats, Floats]:
    weights = np.ones(len(sample.observed)) if sample.weights is None else sample.weights
    return sample.observed * weights, weights


def _ratio(
    sample: Sample, name: str, totals: Floats, sizes: Floats
) -> tuple[str, Floats] | None:
    """Divide; a row with no others gets the mean of all, unless every row is such."""
    known = sizes > 1e-12 * _masses(sample)[1].sum()
    overall = np.full(len(totals), sample.mean(sample.observed, slice(None)))
    return (name, np.divide(totals, sizes, overall, where=known)) if known.any() else None
