"""The OT error of pooled out-of-fold predictions."""

from __future__ import annotations

from typing import Any

import numpy as np

from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._problem import Problem
from geot_sklearn.metrics._result import Transport
from geot_sklearn.metrics._rows import RowMetric
from geot_sklearn.model_selection._fitting._data import Data, checked_target, located
from geot_sklearn.model_selection._fitting._out_of_fold import pool
from geot_sklearn.model_selection._splitters._folds import fold_of_row, make_folds


def cross_val_ot(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    coords: Any = None,
    crs: Any = None,
    cv: Any = 10,
    groups: Any = None,
    ids: Any = None,
    cost: Any = "distance",
    penalty: Any = "max",
    rescale: str | None = None,
    normalize: str | None = None,
    negative: str = "shift",
    rtol: float = 0.0,
    max_memory: float = MAX_MEMORY,
    params: dict[str, Any] | None = None,
    n_jobs: int | None = None,
    random_state: Any = None,
) -> Transport:
    """Predict every row from the other folds, then solve one transport over all of them.

    Unlike a mean of per-fold scores, the result does not depend on the size and shape
    of the folds, and leave-one-out works.

    Parameters
    ----------
    estimator : regressor
    X : array, DataFrame or GeoDataFrame
    y : array-like of shape (n,)
    coords : columns of X, or the locations themselves, optional
        By default the geometry of X. A model or splitter of this package that has no
        ``coords`` of its own uses these.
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
    metric = RowMetric(options, coords, crs, ids)
    observed, sites = checked_target(X, y), metric.sites(X, y)
    folds = make_folds(cv, X, y, groups, sites.locations, random_state)
    tested = np.flatnonzero(fold_of_row(folds, len(observed), cv) >= 0)
    problem = Problem(options, sites.take(tested))
    data = Data(X, y, sites.locations, params or {})
    (pooled,) = pool([(located(estimator, metric), folds)], data, n_jobs, strict=True)
    return problem.transport(observed[tested], pooled.predictions[tested])
