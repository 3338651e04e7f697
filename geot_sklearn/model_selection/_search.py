"""Grid search on the pooled out-of-fold OT error."""

from __future__ import annotations

import time
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from scipy.stats import rankdata
from sklearn.base import BaseEstimator, MetaEstimatorMixin, RegressorMixin, clone
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import ParameterGrid
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from geot_sklearn._common._parallel import run_all
from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._rows import RowMetric
from geot_sklearn.metrics._scorers import Scorer
from geot_sklearn.model_selection._fitting._data import (
    Data,
    checked_target,
    lacks_locations,
    located,
)
from geot_sklearn.model_selection._fitting._out_of_fold import Pooled, pool
from geot_sklearn.model_selection._splitters._folds import fold_of_row, make_folds


class PooledSearchCV(MetaEstimatorMixin, RegressorMixin, BaseEstimator):
    """Grid search that scores each candidate once, on all its out-of-fold predictions.

    ``GridSearchCV`` averages per-fold scores, within which mass can only move inside a
    fold. This search pools first, so it suits unequal folds and leave-one-out.

    Parameters
    ----------
    estimator : regressor
    param_grid : dict or list of dicts
        As in ``GridSearchCV``.
    coords, crs, cv, n_jobs, random_state
        As in `cross_val_ot`. Every candidate gets the same folds.
    ids, by
        As in `~geot_sklearn.make_ot_scorer`.
    cost, penalty, rescale, normalize, negative, rtol, max_memory
        As in `~geot_sklearn.ot_error`.
    refit : bool, default True
        Whether to fit the best candidate on all rows, for `predict` and `score`.

    Attributes
    ----------
    cv_results_ : dict
        ``params`` and ``param_<name>``; ``ot_error`` and ``rmse``, both pooled;
        ``mean_test_score``, which is minus ``ot_error``; ``rank_test_score``;
        ``mean_fit_time``; and ``failure``, the fold and cause for a candidate that
        failed. Such a candidate is warned of, and ranks last.
    best_params_, best_score_, best_index_, best_estimator_, n_splits_, refit_time_, scorer_
        As in ``GridSearchCV``.

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.model_selection import PooledSearchCV
    >>> from geot_sklearn.models import GWRRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> grid = {"bandwidth": [40, 140]}
    >>> search = PooledSearchCV(
    ...     GWRRegressor(), grid, coords=["X", "Y"], penalty="low", random_state=0
    ... )
    >>> search.fit(X, y).best_params_
    {'bandwidth': 40}
    """

    __metadata_request__fit: ClassVar = {"geometry": True}
    __metadata_request__predict: ClassVar = {"geometry": True}
    __metadata_request__score: ClassVar = {"geometry": True}

    def __init__(
        self,
        estimator: Any,
        param_grid: Any,
        *,
        coords: Any = None,
        crs: Any = None,
        cv: Any = 10,
        ids: Any = None,
        by: Any = None,
        cost: Any = "distance",
        penalty: Any = "max",
        rescale: str | None = None,
        normalize: str | None = None,
        negative: str = "shift",
        rtol: float = 0.0,
        max_memory: float = MAX_MEMORY,
        refit: bool = True,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.estimator, self.param_grid = estimator, param_grid
        self.coords, self.crs, self.cv, self.ids, self.by = coords, crs, cv, ids, by
        self.cost, self.penalty, self.negative = cost, penalty, negative
        self.rescale, self.normalize = rescale, normalize
        self.rtol, self.max_memory = rtol, max_memory
        self.refit, self.n_jobs, self.random_state = refit, n_jobs, random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags = get_tags(self.estimator).input_tags
        return tags

    def fit(
        self, X: Any, y: Any, groups: Any = None, geometry: Any = None, **params: Any
    ) -> Self:
        """Score every candidate, and refit the best.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
        y : array-like of shape (n,)
        groups : array-like, optional
            Passed to the splitter.
        geometry : GeoSeries or array, optional
            The locations, where ``coords`` does not give them.
        **params
            Passed to the estimator's ``fit``.

        Returns
        -------
        self
        """
        metric = self._metric()
        observed, sites = checked_target(X, y), metric.sites(X, y, geometry)
        grid = list(ParameterGrid(self.param_grid))
        base = located(self.estimator, metric)
        candidates = [clone(base).set_params(**clone(each, safe=False)) for each in grid]
        folds = make_folds(self.cv, X, y, groups, sites.locations, self.random_state)
        tested = np.flatnonzero(fold_of_row(folds, len(observed), self.cv) >= 0)
        slices = list(metric.prepare(X, sites, tested))
        data = Data(X, y, sites.locations, params)
        pooled = pool([(candidate, folds) for candidate in candidates], data, self.n_jobs)

        sound = _report_failures(grid, pooled)
        predictions = np.array([pooled[index].predictions for index in sound])
        errors, rmse = np.full((2, len(grid)), np.nan)
        errors[sound] = run_all(
            [partial(_mean_error, slices, observed, row) for row in predictions],
            self.n_jobs,
            "Scoring",
        )
        rmse[sound] = np.sqrt(((predictions - observed)[:, tested] ** 2).mean(axis=1))
        self.cv_results_ = _results(grid, pooled, errors, rmse)
        self.best_index_, self.n_splits_ = int(np.nanargmin(errors)), len(folds)
        self.scorer_ = Scorer(metric, "the scorer of a PooledSearchCV")
        self.best_params_ = grid[self.best_index_]
        self.best_score_ = -float(errors[self.best_index_])
        if self.refit:
            start = time.perf_counter()
            self.best_estimator_ = data.fit(candidates[self.best_index_])
            self.refit_time_ = time.perf_counter() - start
        return self

    def predict(self, X: Any, geometry: Any = None) -> Floats:
        """Predict with the best estimator.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
        geometry : GeoSeries or array, optional
            The locations, for an estimator that needs them and finds none in X.

        Returns
        -------
        ndarray of shape (n,)
        """
        check_is_fitted(self)
        if not self.refit:
            raise AttributeError("With refit=False there is no estimator to predict with.")
        locations = None
        if lacks_locations(self.best_estimator_, "predict", X):
            locations = self._metric().sites(X, None, geometry).locations
        return Data(X, None, locations, {}).predict(self.best_estimator_)

    def score(self, X: Any, y: Any, geometry: Any = None) -> float:
        """Return minus the OT error of the best estimator's predictions.

        Parameters
        ----------
        X, y, geometry
            As in `fit`.

        Returns
        -------
        float
        """
        return -self._metric().error(X, y, self.predict(X, geometry), geometry)

    @property
    def n_features_in_(self) -> int:
        """The number of features that the best estimator saw."""
        return self.best_estimator_.n_features_in_

    @property
    def feature_names_in_(self) -> Any:
        """The names of the features that the best estimator saw."""
        return self.best_estimator_.feature_names_in_

    def _metric(self) -> RowMetric:
        options = Options(
            self.cost,
            self.penalty,
            self.rescale,
            self.normalize,
            self.negative,
            self.rtol,
            self.max_memory,
        )
        return RowMetric(options, self.coords, self.crs, self.ids, self.by)


def _mean_error(slices: list[tuple[Any, Any]], observed: Floats, predicted: Floats) -> float:
    errors = [
        problem.transport(observed[rows], predicted[rows]).error for problem, rows in slices
    ]
    return sum(errors) / len(errors)


def _failure(pooled: Pooled) -> str:
    return "fold {}: {}".format(*pooled.failures[0]) if pooled.failures else ""


def _report_failures(grid: list[dict[str, Any]], pooled: list[Pooled]) -> list[int]:
    """Warn of the candidates that failed, and return the others."""
    notes = [
        f"{params} failed in {_failure(each)}"
        for params, each in zip(grid, pooled, strict=True)
        if each.failures
    ]
    if len(notes) == len(grid):
        raise ValueError("No candidate could be fitted. " + " ".join(notes[:3]))
    for note in notes:
        warn(note, FitFailedWarning)
    return [index for index, each in enumerate(pooled) if not each.failures]


def _results(
    grid: list[dict[str, Any]], pooled: list[Pooled], errors: Floats, rmse: Floats
) -> dict[str, Any]:
    results: dict[str, Any] = {"params": grid}
    for index, params in enumerate(grid):
        for name, value in params.items():
            results.setdefault(f"param_{name}", np.ma.masked_all(len(grid), object))[index] = (
                value
            )
    return results | {
        "ot_error": errors,
        "rmse": rmse,
        "mean_test_score": -errors,
        "rank_test_score": rankdata(np.nan_to_num(errors, nan=np.inf), "min").astype(int),
        "mean_fit_time": np.array([each.seconds for each in pooled]),
        "failure": [_failure(each) for each in pooled],
    }
