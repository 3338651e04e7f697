"""The spatial autoregressive, or spatial lag, model."""

from __future__ import annotations

from typing import Literal

import numpy as np

from geot_sklearn._common._checks import check_choice
from geot_sklearn._common._types import Columns, CRSLike, Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn.models._autoregressive import AutoregressiveRegressor, Inference
from geot_sklearn.models._base import Rows
from geot_sklearn.models._design import (
    Design,
    least_squares,
    log_likelihood,
    root_of_inverse,
    triangular_factor,
)
from geot_sklearn.models._lag import Lag, Process
from geot_sklearn.models._likelihood import most_likely_rho, rho_information
from geot_sklearn.models._weights import Weights


class SARRegressor(AutoregressiveRegressor):
    """The spatial lag model ``y = rho W y + intercept + X coef``.

    Parameters
    ----------
    coords : list of str or int, optional
        The coordinate columns of X. Left out, the locations are the geometry of X.
    crs : optional
        The coordinate system, if the locations have none.
    neighbors : int, default 8
        The number of nearest rows that are neighbours, other rows at the same place
        included. Rows tied for the last rank share it, so their order does not matter.
    band : float, optional
        Instead, all rows within this distance are neighbours. A row with none is
        linked to its nearest, with a warning.
    weights : {"queen", "rook"}, libpysal Graph or W, or callable, optional
        Instead, polygons that share a vertex ("queen") or an edge ("rook") are neighbours.
        The ids of a Graph or W are matched to the index of X. A row whose neighbours are
        all outside the training rows gets its nearest. A function is called as
        ``weights(coords, neighbor_coords)``, and returns a dense or sparse matrix. The
        weight of a row on itself is dropped.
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
    durbin : bool, default False
        Whether to add the neighbours' features, ``W X lag_coef``: the spatial Durbin model.

    Attributes
    ----------
    rho_, intercept_ : float
    coef_ : ndarray
        One for each column that is not a location; 0 if constant or collinear.
    lag_coef_ : ndarray
        Likewise, with ``durbin``.
    carry_ : float
        1, except on a panel, where many neighbours are at a row's own place. There it is
        the share of the model's departure from least squares that a new place gets.

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.models import SARRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> 0 < SARRegressor(["X", "Y"]).fit(X, y).rho_ < 1
    True
    >>> SARRegressor(["X", "Y"]).fit(X, y).summary().index.tolist()
    ['intercept', 'PctRural', 'PctPov', 'PctBlack', 'rho']
    """

    _feedback = True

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
        method: Literal["ml", "gmm"] = "ml",
        prediction: Literal["neighbors", "reduced"] = "neighbors",
        durbin: bool = False,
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
        self.durbin = durbin

    def _check_options(self) -> None:
        super()._check_options()
        check_choice(self.method, "method", ("ml", "gmm"))
        check_choice(self.prediction, "prediction", ("neighbors", "reduced"))

    def _estimate(self, regressors: Floats, process: Process) -> tuple[float, Floats]:
        y, lagged = self._observed, process.lag @ self._observed
        design = Design(regressors)
        matrix = design.matrix(regressors)
        if self.method == "ml":
            both = np.column_stack([y, lagged])
            rest = triangular_factor(both - matrix @ np.linalg.lstsq(matrix, both)[0])
            rho = most_likely_rho(lambda rho: np.sum((rest @ [1, -rho]) ** 2), process, y)
        else:
            matrix = np.column_stack([matrix, _instrumented(regressors, process.lag, lagged)])
            rho = float(np.linalg.lstsq(matrix, y)[0][-1]) if np.ptp(y) else 0.0
            if rho >= process.upper or (rho <= -process.upper and rho <= process.lower):
                warn(
                    f"GMM gave rho = {rho:.4g}, outside the stable range from "
                    f"{process.lower:.4g} to {process.upper:.4g}; the features are weak "
                    "instruments. Use method='ml'."
                )
        return rho, least_squares(regressors, y - rho * lagged).values

    def _lagged_values(self) -> Floats:
        return self._observed

    def _predict(self, rows: Rows) -> Floats:
        if self.prediction == "neighbors":
            return super()._predict(rows)
        lag = self._lag_among(*self._group(rows))
        regressors = rows.features
        if self.durbin:
            regressors = np.hstack([regressors, lag @ regressors])
        return Process(lag).solve(self.rho_, self._trend(regressors))

    def _infer(self, regressors: Floats, process: Process) -> Inference:
        rho, lag, size = self.rho_, process.lag, len(regressors)
        design, trend, lagged = (
            Design(regressors),
            self._trend(regressors),
            lag @ self._observed,
        )
        squares = float(np.sum((self._observed - rho * lagged - trend) ** 2))
        variance, traces = squares / size, process.traces(rho)
        if self.method == "ml":
            # Rows whose cross products are the information matrix, times the variance.
            matrix = np.c_[design.matrix(regressors), lag @ process.solve(rho, trend)]
            matrix = np.pad(matrix, ((0, 1), (0, 0)))
            matrix[-1, -1] = np.sqrt(variance * max(rho_information(traces, size), 0))
            likelihood = log_likelihood(squares, size) + process.log_determinant(rho)
        else:
            matrix = np.c_[design.matrix(regressors), _instrumented(regressors, lag, lagged)]
            likelihood = np.nan
        lengths = np.linalg.norm(matrix, axis=0).clip(1e-150)
        root = root_of_inverse(matrix / lengths) / lengths[:, None]
        estimate = self._with_rho(design, variance * root @ root.T, variance, likelihood)
        once = lag @ process.solve(rho, np.ones(size))
        twice = lag @ process.solve(rho, once)
        spread, slopes = np.c_[traces[:2] / size, [once.mean(), twice.mean()]]
        return Inference(estimate, spread, slopes)


def _instrumented(regressors: Floats, lag: Lag, lagged: Floats) -> Floats:
    """Return the part of the target's lag that the regressors and their lags explain."""
    own = Design(regressors)
    extended = np.hstack([regressors, lag @ regressors[:, own.kept]])
    instruments = Design(extended).matrix(extended)
    if instruments.shape[1] == len(own.columns):
        raise ValueError(
            "method='gmm' needs a feature whose spatial lag can serve as an instrument, "
            f"and X has none among its {regressors.shape[1]} feature(s). Use method='ml'."
        )
    return instruments @ np.linalg.lstsq(instruments, lagged)[0]
