"""The spatial lag of X model."""

from __future__ import annotations

from typing import Self

import numpy as np
import pandas as pd

from geot_sklearn._common._types import Columns, CRSLike, Features, Floats, Values
from geot_sklearn.models._design import least_squares
from geot_sklearn.models._sample_weight import row_weights
from geot_sklearn.models._tables import (
    coefficient_table,
    effects_table,
    lag_terms,
    stored_estimate,
    with_effects,
)
from geot_sklearn.models._weights import LagRegressor, Weights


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
    neighbors, band, weights, decay, standardize
        The rule for W, as in `SARRegressor`: by default the mean of the 8 nearest rows.
        ``weights`` takes "queen", "rook", a libpysal Graph or W, or a function.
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
        coords: Columns | None = None,
        *,
        crs: CRSLike | None = None,
        neighbors: int = 8,
        band: float | None = None,
        weights: Weights | None = None,
        decay: float = 0.0,
        standardize: bool = True,
        context: Features | None = None,
    ) -> None:
        self.coords = coords
        self.crs = crs
        self.neighbors = neighbors
        self.band = band
        self.weights = weights
        self.decay = decay
        self.standardize = standardize
        self.context = context

    def fit(self, X: Features, y: Values, sample_weight: Values | None = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
            The features and the locations.
        y : array-like of shape (n,)
        sample_weight : array-like of shape (n,), optional
            Weights of the squared errors, not of the neighbours. A row of weight 0 is
            left out, as a neighbour too.

        Returns
        -------
        self
        """
        self._check_weights()
        rows, y = self._read_training(X, y)
        weights = row_weights(sample_weight, rows)
        if weights is not None:
            kept = weights > 0
            rows, y, weights = rows.take(kept), y[kept], weights[kept]
        if self.context is None:
            self._set_reference(rows)
            lag = self._reference_lag()
        else:
            self._set_reference(self._read(self.context))
            lag = self._lag_of(rows, match_features=True)
        lags = lag.apply(self._reference.features, rows.features)
        regressors = np.hstack([rows.features, lags])
        self._estimate = least_squares(regressors, y, weights)
        row_sums = lag.apply(np.ones(len(self._places.of_row)), np.ones(len(y)))
        self._row_sum = float(row_sums.mean())
        self.intercept_ = float(self._estimate.values[0])
        self.coef_, self.lag_coef_ = np.split(self._estimate.values[1:], 2)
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
        rows = self._read(X)
        lags = self._lag_of(rows) @ self._reference.features
        return self.intercept_ + rows.features @ self.coef_ + lags @ self.lag_coef_

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate the coefficients, with standard errors for independent errors.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have a confidence of ``1 - alpha``.

        Returns
        -------
        DataFrame
            As for `LinearRegressor`, with a row for each lag (``W_name``) and columns for
            the `effects`: ``direct``, ``indirect`` and ``total``.
        """
        estimate, names = stored_estimate(self), self._feature_names()
        table = coefficient_table(estimate, ["intercept", *names, *lag_terms(names)], alpha)
        return with_effects(table, self.effects(alpha))

    def effects(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate what one more unit of each feature does, on average over the rows.

        You get a warning where many neighbours are rows at the same place, as in a panel.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have a confidence of ``1 - alpha``.

        Returns
        -------
        DataFrame
            Indexed by feature and by "direct" (on the row itself), "indirect" (on all
            other rows) or "total", with ``effect`` and its tests as in `summary`.
        """
        estimate = stored_estimate(self)
        self._warn_if_effects_stay_in_place()
        own, lagged = np.split(np.eye(len(estimate.values))[1:], 2)
        gradients = np.stack([own, self._row_sum * lagged], axis=1)
        values = gradients @ estimate.values
        return effects_table(estimate, self._feature_names(), gradients, values, alpha)
