"""Which features a fitted estimator uses, and how much, judged by its predictions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer

from geot_sklearn._common._types import Floats, Indices

# Predicts from a table of features, whose rows are at the places of these training rows.
Predict: TypeAlias = Callable[[pd.DataFrame, Indices], Floats]


def shuffle_importances(predict: Predict, features: pd.DataFrame, rows: Indices) -> pd.Series:
    """Return the root mean square change in the predictions when each feature is shuffled.

    ``rows`` are in random order, so moving a column by one row shuffles it.
    """
    table = features.iloc[rows]
    before, changes = predict(table, rows), {}
    for name in table:
        shuffled = table.copy()
        shuffled[name] = np.roll(table[name].to_numpy(), 1)
        changes[name] = np.sqrt(np.mean((predict(shuffled, rows) - before) ** 2))
    return pd.Series(changes, dtype=float)


def may_be_dropped(estimator: Any, features: pd.Index) -> list[Any]:
    """Return the features that some step of a fitted estimator may leave out.

    A selector may drop any. A ColumnTransformer keeps those that its branches name.
    """
    parts = list(_fitted_parts(estimator))
    if any(hasattr(part, "get_support") for part in parts):
        return list(features)
    branches = [
        (step == "drop", np.ravel(columns).tolist())
        for part in parts
        if isinstance(part, ColumnTransformer)
        for _, step, columns in part.transformers_
    ]
    if not any(drops for drops, _ in branches):
        return []
    kept = {
        key for drops, keys in branches if not drops for key in keys if isinstance(key, str)
    }
    return [name for name in features if name not in kept]


def _fitted_parts(estimator: Any) -> Iterator[Any]:
    yield estimator
    parts = [step for _, step in getattr(estimator, "steps", ())]
    for name in ("best_estimator_", "regressor_", "estimator_"):
        parts += [getattr(estimator, name)] if hasattr(estimator, name) else []
    for part in (*parts, *getattr(estimator, "named_estimators_", {}).values()):
        yield from _fitted_parts(part)


def unused_features(
    predict: Predict, features: pd.DataFrame, candidates: list[Any], rows: Indices
) -> list[Any]:
    """Return those of the ``candidates`` whose values change no training row's prediction.

    Following the columns through other libraries' steps would be guesswork, so each feature is
    tried on ``rows``. Those without effect are then set to a constant in all rows, as a check.
    """
    table = features.iloc[rows]
    before, unused = predict(table, rows), []
    for name in candidates:
        changed = table.copy()
        if table[name].nunique(dropna=False) > 1:
            changed[name] = np.roll(table[name].to_numpy(), 1)
        elif table[name].dtype.kind in "iuf":
            changed[name] = 2.0 * table[name].abs() + 1
        else:
            continue
        if _same(predict(changed, rows), before):
            unused.append(name)
    if not 0 < len(unused) < features.shape[1]:
        return []
    every, constant = np.arange(len(features)), features.copy()
    for name in unused:
        constant[name] = features[name].array[:1].repeat(len(features))
    return unused if _same(predict(constant, every), predict(features, every)) else []


def _same(predicted: Floats, expected: Floats) -> bool:
    """Allow for rounding: a parallel forest sums its trees in any order."""
    return bool(np.abs(predicted - expected).max() <= 1e-12 * np.abs(expected).max())
