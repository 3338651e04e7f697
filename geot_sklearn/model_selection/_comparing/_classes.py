"""Presence and absence, and the probabilities that are predicted for them."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import check_choice, preview, refuse
from geot_sklearn._common._types import Floats
from geot_sklearn.space._labels import labels_of

ResponseMethod: TypeAlias = Literal["predict", "predict_proba"]


def wants_probabilities(response_method: str, pos_label: Any = None) -> bool:
    """Check the arguments, and tell whether they ask for probabilities."""
    check_choice(response_method, "response_method", ("predict", "predict_proba"))
    if pos_label is not None and response_method == "predict":
        raise ValueError(
            f"pos_label={pos_label!r} names the class whose probability is scored, so it "
            "needs response_method='predict_proba'."
        )
    return response_method == "predict_proba"


def as_presence(y: Any, name: str, pos_label: Any = None) -> tuple[Any, Any]:
    """Return 1 for the rows of the scored class and 0 for the rest, and that class.

    By default it is the greater of two, as in scikit-learn. It is returned as None where
    it is 1 or True, and so needs no naming.
    """
    labels = pd.Series(np.ravel(y))
    if labels.hasnans:
        raise ValueError(
            f"{name} has no value at row {labels.isna().argmax()}. Drop such rows."
        )
    classes = pd.factorize(labels, sort=True)[1].tolist()
    binary = set(classes) <= {0, 1}
    if len(classes) != 2 and not binary:
        raise ValueError(
            f"response_method='predict_proba' needs two classes, but {name} has "
            f"{preview(classes)}. Compare one class with the rest, as in {name} == 'oak'."
        )
    known = [0, 1] if binary else classes
    if pos_label is not None and pos_label not in known:
        raise ValueError(f"pos_label={pos_label!r} is none of the classes, {preview(classes)}.")
    positive = known[-1] if pos_label is None else pos_label
    present = (labels == positive).to_numpy(float)
    named = None if binary and positive == 1 else positive
    return present if labels_of(y) is None else pd.Series(present, labels_of(y)), named


def check_probabilities(values: Floats, name: str) -> None:
    """Refuse what cannot be a probability."""
    refuse(values, (values < 0) | (values > 1), name, "Probabilities lie between 0 and 1.")
