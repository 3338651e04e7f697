"""Presence and absence, and the probabilities that are predicted for them."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import check_choice, preview, refuse
from geot_sklearn._common._types import Floats
from geot_sklearn.space._labels import labels_of

ResponseMethod: TypeAlias = Literal["predict", "predict_proba"]


def wants_probabilities(response_method: str) -> bool:
    """Check the argument, and tell whether it asks for probabilities."""
    check_choice(response_method, "response_method", ("predict", "predict_proba"))
    return response_method == "predict_proba"


def as_presence(y: Any, name: str) -> Any:
    """Turn two classes into 0 and 1, in sorted order as scikit-learn has them."""
    labels = pd.Series(np.ravel(y))
    if labels.hasnans:
        raise ValueError(
            f"{name} has no value at row {labels.isna().argmax()}. Drop such rows."
        )
    codes, classes = pd.factorize(labels, sort=True)
    if len(classes) != 2 and not classes.isin([0, 1]).all():
        raise ValueError(
            f"response_method='predict_proba' needs two classes, but {name} has "
            f"{preview(classes)}. Compare one class with the rest, as in {name} == 'oak'."
        )
    present = (codes if len(classes) == 2 else labels.to_numpy()).astype(float)
    return present if labels_of(y) is None else pd.Series(present, labels_of(y))


def check_probabilities(values: Floats, name: str) -> None:
    """Refuse what cannot be a probability."""
    refuse(values, (values < 0) | (values > 1), name, "Probabilities lie between 0 and 1.")
