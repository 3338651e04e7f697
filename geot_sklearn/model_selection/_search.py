"""Grid search on the OT error of out-of-fold predictions."""

from __future__ import annotations

import numbers
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from sklearn.base import RegressorMixin, clone
from sklearn.model_selection import ParameterGrid
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import (
    MetadataRouter,
)
from sklearn.utils.validation import check_is_fitted

from geot_sklearn._common._parallel import run_all
from geot_sklearn._common._types import (
    CV,
    Column,
    Columns,
    Coords,
    CRSLike,
    Estimator,
    Features,
    Floats,
    Negative,
    Normalize,
    Penalty,
    Places,
    Reach,
    Rescale,
    Seed,
    Values,
)
from geot_sklearn._routing._coords import LocationSource
from geot_sklearn._routing._data import LocatedData
from geot_sklearn._routing._params import routed, router_of
from geot_sklearn._routing._released import as_fitted
from geot_sklearn._routing._tables import take
from geot_sklearn._routing._with_locations import standalone
from geot_sklearn._routing._wrapper import Wrapper, if_delegate_has, tags_like
from geot_sklearn.costs._ground import MAX_MEMORY
from geot_sklearn.costs._resolve import Cost
from geot_sklearn.metrics._inputs import as_weights
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._response import Response
from geot_sklearn.metrics._rows import RowMetric
from geot_sklearn.metrics._scorers import Scorer
from geot_sklearn.model_selection._evaluation._criterion import Criterion, check_criterion
from geot_sklearn.model_selection._evaluation._out_of_fold import (
    Method,
    OutOfFold,
    amounts_observed,
    check_method,
    predict_out_of_fold,
)
from geot_sklearn.model_selection._search_results import (
    check_flattery,
    failures_of,
    parameter_columns,
    ranks,
    summary,
)
from geot_sklearn.model_selection._search_scores import CandidateScorer
from geot_sklearn.model_selection._splitters._folds import make_folds
from geot_sklearn.space._columns import first_labels, n_rows, select_columns
from geot_sklearn.space._sites import Sites


class PooledSearchCV(RegressorMixin, Wrapper):
    """Grid search by the GeOT paper's protocol: one transport over all folds' predictions.

    For other work use `SpatialSearchCV`. In a pooled transport the errors of different folds
    can cancel, as they will not on new data; neighbours in different folds predict each
    other, so that favours very local models. The search keeps its choice, but warns if it
    has over 2% more local error than another, and trails it by more than a standard error.
    With ``reach`` or ``criterion`` it scores fold by fold, as `SpatialSearchCV` does.

    Parameters
    ----------
    estimator : estimator
    param_grid : dict or list of dicts
        As in ``GridSearchCV``.
    coords, crs, cv, n_jobs, random_state, response_method
        As in `cross_val_ot`. Every candidate gets the same folds. Where they test a row
        more than once, the errors of the repeats are averaged.
    ids, by
        As in `~geot_sklearn.make_ot_scorer`. With ``by`` the error is the mean over the
        times, where `compare_models` with ``time`` gives their sum.
    cost, penalty, rescale, normalize, negative, rtol, max_memory
        As in `~geot_sklearn.ot_error`.
    reach : "auto" or float, optional
        As in `~geot_sklearn.local_ot_error`. It takes the place of ``penalty``.
    sample_weight : str, int or Series, optional
        Weights for the score: a column of X, or a Series that is looked up by label.
    refit : bool or callable, default True
        Whether to fit the best candidate on all rows, for `predict` and `score`. A
        callable is given ``cv_results_``, and returns the index of the one to fit.
    error_score : "raise" or float, default NaN
        The score of a candidate that fails in any fold.
    return_train_score : bool, default False
        Whether to score each fold's training rows too.
    criterion : {"auto", "local", "kernel"}, optional
        As in `SpatialSearchCV`. By default it is the local error if ``reach`` is given,
        and else the pooled transport.

    Attributes
    ----------
    cv_results_ : dict
        As in ``GridSearchCV``, and ``ot_error``, ``rmse`` and ``failure`` (the fold and
        cause). ``mean_test_score`` is minus ``ot_error``. A split's score is its rows'
        part of that, times the number of splits.
    best_estimator_ : estimator
        Within `WithLocations`, if it could not find its locations by itself.
    reach_ : float or None
        The reach that was used.
    criterion_ : {"local", "kernel"} or None
        The error that was used; None is the pooled transport.
    routing_ : list of str
        As in `WithLocations`.
    best_params_, best_score_, best_index_, n_splits_, refit_time_, scorer_, multimetric_
        As in ``GridSearchCV``.

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.model_selection import PooledSearchCV
    >>> from geot_sklearn.models import GWRRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> grid = {"bandwidth": [15, 60]}
    >>> search = PooledSearchCV(GWRRegressor(), grid, coords=["X", "Y"], random_state=0)
    >>> search.fit(X, y).best_params_
    {'bandwidth': 60}
    """

    __metadata_request__fit: ClassVar = {"groups": False, "score_weight": True}
    __metadata_request__score: ClassVar = {"geometry": True, "sample_weight": False}

    # Older pickles have none of these.
    reach: Reach | None = None
    reach_: float | None
    sample_weight: Column | pd.Series | None = None
    response_method: Method = "predict"
    error_score: Literal["raise"] | float = np.nan
    return_train_score = False
    criterion: Criterion | None = None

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
        reach: Reach | None = None,
        sample_weight: Column | pd.Series | None = None,
        response_method: Method = "predict",
        error_score: Literal["raise"] | float = np.nan,
        return_train_score: bool = False,
        criterion: Criterion | None = None,
    ) -> None:
        self.estimator, self.param_grid = estimator, param_grid
        self.coords, self.crs, self.cv, self.ids, self.by = coords, crs, cv, ids, by
        self.cost, self.penalty, self.negative, self.reach = cost, penalty, negative, reach
        self.rescale, self.normalize = rescale, normalize
        self.rtol, self.max_memory = rtol, max_memory
        self.refit, self.n_jobs, self.random_state = refit, n_jobs, random_state
        self.sample_weight, self.response_method = sample_weight, response_method
        self.error_score, self.return_train_score = error_score, return_train_score
        self.criterion = criterion

    def __sklearn_tags__(self) -> Tags:
        return tags_like(super().__sklearn_tags__(), self.estimator)

    def fit(
        self,
        X: Features,
        y: Values,
        groups: Values | None = None,
        geometry: Places | None = None,
        *,
        score_weight: Values | None = None,
        **params: Any,
    ) -> Self:
        """Score every candidate, and refit the best.

        Parameters
        ----------
        X : array, sparse matrix, DataFrame or GeoDataFrame
        y : array-like of shape (n,)
        groups : array-like, optional
            Passed to the splitter.
        geometry : GeoSeries or array, optional
            The locations, unless ``coords`` names columns of X.
        score_weight : array-like of shape (n,), optional
            Weights for the score, where the search has no ``sample_weight``.
        **params
            Passed to the estimator's ``fit``; under metadata routing, to whichever of
            the estimator and the splitter requests them. So ``sample_weight`` here
            weights the fit alone.

        Returns
        -------
        self
        """
        if self.error_score != "raise" and not isinstance(self.error_score, numbers.Real):
            raise ValueError(f"error_score={self.error_score!r} must be 'raise' or a number.")
        method, reach = self.response_method, self.reach
        if self.criterion is not None:
            check_criterion(self.criterion)
            reach = "auto" if reach is None else reach
        observed = amounts_observed(X, y, method)
        self._source = source = LocationSource(self.coords, self.crs, self.ids)
        locations = source.fit(X, y, geometry, [self.estimator, self.cv])
        metric = self._metric(reach, with_table=geometry is None)
        sites = metric.sites(X, y, geometry)
        check_method(self.estimator, method)
        weights = self._weights(X, y, sites, score_weight)
        for_fit, for_split, _ = routed(self, params, groups)
        grid = list(ParameterGrid(self.param_grid))
        if not grid:
            raise ValueError("param_grid has no candidates.")
        candidates = [clone(self.estimator).set_params(**clone(p, safe=False)) for p in grid]
        folds = make_folds(
            self.cv,
            X,
            y,
            locations=locations,
            random_state=self.random_state,
            **for_split,
        )
        scoring = CandidateScorer(metric, X, sites, folds, self.cv, observed, weights)
        if reach is not None:
            scoring.choose(self.criterion or "local", method == "predict_proba")
        self.reach_ = None if reach is None else scoring.reach
        self.criterion_ = scoring.criterion

        data = LocatedData(X, y, locations, for_fit, source.coords)
        training = partial(
            _score_rows, self._fitted_metric(with_table=False), data, observed, score_weight
        )
        runs = [(candidate, repeat) for candidate in candidates for repeat in scoring.repeats]
        found = predict_out_of_fold(
            runs,
            data,
            self.n_jobs,
            strict=self.error_score == "raise",
            method=method,
            on_training=training if self.return_train_score else None,
        )
        count = len(scoring.repeats)
        self._choose(
            grid, [found[at : at + count] for at in range(0, len(found), count)], scoring
        )
        self.n_splits_, self.multimetric_ = len(folds), False
        description = f"the scorer of a {type(self).__name__}"
        final = self._fitted_metric(with_table=geometry is None)
        self.scorer_ = Scorer(final, description, Response(method))
        self._refit(candidates[self.best_index_], data)
        return self

    def score(
        self,
        X: Features,
        y: Values,
        geometry: Places | None = None,
        sample_weight: Values | None = None,
    ) -> float:
        """Return minus the search's error of the best estimator's predictions.

        Parameters
        ----------
        X, y, geometry
            As in `fit`.
        sample_weight : array-like of shape (n,), optional
            Weights for the score, where the search has none of its own.

        Returns
        -------
        float
        """
        method = self.response_method
        answers = self._call(method, X, geometry)
        observed, predicted = Response(method).amounts(self, method, y, answers)
        metric = self._fitted_metric(with_table=False)
        geometry = self._source.locate(X, geometry, y)
        outputs: Any = None if observed is y else "targets"
        return 0.0 - metric.error(X, observed, predicted, geometry, sample_weight, outputs)

    @if_delegate_has("inverse_transform")
    def inverse_transform(self, X: Features) -> Any:
        """Call ``inverse_transform`` of the best estimator.

        Parameters
        ----------
        X : array or DataFrame

        Returns
        -------
        ndarray
        """
        check_is_fitted(self)
        return self.best_estimator_.inverse_transform(X)

    def get_metadata_routing(self) -> MetadataRouter:
        """Ask for ``geometry``, and for what the estimator and the splitter ask for.

        Returns
        -------
        MetadataRouter
        """
        return router_of(self)

    @property
    def n_features_in_(self) -> int:
        """The number of features that the best estimator saw."""
        return self.best_estimator_.n_features_in_

    @property
    def feature_names_in_(self) -> Any:
        """The names of the features that the best estimator saw."""
        return self.best_estimator_.feature_names_in_

    @property
    def classes_(self) -> Any:
        """The classes, if the best estimator is a classifier."""
        return self.best_estimator_.classes_

    def _choose(
        self,
        grid: list[dict[str, Any]],
        predicted: list[list[OutOfFold]],
        scoring: CandidateScorer,
    ) -> None:
        """Score the candidates' repeats, and name the best."""
        failures = failures_of(grid, predicted)
        sound = [index for index, failure in enumerate(failures) if not failure]
        predictions = [
            np.array([each.predictions for each in predicted[index]]) for index in sound
        ]

        def scored(task: Callable[[Floats], Floats]) -> list[Floats]:
            return run_all(
                [partial(task, each) for each in predictions], self.n_jobs, "Scoring"
            )

        errors, rmse = np.full((2, len(grid)), np.nan)
        fallback = np.nan if self.error_score == "raise" else self.error_score
        splits = np.full((len(grid), scoring.n_folds), fallback, dtype=float)
        parts = np.array(scored(scoring.by_fold))
        errors[sound], splits[sound] = parts.sum(axis=1), 0.0 - parts * scoring.n_folds
        rmse[sound] = [scoring.rmse(each) for each in predictions]
        scores = np.where(np.isnan(errors), fallback, 0.0 - errors)
        logs = np.array([np.concatenate([each.log for each in own]) for own in predicted])
        self.cv_results_ = results = (
            parameter_columns(grid)
            | {"ot_error": errors, "rmse": rmse, "mean_test_score": scores}
            | {"rank_test_score": ranks(scores), "failure": failures}
            | summary("fit_time", logs[..., 0])
            | summary("score_time", logs[..., 1])
            | summary("test_score", splits)
            | {"mean_test_score": scores}
            | (summary("train_score", logs[..., 2]) if self.return_train_score else {})
        )
        self.__dict__.pop("best_score_", None)
        if callable(self.refit):
            best = self.refit(results)
            if not isinstance(best, numbers.Integral):
                raise TypeError(f"refit returned {best!r}, which is not an integer.")
            if not 0 <= int(best) < len(grid):
                raise IndexError(f"refit returned {best}, which is out of range.")
        else:
            best = int(np.argmin(results["rank_test_score"]))
            self.best_score_ = float(scores[best])
            if scoring.criterion is None and len(sound) > 1 and best in sound:
                check_flattery(
                    grid, best, dict(zip(sound, scored(scoring.influence), strict=True))
                )
        self.best_index_, self.best_params_ = int(best), grid[int(best)]

    def _refit(self, candidate: Any, data: LocatedData) -> None:
        for stale in ("best_estimator_", "refit_time_", "_fitted"):
            self.__dict__.pop(stale, None)
        if not self.refit:
            return
        start = time.perf_counter()
        self._fitted = fitted = data.fit(candidate)
        self.refit_time_ = time.perf_counter() - start
        self.best_estimator_ = standalone(fitted, self._source)

    def _delegate(self) -> Any:
        if not self.refit:
            raise AttributeError("With refit=False there is no estimator to predict with.")
        return getattr(self, "best_estimator_", self.estimator)

    def _call(self, method: str, X: Any, geometry: Any, *target: Any, **params: Any) -> Any:
        check_is_fitted(self)
        fitted = vars(self).get("_fitted") or as_fitted(self._delegate(), X)
        return self._new_rows(fitted, X, geometry).call(fitted, method, **params)

    def _weights(self, X: Any, y: Any, sites: Sites, given: Any) -> Floats | None:
        own, labels = self.sample_weight, first_labels(X, y)
        if own is None:
            return as_weights(given, labels, n_rows(X))
        if given is not None:
            raise ValueError("Both sample_weight and score_weight weight the score; keep one.")
        if isinstance(own, str | numbers.Integral):
            return as_weights(
                select_columns(X, own, "sample_weight").to_numpy(), None, n_rows(X)
            )
        labels = labels if self.ids is None else sites.labels
        if labels is None:
            raise ValueError(
                "sample_weight is looked up by label, but X and y have none. Pass the weights "
                "to fit, as score_weight."
            )
        return as_weights(pd.Series(own), labels, n_rows(X))

    def _fitted_metric(self, *, with_table: bool) -> RowMetric:
        kernel = getattr(self, "criterion_", None) == "kernel"
        return self._metric(getattr(self, "reach_", None), with_table=with_table, kernel=kernel)

    def _metric(
        self, reach: Reach | None, *, with_table: bool, kernel: bool = False
    ) -> RowMetric:
        """Return the error; unless ``with_table``, it is to be given the locations."""
        if reach is not None and not (isinstance(self.penalty, str) and self.penalty == "max"):
            raise ValueError(
                "The local error has no penalty but half its reach; give one only."
            )
        options = Options(
            self.cost,
            self.penalty,
            self.rescale,
            self.normalize,
            self.negative,
            self.rtol,
            self.max_memory,
            reach=reach,
        )
        source = self._source
        passed_over = source.is_table and self.ids is None and not with_table
        where = None if passed_over else source.coords, source.crs, self.ids, self.by
        return RowMetric(options, *where, sample_weight=self.sample_weight, kernel=kernel)


def _score_rows(
    metric: RowMetric,
    data: LocatedData,
    observed: Floats,
    weights: Any,
    rows: Any,
    predicted: Floats,
) -> float:
    """Score some rows as the search's scorer would."""
    labels = first_labels(data.X, data.y)
    weights = take(as_weights(weights, labels, len(observed)), rows)
    seen = observed[rows] if labels is None else pd.Series(observed[rows], labels[rows])
    where = None if data.locations is None else data.locations.take(rows)
    return 0.0 - metric.error(take(data.X, rows), seen, predicted, where, weights)
