"""Geographically weighted regression."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted

from geot_sklearn._common._checks import check_choice, check_number
from geot_sklearn._common._types import Floats
from geot_sklearn._common._warnings import warn
from geot_sklearn.models._bandwidth import search_bandwidth
from geot_sklearn.models._base import SpatialRegressor
from geot_sklearn.models._design import Design
from geot_sklearn.models._local import REACH, LocalRegression
from geot_sklearn.space._locations import EARTH_RADIUS

_MGWR_KILOMETRE = EARTH_RADIUS / 6371  # its unit on the sphere, in our metres


class GWRRegressor(SpatialRegressor):
    """A linear model whose coefficients vary over space.

    Each place gets its own least-squares fit, in which training rows weigh less the
    farther away they are. Where the rows nearby cannot tell a coefficient, as with a
    regional dummy, it keeps its global value and a warning says so.

    Parameters
    ----------
    coords : list of str or int, optional
        The coordinate columns of X. Left out, the locations are the geometry of X.
    crs : optional
        The coordinate system, if the locations have none.
    bandwidth : float, optional
        The number of neighbours, or with ``fixed`` a distance. By default it is the one
        with the least AICc.
    kernel : {"bisquare", "gaussian", "exponential"}, default "bisquare"
    fixed : bool, default False
        Whether the kernel has the same width everywhere.
    search : {"auto", "mgwr"}, default "auto"
        Our own search, or mgwr's much slower golden-section search.

    Attributes
    ----------
    bandwidth_ : int or float
    coef_ : ndarray of shape (n_samples, 1 + n_features)
        The local coefficients at each training row, intercept first.
    aicc_ : float

    Examples
    --------
    >>> from geot_sklearn.datasets import load_georgia
    >>> from geot_sklearn.models import GWRRegressor
    >>> X, y = load_georgia(return_X_y=True)
    >>> model = GWRRegressor(["X", "Y"], bandwidth=90).fit(X, y)
    >>> model.coef_.shape, round(model.aicc_, 3)
    ((159, 4), 896.463)
    """

    def __init__(
        self,
        coords: Any = None,
        *,
        crs: Any = None,
        bandwidth: float | None = None,
        kernel: str = "bisquare",
        fixed: bool = False,
        search: str = "auto",
    ) -> None:
        self.coords = coords
        self.crs = crs
        self.bandwidth = bandwidth
        self.kernel = kernel
        self.fixed = fixed
        self.search = search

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
        check_choice(self.kernel, "kernel", tuple(REACH))
        check_choice(self.search, "search", ("auto", "mgwr"))
        rows, y = self._read_training(X, y)
        self._design = Design(rows.features)
        self._features = rows.features[:, self._design.kept]
        design = self._design.matrix(rows.features)
        self._local = LocalRegression(rows.locations, design, y.copy(), self.kernel, self.fixed)
        self.bandwidth_ = self._choose_bandwidth()
        fit = self._local.fit(self.bandwidth_)
        self.coef_ = self._design.original(fit.coefficients)
        self.aicc_ = self._local.aicc(self.bandwidth_, fit)
        self._local.forget()
        self._singular = bool(fit.singular.any())
        if self._singular:
            _warn_singular(fit.singular)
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
        design = self._design.matrix(rows.features)
        fit = self._local.fit(self.bandwidth_, rows.locations, design)
        if fit.empty.any() or (fit.singular.any() and not self._singular):
            _warn_singular(fit.singular)
        return np.einsum("ij,ij->i", design, fit.coefficients)

    def inference(self) -> Bunch:
        """Refit with mgwr at the same bandwidth, for its inference.

        Returns
        -------
        Bunch
            ``t_values`` and ``std_errors``, shaped as ``coef_`` and NaN for constant or
            collinear columns; ``local_r2``; and ``results``, mgwr's own object.

        Examples
        --------
        >>> from geot_sklearn.datasets import load_georgia
        >>> from geot_sklearn.models import GWRRegressor
        >>> X, y = load_georgia(return_X_y=True)
        >>> GWRRegressor(["X", "Y"], bandwidth=90).fit(X, y).inference().t_values.shape
        (159, 4)
        """
        from mgwr.gwr import GWR

        check_is_fitted(self)
        if self._singular:
            raise ValueError(
                f"At bandwidth {self.bandwidth_:g} some local fits are singular and have no "
                "standard errors. Widen it, or drop the features that are locally constant."
            )
        data, settings, unit = self._for_mgwr()
        results = GWR(*data, self.bandwidth_ / unit, **settings).fit()
        t_values, std_errors = np.full((2, *self.coef_.shape), np.nan)
        columns = [0, *(1 + kept for kept in self._design.kept)]
        t_values[:, columns], std_errors[:, columns] = results.tvalues, results.bse
        local_r2 = results.localR2.ravel()
        return Bunch(
            t_values=t_values, std_errors=std_errors, local_r2=local_r2, results=results
        )

    def _choose_bandwidth(self) -> float:
        bandwidth, size = self.bandwidth, len(self._features)
        if bandwidth is None:
            bandwidth = (
                search_bandwidth(self._local) if self.search == "auto" else self._mgwr_search()
            )
        if self.fixed:
            return check_number(bandwidth, "bandwidth", positive=True)
        if check_number(bandwidth, "bandwidth", positive=True) % 1 or bandwidth > size:
            raise ValueError(
                f"bandwidth={bandwidth:g} must be a whole number of neighbours, at most "
                f"n_samples={size}. For a distance, pass fixed=True."
            )
        return int(bandwidth)

    def _mgwr_search(self) -> float:
        from mgwr.sel_bw import Sel_BW

        data, settings, unit = self._for_mgwr()
        size, width = self._local.design.shape
        floor = None if self.fixed or size > 40 + 2 * width else min(size, 2 * width + 2)
        try:
            return float(Sel_BW(*data, **settings).search(bw_min=floor)) * unit
        except np.linalg.LinAlgError:
            raise ValueError(
                "mgwr's search met a singular local fit. Use search='auto', which copes."
            ) from None

    def _for_mgwr(self) -> tuple[tuple[Floats, ...], dict[str, Any], float]:
        """Return mgwr's data and settings, and the length of its unit of bandwidth."""
        locations = self._local.locations
        spherical = locations.geographic
        coords = locations.degrees if spherical else locations.points
        settings = {
            "kernel": self.kernel,
            "fixed": self.fixed,
            "spherical": spherical,
            "n_jobs": 1,
        }
        unit = _MGWR_KILOMETRE if spherical and self.fixed else 1.0
        return (coords, self._local.y[:, None], self._features), settings, unit


def _warn_singular(singular: Any) -> None:
    warn(
        f"At {singular.sum()} of {len(singular)} locations the rows nearby cannot tell "
        "every coefficient, so those keep their global values. A wider bandwidth avoids this."
    )
