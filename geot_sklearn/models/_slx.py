"""The spatial lag of X model."""

from __future__ import annotations

from typing import Any, Self

import numpy as np

from geot_sklearn._common._types import Floats
from geot_sklearn.models._base import Rows
from geot_sklearn.models._design import least_squares
from geot_sklearn.models._weights import LagRegressor


class SLXRegressor(LagRegressor):
    """Least squares on the features and on their means over each row's neighbours.

    The model is ``y = intercept + X coef + W X lag_coef``. The neighbours of a new row
    are training rows, so its prediction does not depend on what else is predicted.

    Parameters
    ----------
    coords : list of str or int, optional
        The coordinate columns of X. Left out, the locations are the geometry of X.
    crs : optional
        The coordinate system, if the locations have none.
    neighbors : int, default 8
        The number of nearest rows that are neighbours. Rows tied for the last place
        share it, so the order of the rows has no say.
    band : float, optional
        Instead, all rows within this distance are neighbours. A row with none is
        linked to its nearest, with a warning.
    weights : callable, optional
        Instead, ``weights(coords, neighbor_coords)`` returns the matrix of weights,
        dense or sparse. The weight of a row on itself is dropped.
    decay : float, default 0
        Weigh neighbours by ``distance ** -decay``. Rows at the same place count as
        being as far apart as the two closest distinct places.
    standardize : bool, default True
        Whether the weights of each row sum to 1.
    context : array, DataFrame or GeoDataFrame, optional
        Rows like those of X to take the neighbours from, instead of the training
        rows. Use it where the features are known at more places than the target is.

    Attributes
    ----------
    intercept_ : float
    coef_, lag_coef_ : ndarray
        One for each column that is not a location.

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.models import SLXRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> SLXRegressor(["X", "Y"], neighbors=5).fit(X, y).lag_coef_.shape
    (3,)
    """

    def __init__(
        self,
        coords: Any = None,
        *,
        crs: Any = None,
        neighbors: int = 8,
        band: float | None = None,
        weights: Any = None,
        decay: float = 0.0,
        standardize: bool = True,
        context: Any = None,
    ) -> None:
        self.coords = coords
        self.crs = crs
        self.neighbors = neighbors
        self.band = band
        self.weights = weights
        self.decay = decay
        self.standardize = standardize
        self.context = context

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
        self._check_weights()
        rows, y = self._read_training(X, y)
        self._reference = rows if self.context is None else self._read(self.context)
        lags = self._lags(None if self.context is None else rows)
        self.intercept_, slopes = least_squares(np.hstack([rows.features, lags]), y)
        self.coef_, self.lag_coef_ = np.split(slopes, 2)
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
        rows = self._read(X)
        return self.intercept_ + rows.features @ self.coef_ + self._lags(rows) @ self.lag_coef_

    def _lags(self, rows: Rows | None) -> Floats:
        return self._weights(self._reference, rows) @ self._reference.features
