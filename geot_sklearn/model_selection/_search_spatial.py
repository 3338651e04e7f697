"""Grid search that scores its candidates as a comparison ranks its models."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from geot_sklearn._common._types import (
    CV,
    Column,
    Columns,
    Coords,
    CRSLike,
    Estimator,
    Negative,
    Normalize,
    Penalty,
    Reach,
    Rescale,
    Seed,
)
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.model_selection._evaluation._criterion import Criterion
from geot_sklearn.model_selection._evaluation._out_of_fold import Method
from geot_sklearn.model_selection._search import PooledSearchCV


class SpatialSearchCV(PooledSearchCV):
    """Grid search that scores each candidate as `compare_models` ranks models.

    Every candidate gets the same folds. Its error is worked out within each fold, with one
    reach, and added up, so the folds may be unequal or single rows.

    Parameters
    ----------
    estimator : estimator
        Any model, pipeline or ensemble.
    param_grid : dict or list of dicts
        As in ``GridSearchCV``.
    coords : columns of X, or the locations themselves, optional
        By default the geometry of X, or the columns that a part of ``estimator`` names.
    crs : optional
        The coordinate system, if the locations have none.
    cv : int, splitter or list of (train, test), default 10
        An integer means shuffled folds. Where the folds test a row more than once, the
        errors of the repeats are averaged.
    ids, by
        As in `~geot_sklearn.make_ot_scorer`. With ``by`` the error is the mean over the
        times, where `compare_models` with ``time`` gives their sum.
    cost, rescale, normalize, negative, rtol, max_memory
        As in `~geot_sklearn.ot_error`.
    penalty : "max"
        Takes no other value: an error that does not cancel costs half the reach.
    refit : bool or callable, default True
        Whether to fit the best candidate on all rows, for `predict` and `score`. A
        callable is given ``cv_results_``, and returns the index of the one to fit.
    n_jobs : int, optional
        The number of joblib workers.
    random_state : int or RandomState, optional
        Seeds the folds of an integer ``cv``.
    reach : "auto" or float, default "auto"
        The distance within which opposite errors cancel; see `~geot_sklearn.local_ot_error`.
    sample_weight : str, int or Series, optional
        Weights for the score: a column of X, or a Series that is looked up by label.
    response_method : {"predict", "predict_proba"}, default "predict"
        The second tunes a classifier of two classes by its probabilities.
    error_score : "raise" or float, default NaN
        The score of a candidate that fails in any fold.
    return_train_score : bool, default False
        Whether to score each fold's training rows too.
    criterion : {"auto", "local", "kernel"}, default "auto"
        Score by `~geot_sklearn.local_ot_error` or by `~geot_sklearn.kernel_error`. "auto"
        takes the second for probabilities, and for targets so rare or heavy-tailed that
        the first would reward predicting too little.

    Attributes
    ----------
    cv_results_ : dict
        As in ``GridSearchCV``, and ``ot_error`` (the local or the kernel error), ``rmse``
        and ``failure`` (the fold and cause). ``mean_test_score`` is minus ``ot_error``.
    best_estimator_ : estimator
        Within `WithLocations`, if it could not find its locations by itself.
    reach_ : float
        The reach that was used.
    criterion_ : {"local", "kernel"}
        The error that was used.
    routing_ : list of str
        As in `WithLocations`.
    best_params_, best_score_, best_index_, n_splits_, refit_time_, scorer_, multimetric_
        As in ``GridSearchCV``.

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.model_selection import SpatialSearchCV
    >>> from geot_sklearn.models import GWRRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> grid = {"bandwidth": [15, 60]}
    >>> search = SpatialSearchCV(GWRRegressor(), grid, coords=["X", "Y"], random_state=0)
    >>> search.fit(X, y).best_params_, search.criterion_
    ({'bandwidth': 60}, 'local')
    """

    def __init__(
        self,
        estimator: Estimator,
        param_grid: Mapping[str, Any] | Sequence[Mapping[str, Any]],
        *,
        coords: Coords | None = None,
        crs: CRSLike | None = None,
        cv: CV = 10,
        ids: Column | None = None,
        by: Columns | None = None,
        cost: Cost = "distance",
        penalty: Penalty = "max",
        rescale: Rescale = None,
        normalize: Normalize = None,
        negative: Negative = "shift",
        rtol: float = 0.0,
        max_memory: float = MAX_MEMORY,
        refit: bool | Callable[[dict[str, Any]], int] = True,
        n_jobs: int | None = None,
        random_state: Seed = None,
        reach: Reach | None = "auto",
        sample_weight: Column | pd.Series | None = None,
        response_method: Method = "predict",
        error_score: Literal["raise"] | float = np.nan,
        return_train_score: bool = False,
        criterion: Criterion = "auto",
    ) -> None:
        super().__init__(
            estimator,
            param_grid,
            coords=coords,
            crs=crs,
            cv=cv,
            ids=ids,
            by=by,
            cost=cost,
            penalty=penalty,
            rescale=rescale,
            normalize=normalize,
            negative=negative,
            rtol=rtol,
            max_memory=max_memory,
            refit=refit,
            n_jobs=n_jobs,
            random_state=random_state,
            reach=reach,
            sample_weight=sample_weight,
            response_method=response_method,
            error_score=error_score,
            return_train_score=return_train_score,
            criterion=criterion,
        )
