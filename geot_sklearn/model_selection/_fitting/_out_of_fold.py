"""Out-of-fold predictions, pooled into one vector for each estimator."""

from __future__ import annotations

import re
import threading
import time
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from geot_sklearn._common._checks import as_vector
from geot_sklearn._common._parallel import run_all
from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn.model_selection._fitting._data import Data
from geot_sklearn.model_selection._splitters._base import Fold
from geot_sklearn.space._columns import n_rows


class Failure(NamedTuple):
    """Why an estimator gave no predictions for a fold."""

    fold: int
    cause: str


class Pooled(NamedTuple):
    """One estimator's out-of-fold predictions, NaN where there are none."""

    predictions: Floats
    failures: list[Failure]
    seconds: float


def pool(
    runs: Sequence[tuple[Any, list[Fold]]],
    data: Data,
    n_jobs: int | None,
    *,
    strict: bool = False,
) -> list[Pooled]:
    """Fit each estimator on each of its folds. Failures are recorded, unless ``strict``."""
    tasks = [
        partial(_predict_fold, estimator, data, fold, number, strict)
        for estimator, folds in runs
        for number, fold in enumerate(folds)
    ]
    outcomes, pooled = iter(run_all(tasks, n_jobs, "Fitting")), []
    heard: dict[str, tuple[str, type[Warning]]] = {}
    for estimator, folds in runs:
        predictions, failures, total = np.full(n_rows(data.X), np.nan), [], 0.0
        for (_, test), (outcome, seconds, caught) in zip(folds, outcomes, strict=False):
            total += seconds
            if isinstance(outcome, Failure):
                failures.append(outcome)
            else:
                predictions[test] = outcome
            for message, category in caught:  # each fold may say the same with other numbers
                text = f"{type(estimator).__name__}: {message}"
                heard.setdefault(re.sub(r"\d+", "", text), (text, category))
        pooled.append(Pooled(predictions, failures, total / len(folds)))
    for text, category in heard.values():
        warn(text, category)
    return pooled


def _predict_fold(
    estimator: Any, data: Data, fold: Fold, number: int, strict: bool
) -> tuple[Floats | Failure, float, list[tuple[str, type[Warning]]]]:
    """Return the predictions or the failure, the time to fit, and the warnings."""
    outcome: Floats | Failure
    start, seconds = time.perf_counter(), 0.0
    # Recording is not safe among threads; there, warnings go out directly.
    alone = threading.current_thread() is threading.main_thread()
    with warnings.catch_warnings(record=True) if alone else nullcontext([]) as caught:
        try:
            fitted = data.fit(estimator, fold[0])
            seconds = time.perf_counter() - start
            outcome = as_vector(data.predict(fitted, fold[1]), "The prediction")
            if len(outcome) != len(fold[1]):
                raise ValueError(
                    f"{len(outcome)} values were predicted for {len(fold[1])} rows."
                )
        except Exception as error:
            if strict:
                error.add_note(f"{type(estimator).__name__} failed in fold {number}.")
                raise
            outcome = Failure(number, f"{type(error).__name__}: {' '.join(str(error).split())}")
    return outcome, seconds, [(str(each.message), each.category) for each in caught]
