"""Comparing predictions that were made elsewhere."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.metrics._inputs import paired_values, sites_for
from geot_sklearn.metrics._options import Options
from geot_sklearn.model_selection._comparing._comparison import FAILURE_COLUMNS, Comparison
from geot_sklearn.model_selection._comparing._judge import Judge
from geot_sklearn.space._labels import labels_of


def compare_predictions(
    y_true: Any,
    predictions: Any,
    coords: Any = None,
    *,
    cost: Any = "distance",
    penalty: Any = None,
    rescale: str | None = None,
    normalize: str | None = None,
    negative: str = "shift",
    crs: Any = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
) -> Comparison:
    """Score and rank predictions that have already been made.

    Parameters
    ----------
    y_true : array-like of shape (n,)
    predictions : DataFrame or dict
        Each model's predictions, by name.
    coords, cost, rescale, normalize, negative, crs, rtol, max_memory
        As in `~geot_sklearn.ot_error`.
    penalty : "max", "low", float or array, optional
        As in `compare_models`.

    Returns
    -------
    Comparison
        With one repeat and no folds.

    Examples
    --------
    Both miss by as much, but one by less far:

    >>> from geot_sklearn.model_selection import compare_predictions
    >>> predictions = {"near": [0, 1, 0, 0], "far": [0, 0, 0, 1]}
    >>> compare_predictions([1, 0, 0, 0], predictions, [0, 1, 2, 3]).table[["rmse", "ot_max"]]
               rmse  ot_max
    model
    near   0.707107     1.0
    far    0.707107     3.0
    """
    if (
        not hasattr(predictions, "keys")
        or isinstance(predictions, pd.Series)
        or not len(predictions.keys())
    ):
        raise ValueError("predictions must map names to values, as in {'model': y_pred}.")
    options = Options(
        cost,
        "max" if penalty is None else penalty,
        rescale,
        normalize,
        negative,
        rtol,
        max_memory,
    )
    columns = {}
    for name, values in predictions.items():
        observed, columns[name], labels = paired_values(
            y_true, values, f"predictions[{name!r}]"
        )
        if labels is not None and labels_of(y_true) is None:  # the others are matched to these
            y_true = pd.Series(observed, labels)
    sites = sites_for(len(observed), labels, coords, crs)
    judge = Judge(options, sites, observed, np.arange(len(observed)), penalty is not None)
    return Comparison(
        judge,
        {(0, name): judge.score(values, keep_plan=True) for name, values in columns.items()},
        predictions=pd.DataFrame(columns, sites.index),
        folds=None,
        failures=pd.DataFrame(columns=FAILURE_COLUMNS),
        settings={},
    )
