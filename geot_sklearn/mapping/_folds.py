"""Folds to calibrate on, which may test a row any number of times."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Floats, Indices
from geot_sklearn._routing._data import LocatedData
from geot_sklearn.model_selection._evaluation._out_of_fold import (
    in_repeats,
    predict_out_of_fold,
)
from geot_sklearn.model_selection._splitters._base import Fold
from geot_sklearn.model_selection._splitters._folds import make_folds
from geot_sklearn.space._columns import n_rows
from geot_sklearn.space._groups import sum_by
from geot_sklearn.space._labels import align, labels_of
from geot_sklearn.space._locations import Locations


def checked_folds(
    cv: Any, X: Any, y: Any, groups: Any, locations: Locations | None, random_state: Any
) -> list[Fold]:
    """Return the folds of any ``cv``, or of a label for each row, in which -1 is untested."""
    if hasattr(cv, "__len__") and not isinstance(cv, str) and np.isscalar(next(iter(cv), None)):
        labels = pd.Series(np.asarray(align(cv, labels_of(X), "cv", exact=True)))
        if len(labels) != n_rows(X):
            raise ValueError(f"cv has {len(labels)} fold labels for {n_rows(X)} rows.")
        codes, names = pd.factorize(labels.mask(labels == -1), sort=True)
        cv = [(codes != code, codes == code) for code in range(len(names))]
    folds = make_folds(cv, X, y, groups, locations, random_state)
    if not folds:
        raise ValueError("cv gives no folds. Was it a generator that had been used up?")
    for number, (train, test) in enumerate(folds):
        if not len(train) or not len(test):
            raise ValueError(
                f"Fold {number} has no {'test' if len(train) else 'training'} rows."
            )
        if (leaked := np.isin(test, train)).any():
            raise ValueError(f"Fold {number} both trains and tests on row {test[leaked][0]}.")
    return folds


def predict_test_rows(
    estimator: Any, data: LocatedData, folds: list[Fold], method: str, n_jobs: int | None
) -> Floats:
    """Fit each fold, and return the predictions for its test rows, one fold after another."""
    repeats = in_repeats(folds, n_rows(data.X))
    runs = [(estimator, each) for each in repeats]
    results = predict_out_of_fold(runs, data, n_jobs, strict=True, method=method)
    return np.concatenate(
        [
            result.predictions[test]
            for result, each in zip(results, repeats, strict=True)
            for _, test in each
        ]
    )


def mean_by_row(rows: Indices, values: Floats, size: int) -> Floats:
    """Return the mean of each row's values, and NaN for a row that has none."""
    counts = np.bincount(rows, minlength=size)
    return sum_by(rows, values, size) / np.where(counts, counts, np.nan)
