"""What a scorer asks of an estimator: its predictions, or a classifier's probabilities."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from geot_sklearn._common._checks import check_choice, preview
from geot_sklearn._common._warnings import warn
from geot_sklearn.space._labels import labels_of

_Method: TypeAlias = Literal["predict", "predict_proba"]
ResponseMethod: TypeAlias = _Method | Sequence[_Method] | None
ClassLabel: TypeAlias = int | float | bool | str | None


class Response:
    """A checked ``response_method`` and ``pos_label``."""

    def __init__(self, methods: ResponseMethod = None, pos_label: ClassLabel = None) -> None:
        self.stated, self.pos_label = methods is not None, pos_label
        self.methods: list[Any] = ["predict" if methods is None else methods]
        if isinstance(methods, list | tuple) and methods:
            self.methods = list(methods)
        for method in self.methods:
            check_choice(method, "response_method", ("predict", "predict_proba"))

    def method(self, estimator: Any) -> str:
        """Return the first of the methods that the estimator has."""
        if not self.stated and _classes(estimator) is not None:
            warn(
                "This scores a classifier's hard labels. Make the scorer with "
                "response_method='predict_proba' to score its probabilities, or with "
                "response_method='predict' if the labels are meant."
            )
        for method in self.methods:
            if hasattr(estimator, method):
                return method
        raise AttributeError(
            f"{type(estimator).__name__} has no {' or '.join(self.methods)}. To score "
            "regressors and classifiers, give response_method=('predict_proba', 'predict')."
        )

    def amounts(self, estimator: Any, method: str, y: Any, answers: Any) -> tuple[Any, Any]:
        """Return the observed and the predicted amounts, with a column for each class."""
        classes = _classes(estimator)
        if method == "predict" and (classes is None or not self._names_classes(classes)):
            return y, answers
        given = np.asarray(y)
        if classes is None or isinstance(classes, list) or given.size != len(given):
            raise ValueError("Classes can be scored only for a classifier with one output.")
        given, classes = given.reshape(-1, 1), np.asarray(classes)
        scored = self._scored(np.union1d(classes, given))
        if method == "predict":
            predicted = np.asarray(answers).reshape(-1, 1) == scored
        else:  # a class that the training rows lacked has no column, and gets 0
            predicted = np.asarray(answers) @ (classes[:, None] == scored)
        labels = labels_of(y)
        observed = given == scored
        return observed if labels is None else pd.DataFrame(observed, labels), predicted

    def _names_classes(self, classes: Any) -> bool:
        """Tell whether hard labels stand for classes, rather than for amounts."""
        text = not isinstance(classes, list) and np.asarray(classes).dtype.kind in "OSU"
        return text or self.pos_label is not None

    def _scored(self, known: Any) -> Any:
        if self.pos_label is None:
            return known if len(known) > 2 else known[-1:]
        if self.pos_label not in known.tolist() and len(known) > 1:
            raise ValueError(
                f"pos_label={self.pos_label!r} is none of the classes, {preview(known)}."
            )
        return np.array([self.pos_label], dtype=object)


def _classes(estimator: Any) -> Any:
    return getattr(estimator, "classes_", None)
