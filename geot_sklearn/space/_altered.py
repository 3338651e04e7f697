"""Noticing that an estimator has scaled, binned or replaced the coordinates.

Within scikit-learn's own loops a model, splitter or scorer sees only the X that it is
handed. There are two kinds of evidence: the values, and the estimators that are being
fitted further up the call stack. Both lead to warnings only, never to another result.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._warnings import warn
from geot_sklearn.space._containers import is_a
from geot_sklearn.space._labels import is_default
from geot_sklearn.space._locations import Locations

RECIPE = (
    "To keep the locations apart from the features, wrap the whole estimator: "
    "WithLocations(estimator, coords=...), from geot_sklearn.model_selection."
)

_X_IS_ORIGINAL = ContextVar("X is original", default=False)
_FEWEST = 10  # rows, below which exact statistics may be chance or design
_SCALERS = (
    "KBinsDiscretizer",
    "MaxAbsScaler",
    "MinMaxScaler",
    "Normalizer",
    "PowerTransformer",
    "QuantileTransformer",
    "RobustScaler",
    "SplineTransformer",
    "StandardScaler",
)
_BOOSTERS = ("HistGradientBoostingRegressor", "HistGradientBoostingClassifier")


@contextmanager
def with_original_X() -> Iterator[None]:
    """Switch these checks off, for calls whose X is known to be the user's own."""
    token = _X_IS_ORIGINAL.set(True)
    try:
        yield
    finally:
        _X_IS_ORIGINAL.reset(token)


def check_columns(X: Any, keys: Any, name: str = "coords") -> bool:
    """Warn if an estimator that is being fitted has changed X; tell whether one has."""
    for estimator in _being_fitted():
        if change := _change(estimator, X):
            warn(f"{name}={keys!r} no longer gives what it did: {change}. {RECIPE}")
            return True
    return False


def check_values(locations: Locations, coords: Any) -> None:
    """Warn of coordinates that look as if a scaler had made them."""
    if not _X_IS_ORIGINAL.get() and (sign := _sign_of_scaling(locations)):
        warn(f"coords={coords!r} look scaled: {sign}, so distances are distorted. {RECIPE}")


def is_nested() -> bool:
    """Tell whether the estimator that is being fitted is a part of another."""
    return len({id(estimator) for estimator in _being_fitted()}) > 1


def check_labels_kept(labels: pd.Index, name: str = "coords") -> None:
    """Warn that a labelled table meets rows whose labels an estimator has dropped."""
    others = [estimator for estimator in _being_fitted() if not hasattr(estimator, "coords")]
    given_a_table = any(hasattr(estimator, "feature_names_in_") for estimator in others)
    if others and (given_a_table or not is_default(labels)):
        warn(
            f"Within {type(others[-1]).__name__} the rows have no labels, so {name} is "
            f"matched by position. If that is meant, give an array. {RECIPE}"
        )


def _being_fitted() -> Iterator[Any]:
    """Yield the estimators whose ``fit`` has led to this call, the innermost first."""
    frame: FrameType | None = None if _X_IS_ORIGINAL.get() else sys._getframe()
    while frame is not None:
        if frame.f_code.co_name in ("fit", "_fit"):
            owner = frame.f_locals.get("self")
            if is_a(owner, "sklearn.base", "BaseEstimator"):
                yield owner
        frame = frame.f_back


def _change(estimator: Any, X: Any) -> str:
    """Say how an estimator has evidently changed the X that it hands on."""
    name = type(estimator).__name__
    if is_a(estimator, "sklearn.pipeline", "Pipeline"):
        for _, step in estimator.steps:
            scales = is_a(step, "sklearn.preprocessing", *_SCALERS)
            mixes = is_a(step, "sklearn.decomposition", "PCA", "TruncatedSVD")
            if (scales or mixes) and hasattr(step, "n_features_in_"):
                return f"{type(step).__name__} has scaled or replaced every column"
    elif is_a(estimator, "sklearn.feature_selection", "RFE", "SequentialFeatureSelector"):
        if np.shape(X)[1:] != (getattr(estimator, "n_features_in_", None),):
            return f"{name} has replaced X by some of its columns"
    elif is_a(estimator, "sklearn.ensemble", "BaggingRegressor", "BaggingClassifier"):
        share = estimator.max_features
        every = share == (1 if isinstance(share, float) else estimator.n_features_in_)
        if estimator.bootstrap_features or not every:
            return f"{name} has replaced X by some of its columns"
    elif is_a(estimator, "sklearn.ensemble", *_BOOSTERS):
        return f"{name} has binned X"
    elif is_a(estimator, "sklearn.linear_model", "RidgeCV", "RidgeClassifierCV"):
        return f"{name} has replaced X by its predictions" if estimator.cv is None else ""
    return ""


def _sign_of_scaling(locations: Locations) -> str:
    """Say which statistic of the coordinates gives a scaler away, if any does."""
    values = locations.coords
    if len(values) < _FEWEST or values.shape[1] < 2:
        return ""
    low, high = values.min(axis=0), values.max(axis=0)
    if max(-low.min(), high.max()) > 1000 or (high - low).min() == 0:
        return ""
    mean, spread = values.mean(axis=0), values.std(axis=0)
    if _near(mean, 0) and (_near(spread, 1) or _near(values.std(axis=0, ddof=1), 1)):
        return "each has a mean of 0 and a standard deviation of 1"
    on_edges = max((values == low).sum(axis=0).min(), (values == high).sum(axis=0).min())
    if _near(low, 0) and _near(high, 1) and on_edges == 1:  # on a lattice there are many
        return "each runs from exactly 0 to exactly 1"
    first, median, third = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
    if _near(median, 0) and _near(third - first, 1) and on_edges == 1:
        return "each has a median of 0 and an interquartile range of 1"
    standard = (np.abs(mean) < 0.4).all() and (np.abs(spread - 1) < 0.3).all()
    if locations.crs is not None and standard:
        return f"they are like z-scores, not like places in {locations.crs.name}"
    return ""


def _near(values: Any, target: float) -> bool:
    return bool((np.abs(values - target) < 1e-6).all())
