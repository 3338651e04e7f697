"""A regressor whose predictions come with an interval and an area of applicability."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, RegressorMixin, is_classifier
from sklearn.metrics import r2_score
from sklearn.utils import check_random_state, get_tags
from sklearn.utils.validation import check_is_fitted

from geot_sklearn._common._checks import as_vector, check_choice, check_count, check_number
from geot_sklearn._common._types import (
    CV,
    Coords,
    CRSLike,
    Estimator,
    Features,
    Floats,
    Places,
    Seed,
    Values,
)
from geot_sklearn.mapping._applicability import AreaOfApplicability, is_inside
from geot_sklearn.mapping._folds import checked_folds, in_rounds, mean_by_row
from geot_sklearn.mapping._intake import Intake, as_table
from geot_sklearn.mapping._intervals import calibrate
from geot_sklearn.mapping._nearness import to_nearest
from geot_sklearn.model_selection._fitting._data import Data, checked_target
from geot_sklearn.model_selection._fitting._out_of_fold import pool
from geot_sklearn.model_selection._fitting._tables import take
from geot_sklearn.model_selection._fitting._with_locations import on_its_own
from geot_sklearn.model_selection._splitters._base import Fold
from geot_sklearn.space._columns import UsesLocations, locations_if_any, names_columns
from geot_sklearn.space._labels import labels_of
from geot_sklearn.space._locations import Locations
from geot_sklearn.space._rasters import is_raster

EMPTY: dict[str, Any] = dict.fromkeys(("prediction", "lower", "upper", "dissimilarity"), np.nan)
EMPTY["inside"] = False
_SHUFFLED_ROWS = 2_000


class MapRegressor(UsesLocations, MetaEstimatorMixin, RegressorMixin, BaseEstimator):
    """Any regressor, with intervals and the area in which they can be trusted.

    Both are calibrated on ``cv``, and hold as far as those folds resemble the prediction
    task; from clustered samples, use `~geot_sklearn.model_selection.KNNDMKFold`. About a
    share ``level`` of new rows inside the area then lie in their intervals. **Outside the
    area nothing is promised.**

    Parameters
    ----------
    estimator : regressor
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

    Attributes
    ----------
    estimator_ : regressor
        Fitted on all rows.
    area_ : AreaOfApplicability
    calibration_ : DataFrame
        For each training row, its ``observed`` value, out-of-fold ``prediction``, and
        ``dissimilarity``; with locations also the ``distance`` to its fold's training rows.
    widths_ : Series
        Half an interval's width, over ``dissimilarity`` or ``distance``: whichever
        explains the out-of-fold errors better.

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
    ) -> None:
        self.estimator, self.coords, self.crs, self.cv = estimator, coords, crs, cv
        self.level, self.weights, self.chunk_size = level, weights, chunk_size
        self.n_jobs, self.random_state = n_jobs, random_state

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
        self._check_options()
        self._coords, crs = self._where(geometry)
        observed = checked_target(X, y)
        locations = locations_if_any(X, y, self._coords, crs, geometry)
        self._intake = Intake(X, self._coords, crs, locations)
        folds = checked_folds(self.cv, X, y, groups, locations, self.random_state)
        data = Data(X, y, locations, params, self._coords)
        self._fitted = data.fit(self.estimator)
        self.estimator_ = on_its_own(self._fitted, data, crs)
        self._places = None if locations is None else locations.distinct()[0]
        weights = self._importances(data) if isinstance(self.weights, str) else self.weights
        self.area_ = AreaOfApplicability(
            weights=weights, cv=folds, coords=self._coords, crs=crs, n_jobs=self.n_jobs
        ).fit(X, y, geometry=locations)
        self.area_.cv = self.cv  # its repr, and its pickle, need not list the folds
        self._calibrate(data, observed, folds)
        return self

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
        found = self._intake.apply(
            self._predict, {"prediction": np.nan}, X, geometry, self.chunk_size, True
        )["prediction"]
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
        """
        check_is_fitted(self)
        return self._intake.apply(self._map, EMPTY, X, geometry, self.chunk_size, True)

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
        return len(self._intake.columns)

    def _check_options(self) -> None:
        check_number(self.level, "level", positive=True, below=1)
        check_count(self.chunk_size, "chunk_size")
        if isinstance(self.weights, str):
            check_choice(self.weights, "weights", ("importance",))
        if hasattr(self.estimator, "__sklearn_tags__") and is_classifier(self.estimator):
            raise ValueError(
                f"{type(self.estimator).__name__} is a classifier, and intervals need a "
                "regressor. For the area alone, use AreaOfApplicability."
            )

    def _where(self, geometry: Any) -> tuple[Any, Any]:
        """Return ``coords`` and ``crs``: its own, or those that its parts name."""
        if self.coords is None and geometry is None:
            for part in (self.estimator, self.cv):
                if names_columns(coords := getattr(part, "coords", None)):
                    return coords, self.crs or getattr(part, "crs", None)
        return self.coords, self.crs

    def _importances(self, data: Data) -> pd.Series | None:
        """Return how far shuffling each feature moves the predictions, as an RMS."""
        rng, table = check_random_state(self.random_state), as_table(data.X)
        rows = rng.permutation(len(table))[:_SHUFFLED_ROWS]
        table, at = table.iloc[rows], data.locations and data.locations.take(rows)
        before, changes = self._predict(take(data.X, rows), at)["prediction"], {}
        for name in self._intake.features:
            shuffled = table.copy()
            shuffled[name] = np.roll(table[name].to_numpy(), 1)
            after = self._predict(self._intake.shaped(shuffled, at), at)["prediction"]
            changes[name] = np.sqrt(np.mean((after - before) ** 2))
        return pd.Series(changes) if any(changes.values()) else None

    def _calibrate(self, data: Data, observed: Floats, folds: list[Fold]) -> None:
        rounds = in_rounds(folds, len(observed))
        pooled = pool([(self.estimator, run) for run in rounds], data, self.n_jobs, strict=True)
        predicted = np.concatenate(
            [
                each.predictions[test]
                for each, run in zip(pooled, rounds, strict=True)
                for _, test in run
            ]
        )
        rows = np.concatenate([test for _, test in folds])
        measures = {"dissimilarity": np.concatenate(self.area_.fold_dissimilarity_)}
        if data.locations is not None:
            points = data.locations.points
            chords = [to_nearest(points[test], points[train]) for train, test in folds]
            measures["distance"] = data.locations.to_distance(np.concatenate(chords))
        inside = is_inside(measures["dissimilarity"], self.area_.threshold_)
        self._widths = widths = calibrate(
            (predicted - observed[rows])[inside],
            {name: values[inside] for name, values in measures.items()},
            self.level,
            len(np.unique(rows[inside])),
        )
        self.widths_ = pd.Series(
            widths.half_width,
            pd.Index(widths.remoteness, name=widths.measure),
            name="half_width",
        )
        columns = {"observed": observed} | {
            name: mean_by_row(rows, values, len(observed))
            for name, values in ({"prediction": predicted} | measures).items()
        }
        self.calibration_ = pd.DataFrame(columns, labels_of(data.X))

    def _predict(self, X: Any, at: Locations | None) -> dict[str, Any]:
        predicted = Data(X, None, at, {}, self._coords).predict(self._fitted)
        return {"prediction": as_vector(predicted, "The prediction")}

    def _map(self, X: Any, at: Locations | None) -> dict[str, Any]:
        prediction = self._predict(X, at)["prediction"]
        remoteness = dissimilarity = self.area_.dissimilarity(X, at)
        if self._widths.measure == "distance" and at is not None and self._places is not None:
            remoteness = at.nearest(self._places)
        half = self._widths.at(np.where(np.isnan(remoteness), np.inf, remoteness))
        return {
            "prediction": prediction,
            "lower": prediction - half,
            "upper": prediction + half,
            "dissimilarity": dissimilarity,
            "inside": is_inside(dissimilarity, self.area_.threshold_),
        }
