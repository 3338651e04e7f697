"""The spatial autoregressive, or spatial lag, model."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.optimize import minimize_scalar
from scipy.sparse.linalg import eigs, spsolve

from geot_sklearn._common._checks import check_choice
from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn.models._design import Design, least_squares
from geot_sklearn.models._weights import LagRegressor


class SARRegressor(LagRegressor):
    """The spatial lag model ``y = rho W y + intercept + X coef``, estimated with spreg.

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
    method : {"ml", "gmm"}, default "ml"
        Maximum likelihood with a sparse log-determinant, which keeps the process
        stable; or two-stage least squares with the features' lags as instruments,
        which need not, and warns then.
    prediction : {"neighbors", "reduced"}, default "neighbors"
        "neighbors" takes the lag from the observed values of a row's training
        neighbours. "reduced" is ``(I - rho W)⁻¹ (intercept + X coef)`` with W among
        the predicted rows alone: it uses no observed value, and depends on the batch.

    Attributes
    ----------
    rho_, intercept_ : float
    coef_ : ndarray
        One for each column that is not a location; 0 if constant or collinear.

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.models import SARRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> 0 < SARRegressor(["X", "Y"]).fit(X, y).rho_ < 1
    True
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
        method: str = "ml",
        prediction: str = "neighbors",
    ) -> None:
        self.coords = coords
        self.crs = crs
        self.neighbors = neighbors
        self.band = band
        self.weights = weights
        self.decay = decay
        self.standardize = standardize
        self.method = method
        self.prediction = prediction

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
        check_choice(self.method, "method", ("ml", "gmm"))
        check_choice(self.prediction, "prediction", ("neighbors", "reduced"))
        rows, y = self._read_training(X, y)
        weights = self._weights(rows)
        limit = 1.0 if self.standardize else _stable_limit(weights)
        if self.method == "ml":
            self.rho_ = _rho_by_likelihood(rows.features, y, weights, limit)
        else:
            self.rho_ = _rho_by_moments(rows.features, y, weights)
            if abs(self.rho_) >= limit:
                warn(
                    f"GMM gave rho = {self.rho_:.4g}, outside the stable range ±{limit:.4g}; "
                    "the features are weak instruments. Use method='ml'."
                )
        self.intercept_, self.coef_ = least_squares(
            rows.features, y - self.rho_ * (weights @ y)
        )
        self._reference, self._observed = rows, y.copy()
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
        trend = self.intercept_ + rows.features @ self.coef_
        if self.prediction == "neighbors":
            return trend + self.rho_ * (self._weights(self._reference, rows) @ self._observed)
        system = sparse.eye_array(len(trend)) - self.rho_ * self._weights(rows)
        return spsolve(system.tocsc(), trend)


def _stable_limit(weights: sparse.csr_array) -> float:
    """Return the inverse of the spectral radius."""
    if weights.shape[0] <= 200 or not weights.nnz:
        values = np.linalg.eigvals(weights[:200, :200].toarray())
    else:
        values = eigs(weights, 1, which="LR", v0=np.ones(weights.shape[0]))[0]
    return 1 / (float(np.abs(values).max()) or 1.0)


def _rho_by_likelihood(
    features: Floats, y: Floats, weights: sparse.csr_array, limit: float
) -> float:
    # spreg's ML_Lag goes on to invert an n × n matrix, for standard errors.
    from spreg.ml_lag import lag_c_loglik_sp

    design = Design(features).matrix(features)
    both = np.column_stack([y, weights @ y])
    own, lagged = np.hsplit(both - design @ np.linalg.lstsq(design, both)[0], 2)
    if np.linalg.norm(own) <= 1e-13 * np.linalg.norm(y):  # nothing is left to explain
        return 0.0
    identity, matrix = sparse.identity(len(y)), sparse.csr_matrix(weights)

    def objective(share: float) -> float:
        return lag_c_loglik_sp(share * limit, len(y), own, lagged, identity, matrix).item()

    found = minimize_scalar(
        objective, bounds=(-1, 1), method="bounded", options={"xatol": 1e-8}
    )
    return float(found.x * limit)


def _rho_by_moments(features: Floats, y: Floats, weights: sparse.csr_array) -> float:
    from spreg.twosls import BaseTSLS

    own = Design(features)
    extended = np.hstack([features, weights @ features[:, own.kept]])
    exogenous, instruments = np.hsplit(Design(extended).matrix(extended), [1 + len(own.kept)])
    if not instruments.shape[1]:
        raise ValueError(
            "method='gmm' needs a feature whose spatial lag can serve as an instrument, "
            f"and X has none among its {features.shape[1]} feature(s). Use method='ml'."
        )
    if not np.ptp(y):
        return 0.0
    fitted = BaseTSLS(y[:, None], exogenous, (weights @ y)[:, None], instruments)
    return float(fitted.betas[-1, 0])
