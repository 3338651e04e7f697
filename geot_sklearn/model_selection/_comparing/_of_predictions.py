"""Comparing predictions that were made elsewhere."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geot_sklearn._common._types import (
    CRSLike,
    Indices,
    Negative,
    Normalize,
    Penalty,
    Places,
    Reach,
    Rescale,
    Values,
)
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._inputs import as_weights, paired_values, sites_for
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._response import ClassLabel
from geot_sklearn.model_selection._comparing._baselines import (
    given_baseline,
    mean_at_other_times,
    mean_outside,
    observed_mean,
)
from geot_sklearn.model_selection._comparing._classes import (
    ResponseMethod,
    as_presence,
    check_probabilities,
    wants_probabilities,
)
from geot_sklearn.model_selection._comparing._comparison import Comparison
from geot_sklearn.model_selection._comparing._pooled_scores import (
    PooledScorer,
    accuracies,
    score_all,
)
from geot_sklearn.model_selection._comparing._sample import Sample, name_of, read_times
from geot_sklearn.model_selection._comparing._scope import (
    Scope,
    describe_folds,
    folds_from_labels,
)
from geot_sklearn.model_selection._comparing._scoring import Predictions, RankingOptions, rank
from geot_sklearn.model_selection._evaluation._criterion import Criterion
from geot_sklearn.space._containers import as_pandas
from geot_sklearn.space._labels import align, labels_of
from geot_sklearn.space._sites import Sites


def compare_predictions(
    y_true: Values,
    predictions: pd.DataFrame | Mapping[Any, Values],
    coords: Places | None = None,
    *,
    cost: Cost = "distance",
    penalty: Penalty | None = None,
    rescale: Rescale = None,
    normalize: Normalize = None,
    negative: Negative = "shift",
    crs: CRSLike | None = None,
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    reach: Reach = "auto",
    sample_weight: Values | None = None,
    folds: Values | None = None,
    time: Values | None = None,
    baseline: str | float | Values | None = None,
    response_method: ResponseMethod = "predict",
    scope: Scope = "auto",
    criterion: Criterion = "auto",
    pos_label: ClassLabel = None,
) -> Comparison:
    """Score and rank predictions that have already been made.

    If they were gathered from several folds, as by ``cross_val_predict``, give ``folds``:
    scored as one map, such predictions flatter local models.

    Parameters
    ----------
    y_true : array-like of shape (n,)
    predictions : DataFrame or dict
        Each model's predictions, by name.
    coords, cost, rescale, normalize, negative, crs, rtol, max_memory
        As in `~geot_sklearn.ot_error`.
    penalty, reach, sample_weight
        As in `compare_models`.
    folds : array-like of shape (n,), optional
        The test fold of each row. The ranking then solves each fold on its own.
    time : array-like or DataFrame, optional
        Each row's time. Errors at different times then cannot cancel in the ranking.
    baseline : float, str or array-like, optional
        What to beat: a constant, a name in ``predictions``, or a value for each row. By
        default the mean of ``y_true``; with ``folds``, of the rows outside each fold; or
        else with ``time``, each place's mean at other times.
    response_method : {"predict", "predict_proba"}, default "predict"
        The second says that the predictions are probabilities of one of two classes.
    scope, criterion
        As in `compare_models`. Without ``folds``, the scope "auto" is "here".
    pos_label : label, optional
        The class that the probabilities belong to. By default the greater of the two.

    Returns
    -------
    Comparison
        With one repeat.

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
    named = _by_name(predictions)
    priced = "max" if penalty is None else penalty
    options = Options(cost, priced, rescale, normalize, negative, rtol, max_memory)
    rule, target, positive = RankingOptions(reach, scope, criterion), name_of(y_true), None
    if probabilities := wants_probabilities(response_method, pos_label):
        y_true, positive = as_presence(y_true, "y_true", pos_label)
    columns = {}
    for name, values in named.items():
        role = f"predictions[{name!r}]"
        observed, predicted, labels = paired_values(y_true, values, role)
        columns[name] = predicted.copy()
        if probabilities:
            check_probabilities(columns[name], role)
        if labels is not None and labels_of(y_true) is None:  # the others are matched to these
            y_true = pd.Series(observed, labels)
    size = len(observed)
    sites = sites_for(size, labels, coords, crs)
    sample = Sample(
        observed,
        sites,
        sites.index,
        target,
        as_weights(sample_weight, sites.labels, size),
        **read_times(time, size, sites.labels),
        probabilities=probabilities,
        weight_name=name_of(sample_weight, "weight"),
        positive_class=positive,
    )
    chosen = given_baseline(baseline, sample, columns)
    fold_of_row = np.zeros(size, np.intp) if folds is None else _read_folds(folds, sites)
    chosen = chosen or mean_outside(sample, fold_of_row)
    if chosen is None and time is not None:
        chosen = mean_at_other_times(sample, sample.places())
    pooled = PooledScorer(options, sample, np.arange(size), penalty is not None)
    runs = {(0, name): (pooled, values) for name, values in columns.items()}
    once = Predictions(pooled.problem, fold_of_row, columns, chosen or observed_mean(sample))
    places, mapped = sample.place_points(pooled.problem), sites.locations is not None
    design = describe_folds(folds_from_labels(fold_of_row), fold_of_row, *places, mapped)
    return Comparison(
        sample,
        pooled.problem,
        pooled.rows,
        rank(sample, list(columns), [once], places, design, rule),
        accuracies(runs),
        partial(score_all, runs, None),
        predictions=columns,
        folds=None if folds is None else fold_of_row,
    )


def _read_folds(folds: Any, sites: Sites) -> Indices:
    labels = np.asarray(align(folds, sites.labels, "folds", exact=True))
    if labels.shape != (len(sites),) or pd.isna(labels).any():
        raise ValueError(f"folds must give the test fold of each of the {len(sites)} rows.")
    return pd.factorize(labels, sort=True)[0]


def _by_name(predictions: Any) -> dict[Hashable, Any]:
    table = as_pandas(predictions)
    if not hasattr(table, "keys") or isinstance(table, pd.Series) or not len(table.keys()):
        raise ValueError("predictions must map names to values, as in {'model': y_pred}.")
    if isinstance(table, pd.DataFrame) and not table.columns.is_unique:
        repeated = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"predictions has two columns called {repeated!r}; rename one.")
    # A table that came without row labels has gained none by becoming a DataFrame.
    bare = table is not predictions and labels_of(predictions) is None
    return {name: values.to_numpy() if bare else values for name, values in table.items()}
