"""Out-of-fold predictions, pooled into one vector for each estimator."""

from __future__ import annotations

import re
import threading
import time
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.utils import _safe_indexing

from geot_sklearn.metrics._routing import as_geoseries, wants_geometry
from geot_sklearn.metrics._rows import RowMetric
from geot_sklearn.model_selection._parallel import run_all
from geot_sklearn.model_selection._splitter import Fold
from geot_sklearn.models._base import SpatialRegressor
from geot_sklearn.space._checks import Floats, Indices, as_vector, warn
from geot_sklearn.space._columns import n_rows, names_columns
from geot_sklearn.space._geometry import geometry_columns
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._locations import Locations


class Failure(NamedTuple):
    """Why an estimator gave no predictions for a fold."""

    fold: int
    cause: str


class Pooled(NamedTuple):
    """One estimator's out-of-fold predictions, NaN where there are none."""

    predictions: Floats
    failures: list[Failure]
    seconds: float


@dataclass(frozen=True, eq=False)
class Data:
    """What estimators are fitted on: X, y and anything else that ``fit`` takes."""

    X: Any
    y: Any
    locations: Locations | None
    params: dict[str, Any]

    def fit(self, estimator: Any, rows: Indices | None = None) -> Any:
        """Fit a clone on some rows, or on all."""
        size = n_rows(self.X)
        params = {
            name: _take(value, rows) if np.shape(value)[:1] == (size,) else value
            for name, value in self.params.items()
        }
        X, extra = self._inputs(estimator, "fit", rows)
        return clone(estimator).fit(X, _take(self.y, rows), **params, **extra)

    def predict(self, estimator: Any, rows: Indices | None = None) -> Any:
        """Predict some rows, or all."""
        X, extra = self._inputs(estimator, "predict", rows)
        return estimator.predict(X, **extra)

    def _inputs(self, estimator: Any, method: str, rows: Any) -> tuple[Any, dict[str, Any]]:
        X, extra = _take(self.X, rows), {}
        if self.locations is not None and wants_geometry(estimator, method):
            extra["geometry"] = as_geoseries(
                self.locations.take(slice(None) if rows is None else rows)
            )
        if (shapes := geometry_columns(X)) and (extra or _cannot_read_shapes(estimator)):
            X = X.drop(columns=shapes)
        return X, extra


def _take(values: Any, rows: Any) -> Any:
    return values if rows is None else _safe_indexing(values, rows)


def _cannot_read_shapes(estimator: Any) -> bool:
    """Tell whether an estimator is made of scikit-learn's numeric parts alone."""
    parts = [estimator, *estimator.get_params().values()]
    return all(
        type(part).__module__.startswith("sklearn.") and not isinstance(part, ColumnTransformer)
        for part in parts
        if hasattr(part, "fit") or callable(part)
    )


def checked_target(X: Any, y: Any) -> Floats:
    """Return y as a vector, if it belongs to the rows of X."""
    observed = as_vector(y, "y")
    if len(observed) != n_rows(X):
        raise ValueError(f"X has {n_rows(X)} rows, but y has {len(observed)}.")
    of_X, of_y = labels_of(X), labels_of(y)
    if (
        of_X is not None
        and of_y is not None
        and not of_X.equals(of_y)
        and of_X.isin(of_y).all()
    ):
        raise ValueError(
            "X and y have the same row labels in another order; pass y.loc[X.index]."
        )
    return observed


def located(estimator: Any, metric: RowMetric) -> Any:
    """Clone an estimator, lending ``coords`` and ``crs`` to a model of ours that has none."""
    estimator = clone(estimator)
    if isinstance(estimator, SpatialRegressor):
        if estimator.coords is None and names_columns(metric.coords):
            estimator.coords = metric.coords
        if estimator.crs is None and np.array_equal(estimator.coords, metric.coords):
            estimator.crs = metric.crs
    return estimator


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
