"""Geographically weighted regression."""

from __future__ import annotations

import copy
from typing import Any, Literal, Self

import numpy as np
from sklearn.utils import Bunch

from geot_sklearn._common._checks import check_choice
from geot_sklearn._common._types import Columns, CRSLike, Features, Floats, Indices, Values
from geot_sklearn.models._bandwidth import BandwidthSearch
from geot_sklearn.models._kernel import KernelName
from geot_sklearn.models._varying import LocalInference, VaryingRegressor
from geot_sklearn.space._locations import Locations

_MGWR_RADIUS = 6371  # of its sphere, in its unit of bandwidth


class GWRRegressor(VaryingRegressor):
    """A linear model whose coefficients vary over space.

    Each place gets its own least-squares fit, in which training rows weigh less the
    farther away they are. Where the rows nearby cannot determine a coefficient, as with a
    regional dummy, it keeps its global value and a warning names it.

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
        coords: Columns | None = None,
        *,
        crs: CRSLike | None = None,
        bandwidth: float | None = None,
        kernel: KernelName = "bisquare",
        fixed: bool = False,
        search: Literal["auto", "mgwr"] = "auto",
    ) -> None:
        self.coords = coords
        self.crs = crs
        self.bandwidth = bandwidth
        self.kernel = kernel
        self.fixed = fixed
        self.search = search

    def fit(self, X: Features, y: Values, sample_weight: Values | None = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array, DataFrame or GeoDataFrame
            The features and the locations.
        y : array-like of shape (n,)
        sample_weight : array-like of shape (n,), optional
            They multiply the kernel's weights, and only their ratios matter. A row of
            weight 0 is left out, but gets its row in ``coef_``.

        Returns
        -------
        self
        """
        check_choice(self.search, "search", ("auto", "mgwr"))
        rows = self._start_fit(X, y, sample_weight)
        self._features = rows.features[:, self._design.kept]
        self.bandwidth_ = self._checked_bandwidth(
            self._search() if self.bandwidth is None else self.bandwidth
        )
        fit = self._local.fit(self.bandwidth_)
        self.aicc_ = self._local.aicc(self.bandwidth_, fit)
        self._store_coefficients(fit.coefficients, fit.undetermined)
        return self

    def inference(self) -> Bunch:
        """Return the local standard errors and fit, which equal mgwr's.

        Returns
        -------
        Bunch
            ``t_values`` and ``std_errors``, shaped as ``coef_``. They are NaN for constant
            or collinear columns, and where the rows nearby cannot determine a coefficient.
            Also ``local_r2``, ``sigma2``, ``effective_parameters`` and ``aicc``. Asking
            for ``results`` refits with mgwr, and gives its own object.

        Examples
        --------
        >>> from geot_sklearn.datasets import load_georgia
        >>> from geot_sklearn.models import GWRRegressor
        >>> X, y = load_georgia(return_X_y=True)
        >>> GWRRegressor(["X", "Y"], bandwidth=90).fit(X, y).inference().t_values.shape
        (159, 4)
        """
        found = _WithResults(**self._local_tests(), local_r2=self._local_r2())
        found.__dict__["_refit"] = copy.copy(self)._refit_with_mgwr
        return found

    def _coefficients_at(
        self, places: Locations, of_row: Indices, design: Floats
    ) -> tuple[Floats, Any]:
        fit = self._local.fit(self.bandwidth_, places)
        return fit.coefficients[of_row], fit.undetermined[of_row]

    def _infer(self) -> LocalInference:
        local, design = self._local, self._design
        fit = local.fit(self.bandwidth_)
        variances = local.variances(self.bandwidth_, design.conversion[:, design.columns])
        variances[fit.undetermined] = np.nan
        parameters = np.full(len(design.columns), fit.trace / len(design.columns))
        return LocalInference(variances, parameters, local.residuals(fit.coefficients))

    def _local_r2(self) -> Floats:
        local, kernel = self._local, self._local.kernel
        y = local.y - local.y.mean()
        parts = np.c_[np.ones(len(y)), y, y**2, self._inferred().residuals ** 2]
        sums = kernel.sums(self.bandwidth_, kernel.total(parts * local.weights[:, None]))
        kernel.clear_cache()
        weight, first, second, unexplained = sums[kernel.of_row].T
        with np.errstate(divide="ignore", invalid="ignore"):
            spread = second - first**2 / weight
            return np.where(spread > 1e-12 * second, 1 - unexplained / spread, np.nan)

    def _search(self) -> float:
        local = self._local
        size, width = local.design.shape
        if self.search == "auto":
            return BandwidthSearch(local.aicc, local.kernel, width).thorough()
        from mgwr.sel_bw import Sel_BW

        data, settings, unit = self._for_mgwr()
        floor = None if self.fixed or size > 40 + 2 * width else min(size, 2 * width + 2)
        try:
            return float(Sel_BW(*data, **settings).search(bw_min=floor)) * unit
        except np.linalg.LinAlgError:
            raise ValueError(
                "mgwr's search met a singular local fit. Use search='auto', which copes."
            ) from None

    def _refit_with_mgwr(self) -> Any:
        from mgwr.gwr import GWR

        if self._singular:
            raise ValueError(
                f"At bandwidth {self.bandwidth_:g} some local fits are singular, which mgwr "
                "cannot fit. Use std_errors, t_values or summary(), which cope."
            )
        data, settings, unit = self._for_mgwr()
        return GWR(*data, self.bandwidth_ / unit, **settings).fit()

    def _for_mgwr(self) -> tuple[tuple[Floats, ...], dict[str, Any], float]:
        """Return mgwr's data and settings, and the length of its unit of bandwidth."""
        if np.ptp(self._local.weights):
            raise ValueError(
                "mgwr takes no sample_weight, so neither its search nor its results can be "
                "had with weights. Use search='auto' and summary()."
            )
        locations = self._local.locations
        spherical = locations.geographic
        coords = locations.degrees if spherical else locations.points
        settings = {
            "kernel": self.kernel,
            "fixed": self.fixed,
            "spherical": spherical,
            "n_jobs": 1,
        }
        unit = locations.radius / _MGWR_RADIUS if spherical and self.fixed else 1.0
        return (coords, self._local.y[:, None], self._features), settings, unit


class _WithResults(Bunch):
    """A Bunch that runs mgwr, which is slow, only once its ``results`` are asked for."""

    def __missing__(self, key: str) -> Any:
        if key != "results":
            raise KeyError(key)
        self[key] = vars(self)["_refit"]()
        return self[key]

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
