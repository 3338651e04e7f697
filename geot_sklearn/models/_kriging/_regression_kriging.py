"""Any regressor, plus the kriging of its residuals."""

from __future__ import annotations

import numbers
from copy import deepcopy
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self, overload

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, RegressorMixin, clone, is_classifier
from sklearn.ensemble import ExtraTreesRegressor, RandomForestRegressor
from sklearn.metrics import r2_score
from sklearn.model_selection import KFold, check_cv
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d, validate_data

from geot_sklearn._common._checks import as_vector
from geot_sklearn._common._parallel import run_all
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
from geot_sklearn._common._warnings import warn
from geot_sklearn._routing._coords import LocationSource
from geot_sklearn._routing._data import LocatedData, check_rows
from geot_sklearn._routing._protocol import geometry_for
from geot_sklearn._routing._tables import width, without_shapes
from geot_sklearn._routing._with_locations import standalone
from geot_sklearn.models._forest import ForestRegressor
from geot_sklearn.models._kriging._regressor import KrigingRegressor
from geot_sklearn.space._columns import (
    Placed,
    UsesLocations,
    column_positions,
    n_rows,
    names_columns,
)
from geot_sklearn.space._labels import align, labels_of
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._places import by_place

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORESTS = (ForestRegressor, RandomForestRegressor, ExtraTreesRegressor)
_FEWEST_TREES = 50  # then about one row in ten billion is in the sample of every tree
_MOSTLY_DISTINCT = 0.75  # places for each row, from which few rows have a twin to learn from
_NO_LOCATIONS = (
    "The rows have no locations, which kriging needs. Name the coordinate columns with "
    "coords=['x', 'y'], pass a GeoDataFrame as X, or give geometry=."
)


class RegressionKriging(UsesLocations, MetaEstimatorMixin, RegressorMixin, BaseEstimator):
    """Any regressor, plus the ordinary kriging of its out-of-sample residuals.

    A flexible regressor's residuals on its own training rows are too small. The kriged
    ones are therefore out of bag for a forest, and cross-validated for anything else.

    Parameters
    ----------
    estimator : regressor, optional
        A booster, a pipeline, a spatial model or any other. It gets X and the locations
        as in `~geot_sklearn.model_selection.WithLocations`, so X may hold whatever it
        takes. The default is a `ForestRegressor` of 100 trees, with a third of the
        columns at each split and at least three rows in each leaf.
    coords : columns of X, or fixed locations, optional
        As in `~geot_sklearn.model_selection.WithLocations`.
    crs : optional
        The coordinate system, if the locations have none.
    cv : int, splitter or list of folds, optional
        The folds that give the residuals; a number means shuffled folds. By default a
        forest of at least 50 bootstrapped trees needs none, and anything else gets five.
    smoothness, anisotropy
        Of the residuals, as in `KrigingRegressor`.
    n_jobs : int, optional
        For the folds, or for the default forest's trees.
    random_state : int or RandomState, optional
        Seeds the shuffled folds and the default forest.

    Attributes
    ----------
    estimator_ : estimator
        Fitted on all rows.
    residuals_ : ndarray of shape (n,)
        Observed less predicted out of sample; NaN for a row that no fold tested.
    kriging_ : KrigingRegressor
        Fitted to the residuals, with the coordinates as its only columns.

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.models import RegressionKriging
    >>> X, y = load_georgia(return_X_y=True)
    >>> model = RegressionKriging(coords=["X", "Y"], random_state=0).fit(X[:150], y[:150])
    >>> model.predict(X[150:]).shape, model.residuals_.shape
    ((9,), (150,))
    """

    __metadata_request__fit: ClassVar = {"geometry": True}
    __metadata_request__predict: ClassVar = {"geometry": True}
    __metadata_request__score: ClassVar = {"geometry": True}

    def __init__(
        self,
        estimator: BaseEstimator | None = None,
        coords: Coords | None = None,
        *,
        crs: CRSLike | None = None,
        cv: CV | None = None,
        smoothness: float | Literal["auto"] = 0.5,
        anisotropy: bool | Literal["auto"] | tuple[float, float] = False,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.coords = coords
        self.crs = crs
        self.cv = cv
        self.smoothness = smoothness
        self.anisotropy = anisotropy
        self.n_jobs = n_jobs
        self.random_state = random_state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags = deepcopy(get_tags(self._regressor()).input_tags)
        return tags

    def fit(
        self,
        X: Features,
        y: Values,
        geometry: Places | None = None,
        groups: Values | None = None,
        **params: Any,
    ) -> Self:
        """Fit the regressor, and krige its out-of-sample residuals.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
        y : array-like of shape (n,)
        geometry : GeoSeries or array, optional
            The locations, where ``coords`` does not give them.
        groups : array-like of shape (n,), optional
            For a ``cv`` that needs them, such as ``GroupKFold``.
        **params
            Passed to the regressor's ``fit``, such as ``sample_weight``. The kriging
            weighs all rows alike.

        Returns
        -------
        self
        """
        regressor = clone(self._regressor())
        if is_classifier(regressor):
            raise ValueError(
                f"{type(regressor).__name__} is a classifier, and classes have no residuals "
                "to krige. Give a regressor."
            )
        kriging = KrigingRegressor(smoothness=self.smoothness, anisotropy=self.anisotropy)
        kriging._candidates()  # a wrong option is refused before the long fits
        X = self._checked(X, reset=True)
        observed = as_vector(column_or_1d(y, warn=True), "y")
        check_rows(X, y if hasattr(y, "index") else observed)
        source = LocationSource(self.coords, self.crs)
        locations = source.fit(X, y, geometry, held=(regressor, self.cv))
        if locations is None:
            raise ValueError(_NO_LOCATIONS)
        target = y if isinstance(y, pd.Series) else observed
        data = LocatedData(X, target, locations, params, source.coords)

        if self.cv is None and _has_out_of_bag_rows(regressor):
            fitted = data.fit(regressor.set_params(oob_score=True))
            residuals = observed - fitted.inner.oob_prediction_
        else:
            fitted = data.fit(regressor)
            residuals = observed - self._cross_validated(regressor, data, groups)
        tested = ~np.isnan(residuals)
        kriging.set_params(coords=list(range(locations.coords.shape[1])), crs=locations.crs)
        self.kriging_ = kriging.fit(_as_input(locations.take(tested)), residuals[tested])
        self._fitted, self._source = fitted, source
        places = locations.distinct()[0]
        shuffled = self.cv is None or isinstance(self.cv, numbers.Integral)
        repeated = shuffled and len(places) < _MOSTLY_DISTINCT * len(locations)
        self._repeated_places = places.coords if repeated else None
        self.estimator_, self.residuals_ = standalone(fitted, source), residuals
        return self

    @overload
    def predict(
        self, X: Features, return_std: Literal[False] = False, geometry: Places | None = None
    ) -> Floats: ...
    @overload
    def predict(
        self, X: Features, return_std: Literal[True], geometry: Places | None = None
    ) -> tuple[Floats, Floats]: ...
    def predict(
        self, X: Features, return_std: bool = False, geometry: Places | None = None
    ) -> Floats | tuple[Floats, Floats]:
        """Predict at new rows.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
        return_std : bool, default False
            Whether to return the standard deviations too.
        geometry : GeoSeries or array, optional
            The locations, where ``coords`` does not give them.

        Returns
        -------
        mean : ndarray of shape (n,)
        std : ndarray of shape (n,)
            Only with ``return_std``. It is that of the kriged residual, with its nugget.
            It holds where the regressor does as well as it did out of sample, and knows
            nothing of unfamiliar features.
        """
        check_is_fitted(self)
        X = self._checked(X, reset=False)
        locations = self._source.locate(X, geometry)
        if locations is None:
            raise ValueError(_NO_LOCATIONS)
        data = LocatedData(X, None, locations, coords=self._source.coords)
        trend = np.ravel(data.predict(self._fitted))
        if not return_std:
            return trend + self.kriging_.predict(_as_input(locations))
        self._warn_if_too_sure(locations)
        residuals, std = self.kriging_.predict(_as_input(locations), return_std=True)
        return trend + residuals, std

    def score(
        self,
        X: Features,
        y: Values,
        sample_weight: Values | None = None,
        geometry: Places | None = None,
    ) -> float:
        """Return the R² of the predictions.

        Parameters
        ----------
        X, y, geometry
            As in `fit`.
        sample_weight : array-like of shape (n,), optional

        Returns
        -------
        float
        """
        predicted = self.predict(X, geometry=geometry)
        return float(r2_score(y, predicted, sample_weight=sample_weight))

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate the mean and the covariance of the residuals.

        Parameters
        ----------
        alpha : float, default 0.05
            The mean's interval has a confidence of ``1 - alpha``.

        Returns
        -------
        DataFrame
            As `KrigingRegressor.summary` gives it.
        """
        check_is_fitted(self)
        return self.kriging_.summary(alpha)

    def plot_variogram(
        self, *, max_distance: float | None = None, n_bins: int = 15, ax: Axes | None = None
    ) -> Axes:
        """Plot the variogram of the residuals. If it is flat, kriging adds nothing.

        Parameters
        ----------
        max_distance, n_bins, ax
            As in `KrigingRegressor.plot_variogram`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        check_is_fitted(self)
        return self.kriging_.plot_variogram(max_distance=max_distance, n_bins=n_bins, ax=ax)

    def get_metadata_routing(self) -> MetadataRouter:
        """Ask for ``geometry``, and for whatever the regressor's ``fit`` asks for.

        Returns
        -------
        MetadataRouter
        """
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        mapping = MethodMapping().add(caller="fit", callee="fit")
        return router.add(estimator=self._regressor(), method_mapping=mapping)

    def _warn_if_too_sure(self, locations: Locations) -> None:
        """Warn at new places, if the residuals come from places that the regressor had seen."""
        if self._repeated_places is None:
            return
        if (
            by_place(Locations(self._repeated_places, locations.crs)).find(locations) < 0
        ).any():
            warn(
                "Many training rows share a place, so the residuals say little of the error at "
                "new places, and std is too small there. Fit with folds that keep each place "
                "together, such as cv=SpatialClusterKFold(5), or GroupKFold with groups."
            )

    def _regressor(self) -> Any:
        if self.estimator is not None:
            return self.estimator
        return ForestRegressor(
            max_features=1 / 3,
            min_samples_leaf=3,
            n_jobs=self.n_jobs,
            random_state=self.random_state,
        )

    def _checked(self, X: Any, reset: bool) -> Any:
        """Note or compare the columns of X, and leave its values to the regressor."""
        if isinstance(X, list):  # numbers beside text must stay numbers
            X = pd.DataFrame(X).to_numpy() if np.ndim(X) == 2 else np.asarray(X)
        elif not hasattr(X, "shape"):
            X = np.asarray(X)
        if isinstance(X, np.ndarray) and names_columns(self.coords):
            # For arrays, the errors are those that scikit-learn's own estimators raise.
            check_array(X, dtype=None, ensure_all_finite=False)
            if reset:
                positions = column_positions(X, self.coords, "coords")
                check_array(X[:, positions], input_name="coords")
        if reset:
            for stale in ("n_features_in_", "feature_names_in_"):
                self.__dict__.pop(stale, None)
        if width(without_shapes(X)):
            validate_data(self, without_shapes(X), skip_check_array=True, reset=reset)
        return X

    def _cross_validated(self, regressor: Any, data: LocatedData, groups: Any) -> Floats:
        """Return each row's mean prediction in the folds that test it, or NaN."""
        cv: Any = 5 if self.cv is None else self.cv
        if isinstance(cv, numbers.Integral):
            cv = KFold(cv, shuffle=True, random_state=self.random_state)
        cv = check_cv(cv)
        # A splitter that names its own columns reads those.
        located = getattr(cv, "coords", None) is None
        where = geometry_for(cv, "split", data.locations if located else None)
        grouped = () if groups is None else (align(groups, labels_of(data.X), "groups"),)
        folds = list(cv.split(data.X, data.y, *grouped, **where))
        tasks = [partial(_predict_fold, data, regressor, *fold) for fold in folds]
        sums, counts = np.zeros((2, n_rows(data.X)))
        results = run_all(tasks, self.n_jobs, "Residuals")
        for (_, test), predicted in zip(folds, results, strict=True):
            sums[test] += predicted
            counts[test] += 1
        return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)


def _has_out_of_bag_rows(regressor: Any) -> bool:
    return (
        isinstance(regressor, _FORESTS)
        and getattr(regressor, "bootstrap", True)
        and regressor.n_estimators >= _FEWEST_TREES
    )


def _predict_fold(data: LocatedData, regressor: Any, train: Indices, test: Indices) -> Floats:
    predicted = data.predict(data.fit(regressor, train), test)
    return as_vector(predicted, f"A fold's prediction by {type(regressor).__name__}")


def _as_input(locations: Locations) -> Any:
    """Return the X of the residuals' kriging."""
    return Placed(locations.coords, locations)
