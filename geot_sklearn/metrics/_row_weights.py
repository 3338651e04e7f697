"""The weights of a scorer's rows: passed with the call, a column of X, or looked up."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import pandas as pd

from geot_sklearn._common._types import Floats
from geot_sklearn.metrics._inputs import as_weights
from geot_sklearn.space._altered import check_columns
from geot_sklearn.space._columns import n_rows, select_columns
from geot_sklearn.space._labels import labels_of


def check_own_weights(own: Any) -> Any:
    """Return the ``sample_weight`` that a scorer is made with: None, a column or a Series."""
    if own is None or (isinstance(own, str | Integral) and not isinstance(own, bool)):
        return own
    own = pd.Series(own) if isinstance(own, dict) else own
    if (labels := labels_of(own)) is None:
        raise ValueError(
            "sample_weight must be a column of X, or a Series that is looked up by label. "
            "Route any other weights, with set_score_request(sample_weight=True)."
        )
    return pd.Series(as_weights(own, None, len(labels)), labels, copy=True)


def weights_of_rows(own: Any, passed: Any, X: Any, labels: pd.Index | None) -> Floats | None:
    """Return the weights that came with the call, or those in a column of X."""
    if passed is not None and own is not None:
        raise ValueError(
            "The scorer was made with sample_weight and is passed it too; keep one."
        )
    if isinstance(own, str | Integral):
        check_columns(X, own, "sample_weight")
        passed = select_columns(X, own, "sample_weight").to_numpy()
    return as_weights(passed, labels, n_rows(X))


def weights_of_places(own: Any, labels: pd.Index | None) -> Floats | None:
    """Look the places up in the scorer's own Series of weights, if it has one."""
    if not isinstance(own, pd.Series):
        return None
    if labels is None:
        raise ValueError(
            "sample_weight is looked up by label, but X and y have none. Pass pandas "
            "objects, or name a column of X."
        )
    return as_weights(own, labels, len(labels))
