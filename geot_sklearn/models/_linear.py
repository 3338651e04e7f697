"""Ordinary least squares."""

from __future__ import annotations

from typing import Self

import pandas as pd

from geot_sklearn._common._types import Columns, CRSLike, Features, Floats, Values
from geot_sklearn.models._base import SpatialRegressor
from geot_sklearn.models._design import least_squares
from geot_sklearn.models._sample_weight import row_weights
from geot_sklearn.models._tables import coefficient_table, stored_estimate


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

    def __init__(self, coords: Columns | None = None, *, crs: CRSLike | None = None) -> None:
        self.coords = coords
        self.crs = crs

    def fit(self, X: Features, y: Values, sample_weight: Values | None = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
            The features and the locations.
        y : array-like of shape (n,)
        sample_weight : array-like of shape (n,), optional
            Weights of the squared errors. A row of weight 0 is left out.

        Returns
        -------
        self
        """
        rows, y = self._read_training(X, y)
        self._estimate = least_squares(rows.features, y, row_weights(sample_weight, rows))
        self.intercept_, self.coef_ = float(self._estimate.values[0]), self._estimate.values[1:]
        return self

    def predict(self, X: Features) -> Floats:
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

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate the coefficients, with standard errors for independent errors.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have a confidence of ``1 - alpha``.

        Returns
        -------
        DataFrame
            A row for the intercept and each feature. The columns are ``coef``,
            ``std_error``, ``t_value``, ``p_value``, ``lower`` and ``upper``. Its ``attrs``
            hold ``n_samples``, ``sigma2``, ``log_likelihood`` and ``aic``.
        """
        estimate = stored_estimate(self)
        return coefficient_table(estimate, ["intercept", *self._feature_names()], alpha)
