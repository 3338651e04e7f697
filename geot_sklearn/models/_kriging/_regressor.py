"""Kriging with a linear drift in the features."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any, Literal, Self, overload

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from geot_sklearn._common._checks import check_choice, check_count, check_number
from geot_sklearn._common._types import Columns, CRSLike, Features, Floats, Values
from geot_sklearn.models._base import SpatialRegressor
from geot_sklearn.models._design import Estimate
from geot_sklearn.models._kriging._covariance import SMOOTHNESSES
from geot_sklearn.models._kriging._estimation import CovarianceFit, Settings, fit_covariance
from geot_sklearn.models._kriging._likelihood import ExactLikelihood, VecchiaLikelihood
from geot_sklearn.models._kriging._observations import Observations
from geot_sklearn.models._kriging._prediction import (
    ExactPredictor,
    NeighborPredictor,
    Predictor,
)
from geot_sklearn.models._kriging._variogram import plot_variogram
from geot_sklearn.models._tables import coefficient_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_EXACT_PLACES = 1_000  # about a second's fit; the time grows with the cube
_ISOTROPIC = (1.0, 0.0)


class KrigingRegressor(SpatialRegressor):
    """Kriging: a linear drift in the features, plus a Gaussian field, plus noise.

    With no features this is ordinary kriging, and with features it is kriging with an
    external drift, or universal kriging. The field has a Matérn covariance. Its
    parameters are estimated by restricted maximum likelihood, unless they are given.

    Parameters
    ----------
    coords : list of str or int, optional
        The coordinate columns of X, which are no part of the drift. Left out, the
        locations are the geometry of X.
    crs : optional
        The coordinate system, if the locations have none.
    smoothness : {0.5, 1.5, 2.5, "auto"}, default 0.5
        Matérn's ν; 0.5 is the exponential covariance. "auto" takes the most likely.
    anisotropy : bool, "auto" or (ratio, angle), default False
        Whether the field may be correlated farther in one direction than across it.
        True estimates this, and "auto" keeps the estimate if it has the lower BIC. A pair
        fixes the ratio of the longer length scale to the shorter, and the direction of
        the longer in degrees anticlockwise from the x axis, or from east.
    length_scale : float, optional
        As in scikit-learn's Matérn kernel, in metres if there is a CRS. The exponential
        correlation falls to 5% at three length scales.
    partial_sill : float, optional
        The variance of the field.
    nugget : float, optional
        The variance of the noise. With 0 the map passes through the samples.
    method : {"auto", "exact", "vecchia"}, default "auto"
        "auto" is exact up to 1,000 distinct places, and uses Vecchia's approximation,
        whose cost is linear in the places, for more.
    fit_neighbors, predict_neighbors : int, default 15 and 60
        With Vecchia's approximation, the number of places on which a training place is
        conditioned, and from which a new row is predicted.

    Attributes
    ----------
    intercept_ : float
    coef_ : ndarray
        One for each column that is not a location; 0 if constant or collinear.
    length_scale_, partial_sill_, nugget_, smoothness_ : float
        The covariance, whether estimated or given.
    anisotropy_ : tuple of float
        The ratio and the angle. ``length_scale_`` is the longer of the two.
    method_ : str
        "exact" or "vecchia".

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.models import KrigingRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> model = KrigingRegressor(["X", "Y"]).fit(X[:150], y[:150])
    >>> mean, std = model.predict(X[150:], return_std=True)
    >>> mean.shape, bool((std**2 > model.nugget_).all())
    ((9,), True)
    """

    def __init__(
        self,
        coords: Columns | None = None,
        *,
        crs: CRSLike | None = None,
        smoothness: float | Literal["auto"] = 0.5,
        anisotropy: bool | Literal["auto"] | tuple[float, float] = False,
        length_scale: float | None = None,
        partial_sill: float | None = None,
        nugget: float | None = None,
        method: Literal["auto", "exact", "vecchia"] = "auto",
        fit_neighbors: int = 15,
        predict_neighbors: int = 60,
    ) -> None:
        self.coords = coords
        self.crs = crs
        self.smoothness = smoothness
        self.anisotropy = anisotropy
        self.length_scale = length_scale
        self.partial_sill = partial_sill
        self.nugget = nugget
        self.method = method
        self.fit_neighbors = fit_neighbors
        self.predict_neighbors = predict_neighbors

    def fit(self, X: Features, y: Values) -> Self:
        """Estimate the covariance and the drift.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
            The locations, and any features.
        y : array-like of shape (n,)

        Returns
        -------
        self
        """
        candidates = self._candidates()
        check_choice(self.method, "method", ("auto", "exact", "vecchia"))
        fit_neighbors = check_count(self.fit_neighbors, "fit_neighbors")
        predict_neighbors = check_count(self.predict_neighbors, "predict_neighbors")
        rows, y = self._read_training(X, y)
        observed = Observations(rows.locations, rows.features, y, candidates[0].nugget)
        self._check_estimable(observed, candidates, rows.locations.coords.shape[1])

        small = len(observed.points) <= _MOST_EXACT_PLACES
        self._predictor: Predictor
        if self.method == "exact" or (self.method == "auto" and small):
            fit = fit_covariance(ExactLikelihood(observed), candidates)
            self.method_, self._predictor = "exact", ExactPredictor(observed, fit)
        else:
            fit = fit_covariance(VecchiaLikelihood(observed, fit_neighbors), candidates)
            self._predictor = NeighborPredictor(observed, fit, predict_neighbors)
            self.method_ = "vecchia"
        self._set_attributes(observed, fit)
        self._distance_unit = rows.locations.unit
        return self

    @overload
    def predict(self, X: Features, return_std: Literal[False] = False) -> Floats: ...
    @overload
    def predict(self, X: Features, return_std: Literal[True]) -> tuple[Floats, Floats]: ...
    def predict(self, X: Features, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """Predict at new rows.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
            With the columns that the model was fitted on.
        return_std : bool, default False
            Whether to return the standard deviations too.

        Returns
        -------
        mean : ndarray of shape (n,)
        std : ndarray of shape (n,)
            Only with ``return_std``. It is that of a new measurement's error, so it
            includes the nugget and the uncertainty of the drift. The covariance is taken
            as known.
        """
        rows = self._read(X)
        found = self._predictor.predict(rows.locations, rows.features, return_std)
        return (found[0], found[1]) if return_std else found[0]

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """Tabulate the drift's coefficients and the covariance's parameters.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have a confidence of ``1 - alpha``.

        Returns
        -------
        DataFrame
            As `LinearRegressor.summary` gives it, with standard errors that allow for the
            spatial correlation. The rows ``partial_sill``, ``nugget`` and ``length_scale``
            follow, and with anisotropy ``axis_ratio`` and ``angle``; these have no tests.
            The ``log_likelihood`` in its ``attrs`` is the ordinary one, not the restricted.
        """
        check_is_fitted(self)
        parameters = {
            "partial_sill": self.partial_sill_,
            "nugget": self.nugget_,
            "length_scale": self.length_scale_,
        }
        if self.anisotropy_ != _ISOTROPIC:
            parameters["axis_ratio"], parameters["angle"] = self.anisotropy_
        values = np.append(self._estimate.values, list(parameters.values()))
        terms = ["intercept", *self._feature_names(), *parameters]
        table = coefficient_table(self._estimate._replace(values=values), terms, alpha)
        table.attrs["aic"] += 2 * self._n_searched
        return table

    def plot_variogram(
        self, *, max_distance: float | None = None, n_bins: int = 15, ax: Axes | None = None
    ) -> Axes:
        """Plot the sample variogram of the residuals from the drift, and the fitted model.

        The model is not fitted to these dots. The likelihood cares most for the short
        distances, which decide the predictions, so the two may part at long ones.

        Parameters
        ----------
        max_distance : float, optional
            In metres if there is a CRS. By default it is a third of the diagonal of the
            training places' bounding box.
        n_bins : int, default 15
            The number of equal classes of distance.
        ax : matplotlib.axes.Axes, optional

        Returns
        -------
        matplotlib.axes.Axes
        """
        check_is_fitted(self)
        if max_distance is not None:
            check_number(max_distance, "max_distance", positive=True)
        n_bins = check_count(n_bins, "n_bins")
        return plot_variogram(self._predictor, self._distance_unit, max_distance, n_bins, ax)

    def _candidates(self) -> list[Settings]:
        """Check the covariance's arguments, and list the models to choose from."""
        length_scale, partial_sill, nugget = (
            None if value is None else check_number(value, name, positive=name != "nugget")
            for name, value in (
                ("length_scale", self.length_scale),
                ("partial_sill", self.partial_sill),
                ("nugget", self.nugget),
            )
        )
        return [
            Settings(smoothness, anisotropy, length_scale, partial_sill, nugget)
            for smoothness in _smoothness_choices(self.smoothness)
            for anisotropy in _anisotropy_choices(self.anisotropy)
        ]

    def _check_estimable(
        self, observed: Observations, candidates: list[Settings], n_coordinates: int
    ) -> None:
        if n_coordinates < 2 and any(each.anisotropy != _ISOTROPIC for each in candidates):
            raise ValueError("anisotropy needs two coordinates, and these places have one.")
        if None not in (self.length_scale, self.partial_sill, self.nugget):
            return
        if observed.n_rows <= observed.n_terms:
            raise ValueError(
                f"n_samples={observed.n_rows} is too few for kriging: the drift's "
                f"{observed.n_terms} coefficient(s) fit the distinct rows exactly, which "
                "leaves nothing to estimate the covariance from. Use more rows or fewer "
                "features."
            )
        if len(observed.points) == 1:
            raise ValueError(
                f"All {observed.n_rows} rows lie at one place, so the covariance between "
                "places cannot be estimated. Check the coordinates."
            )

    def _set_attributes(self, observed: Observations, fit: CovarianceFit) -> None:
        covariance, sill, design = fit.covariance, fit.partial_sill, observed.design
        self.length_scale_, self.smoothness_ = covariance.length_scale, covariance.smoothness
        self.partial_sill_, self.nugget_ = sill, sill * covariance.nugget
        self.anisotropy_ = (covariance.axis_ratio, covariance.angle)
        values = design.original(observed.to_orthonormal @ self._predictor.coefficients)
        self.intercept_, self.coef_ = float(values[0]), values[1:]

        root = design.original((observed.to_orthonormal @ fit.drift.root).T)
        variance = max(sill, 1e-300)  # a perfect fit has none
        deviance = observed.n_rows * np.log(2 * np.pi * variance) + fit.drift.log_determinant
        deviance += fit.drift.squares * observed.unit**2 / variance
        self._n_searched = fit.n_parameters
        self._estimate = Estimate(
            values,
            sill * root.T @ root,
            design.columns,
            observed.n_rows,
            np.inf,
            sill + self.nugget_,
            -deviance / 2,
        )


def _smoothness_choices(smoothness: Any) -> tuple[float, ...]:
    if isinstance(smoothness, str) and smoothness == "auto":
        return SMOOTHNESSES
    if isinstance(smoothness, numbers.Real) and smoothness in SMOOTHNESSES:
        return (float(smoothness),)
    raise ValueError(f"smoothness={smoothness!r} is not valid; give 0.5, 1.5, 2.5 or 'auto'.")


def _anisotropy_choices(anisotropy: Any) -> list[tuple[float, float] | None]:
    """Return the ratios and angles to try; None is to be estimated."""
    if isinstance(anisotropy, bool | np.bool_):
        return [None if anisotropy else _ISOTROPIC]
    if isinstance(anisotropy, str) and anisotropy == "auto":
        return [_ISOTROPIC, None]
    if isinstance(anisotropy, tuple | list | np.ndarray) and len(anisotropy) == 2:
        ratio, angle = anisotropy
        real = isinstance(ratio, numbers.Real) and isinstance(angle, numbers.Real)
        if real and np.isfinite([ratio, angle]).all() and ratio >= 1:
            return [(float(ratio), float(angle) % 180)]
    raise ValueError(
        f"anisotropy={anisotropy!r} is not valid; give True, False, 'auto', or a pair of a "
        "ratio of at least 1 and an angle in degrees."
    )
