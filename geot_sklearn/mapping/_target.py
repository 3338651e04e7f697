"""The scale on which a map's target is modelled, and the bounds of its values."""

from __future__ import annotations

import math
import numbers
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from sklearn.base import is_classifier
from sklearn.compose import TransformedTargetRegressor

from geot_sklearn._common._checks import check_choice, preview
from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn._routing._data import check_rows, checked_target
from geot_sklearn._routing._protocol import parts
from geot_sklearn.space._labels import labels_of

Transform: TypeAlias = Literal["log", "log1p"] | None
Bounds: TypeAlias = tuple[float | None, float | None] | None
Statistic: TypeAlias = Literal["mean", "median", "probability"]

_LOGARITHMS = (np.log, np.log1p, np.log2, np.log10)
_FUNCTIONS: dict[Transform, tuple[Any, Any]] = {
    None: (np.positive, np.positive),
    "log": (np.log, np.exp),
    "log1p": (np.log1p, np.expm1),
}


class TargetScale(NamedTuple):
    """Converts between the target's own unit and the scale on which the model is fitted."""

    transform: Transform = None
    low: float = -math.inf
    high: float = math.inf

    @classmethod
    def checked(cls, transform: Transform, bounds: Bounds, statistic: Statistic) -> TargetScale:
        """Check the arguments of `MapRegressor`. A logarithm implies a lower bound of 0."""
        check_choice(transform, "transform", list(_FUNCTIONS))
        if statistic == "probability":
            if transform is not None:
                raise ValueError(
                    "A 0/1 target gives a probability map, which takes no transform."
                )
            if bounds is not None and np.array(bounds, dtype=object).tolist() != [0, 1]:
                raise ValueError(
                    "A 0/1 target gives a probability map, whose bounds are 0 and 1."
                )
            return cls(None, 0.0, 1.0)
        pair: Any = (None, None) if bounds is None else bounds
        is_pair = isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2
        if not is_pair or not all(isinstance(each, numbers.Real | None) for each in pair):
            raise ValueError(
                f"bounds={bounds!r} is not valid; give (lowest, highest), with None for an "
                "open end, as in (0, None)."
            )
        low = -math.inf if pair[0] is None else float(pair[0])
        high = math.inf if pair[1] is None else float(pair[1])
        if not low < high:
            raise ValueError(f"The lower bound, {low:g}, is not below the upper, {high:g}.")
        return cls(transform, max(low, 0.0) if transform else low, high)

    def check_target(self, observed: Floats, name: str = "y") -> None:
        """Refuse values that have no logarithm, or lie beyond the bounds."""
        least, most = observed.min(), observed.max()
        if self.transform and least < 0:
            raise ValueError(f"{name} goes down to {least:g}, which has no logarithm.")
        if self.transform == "log" and least == 0:
            raise ValueError(
                f"{name} has zeros, which have no logarithm. With transform='log1p', 1 is "
                "added first."
            )
        if least < self.low or most > self.high:
            raise ValueError(
                f"{name} runs from {least:g} to {most:g}, beyond the bounds {self.low:g} and "
                f"{self.high:g}. Widen the bounds, or correct those values."
            )

    def usual_range(self, observed: Floats) -> tuple[float, float] | None:
        """Return the bounds that the samples suggest, if the user gave no lower bound."""
        if self.low > -math.inf or observed.min() < 0:
            return None
        return (0, 1) if is_zero_or_one(observed) else (0, math.inf)

    def to_model(self, values: Any) -> Any:
        """Put values of the target on the model's scale."""
        with np.errstate(divide="ignore"):  # a bound of 0 becomes -inf
            return _FUNCTIONS[self.transform][0](values)

    def to_target(self, values: Floats) -> Floats:
        """Put values from the model's scale into the target's unit, and within the bounds."""
        with np.errstate(over="ignore"):
            return np.clip(_FUNCTIONS[self.transform][1](values), self.low, self.high)

    @property
    def model_bounds(self) -> tuple[float, float]:
        """The bounds on the model's scale."""
        return float(self.to_model(self.low)), float(self.to_model(self.high))


def mapped_statistic(estimator: Any, transform: Transform) -> Statistic:
    """Say what the map shows. The mean of a logarithm, transformed back, is a median."""
    if hasattr(estimator, "__sklearn_tags__") and is_classifier(estimator):
        if not hasattr(estimator, "predict_proba"):
            raise ValueError(
                f"{type(estimator).__name__} is a classifier without predict_proba, so it has "
                "no probability to map. Wrap it in CalibratedClassifierCV."
            )
        return "probability"
    takes_logarithm = any(
        isinstance(part, TransformedTargetRegressor) and part.func in _LOGARITHMS
        for part in parts(estimator)
    )
    return "median" if transform or takes_logarithm else "mean"


def read_target(X: Any, y: Any, scale: TargetScale, statistic: Statistic) -> tuple[Floats, Any]:
    """Return y as checked numbers, and as the estimator is to be given it."""
    if statistic == "probability":
        check_rows(X, y)
        classes = pd.unique(np.ravel(y))
        if not is_zero_or_one(classes):
            raise ValueError(
                "The estimator is a classifier, so y must have the values 0 and 1, but it has "
                f"{preview(classes)}. Map one class at a time, as in y == 'oak'."
            )
    elif isinstance(getattr(y, "dtype", None), pd.CategoricalDtype):
        warn(
            "y is categorical, but its codes are mapped as amounts. To map a class, give a "
            "classifier and a 0/1 target, as in y == 3."
        )
    observed = checked_target(X, y)
    scale.check_target(observed)
    if scale.transform is None:
        return observed, y
    modelled, labels = scale.to_model(observed), labels_of(y)
    return observed, modelled if labels is None else pd.Series(modelled, labels)


def warn_if_impossible(trusted: Floats, usual_range: tuple[float, float]) -> None:
    """Warn of trusted predictions that a target like the samples' cannot take."""
    low, high = usual_range
    if not ((trusted < low) | (trusted > high)).any():
        return
    if high == 1:
        warn(
            "y is 0 or 1, but some predictions inside the area are below 0 or above 1. For a "
            "probability map, give a classifier, or bounds=(0, 1)."
        )
    else:
        warn(
            "No value of y is negative, but some predictions inside the area are. If the "
            "target cannot be negative, give bounds=(0, None), or transform='log'."
        )


def is_zero_or_one(values: Any) -> bool:
    """Tell whether the values are 0 and 1, and no others."""
    return set(pd.unique(values)) == {0, 1}
