"""A random forest that sees the coordinates."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from sklearn.ensemble import RandomForestRegressor

from geot_sklearn._common._types import Floats
from geot_sklearn.models._base import Rows, SpatialRegressor


class ForestRegressor(SpatialRegressor):
    """A random forest on the coordinates and the features.

    Parameters
    ----------
    coords : list of str or int, optional
        The coordinate columns of X. Left out, the locations are the geometry of X.
    crs : optional
        The coordinate system, if the locations have none.
    n_estimators, max_depth, min_samples_leaf, max_features, n_jobs, random_state
        As in :class:`sklearn.ensemble.RandomForestRegressor`.

    Attributes
    ----------
    forest_ : RandomForestRegressor
    feature_importances_ : ndarray
        The coordinates come first.

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.models import ForestRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> ForestRegressor(["X", "Y"], n_estimators=10).fit(X, y).feature_importances_.shape
    (5,)
    """

    _needs_locations = False

    def __init__(
        self,
        coords: Any = None,
        *,
        crs: Any = None,
        n_estimators: int = 100,
        max_depth: int | None = None,
        min_samples_leaf: float = 1,
        max_features: Any = 1.0,
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.coords = coords
        self.crs = crs
        self.n_estimators = n_estimators
        self.max_depth = max_depth
        self.min_samples_leaf = min_samples_leaf
        self.max_features = max_features
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
            The features and the locations.
        y : array-like of shape (n,)

        Returns
        -------
        self
        """
        rows, y = self._read_training(X, y)
        settings = self.get_params(deep=False)
        del settings["coords"], settings["crs"]
        self.forest_ = RandomForestRegressor(**settings).fit(_columns(rows), y)
        self.feature_importances_ = self.forest_.feature_importances_
        return self

    def predict(self, X: Any) -> Floats:
        """Predict at new rows.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
            With the columns that the model was fitted on.

        Returns
        -------
        ndarray of shape (n,)
        """
        columns = _columns(self._read(X))
        return self.forest_.predict(columns)


def _columns(rows: Rows) -> Floats:
    if rows.locations is None:
        return rows.features
    return np.column_stack([rows.locations.coords, rows.features])
