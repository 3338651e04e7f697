"""Ordinary least squares."""

from __future__ import annotations

from typing import Any, Self

from geot_sklearn._common._types import Floats
from geot_sklearn.models._base import SpatialRegressor
from geot_sklearn.models._design import least_squares


class LinearRegressor(SpatialRegressor):
    """Least squares on the features alone: the baseline that ignores space.

    Columns of very different sizes do no harm. A constant or collinear column gets a
    coefficient of 0.

    Parameters
    ----------
    coords : list of str or int, optional
        The coordinate columns of X, which are left out, as its geometry is.
    crs : optional
        The coordinate system, if the locations have none.

    Attributes
    ----------
    intercept_ : float
    coef_ : ndarray
        One for each column that is not a location.

    Examples
    --------
    >>> from geot_sklearn.models import LinearRegressor
    >>> X = [[0, 0, 1], [5, 0, 2], [0, 5, 3]]
    >>> LinearRegressor(coords=[0, 1]).fit(X, [3, 5, 7]).coef_.round(6)
    array([2.])
    """

    _needs_locations = False

    def __init__(self, coords: Any = None, *, crs: Any = None) -> None:
        self.coords = coords
        self.crs = crs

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
        self.intercept_, self.coef_ = least_squares(rows.features, y)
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
        return self._read(X).features @ self.coef_ + self.intercept_
