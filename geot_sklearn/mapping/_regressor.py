"""A regressor whose predictions come with an interval and an area of applicability."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import check_random_state, get_tags
from sklearn.utils.validation import check_is_fitted

from geot_sklearn._common._checks import (
    as_vector,
    check_choice,
    check_count,
    check_number,
    preview,
)
from geot_sklearn._common._types import (
    CV,
    Coords,
    CRSLike,
    Estimator,
    Features,
    Floats,
    Indices,
    Places,
    Seed,
    Values,
)
from geot_sklearn._common._warnings import warn
from geot_sklearn._rasters import is_raster
from geot_sklearn._routing._coords import LocationSource
from geot_sklearn._routing._data import LocatedData, checked_target
from geot_sklearn._routing._with_locations import standalone
from geot_sklearn.mapping._applicability import AreaOfApplicability, is_inside
from geot_sklearn.mapping._counts import MapCounts
from geot_sklearn.mapping._feature_space import checked_weights
from geot_sklearn.mapping._feature_use import (
    may_be_dropped,
    shuffle_importances,
    unused_features,
)
from geot_sklearn.mapping._folds import checked_folds, mean_by_row, predict_test_rows
from geot_sklearn.mapping._intervals import CONSTANT, calibrate
from geot_sklearn.mapping._nearness import to_nearest
from geot_sklearn.mapping._schema import RowTask, TrainingSchema, as_table
from geot_sklearn.mapping._stack import RasterTask
from geot_sklearn.mapping._target import (
    Bounds,
    TargetScale,
    Transform,
    mapped_statistic,
    read_target,
    warn_if_impossible,
)
from geot_sklearn.model_selection._splitters._base import Fold
from geot_sklearn.space._columns import UsesLocations
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._locations import Locations

EMPTY: dict[str, Any] = dict.fromkeys(("prediction", "lower", "upper", "dissimilarity"), np.nan)
EMPTY["inside"] = False
_SHUFFLED_ROWS = 2_000


class _HiddenParameter:
    """A parameter that `get_params` reports, but ``hasattr`` does not find.

    scikit-learn takes anything with an attribute ``transform`` for a transformer. Pipelines
    would then fail in ``set_output``, and searches would offer a method that does not exist.
    """

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __set__(self, estimator: Any, value: Any) -> None:
        vars(estimator)[self.name] = value

    def __get__(self, estimator: Any, owner: type) -> Any:
        raise AttributeError(f"Read this parameter as get_params()[{self.name!r}].")


class MapRegressor(UsesLocations, MetaEstimatorMixin, RegressorMixin, BaseEstimator):
    """Any regressor, with intervals and the area in which they can be trusted.

    Both are calibrated on ``cv``, and hold as far as those folds resemble the prediction
    task; from clustered samples, use `~geot_sklearn.model_selection.KNNDMKFold`. About a
    share ``level`` of new rows inside the area then lie in their intervals. **Outside the
    area nothing is promised.** A place is inside if its features resemble the samples', and
    if some fold has tested a row as far from its training rows as the place is from them all.

    Parameters
    ----------
    estimator : regressor or classifier
        A classifier needs a target of 0 and 1, and its probability of 1 is mapped.
    coords : columns of X, or the locations themselves, optional
        By default the geometry of X, or the columns that ``estimator`` or ``cv`` names.
        They reach every spatial part of both.
    crs : optional
        The coordinate system, if the locations have none.
    cv : int, splitter or list of (train, test), default 10
        An integer means shuffled folds. A row may be tested several times, or never.
    level : float, default 0.9
        The share of new rows that the intervals are to cover.
    weights : "importance", array-like, dict or Series, optional
        What each feature counts in the dissimilarity; by default 1. "importance" is how
        far the predictions move when the feature is shuffled.
    chunk_size : int, default 50_000
        The number of rows that are predicted at once.
    n_jobs : int, optional
        The number of joblib workers that fit the folds.
    random_state : int or RandomState, optional
        Seeds the folds of an integer ``cv``, and the shuffles.
    bounds : (lowest, highest), optional
        The values that the target can take, with None for an open end, as in ``(0, None)``.
        Predictions and intervals are clipped to them.
    transform : {"log", "log1p"}, optional
        Fit the estimator to the logarithm of y, or of 1 + y if y has zeros. Results are in
        the unit of y. The map then shows the **median** at each place, which is below the
        mean, so its sum underestimates a total.

    Attributes
    ----------
    estimator_ : estimator
        Fitted on all rows; with ``transform``, to the logarithm.
    area_ : AreaOfApplicability
        The test of the features. Those that a selector within ``estimator`` has dropped
        get a weight of 0, and new rows need not have them.
    max_distance_ : float
        The greatest distance from a test row to its fold's training rows; inf if the rows
        have no locations.
    calibration_ : DataFrame
        For each training row, its ``observed`` value, out-of-fold ``prediction``, and
        ``dissimilarity``; with locations also the ``distance`` to its fold's training rows.
    widths_ : Series
        Half an interval's width, over ``dissimilarity`` or ``distance``: whichever
        explains the out-of-fold errors better. With ``transform`` it is on the log scale.
    width_factors_ : Series
        What that width is multiplied by, over the ``prediction``. It is a single 1 unless
        the out-of-fold errors clearly depend on the prediction.
    statistic_ : {"mean", "median", "probability"}
        What is mapped, provided that the estimator predicts means, as most regressors do.
    target_name_ : str or None
        The name of y.

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.mapping import MapRegressor
    >>> from geot_sklearn.models import LinearRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> model = MapRegressor(LinearRegressor(), coords=["X", "Y"], random_state=0).fit(X, y)
    >>> new = X[:2].assign(PctPov=[20, 95])
    >>> model.predict_map(new)["inside"].tolist()
    [True, False]
    """

    __metadata_request__fit: ClassVar = {"geometry": True}
    __metadata_request__predict: ClassVar = {"geometry": True}
    __metadata_request__score: ClassVar = {"geometry": True}
    _counts: MapCounts | None = None
    transform = _HiddenParameter()

    def __init__(
        self,
        estimator: Estimator,
        *,
        coords: Coords | None = None,
        crs: CRSLike | None = None,
        cv: CV = 10,
        level: float = 0.9,
        weights: Literal["importance"] | Values | Mapping[Any, float] | None = None,
        chunk_size: int = 50_000,
        n_jobs: int | None = None,
        random_state: Seed = None,
        bounds: Bounds = None,
        transform: Transform = None,
    ) -> None:
        self.estimator, self.coords, self.crs, self.cv = estimator, coords, crs, cv
        self.level, self.weights, self.chunk_size = level, weights, chunk_size
        self.n_jobs, self.random_state = n_jobs, random_state
        self.bounds, self.transform = bounds, transform

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Complete a released pickle, which goes on giving the map that it gave."""
        state = {"bounds": None, "transform": None} | state
        if "_intake" in state:
            state["_schema"] = state.pop("_intake")
            state |= {"_scale": TargetScale(), "_factors": CONSTANT, "_usual_range": None}
            state |= {"max_distance_": np.inf, "statistic_": "mean", "target_name_": None}
        super().__setstate__(state)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters.

        Parameters
        ----------
        deep : bool, default True
            Whether to include those of the estimator and the splitter.

        Returns
        -------
        dict
        """
        params = {
            name: vars(self)[name] if name == "transform" else getattr(self, name)
            for name in self._get_param_names()
        }
        for name, value in list(params.items()) if deep else ():
            if hasattr(value, "get_params") and not isinstance(value, type):
                params |= {f"{name}__{key}": each for key, each in value.get_params().items()}
        return params

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        if hasattr(self.estimator, "__sklearn_tags__"):
            tags.input_tags = get_tags(self.estimator).input_tags
        return tags

    def fit(
        self,
        X: Features,
        y: Values,
        groups: Values | None = None,
        geometry: Places | Locations | None = None,
        **params: Any,
    ) -> Self:
        """Calibrate on the folds, and fit the estimator on all rows.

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
        return self._fit(X, y, groups, geometry, params)

    def predict(self, X: Features, geometry: Places | Locations | None = None) -> Floats:
        """Predict with the estimator.

        Parameters
        ----------
        X, geometry
            As in `predict_map`.

        Returns
        -------
        ndarray of shape (n,), or DataArray
        """
        check_is_fitted(self)
        task = RowTask(self._predict_rows, {"prediction": np.nan}, self.chunk_size)
        found = self._schema.apply(task, X, geometry)["prediction"]
        return found if is_raster(X) else found.to_numpy(copy=True)

    def predict_map(
        self, X: Features, geometry: Places | Locations | None = None
    ) -> pd.DataFrame:
        """Predict, and say how far each prediction can be trusted.

        Parameters
        ----------
        X : array, DataFrame, GeoDataFrame, or xarray Dataset or DataArray
            Named features may stand in any order, among other columns. A raster has a
            variable or band for each, and its cells are the locations. Locations in
            another CRS are reprojected.
        geometry : GeoSeries or array, optional
            The locations, where X does not hold them.

        Returns
        -------
        DataFrame, GeoDataFrame or Dataset, as X is
            ``prediction``, ``lower``, ``upper``, ``dissimilarity`` and ``inside``. A cell
            that lacks a feature is NaN, and not inside.

        See Also
        --------
        write_map : Streams the map of a raster to a file.
        """
        check_is_fitted(self)
        return self._schema.apply(self._map_task(), X, geometry)

    def score(
        self,
        X: Features,
        y: Values,
        sample_weight: Values | None = None,
        geometry: Places | Locations | None = None,
    ) -> float:
        """Return the R² of the predictions.

        Parameters
        ----------
        X, y, geometry
            As in `fit`.
        sample_weight : array-like, optional

        Returns
        -------
        float
        """
        predicted = self.predict(X, geometry)
        return float(r2_score(checked_target(X, y), predicted, sample_weight=sample_weight))

    @property
    def n_features_in_(self) -> int:
        """The number of columns of X."""
        return len(self._schema.columns)

    @property
    def width_factors_(self) -> pd.Series:
        """What half an interval's width is multiplied by, over the prediction."""
        check_is_fitted(self)
        index = pd.Index(self._scale.to_target(self._factors.prediction), name="prediction")
        return pd.Series(self._factors.factor, index, name="factor")

    def _fit(
        self,
        X: Any,
        y: Any,
        groups: Any,
        geometry: Any,
        params: dict[str, Any],
        out_of_fold: Floats | None = None,
    ) -> Self:
        """Fit. Given ``out_of_fold`` predictions on the model's scale, fit no folds."""
        check_number(self.level, "level", positive=True, below=1)
        check_count(self.chunk_size, "chunk_size")
        if isinstance(self.weights, str):
            check_choice(self.weights, "weights", ("importance",))
        transform = vars(self)["transform"]
        statistic = mapped_statistic(self.estimator, transform)
        self._scale = TargetScale.checked(transform, self.bounds, statistic)
        observed, modelled = read_target(X, y, self._scale, statistic)
        self.statistic_, self._usual_range = statistic, self._scale.usual_range(observed)
        self.target_name_ = name if isinstance(name := getattr(y, "name", None), str) else None

        source = LocationSource(self.coords, self.crs)
        locations = source.fit(X, y, geometry, (self.estimator, self.cv), named_first=True)
        self._coords, self._schema = source.coords, TrainingSchema(X, source)
        self._places = None if locations is None else locations.distinct()[0]
        folds = checked_folds(self.cv, X, y, groups, locations, self.random_state)
        data = LocatedData(X, modelled, locations, params, source.coords)
        self._fitted = data.fit(self.estimator)
        self.estimator_ = standalone(self._fitted, source)
        self._fit_area(data, source, folds)
        rows = np.concatenate([test for _, test in folds])
        if out_of_fold is None:
            predicted = predict_test_rows(
                self.estimator, data, folds, self._method, self.n_jobs
            )
        else:
            predicted = out_of_fold[rows]
        self._calibrate(data, folds, observed, rows, predicted.clip(*self._scale.model_bounds))
        return self

    @property
    def _method(self) -> str:
        return "predict_proba" if self.statistic_ == "probability" else "predict"

    def _fit_area(self, data: LocatedData, source: LocationSource, folds: list[Fold]) -> None:
        """Weigh the features, leave out those that a selector dropped, and fit the area."""
        weights: Any = self.weights
        by_importance, table, unused = isinstance(weights, str), as_table(data.X), []
        features = table[self._schema.features]
        candidates = may_be_dropped(self.estimator_, features.columns)

        def predict(changed: pd.DataFrame, rows: Indices) -> Floats:
            at = None if data.locations is None else data.locations.take(rows)
            return self._predict_rows(self._schema.as_training_X(changed, at), at)["prediction"]

        if (by_importance or candidates) and len(features.columns):
            some = check_random_state(self.random_state).permutation(len(table))[
                :_SHUFFLED_ROWS
            ]
            unused = unused_features(predict, features, candidates, some) if candidates else []
            weights = shuffle_importances(predict, features, some) if by_importance else weights
        if by_importance and (isinstance(weights, str) or not weights.any()):
            weights = None
        if unused:
            weights = checked_weights(weights, features.columns)
            weights = weights.mask(weights.index.isin(unused), 0.0)
        self.area_ = AreaOfApplicability(
            weights=weights, cv=folds, coords=source.coords, crs=source.crs, n_jobs=self.n_jobs
        ).fit(data.X, data.y, geometry=data.locations)
        self.area_.cv = self.cv  # its repr, and its pickle, need not list the folds
        for schema in (self._schema, self.area_._schema):
            schema.make_optional(unused, table)

    def _calibrate(
        self,
        data: LocatedData,
        folds: list[Fold],
        observed: Floats,
        rows: Indices,
        predicted: Floats,
    ) -> None:
        """Fit the intervals to ``predicted``, which is for the test ``rows`` of all folds."""
        measures = {"dissimilarity": np.concatenate(self.area_.fold_dissimilarity_)}
        self.max_distance_ = np.inf
        if data.locations is not None:
            points = data.locations.points
            chords = [to_nearest(points[test], points[train]) for train, test in folds]
            measures["distance"] = data.locations.to_distance(np.concatenate(chords))
            self.max_distance_ = float(measures["distance"].max())
        inside = is_inside(measures["dissimilarity"], self.area_.threshold_)
        self._widths, self._factors = calibrate(
            self._scale.to_model(observed)[rows][inside],
            predicted[inside],
            {name: values[inside] for name, values in measures.items()},
            self.level,
            len(np.unique(rows[inside])),
            follow_prediction=self.statistic_ != "probability",
        )
        measure, remoteness, half_width = self._widths
        self.widths_ = pd.Series(
            half_width, pd.Index(remoteness, name=measure), name="half_width"
        )
        columns = {"prediction": self._scale.to_target(predicted)} | measures
        means = {name: mean_by_row(rows, each, len(observed)) for name, each in columns.items()}
        self.calibration_ = pd.DataFrame({"observed": observed} | means, labels_of(data.X))

    def _map_task(self) -> RowTask:
        return RowTask(self._map_rows, EMPTY, self.chunk_size)

    def _raster_task(self) -> RasterTask:
        """Return what `predict_map` computes for raster cells, to stream it to a file."""
        check_is_fitted(self)
        return self._schema.raster_task(self._map_task())

    def _with_counts(self) -> tuple[Self, MapCounts]:
        """Return a copy that counts the places it maps, and leaves warnings to the caller."""
        counting = copy(self)
        counting._counts = MapCounts()
        return counting, counting._counts

    def _predict_on_model_scale(self, X: Any, at: Locations | None) -> Floats:
        """Call the estimator. If it refuses an unsampled class, give it a known one."""

        def call(rows: Any) -> Any:
            data = LocatedData(rows, None, at, {}, self._coords)
            return data.predict(self._fitted, method=self._method)

        try:
            predicted = call(X)
        except Exception as error:  # each library has its own error for a new category
            if not (unsampled := self._schema.unsampled_classes(X)):
                raise
            predicted = call(self._schema.with_commonest_classes(X, at))
            warn(
                f"Some rows have a class in {preview(unsampled)} that no sample has, and the "
                f"estimator refused them with {type(error).__name__}. They are predicted as "
                "the commonest class, and are not to be trusted."
            )
        if self.statistic_ == "probability":
            predicted = np.asarray(predicted)[:, list(self._fitted.classes_).index(1)]
        return as_vector(predicted, "The prediction").clip(*self._scale.model_bounds)

    def _predict_rows(self, X: Any, at: Locations | None) -> dict[str, Any]:
        return {"prediction": self._scale.to_target(self._predict_on_model_scale(X, at))}

    def _map_rows(self, X: Any, at: Locations | None) -> dict[str, Any]:
        predicted = self._predict_on_model_scale(X, at)
        measures = {"dissimilarity": self.area_.dissimilarity(X, at)}
        familiar = is_inside(measures["dissimilarity"], self.area_.threshold_)
        for name, rows in self._schema.unsampled_classes(X).items():
            if self.area_.weights_[name] > 0:
                familiar &= ~rows
        near = np.ones(len(predicted), dtype=bool)
        if at is not None and self._places is not None:
            measures["distance"] = at.nearest(self._places)
            near = is_inside(measures["distance"], self.max_distance_)
        remoteness = np.nan_to_num(measures[self._widths.measure], nan=np.inf)
        half = self._widths.at(remoteness) * self._factors.at(predicted)
        if self.statistic_ == "probability":  # always include the likelier of 0 and 1
            half = np.maximum(half, np.minimum(predicted, 1 - predicted))
        mapped = {
            "prediction": self._scale.to_target(predicted),
            "lower": self._scale.to_target(predicted - half),
            "upper": self._scale.to_target(predicted + half),
            "dissimilarity": measures["dissimilarity"],
            "inside": familiar & near,
        }
        if self._counts is not None:
            self._counts.add(mapped, familiar, near)
        elif self._usual_range is not None:
            warn_if_impossible(mapped["prediction"][mapped["inside"]], self._usual_range)
        return mapped
