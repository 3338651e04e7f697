"""Wrappers that keep predictions within bounds, or make them probabilities.

The command line compares models in these wrappers, so that it scores what it would map.
"""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from sklearn.base import (
    BaseEstimator,
    ClassifierMixin,
    MetaEstimatorMixin,
    RegressorMixin,
    clone,
)
from sklearn.dummy import DummyClassifier

from geot_sklearn._common._types import Estimator, Features, Floats, Values


class BoundedRegressor(MetaEstimatorMixin, RegressorMixin, BaseEstimator):
    """A regressor whose predictions are clipped to the range from ``low`` to ``high``."""

    def __init__(self, estimator: Estimator, low: float, high: float) -> None:
        self.estimator, self.low, self.high = estimator, low, high

    def fit(self, X: Features, y: Values) -> Self:
        """Fit a clone of the regressor."""
        self.estimator_ = clone(self.estimator).fit(X, y)
        return self

    def predict(self, X: Features) -> Floats:
        """Predict, and clip."""
        return np.clip(self.estimator_.predict(X), self.low, self.high)


class ConstantIfOneClass(MetaEstimatorMixin, ClassifierMixin, BaseEstimator):
    """A classifier that also fits a fold whose training rows are all of one class."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator

    def fit(self, X: Features, y: Values) -> Self:
        """Fit a clone of the classifier, or else a constant."""
        model = clone(self.estimator) if len(np.unique(y)) > 1 else DummyClassifier()
        self.estimator_ = model.fit(X, y)
        self.classes_ = model.classes_
        return self

    def predict_proba(self, X: Features) -> Floats:
        """Return the probability of each of the ``classes_``."""
        return self.estimator_.predict_proba(X)

    def predict(self, X: Features) -> Any:
        """Return the more probable class."""
        return self.estimator_.predict(X)


class IndicatorClassifier(MetaEstimatorMixin, ClassifierMixin, BaseEstimator):
    """A classifier of 0 and 1, whose probability is a regressor's clipped prediction.

    Around kriging this is indicator kriging, around a forest a probability forest, and
    around a linear model a linear probability model.
    """

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator

    def fit(self, X: Features, y: Values) -> Self:
        """Fit a clone of the regressor to the 0/1 values."""
        self.estimator_, self.classes_ = clone(self.estimator).fit(X, y), np.array([0, 1])
        return self

    def predict_proba(self, X: Features) -> Floats:
        """Return the probabilities of 0 and of 1."""
        probability = np.clip(self.estimator_.predict(X), 0, 1)
        return np.column_stack([1 - probability, probability])

    def predict(self, X: Features) -> Any:
        """Return the more probable class."""
        return self.predict_proba(X).argmax(axis=1)
