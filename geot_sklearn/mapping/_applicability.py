"""Where new rows resemble the training rows enough for a model's error to hold."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from joblib import effective_n_jobs
from scipy.spatial import KDTree
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from geot_sklearn._common._types import (
    CV,
    Coords,
    CRSLike,
    Features,
    Floats,
    Indices,
    Places,
    Seed,
    Values,
)
from geot_sklearn._rasters import is_raster
from geot_sklearn._routing._coords import LocationSource
from geot_sklearn.mapping._feature_space import FeatureSpace
from geot_sklearn.mapping._folds import checked_folds, mean_by_row
from geot_sklearn.mapping._nearness import Nearest, mean_distance, to_nearest, to_nearest_other
from geot_sklearn.mapping._schema import RowTask, TrainingSchema, as_table
from geot_sklearn.space._columns import UsesLocations
from geot_sklearn.space._locations import Locations

_CHUNK = 100_000  # rows


class AreaOfApplicability(UsesLocations, BaseEstimator):
    """Tells where a model's cross-validated error can be expected to hold.

    A row's dissimilarity is its distance, among standardised and weighted features, to
    the nearest training row, in units of the mean distance between training rows. It is
    inside the area if the test rows of cross-validation were as dissimilar, outliers aside.
    This is the method of Meyer and Pebesma (2021), and gives the values of R's CAST.

    Text and categorical columns count as a 0/1 column for each category. Shapes and
    ``coords`` are no features, unless there are no others.

    Parameters
    ----------
    weights : array-like, dict or Series, optional
        The importance of each feature; negative ones count as 0. By default all are 1.
    cv : int, splitter, list of (train, test), or each row's fold, optional
        The folds on which the model was validated. By default each row is measured to
        its nearest other row.
    coords, crs : optional
        The locations, for a spatial splitter that names none.
    n_jobs : int, optional
        The number of threads that search for neighbours.
    random_state : int or RandomState, optional
        Seeds the folds of an integer ``cv``.

    Attributes
    ----------
    threshold_ : float
        The upper fence of ``training_dissimilarity_``, Q3 + 1.5 (Q3 − Q1), or its largest
        value if that is less.
    training_dissimilarity_ : ndarray of shape (n,)
        From each row to the training part of the fold that tests it; the mean if several
        do, and NaN if none does.
    fold_dissimilarity_ : list of ndarray
        The same for the test rows of each fold.
    unit_ : float
        The mean distance between training rows; above 5,000 rows, over 4,000,000 pairs.
    weights_ : Series
        The weight of each feature.

    Examples
    --------
    >>> from geot_sklearn.mapping import AreaOfApplicability
    >>> area = AreaOfApplicability().fit([[0], [1], [2], [3]])
    >>> area.dissimilarity([[1.5], [8]]).round(2), round(area.threshold_, 2)
    (array([0.3, 3. ]), 0.6)
    >>> area.predict([[1.5], [8]])
    array([ True, False])
    """

    __metadata_request__fit: ClassVar = {"geometry": True}
    __metadata_request__predict: ClassVar = {"geometry": True}

    def __init__(
        self,
        *,
        weights: Values | Mapping[Any, float] | None = None,
        cv: CV | Values | None = None,
        coords: Coords | None = None,
        crs: CRSLike | None = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.weights, self.cv, self.coords, self.crs = weights, cv, coords, crs
        self.n_jobs, self.random_state = n_jobs, random_state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_intake" in state:  # its name in released pickles
            state["_schema"] = state.pop("_intake")
        super().__setstate__(state)

    def fit(
        self,
        X: Features,
        y: Values | None = None,
        groups: Values | None = None,
        geometry: Places | Locations | None = None,
    ) -> Self:
        """Measure the training rows, and find the threshold.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
            A missing value counts as its column's mean, or as a category of its own.
        y, groups : array-like, optional
            Passed to the splitter.
        geometry : GeoSeries or array, optional
            The locations, where ``coords`` does not give them.

        Returns
        -------
        self
        """
        table = as_table(X)
        if len(table) < 2:
            raise ValueError(f"X has {len(table)} sample(s); give at least two rows.")
        source = LocationSource(self.coords, self.crs)
        locations = source.fit(X, y, geometry)
        self._schema = TrainingSchema(X, source)
        table = self._features(table, locations)
        self._space = FeatureSpace(table, self.weights)
        self._points = points = self._space.transform(table)[0]
        self._nearest = Nearest(points)
        self.__dict__.pop("_tree", None)
        self.weights_, self.unit_ = self._space.weights, mean_distance(points)
        if self.cv is None:
            tests, found = [np.arange(len(points))], [to_nearest_other(points)]
        else:
            folds = checked_folds(self.cv, X, y, groups, locations, self.random_state)
            tests = [test for _, test in folds]
            found = [to_nearest(points[test], points[train]) for train, test in folds]
        self.fold_dissimilarity_ = [distances / self.unit_ for distances in found]
        every = np.concatenate(self.fold_dissimilarity_)
        self.training_dissimilarity_ = mean_by_row(np.concatenate(tests), every, len(points))
        first, third = np.quantile(every, [0.25, 0.75])
        self.threshold_ = float(min(third + 1.5 * (third - first), every.max()))
        return self

    def dissimilarity(self, X: Features, geometry: Places | Locations | None = None) -> Floats:
        """Return each row's dissimilarity to all training rows.

        Parameters
        ----------
        X : array, DataFrame, GeoDataFrame or xarray raster
            Named features may stand in any order, among other columns.
        geometry : GeoSeries or array, optional
            The locations. They are read only if there are no features.

        Returns
        -------
        ndarray of shape (n,), or DataArray
            NaN for a row with a missing value in a column that was complete in training,
            and inf for one that differs in a column that was constant.
        """

        def measure(points: Floats) -> Floats:
            return self._nearest(points, effective_n_jobs(self.n_jobs)) / self.unit_

        return self._each_row(X, geometry, "dissimilarity", measure, np.nan, np.inf)

    def density(self, X: Features, geometry: Places | Locations | None = None) -> Indices:
        """Return the number of training rows that are nearer to each row than the threshold.

        Parameters
        ----------
        X, geometry
            As in `dissimilarity`.

        Returns
        -------
        ndarray of shape (n,), or DataArray
        """

        def count(points: Floats) -> Indices:
            radius = self.threshold_ * self.unit_ * (1 - 1e-12)
            found = self._tree.query_ball_point(
                points, radius, workers=effective_n_jobs(self.n_jobs), return_length=True
            )
            return found * (radius > 0)

        return self._each_row(X, geometry, "density", count, 0, 0)

    def predict(
        self, X: Features, geometry: Places | Locations | None = None
    ) -> np.typing.NDArray[np.bool_]:
        """Tell which rows lie inside the area.

        Parameters
        ----------
        X, geometry
            As in `dissimilarity`.

        Returns
        -------
        ndarray of shape (n,), or DataArray
        """
        return is_inside(self.dissimilarity(X, geometry), self.threshold_)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._points, 32)

    def _features(self, table: pd.DataFrame, locations: Locations | None) -> pd.DataFrame:
        if len(self._schema.features) or locations is None:
            return table[self._schema.features]
        return pd.DataFrame(locations.points)

    def _each_row(
        self, X: Any, geometry: Any, name: str, measure: Any, unknown: float, beyond: float
    ) -> Any:
        """Apply ``measure`` to the rows' points in feature space.

        A row with a missing value gets ``unknown``, and one that differs in a constant
        column gets ``beyond``.
        """
        check_is_fitted(self)

        def compute(rows: Any, locations: Locations | None) -> dict[str, Any]:
            points, gaps, departs = self._space.transform(
                self._features(as_table(rows), locations)
            )
            return {name: np.select([gaps, departs], [unknown, beyond], measure(points))}

        has_features = len(self._schema.features) > 0
        task = RowTask(compute, {name: unknown}, _CHUNK, features_only=has_features)
        found = self._schema.apply(task, X, None if has_features else geometry)[name]
        return found if is_raster(X) else found.to_numpy(copy=True)


def is_inside(dissimilarity: Any, threshold: float) -> Any:
    """Compare with a threshold, allowing for rounding: on a grid, many rows equal it."""
    return dissimilarity <= threshold * (1 + 1e-12)
