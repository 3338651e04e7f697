"""Choosing features by how well they predict in other places."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin, is_classifier
from sklearn.exceptions import FitFailedWarning
from sklearn.metrics import check_scoring
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import UNUSED, MetadataRouter
from sklearn.utils.validation import check_is_fitted, validate_data

from geot_sklearn._common._checks import check_count, check_number
from geot_sklearn._common._parallel import run_all
from geot_sklearn._common._types import (
    CV,
    Columns,
    Coords,
    CRSLike,
    Estimator,
    Features,
    Floats,
    Places,
    Seed,
    Values,
)
from geot_sklearn._common._warnings import warn
from geot_sklearn._routing._coords import LocationSource
from geot_sklearn._routing._data import LocatedData, check_rows
from geot_sklearn._routing._params import routed, router_of
from geot_sklearn._routing._tables import width, without
from geot_sklearn._routing._with_locations import standalone
from geot_sklearn._routing._wrapper import Wrapper, if_delegate_has, tags_like
from geot_sklearn.metrics._options import Options
from geot_sklearn.metrics._rows import RowMetric
from geot_sklearn.model_selection._evaluation._criterion import Criterion, check_criterion
from geot_sklearn.model_selection._evaluation._out_of_fold import (
    Method,
    amounts_observed,
    cause_of,
    predict_out_of_fold,
)
from geot_sklearn.model_selection._search_scores import CandidateScorer
from geot_sklearn.model_selection._splitters._base import Fold
from geot_sklearn.model_selection._splitters._folds import make_folds
from geot_sklearn.space._columns import (
    column_names,
    column_positions,
    names_columns,
)
from geot_sklearn.space._geometry import geometry_columns

_Subset: TypeAlias = tuple[int, ...]
_Scores: TypeAlias = Callable[[LocatedData], Floats]  # gives each fold's score


class ForwardSelector(TransformerMixin, Wrapper):
    """Forward feature selection under spatial folds, as ``ffs`` in R's CAST.

    It scores every pair of features, keeps the best, and then adds the best further one
    for as long as that helps. The locations are no candidates, and always stay: the
    estimator sees them as it would in the whole X, and so does the next step of a
    pipeline. The winning score is optimistic; for an honest one, cross-validate the
    selector itself, which also predicts.

    Parameters
    ----------
    estimator : estimator
    coords, crs, n_jobs, random_state
        As in `cross_val_ot`. Left out, ``coords`` are also taken from ``estimator``,
        ``cv`` or ``scoring``. To an estimator that is not spatial, coordinate columns
        are features; to withhold them, give the locations as geometry or as a table.
    cv : int, splitter or list of (train, test), default 5
        Every set of features gets the same folds. An integer means shuffled folds; only
        a spatial splitter rejects features that merely tell places apart.
    scoring : str or callable, optional
        Greater is better, and the folds are averaged. By default the estimator's score.
    keep : str, int or list of them, optional
        Columns that must stay.
    min_features : int, default 2
        How many to start from, besides those that stay. All sets of this size are tried.
    max_features : int, optional
        The most to choose, besides those that stay.
    tol : float, default 0
        A further feature must raise the score by more than this.
    criterion : {"auto", "local", "kernel"}, optional
        In place of ``scoring``, score as `SpatialSearchCV` does: by minus this error. A
        classifier is scored by its probabilities.

    Attributes
    ----------
    selected_ : list
        The chosen columns in the order of their choice, by name or else by position.
    support_ : ndarray of bool
        For each column of X, whether `transform` returns it.
    best_score_ : float
    scores_ : DataFrame
        Every set that was tried: its ``features``, and the ``mean`` and ``std`` of its
        scores. A set that failed has NaN, and is warned of.
    estimator_ : estimator
        Fitted on all rows of what `transform` returns.
    routing_ : list of str
        As in `WithLocations`.

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.model_selection import ForwardSelector, SpatialClusterKFold
    >>> from geot_sklearn.models import LinearRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> selector = ForwardSelector(
    ...     LinearRegressor(), coords=["X", "Y"], cv=SpatialClusterKFold(), max_features=2
    ... )
    >>> list(selector.fit_transform(X, y))
    ['X', 'Y', 'PctRural', 'PctPov']
    """

    __metadata_request__fit: ClassVar = {"groups": UNUSED}
    __metadata_request__score: ClassVar = {"geometry": True}

    criterion: Criterion | None = None  # older pickles have none

    def __init__(
        self,
        estimator: Estimator,
        *,
        coords: Coords | None = None,
        crs: CRSLike | None = None,
        cv: CV = 5,
        scoring: str | Callable[..., float] | None = None,
        keep: Columns | None = None,
        min_features: int = 2,
        max_features: int | None = None,
        tol: float = 0.0,
        n_jobs: int | None = None,
        random_state: Seed = None,
        criterion: Criterion | None = None,
    ) -> None:
        self.estimator, self.coords, self.crs = estimator, coords, crs
        self.cv, self.scoring, self.keep, self.tol = cv, scoring, keep, tol
        self.min_features, self.max_features = min_features, max_features
        self.n_jobs, self.random_state, self.criterion = n_jobs, random_state, criterion

    def __sklearn_tags__(self) -> Tags:
        return tags_like(super().__sklearn_tags__(), self.estimator)

    def fit(
        self,
        X: Features,
        y: Values,
        groups: Values | None = None,
        geometry: Places | None = None,
        **params: Any,
    ) -> Self:
        """Choose the features, and fit the estimator on them.

        Parameters
        ----------
        X, y, groups, geometry, **params
            As in `SpatialSearchCV.fit`.

        Returns
        -------
        self
        """
        first = check_count(self.min_features, "min_features")
        most = self.max_features
        most = None if most is None else check_count(most, "max_features", minimum=first)
        check_number(self.tol, "tol")
        if width(X) is None:
            raise ValueError("X must be a table, with a column for each feature.")
        check_rows(X, y)
        validate_data(self, X, skip_check_array=True)
        self._source = source = LocationSource(self.coords, self.crs)
        locations = source.fit(X, y, geometry, [self.estimator, self.cv, self.scoring])
        for_fit, for_split, for_score = routed(self, params, groups)
        folds = make_folds(
            self.cv, X, y, locations=locations, random_state=self.random_state, **for_split
        )
        data = LocatedData(X, y, locations, for_fit, source.coords)
        estimator = data.clone_for_any_columns(self.estimator)
        scores: _Scores
        if self.criterion is None:
            scorer = check_scoring(estimator, self.scoring)
            scores = partial(_by_scorer, estimator, scorer, for_score, folds)
        else:
            scores = self._by_criterion(estimator, data, folds)
        free = self._candidates(X)
        trial = partial(_try_subset, scores, data, free)
        chosen = self._search(trial, free, min(first, len(free)), most, column_names(X))

        self._dropped = [position for position in free if position not in chosen]
        self.support_ = ~np.isin(np.arange(self.n_features_in_), self._dropped)
        data = replace(data, hidden=self._dropped)
        self._fitted = data.fit(estimator)
        self.estimator_ = standalone(self._fitted, source)
        return self

    def transform(self, X: Features) -> Any:
        """Keep the chosen columns, those that must stay, and the locations.

        Parameters
        ----------
        X : array, sparse matrix, DataFrame or GeoDataFrame

        Returns
        -------
        The same kind of table, with the columns in their order
        """
        check_is_fitted(self)
        validate_data(self, X, skip_check_array=True, reset=False)
        return without(X, self._dropped)

    @if_delegate_has("score")
    def score(self, X: Features, y: Values, geometry: Places | None = None) -> float:
        """Return the estimator's own score.

        Parameters
        ----------
        X, y, geometry
            As in `fit`.

        Returns
        -------
        float
        """
        return self._call("score", X, geometry, y)

    def get_support(self, indices: bool = False) -> NDArray[Any]:
        """Say which columns `transform` returns.

        Parameters
        ----------
        indices : bool, default False
            Give their positions instead of a mask.

        Returns
        -------
        ndarray
        """
        check_is_fitted(self)
        return np.flatnonzero(self.support_) if indices else self.support_

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[Any]:
        """Name the columns that `transform` returns.

        Parameters
        ----------
        input_features : array-like of str, optional
            The names of the columns of X, if it had none.

        Returns
        -------
        ndarray of str
        """
        check_is_fitted(self)
        numbered = [f"x{position}" for position in range(self.n_features_in_)]
        own = getattr(self, "feature_names_in_", numbered)
        return np.asarray(own if input_features is None else input_features, object)[
            self.support_
        ]

    def get_metadata_routing(self) -> MetadataRouter:
        """Ask for ``geometry``, and for what the estimator, splitter and scorer ask for.

        Returns
        -------
        MetadataRouter
        """
        return router_of(
            self, None if self.scoring is None else check_scoring(None, self.scoring)
        )

    @property
    def classes_(self) -> Any:
        """The classes, if the estimator is a classifier."""
        return self.estimator_.classes_

    def _by_criterion(self, estimator: Any, data: LocatedData, folds: list[Fold]) -> _Scores:
        assert self.criterion is not None
        check_criterion(self.criterion)
        if self.scoring is not None:
            raise ValueError("Both scoring and criterion say how to score; keep one.")
        method: Method = "predict_proba" if is_classifier(estimator) else "predict"
        observed = amounts_observed(data.X, data.y, method)
        metric = RowMetric(Options(reach="auto"))
        sites = metric.sites(data.X, data.y, data.locations)
        scorer = CandidateScorer(metric, data.X, sites, folds, self.cv, observed, None)
        scorer.choose(self.criterion, method == "predict_proba")
        return partial(_by_error, estimator, scorer, method)

    def _candidates(self, X: Any) -> list[int]:
        staying = [X.columns.get_loc(name) for name in geometry_columns(X)]
        if names_columns(self._source.coords):
            staying += column_positions(X, self._source.coords, "coords")
        if self.keep is not None:
            staying += column_positions(X, self.keep, "keep")
        free = [position for position in range(self.n_features_in_) if position not in staying]
        if not free:
            raise ValueError("X has no columns to choose from, besides those that must stay.")
        return free

    def _search(
        self,
        trial: Callable[[_Subset], Any],
        free: list[int],
        first: int,
        most: Any,
        names: Any,
    ) -> _Subset:
        """Grow the best set, and record all that were tried."""
        names = range(self.n_features_in_) if names is None else names
        chosen: _Subset = ()
        subsets, best = list(itertools.combinations(free, first)), -np.inf
        tried = []
        causes: dict[Any, list[Any]] = {}
        while subsets:
            found = run_all(
                [partial(trial, each) for each in subsets], self.n_jobs, "Selecting"
            )
            means = np.array([scores.mean() for scores, _ in found])
            for subset, (scores, cause) in zip(subsets, found, strict=True):
                tried.append((tuple(names[p] for p in subset), scores.mean(), scores.std()))
                causes.setdefault(cause, list(tried[-1][0]))
            if not (means - best > self.tol).any():
                break
            chosen, best = subsets[np.nanargmax(means)], np.nanmax(means)
            subsets = [(*chosen, p) for p in free if p not in chosen and len(chosen) != most]
        notes = [f"{features} failed: {cause}" for cause, features in causes.items() if cause]
        if not chosen:
            raise ValueError("No set of features could be scored. " + " ".join(notes[:3]))
        for note in notes:
            warn(note, FitFailedWarning)
        self.selected_, self.best_score_ = [names[p] for p in chosen], float(best)
        self.scores_ = pd.DataFrame(tried, columns=["features", "mean", "std"])
        return chosen

    def _delegate(self) -> Any:
        return getattr(self, "estimator_", self.estimator)

    def _call(self, method: str, X: Any, geometry: Any, *target: Any, **params: Any) -> Any:
        check_is_fitted(self)
        hidden = self._dropped
        if column_names(X) is None or not hasattr(self, "feature_names_in_"):
            validate_data(self, X, skip_check_array=True, reset=False)
        else:  # by name, as new rows may come without their shapes
            unused = set(self.feature_names_in_[hidden])
            hidden = [p for p, name in enumerate(column_names(X) or []) if name in unused]
        data = replace(self._new_rows(self._fitted, X, geometry, *target), hidden=hidden)
        return data.call(self._fitted, method, *target, **params)


def _by_scorer(
    estimator: Any, scorer: Any, params: dict[str, Any], folds: list[Fold], data: LocatedData
) -> Floats:
    scores = (
        data.score(data.fit(estimator, train), scorer, test, params) for train, test in folds
    )
    return np.array(list(scores))


def _by_error(
    estimator: Any, scorer: CandidateScorer, method: Method, data: LocatedData
) -> Floats:
    runs = [(estimator, repeat) for repeat in scorer.repeats]
    found = predict_out_of_fold(runs, data, None, strict=True, method=method)
    return 0.0 - scorer.n_folds * scorer.by_fold(np.array([each.predictions for each in found]))


def _try_subset(
    score_folds: _Scores, data: LocatedData, free: Sequence[int], subset: _Subset
) -> tuple[Floats, str]:
    """Return each fold's score with these features, and why there are none, if so."""
    data = replace(data, hidden=[position for position in free if position not in subset])
    try:
        scores = score_folds(data)
    except Warning:  # one that was turned into an error
        raise
    except Exception as error:
        return np.array([np.nan]), cause_of(error, data.X)
    if np.isfinite(scores).all():
        return scores, ""
    advice = "For folds of one row, give a scoring such as 'neg_mean_squared_error'."
    return np.array([np.nan]), f"A fold's score is not finite. {advice}"
