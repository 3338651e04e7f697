"""The spatial error model."""

from __future__ import annotations

import numpy as np

from geot_sklearn._common._types import Columns, CRSLike, Floats
from geot_sklearn.models._autoregressive import AutoregressiveRegressor, Inference
from geot_sklearn.models._design import (
    Design,
    log_likelihood,
    root_of_inverse,
    triangular_factor,
)
from geot_sklearn.models._lag import Process
from geot_sklearn.models._likelihood import most_likely_rho, rho_information
from geot_sklearn.models._weights import Weights


class SEMRegressor(AutoregressiveRegressor):
    """The spatial error model ``y = intercept + X coef + u``, with ``u = rho W u + e``.

    It is fitted by maximum likelihood with a sparse log-determinant. A new row gets its
    trend, plus ``rho`` times the mean departure of its training neighbours from theirs.

    Parameters
    ----------
    coords : list of str or int, optional
        The coordinate columns of X. Left out, the locations are the geometry of X.
    crs : optional
        The coordinate system, if the locations have none.
    neighbors, band, weights, decay, standardize
        The rule for W, as in `SARRegressor`: by default the mean of the 8 nearest rows.
        ``weights`` takes "queen", "rook", a libpysal Graph or W, or a function.
    durbin : bool, default False
        Whether to add the neighbours' features, ``W X lag_coef``: the Durbin error model.

    Attributes
    ----------
    rho_ : float
        What spreg and spatialreg call lambda.
    intercept_ : float
    coef_ : ndarray
        One for each column that is not a location; 0 if constant or collinear.
    lag_coef_ : ndarray
        Likewise, with ``durbin``.
    carry_ : float
        As in `SARRegressor`.

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.models import SEMRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> model = SEMRegressor(["X", "Y"]).fit(X[:150], y[:150])
    >>> 0 < model.rho_ < 1, model.predict(X[150:]).shape
    (True, (9,))
    """

    _feedback = False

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
        durbin: bool = False,
    ) -> None:
        self.coords = coords
        self.crs = crs
        self.neighbors = neighbors
        self.band = band
        self.weights = weights
        self.decay = decay
        self.standardize = standardize
        self.durbin = durbin

    def _estimate(self, regressors: Floats, process: Process) -> tuple[float, Floats]:
        design = Design(regressors)
        columns = np.column_stack([design.matrix(regressors), self._observed])
        own, lagged = np.hsplit(
            triangular_factor(np.hstack([columns, process.lag @ columns])), 2
        )

        def fit(rho: float) -> tuple[Floats, float]:
            matrix, y = np.hsplit(own - rho * lagged, [-1])
            solution = np.linalg.lstsq(matrix, y)[0].astype(float)
            return solution[:, 0], float(np.sum((y - matrix @ solution) ** 2))

        rho = most_likely_rho(lambda rho: fit(rho)[1], process, self._observed)
        return rho, design.original(fit(rho)[0])

    def _store_errors(self, regressors: Floats) -> None:
        self._errors = self._observed - self._trend(regressors)

    def _lagged_values(self) -> Floats:
        return self._errors

    def _infer(self, regressors: Floats, process: Process) -> Inference:
        rho, lag, size = self.rho_, process.lag, len(regressors)
        design = Design(regressors)
        matrix = design.matrix(regressors)
        squares = float(np.sum((self._errors - rho * (lag @ self._errors)) ** 2))
        root = root_of_inverse(matrix - rho * (lag @ matrix))
        covariance = np.pad(squares / size * root @ root.T, (0, 1))
        covariance[-1, -1] = 1 / max(rho_information(process.traces(rho), size), 1e-300)
        likelihood = log_likelihood(squares, size) + process.log_determinant(rho)
        estimate = self._with_rho(design, covariance, squares / size, likelihood)
        return Inference(estimate, np.array([0, (lag @ np.ones(size)).mean()]), np.zeros(2))
