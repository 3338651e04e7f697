"""The OT error of pooled out-of-fold predictions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from geot_sklearn._common._types import (
    CV,
    Column,
    Coords,
    CRSLike,
    Estimator,
    Features,
    Negative,
    Normalize,
    Penalty,
    Rescale,
    Seed,
    Values,
)
from geot_sklearn._routing._coords import resolve_coords
from geot_sklearn._routing._data import LocatedData
from geot_sklearn._routing._params import with_groups
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._inputs import as_weights
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._result import Transport
from geot_sklearn.metrics._rows import RowMetric
from geot_sklearn.model_selection._evaluation._out_of_fold import (
    Method,
    amounts_observed,
    check_method,
    predict_out_of_fold,
)
from geot_sklearn.model_selection._splitters._folds import fold_of_row, make_folds
from geot_sklearn.space._columns import first_labels


def cross_val_ot(
    estimator: Estimator,
    X: Features,
    y: Values,
    *,
    coords: Coords | None = None,
    crs: CRSLike | None = None,
    cv: CV = 10,
    groups: Values | None = None,
    ids: Column | None = None,
    cost: Cost = "distance",
    penalty: Penalty = "max",
    rescale: Rescale = None,
    normalize: Normalize = None,
    negative: Negative = "shift",
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    params: Mapping[str, Any] | None = None,
    n_jobs: int | None = None,
    random_state: Seed = None,
    sample_weight: Values | None = None,
    response_method: Method = "predict",
) -> Transport:
    """Predict every row from the other folds, then solve one transport over all of them.

    The result is a map of one model's errors that does not depend on the size and shape
    of the folds. Pooling flatters some models, so choose among them with `compare_models`.

    Parameters
    ----------
    estimator : estimator
    X : array, sparse matrix, DataFrame or GeoDataFrame
    y : array-like of shape (n,)
    coords : columns of X, or the locations themselves, optional
        By default the geometry of X, or the columns that a part of ``estimator`` names.
        Every model, splitter and scorer of this package that has no ``coords`` of its own
        uses these, at any depth of ``estimator``.
    crs : optional
        The coordinate system, if the locations have none.
    cv : int, splitter or list of (train, test), default 10
        An integer means shuffled folds. No row may be tested twice; rows that are
        never tested are not scored.
    groups : array-like, optional
        Passed to the splitter.
    ids : str or int, optional
        As in `~geot_sklearn.make_ot_scorer`.
    cost, penalty, rescale, normalize, negative, rtol, max_memory
        As in `~geot_sklearn.ot_error`.
    params : dict, optional
        Passed to ``fit``; values with one entry for each row are split.
    n_jobs : int, optional
        The number of joblib workers.
    random_state : int or RandomState, optional
        Seeds the folds of an integer ``cv``.
    sample_weight : array-like of shape (n,), optional
        Each row's values count that many times in the error. To weight the fit as well,
        give ``params={"sample_weight": ...}``.
    response_method : "predict" or "predict_proba", default "predict"
        The latter scores a classifier's probability of the second of two classes.

    Returns
    -------
    Transport

    Examples
    --------
    >>> from sklearn.dummy import DummyRegressor
    >>> from geot_sklearn.model_selection import cross_val_ot
    >>> cross_val_ot(DummyRegressor(), [[0, 0], [3, 4]], [1, 5], coords=[0, 1], cv=2).error
    20.0
    """
    options = Options(cost, penalty, rescale, normalize, negative, rtol, max_memory)
    coords, crs = resolve_coords(X, coords, crs, [estimator, cv])
    metric = RowMetric(options, coords, crs, ids)
    observed, sites = amounts_observed(X, y, response_method), metric.sites(X, y)
    weights = as_weights(sample_weight, first_labels(X, y), len(observed))
    check_method(estimator, response_method)
    params, groups = with_groups(params, groups)
    folds = make_folds(cv, X, y, groups, sites.locations, random_state)
    tested = np.flatnonzero(fold_of_row(folds, len(observed), cv) >= 0)
    problem = Problem(options, sites.take(tested))
    data = LocatedData(X, y, sites.locations, params, coords)
    (pooled,) = predict_out_of_fold(
        [(estimator, folds)], data, n_jobs, strict=True, method=response_method
    )
    weights = None if weights is None else weights[tested]
    return problem.transport(observed[tested], pooled.predictions[tested], weights)
