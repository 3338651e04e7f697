"""Checking the weights of the training rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from geot_sklearn._common._checks import as_vector, refuse
from geot_sklearn._common._types import Floats, Values
from geot_sklearn.models._base import Rows
from geot_sklearn.space._labels import align, labels_of


def row_weights(sample_weight: Values | None, rows: Rows) -> Floats | None:
    """Return one weight for each row, or None if none were given."""
    if sample_weight is None:
        return None
    size, labels = len(rows.features), labels_of(sample_weight)
    if labels is not None and rows.labels is not None and labels.isin(rows.labels).all():
        sample_weight = align(sample_weight, rows.labels, "sample_weight", exact=True)
    if np.isscalar(sample_weight):
        sample_weight = np.full(size, sample_weight)
    weights = as_vector(sample_weight, "sample_weight")
    if len(weights) != size:
        raise ValueError(
            f"sample_weight has {len(weights)} values, but X has {size} rows; give one each."
        )
    refuse(weights, weights < 0, "sample_weight", "Weights must be at least 0.")
    if not weights.any():
        raise ValueError("Every sample_weight is zero, which leaves nothing to fit.")
    return weights


def relative(weights: Floats | None, size: int) -> Floats:
    """Scale the weights so that those above 0 have a mean of 1."""
    return np.ones(size) if weights is None else weights / weights[weights > 0].mean()


def undeclared_weights(model: object, options: Mapping[str, Any]) -> Values | None:
    """Return the ``sample_weight`` of a ``fit`` whose signature does not name it.

    scikit-learn reads that name as a promise that a weight of 2 is as good as a row
    given twice, and its bagging then stops resampling.
    """
    for name in options:
        if name != "sample_weight":
            raise TypeError(
                f"{type(model).__name__}.fit() got an unexpected keyword argument {name!r}"
            )
    return options.get("sample_weight")
